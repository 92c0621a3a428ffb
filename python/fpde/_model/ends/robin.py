"""An end that exchanges with the outside in proportion to the difference."""

from dataclasses import dataclass
from typing import Any

from ..._util import not_negative, set_fields
from ..data import Data
from .base import End


@dataclass(frozen=True)
class Robin(End):
    """An end at which the inward dispersive flux is transfer * (outside - u)."""

    transfer: float
    outside: Data = 0.0

    data_field = "outside"

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, transfer=not_negative("Robin transfer", self.transfer))

    def loss(self, outward_velocity: Any) -> Any:
        return outward_velocity + self.transfer

    @property
    def gain(self) -> float:
        return self.transfer

    def text(self, data: str) -> str:
        return f"Robin {self.transfer:g} ({data} - u)"
