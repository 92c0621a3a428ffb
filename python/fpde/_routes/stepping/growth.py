"""Where sources make a small u grow, its errors grow too, and must be small beside u itself."""

import math

import numpy as np

from ..._discrete import Species
from ..._model import Time
from ..._util import Array
from .grid import Grid

# Growth by fewer e-folds than this in the time that is left is left to the check.
FEW_FOLDS = 3.0
# A front's tail falls like exp(-sqrt(rate / D) x). What falls so many times faster never matters.
STEEPER = 1.5
# From one node to the next, no envelope falls by more e-folds than this.
STEEPEST = 20.0


def folds(time: Time, rates: Array, now: float) -> Array | None:
    """At each node, the e-folds by which a disturbance would grow until the end, if many."""
    time_left = time.end - now
    if rates.max() < (FEW_FOLDS / time_left) ** time.order:
        return None
    return rates ** (1 / time.order) * time_left


def envelope(species: Species, grid: Grid, sizes: Array, rate: float) -> Array:
    """The least bound on `sizes` that falls no faster than matters ahead of a front."""
    logarithms = np.log(np.maximum(sizes, 1e-300))
    for axis, line in enumerate(grid.lines, -len(grid.lines)):
        spreading = [term for term in species.scales.terms[axis][1:] if term.magnitude(1.0) > 0]
        steepness = min(
            ((rate / term.magnitude(1.0)) ** (1 / term.order) for term in spreading),
            default=math.inf,
        )
        places = np.zeros(line.size)
        places[line.nodes[::-1]] = line.points[::-1]
        falls = np.minimum(STEEPER * steepness * np.maximum(np.diff(places), 1e-300), STEEPEST)
        depth = Grid.along(axis, np.append(0.0, np.cumsum(falls)))
        from_below = np.maximum.accumulate(logarithms + depth, axis) - depth
        from_above = np.flip(np.maximum.accumulate(np.flip(logarithms - depth, axis), axis), axis)
        logarithms = np.maximum(from_below, from_above + depth)
    return np.exp(logarithms)
