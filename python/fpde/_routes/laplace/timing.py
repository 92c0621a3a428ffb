"""What the route knows of time before it sees space: the wedge, the scales and the marks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..._discrete import Species
from ..._model import Time, time_for, time_symbol
from ..._util import Array
from ...bases import Basis, Elements, exponentials, ruler
from ..base import Declined, Goal
from .contour import OPENINGS, THIN, Contour, hyperbola, widest_opening
from .signals import Signal

# Rounding grows with the solution, so this is the most e-folds of growth in the span.
MOST_GROWTH = 17.0
# From so many durations after a jump, its fronts have passed.
SETTLED = 8.0

# The reductions' last vectors, and the contour, may each err by this share of the tolerance,
ACCURACY_SHARE = 0.03
# but are asked for no less than this.
ROUNDING = 3e-15
# Cauchy's formula may miss by this share of the tolerance,
MISS_SHARE = 0.2
# which for a check is taken as no less than this.
NOISE = 1e-13
# Rounding leaves this error.
LEAST_ERROR = 4e-13
# A contour that fails its checks gives way to one that is so many openings narrower,
NARROWING = 2
# or if it is thin, so many,
THIN_NARROWING = 5
# and has so many more digits,
MORE_DIGITS = 2
# at most this often.
RETRIES = 3

# A shift serves the times near this multiple of its inverse,
SHIFT_TIME = 8.0
# over a range in which the symbol changes by about this factor.
SHIFT_RANGE = 200.0
# A signal matters down to this share of the time in which it could change by its own size.
SIGNAL_SHARE = 0.001
# A reduction starts with so many steps for each digit, and more in a narrow wedge.
STEPS_A_DIGIT = 2.0
# As a rule it may take so many.
MOST_STEPS = 260


class Wedge(NamedTuple):
    """Where the transform may be singular: the `opening` and the `apex` of a `hyperbola`."""

    opening: int
    apex: int


def wedge_of(
    species: Sequence[Species], growth: float = 0.0, may_be_thin: bool = False
) -> Wedge | None:
    """For all their space axes, and at least this rate of growth. None if no contour will do.

    A thin one need not hold the spectrum. It is narrowed until the contour, which is then nearly
    upright, goes round all the frequencies that the solution has.
    """
    opening = 0
    for one in species:
        scales, time = one.scales, one.scales.time
        assert time is not None
        for terms, length in zip(scales.terms, scales.lengths, strict=True):
            crossing = time_for(time, terms.magnitude(1 / length))
            own = widest_opening(partial(time_symbol, time), terms, length, crossing)
            growth = max(growth, scales.growth)
            if (own == THIN and not may_be_thin) or growth * time.end > MOST_GROWTH:
                return None
            opening = max(opening, own)
    assert time is not None
    return Wedge(opening, 1 + math.ceil(growth * time.end))


@dataclass(frozen=True, eq=False)
class Timing:
    """Times are in units of the span, but for the `anchors`: those of the basis's whole marks."""

    time: Time
    given: Basis
    anchors: Array
    wedge: Wedge
    margin: float
    duration: float
    tolerance: float
    may_convolve: bool  # rather than give polynomials in time
    most_steps: int = MOST_STEPS  # of a reduction,
    most_growth: float = 2.0  # and the factor by which they grow at a time

    @classmethod
    def of(
        cls, species: Species, given: Basis, goal: Goal, wedge: Wedge, may_convolve: bool = True
    ) -> "Timing":
        time = species.domains[0]
        assert isinstance(time, Time)
        if time.symbol is not None:  # this refuses one that is not analytic
            exponentials(time.terms[0].integrated(time.order)[1], goal.margins[0], time.end)
        anchors = ruler(time, species.places[0]).points
        margin, duration = goal.margins[0] / time.end, species.scales.duration / time.end
        return cls(time, given, anchors, wedge, margin, duration, goal.tolerance, may_convolve)

    @cached_property
    def points(self) -> Array:
        return self.anchors / self.time.end

    @property
    def opening(self) -> float:
        return float(OPENINGS[self.wedge.opening])

    @property
    def is_thin(self) -> bool:
        return self.wedge.opening >= THIN

    @property
    def accuracy(self) -> float:
        return max(ACCURACY_SHARE * self.tolerance, ROUNDING)

    @property
    def checked_tolerance(self) -> float:
        return max(self.tolerance, NOISE)

    @property
    def has_found_marks(self) -> bool:
        """Whether the survey found jumps, kinks or narrow features in time."""
        given = self.given
        return isinstance(given, Elements) and bool(given.cuts or given.jumps or given.kinks)

    @cached_property
    def panels(self) -> Array:
        """The edges between which the data's functions are smooth."""
        if not self.has_found_marks:
            return self.points
        assert isinstance(self.given, Elements)
        return self.times(np.union1d(self.given.singular_marks(), self.given.cuts))

    def times(self, marks: Any) -> Array:
        return np.interp(marks, np.arange(len(self.points)), self.points)

    def jumps(self, signals: Sequence[Signal]) -> Array:
        """The marks after which the solution has a margin."""
        found = self.given.jumps if isinstance(self.given, Elements) else ()
        if len(self.points) == 2 and not found:
            return np.zeros(1)
        steps = [s.edges[:-1][s.terms[:, 0] != 0] for s in signals if s.terms.shape[1] == 1]
        times = np.concatenate([[0.0], np.divide(self.time.breaks, self.time.end), *steps])
        marks = np.interp(times, self.points, np.arange(len(self.points)))
        whole = np.rint(marks)
        return np.union1d(
            whole[(abs(marks - whole) < 1e-6) & (whole < len(self.points) - 1)], found
        )

    def margins(self, jump_times: Array) -> Array:
        """After each jump, u is measured from the margin on, or from half way to the next."""
        gaps = np.concatenate([jump_times[1:], [1.0]]) - jump_times
        return np.minimum(gaps / 2, self.margin)

    def rates(self, signals: Sequence[Signal]) -> tuple[float, float]:
        """The slowest and the fastest that matter, in real time."""
        shortest = float(self.margins(self.times(self.jumps(signals))).min())
        if steepest := max(signal.steepest(shortest) for signal in signals):
            shortest = min(shortest, SIGNAL_SHARE / steepest)
        rate = SHIFT_TIME / self.time.end
        return rate / min(SETTLED * self.duration, 1), rate / shortest

    def shifts(self, signals: Sequence[Signal]) -> Array:
        """Values of the symbol, spread over those rates."""
        low, high = (abs(time_symbol(self.time, rate)) for rate in self.rates(signals))
        count = max(round(math.log(high / low, SHIFT_RANGE)), 1)
        return np.array([low * (high / low) ** ((k + 0.5) / count) for k in range(count)])

    def first_steps(self, shifts: int) -> int:
        effort = STEPS_A_DIGIT * math.sqrt(shifts / math.sin(self.opening))
        return math.ceil(-math.log10(self.accuracy) * effort)

    def contour(
        self, signals: Sequence[Signal], shortest: float, margin: float, retry: int
    ) -> Contour:
        """For times from `shortest` after a jump. Each `retry` is more cautious."""
        if retry > RETRIES:
            raise Declined("no contour goes round its spectrum")
        digits = math.ceil(-math.log10(self.accuracy)) + MORE_DIGITS * retry
        if steepest := max(signal.steepest(margin) for signal in signals):
            shortest = min(shortest, self.checked_tolerance / steepest)
        opening = self.wedge.opening + retry * (THIN_NARROWING if self.is_thin else NARROWING)
        powers = math.ceil(-math.log2(shortest)), math.ceil(-math.log2(margin))
        return hyperbola(opening, digits, self.wedge.apex + retry, *powers)

    def passes(self, miss: float) -> bool:
        return miss <= MISS_SHARE * self.checked_tolerance

    def error(self, seen: float) -> float:
        """With that of the contour and of rounding, which the companion shares."""
        return max(seen, self.accuracy, LEAST_ERROR)
