"""A mesh of triangles, some of them curved, as plain arrays."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy  # which loads spatial when it is first used
from numpy.typing import NDArray

from .._model import cross
from .._util import Array
from ._triangle import degree_of, triangle_modes, triangle_slopes

Indices = NDArray[np.intp]

# A point counts as inside if it is no farther out than this share of the mesh's size.
SLACK = 1e-9
# A curved triangle lies within this many times the distance from its centre to its corners.
BULGE = 1.3
NEWTON_STEPS = 8
# Newton's method keeps within this distance of the standard triangle.
NEWTON_REACH = 0.3
# The outline has so many straight parts for each side of a triangle.
DRAWN_PARTS = 16
# The standard triangle's corners, and the side that leaves each.
CORNERS = np.array([(0.0, 0), (1, 0), (0, 1)])
SIDES = np.roll(CORNERS, -1, axis=0) - CORNERS


class Spots(NamedTuple):
    """Points of a mesh: the triangle of each, or -1, and its place in the standard triangle."""

    elements: Indices
    places: Array

    def part(self, index: slice | Indices | NDArray[np.bool_]) -> "Spots":
        return Spots(self.elements[index], self.places[index])

    @classmethod
    def joined(cls, parts: Iterable["Spots"]) -> "Spots":
        elements, places = zip(*parts, strict=True)
        return cls(np.concatenate(elements), np.concatenate(places))

    @classmethod
    def in_each(cls, elements: Indices, places: Array) -> "Spots":
        return cls(np.repeat(elements, len(places)), np.tile(places, (len(elements), 1)))


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    """`points` and `circles` are offsets from `origin`.

    The place (xi, eta) in a triangle with the corners a, b, c is a + xi (b - a) + eta (c - a). In
    the `curved` ones, a polynomial is added, whose modes are the `bends`. Their curved sides lie on
    the `circles`, which are rows (x, y, radius).
    """

    origin: Array
    points: Array
    triangles: Indices
    curved: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    bends: Array = field(default_factory=lambda: np.empty((0, 1, 2)))
    circles: Array = field(default_factory=lambda: np.empty((0, 3)))
    _latest: dict[str, tuple[Array, Spots]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.triangles)

    @cached_property
    def corners(self) -> Array:
        return self.points[self.triangles]

    @cached_property
    def centres(self) -> Array:
        return self._means

    @cached_property
    def _means(self) -> Array:
        return self.corners.mean(axis=1)

    @cached_property
    def radii(self) -> Array:
        return np.linalg.norm(self.corners - self._means[:, None], axis=2).max(axis=1)

    @cached_property
    def areas(self) -> Array:
        """As if the sides were straight."""
        return np.abs(cross(self._spans[..., 0], self._spans[..., 1])) / 2

    @cached_property
    def widths(self) -> Array:
        """The radii; or for a thin triangle, about its height."""
        return np.minimum(self.radii, 2 * self.areas / self.radii)

    @cached_property
    def size(self) -> float:
        return float(np.ptp(self.corners.reshape(-1, 2), axis=0).max())

    @cached_property
    def slack(self) -> float:
        return SLACK * self.size + 8 * float(np.spacing(np.abs(self.origin).max()))

    @cached_property
    def _spans(self) -> Array:
        return (self.corners[:, 1:] - self.corners[:, :1]).swapaxes(1, 2)

    @cached_property
    def _bend_of(self) -> Indices:
        """Each triangle's row among the `bends`, or -1."""
        rows = np.full(len(self), -1)
        rows[self.curved] = np.arange(len(self.curved))
        return rows

    @cached_property
    def _bends_and_slopes(self) -> Array:
        along = [own @ self.bends for own in triangle_slopes(degree_of(self.bends.shape[1]))]
        return np.stack([self.bends, *along], axis=3).reshape(*self.bends.shape[:2], 6)

    def part(self, is_kept: NDArray[np.bool_]) -> "TriangleMesh":
        """The points keep their order, on which the triangles' functions depend."""
        used, triangles = np.unique(self.triangles[is_kept], return_inverse=True)
        is_bent = is_kept[self.curved]
        curves = (is_kept.cumsum() - 1)[self.curved[is_bent]], self.bends[is_bent], self.circles
        return TriangleMesh(self.origin, self.points[used], triangles.reshape(-1, 3), *curves)

    def straightened(self, offsets: Array) -> Array:
        """Where to look for these among the `corners`."""
        return offsets

    def everywhere(self, places: Array) -> Spots:
        return Spots.in_each(np.arange(len(self)), places)

    def scattered(self, count: int) -> Spots:
        """Seeded, and about even."""
        random = np.random.default_rng(0)
        elements = random.choice(len(self), count, p=self.areas / self.areas.sum())
        return Spots(elements, random.dirichlet([1, 1, 1], count)[:, :2])

    def mapped(self, spots: Spots) -> tuple[Array, Array]:
        """The offsets, and their (spots, offset, place) derivatives."""
        jacobians = self._spans[spots.elements]
        offsets = self.corners[spots.elements, 0] + np.einsum("pij,pj->pi", jacobians, spots.places)
        rows = self._bend_of[spots.elements]
        if (is_bent := rows >= 0).any():
            bent = np.flatnonzero(is_bent)
            bent = bent[rows[bent].argsort(kind="stable")]
            table = triangle_modes(degree_of(self.bends.shape[1]), spots.places[bent])
            owners, starts = np.unique(rows[bent], return_index=True)
            blocks = zip(np.split(table, starts[1:]), self._bends_and_slopes[owners], strict=True)
            added = np.vstack([block @ own for block, own in blocks]).reshape(-1, 2, 3)
            offsets[bent] += added[..., 0]
            jacobians[bent] += added[..., 1:]
        return offsets, jacobians

    def measures(self, spots: Spots) -> tuple[Array, Array]:
        """The offsets, and the area that each triangle would have if all of it were as there."""
        offsets, jacobians = self.mapped(spots)
        return offsets, np.abs(cross(jacobians[..., 0], jacobians[..., 1])) / 2

    def locate(self, offsets: Array) -> Spots:
        """In the triangle that each lies deepest in."""
        known = self._latest.get("located")  # one reading asks several times
        if known is None or not np.array_equal(known[0], offsets):
            known = self._latest["located"] = offsets.copy(), self._located(offsets)
        return known[1]

    def _located(self, offsets: Array) -> Spots:
        points, found, depths = self.holders(offsets, self.slack)
        best = np.lexsort((depths, points))
        best = best[np.diff(points[best], append=-1) != 0]
        spots = Spots(np.full(len(offsets), -1), np.full((len(offsets), 2), 1 / 3))
        spots.elements[points[best]], spots.places[points[best]] = found.part(best)
        return spots

    def holders(self, offsets: Array, slack: float | Array) -> tuple[Indices, Spots, Array]:
        """Each pair of a point and a triangle that it is no more than `slack` outside of.

        The results are the point's index, its spot, and about how far inside it is.
        """
        reaches = self.radii * np.where(self._bend_of < 0, 1 + SLACK, BULGE) + slack
        tree = scipy.spatial.cKDTree(offsets, balanced_tree=False)
        near = tree.query_ball_point(self._means, reaches, return_sorted=False)
        elements = np.repeat(np.arange(len(self)), list(map(len, near)))
        points = np.fromiter(chain.from_iterable(near), np.intp, len(elements))
        places = _solved(self._spans[elements], offsets[points] - self.corners[elements, 0])
        bent = np.flatnonzero((self._bend_of[elements] >= 0) & (_inside(places) > -NEWTON_REACH))
        misses = np.zeros((len(points), 2))
        for _ in range(NEWTON_STEPS if len(bent) else 0):
            reached, jacobians = self.mapped(Spots(elements[bent], places[bent]))
            misses[bent] = offsets[points[bent]] - reached
            stepped = places[bent] + _solved(jacobians, misses[bent])
            places[bent] = np.clip(stepped, -NEWTON_REACH, 1 + NEWTON_REACH)
            if not len(bent := bent[np.abs(misses[bent]).max(axis=1) > 1e-3 * self.slack]):
                break
        depths = _inside(places) * self.widths[elements] - np.abs(misses).max(axis=1)
        is_held = depths >= -np.broadcast_to(slack, len(self))[elements]
        return points[is_held], Spots(elements, places).part(is_held), depths[is_held]

    def outline(self) -> Array:
        """The (sides, points, 2) offsets along the sides that only one triangle has."""
        ends = np.sort(np.stack([self.triangles, np.roll(self.triangles, -1, axis=1)], 2), axis=2)
        codes = ends.reshape(-1, 2) @ [len(self.points), 1]
        _, first, uses = np.unique(codes, return_index=True, return_counts=True)
        elements, sides = np.divmod(first[uses == 1], 3)
        shares = np.linspace(0, 1, DRAWN_PARTS + 1)
        places = CORNERS[sides, None] + shares[:, None] * SIDES[sides, None]
        spots = Spots(np.repeat(elements, len(shares)), places.reshape(-1, 2))
        return self.mapped(spots)[0].reshape(places.shape)


@dataclass(frozen=True, eq=False, kw_only=True)
class ChartedMesh(TriangleMesh):
    """Straight parts of the straight triangles of a `chart`, which carries them along as it bends.

    So thin layers can follow a circle. Their `points` and sizes are those before the bending.
    """

    chart: TriangleMesh

    @classmethod
    def on(cls, chart: TriangleMesh, points: Array, triangles: Indices) -> "ChartedMesh":
        return cls(chart.origin, points, triangles, circles=chart.circles, chart=chart)

    @cached_property
    def _straight(self) -> TriangleMesh:
        return TriangleMesh(self.origin, self.points, self.triangles)

    @cached_property
    def _straight_chart(self) -> TriangleMesh:
        return TriangleMesh(self.origin, self.chart.points, self.chart.triangles)

    @cached_property
    def parents(self) -> Indices:
        """The chart's triangle that each is a part of."""
        return self._straight_chart.locate(self._means).elements

    @cached_property
    def centres(self) -> Array:
        return self.mapped(self.everywhere(CORNERS.mean(axis=0, keepdims=True)))[0]

    def part(self, is_kept: NDArray[np.bool_]) -> "ChartedMesh":
        chart = self.chart.part(np.isin(np.arange(len(self.chart)), self.parents[is_kept]))
        own = self._straight.part(is_kept)
        return self.on(chart, own.points, own.triangles)

    def mapped(self, spots: Spots) -> tuple[Array, Array]:
        chart, parents = self.chart, self.parents[spots.elements]
        offsets, jacobians = self._straight.mapped(spots)
        inverses = np.linalg.inv(chart._spans)[parents]
        places = np.einsum("pij,pj->pi", inverses, offsets - chart.corners[parents, 0])
        offsets, outer = chart.mapped(Spots(parents, places))
        return offsets, outer @ inverses @ jacobians

    def straightened(self, offsets: Array) -> Array:
        """Those outside the mesh are put far away."""
        spots = self.chart.locate(offsets)
        found = self._straight_chart.mapped(spots)[0]
        return np.where(spots.elements[:, None] < 0, self.points.max(axis=0) + self.size, found)

    def holders(self, offsets: Array, slack: float | Array) -> tuple[Indices, Spots, Array]:
        return self._straight.holders(self.straightened(offsets), slack + self.slack)


def _solved(matrices: Array, right: Array) -> Array:
    first, second = matrices[..., 0], matrices[..., 1]
    places = np.column_stack([cross(right, second), cross(first, right)])
    return places / cross(first, second)[:, None]


def _inside(places: Array) -> Array:
    """The least barycentric coordinate."""
    return np.minimum(places.min(axis=1), 1 - places.sum(axis=1))
