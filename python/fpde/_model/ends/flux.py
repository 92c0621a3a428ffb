"""An end at which the total flux is prescribed."""

from dataclasses import dataclass
from typing import Any

from ..data import Data
from ..terms import Advection
from .base import End


@dataclass(frozen=True)
class Flux(End):
    """An end with the total flux `inward`, velocity included. `Flux(0)` reflects."""

    inward: Data = 0.0

    data_field = "inward"

    def loss(self, outward_velocity: Any) -> Any:
        return 0.0 * outward_velocity

    def check(self, advection: Advection) -> None:
        if advection.is_fractional:
            raise ValueError(
                f"a Flux end needs advection of order 1, not {advection.order}: fractional "
                "advection is not the derivative of a flux, so no total flux exists. Use Dirichlet "
                "or Outflow"
            )
