"""Data that jump or have a kink along a curve in space, as a disc of tracer does.

No edges along the axes resolve them, so their loads are integrated cell by cell, up to the curve.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used

from .._model import Axis, Coefficient, Sampler, along
from .._util import Array
from ..bases import AxisFunctions, gauss
from .axis import LINES, lines_along
from .breaks import find_breaks
from .cut_cells import Rectangles, cut_cells
from .function import SampledFunction
from .lines import TERMS, Lines, Weights

# Each line is searched in so many even panels,
SEARCHED_PANELS = 64
# but only in so many of all the lines' panels, the roughest,
MOST_SEARCHED = 256
# and not where a polynomial misses by less than this share of the peak.
SMOOTH = 1e-9
# The first cells have so many even edges an axis, which shows a blob of 1e-4 of the box,
EVEN_EDGES = 24
# and at most so many at the places that tracing names.
MOST_PLACES = 64
# An element has a cell for so many of its polynomials.
POLYNOMIALS_A_CELL = 12
# The curve must stay in place to this share of the axis's scale, while a third coordinate moves.
IN_PLACE = 1e-9
# That coordinate is tried at so many points.
TRIED_POINTS = 257
# Values that differ by this share of the peak are the same but for rounding.
ROUNDING = 1e-12
# What cannot be integrated to this is taken for noise.
NOISE = 1e-4


@dataclass(frozen=True, eq=False)
class Curved:
    """A function of the two `plane` axes, times a factor along the `third`, if it reads one.

    Axes count among the function's own. It is far from zero at the point `through`.
    """

    sampler: Sampler
    plane: tuple[int, int]
    third: int | None
    through: Array
    edges: tuple[Array, ...]  # for each axis of the plane
    _last: dict[object, Rectangles] = field(default_factory=dict)

    def factor(self, x: Array) -> Array:
        assert self.third is not None
        values = self.sampler(lines_along(self.third, x, self.through[:, None]))[0]
        return values / self.sampler(list(self.through[:, None])).item()

    def error(self, accuracy: float) -> float:
        """What quadrature leaves of the integral, as a share of that of the absolute value."""
        cells = cut_cells(self._in_plane, self.edges, accuracy)
        return float(cells.errors.sum() / (cells.sizes.sum() or np.nan))

    def tested(
        self,
        tests: Sequence[AxisFunctions],
        weights: Sequence[Coefficient],
        accuracy: float,
        box: Sequence[tuple[float, float]] = ((-math.inf, math.inf),) * 2,
    ) -> Array:
        """The matrix of its integrals in the `box`, times a test and a weight along each axis."""
        parts = zip(tests, self.edges, box, strict=True)
        edges = [np.unique(np.clip(_cell_edges(f, x), *limits)) for f, x, limits in parts]
        key = accuracy, *(x.tobytes() for x in edges)
        if (cells := self._last.get(key)) is None:  # a mesh often keeps its edges
            self._last.clear()
            cells = self._last[key] = cut_cells(self._in_plane, edges, accuracy)
        (z, shares), tables, indices = gauss(TERMS), [], []
        for functions, weight, limits in zip(
            tests, weights, cells.limits.swapaxes(0, 1), strict=True
        ):
            distinct, which = np.unique(limits, axis=0, return_inverse=True)
            halves = np.diff(distinct) / 2
            x = (distinct[:, :1] + halves * (1 + z)).ravel()
            tables.append(functions(x) * ((halves * shares).ravel() * along(weight, x))[:, None])
            indices.append(TERMS * which.reshape(-1, 1) + np.arange(TERMS))
        rows, columns = np.broadcast_arrays(indices[0][:, :, None], indices[1][:, None])
        entries = cells.values.ravel(), (rows.ravel(), columns.ravel())
        values = scipy.sparse.coo_matrix(entries, tuple(map(len, tables)))
        return tables[0].T @ (values @ tables[1])

    def _in_plane(self, x: Array, y: Array) -> Array:
        coordinates: list[Any] = [np.full((1,) * x.ndim, own) for own in self.through]
        coordinates[self.plane[0]], coordinates[self.plane[1]] = x, y
        return self.sampler(coordinates)


def _cell_edges(functions: AxisFunctions, more: Array) -> Array:
    """Those of the elements, with more in any of a high degree."""
    edges = [own := functions.edges, more[(more > own[0]) & (more < own[-1])]]
    for (lower, upper), count in zip(functions.pieces[:, :2], functions.counts, strict=True):
        angles = np.linspace(0, np.pi, 2 + count // POLYNOMIALS_A_CELL)[1:-1]
        edges.append(functions.origin + lower + (upper - lower) * (1 - np.cos(angles)) / 2)
    return np.unique(np.concatenate(edges))


def curved(function: SampledFunction) -> Curved | None:
    """None unless it has such a curve in one plane, and only its size varies off that plane."""
    in_space = [k for k, axis in enumerate(function.box) if isinstance(axis.domain, Axis)]
    read = function.read_axes if len(in_space) > 1 else []
    in_space = [k for k in in_space if k in read]
    if len(in_space) < 2 or len(read) > 3 or not any(own.may_bend for own in function.traces):
        return None
    try:
        return _found(function, in_space)
    except (ValueError, ArithmeticError):  # it has no value on the curve, where no node need lie
        return None


def _found(function: SampledFunction, in_space: Sequence[int]) -> Curved | None:
    through = np.hstack([function.lines(), function.peaks])
    crossings = {k: _crossings(function, through, k) for k in in_space}
    if len(plane := [k for k in in_space if crossings[k].size]) != 2:
        return None
    third = next((k for k in function.read_axes if k not in plane), None)
    edges = tuple(_first_edges(function, through, k) for k in plane)
    beside = [_beside(function, crossings[k], k) for k in plane]
    points = np.hstack([through, *beside, function.samples[0]])
    largest = points[:, np.abs(function.at(points)).argmax()]
    found = Curved(function.sampler, (plane[0], plane[1]), third, largest, edges)
    if third is not None and not _has_factor(found, function, points):
        return None
    return found if found.error(NOISE) < 10 * NOISE else None


def _crossings(function: SampledFunction, through: Array, k: int) -> Array:
    """The points on these lines at which it breaks, but not on the lines beside them."""
    axis = function.box[k]
    edges = np.unique(np.concatenate([axis.points(SEARCHED_PANELS), axis.singular, through[k]]))
    lines = Lines(function.sampler, through, k, axis, Weights())
    misfits = lines.misfits(edges[:-1], edges[1:]).largest
    order = np.argsort(-misfits, axis=None)[:MOST_SEARCHED]
    panel, line = np.unravel_index(order[misfits.flat[order] > SMOOTH * lines.peak], misfits.shape)
    points = through[:, line]
    points[k] = find_breaks(lines, edges[panel], edges[panel + 1], line, is_straight=False)[0]
    return points[:, np.isfinite(points[k])]


def _first_edges(function: SampledFunction, through: Array, k: int) -> Array:
    """Each feature that was found lies on a corner of the cells between these."""
    axis, places = function.box[k], function.traces[k].places
    features = np.delete(through[k], range(2, LINES))
    places = places if len(places) <= MOST_PLACES else places[:0]
    return np.unique(np.concatenate([axis.singular, axis.points(EVEN_EDGES), features, places]))


def _beside(function: SampledFunction, crossings: Array, k: int) -> Array:
    points = np.repeat(crossings, 2, axis=1)
    points[k] += IN_PLACE * function.box[k].length * np.tile([-1, 1], crossings.shape[1])
    return points


def _has_factor(found: Curved, function: SampledFunction, points: Array) -> bool:
    assert found.third is not None
    places = function.traces[found.third].places[:TRIED_POINTS]
    x = np.append(function.box[found.third].points(TRIED_POINTS), (places[1:] + places[:-1]) / 2)
    x = np.append(found.through[found.third], x)
    values = function.sampler(lines_along(found.third, x, points))
    misfit = np.abs(values - values[:, :1] * found.factor(x)).max()
    return bool(misfit <= ROUNDING * np.abs(values).max())
