"""An end at which u is prescribed."""

from dataclasses import dataclass

from ..data import Data
from .base import End


@dataclass(frozen=True)
class Dirichlet(End):
    """An end held at `value`: a number, or a function of t and the other coordinates."""

    value: Data = 0.0

    essential = True
    data_field = "value"
