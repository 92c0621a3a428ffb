"""A model's curve at any number of times, for any injection."""

import math

import numpy as np
from scipy.sparse import csr_array

from .._util import Array
from ._models import Experiment, Model
from ._record import Record
from ._transforms import Front, Response, response

# A curve is computed at this many times, at fineness 1, and interpolated through this many of them.
_NODES, _STENCIL = 160, 8
# Before this share of the travel time, a step's response is taken to grow linearly from 0.
_EARLIEST = 1e-4


def stretched(times: Array, front: Front) -> Array:
    """A variable in which the curve changes about equally fast everywhere."""
    return np.arcsinh(np.log(times / front.arrival) / (2 * front.width))


def averaged(record: Record, experiment: Experiment, front: Front, most: int) -> Record:
    """Neighbours as one reading, if there are more than `most`, and fewest of them on a front."""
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
