"""A pair of one-sided derivatives, as users give it and as the terms made of it share it."""

import math
from dataclasses import dataclass
from typing import Any

from ..._util import real_number, set_fields
from .base import SpaceTerm, Text


@dataclass(frozen=True)
class TwoSided:
    """The operator left * D_left^order + right * D_right^order along one axis."""

    order: float
    left: float = 0.0
    right: float = 0.0

    def __post_init__(self) -> None:
        set_fields(
            self,
            order=real_number("order", self.order),
            left=real_number("left", self.left),
            right=real_number("right", self.right),
        )
        if not 0 < self.order <= 2:
            raise ValueError(
                f"order must lie in (0, 1] for advection or (1, 2] for dispersion, not {self.order}"
            )

    @classmethod
    def riesz(cls, order: float, coefficient: float = 1.0) -> "TwoSided":
        """`coefficient` times the Riesz derivative, which is minus the 1-D fractional Laplacian."""
        order = real_number("order", order)
        if order == 1:
            raise ValueError("the Riesz derivative has no two-sided form at order 1; try 1.001")
        side = -real_number("coefficient", coefficient) / (2 * math.cos(math.pi * order / 2))
        return cls(order, side, side)

    @classmethod
    def skewed(cls, order: float, coefficient: float, skewness: float) -> "TwoSided":
        """Split `coefficient` as (1 + skewness) / 2 to the left and the rest to the right."""
        coefficient = real_number("coefficient", coefficient)
        skewness = real_number("skewness", skewness)
        if abs(skewness) > 1:
            raise ValueError(f"skewness must lie in [-1, 1], not {skewness}")
        return cls(order, coefficient * (1 + skewness) / 2, coefficient * (1 - skewness) / 2)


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
        return self.order not in (1, 2) and self.size != 0

    def symbol(self, wavenumber: Any) -> Any:
        turn = 1j**self.order
        return wavenumber**self.order * (self.sides.left * turn + self.sides.right / turn)

    def text(self, coordinate: str) -> Text:
        return [
            (self.sides.left, f"D_{coordinate},left^{self.order:g} u"),
            (self.sides.right, f"D_{coordinate},right^{self.order:g} u"),
        ]
