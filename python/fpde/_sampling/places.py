"""What a function does at the places that tracing names: jump, turn, change quickly, or nothing."""

import numpy as np

from .._util import Array
from .axis import OFF_ROUND, SampledAxis
from .breaks import EPSILON, JUMP_POWER, KINK_POWER, ZOOM_NOISE, roundest
from .lines import Lines, affordable
from .panels import Panels
from .tracing import ACCURACY

# Stencils shrink by this ratio, for as many steps as the budget of samples allows.
STEP_RATIO = 4.0
FEWEST_STEPS = 3
MOST_STEPS = 24
MOST_SAMPLES = 1 << 20
# A feature is narrow if it needs steps under this share of the room beside it.
NARROW = 1 / 100
# A stencil's points lie on each side of the place, at these multiples of the step.
STENCIL = np.arange(5.0)
SIDES = np.array([-1.0, 1])[:, None, None]
FOURTH_DIFFERENCE = np.array([1.0, -4, 6, -4, 1])


def with_places(lines: Lines, panels: Panels, places: Array, target: float, most: int) -> Panels:
    """With up to `most` jumps and kinks among these places, and edges graded toward narrow peaks.

    A fourth difference falls like the step to the power 4 once the function is resolved. Arrays
    here have some of the dimensions (line, side, place, step, point of the stencil).
    """
    if not len(places):
        return panels
    places, slack, room = _with_room(lines.axis, places)
    if not len(places):
        return panels
    lines.add_places(places)
    steps = _steps(
        room, affordable(lines.sampler, MOST_SAMPLES, 2) // (len(places) * lines.through.shape[1])
    )
    is_usable = (steps > slack) & (steps * STENCIL[-1] <= room)
    offsets = slack[..., None] + (steps * is_usable)[..., None] * STENCIL
    x = places[:, None, None] + SIDES[..., None] * offsets
    try:
        values = lines.values(x.ravel()).reshape(-1, *x.shape)
    except (
        ValueError,
        ArithmeticError,
    ):  # it has no value so near, where no solve goes
        return panels

    size = np.maximum(np.abs(values).max(axis=(0, 1, 3, 4)), lines.peak)[:, None]
    lines.peak = lines.peak or float(size.max())
    slopes = np.abs(values[..., 2] - values[..., 1]).max(axis=(0, 1)) / steps
    noise = ZOOM_NOISE * (EPSILON * size + slopes * slack)
    least = np.maximum(noise, target * (size + lines.weights.least))

    straddling = np.concatenate([values[:, 0, ..., 1:2], values[:, 1, ..., :-1]], axis=-1)
    across = np.abs(straddling @ FOURTH_DIFFERENCE).max(axis=0) * is_usable.all(axis=0)
    powers = _last_power(across, across > noise)
    is_break = (powers < KINK_POWER) & (across > least).any(axis=1)
    is_break &= is_break.sum() <= most
    places[is_break] = roundest(*(places + SIDES[..., 0] * slack[:, 0])[:, is_break])

    beside = np.abs(values @ FOURTH_DIFFERENCE).max(axis=0) * is_usable
    is_sharp = beside[..., 1:] > np.maximum(least[:, 1:], beside[..., :-1] / STEP_RATIO**2)
    is_sharp &= is_usable[..., :-1] & (steps[:, 1:] < NARROW * room)
    is_graded = (
        np.logical_or.accumulate(is_sharp[..., ::-1], axis=-1)[..., ::-1] & is_usable[..., 1:]
    )
    is_graded &= is_graded.sum() <= most
    graded = (places[:, None] + SIDES * STENCIL[-1] * steps[:, 1:])[is_graded]
    cuts = places[is_break | is_graded.any(axis=(0, 2))]
    return Panels(
        np.unique(np.concatenate([panels.edges, cuts, graded])),
        np.union1d(panels.jumps, places[is_break & (powers < JUMP_POWER)]),
        np.union1d(panels.kinks, places[is_break & (powers >= JUMP_POWER)]),
    )


def _with_room(axis: SampledAxis, places: Array) -> tuple[Array, Array, Array]:
    """The places clear of the axis's own edges, how well each is known, and the room beside it."""
    edges = np.union1d(axis.singular, axis.graded_points)
    places = places[(places > edges[0]) & (places < edges[-1])]
    above = np.searchsorted(edges, places)
    before = np.maximum(edges[above - 1], np.append(-np.inf, places[:-1]))
    after = np.minimum(edges[above], np.append(places[1:], np.inf))
    room = OFF_ROUND * np.array([places - before, after - places])
    slack = 4 * ACCURACY * (np.abs(places) + np.minimum(room.min(axis=0), axis.length))
    is_clear = room.min(axis=0) > STEP_RATIO**FEWEST_STEPS * slack
    return places[is_clear], slack[is_clear, None], room[:, is_clear, None]


def _steps(room: Array, samples: int) -> Array:
    """For each place, falling steps: the first fits its wider side, and half fit its narrower."""
    count = min(max(samples // (2 * len(STENCIL)), FEWEST_STEPS), MOST_STEPS)
    spare = count - max(count // 2, FEWEST_STEPS)
    widest = np.minimum(room.max(axis=0), room.min(axis=0) * STEP_RATIO**spare)
    return widest / STENCIL[-1] / STEP_RATIO ** np.arange(count)


def _last_power(differences: Array, is_seen: Array) -> Array:
    """The power of the step with which each row falls, over its last steps that are not noise."""
    rows, last = np.arange(len(is_seen)), is_seen.shape[1] - 1 - is_seen[:, ::-1].argmax(axis=1)
    with np.errstate(all="ignore"):
        fall = differences[rows, np.maximum(last - 2, 0)] / differences[rows, last]
        powers = np.log(fall) / np.log(STEP_RATIO**2)
    return np.where(is_seen[rows, np.maximum(last - 2, 0)] & (last >= 2), powers, np.inf)
