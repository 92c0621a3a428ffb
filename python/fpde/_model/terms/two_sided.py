"""A pair of one-sided derivatives, as users give it and as the terms made of it share it."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from ..._util import not_negative, real_number, set_fields
from ..coefficients import Coefficient, Varying, as_coefficient
from ..data import Nonlinear
from .base import SpaceTerm, Text

Term = TypeVar("Term", bound="TwoSidedTerm")


@dataclass(frozen=True)
class TwoSided:
    r"""A pair of one-sided derivatives, for the `dispersion` or `advection` of an `Axis`.

    As dispersion of order :math:`b`, it gives the flux

    .. math:: q = -(\text{left}\, I_\text{left}^{2-b} + \text{right}\, I_\text{right}^{2-b})\, u',

    where :math:`I_\text{left}` integrates from the lower end and :math:`I_\text{right}` to the
    upper. As advection of order :math:`m`, it adds
    :math:`(\text{left}\, I_\text{left}^{1-m} - \text{right}\, I_\text{right}^{1-m})\, u'` to the
    left of the equation.

    Parameters
    ----------
    order : float
        The whole order: in (1, 2] for dispersion, in (0, 1] for advection.
    left, right : float, callable, Separable or Nonlinear
        The weights of the jumps toward larger x and toward smaller x, in length^order / time.
        Those of advection must be numbers.
    tempering : float
        :math:`\lambda \ge 0`, for dispersion alone: jumps beyond :math:`1 / \lambda` become rare.
        In the Fourier symbol, :math:`(\lambda + ik)^b - \lambda^b - ikb\lambda^{b-1}` replaces
        :math:`(ik)^b`, so the mean still moves with the velocity.

    Examples
    --------
    Fed with 1 between absorbing ends, u is :math:`(x^{b-1} - x^b) / \Gamma(b + 1)`:

    >>> axis = fpde.Axis(0, 1, dispersion=fpde.TwoSided(1.5, left=1))
    >>> print(f"{fpde.solve(fpde.Problem(None, axis, source=1))(0.25):.5f}")
    0.28209
    """

    order: float
    left: Any = 0.0
    right: Any = 0.0
    tempering: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        set_fields(
            self,
            order=real_number("order", self.order),
            left=as_coefficient("left", self.left, Nonlinear),
            right=as_coefficient("right", self.right, Nonlinear),
            tempering=not_negative("tempering", self.tempering),
        )
        if not 0 < self.order <= 2:
            raise ValueError(
                f"order must lie in (0, 1] for advection or (1, 2] for dispersion, not {self.order}"
            )

    @classmethod
    def riesz(cls, order: float, coefficient: Any = 1.0, *, tempering: float = 0.0) -> "TwoSided":
        r"""`coefficient` times the Riesz derivative, whose Fourier symbol is :math:`-|k|^b`.

        Both sides are coefficient / :math:`(-2 \cos(\pi b / 2))`. For dispersion of order 1 or
        below, or one that is isotropic over several axes, use `Laplacian`.

        Examples
        --------
        >>> print(f"{fpde.TwoSided.riesz(1.5, 2).left:.4f}")
        1.4142
        """
        order = real_number("order", order)
        if order == 1:
            raise ValueError(
                "the Riesz derivative has no two-sided form at order 1: give the Problem "
                "diffusion=Laplacian(1, coefficient)"
            )
        share = -1 / (2 * math.cos(math.pi * order / 2))
        side = as_coefficient("coefficient", coefficient, Nonlinear) * share
        return cls(order, side, side, tempering=tempering)

    @classmethod
    def skewed(
        cls, order: float, coefficient: Any, skewness: float, *, tempering: float = 0.0
    ) -> "TwoSided":
        """Split `coefficient` as (1 + skewness) / 2 to the left and the rest to the right.

        `skewness`, in [-1, 1], is that of the stable law: +1 gives a heavy tail toward larger x.

        Examples
        --------
        >>> sides = fpde.TwoSided.skewed(1.7, 2.0, 0.5)
        >>> sides.left, sides.right
        (1.5, 0.5)
        """
        total = as_coefficient("coefficient", coefficient, Nonlinear)
        skewness = real_number("skewness", skewness)
        if abs(skewness) > 1:
            raise ValueError(f"skewness must lie in [-1, 1], not {skewness}")
        left, right = total * ((1 + skewness) / 2), total * ((1 - skewness) / 2)
        return cls(order, left, right, tempering=tempering)


@dataclass(frozen=True)
class TwoSidedTerm(SpaceTerm):
    sides: TwoSided

    @property
    def order(self) -> float:
        return self.sides.order

    @property
    def size(self) -> float:
        return abs(self.sides.left) + abs(self.sides.right)

    @property
    def is_fractional(self) -> bool:
        return self.order not in (1, 2) and any((self.sides.left, self.sides.right))

    @property
    def varies(self) -> bool:
        return isinstance(self.sides.left, Varying) or isinstance(self.sides.right, Varying)

    def fixed(self: Term, value_of: Callable[[Coefficient], Any]) -> Term:
        if not self.varies:
            return self
        sides = copy.copy(self.sides)
        set_fields(sides, left=value_of(sides.left), right=value_of(sides.right))
        return replace(self, sides=sides)

    def symbol(self, wavenumber: Any) -> Any:
        turn = 1j**self.order
        return wavenumber**self.order * (self.sides.left * turn + self.sides.right / turn)

    def text(self, coordinate: str) -> Text:
        order, tempering = f"{self.order:g}", self.sides.tempering
        order = f"({order}, tempered {tempering:g})" if tempering else order
        return [
            (self.sides.left, f"D_{coordinate},left^{order} u"),
            (self.sides.right, f"D_{coordinate},right^{order} u"),
        ]
