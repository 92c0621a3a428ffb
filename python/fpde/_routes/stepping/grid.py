"""The box as a product of lines, and data as densities at its points."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._sampling import Curved
from ..._util import Array
from .line import Line, Table

# Takes an open grid of the coordinates, and gives values that broadcast with it.
Sample = Callable[[Sequence[Array]], Array]


class Grid:
    """Tensors end with an axis for each line: of its nodes, or of its points. It may have none."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self.lines = tuple(lines)
        self.shape = tuple(line.size for line in lines)
        self.point_shape = tuple(line.mesh.size for line in lines)
        self.size = math.prod(self.shape)
        self._transfers: dict[int, tuple[Line, Table]] = {}  # the last on each axis
        self._axes = list(enumerate(lines, -len(lines)))

    def spread(self, u: Array) -> Array:
        """From the nodes to the points."""
        for axis, line in self._axes:
            u = line.spread(u, axis)
        return u

    def assemble(self, density: Array) -> Array:
        """The integrals against the nodes' functions. An axis of length 1 is constant."""
        for axis, line in self._axes:
            if density.shape[axis] == 1:
                density = density * self.along(axis, line.node_weights)
            else:
                density = line.assemble(density, axis)
        return density

    def average(self, density: Array) -> Array:
        """From the points to the nodes, keeping the integral."""
        return self.assemble(density) / self.node_weights

    @cached_property
    def node_weights(self) -> Array:
        return self.outer([line.node_weights for line in self.lines])

    def transfer(self, other: "Grid") -> Callable[[Array], Array]:
        """What takes values at the points of another grid to these points."""
        tables = []
        for (axis, new), old in zip(self._axes, other.lines, strict=True):
            if new is not old:
                if axis not in self._transfers or self._transfers[axis][0] is not old:
                    self._transfers[axis] = old, old.values_on(new)
                tables.append((axis, self._transfers[axis][1]))
        return lambda u: reduce(lambda values, step: step[1](values, step[0]), tables, u)

    def from_nodes(self, other: "Grid", u: Array) -> Array:
        """From values at the nodes of another grid to values at these."""
        return u if other is self else self.average(self.transfer(other)(other.spread(u)))

    def coordinates(self, times: Array | None) -> list[Array]:
        return open_grid(times, [line.points for line in self.lines])

    def places(self, picks: Sequence[Any]) -> list[Array]:
        """The coordinates of the points with these indices along each axis."""
        return [line.points[own] for line, own in zip(self.lines, picks, strict=True)]

    def projected(self, sample: Sample, times: Array | None) -> Array:
        """A function's density, with a first axis for time. An axis that it ignores stays 1."""
        values = sample(open_grid(times, [line.projection[0] for line in self.lines]))
        for axis, line in self._axes:
            if values.shape[axis] > 1:
                values = line.projection[1](values, axis)
        return values

    def of_curved(self, curved: Curved, accuracy: float) -> Array:
        """The density of a function of space that jumps along a curve."""
        lines = [self.lines[k] for k in curved.plane]
        tests = [line.functions(line.dense(line.to_modes)) for line in lines]
        density = curved.tested(tests, (1.0, 1.0), accuracy)
        density /= self.outer([line.weights for line in lines])
        density = np.expand_dims(
            density, [k for k in range(len(self.lines)) if k not in curved.plane]
        )
        if (k := curved.third) is None:
            return density
        nodes, project = self.lines[k].projection
        return density * self.along(k - len(self.lines), project(curved.factor(nodes), -1))

    def at_place(self, place: Sequence[float]) -> Array:
        """The density of a unit mass."""
        return self.outer([line.at_place(x) for line, x in zip(self.lines, place, strict=True)])

    def face(self, axis: int) -> "Grid":
        return Grid([line for own, line in self._axes if own != axis])

    @staticmethod
    def along(axis: int, vector: Array) -> Array:
        """A vector, shaped to broadcast along an axis that is counted from the end."""
        return vector.reshape(-1, *[1] * (-axis - 1))

    @staticmethod
    def outer(vectors: Sequence[NDArray[Any]]) -> Array:
        return reduce(np.multiply.outer, vectors, np.ones(()))


def open_grid(times: Array | None, places: Sequence[Array]) -> list[Array]:
    """Coordinates that broadcast, with a first axis for time even if it is not among them."""
    return list(np.ix_(np.zeros(1) if times is None else times, *places))[times is None :]


class Field:
    """A function of the coordinates as a density on a grid. It is static if it ignores `times`."""

    def __init__(self, grid: Grid, sample: Sample, times: Array | None) -> None:
        self._grid, self._sample = grid, sample
        self._first = grid.projected(sample, times)
        self.is_static = len(self._first) == 1

    def __call__(self, times: Array | None) -> Array:
        return self._first if self.is_static else self._grid.projected(self._sample, times)
