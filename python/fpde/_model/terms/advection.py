"""Advection: d(v u)/dx, or of order m < 1, (left I_left^(1-m) - right I_right^(1-m)) u'."""

from dataclasses import dataclass
from typing import Any

from ..coefficients import as_coefficient
from ..data import Nonlinear
from .base import Part, Text
from .two_sided import TwoSided, TwoSidedTerm


@dataclass(frozen=True)
class Advection(TwoSidedTerm):
    @staticmethod
    def checked(given: Any) -> TwoSided:
        if not isinstance(given, TwoSided):
            given = TwoSided(1, as_coefficient("advection, if not a TwoSided,", given, Nonlinear))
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
            return [Part(self.velocity, "value", "slope", sign=-1)]
        return [
            Part(self.sides.left, "slope", "value", 1 - self.order),
            Part(self.sides.right, "slope", "value", 1 - self.order, mirrored=True, sign=-1),
        ]

    def text(self, coordinate: str) -> Text:
        if self.order == 1:
            return [(self.velocity, f"du/d{coordinate}")]
        return super().text(coordinate)
