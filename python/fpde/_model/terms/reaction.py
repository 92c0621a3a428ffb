"""A reaction that varies along one axis, and so goes into that axis's pencil."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..coefficients import Coefficient
from .base import Part, SpaceTerm, Summand, Text


@dataclass(frozen=True)
class Reaction(SpaceTerm):
    rate: Any

    @property
    def order(self) -> float:
        return 0.0

    @property
    def size(self) -> float:
        return abs(self.rate)

    def fixed(self, value_of: Callable[[Coefficient], Any]) -> "Reaction":
        return Reaction(value_of(self.rate))

    def parts(self) -> list[Part]:
        return [Part(self.rate, "value", "value")]

    def symbol(self, wavenumber: Any) -> Any:
        return self.rate + 0 * wavenumber

    def text(self) -> Text:
        return [Summand(self.rate, "${weight}u", "${weight}u")]
