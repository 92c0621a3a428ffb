"""Coefficients, however they are held: all that is asked of them is products with tables."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util import Array, Block, batches, whole
from ..bases import AxisFunctions, LocalFunctions
from ..linalg import contract_points, mode_products, tensor_at

# Functions that are known only by their tables are evaluated at so many points at a time.
BATCH = 1 << 13
# About the most values on a grid that are held at once in a search for the largest.
SLAB_ENTRIES = 1 << 22
# On a long time axis, as many as make about this many entries between them.
LOCAL_ENTRIES = 1 << 20


class Tensor(ABC):
    # Whether `peaks` and `gaps` search the grid, and never form it.
    is_searched = False

    @abstractmethod
    def held(self) -> tuple[Array, Block]:
        """The entries that this process holds, and their place in the whole."""

    @abstractmethod
    def transform(self, matrices: Sequence[Array]) -> Array:
        """The tensor times a matrix along each axis. The first may be sparse."""

    @abstractmethod
    def at_points(self, functions: Sequence[AxisFunctions], coordinates: Sequence[Array]) -> Array:
        """The sum with these functions at a list of points. A coordinate of length 1 serves all."""

    def at_point(self, functions: Sequence[AxisFunctions], point: Sequence[float]) -> Any:
        """The same at a single point."""
        return self.at_points(functions, [np.array([x]) for x in point])[0]

    def on_grid(self, matrices: Sequence[Array], shape: Sequence[int]) -> Array:
        """`transform` in a shape that may lack axes of length 1, of which NumPy allows only few."""
        return self.transform(matrices).reshape(shape)

    def peaks(self, tables: Sequence[Array], axis: int) -> Array:
        """For each row of the table on `axis`, the largest |value| of `transform(tables)`."""
        others = tuple(j for j in range(len(tables)) if j != axis)
        if axis == 0 or isinstance(tables[0], np.ndarray):
            return np.concatenate([_peak(slab, others) for slab in self._slabs(tables, axis)])
        return np.max([_peak(slab, others) for slab in self._slabs(tables, 0)], axis=0)

    def gaps(
        self, tables: Sequence[Array], other: "Tensor", its_tables: Sequence[Array]
    ) -> list[Array]:
        """For each axis and row, the largest difference of two transforms of the same shape."""
        if other.is_searched and not self.is_searched:
            return other.gaps(its_tables, self, tables)
        found: list[list[Array]] = [[] for _ in tables]
        for one, two in zip(self._slabs(tables, 0), other._slabs(its_tables, 0), strict=True):
            sizes = np.abs(np.subtract(one, two, out=one), out=one)
            found[0].append(sizes.max(axis=tuple(range(1, sizes.ndim))))
            sizes = sizes.max(axis=0)
            for j in range(sizes.ndim):
                found[j + 1].append(sizes.max(axis=tuple(k for k in range(sizes.ndim) if k != j)))
        return [np.concatenate(found[0]), *(np.max(parts, axis=0) for parts in found[1:])]

    def _slabs(self, tables: Sequence[Array], axis: int) -> Iterator[Array]:
        rows = tables[axis].shape[0]
        step = max(1, SLAB_ENTRIES * rows // math.prod(table.shape[0] for table in tables))
        for start in range(0, rows, step):
            part = tables[axis][start : start + step] if step < rows else tables[axis]
            yield self.transform([*tables[:axis], part, *tables[axis + 1 :]])


def cells_of(functions: Sequence[AxisFunctions]) -> list[Any] | None:
    """What the core needs of each axis, or None if one is known only by its tables."""
    cells = [f.cells for f in functions]
    return None if None in cells else cells


def _repays_pass(functions: Sequence[AxisFunctions], count: int) -> bool:
    """Whether so many points meet more coefficients in their cells than there are in all."""
    return count * math.prod(f.counts.max() / f.size for f in functions) > 1


def _peak(values: Array, axis: tuple[int, ...]) -> Array:
    return np.maximum(values.max(axis=axis), -values.min(axis=axis))


@dataclass(frozen=True, eq=False)
class Dense(Tensor):
    values: Array
    threads: int | None = None

    def held(self) -> tuple[Array, Block]:
        return self.values, whole(self.values.shape)

    def transform(self, matrices: Sequence[Array]) -> Array:
        first, *others = matrices
        if isinstance(first, np.ndarray):
            return mode_products(self.values, matrices, threads=self.threads)
        used = slice(first.indices.min(), first.indices.max() + 1) if first.nnz else slice(1)
        first, values, rest = first[:, used], self.values[used], [None, *others]
        if math.prod(map(len, others)) < values[0].size and first.nnz > len(values):
            values, rest = mode_products(values, rest, threads=self.threads), []
        values = (first @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
        return mode_products(values, rest, threads=self.threads) if rest else values

    def at_points(self, functions: Sequence[AxisFunctions], coordinates: Sequence[Array]) -> Array:
        count, cells = max(map(len, coordinates)), cells_of(functions)
        varying = [j for j, x in enumerate(coordinates) if len(x) != 1]
        if 0 < len(varying) < len(functions) and (cells is None or _repays_pass(functions, count)):
            pairs = zip(functions, coordinates, strict=True)
            fixed = [f(x) if len(x) == 1 else None for f, x in pairs]
            tensor = mode_products(self.values, fixed, threads=self.threads)
            rest = Dense(tensor.reshape([functions[j].size for j in varying]), self.threads)
            return rest.at_points(
                [functions[j] for j in varying], [coordinates[j] for j in varying]
            )
        if cells is not None:
            return tensor_at(self.values, cells, coordinates, self.threads)
        if isinstance(functions[0], LocalFunctions):
            return self._at_local_points(functions, coordinates)
        values = np.empty(count)
        for part in batches(count, BATCH):
            tables = [f(x[part]) for f, x in zip(functions, coordinates, strict=True)]
            values[part] = contract_points(self.values, tables, self.threads)
        return values

    def at_point(self, functions: Sequence[AxisFunctions], point: Sequence[float]) -> Any:
        if (cells := cells_of(functions)) is None:
            return super().at_point(functions, point)
        return tensor_at(self.values, cells, point, self.threads)[0]

    def _at_local_points(
        self, functions: Sequence[AxisFunctions], points: Sequence[Array]
    ) -> Array:
        """Each point takes its own few rows of the long first axis."""
        rows = self.values.reshape(len(self.values), -1)
        values, step = np.empty(len(points[0])), max(1, LOCAL_ENTRIES // rows.shape[1])
        for part in batches(len(values), step):
            rest = functions[0].table(points[0][part]) @ rows
            for f, x in zip(functions[1:], points[1:], strict=True):
                rest = np.matmul(f(x[part])[:, None], rest.reshape(len(rest), f.size, -1))
            values[part] = rest.ravel()
        return values


def padded(unknowns: Array, shape: Sequence[int], threads: int | None) -> Dense:
    """The unknowns, with zeros in the places of the lifts."""
    if unknowns.shape == tuple(shape):
        return Dense(unknowns, threads)
    values = np.zeros(shape)
    values[whole(unknowns.shape)] = unknowns
    return Dense(values, threads)
