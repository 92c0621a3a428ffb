"""Fits of the classical equation's closed forms, which need no start.

They give a curve's arrival and width, and show what kind of injection made it, and when.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import erfc, erfcx

from .._model import Series
from .._util import Array
from ._models import Experiment, Values
from ._record import Record
from ._response import convolution
from ._transforms import Front

_WIDTHS = np.geomspace(0.002, 3.0, 12)
# Longer records are averaged in this many groups of neighbours.
_MOST_READINGS = 200
# The fit from the grid's best point may move the arrival or the duration by this power of e.
_LOG_RANGE = 1.5
_MOST_TRIALS = 30
# Behind a measured inlet, arrivals are tried at these multiples of the lag, on this many steps.
_LAG_MULTIPLES = np.geomspace(0.6, 4.0, 8)
_INLET_STEPS = 500
# Another origin is sought from the one that gives the front this width.
_USUAL_WIDTH = 0.3


@dataclass(frozen=True)
class Sketch:
    """A classical fit. Its tracer went in at the time `origin`."""

    injection: str
    duration: float | None
    front: Front
    origin: float
    curve: Array
    misfit: float
    explained: float


def outline(record: Record) -> Record:
    """Few readings, spread by count, by time on a log scale, and by how much the curve changes."""
    count = len(record.times)
    if count <= _MOST_READINGS:
        return record
    marks = np.linspace(0, count, min(count, 10 * _MOST_READINGS), endpoint=False).astype(int)
    means = np.add.reduceat(record.values, marks) / np.diff(marks, append=count)
    change = np.interp(np.arange(count), marks, np.cumsum(np.abs(np.diff(means, prepend=means[0]))))
    measures = np.arange(count), np.log(record.times), change
    places = np.sum([each / (np.ptp(each) or 1) for each in measures], axis=0)
    return record.averaged(places, _MOST_READINGS)


def classical_curve(
    injection: str, t: Array, arrival: Array | float, width: float, duration: float | None = None
) -> Array:
    """At x = 1, with a diffusivity of width^2 / (2 arrival). A step's is Ogata and Banks's."""
    if duration:
        ended = classical_curve("step", t - duration, arrival, width)
        return classical_curve("step", t, arrival, width) - ended
    t = np.maximum(t / arrival, 1e-9)
    root = width * np.sqrt(2 * t)
    behind, ahead = (1 - t) / root, (1 + t) / root
    if injection == "pulse":
        return np.exp(-(behind**2)) / (np.sqrt(np.pi) * root)
    step = (erfc(behind) + np.exp(-(behind**2)) * erfcx(ahead)) / 2
    return step if injection == "step" else 1 - step


def sketch(
    record: Record, experiment: Experiment, held: Values, durations: Sequence[float] = ()
) -> Sketch:
    """The best fit to an outline. Of any `durations`, the best is fitted further.

    A grid covers every arrival and width, so that no local minimum or stray reading misleads.
    """
    times, injection, inlet = record.times, experiment.injection, experiment.inlet
    arrivals = np.append(times, [times[0] / 2, 1.5 * times[-1], 3 * times[-1]])
    if inlet is not None:
        arrivals = _lag(record, inlet) * _LAG_MULTIPLES
        step = max(times[-1] / (10 * _INLET_STEPS), arrivals[0] / 20)
        lags, convolve = convolution(inlet, times, min(step, times[-1] / _INLET_STEPS))

    def curves(arrivals: Array, width: float, duration: float | None) -> Array:
        if inlet is None:
            units = classical_curve(injection, times, arrivals[:, None], width, duration)
        else:
            steps = classical_curve("step", lags, arrivals[:, None], width)
            units = np.array([convolve(each) for each in steps])
        return record.scaled(units, held)

    grid = []
    tried: Sequence[float | None] = durations if durations else (experiment.duration,)
    for duration in tried:
        for width in _WIDTHS:
            # Wide curves need fewer arrivals.
            some = arrivals[np.unique(np.log(arrivals) // (width / 2), return_index=True)[1]]
            misfits = record.misfit(curves(some, width, duration))
            grid.append((misfits.min(), some[misfits.argmin()], width, duration))
    _, arrival, width, duration = min(grid, key=lambda point: point[0])
    spread = np.exp([-_LOG_RANGE, 0.0, _LOG_RANGE])
    ranges = [arrival * spread, [_WIDTHS[0], width, _WIDTHS[-1]]]
    if durations:
        ranges.append(duration * spread)

    def curve(arrival: float, width: float, lasting: float | None = duration) -> Array:
        return curves(np.array([arrival]), width, lasting)[0]

    best = _polished(record, curve, ranges)
    duration = best[2] if durations else duration
    return _sketch(record, injection, duration, Front(*best[:2]), 0.0, curve(*best))


def from_best_origin(record: Record, plain: Sketch, held: Values) -> Sketch:
    """The fit when the time of the injection is free too."""
    arrival, width = plain.front
    spread, injection = arrival * width, plain.injection

    def curve(travel: float, spread: float, delay: float) -> Array:
        """The front passes at the plain arrival, but for delay - 1 of its standard deviations."""
        since = record.times - (arrival + (delay - 1) * spread - travel)
        return record.scaled(
            classical_curve(injection, since, travel, spread / travel, plain.duration), held
        )

    first = min(spread / _USUAL_WIDTH, arrival)
    ranges = [
        [spread / _WIDTHS[-1], first, 4 * arrival],
        spread * np.array([0.2, 1, 5]),
        [0.02, 1, 5],
    ]
    travel, spread, delay = _polished(record, curve, ranges)
    origin, front = arrival + (delay - 1) * spread - travel, Front(travel, spread / travel)
    return _sketch(record, injection, plain.duration, front, origin, curve(travel, spread, delay))


def _polished(
    record: Record, curve: Callable[..., Array], ranges: Sequence[Sequence[float] | Array]
) -> list[float]:
    """The best of the curve's positive arguments. Each has its least, first and greatest value."""
    lower, start, upper = np.log(np.array(ranges)).T
    size = np.linalg.norm(record.target - record.target.mean())
    best = least_squares(
        lambda logs: (record.weighted(curve(*np.exp(start + logs - 1))) - record.target) / size,
        np.ones(len(start)),
        bounds=(1 + lower - start, 1 + upper - start),
        max_nfev=_MOST_TRIALS,
    )
    return np.exp(start + best.x - 1).tolist()


def _sketch(
    record: Record,
    injection: str,
    duration: float | None,
    front: Front,
    origin: float,
    curve: Array,
) -> Sketch:
    misfit, explained = float(record.misfit(curve)), record.explained(curve)
    return Sketch(injection, duration, front, origin, curve, misfit, explained)


def _lag(record: Record, inlet: Series) -> float:
    """From the inlet's first getting half way to its extreme, to the readings' doing so."""

    def half_way(times: Array, values: Array, level: float) -> float:
        away = np.abs(values - level)
        return float(times[np.argmax(away >= away.max() / 2)])

    lag = half_way(record.times, record.values, record.values[0])
    return max(lag - half_way(inlet.times, inlet.values, 0.0), lag / _INLET_STEPS)
