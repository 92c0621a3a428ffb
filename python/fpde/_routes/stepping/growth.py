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
        sizes_and_orders = [(t.magnitude(1.0), t.order) for t in species.scales.terms[axis][1:]]
        steepness = min(
            ((rate / size) ** (1 / order) for size, order in sizes_and_orders if size > 0),
            default=math.inf,
        )
        depth = np.minimum(STEEPER * steepness * line.gaps, STEEPEST).cumsum()
        along = logarithms.swapaxes(axis, -1)
        from_below = np.maximum.accumulate(along + depth, -1) - depth
        from_above = np.maximum.accumulate((along - depth)[..., ::-1], -1)[..., ::-1] + depth
        logarithms = np.maximum(from_below, from_above).swapaxes(axis, -1)
    return np.exp(logarithms)
