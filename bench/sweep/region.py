"""The region in which ``tol`` holds, worked out from the promise and not by fpde's code.

Where coefficients vary, the margins are the widest that any of their values would give.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from .case import Case, Span

TIME_SHARE, SPACE_SHARE = 1 / 100, 1 / 200
LEAST_MARGIN = 1e-12  # of an axis

_INSIDE = 1.001  # the nearest points, in margins: so that rounding cannot put them outside
# By the number of space dimensions: the most times, and the most points on an axis.
_MOST_POINTS = {1: (300, 400), 2: (40, 80), 3: (14, 28), 4: (8, 14), 5: (6, 10)}
_EVEN_POINTS, _POINTS_A_DECADE = 120, 10


def _sizes(case: Case, span: Span, greatest: bool) -> list[tuple[float, float]]:
    """(order, |left| + |right|) for each term of an axis, over the capacity."""
    tide = 1 + (case.tide[0] if greatest else -case.tide[0])
    factor = tide / span.extremes("capacity")[not greatest]
    terms = {"dispersion": span.dispersion, "advection": span.advection}
    return [
        (order, (abs(left) + abs(right)) * span.extremes(name)[greatest] * factor)
        for name, (order, left, right) in terms.items()
        if left or right
    ]


def time_margin(case: Case) -> float:
    """A share of the shortest of the span and the times for each term to cross its axis."""
    assert case.end is not None
    rate = max(c / span.length**b for span in case.spans for b, c in _sizes(case, span, False))
    return max(TIME_SHARE * min(case.end, case.time_of(rate)), LEAST_MARGIN * case.end)


def space_margin(case: Case, span: Span) -> float:
    """A share of the shorter of the axis and the distance that a term covers in the span."""
    distance = span.length
    if case.end is not None:
        rate = case.symbol(1 / case.end)
        logs = [math.log(c / rate) / b for b, c in _sizes(case, span, True)]
        distance = math.exp(min(max(logs), math.log(distance)))
    return max(SPACE_SHARE * distance, LEAST_MARGIN * span.length)


def grid(case: Case, most: tuple[int, int] | None = None) -> list[np.ndarray]:
    """Points that fill the region, crowding toward its edges, and the free ends themselves."""
    times, places = most or _MOST_POINTS[len(case.spans)]
    space = [_places(case, axis, places) for axis in range(len(case.spans))]
    return space if case.end is None else [_times(case, case.end, times), *space]


def _times(case: Case, end: float, most: int) -> np.ndarray:
    margin = _INSIDE * time_margin(case)
    starts = np.array([0.0, *case.jumps])
    kinks = np.setdiff1d(case.delays, starts)  # they leave no margin
    # Stop just short of a jump, so that it is plain which side is meant.
    edges = [starts + margin, starts[1:] - 1e-6 * np.diff(starts), [end]]
    others = [np.linspace(0, end, _EVEN_POINTS // 2), kinks, kinks + margin / 10]
    others += [start + _crowded(margin, end) for start in starts]

    def inside(pieces: list) -> np.ndarray:
        t = np.concatenate(pieces)
        return t[(t <= end) & (t >= starts[np.searchsorted(starts, t, "right") - 1] + margin)]

    return _thinned(inside(edges), inside(others), most)


def _places(case: Case, axis: int, most: int) -> np.ndarray:
    span, masses = case.spans[axis], case.masses(axis)
    margin = _INSIDE * space_margin(case, span)
    marks = np.unique([span.lower, span.upper, *span.breaks, *masses])
    others = [np.linspace(a, b, _EVEN_POINTS) for a, b in span.busy]
    for a, b in itertools.pairwise(marks):
        offsets = _crowded(margin, (b - a) / 2)
        others += [a + offsets, b - offsets]

    def inside(pieces: list) -> np.ndarray:
        x = np.concatenate(pieces)
        clear = ((x[:, None] >= marks + margin) | (x[:, None] <= marks - margin)).all(axis=1)
        return x[clear & (x > span.lower) & (x < span.upper)]

    free_ends = [
        x
        for x, kind in zip((span.lower, span.upper), span.ends, strict=True)
        if kind != "Dirichlet" and x not in masses
    ]
    edges = np.append(inside([marks - margin, marks + margin]), free_ends)
    return _thinned(edges, inside(others), most)


def _crowded(first: float, last: float) -> np.ndarray:
    decades = max(math.log10(last / first), 0)
    return np.geomspace(first, last, 2 + int(_POINTS_A_DECADE * min(decades, 7)))[1:]


def _thinned(edges: np.ndarray, others: np.ndarray, most: int) -> np.ndarray:
    """At most so many points, of which the edges take what they need up to two thirds."""

    def spread(points: np.ndarray, count: int, inset: float) -> np.ndarray:
        shares = np.linspace(inset / count, 1 - inset / count, count)
        return np.quantile(points, shares, method="nearest") if len(points) > count else points

    kept = spread(edges, 2 * most // 3, 0)
    return np.union1d(kept, spread(others, most - len(kept), 0.5))
