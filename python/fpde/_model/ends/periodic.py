"""Two ends joined into a ring."""

from dataclasses import dataclass
from typing import Any

from .base import End


@dataclass(frozen=True)
class Periodic(End):
    """As the whole `boundary` of an axis, it makes the axis a ring."""

    joins = True

    def loss(self, outward_velocity: Any) -> Any:
        return 0.0 * outward_velocity
