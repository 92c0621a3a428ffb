"""What a way of solving tells the one place that chooses."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from .._discrete import Solved, Workspace
from ..bases import Basis


class Cost(NamedTuple):
    """A model of one solve on a laptop core. Limits use it, not the clock, so results repeat."""

    seconds: float
    bytes_each: float  # for each process


class Route(Protocol):
    def cost(self, workspace: Workspace, bases: Sequence[Basis]) -> Cost | None:
        """None if this route cannot take the problem on these bases."""

    def solve(self, workspace: Workspace, bases: Sequence[Basis]) -> Solved: ...
