"""All the edges of a region, checked against each other."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import scipy  # which loads spatial when it is first used

from .._util import Array
from .outlines import Circle, Indices, Polygon, Triangles, cross, place_text

# Edges touch if they are nearer than this share of the region's size.
TOUCHING = 1e-10


class Edges:
    """Straight sides, with the region on their left, and circles.

    Places are measured from `origin`, so that map coordinates lose no digits.

    Attributes:
    sides: rows of two indices into `points`.
    circles: rows (x, y, radius). The radius of a hole is negative.
    names: of the sides, and then of the circles.
    """

    def __init__(
        self, outline: Polygon | Circle | Triangles, holes: Sequence[Polygon | Circle]
    ) -> None:
        self.origin, self.upper = _bounds(outline)
        self.size = float((self.upper - self.origin).max())
        self.points, self.sides = np.empty((0, 2)), np.empty((0, 2), np.intp)
        self.circles = np.empty((0, 3))
        self.names: list[str | None] = []
        self._labels: list[str] = []  # for messages, in the order of `names`
        shapes = [("the outline", outline), *((f"hole {k}", hole) for k, hole in enumerate(holes))]
        for label, shape in sorted(shapes, key=lambda pair: isinstance(pair[1], Circle)):
            is_hole = label != shapes[0][0]
            if isinstance(shape, Circle):
                row = *(shape.centre - self.origin), -shape.radius if is_hole else shape.radius
                self.circles, names = np.vstack([self.circles, row]), [shape.name]
            elif isinstance(shape, Polygon):
                names = self._add_polygon(shape, is_hole)
            else:
                names = self._add_triangles(shape)
            self.names += names
            self._labels += [label] * len(names)
        self._check_sides()
        self._check_circles()
        for label, _ in shapes[1:]:
            self._check_hole(label)

    @property
    def slack(self) -> float:
        """How far rounding may put a point from the edge that it is on."""
        return TOUCHING * self.size + 8 * float(np.spacing(np.abs(self.upper).max()))

    def where(self, edge: int) -> str:
        """For a message."""
        if edge >= len(self.sides):
            return f"the circle of {self._labels[edge]}"
        start, stop = map(place_text, self.origin + self.points[self.sides[edge]])
        return f"the side of {self._labels[edge]} from {start} to {stop}"

    def distances(self, offset: Array) -> Array:
        """From one place to each edge."""
        radii = np.hypot(*(offset - self.circles[:, :2]).T)
        straight = _distances(offset, *self.points[self.sides.T])
        return np.concatenate([straight, np.abs(radii - np.abs(self.circles[:, 2]))])

    def holds(self, offset: Array) -> bool:
        return bool(self.distances(offset).min() <= self.slack or self._turns(offset).sum() > 0.5)

    def gaps(self, circle: int) -> Array:
        """From a circle to each edge. One that crosses it has none."""
        centre, radius = self.circles[circle, :2], abs(self.circles[circle, 2])
        nearest = self.distances(centre)
        to_ends = np.linalg.norm(self.points[self.sides] - centre, axis=2).max(axis=1)
        to_circles = np.hypot(*(self.circles[:, :2] - centre).T) + np.abs(self.circles[:, 2])
        gaps = np.maximum(nearest - radius, radius - np.concatenate([to_ends, to_circles]))
        gaps[len(self.sides) + circle] = np.inf
        return np.maximum(gaps, 0)

    def corners(self) -> tuple[Indices, Indices, Array]:
        """The side that enters each corner, the one that leaves it, and the angle inside."""
        entering, leaving = self.sides[:, 1].argsort(), self.sides[:, 0].argsort()
        along = np.diff(self.points[self.sides], axis=1)[:, 0]
        before, after = along[entering], along[leaving]
        return entering, leaving, np.pi - np.arctan2(cross(before, after), (before * after).sum(1))

    def _turns(self, offset: Array) -> Array:
        """Each edge's part of the winding number round a place."""
        starts, stops = self.points[self.sides.T] - offset
        angles = np.arctan2(cross(starts, stops), (starts * stops).sum(axis=1))
        is_within = np.hypot(*(offset - self.circles[:, :2]).T) < np.abs(self.circles[:, 2])
        return np.concatenate([angles / (2 * np.pi), is_within * np.sign(self.circles[:, 2])])

    def _add_polygon(self, polygon: Polygon, is_hole: bool) -> list[str | None]:
        points = np.array(polygon.vertices) - self.origin
        starts = len(self.points) + np.arange(len(points))
        sides = np.column_stack([starts, np.roll(starts, -1)])
        is_anticlockwise = cross(points, np.roll(points, -1, axis=0)).sum() > 0
        self.points = np.vstack([self.points, points])
        self.sides = np.vstack([self.sides, sides[:, :: 1 if is_anticlockwise != is_hole else -1]])
        return list(polygon.names)

    def _add_triangles(self, mesh: Triangles) -> list[str | None]:
        self.points, count = mesh.points - self.origin, len(mesh.points)
        sides = np.stack([mesh.triangles, np.roll(mesh.triangles, -1, axis=1)], 2).reshape(-1, 2)
        codes, first, uses = np.unique(sides @ [count, 1], return_index=True, return_counts=True)
        if uses.max() > 1:
            start, stop = map(place_text, mesh.points[sides[first[uses.argmax()]]])
            raise ValueError(f"two triangles overlap, at their side from {start} to {stop}")
        self.sides = sides[~np.isin(sides @ [1, count], codes)]
        outer = {frozenset(side): k for k, side in enumerate(self.sides.tolist())}
        names: list[str | None] = [None] * len(outer)
        for name, pairs in mesh.edges.items():
            for pair in pairs.tolist():
                if (k := outer.get(frozenset(pair))) is None:
                    raise ValueError(
                        f"edges[{name!r}] has the pair {tuple(pair)}, which is no side on the "
                        "outline of the triangles"
                    )
                if names[k] not in (None, name):
                    raise ValueError(f"the side {tuple(pair)} is both {names[k]!r} and {name!r}")
                names[k] = name
        return names

    def _check_sides(self) -> None:
        if not len(self.sides):
            return
        starts, stops = self.points[self.sides.T]
        middles, lengths = (starts + stops) / 2, np.hypot(*(stops - starts).T)
        near = scipy.spatial.cKDTree(middles).query_ball_point(middles, 1.01 * lengths)
        one = np.repeat(np.arange(len(near)), list(map(len, near)))
        other = np.fromiter(chain.from_iterable(near), np.intp)
        one, other = one[one != other], other[one != other]
        is_crossed, is_touched = np.ones(len(one), bool), np.zeros(len(one), bool)
        for a, b in ((one, other), (other, one)):
            along = stops[a] - starts[a]
            is_crossed &= (
                cross(along, starts[b] - starts[a]) * cross(along, stops[b] - starts[a]) < 0
            )
            for end in self.sides[b].T:
                is_shared = (self.sides[a] == end[:, None]).any(axis=1)
                gaps = _distances(self.points[end], starts[a], stops[a])
                is_touched |= ~is_shared & (gaps <= TOUCHING * self.size)
        if (is_wrong := is_crossed | is_touched).any():
            raise self._crossing(one[is_wrong][0], other[is_wrong][0])

    def _check_circles(self) -> None:
        for circle in range(len(self.circles)):
            if (gaps := self.gaps(circle)).min() <= TOUCHING * self.size:
                raise self._crossing(len(self.sides) + circle, int(gaps.argmin()))

    def _crossing(self, one: int, other: int) -> ValueError:
        if self._labels[one] == self._labels[other]:
            cause = f"{self._labels[one]} crosses or touches itself"
            remedy = "Give its vertices in order, and let triangles meet in whole sides"
        else:
            cause = f"{self._labels[one]} crosses or touches {self._labels[other]}"
            remedy = "A hole must lie inside the outline, clear of it and of other holes"
        return ValueError(f"{cause}: {self.where(one)} meets {self.where(other)}. {remedy}")

    def _check_hole(self, label: str) -> None:
        """No edges cross, so one of its points speaks for all."""
        is_own = np.array(self._labels) == label
        if (k := int(is_own.argmax())) < len(self.sides):
            offset = self.points[self.sides[k, 0]]
        else:
            circle = self.circles[k - len(self.sides)]
            offset = circle[:2] + np.array([circle[2], 0])
        if self._turns(offset)[~is_own].sum() < 0.5:
            raise ValueError(
                f"{label}, through {place_text(self.origin + offset)}, lies outside the outline or "
                "inside another hole"
            )


def _bounds(outline: Polygon | Circle | Triangles) -> tuple[Array, Array]:
    if isinstance(outline, Circle):
        return np.subtract(outline.centre, outline.radius), np.add(outline.centre, outline.radius)
    if isinstance(outline, Polygon):
        points = np.array(outline.vertices)
    else:
        points = outline.points[outline.triangles.ravel()]
    return points.min(axis=0), points.max(axis=0)


def _distances(points: Array, starts: Array, stops: Array) -> Array:
    along, offsets = stops - starts, points - starts
    shares = np.clip((offsets * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
    return np.hypot(*(offsets - shares[:, None] * along).T)
