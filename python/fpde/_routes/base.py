"""What a way of solving is asked, and what it tells the one place that chooses."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from .._discrete import Equation, Expansion, Solved
from ..bases import Basis

# For the k-th species, max |coarse - fine| and the size that this is relative to.
Distance = Callable[[int, Expansion, Expansion], tuple[float, float]]

# Seconds for one sample of a function that takes arrays.
SAMPLE_SECONDS = 2e-8
# The most unknowns on a space axis whose matrices are dense.
LONGEST_AXIS = 3200


@dataclass(frozen=True, eq=False)
class Goal:
    """Attributes:
    tolerance: what a route keeps its own error well below, and aims at on the axes that it settles.
        It falls when a check fails.
    distance: compares two expansions in what the user reads.
    margins: for each axis, how near to a singular point that is.
    may_remesh: false on bases that the user chose.
    previous: each species' last solution, from which an iteration may start.
    report: is told the share of a long solve that is done.
    sample_seconds: what one sample of the slowest function costs.
    seconds: the limit on all the work, which a route that finds its own steps must keep by itself.
    is_first_try: true for the first solve of the measured region, and for its check at once.
    reads_flux: whether a flux or a slope is compared.
    has_corners: whether jumps of the dispersion cross, where no Kronecker sum is near the operator.
    """

    tolerance: float
    distance: Distance
    margins: Sequence[float]
    may_remesh: bool = False
    previous: Sequence[Solved] = ()
    report: Callable[[float], None] = lambda share: None
    sample_seconds: float = SAMPLE_SECONDS
    seconds: float = math.inf
    is_first_try: bool = False
    reads_flux: bool = False
    has_corners: bool = False


class Cost(NamedTuple):
    """A model of one solve on a laptop core. Limits use it, not the clock, so results repeat."""

    seconds: float
    bytes_each: float  # for each process
    # The most unknowns on a space axis that refinement may ask for.
    longest_axis: int = LONGEST_AXIS
    # Whether it chooses its own elements of time, so that the bases say nothing of other routes.
    settles_time: bool = False


class Attempt(NamedTuple):
    """A solution for each species, on the bases that the route really used.

    Refinement leaves the `settled_axes` alone, since the route chose their elements. With `coarser`
    solutions to compare, it needs no further solve as a check. One that `is_likely_right` is
    checked at once, before its elements are judged.
    """

    solutions: list[Solved]
    settled_axes: tuple[int, ...] = ()
    coarser: list[Solved] | None = None
    is_likely_right: bool = False


class Declined(Exception):
    """A route found that it cannot take a problem after all. The argument says why."""


class Route(Protocol):
    def cost(
        self, equation: Equation, bases: Sequence[Basis], goal: Goal, to_beat: float = math.inf
    ) -> Cost | None:
        """None if it cannot take the equation, or plainly needs more seconds than `to_beat`."""

    def solve(self, equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
        """Raises `Declined` to let another route try."""


def declined_by(equation: Equation) -> set[type]:
    """The kinds of route that have declined this equation."""
    return equation.first.cache.get("declined", 0, None, set)
