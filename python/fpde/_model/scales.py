"""The scales of a problem, and the margins that they leave round its singular points."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .domain import Time
from .pencil_domain import time_symbol
from .terms import AxisTerms

# The shares of those scales that the first solve leaves out.
TIME_MARGIN = 1 / 100
SPACE_MARGIN = 1 / 200
# The least margin, as a share of an axis.
LEAST_MARGIN = 1e-12
# The relative accuracy to which a scale is found.
ACCURACY = 1e-10
MOST_STEPS = 40
# The longest step of that search, in e-folds.
LONGEST_STEP = 50.0


@dataclass(frozen=True)
class Scales:
    """What the equation does, with each varying coefficient at its typical value.

    `terms` and `lengths` have an entry for each space axis. A length is the distance that the
    solution moves or spreads in the span or before it decays, but no more than the axis.
    """

    time: Time | None
    terms: tuple[AxisTerms, ...]
    reaction: float
    lengths: tuple[float, ...]
    duration: float  # the shortest of the span and the times in which things happen
    margins: tuple[float, ...]  # for every axis in tensor order
    far_reaction: float  # the reaction, or 0 if it vanishes toward every infinite end

    @property
    def all_lengths(self) -> tuple[float, ...]:
        """For every axis in tensor order."""
        return self.lengths if self.time is None else (self.duration, *self.lengths)

    @property
    def rate(self) -> float:
        """The slowest rate that matters: of the span, and of decay."""
        return slowest_rate(self.time, self.far_reaction)

    @property
    def growth(self) -> float:
        """The rate at which the reaction alone makes u grow, if by more than e in the span."""
        if self.time is None or -self.reaction <= slowest_rate(self.time, 0.0):
            return 0.0
        return 1 / time_for(self.time, -self.reaction)


def slowest_rate(time: Time | None, reaction: float) -> float:
    return max(reaction, 0) + (0.0 if time is None else abs(time_symbol(time, 1 / time.end)))


def time_for(time: Time, rate: float) -> float:
    """The time on which the time operator is as large as `rate`, if that is within the span."""
    if rate <= slowest_rate(time, 0.0):
        return time.end
    return 1 / _inverse(lambda z: abs(time_symbol(time, z)), rate, 1 / time.end)


def distance_for(terms: AxisTerms, rate: float) -> float:
    """The farthest that any term carries u at this rate; infinite if nothing limits or moves it."""
    if not (rate > 0 and terms.acting):
        return math.inf
    return max(1 / _inverse(term.magnitude, rate, 1.0) for term in terms.acting)


def _inverse(rising: Callable[[float], float], value: float, guess: float) -> float:
    """Where a function that is roughly a power takes `value`: secants on logarithmic scales."""
    x, step = math.log(guess), 1.0
    before = math.log(rising(math.exp(x - step)) / value)
    for _ in range(MOST_STEPS):
        miss = math.log(rising(math.exp(x)) / value)
        if abs(miss) < ACCURACY or miss == before:
            break
        step = min(max(-miss * step / (miss - before), -LONGEST_STEP), LONGEST_STEP)
        if abs(x + step) > 6 * LONGEST_STEP:  # beyond any length or time
            break
        x, before = x + step, miss
    return math.exp(x)
