"""What a record shows before any fit: a second event, or a probe that is out of the water."""

from collections.abc import Callable
from shlex import quote

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._util import Array
from ._models import Experiment
from ._record import Record

# Spells a time since the injection as the value of an option.
Spelling = Callable[[float], str]

# Readings are smoothed by a running median of this many, so that a stray one is no event.
_WINDOW = 5
_FEWEST_READINGS = 15
# An event stands this many times above the noise.
_ABOVE_NOISE = 15.0
# Between two events, the readings fall by this share of the smaller one's height,
_VALLEY = 0.7
# which is at least this share of the larger.
_LEAST_EVENT = 0.02
# A probe leaves the water within this many readings, and faster by this factor than anything in
# the last few before.
_ABRUPT_READINGS = 2
_ABRUPT_FACTOR = 5.0


def windows(values: Array, size: int) -> Array:
    return sliding_window_view(np.pad(values, size // 2, mode="reflect"), size)


def check_one_event(record: Record, experiment: Experiment, when: Spelling) -> None:
    times, values = record.times, record.values
    if len(times) < _FEWEST_READINGS:
        return
    smooth = np.median(windows(values, _WINDOW), axis=1)
    steps = np.abs(np.diff(values))
    # Rounded readings, and those below detection, often repeat.
    noise = float(max(np.median(steps), np.quantile(steps[steps > 0], 0.25)))
    if (last := _last_in_water(smooth, noise)) is not None:
        raise ValueError(
            f"after {when(times[last])} the readings drop at once far below all earlier ones, as "
            f"when a probe leaves the water: give --until {quote(when(times[last - 1]))}"
        )
    is_pulse = experiment.injection == "pulse"
    if is_pulse and (last := _last_in_water(smooth[::-1], noise)) is not None:
        raise ValueError(
            f"before {when(times[-1 - last])} the readings lie far below all later ones, as when "
            f"a probe is not yet in the water: give --from {quote(when(times[-last]))}"
        )
    if experiment.inlet is None and (found := _second_event(smooth, noise)):
        end, peak = (times[k] for k in found)
        raise ValueError(
            f"the readings fall back and then rise again, to a peak at {when(peak)}, as after a "
            f"second injection or a calibration: give --until {quote(when(end))} to fit the first"
            " event"
        )


def _last_in_water(smooth: Array, noise: float) -> int | None:
    """The reading before a sudden drop below the level that a whole curve has stood on."""
    drops = smooth[:-_ABRUPT_READINGS] - smooth[_ABRUPT_READINGS:]
    k = int(drops.argmax())
    before, drop = smooth[: k + 1], drops[k]
    if k < _WINDOW or drop <= _ABOVE_NOISE * noise or np.ptp(before) <= _ABOVE_NOISE / 2 * noise:
        return None
    is_abrupt = drop > _ABRUPT_FACTOR * np.abs(np.diff(before[-_WINDOW:])).max()
    is_far_below = smooth[k + _ABRUPT_READINGS] < before.min() - drop / 2
    has_risen = before.max() - before[0] > np.ptp(before) / 2
    return k if is_abrupt and is_far_below and has_risen else None


def _second_event(smooth: Array, noise: float) -> tuple[int, int] | None:
    """A reading before the rise that ends the deepest valley, and the peak after it."""
    rims = np.minimum(np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1])
    bottom = int(np.argmax(rims - smooth))
    depth, height = rims[bottom] - smooth[bottom], rims[bottom] - smooth.min()
    # Noise that wanders shows in the spread of the low readings, more than in their steps.
    noise = max(noise, np.ptp(np.quantile(smooth, [0.1, 0.35])))
    if depth <= max(_ABOVE_NOISE * noise, _VALLEY * height, _LEAST_EVENT * np.ptp(smooth)):
        return None
    peak = bottom + int(smooth[bottom:].argmax())
    low = smooth < smooth[bottom] + max(_ABOVE_NOISE / 3 * noise, _LEAST_EVENT * depth)
    rise = bottom + int(np.argmax(smooth[bottom:] > smooth[bottom] + depth / 2))
    quiet = np.flatnonzero(low[:rise])
    quiet = quiet[quiet > smooth[:bottom].argmax()]
    return int(quiet[len(quiet) * 4 // 5]), peak
