"""Advection: d(v u)/dx, or of order m < 1, (left I_left^(1-m) - right I_right^(1-m)) u'."""

from dataclasses import dataclass
from typing import Any

from ..coefficients import Varying, as_coefficient
from ..data import Nonlinear
from .base import Part, Summand, Text
from .two_sided import TwoSided, TwoSidedTerm


@dataclass(frozen=True)
class Advection(TwoSidedTerm):
    @staticmethod
    def checked(given: Any) -> TwoSided:
        if not isinstance(given, TwoSided):
            given = TwoSided(1, as_coefficient("advection, if not a TwoSided,", given, Nonlinear))
        if isinstance(given.order, Varying):
            raise ValueError("only the order of a dispersion can vary, not that of an advection")
        if given.order > 1:
            raise ValueError(f"advection order must lie in (0, 1], not {given.order}")
        if given.tempering:
            raise ValueError(
                f"only dispersion can be tempered, but advection has tempering={given.tempering}"
            )
        if Advection(given).varies and (given.order != 1 or given.right):
            raise ValueError(
                "advection can vary only as a classical velocity: give the function itself as "
                "advection, or numbers for left and right"
            )
        return given

    @property
    def velocity(self) -> Any:
        """The classical velocity: D_right^1 is -d/dx."""
        if self.order != 1:
            return 0.0
        return self.sides.left - self.sides.right if self.sides.right else self.sides.left

    def parts(self) -> list[Part]:
        if self.order == 1:
            outside = self.is_outside(self.velocity)
            return [Part(self.velocity, "value", "slope", sign=-1, outside=outside)]
        return [
            Part(self.sides.left, "slope", "value", 1 - self.order),
            Part(self.sides.right, "slope", "value", 1 - self.order, mirrored=True, sign=-1),
        ]

    def text(self) -> Text:
        if self.order != 1:
            return super().text()
        if self.is_inside(self.velocity):
            return [Summand(self.velocity, "d/d$x (${weight}u)", r"\partial_{$x} (${weight}u)")]
        return [Summand(self.velocity, "${weight}du/d$x", r"${weight}\partial_{$x} u")]
