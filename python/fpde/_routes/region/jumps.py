"""The lines along x or y on which a function jumps, such as `np.where(x < 40, 20, 4)` has."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from ..._model import (
    Finite,
    Gridded,
    Named,
    Nonlinear,
    PointData,
    Problem,
    Series,
    Varying,
    data_of,
    items_of,
    named_coefficients,
)
from ..._sampling import Inputs, SampledFunction
from ..._util import Array

# A place is looked at on so many lines across it, and on up to so many between the other's places.
LINES = 64
# With more places than this along an axis, none is.
MOST_PLACES = 400
# A step is a jump if this share of it is left at half the distance,
LEFT = 0.9
# and it is more than this share of the values.
ROUNDING = 1e-9


def coefficient_zones(problem: Problem, slack: float) -> Iterator[tuple[Named, Gridded]]:
    """For each coefficient that has zones: their edges, and its values in their middles.

    A jump is placed to within the `slack`.
    """
    for named in named_coefficients(problem):
        coefficient, axes = cast(Varying, named.coefficient), range(len(named.coordinates))
        if not coefficient.is_nonlinear:
            for field in _zones(problem, named.name, coefficient.given, axes, slack):
                yield named, field


def data_zones(problem: Problem, slack: float) -> Iterator[Gridded]:
    """Those of the sources and the initial conditions."""
    for datum in data_of(problem):
        for item in items_of(datum.data) if datum.end is None else ():
            if callable(item) and not isinstance(item, Nonlinear | PointData):
                yield from _zones(problem, datum.name, item, datum.axes, slack)


def _zones(
    problem: Problem, name: str, given: Any, axes: Sequence[int], slack: float
) -> list[Gridded]:
    if isinstance(given, Gridded | Series):
        return [given] if isinstance(given, Gridded) and given.steps else []
    function = SampledFunction(name, Finite(given), axes, Inputs(problem).box)
    return _traced_zones(function, len(axes) - len(problem.space), slack)


def _traced_zones(function: SampledFunction, first: int, slack: float) -> list[Gridded]:
    plane = first, first + 1
    edges = [
        np.union1d(function.box[k].singular[[0, -1]], _jumps(function, k, other, slack))
        for k, other in (plane, plane[::-1])
    ]
    if all(len(own) == 2 for own in edges):
        return []
    coordinates = list(function.box.cloud(1)[:, :, None])
    coordinates[first : first + 2] = np.ix_(*map(_middles, edges))
    edges += [np.arange(2.0)] * (len(coordinates) - first - 2)
    shape = [len(own) - 1 for own in edges]
    values = np.broadcast_to(function.sampler(coordinates), shape[:2])
    return [Gridded(edges, values.reshape(shape), steps=True)]


def _jumps(function: SampledFunction, along: int, other: int, slack: float) -> Array:
    """If it has one value everywhere, all its places count, since a fit may start so."""
    trace = function.traces[along]
    if not 0 < len(trace.places) <= MOST_PLACES:
        return np.empty(0)
    between = _middles(function.traces[other].places)[:LINES]
    lines = function.box.cloud(2 + LINES + len(between))[:, 2:]  # the first two were traced
    lines[other, LINES:] = between
    coordinates = list(lines[:, None, None])
    coordinates[along] = np.add.outer(slack * np.arange(-2, 3) / 2, trace.places)[..., None]
    shape = 5, len(trace.places), lines.shape[1]
    values = np.broadcast_to(function.sampler(coordinates), shape)
    if not (trace.may_bend or np.ptp(values) or np.ptp(function.samples[1])):
        return trace.places
    near, far = np.abs(values[3] - values[1]), np.abs(values[4] - values[0])
    return trace.places[((near > LEFT * far) & (near > ROUNDING * np.abs(values[2]))).any(axis=1)]


def _middles(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2
