"""Advection: d(v u)/dx, or of order m < 1, (left I_left^(1-m) - right I_right^(1-m)) u'."""

from dataclasses import dataclass
from typing import Any

from ..._util import real_number
from .base import Part, Text
from .two_sided import TwoSided, TwoSidedTerm


@dataclass(frozen=True)
class Advection(TwoSidedTerm):
    @staticmethod
    def checked(given: Any) -> TwoSided:
        if not isinstance(given, TwoSided):
            given = TwoSided(1, real_number("advection, if not a TwoSided,", given))
        if given.order > 1:
            raise ValueError(f"advection order must lie in (0, 1], not {given.order}")
        return given

    @property
    def velocity(self) -> float:
        """The classical velocity: D_right^1 is -d/dx."""
        return self.sides.left - self.sides.right if self.order == 1 else 0.0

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
