"""A fractional Laplacian on a region, as an operator on the coefficients of the elements."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._model import Laplacian
from ..._util import Array, require_memory
from ...linalg import sparse_factors
from .elements import FiniteElements

# The sum for the power errs by this share of the tolerance, or else by the second figure.
POWER_SHARE = 0.5
ROUNDING = 1e-10
# The rough inverse has a pole in each range of this ratio, and is fitted at so many eigenvalues.
POLE_RANGE = 30.0
FITTED = 100
# Each unknown takes about so many bytes for each pole and each degree.
BYTES = 300


class Power:
    """With L = M^-1 S and s = order / 2, L^s is sin(pi s) / pi times the integral of
    g^s L (L + g)^-1 over ln g.

    The trapezoidal rule with the step k errs by 4 exp(-2 pi^2 / k). Its terms below the first pole
    add up to about one more, and those above the last to a multiple of L. For the integral kind, L
    acts on the surroundings too.
    """

    def __init__(
        self,
        elements: FiniteElements,
        is_free: NDArray[np.bool_],
        laplacian: Laplacian,
        tolerance: float,
    ) -> None:
        self._laplacian, s, mesh = laplacian, laplacian.order / 2, elements.mesh
        self._stiffness = elements.stiffness([0.0, -1.0, 0.0, 0.0, 0.0, -1.0], 0.0, np.zeros(1))
        self._mass, error = elements.mass(), max(POWER_SHARE * tolerance, ROUNDING)
        lowest, highest = mesh.size**-2, elements.degree**4 / mesh.widths.min() ** 2
        step, first = 2 * math.pi**2 / math.log(4 / error), lowest * error ** (1 / (1 + s))
        poles = np.exp(np.arange(math.log(first), math.log(highest), step))
        weights = step * math.sin(math.pi * s) / math.pi * poles**s
        self._slope = weights[-1] / poles[-1] / math.expm1(step * (1 - s))
        self._weights = np.append(weights[0] / math.expm1(step * s), weights)
        poles = np.append(first * math.expm1(step * s) / math.expm1(step * (1 + s)), poles)
        needed = BYTES * elements.size * len(poles) * elements.degree
        require_memory(needed, f"a fractional Laplacian with {elements.size} unknowns on a region")
        free = np.intersect1d(np.flatnonzero(is_free), elements.confined)
        everywhere = np.arange(elements.size) if laplacian.kind == "integral" else free
        self._solves = [self._shifted(pole, everywhere) for pole in poles.tolist()]
        count = math.ceil(math.log(highest / lowest, POLE_RANGE)) + 1
        self._rough_poles = np.geomspace(lowest / 10, highest / 10, count)
        self._rough_solves = [self._shifted(pole, free) for pole in self._rough_poles.tolist()]
        self._eigenvalues = np.geomspace(lowest, highest, FITTED)
        if is_free[: len(mesh.points)].all():  # a constant between walls
            self._eigenvalues[0] = 0
        self.entries = sum(own.entries for own in (*self._solves, *self._rough_solves))

    def _shifted(self, pole: float, free: NDArray[np.intp]) -> "_Solve":
        return _Solve(sparse_factors((self._stiffness + pole * self._mass)[free][:, free]), free)

    def __call__(self, columns: Array) -> Array:
        """The coefficient times M L^s u."""
        bent = self._stiffness @ columns
        parts = zip(self._weights, self._solves, strict=True)
        total = sum(weight * solve(bent) for weight, solve in parts)
        return self._laplacian.coefficient * (self._mass @ total + self._slope * bent)

    def rough_inverse(self, shifts: NDArray[Any], dispersion: float) -> Callable[[Any], Any]:
        """Of the spectral kind plus dispersion * S + shift * M, with a column for each shift."""
        eigenvalues, weights = self._eigenvalues[:, None], []
        symbol = self._laplacian.symbol(np.sqrt(eigenvalues)) + dispersion * eigenvalues
        for shift in shifts.tolist():
            table = (symbol + shift) / (eigenvalues + self._rough_poles)
            sizes = np.abs(table).max(axis=0)
            weights.append(np.linalg.lstsq(table / sizes, np.ones(FITTED), rcond=None)[0] / sizes)

        def solve(columns: Any) -> Any:
            real_parts = np.ascontiguousarray(columns).view(float)
            parts = zip(np.transpose(weights), self._rough_solves, strict=True)
            return sum(own * solve(real_parts).view(columns.dtype) for own, solve in parts)

        return solve


class _Solve:
    """For the free rows of some columns. The others are 0."""

    def __init__(self, factors: Any, free: NDArray[np.intp]) -> None:
        self._factors, self._free, self.entries = factors, free, factors.nnz

    def __call__(self, columns: Array) -> Array:
        found = np.zeros(columns.shape)
        found[self._free] = self._factors.solve(columns[self._free])
        return found
