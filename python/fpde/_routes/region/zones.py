"""The lines along which a region's coefficients and data jump, for the mesh to follow."""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads spatial when it is first used
from numpy.typing import NDArray

from ..._model import Edges, Gridded, Problem, cross, grid_knots, region_in
from ..._util import Array
from .jumps import coefficient_zones, data_zones

# With more cells than this, the mesh does not follow them.
MOST_CELLS = 4000
# Up to so many, it follows them even where two have one value, so that a fit does not change it.
# It then follows those of the data too, whose jumps do less harm.
FEW_CELLS = 200
# Points that are nearer than this share of the region's size are one.
SNAPPED = 1e-6
# Netgen fails between lines that are nearer than this share, so the mesh follows neither.
THINNEST = 5e-5
# A part of a line is left out if an edge is nearer to its middle than this share of its length,
SLIVER = 0.02
# or a circle to any of it than this share of the radius.
BESIDE_CIRCLE = 0.1
# Where a line meets an edge, the lowest power of the distance in u is taken to be this.
POWER_AT_EDGE = 0.9
# A junction with a higher power than this is no singular point.
WEAK_POWER = 0.95
# This keeps the power above 0.
MOST_CONTRAST = 0.999


class Lines(NamedTuple):
    """Straight `sides`, as indices into `points`. Each is part of one of the region's, or -1."""

    points: Array
    sides: NDArray[np.intp]
    owners: NDArray[np.intp]

    def gap(self, circle: Array) -> float:
        """From a circle to the nearest of the inner sides."""
        return float(_gaps(self.points[self.sides[self.owners < 0]], circle).min(initial=np.inf))


def _gaps(parts: Array, circle: Array) -> Array:
    """From a circle to rows (start, stop) that rise along x or y. Negative if they cross it."""
    centre, radius = circle[:2], circle[2]
    if radius > 0:
        return radius - np.linalg.norm(parts - centre, axis=2).max(axis=1)
    return radius + np.hypot(*(np.clip(centre, parts[:, 0], parts[:, 1]) - centre).T)


class Zones:
    """Attributes:
    lines: the region's sides, parted where jumps meet them, and the jumps inside it.
    offsets, powers: of the singular points that the jumps make, as in `SingularPoints`.
    """

    def __init__(self, problems: Sequence[Problem], edges: Edges, may_follow: bool) -> None:
        self._edges, self.offsets, self.powers = edges, np.empty((0, 2)), np.empty(0)
        self.lines = Lines(edges.points, edges.sides, np.arange(len(edges.sides)))
        self._slack, count = SNAPPED * edges.size, len(problems[0].space)
        pairs = [pair for problem in problems for pair in coefficient_zones(problem, self._slack)]
        stepped = [field for _, field in pairs]
        data = [field for problem in problems for field in data_zones(problem, self._slack)]
        x, y = (self._grid(stepped + data, k - count, k) for k in range(2))
        stepped += data if (len(x) - 1) * (len(y) - 1) <= FEW_CELLS else []
        grid = [self._grid(stepped, k - count, k) for k in range(2)]
        if not (may_follow and 1 < (len(grid[0]) - 1) * (len(grid[1]) - 1) <= MOST_CELLS):
            return
        x, y = (edges.origin[k] + (own[1:] + own[:-1]) / 2 for k, own in enumerate(grid))
        cells = np.broadcast_arrays(x[:, None], y, *[axis.lower for axis in problems[0].space[2:]])
        values = np.array([own(*cells) for own in stepped])
        nodes = np.stack(np.meshgrid(*grid, indexing="ij"), axis=2)
        segments = []
        for axis, own in enumerate((nodes, nodes.swapaxes(0, 1))):
            jumps = np.diff(values, axis=axis + 1).any(axis=0) | (x.size * y.size <= FEW_CELLS)
            segments.append(
                np.stack([own[1:-1, :-1], own[1:-1, 1:]], 2)[jumps.T if axis else jumps]
            )
        self.lines = self._joined(self._inside(np.vstack(segments)))
        regions = filter(None, (region_in(problem.space) for problem in problems))
        spreading = {id(own) for region in regions for _, own, _ in region.coefficients()[2:]}
        if dispersions := [field for named, field in pairs if id(named.coefficient) in spreading]:
            self._find_singular(nodes[1:-1, 1:-1], np.array([own(*cells) for own in dispersions]))

    def _grid(self, fields: Sequence[Gridded], axis: int, k: int) -> Array:
        """The offsets of the jumps along x or y, between two that lie beyond the region."""
        edges = self._edges
        knots = [
            own.coordinates[axis][1:-1] if own.values.size <= FEW_CELLS else grid_knots(own, axis)
            for own in fields
            if len(own.coordinates) >= -axis
        ]
        found = reduce(np.union1d, knots, np.empty(0)) - edges.origin[k]
        width = edges.upper[k] - edges.origin[k]
        found = found[(found > self._slack) & (found < width - self._slack)]
        found = found[np.diff(found, prepend=0) > self._slack]
        is_apart = np.diff(found, prepend=-np.inf, append=np.inf) > THINNEST * edges.size
        found = found[is_apart[:-1] & is_apart[1:]]
        return np.concatenate([[-edges.size], found, [2 * edges.size]])

    def _inside(self, segments: Array) -> Array:
        """Their parts that lie well within the region, as rows (start, stop)."""
        edges, parts = self._edges, list[Array]()
        first, along = edges.points[edges.sides[:, 0]], np.diff(edges.points[edges.sides], axis=1)
        for start, stop in segments:
            turns = cross(stop - start, along[:, 0])
            turns = np.where(turns, turns, np.nan)
            own, theirs = (cross(first - start, way) / turns for way in (along[:, 0], stop - start))
            is_met = (own > 0) & (own < 1) & (np.abs(theirs - 0.5) <= 0.5 + SNAPPED)
            shares = np.concatenate([own[is_met], [0, 1], self._near_circles(start, stop)])
            points = start + np.outer(np.unique(shares), stop - start)
            parts += filter(self._is_clear, np.stack([points[:-1], points[1:]], axis=1))
        return np.reshape(parts, (-1, 2, 2))

    def _near_circles(self, start: Array, stop: Array) -> Array:
        """The shares of the way at which it is just clear of each."""
        (x, y, radii), length = self._edges.circles.T, np.abs(stop - start).max()
        way, offsets = (stop - start) / length, np.column_stack([x, y]) - start
        squares = (np.abs(radii) - 1.1 * BESIDE_CIRCLE * radii) ** 2 - cross(way, offsets) ** 2
        halves = np.sqrt(squares[squares > 0])
        shares = ((offsets @ way)[squares > 0] + [-halves, halves]) / length
        return shares[(shares > 0) & (shares < 1)]

    def _is_clear(self, part: Array) -> bool:
        edges, middle, length = self._edges, part.mean(axis=0), np.ptp(part, axis=0).max()
        return bool(
            length > 2 * self._slack
            and all(
                _gaps(part[None], own)[0] > BESIDE_CIRCLE * abs(own[2]) for own in edges.circles
            )
            and edges.distances(middle).min() > SLIVER * length
            and edges.holds(middle)
        )

    def _joined(self, parts: Array) -> Lines:
        edges = self._edges
        points = np.vstack([edges.points, parts.reshape(-1, 2)])
        near = scipy.spatial.cKDTree(points).query_ball_point(points, self._slack)
        ends = np.array(list(map(min, near)))[len(edges.points) :].reshape(-1, 2)
        new = np.setdiff1d(ends, np.arange(len(edges.points)))
        sides: list[Any] = []
        owners: list[int] = []
        for k, (start, stop) in enumerate(edges.sides.tolist()):
            along, offsets = points[stop] - points[start], points[new] - points[start]
            shares = offsets @ along / (along @ along)
            is_on = np.abs(cross(along, offsets)) <= self._slack * np.hypot(*along)
            is_on &= np.abs(shares - 0.5) < 0.5
            chain = [start, *new[is_on][shares[is_on].argsort()], stop]
            sides += pairwise(chain)
            owners += [k] * (len(chain) - 1)
        rows = np.vstack([np.reshape(sides, (-1, 2)), ends]).astype(np.intp)
        return Lines(points, rows, np.array(owners + [-1] * len(ends), np.intp))

    def _find_singular(self, junctions: Array, values: Array) -> None:
        """Where four cells meet, the power is 1 - 2 asin |contrast| / pi."""
        a, b, c, d = values[:, :-1, :-1], values[:, 1:, :-1], values[:, 1:, 1:], values[:, :-1, 1:]
        product = np.abs((a + b) * (b + c) * (c + d) * (d + a))
        contrasts = (np.abs(a * c - b * d) / np.sqrt(product + 1e-300)).max(axis=0)
        powers = 1 - 2 * np.arcsin(np.minimum(contrasts, MOST_CONTRAST)) / np.pi
        is_kept = powers < WEAK_POWER
        is_kept[is_kept] = list(map(self._edges.holds, junctions[is_kept]))
        points, sides, owners = self.lines
        at_edges = points[np.intersect1d(sides[owners < 0], sides[owners >= 0])]
        self.offsets = np.vstack([junctions[is_kept], at_edges])
        self.powers = np.append(powers[is_kept], np.full(len(at_edges), POWER_AT_EDGE))
