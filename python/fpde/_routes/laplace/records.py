"""The solution for a long record: convolutions that are kept, and evaluated when they are read."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg

from ..._util import Array
from ...bases import (
    RATIO,
    Basis,
    Convolution,
    ConvolvedFunctions,
    Elements,
    GradedTime,
    Mesh,
    combination_of,
)
from .inversion import Driven, Inverted, Part, Probes, Response, companion_parts, converge
from .signals import Signal
from .time_mesh import first_mesh, timing_windows
from .timing import Timing

# From so many knots on, polynomials between them would cost more.
LONG_RECORD = 16
# From so many on, even a list of elements would take long, and `GradedTime` stands for it.
VAST_RECORD = 400
# The contour reaches down to this share of the margin after a jump.
SHORTEST_SHARE = 1 / 256
# The solution is sampled between so many knots that are spread over the record,
SPREAD_KNOTS = 24
# and on layers that grow by this factor
LAYER_RATIO = 10.0
# after so many of its largest changes,
LARGEST_CHANGES = 2
# each like a polynomial of so many terms.
SAMPLED_TERMS = 2


def _equal_basis(timing: Timing) -> Basis:
    """One on which marching is as accurate: graded after every knot as after a jump."""
    if isinstance(timing.given, Elements):
        return first_mesh(timing, np.arange(len(timing.points) - 1.0)).basis
    longest = float(np.diff(timing.points).max())
    gaps, degrees = timing_windows(timing)(longest, min(timing.margin, longest / 2)).elements()
    layers = math.ceil(math.log(gaps[0], RATIO))
    return GradedTime(max(degrees) * math.ceil(len(gaps) / layers), layers)


def as_convolutions(
    timing: Timing,
    driven: Driven,
    companions: Callable[[], Sequence[Response]] | None,
    probes: Probes,
    start: Array | None,
) -> Inverted:
    """There is a function of time for each reduced vector, and last one for the start."""
    signals, span = [signal for signal, _ in driven], timing.time.end
    jumps = timing.times(timing.jumps(signals))
    margins = timing.margins(jumps)
    margin, edges = float(margins.min()), _sampled_edges(timing, signals)
    times = np.sort(np.append(edges[1:], (edges[1:] + edges[:-1]) / 2))
    latest = jumps.searchsorted(times) - 1
    times = times[times - jumps[latest] >= margins[latest]]
    retry, rows = 0, np.arange(len(times))
    while True:
        contour = timing.contour(signals, SHORTEST_SHARE * margin, margin, retry)
        convolutions = tuple(Convolution(contour.rates, s.edges, s.terms) for s in signals)
        tables = [convolution(times) for convolution in convolutions]
        found = converge(driven, contour, timing, tables, rows, probes)
        if timing.passes(found.miss):
            break
        retry += 1
    sampled = Mesh(edges[[0, -1]], edges * span, np.full(len(edges) - 1, SAMPLED_TERMS))

    def functions(parts: Sequence[Part]) -> ConvolvedFunctions:
        blocks = [part.weights[:, : len(contour.rates)].T for part in parts]
        combination = combination_of(scipy.linalg.block_diag(*blocks, np.zeros((0, 1))))
        combination[-1, -1] = 1
        return ConvolvedFunctions(0.0, span, sampled.pieces(False), combination, None, convolutions)

    coarser = companion_parts(driven, companions(), contour, span) if companions else found.parts
    fine, coarse = (
        np.eye(sum(len(part.vectors) for part in own) + 1)
        if start is None
        else np.vstack([*(part.vectors for part in own), start])
        for own in (found.parts, coarser)
    )
    return Inverted(
        _equal_basis(timing) if companions else timing.given,
        (functions(found.parts), functions(coarser)),
        (fine, coarse),
        timing.error(found.error + found.miss),
    )


def _sampled_edges(timing: Timing, signals: Sequence[Signal]) -> Array:
    """The error of a reduction is alike after every knot, so a few stand for all."""
    points = timing.points
    spread = points[np.linspace(0, len(points) - 1, SPREAD_KNOTS).astype(np.intp)]
    events = np.concatenate(
        [[0.0], *(signal.largest_changes(LARGEST_CHANGES) for signal in signals)]
    )
    steepest = max(signal.steepest(0.0) for signal in signals)
    shortest = min(timing.margin, timing.checked_tolerance / steepest if steepest else math.inf)
    lags = LAYER_RATIO ** np.arange(math.log(shortest, LAYER_RATIO), 0)
    return np.union1d(spread, np.minimum(np.add.outer(events, np.append(0, lags)), 1))
