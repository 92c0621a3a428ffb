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
    """The operator left * D_left^order + right * D_right^order along one axis."""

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
        """`coefficient` times the Riesz derivative, which is minus the 1-D fractional Laplacian."""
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
        """Split `coefficient` as (1 + skewness) / 2 to the left and the rest to the right."""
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
