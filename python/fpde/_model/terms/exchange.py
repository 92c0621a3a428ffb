"""First-order exchange with an immobile zone."""

from dataclasses import dataclass
from typing import Any

from ..._util import not_negative, set_fields
from .base import Text, TimeTerm


@dataclass(frozen=True)
class Exchange(TimeTerm):
    """A term for `memory`: capacity dw/dt, where dw/dt = rate (u - w)."""

    capacity: float
    rate: float

    order = 0.0

    def __post_init__(self) -> None:
        set_fields(
            self,
            capacity=not_negative("Exchange capacity", self.capacity),
            rate=not_negative("Exchange rate", self.rate),
        )

    def symbol(self, z: Any) -> Any:
        return self.capacity * self.rate * z / (z + self.rate)

    def text(self) -> Text:
        return [(self.capacity, f"Exchange(rate {self.rate:g}) u")]
