"""A fractional Laplacian on a region, as an operator on the coefficients of the elements."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._model import Laplacian
from ..._util import Array, require_memory
from ...linalg import CondensedPencil, Shifts
from .elements import FiniteElements
from .transform import BYTES

# The sum for the power errs by this share of the tolerance, or else by the second figure.
POWER_SHARE = 0.5
ROUNDING = 1e-10
# The rough inverse has a pole in each range of this ratio, and is fitted at so many eigenvalues.
POLE_RANGE = 30.0
FITTED = 100


class Power:
    """With L = M^-1 S and s = order / 2, L^s is sin(pi s) / pi times the integral of
    g^s L (L + g)^-1 over ln g.

    The trapezoidal rule with the step k errs by 4 exp(-2 pi^2 / k). Its terms below the first pole
    add up to about one more, and those above the last to a multiple of L. All the poles are
    multiplied by `offset`, so that two solves do not share the rule's error. For the integral kind,
    L acts on the surroundings too.

    Attributes:
        pencil: that of L, for the functions that are free and vanish outside the region.
        error: of the sum, relative to the power.
        lowest, highest: about its eigenvalues.
    """

    def __init__(
        self,
        elements: FiniteElements,
        pencil: CondensedPencil,
        laplacian: Laplacian,
        tolerance: float,
        offset: float = 1.0,
    ) -> None:
        self.coefficient, self.exponent = laplacian.coefficient, laplacian.order / 2
        error, s, mesh = max(POWER_SHARE * tolerance, ROUNDING), self.exponent, elements.mesh
        self.error = error
        self.lowest, self.highest = mesh.size**-2, elements.degree**4 / mesh.widths.min() ** 2
        step = 2 * math.pi**2 / math.log(4 / error)
        first = offset * self.lowest * error ** (1 / (1 + s))
        poles = np.exp(np.arange(math.log(first), math.log(self.highest), step))
        weights = step * math.sin(math.pi * s) / math.pi * poles**s
        self._slope = weights[-1] / poles[-1] / math.expm1(step * (1 - s))
        self._weights = np.append(weights[0] / math.expm1(step * s), weights)
        poles = np.append(first * math.expm1(step * s) / math.expm1(step * (1 + s)), poles)
        needed = BYTES * pencil.size * len(poles) * elements.degree
        require_memory(needed, f"a fractional Laplacian with {pencil.size} unknowns on a region")
        self.pencil = pencil.with_free(np.intersect1d(pencil.free, elements.confined))
        is_integral = laplacian.kind == "integral"
        whole = pencil.with_free(np.arange(pencil.size)) if is_integral else self.pencil
        self._shifts = Shifts(whole, poles)

    def times(self, u: Array) -> Array:
        """M L^s u, without the coefficient."""
        bent = self.pencil.stiffness @ u
        parts = zip(self._weights, self._shifts.solves, strict=True)
        total = sum(weight * solve(bent) for weight, solve in parts)
        return self.pencil.mass @ total + self._slope * bent


class SteppedPower(Power):
    """With the rough inverses that Newton's method needs. It makes its own pencil."""

    def __init__(
        self,
        elements: FiniteElements,
        is_free: NDArray[np.bool_],
        laplacian: Laplacian,
        tolerance: float,
    ) -> None:
        stiffness = elements.stiffness([0.0, -1.0, 0.0, 0.0, 0.0, -1.0], 0.0, np.zeros(1))
        free = np.flatnonzero(is_free)
        pencil = CondensedPencil(stiffness, elements.mass(), free, *elements.inner_and_outer())
        super().__init__(elements, pencil, laplacian, tolerance)
        count = math.ceil(math.log(self.highest / self.lowest, POLE_RANGE)) + 1
        self._rough = Shifts(self.pencil, np.geomspace(self.lowest, self.highest, count) / 10)
        self._eigenvalues = np.geomspace(self.lowest, self.highest, FITTED)[:, None]
        if is_free[: len(elements.mesh.points)].all():  # a constant between walls
            self._eigenvalues[0] = 0
        self.poles = len(self._weights) + count

    def rough_inverse(self, shifts: NDArray[Any], dispersion: float) -> Callable[[Any], Any]:
        """Of the spectral kind plus dispersion * S + shift * M, with a column for each shift."""
        eigenvalues, weights = self._eigenvalues, []
        symbol = self.coefficient * eigenvalues**self.exponent + dispersion * eigenvalues
        for shift in shifts.tolist():
            table = (symbol + shift) / (eigenvalues + self._rough.values)
            sizes = np.abs(table).max(axis=0)
            weights.append(np.linalg.lstsq(table / sizes, np.ones(FITTED), rcond=None)[0] / sizes)

        def solve(columns: Any) -> Any:
            real_parts = np.ascontiguousarray(columns).view(float)
            parts = zip(np.transpose(weights), self._rough.solves, strict=True)
            return sum(own * solve(real_parts).view(columns.dtype) for own, solve in parts)

        return solve
