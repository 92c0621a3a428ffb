"""The shapes that bound a region: polygons, circles, and a user's own triangles."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._stored import by_value
from .._util import Array, finite_array, real_number, real_numbers, set_fields

Indices = NDArray[np.intp]

# A triangle is flat if its height is less than this share of its longest side.
FLAT = 1e-10


@dataclass(frozen=True, init=False, repr=False)
class Polygon:
    """The outline of a `Region`, or a hole in it, with straight sides.

    Parameters
    ----------
    vertices : array_like
        Rows (x, y), turning either way. The first may be repeated at the end.
    names : str or list of str
        For the `boundary` of the `Region`: one name, or one for each side. Side k leaves vertex k.

    Examples
    --------
    >>> fpde.Polygon([(0, 0), (5, 0), (5, 2), (0, 2)], names=["bank", "outlet", "bank", "inlet"])
    <Polygon of 4 sides>
    """

    vertices: tuple[tuple[float, float], ...]
    names: tuple[str | None, ...]

    def __init__(self, vertices: ArrayLike, *, names: Any = None) -> None:
        points = _rows_of_two("Polygon vertices", vertices)
        if len(points) > 1 and (points[0] == points[-1]).all():
            points = points[:-1]
        if len(points) < 3:
            raise ValueError(f"a Polygon needs at least 3 vertices, but has {len(points)}")
        if len(repeats := np.flatnonzero((points == np.roll(points, -1, axis=0)).all(axis=1))):
            k = int(repeats[0])
            raise ValueError(
                f"the vertices {k} and {k + 1} of a Polygon are both at {place_text(points[k])}: "
                "leave one out"
            )
        is_one = isinstance(names, str) or not np.iterable(names)
        sides = tuple(map(_name, [names] * len(points) if is_one else names))
        if len(sides) != len(points):
            raise ValueError(
                f"a Polygon of {len(points)} sides needs one name, or one for each side, but has "
                f"{len(sides)}"
            )
        set_fields(self, vertices=tuple(map(tuple, points.tolist())), names=sides)

    def __repr__(self) -> str:
        return f"<Polygon of {len(self.vertices)} sides>"


@dataclass(frozen=True, init=False)
class Circle:
    """The outline of a `Region`, or a hole in it. The mesh follows its curve.

    Parameters
    ----------
    centre : pair of float
        (x, y).
    radius : float
        Above 0.
    name : str
        For the `boundary` of the `Region`.

    Examples
    --------
    >>> fpde.Circle((2, 1), 0.4, name="island")
    Circle(centre=(2.0, 1.0), radius=0.4, name='island')
    """

    centre: tuple[float, ...]
    radius: float
    name: str | None

    def __init__(self, centre: ArrayLike, radius: float, *, name: str | None = None) -> None:
        place, radius = real_numbers("Circle centre", centre), real_number("Circle radius", radius)
        if len(place) != 2:
            raise ValueError(f"Circle centre must be a pair (x, y), not {centre!r}")
        if radius <= 0:
            raise ValueError(f"Circle radius must be above 0, not {radius}")
        set_fields(self, centre=place, radius=radius, name=_name(name))


class Triangles:
    """A mesh of your own as the outline of a `Region`. `solve` refines it, and keeps its edges.

    So coefficients may jump between its triangles at no cost.

    Parameters
    ----------
    points : array_like
        Rows (x, y).
    triangles : array_like of int
        Rows of three indices into `points`, counted from 0, turning either way.
    edges : dict
        For the `boundary` of the `Region`: for each name, rows of two indices into `points`.

    Examples
    --------
    >>> square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    >>> fpde.Triangles(square, [(0, 1, 2), (0, 2, 3)], edges={"inlet": [(3, 0)]})
    <Triangles: 2 on 4 points>
    """

    points: Array
    triangles: Indices  # each turning anticlockwise
    edges: dict[str | None, Indices]

    def __init__(self, points: ArrayLike, triangles: ArrayLike, *, edges: Any = None) -> None:
        places = _rows_of_two("Triangles points", points)
        corners = _indices("triangles", triangles, 3, len(places))
        if not isinstance(edges, Mapping | None):
            raise TypeError(f"edges must be a dict from names to pairs of points, not {edges!r}")
        named = {
            _name(name): _indices(f"edges[{name!r}]", pairs, 2, len(places))
            for name, pairs in (edges or {}).items()
        }
        sides = places[np.roll(corners, -1, axis=1)] - places[corners]
        areas = cross(sides[:, 0], sides[:, 1])
        if len(flat := np.flatnonzero(np.abs(areas) <= FLAT * (sides**2).sum(axis=2).max(axis=1))):
            k = int(flat[0])
            raise ValueError(
                f"triangle {k} is flat: {', '.join(map(place_text, places[corners[k]]))} lie on "
                "one line. Leave it out, or move a point"
            )
        corners = np.where(areas[:, None] > 0, corners, corners[:, ::-1])
        corners.flags.writeable = False
        set_fields(self, points=places, triangles=corners, edges=named)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Triangles cannot be changed: make new ones")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Triangles) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return by_value("Triangles", points=self.points, triangles=self.triangles, edges=self.edges)

    def __repr__(self) -> str:
        return f"<Triangles: {len(self.triangles)} on {len(self.points)} points>"

    def _key(self) -> tuple[Any, ...]:
        arrays = self.points, self.triangles, *self.edges.values()
        return *(array.tobytes() for array in arrays), *self.edges


def cross(a: Array, b: Array) -> Array:
    """Of vectors in the plane, along the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def place_text(point: Any) -> str:
    return f"({point[0]:.10g}, {point[1]:.10g})"


def _name(name: Any) -> str | None:
    if not isinstance(name, str | None):
        raise TypeError(f"the name of an edge must be a string, not {name!r}")
    return name and str(name)


def _rows_of_two(name: str, given: ArrayLike) -> Array:
    rows = finite_array(name, given)
    if rows.ndim != 2 or rows.shape[1] != 2:
        raise ValueError(f"{name} must be rows (x, y), but have the shape {rows.shape}")
    return rows


def _indices(name: str, given: ArrayLike, width: int, count: int) -> Indices:
    rows = np.atleast_2d(finite_array(name, given))
    if rows.ndim != 2 or rows.shape[1] != width or not len(rows):
        raise ValueError(f"{name} must be rows of {width} indices, but has the shape {rows.shape}")
    if (wrong := (rows < 0) | (rows >= count) | (rows % 1 != 0)).any():
        raise ValueError(
            f"row {wrong.any(axis=1).argmax()} of {name} has the index {rows[wrong][0]:g}, but the "
            f"points are counted from 0 to {count - 1}"
        )
    return rows.astype(np.intp)
