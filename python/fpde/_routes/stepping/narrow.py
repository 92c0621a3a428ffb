"""Peaks, dips and poles of a nonlinear term so narrow in u that a solve could miss them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._util import Array
from .breakdown import NoConvergence
from .equations import Equations

# A term is tried at so many values of u,
LEVELS = 4096
# at each of so many places.
PLACES = 3
# A peak stands out from what the values so many levels away on either side lead to expect,
REACH = 48
# by this share of the term's size.
HEIGHT = 1e-3
# A term with more peaks than this oscillates, which its modes show.
MOST_PEAKS = 12
# At a pole, a term turns from its highest to its lowest, by so many times its usual spread.
POLE_SWING = 30.0


class Window(NamedTuple):
    species: int
    lower: float
    upper: float


def windows_in(equations: Equations, u: Array, ranges: Array, span: float | None) -> list[Window]:
    scans = _scans(equations, u, ranges, span)
    return [Window(k, *limits) for k, levels, terms in scans for limits in _peaks(levels, terms)]


def crosses_pole(equations: Equations, u: Array) -> bool:
    """Whether a steady u takes values on both sides of one, as of u / (K + u)."""
    flat = u.reshape(len(u), -1)
    ranges = np.column_stack([flat.min(axis=1), flat.max(axis=1)])
    for _, _, terms in _scans(equations, u, ranges, None):
        lower, upper = np.quantile(terms, [0.1, 0.9], axis=1)
        is_sudden = np.abs(terms.argmax(axis=1) - terms.argmin(axis=1)) == 1
        if np.any(is_sudden & (np.ptp(terms, axis=1) > POLE_SWING * (upper - lower))):
            return True
    return False


def _scans(
    equations: Equations, u: Array, ranges: Array, span: float | None
) -> list[tuple[int, Array, Array]]:
    """Each species in turn passes through its range, while the others keep their values in u.

    Returns:
        For each term of each: the species, its levels, and a row of the term for each place.
    """
    random, grid = np.random.default_rng(0), equations.grid
    picks = [random.integers(count, size=PLACES) for count in grid.point_shape]
    shape = (PLACES, *[1] * (len(picks) + 1))
    places = grid.places(picks)
    places = places if span is None else [span * random.random(PLACES), *places]
    coordinates = [own.reshape(shape) for own in places]
    values = [np.broadcast_to(own[tuple(picks)], PLACES).reshape(shape) for own in grid.spread(u)]
    found = []
    for members, function in equations.functions():
        for k in members:
            levels = np.linspace(ranges[k, 0], ranges[k, 1], LEVELS)
            tried = [values[j] + 0 * levels if j != k else levels + 0 * values[j] for j in members]
            # These values may be impossible together.
            with suppress(NoConvergence), np.errstate(all="ignore"):
                for result in function.unchecked(tried, coordinates):
                    if result is not None:
                        terms = np.broadcast_to(result, tried[0].shape).reshape(PLACES, LEVELS)
                        found.append((k, levels, terms))
    return found


def _peaks(levels: Array, terms: Array) -> Iterator[tuple[float, float]]:
    """The middle half of each, where parabolas from the two sides both miss the same way."""

    def shifted(steps: int) -> Array:
        return terms[:, (3 + steps) * REACH : LEVELS - (3 - steps) * REACH]

    below, above = (
        shifted(0) - 3 * shifted(side) + 3 * shifted(2 * side) - shifted(3 * side)
        for side in (-1, 1)
    )
    heights = (np.minimum(np.abs(below), np.abs(above)) * (below * above > 0)).max(axis=0)
    is_peak = heights > max(HEIGHT * np.abs(terms).max(), heights.max() / 10)
    edges = np.flatnonzero(np.diff(is_peak, prepend=False, append=False)).reshape(-1, 2)
    for lower, upper in levels[3 * REACH + edges] if len(edges) <= MOST_PEAKS else ():
        yield lower + (upper - lower) / 4, upper - (upper - lower) / 4


def skips(windows: Sequence[Window], u: Array, axis: int) -> NDArray[np.bool_]:
    """Whether u passes over a window from each entry along an axis to the next. Species lead."""
    found = []
    for k, lower, upper in windows:
        sides = (u[k : k + 1] > upper).astype(int) - (u[k : k + 1] < lower)
        found.append(np.abs(np.diff(sides, axis=axis)) == 2)
    return np.any(found, axis=0)
