"""Choosing the bases: survey the data, then refine each axis where its error lies."""

from ._loop import seconds_for, solve_to_tolerance

__all__ = ["seconds_for", "solve_to_tolerance"]
