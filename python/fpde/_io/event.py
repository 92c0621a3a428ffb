"""The times that a plot or an export shows by default: those in which u visibly changes."""

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from .._discrete import Expansion, Solved, within
from .._model import TIME_MARGIN
from .._util import Array

# A change is visible if it is this share of the largest.
VISIBLE = 5e-3
# The whole span is shown unless the event takes less than this share of it.
SHOWN_WHOLE = 0.1
# If its bulk takes less than this share, a slow tail is cut off
BRIEF = 1e-3
# at this multiple of the bulk's duration.
TAIL_LENGTH = 10.0
# The event is sought at this many places,
PLACES = 100
# and at no more times than this.
MOST_TIMES = 4000
# A place counts if u changes there by this many tolerances.
LEAST_CHANGE = 5.0
# A curve begins earlier if it has already moved by this share of its range,
MISSED_SHARE = 0.2
# at most so often,
MOST_STEPS_BACK = 5
# and each time by this factor.
STEP_BACK = 100.0
ROUND_NUMBERS = (1, 1.2, 1.6, 2, 2.4, 3, 4, 5, 6, 8, 10)


def earliest_time(solved: Solved, given: Sequence[Array | None]) -> float:
    """Where the measured region begins; or earlier, if a curve at given places needs that."""
    u, promise = solved.expansion, solved.promise
    earliest = TIME_MARGIN * u.functions[0].upper
    if u.steady or promise is None:
        return earliest
    earliest = min(earliest, float(promise.region[0][0, 0]) or math.inf)
    if not is_curve_in_time(u, given):
        return earliest
    place: Sequence[Any] = given[1:]
    start = u.grid([0.0], *place)
    tried, noise = earliest, _noise(solved)
    at_point = all(np.isin(*pair).any() for pair in zip(place, promise.singular[1:], strict=True))
    for _ in range(MOST_STEPS_BACK if np.isfinite(start).all() else 0):
        times = _times(solved, tried)
        values = u.grid(times, *place)
        if not np.isfinite(values).all():
            break
        moved, spread = np.abs(values - start), np.ptp(values, axis=0)
        if at_point and place and moved[0].max() > max(moved[1:].max(), noise):
            break  # on the very place of a release, u has no bound toward that instant
        is_missed = (moved > MISSED_SHARE * spread) & (spread > noise)
        if is_missed[times < earliest].any():
            earliest = tried
        if is_missed[0].any():
            earliest = tried / STEP_BACK
        elif (spread > noise).any():
            # A whole pulse may have passed before, of which even unchecked values show a trace.
            before = _unchecked(u).grid(tried * np.geomspace(STEP_BACK**-2, 1, 30), *place)
            if not (np.abs(before - start) > np.maximum(MISSED_SHARE * spread, noise)).any():
                break
        tried /= STEP_BACK
    return earliest


def is_curve_in_time(u: Expansion, given: Sequence[Array | None]) -> bool:
    return not u.steady and given[0] is None and all(x is not None for x in given[1:])


def event_times(
    solved: Solved, given: Sequence[Array | None], earliest: float
) -> tuple[float, float]:
    """Round times before which u is as it began, and after which as it ends, at every place."""
    u, end = solved.expansion, solved.expansion.functions[0].upper
    if solved.promise is None or given[0] is not None:
        return 0.0, end
    times = _times(solved, earliest)
    if is_curve_in_time(u, given):
        place: Sequence[Any] = given[1:]
        values = u.grid(times, *place).reshape(len(times), -1)
    else:
        random = np.random.default_rng(0)
        lists = [regular_points(solved, j) if x is None else x for j, x in enumerate(given)]
        places = [random.choice(np.ravel(x), PLACES) for x in lists[1:]]
        values = _unchecked(u).at([times[:, None], *places])
    values = values[:, np.isfinite(values).all(axis=0)]
    values = values[:, np.ptp(values, axis=0) > _noise(solved)]
    if not values.size:
        return 0.0, end
    first, last = _event(times, values, _noise(solved) / LEAST_CHANGE)
    if last - first >= SHOWN_WHOLE * end:
        return 0.0, end
    if last - first >= SHOWN_WHOLE * last:
        return 0.0, min(_rounded_up(last), end)
    step = 10.0 ** math.floor(math.log10(last - first))
    lower = math.floor(first / step) * step
    return lower, min(lower + _rounded_up(last - lower), end)


def regular_points(solved: Solved, axis: int) -> Array:
    """A few in each piece, clear of the margins, where u may have a spike."""
    functions, promise = solved.expansion.functions[axis], solved.promise
    lower, upper = functions.pieces[:, :2].T
    x = np.unique(
        functions.origin + lower[:, None] + np.outer(upper - lower, np.linspace(0.05, 0.95, 6))
    )
    if promise is None:
        return x
    rows = promise.region[axis]
    clear = x[within(rows, x)]
    return clear if len(clear) > len(rows) else x


def _event(times: Array, values: Array, error: float) -> tuple[float, float]:
    """When the columns of `values` begin to change, and when they have ceased."""

    def after(is_true: Array) -> float:
        return times[np.flatnonzero(is_true.any(axis=1))[-1] + 1]

    to_come = np.abs(values - values[-1])
    visible = np.maximum(VISIBLE * np.ptp(values, axis=0), error)
    first = times[(np.abs(values - values[0]) > visible).any(axis=1).argmax() - 1]
    last = after(to_come > visible)
    most_to_come = np.maximum.accumulate(to_come[::-1])[::-1]
    will_rise = most_to_come - to_come > visible
    bulk = after(will_rise | (to_come > most_to_come[0] / 2)) - first
    return first, min(last, first + TAIL_LENGTH * bulk) if bulk < BRIEF * times[-1] else last


def _times(solved: Solved, earliest: float) -> Array:
    regular = regular_points(solved, 0)
    regular = regular[regular > earliest][:: 1 + len(regular) // MOST_TIMES]
    end = solved.expansion.functions[0].upper
    early = np.geomspace(earliest, regular[0] if len(regular) else end, 40, endpoint=False)
    breaks = solved.promise.singular[0] if solved.promise else regular
    jumps = breaks[breaks > earliest][:: 1 + len(breaks) // MOST_TIMES]
    return np.unique(np.concatenate([early, regular, jumps, [end]]))


def _unchecked(u: Expansion) -> Expansion:
    return Expansion(**{field.name: getattr(u, field.name) for field in fields(Expansion)})


def _noise(solved: Solved) -> float:
    assert solved.promise is not None
    return LEAST_CHANGE * solved.promise.tolerance * solved.promise.peak


def _rounded_up(x: float) -> float:
    unit = 10.0 ** math.floor(math.log10(x))
    return next(n * unit for n in ROUND_NUMBERS if n * unit >= x)
