"""Fits of the classical equation's closed forms, which need no start.

They give a curve's arrival and width, and show what kind of injection made it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.special import erfc, erfcx

from .._util import Array
from ._models import Values
from ._record import Record
from ._transforms import Front

WIDTHS = (0.002, 3.0)
_WIDTH_COUNT = 12
# Longer records are averaged in this many groups of neighbours.
_MOST_READINGS = 200
# The fit from the grid's best point may move the arrival or the duration by this power of e.
_LOG_RANGE = 1.5
_MOST_TRIALS = 30
# So many readings under this share of the peak show the background.
_LEAST_EARLY, _NOT_ARRIVED = 3, 1e-4


@dataclass(frozen=True)
class Sketch:
    """A classical fit."""

    injection: str
    duration: float | None
    front: Front
    misfit: float  # to the outline
    explained: float
    background: float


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
        ended = classical_curve("step", np.maximum(t - duration, 1e-9 * t), arrival, width)
        return classical_curve("step", t, arrival, width) - ended
    t = t / arrival
    root = width * np.sqrt(2 * t)
    behind, ahead = (1 - t) / root, (1 + t) / root
    if injection == "pulse":
        return np.exp(-(behind**2)) / (np.sqrt(np.pi) * root)
    step = (erfc(behind) + np.exp(-(behind**2)) * erfcx(ahead)) / 2
    return step if injection == "step" else 1 - step


def sketch(
    record: Record, injection: str, held: Values, durations: Sequence[float | None] = (None,)
) -> Sketch:
    """The best fit to an outline. Of several `durations`, the best is fitted further.

    A grid covers every arrival and width, so that no local minimum or stray reading misleads.
    """
    times = record.times
    arrivals = np.append(times, [times[0] / 2, 1.5 * times[-1], 3 * times[-1]])

    def curves(arrival: Array | float, width: float, duration: float | None) -> Array:
        return record.scaled(classical_curve(injection, times, arrival, width, duration), held)

    grid = []
    for duration in durations:
        for width in np.geomspace(*WIDTHS, _WIDTH_COUNT):
            # Wide curves need fewer arrivals.
            some = arrivals[np.unique(np.log(arrivals) // (width / 2), return_index=True)[1]]
            misfits = record.misfit(curves(some[:, None], width, duration))
            grid.append((misfits.min(), some[misfits.argmin()], width, duration))
    _, arrival, width, duration = min(grid, key=lambda point: point[0])

    def moved(logs: Array) -> tuple[float, float, float | None]:
        factors = np.exp(logs).tolist()
        return (
            arrival * factors[0],
            factors[1],
            duration * factors[2] if len(logs) > 2 else duration,
        )

    count, size = 2 + (len(durations) > 1), np.linalg.norm(record.target)
    bounds = np.array([(-_LOG_RANGE, _LOG_RANGE), np.log(WIDTHS), (-_LOG_RANGE, _LOG_RANGE)])[
        :count
    ]
    best = least_squares(
        lambda logs: (record.weighted(curves(*moved(logs))) - record.target) / size,
        np.clip([0.0, np.log(width), 0.0][:count], *bounds.T),
        bounds=bounds.T,
        max_nfev=_MOST_TRIALS,
    )
    curve = curves(*moved(best.x))
    arrival, width, duration = moved(best.x)
    front = Front(float(arrival), width)
    unit = classical_curve(injection, times, arrival, width, duration)
    misfit, background = float(record.misfit(curve)), float(record.levels(unit, held)[1])
    return Sketch(injection, duration, front, misfit, record.explained(curve), background)


def baseline(record: Record, fit: Sketch) -> float:
    """The level of the readings before the arrival, since a tail would lift the fit's own."""
    unit = classical_curve(fit.injection, record.times, *fit.front, fit.duration)
    early = record.values[np.logical_and.accumulate(unit < _NOT_ARRIVED * unit.max())]
    return float(np.median(early)) if len(early) >= _LEAST_EARLY else fit.background


def unweighted(record: Record) -> Record:
    return replace(record, sigma=np.ones_like(record.sigma))
