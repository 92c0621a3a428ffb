"""A model's curve at any number of times, for any injection."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.sparse import csr_array

from .._model import Series
from .._util import Array
from ._models import Experiment, Model
from ._record import Record
from ._transforms import Front, Response, response

# A curve is computed at this many times, at fineness 1, and interpolated through this many of them.
_NODES = 160
_STENCIL = 8
# Before this share of the travel time, a step's response is taken to grow linearly from 0.
_EARLIEST = 1e-4
# An inlet is convolved on a grid with this many steps in the front's standard deviation, at least
# this many in the inlet's own length, and at most this many in all.
_STEPS_IN_FRONT = 30.0
_STEPS_IN_INLET = 8.0
_MOST_STEPS = 2**16


def stretched(times: Array, front: Front) -> Array:
    """A variable in which the curve changes about equally fast everywhere."""
    return np.arcsinh(np.log(times / front.arrival) / (2 * front.width))


def averaged(record: Record, experiment: Experiment, front: Front, most: int) -> Record:
    """Neighbours as one reading, if there are more than `most`, and fewest of them on a front."""
    if experiment.inlet is not None:  # a front may come at any time
        return record.averaged(record.times, most)
    places = stretched(record.times, front)
    if experiment.duration:  # the step's end is a second front
        since_end = np.maximum(record.times - experiment.duration, front.arrival / 10)
        places = places + stretched(since_end, front)
    return record.averaged(places, most)


def spread_times(first: float, last: float, front: Front, count: int) -> Array:
    """Times at equal steps of `stretched`."""
    ends = stretched(np.array([first, last]), front)
    places = np.linspace(ends[0], ends[1], count)
    return (front.arrival * np.exp(2 * front.width * np.sinh(places))).clip(first, last)


def unit_curve(
    model: Model, experiment: Experiment, times: Array, front: Front, fineness: float
) -> Response:
    """For an amplitude of 1 and no background. A step that ends is the difference of two."""
    if experiment.inlet is not None:
        step = front.arrival * front.width / _STEPS_IN_FRONT
        lags, convolve = convolution(experiment.inlet, times, step, fineness**2)
        plain = replace(experiment, inlet=None)
        of_step = unit_curve(model, plain, lags, front, fineness)
        return lambda values: convolve(of_step(values))
    ended = np.flatnonzero(times > (experiment.duration or math.inf))
    since_end = times[ended] - (experiment.duration or 0)
    late_enough = np.maximum(since_end, _EARLIEST * front.arrival)
    nodes, spread = _interpolation(np.append(times, late_enough), front, round(fineness * _NODES))
    at_nodes = response(model, experiment, nodes, front, fineness)

    def curve(values: dict[str, float]) -> Array:
        begun, later = np.split(spread @ at_nodes(values), [len(times)])
        begun[ended] -= later * since_end / late_enough
        return 1 - begun if experiment.injection == "washout" else begun

    return curve


def convolution(
    inlet: Series, times: Array, step: float, fineness: float = 1.0
) -> tuple[Array, Callable[[Array], Array]]:
    """Even lags, and the map from a step's response at those to the inlet's response at `times`.

    That is the integral of g'(s) S(t - s), with S straight between the lags. Each lag then takes
    the rise of the inlet's mean from one cell of the grid to the next.
    """
    t, g = inlet.times, inlet.values
    areas = np.append(0.0, np.cumsum(np.diff(t) * (g[1:] + g[:-1]) / 2))
    length = np.abs(np.diff(areas)).sum() / np.abs(g).max()
    step = min(step, length / _STEPS_IN_INLET) / fineness
    count = min(math.ceil(times[-1] / step), round(_MOST_STEPS * math.sqrt(fineness)))
    grid = np.linspace(0, times[-1], count + 1)
    piece = np.clip(np.searchsorted(t, grid, side="right") - 1, 0, len(t) - 1)
    integral = areas[piece] + (grid - t[piece]) * (g[piece] + inlet(grid)) / 2
    size = fft.next_fast_len(2 * count, real=True)
    rises = fft.rfft(np.diff(np.diff(integral) / grid[1], prepend=0.0), size)

    def convolve(response: Array) -> Array:
        on_grid = fft.irfft(rises * fft.rfft(response, size), size)[:count]
        return np.interp(times, grid, np.append(0.0, on_grid))

    return grid[1:], convolve


def _interpolation(times: Array, front: Front, most: int) -> tuple[Array, csr_array]:
    """Rising nodes, and the matrix that takes values there to values at `times`."""
    nodes, which = np.unique(times, return_inverse=True)
    columns, weights = which[:, None], np.ones((len(times), 1))
    if len(nodes) > most:
        nodes, places = spread_times(nodes[0], nodes[-1], front, most), stretched(times, front)
        places = (most - 1) * (places - places.min()) / np.ptp(places)
        first = np.clip(places.astype(int) - _STENCIL // 2 + 1, 0, most - _STENCIL)
        stencil, offsets = range(_STENCIL), places - first
        lagrange = (math.prod((offsets - m) / (j - m) for m in stencil if m != j) for j in stencil)
        columns, weights = first[:, None] + stencil, np.column_stack(list(lagrange))
    starts = columns.shape[1] * np.arange(len(times) + 1)
    return nodes, csr_array((weights.ravel(), columns.ravel(), starts), (len(times), len(nodes)))
