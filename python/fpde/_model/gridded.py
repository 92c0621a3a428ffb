"""A field in space, given on a grid."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._stored import by_value
from .._util import Array, finite_array, set_fields

# Slopes that differ by this share are the same but for rounding.
SAME_SLOPE = 1e-12


class Gridded:
    """A field in space from arrays: straight between its points, or one value in each cell.

    It serves as a coefficient, an initial condition or a source, and brings its own breaks. Beyond
    the grid it keeps its last value. An `xarray.DataArray` over the axes' names is taken as one.

    Parameters
    ----------
    coordinates : array_like, or list or dict of array_like
        One rising array, or one for each space axis. A dict names the axes, in the order of the
        dimensions of `values`; the field is constant along any that it leaves out.
    values : array_like
        With a dimension for each array of coordinates.
    steps : bool
        The coordinates are the edges of cells, and there is one value for each cell.

    Examples
    --------
    >>> profile = fpde.Gridded([0, 1, 4], [0, 2, 2])
    >>> float(profile(0.5))
    1.0
    >>> layers = fpde.Gridded([0, 40, 100], [20, 4], steps=True)
    >>> layers([10, 50, 200]).tolist()
    [20.0, 4.0, 4.0]
    """

    coordinates: tuple[Array, ...]
    values: Array
    steps: bool
    names: tuple[str, ...] | None

    def __init__(self, coordinates: Any, values: ArrayLike, *, steps: bool = False) -> None:
        if not isinstance(steps, bool | np.bool_):
            raise TypeError(f"steps must be True or False, not {steps!r}")
        names = tuple(coordinates) if isinstance(coordinates, Mapping) else None
        if names is not None:
            coordinates = [coordinates[name] for name in names]
        elif not (np.iterable(coordinates) and any(map(np.ndim, coordinates))):
            coordinates = [coordinates]
        if is_data_array(values):
            values = _in_order(values, names or [getattr(x, "name", None) for x in coordinates])
        grid = tuple(_rising(x, 1 + steps) for x in coordinates)
        table, shape = finite_array("Gridded values", values), tuple(len(x) - steps for x in grid)
        if table.shape != shape or not grid:
            each = "cell between its coordinates" if steps else "point of its coordinates"
            raise ValueError(
                f"Gridded needs a value for each {each}, in an array of shape {shape}, but values "
                f"has the shape {table.shape}"
            )
        set_fields(self, coordinates=grid, values=table, steps=bool(steps), names=names)

    def __call__(self, *coordinates: ArrayLike) -> Any:
        """The last arguments are the coordinates in space, so a time may come before them."""
        points = [np.asarray(x, float) for x in coordinates[-len(self.coordinates) :]]
        if len(points) == 1:
            (grid,), (x,) = self.coordinates, points
            if self.steps:
                return self.values[grid[1:-1].searchsorted(x, side="right")]
            return np.interp(x, grid, self.values)
        corners = [self._neighbours(*pair) for pair in zip(self.coordinates, points, strict=True)]
        return sum(
            self.values[tuple(k for k, _ in corner)] * math.prod(weight for _, weight in corner)
            for corner in product(*corners)
        )

    def _neighbours(self, grid: Array, x: Array) -> list[tuple[Any, Any]]:
        """The indices that count at x along one axis, each with its weight."""
        if len(grid) - self.steps == 1:
            return [(0, 1.0)]
        cell = np.searchsorted(grid[1:-1], x, side="right")
        if self.steps:
            return [(cell, 1.0)]
        share = np.clip((x - grid[cell]) / (grid[cell + 1] - grid[cell]), 0, 1)
        return [(cell, 1 - share), (cell + 1, share)]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Gridded cannot be changed: make a new one")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gridded) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        grid = dict(zip(self.names, self.coordinates, strict=True)) if self.names else None
        grid_or_list = grid or list(self.coordinates)
        return by_value("Gridded", coordinates=grid_or_list, values=self.values, steps=self.steps)

    def __repr__(self) -> str:
        kind = "cells" if self.steps else "points"
        return f"<Gridded of {' x '.join(map(str, self.values.shape))} {kind}>"

    def _key(self) -> tuple[Any, ...]:
        return *(x.tobytes() for x in (*self.coordinates, self.values)), self.steps, self.names


def grid_knots(field: Gridded, axis: int) -> Array:
    """The places along one of its axes at which it jumps or turns."""
    x, values = field.coordinates[axis], np.moveaxis(field.values, axis, -1)
    rises = np.diff(values.reshape(-1, values.shape[-1]))
    if field.steps:
        return x[1:-1][rises.any(axis=0)]
    slopes = np.pad(rises / np.diff(x), [(0, 0), (1, 1)])
    return x[(np.abs(np.diff(slopes)) > SAME_SLOPE * np.abs(slopes[:, 1:])).any(axis=0)]


def is_data_array(value: Any) -> bool:
    return hasattr(value, "dims") and hasattr(value, "coords") and hasattr(value, "sortby")


def _in_order(array: Any, names: Sequence[Any]) -> Any:
    """A raster's dimensions are often (y, x), and if it is square, its shape would not tell."""
    return array.transpose(*names) if set(names) == set(array.dims) else array


def from_data_array(name: str, array: Any) -> Gridded:
    if bare := [dimension for dimension in array.dims if dimension not in array.coords]:
        raise ValueError(
            f"{name} is a DataArray with no coordinates for its dimension {bare[0]!r}: give them "
            "with assign_coords"
        )
    array = array.sortby(list(array.dims))
    return Gridded({dimension: array[dimension].data for dimension in array.dims}, array.data)


def over_axes(name: str, field: Gridded, axes: Sequence[str]) -> Gridded:
    """The field with a dimension for each of these space axes, in their order."""
    if field.names is None and len(field.coordinates) != len(axes):
        raise ValueError(
            f"{name} is a Gridded with {len(field.coordinates)} array(s) of coordinates, but needs "
            f"one for each of ({', '.join(axes)}); or give a dict of arrays by their names"
        )
    if field.names is None or field.names == tuple(axes):
        return field
    if unknown := [own for own in field.names if own not in axes]:
        raise ValueError(
            f"{name} varies along {unknown[0]!r}, but its space axes are ({', '.join(axes)}): "
            "rename that dimension, or give the Axis its name. A record in time is a Series"
        )
    grid = dict(zip(field.names, field.coordinates, strict=True))
    grid |= {axis: np.arange(1.0 + field.steps) for axis in axes if axis not in grid}
    values = field.values.reshape(field.values.shape + (1,) * (len(grid) - len(field.names)))
    values = values.transpose([list(grid).index(axis) for axis in axes])
    return Gridded({axis: grid[axis] for axis in axes}, values, steps=field.steps)


def _rising(given: ArrayLike, fewest: int) -> Array:
    x = finite_array("Gridded coordinates", given)
    if x.ndim != 1 or len(x) < fewest:
        raise ValueError(
            f"Gridded coordinates must be a flat list of at least {fewest} number(s) for each "
            f"axis, not a meshgrid or another array of shape {x.shape}"
        )
    if len(falls := np.flatnonzero(np.diff(x) <= 0)):
        k = int(falls[0])
        raise ValueError(
            f"Gridded coordinates must rise, but {x[k + 1]:.15g} follows {x[k]:.15g}: sort them "
            "with their values, and drop repeats; for jumps, give steps=True"
        )
    return x
