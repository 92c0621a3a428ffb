"""Caputo's derivative in time: the leading term, and the plain kind of memory."""

from dataclasses import dataclass
from typing import Any

from .base import Kernel, Number, Summand, Text, TimeTerm


@dataclass(frozen=True)
class Derivative(TimeTerm):
    weight: Number
    order: Number

    def symbol(self, z: Any) -> Any:
        return self.weight * z**self.order

    def integrated(self, order: float) -> tuple[float, Kernel]:
        return self.weight, order - self.order

    def text(self) -> Text:
        latex = r"\partial_t" if self.order == 1 else r"\partial_t^{$order}"
        return [
            Summand(self.weight, "${weight}D_t^$order u", "${weight}" + latex + " u", self.order)
        ]
