"""Finding the exact place of a jump or a kink within a panel, by zooming in on it."""

import numpy as np
from numpy.typing import NDArray

from .._util import Array, Mask
from .axis import OFF_EDGE
from .lines import POWER_LAW, Lines, inside, on_lines

EPSILON = float(np.finfo(float).eps)
# The points of each step, whose fourth differences are taken.
ZOOM_POINTS = 33
# The search ends when the differences, or the steps, are under this many roundings.
ZOOM_NOISE = 64
# The differences fall like the spacing to the power 0 at a jump, 1 or 2 at a kink, and 4 elsewhere.
JUMP_POWER = 0.3
KINK_POWER = 2.5
# A jump along a line is a break only if it is still there this share of the box to the side.
SIDESTEP = 1e-3


def find_breaks(
    lines: Lines, lowers: Array, uppers: Array, line: NDArray[np.intp], is_straight: bool = True
) -> tuple[Array, Mask]:
    """A break inside each panel, on its given line, or NaN; and whether it is a jump.

    It counts only if it lies along the other axes, or without `is_straight` only if it does not.
    """
    through = lines.through[:, line]
    left, right = lowers.copy(), uppers.copy()
    # The fourth difference and the spacing at each of the last three steps that saw anything.
    signals, spacings = np.full((2, 3, len(lowers)), np.nan)
    active = np.arange(len(lowers))
    while len(active):
        x, signal, spot = _roughest(lines, through[:, active], left[active], right[active])
        seen = signal > 0
        active, x, spot = active[seen], x[seen], spot[seen]
        spacing = (right[active] - left[active]) / (ZOOM_POINTS - 1)
        signals[:, active] = [*signals[1:, active], signal[seen]]
        spacings[:, active] = [*spacings[1:, active], spacing]
        rows = np.arange(len(active))
        left[active] = np.maximum(x[rows, spot] - spacing / 2, lowers[active])
        right[active] = np.minimum(x[rows, spot + 4] + spacing / 2, uppers[active])
        at_edge = (left[active] == lowers[active]) | (right[active] == uppers[active])
        floats = spacing / np.spacing(np.maximum(-left[active], right[active]))
        deep = spacing < POWER_LAW * (uppers - lowers)[active]
        fine = (floats < ZOOM_NOISE) | (spacing < EPSILON * (uppers - lowers)[active])
        active = active[~(fine | (at_edge & deep))]
    with np.errstate(invalid="ignore"):
        powers = np.log(signals[0] / signals[2]) / np.log(spacings[0] / spacings[2])
        found = (powers < KINK_POWER) & (left > lowers) & (right < uppers)
    if len(through) > 1 and found.any():
        found[found] = is_straight == _is_straight(
            lines, through[:, found], left[found], right[found], spacings[0, found]
        )
    return np.where(found, roundest(left, right), np.nan), powers < JUMP_POWER


def _roughest(
    lines: Lines, through: Array, left: Array, right: Array
) -> tuple[Array, Array, NDArray[np.intp]]:
    """Even points; their largest fourth difference, or 0 for rounding; and where it starts."""
    x = inside(left, right, np.linspace(OFF_EDGE, 1 - OFF_EDGE, ZOOM_POINTS))
    values = on_lines(lines.sampler, through, lines.along, x)
    differences = np.abs(np.diff(values, 4, axis=1))
    slopes = np.median(np.abs(np.diff(values, axis=1)), axis=1) * ZOOM_POINTS / (right - left)
    noise = EPSILON * (
        np.maximum(np.abs(values).max(axis=1), lines.peak) + slopes * np.maximum(-left, right)
    )
    signal = differences.max(axis=1)
    return x, signal * (signal > ZOOM_NOISE * noise), differences.argmax(axis=1)


def _is_straight(lines: Lines, through: Array, left: Array, right: Array, spacing: Array) -> Mask:
    """Whether each break is in the same place on a line beside its own."""
    toward = lines.through.mean(axis=1, keepdims=True)
    beside = through + SIDESTEP * (toward - through)
    brackets = left - spacing, right + spacing
    own, other = (_roughest(lines, line, *brackets)[1] for line in (through, beside))
    return other > own / 2


def roundest(left: Array, right: Array) -> Array:
    """The number with the fewest digits in each bracket, since users' breaks are often round."""
    middles = ((left + right) / 2).tolist()
    rounded = np.array([float(f"{middle:.10g}") for middle in middles])
    rounded[(left <= 0) & (right >= 0)] = 0
    return np.where((left <= rounded) & (rounded <= right), rounded, middles)
