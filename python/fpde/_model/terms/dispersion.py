"""Dispersion of order b: dq/dx, for the flux q = -(left I_left^(2-b) + right I_right^(2-b)) u'."""

import math
from dataclasses import dataclass
from typing import Any

from ..._util import real_number
from .base import Part, Text
from .two_sided import TwoSided, TwoSidedTerm


@dataclass(frozen=True)
class Dispersion(TwoSidedTerm):
    @staticmethod
    def checked(given: Any) -> TwoSided:
        if not isinstance(given, TwoSided):
            given = TwoSided.skewed(2, real_number("dispersion, if not a TwoSided,", given), 0)
        if given.order <= 1:
            raise ValueError(f"dispersion order must lie in (1, 2], not {given.order}")
        if (total := given.left + given.right) < 0:
            raise ValueError(
                f"total dispersion (left + right) must not be negative, but is {total}: that is "
                "diffusion backward in time. The equation already carries the minus sign"
            )
        return given

    @property
    def skew_angle(self) -> float:
        """The argument of the symbol at positive wavenumbers."""
        left, right = self.sides.left, self.sides.right
        if self.order == 2 or left + right == 0:
            return 0.0
        return math.atan((left - right) / (left + right) * math.tan(math.pi * self.order / 2))

    @property
    def end_powers(self) -> tuple[float, float]:
        """The powers of the distance with which u leaves a zero lower end, and a zero upper one."""
        half, shift = self.order / 2, self.skew_angle / math.pi
        return half + shift, half - shift

    def parts(self) -> list[Part]:
        return [
            Part(self.sides.left, "slope", "slope", 2 - self.order),
            Part(self.sides.right, "slope", "slope", 2 - self.order, mirrored=True),
        ]

    def symbol(self, wavenumber: Any) -> Any:
        return -super().symbol(wavenumber)

    def text(self, coordinate: str) -> Text:
        if self.order == 2:
            return [(-self.sides.left - self.sides.right, f"d2u/d{coordinate}2")]
        return [(-weight, text) for weight, text in super().text(coordinate)]
