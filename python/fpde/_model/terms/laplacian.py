"""The isotropic fractional Laplacian, and what it comes to along one axis."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util import not_negative, real_number, set_fields
from ..coefficients import Coefficient
from ..data import is_zero
from .base import Kernel, Part, Reflected, SpaceTerm, Summand, Text

KINDS_OF_LAPLACIAN = ("integral", "spectral")
# Within this of order 1, the two one-sided derivatives that make |k|^order nearly cancel.
NEAR_ONE = 0.02


@dataclass(frozen=True)
class Laplacian:
    r"""The isotropic fractional Laplacian, for the `diffusion` of a `Problem`.

    It adds :math:`c\,(-\Delta)^{b/2} u` to the left of the equation, over all space axes at once.
    Without ends, its Fourier symbol is :math:`c\,|k|^b`.

    Parameters
    ----------
    order : float
        The whole order :math:`b`, in (0, 2]. Authors who write :math:`(-\Delta)^s` have
        :math:`b = 2s`. Order 2 is the classical operator, and takes any ends.
    coefficient : float
        :math:`c \ge 0`, in length^order / time.
    kind : {"integral", "spectral"}
        ``"integral"`` is the operator of all space, with u = 0 outside the box: a finite end must
        be ``Dirichlet(0)``. ``"spectral"`` raises the eigenvalues of the classical operator on the
        box to the power :math:`b/2`, and also takes ``Flux(0)`` and ``Outflow()``. Both take
        periodic and infinite axes.

    Examples
    --------
    The mean time in which a Cauchy process leaves (-1, 1) is :math:`\sqrt{1 - x^2}`:

    >>> problem = fpde.Problem(None, fpde.Axis(-1, 1), diffusion=fpde.Laplacian(1), source=1)
    >>> print(f"{fpde.solve(problem)(0.6):.5f}")
    0.80000
    """

    order: float
    coefficient: float = 1.0
    kind: str = "integral"

    def __post_init__(self) -> None:
        set_fields(
            self,
            order=real_number("Laplacian order", self.order),
            coefficient=not_negative("Laplacian coefficient", self.coefficient),
        )
        if not 0 < self.order <= 2:
            raise ValueError(f"Laplacian order must lie in (0, 2], not {self.order}")
        if self.kind not in KINDS_OF_LAPLACIAN:
            raise ValueError(
                f"Laplacian kind must be one of {KINDS_OF_LAPLACIAN}, not {self.kind!r}"
            )

    def magnitude(self, wavenumber: Any) -> Any:
        return self.coefficient * wavenumber**self.order

    def symbol(self, wavenumber: Any) -> Any:
        return self.magnitude(wavenumber)

    def is_kronecker_sum(self, count: int) -> bool:
        """Whether, on so many space axes, it is just the sum of its terms `along` each."""
        return count == 1 or self.order == 2 or not self.coefficient

    def along(self, axis: Any) -> "AxisLaplacian":
        """The same operator on this axis alone, which has been cut off if it is infinite."""
        lower, upper = axis.boundary
        finite = math.isfinite(axis.lower) or math.isfinite(axis.upper)
        signs = None
        if self.kind == "spectral" and finite and not lower.joins:
            signs = 1 if lower.essential else -1, 1 if upper.essential else -1
        length = getattr(axis, "scale", 0.0) or axis.upper - axis.lower
        return AxisLaplacian(self, length, signs)

    def check(self, axes: Sequence[tuple[str, Any]], edges: Sequence[tuple[Any, Any]] = ()) -> None:
        """Refuse the named axes whose ends it cannot have, and such named ends of a region."""
        for name, end in edges if self.order < 2 else ():
            self._check_end(f"{end!r} on {name!r}" if name else f"{end!r} on the region", end)
        for name, axis in axes if self.order < 2 else ():
            ends = zip(("lower", "upper"), (axis.lower, axis.upper), axis.boundary, strict=True)
            for side, limit, end in ends:
                if math.isfinite(limit) and not end.joins:
                    self._check_end(f"{end!r} at the {side} end of {name}", end)

    def _check_end(self, what: str, end: Any) -> None:
        if self.kind == "integral" and not end.essential:
            raise ValueError(
                f"the integral Laplacian cannot have {what}: it takes u = 0 everywhere outside the "
                "box, so a finite end must be Dirichlet(0). For a wall, give "
                'Laplacian(..., kind="spectral") with Flux(0), or a TwoSided.riesz dispersion'
            )
        if self.kind == "integral" and not is_zero(end.data):
            raise ValueError(
                f"the integral Laplacian cannot have {what}: it needs u everywhere outside the "
                "box, and takes it to be 0. Extend the exterior data g to all space, and solve for "
                "u - g, with Dirichlet(0) and the equation's terms in g taken from the source"
            )
        if not is_zero(end.data) or (end.fixes_level and not end.essential):
            raise ValueError(
                f"the spectral Laplacian cannot have {what}: it is built on the eigenfunctions for "
                "Dirichlet(0), Flux(0) or Outflow(). Take from u a harmonic function that has the "
                "ends' data, or give the axis a TwoSided.riesz dispersion, which takes any end"
            )

    def text(self) -> Text:
        plain = "${weight}(-Laplacian, " + self.kind + ")^$order u"
        latex = r"${weight}(-\Delta)_\text{" + self.kind + "}^{$order} u"
        return [Summand(self.coefficient, plain, latex, self.order / 2)]


@dataclass(frozen=True)
class AxisLaplacian(SpaceTerm):
    """|k|^b = k^2 (K(ik) + K(-ik)), where K(z) = z^(b-2) / (-2 cos(pi b / 2)).

    The spectral kind acts on u continued by reflection in the ends, which gives u' these `signs`.
    """

    whole: Laplacian
    length: float
    signs: tuple[int, int] | None = None

    @property
    def order(self) -> float:
        return self.whole.order

    @property
    def size(self) -> float:
        return self.whole.coefficient

    def fixed(self, value_of: Callable[[Coefficient], Any]) -> "AxisLaplacian":
        return self

    def parts(self) -> list[Part]:
        if self.order == 2:
            return [Part(self.size, "slope", "slope")]
        kernel: Kernel
        if abs(self.order - 1) < NEAR_ONE:
            weight, kernel = self.size, _NearlyLogarithmic(self.order, self.length)
        else:
            weight, kernel = self.size / (-2 * math.cos(math.pi * self.order / 2)), 2 - self.order
        either = kernel if self.signs is None else Reflected(kernel, self.signs)
        return [Part(weight, "slope", "slope", either, mirrored) for mirrored in (False, True)]

    def symbol(self, wavenumber: Any) -> Any:
        return self.magnitude(wavenumber)

    def text(self) -> Text:
        return self.whole.text()


@dataclass(frozen=True)
class _NearlyLogarithmic:
    """K less a multiple of 1 / z: a constant kernel, which adds only a constant to the flux."""

    order: float
    length: float

    def __call__(self, z: Any) -> Any:
        excess, logarithm = self.order - 1, np.log(z * self.length)
        if not excess:
            return logarithm / (math.pi * z)
        divisor = 2 * math.sin(math.pi * excess / 2) * self.length**excess
        return np.expm1(excess * logarithm) / (divisor * z)
