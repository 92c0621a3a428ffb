"""Choosing the bases: survey the data, then refine each axis where its error lies."""

from .estimate import estimate_error
from .loop import solve_to_tolerance
