"""The elements of time on which the inverted solution becomes polynomials."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._discrete import Species
from ..._util import Array
from ...bases import NARROWEST, RATIO, Convolution, Elements, Mesh, gauss, legendre
from ..base import Declined
from .contour import OPENINGS, Complex, Contour
from .signals import Signal
from .timing import SETTLED, Timing, wedge_of

# Windows are so narrow that their terms fall by at least e to this power.
LEAST_DECAY = 0.9
# Those of a window whose ends are in the ratio RATIO fall by this, once u has settled.
LATE_DECAY = 1.1
# Margins are rounded down to so many steps in that ratio, so that problems share their tables.
STEPS_A_WINDOW = 3
# After a kink, the first element has no more than this degree.
KINK_DEGREE = 9
# Each further layer there divides the error by about this.
LAYER_GAIN = 8.0
# The terms there fall like a power, and those left out add up to about so many times the last.
POWER_TAIL = 4.0
# The lowest degree of an element.
LOWEST_DEGREE = 2
# The companion solution lacks so many of each element's top terms.
DROPPED = 2
# The element that starts at a jump is sampled no earlier than this share of it.
EARLIEST = 0.3
# The most entries in a table of states.
MOST_ENTRIES = 1 << 20


class TooManyElements(Declined):
    pass


@dataclass(frozen=True, eq=False)
class TimeMesh:
    """`points` are the times of the basis's whole marks, in units of the span.

    The solution is resolved at all times but the `margins` after the marks `jumps`.
    """

    basis: Elements
    points: Array
    jumps: Array
    margins: Array

    @cached_property
    def edges(self) -> Array:
        return _times(self.points, self.basis.edges)

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        return np.array(self.basis.degrees) + 1

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        """Each element's first row."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def below_top(self) -> NDArray[np.intp]:
        """For each row, how many of its element's follow it."""
        return np.repeat(self.starts + self.counts - 1, self.counts) - np.arange(self.counts.sum())

    @cached_property
    def innermost(self) -> NDArray[np.intp]:
        """The elements that start at a jump."""
        return np.searchsorted(self.basis.edges, self.jumps)

    @cached_property
    def is_measured(self) -> NDArray[np.bool_]:
        latest = np.searchsorted(self.innermost, np.arange(len(self.counts)), "right") - 1
        lags = self.edges[1:] - self.edges[self.innermost[latest]]
        return lags > self.margins[latest] * (1 + 1e-9)

    @cached_property
    def measured_rows(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.repeat(self.is_measured, self.counts))

    @cached_property
    def dropped_rows(self) -> NDArray[np.intp]:
        """Those that the companion solution lacks. An element of low degree loses one."""
        drops = np.where(self.counts > 2 * DROPPED, DROPPED, 1)
        return np.flatnonzero(self.below_top < np.repeat(drops, self.counts))

    @cached_property
    def shortest(self) -> float:
        """The least time after a jump at which the solution is sampled."""
        return EARLIEST * float(np.diff(self.edges)[self.innermost].min())

    @cached_property
    def _is_singular(self) -> NDArray[np.bool_]:
        """Whether each element starts at a jump or a kink."""
        return np.isin(self.basis.edges[:-1], self.basis.singular_marks())

    @cached_property
    def _tail_factors(self) -> Array:
        """What each row's term says of the error."""
        factors = np.where(self._is_singular, POWER_TAIL, 1.0)
        return np.repeat(factors, self.counts) * (self.below_top < DROPPED)

    def in_real_time(self, anchors: Array) -> Mesh:
        return Mesh(anchors, _times(anchors, self.basis.edges), self.counts)

    def table(self, signal: Signal, contour: Contour) -> Complex:
        """The Legendre coefficients of the signal's states, with a column for each rate."""
        if signal.is_first_step and len(self.points) == 2:
            return _first_step_table(self, contour)
        return _table(self, signal, contour)

    def split(self, sizes: Array, allowed: float) -> "TimeMesh | None":
        """With the elements split whose dropped terms pass `allowed`; None if there are none.

        `sizes` are those of the terms in the `measured_rows`.
        """
        excess = np.zeros(len(self.below_top))
        excess[self.measured_rows] = sizes / allowed
        excess = np.maximum.reduceat(excess * self._tail_factors, self.starts)
        if excess.max() <= 1:
            return None
        edges, is_singular, parts = self.basis.edges, self._is_singular, {}
        for e in np.flatnonzero(excess > 1).tolist():
            width = edges[e + 1] - edges[e]
            layers = math.ceil(math.log(excess[e], LAYER_GAIN))
            shares = RATIO ** np.arange(layers, 0, -1) if is_singular[e] else np.array([0.5])
            if width * shares[0] < NARROWEST * edges[e + 1]:
                raise Declined("it varies faster than rounding can resolve")
            parts[e] = (
                (edges[e] + width * shares).tolist(),
                [self.basis.degrees[e]] * (len(shares) + 1),
            )
        return self._with(self.basis.replaced(self.counts - 1, parts))

    def trimmed(self, sizes: Array, allowed: float) -> tuple["TimeMesh", NDArray[np.bool_]]:
        """Without the terms that are spare, even for the companion; and which rows are left."""
        degrees = np.repeat(self.counts - 1, self.counts) - self.below_top
        needed = degrees.copy()
        is_smooth = ~np.repeat(self._is_singular, self.counts)[self.measured_rows]
        needed[self.measured_rows[is_smooth & (sizes <= allowed)]] = 0
        highest = np.maximum(np.maximum.reduceat(needed, self.starts) + DROPPED, 2 * DROPPED)
        highest = np.minimum(highest, self.counts - 1)
        is_kept = degrees <= np.repeat(highest, self.counts)
        return self._with(self.basis.remeshed(self.basis.edges, highest)), is_kept

    def _with(self, basis: Elements) -> "TimeMesh":
        return TimeMesh(basis, self.points, self.jumps, self.margins)


def _times(points: Array, marks: Array | tuple[float, ...]) -> Array:
    return np.interp(marks, np.arange(len(points)), points)


def _table(mesh: TimeMesh, signal: Signal, contour: Contour) -> Complex:
    count, widths = int(mesh.counts.max()), np.diff(mesh.edges)
    if count * len(widths) * len(contour.rates) > MOST_ENTRIES:
        raise TooManyElements("it needs too many elements of time")
    z, weights = gauss(count)
    shares = np.tile((1 + z) / 2, (len(widths), 1))
    shares[mesh.innermost] = np.maximum(shares[0], EARLIEST)
    times = (mesh.edges[:-1, None] + widths[:, None] * shares).ravel()
    states = Convolution(contour.rates, signal.edges, signal.terms)(times)
    projection = (legendre(count, z) * weights[:, None] * np.sqrt(np.arange(count) + 0.5)).T
    coefficients = projection @ states.view(float).reshape(len(widths), count, -1)
    return coefficients[np.arange(count) < mesh.counts[:, None]].view(complex)


@lru_cache(maxsize=32)
def _first_step_table(mesh: TimeMesh, contour: Contour) -> Complex:
    return _table(mesh, Signal.step(), contour)


def first_mesh(timing: Timing, jumps: Array) -> TimeMesh:
    """Windows that shrink toward each of the marks `jumps`, and one element after each kink.

    The solution is analytic within the opening of the real axis, seen from the last jump. That says
    how fast each element's terms fall.
    """
    given, points, margin = timing.given, timing.points, timing.margin
    assert isinstance(given, Elements)
    windows = timing_windows(timing)
    if len(points) == 2 and not timing.has_found_marks:
        return _plain_mesh(windows(1.0, margin))
    marks = given.singular_marks()
    times, is_jump = _times(points, marks), np.isin(marks, jumps)
    margins = timing.margins(times[is_jump])
    unused = iter(margins.tolist())
    edges, degrees = [0.0], []
    after_kink: tuple[list[float], list[int]] = [], [min(windows(1.0, margin).degree, KINK_DEGREE)]
    for (lower, upper), length, jumped in zip(
        pairwise(marks), np.diff(times), is_jump, strict=False
    ):
        shares, own = windows(length, next(unused)).elements() if jumped else after_kink
        shares = [share for share in shares if share * (upper - lower) > NARROWEST * upper]
        edges += [*(lower + (upper - lower) * share for share in shares), upper]
        degrees += own[-len(shares) - 1 :]
    return TimeMesh(given.remeshed(edges, np.array(degrees)), points, jumps, margins)


class _Windows(NamedTuple):
    """From 1 down, `late` windows in the ratio RATIO; then `moving` ones that share the way to the
    margin, which is so many `steps` down; then `layers` that fall in degree.
    """

    late: int
    moving: int
    steps: int
    layers: int
    degree: int

    def elements(self) -> tuple[list[float], list[int]]:
        """The inner edges on (0, 1), and the degrees."""
        depth = self.steps / STEPS_A_WINDOW
        powers: list[float] = [*range(1, self.late + 1)]
        powers += [
            self.late + (depth - self.late) * (k + 1) / self.moving for k in range(self.moving)
        ]
        degrees = [self.degree] * len(powers)
        powers += [depth + k for k in range(1, self.layers + 1)]
        fall = (self.degree - LOWEST_DEGREE) / (self.layers + 1)
        degrees += [round(self.degree - fall * k) for k in range(1, self.layers + 2)]
        return [RATIO**power for power in powers[::-1]], degrees[::-1]


def timing_windows(timing: Timing) -> Callable[[float, float], _Windows]:
    return partial(_windows, timing.opening, timing.duration, timing.tolerance)


def graded_time(
    species: Sequence[Species], margin: float, tolerance: float
) -> Callable[[float], tuple[list[float], list[int]]] | None:
    """What gives the inner edges and the degrees for some time after a jump, if a wedge tells."""
    if (wedge := wedge_of(species)) is None:
        return None
    windows = partial(_windows, OPENINGS[wedge.opening], species[0].scales.duration, tolerance)

    def graded(length: float) -> tuple[list[float], list[int]]:
        shares, degrees = windows(length, min(margin, length / 2)).elements()
        return [share * length for share in shares], degrees

    return graded


def _windows(
    opening: float, duration: float, tolerance: float, length: float, margin: float
) -> _Windows:
    steps = max(math.ceil(STEPS_A_WINDOW * math.log(margin / length, RATIO)), 1)
    depth, tolerance = steps / STEPS_A_WINDOW, min(tolerance, RATIO**2)
    late = max(min(int(math.log(SETTLED * duration / length, RATIO)), int(depth) - 1), 0)
    # Terms fall like the largest Bernstein ellipse round a window that lies in the sector.
    widest = 2 * math.asinh(math.sin(opening) / math.sinh(LEAST_DECAY))
    count = math.ceil((late - depth) * math.log(RATIO) / widest)
    decay = math.asinh(math.sin(opening) / math.sinh((late - depth) * math.log(RATIO) / count / 2))
    degree = math.ceil(-math.log(tolerance) / min(decay, LATE_DECAY if late else math.inf)) + 1
    layers = math.ceil(math.log(tolerance, RATIO) / 2)
    return _Windows(late, count, steps, layers, max(degree, 2 * DROPPED))


@lru_cache(maxsize=128)
def _plain_mesh(windows: _Windows) -> TimeMesh:
    shares, degrees = windows.elements()
    margin = RATIO ** (windows.steps / STEPS_A_WINDOW)
    return TimeMesh(
        Elements([0.0, *shares, 1.0], degrees),
        np.array([0.0, 1.0]),
        np.zeros(1),
        np.array([margin]),
    )
