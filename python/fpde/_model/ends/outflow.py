"""An end that only the flow crosses."""

from dataclasses import dataclass

from .base import End


@dataclass(frozen=True)
class Outflow(End):
    """An end with no dispersive flux: what arrives leaves with the flow."""
