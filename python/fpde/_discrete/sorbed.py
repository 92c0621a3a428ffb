"""What the memory has taken up of what an isotherm f holds: K * (f(u) - f(start)) / capacity."""

from collections.abc import Sequence

import numpy as np

from .._model import Problem, Sampler, Varying
from .._sampling import Inputs, is_never_negative
from .._util import Array
from ..bases import AxisFunctions, Mesh
from .expansion import Expansion
from .immobile import Stored
from .integrals import Range, integral_table

# The histories of this many points are held at once.
POINTS_AT_ONCE = 512
# A point at an end is moved inward by this share of its element.
OFF_END = 1e-12


def sorbed_taken_up(
    problem: Problem,
    stored: Stored,
    u: Expansion,
    time: Array | Range,
    points: Sequence[Array],
    start: Array,
) -> Array:
    """The time, the points and the initial condition at them broadcast."""
    start, *points = np.broadcast_arrays(start, *points)
    limits = np.broadcast_arrays(
        *((time.lowers, time.uppers) if isinstance(time, Range) else [time])
    )
    when, where = np.broadcast_arrays(
        *(np.arange(x.size).reshape(x.shape) for x in (limits[0], start))
    )
    result = np.empty(when.shape)
    for first in range(0, start.size if result.size else 0, POINTS_AT_ONCE):
        part = slice(first, first + POINTS_AT_ONCE)
        modes = _gains(problem, u, [x.flat[part][None] for x in points], start.flat[part][None])
        functions = stored.convolved(u.functions[0], modes)
        is_here = (where >= part.start) & (where < part.stop)
        moments, rows = np.unique(when[is_here], return_inverse=True)
        own = [x.flat[moments] for x in limits]
        table = integral_table(functions, *own) if isinstance(time, Range) else functions(*own)
        result[is_here] = table[rows, where[is_here] - first]
    return result


def _gains(problem: Problem, u: Expansion, points: Sequence[Array], start: Array) -> Array:
    """For each point, a column of Legendre coefficients on the time elements of u."""
    pieces = u.functions[0].pieces
    pieces = pieces[pieces[:, 1] > pieces[:, 0]]
    edges = np.append(0.0, pieces[:, 1])
    mesh = Mesh(edges[[0, -1]], edges, pieces[:, 3].astype(np.intp))
    nodes, projector = mesh.projector(0.0, sparse=True)
    points = [_off_the_ends(x, axis) for x, axis in zip(points, u.functions[1:], strict=True)]
    later, at_start = [nodes[:, None], *points], [np.zeros((1, 1)), *points]
    gains = _sorbed(problem, u.at(later), later) - _sorbed(problem, start, at_start)
    capacity = problem.capacity
    gains /= capacity.sample("capacity", at_start) if isinstance(capacity, Varying) else capacity
    return mesh.norms[:, None] * (projector @ gains)


def _off_the_ends(x: Array, axis: AxisFunctions) -> Array:
    """At an end, as at a radius of 0, the isotherm and the capacity may both vanish."""
    lowers, uppers = (axis.origin + axis.pieces[[0, -1], :2]).T
    gaps = OFF_END * (uppers - lowers)
    return np.clip(x, lowers[0] + gaps[0], uppers[1] - gaps[1])


def _sorbed(problem: Problem, u: Array, coordinates: Sequence[Array]) -> Array:
    """Where u undershoots 0, it is 2 f(0) - f(-u), as in the solve."""
    assert problem.isotherm is not None
    isotherm = Sampler("isotherm", problem.isotherm.function)
    if u.min() >= 0 or not is_never_negative(Inputs(problem)):
        return np.broadcast_to(isotherm([u, *coordinates]), u.shape)
    mirrored, empty = (isotherm([values, *coordinates]) for values in (np.abs(u), 0 * u))
    return np.where(u < 0, 2 * empty - mirrored, mirrored)
