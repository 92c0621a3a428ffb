"""Coefficients held as a sum of outer products, in storage that is linear in the dimension."""

import math
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import imul
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used

from .._util import MOST_DIMENSIONS, Array, Block, batches, require_memory, whole
from ..bases import AxisFunctions, LocalFunctions
from ..linalg import mode_products, products_at
from .largest import Columns, Points, all_maxima, row_maxima, starts
from .tensor import Tensor, cells_of

# About the most entries of the partial products that are held at once on a grid,
PARTIAL_ENTRIES = 1 << 20
# and at points.
CACHED_ENTRIES = 1 << 16
# From so many points on, coordinates that are the same for all are dealt with once.
MANY_POINTS = 32
# A grid is formed, not searched, if its points times the terms are fewer than this.
FORMED_WORK = 5e7
# A sparse product is the quicker below this share of entries that are not zero.
SPARSE_SHARE = 0.04
# A table of elements has about so many for each point.
TYPICAL_ENTRIES = 20


@dataclass(frozen=True, eq=False)
class Products(Tensor):
    """U[i, j, ...] = sum over r of factors[0][i, r] factors[1][j, r] ...

    Every process holds all of it.
    """

    factors: tuple[Array, ...]
    threads: int | None = None
    is_searched = True

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(factor) for factor in self.factors)

    @property
    def terms(self) -> int:
        return self.factors[0].shape[1]

    def held(self) -> tuple[Array, Block]:
        """The whole, formed anew. It is read-only, since a change could not reach the factors."""
        sizes = " x ".join(map(str, self.shape))
        values = _formed(self.factors, f"forming all {sizes} coefficients", self.threads)
        values = values.reshape(self.shape)
        values.flags.writeable = False
        return values, whole(self.shape)

    def transform(self, matrices: Sequence[Array]) -> Array:
        return self.on_grid(matrices, [matrix.shape[0] for matrix in matrices])

    def on_grid(self, matrices: Sequence[Array], shape: Sequence[int]) -> Array:
        columns = [matrix @ factor for matrix, factor in zip(matrices, self.factors, strict=True)]
        return _formed(columns, f"values of shape {tuple(shape)}", self.threads).reshape(shape)

    def at_points(self, functions: Sequence[AxisFunctions], coordinates: Sequence[Array]) -> Array:
        count = max(map(len, coordinates))
        if count < MANY_POINTS and (cells := cells_of(functions)) is not None:
            return products_at(self.factors, cells, coordinates, self.threads)
        weights, varying = np.ones(self.terms), []
        for f, x, factor in zip(functions, coordinates, self.factors, strict=True):
            if len(x) == 1:
                weights *= (f.table(x) @ factor)[0]
            else:
                varying.append((f, x, factor))
        if not varying:
            return weights.sum(keepdims=True)
        own, points, factors = zip(*varying, strict=True)
        if (cells := cells_of(own)) is not None:
            return products_at([weights * factors[0], *factors[1:]], cells, points, self.threads)
        axes = [(_combined(f, factor), x) for f, x, factor in varying]
        values, step = np.empty(count), CACHED_ENTRIES // self.terms + 1
        for part in batches(count, step):
            values[part] = reduce(imul, (terms(x[part]) for terms, x in axes)) @ weights
        return values

    def peaks(self, tables: Sequence[Array], axis: int) -> Array:
        if self._can_form(tables):
            return super().peaks(tables, axis)
        columns = self._columns(tables)
        return row_maxima(columns, axis, starts(columns))

    def gaps(
        self, tables: Sequence[Array], other: Tensor, its_tables: Sequence[Array]
    ) -> list[Array]:
        if self._can_form(tables):
            return super().gaps(tables, other, its_tables)
        columns = self._columns(tables)
        if isinstance(other, Products):
            return all_maxima([columns, other._columns(its_tables)], starts(columns))

        def its_lines(points: Points, axis: int) -> Array:
            lines = []
            for point in points.tolist():
                rows = [table[i : i + 1] for table, i in zip(its_tables, point, strict=True)]
                rows[axis] = its_tables[axis]
                lines.append(other.on_grid(rows, [-1]))
            return np.array(lines)

        return all_maxima([columns], starts(columns), its_lines)

    def __reduce__(self) -> tuple[Any, ...]:
        return Products, (self.factors, self.threads)

    def _can_form(self, tables: Sequence[Array]) -> bool:
        points = math.prod(table.shape[0] for table in tables)
        return self.terms * points < FORMED_WORK and len(tables) <= MOST_DIMENSIONS

    def _columns(self, tables: Sequence[Array]) -> list[Columns]:
        """Each table times its factor, kept while the table lives: searches share most of them."""
        kept = self._kept_columns
        for j, (table, factor) in enumerate(zip(tables, self.factors, strict=True)):
            if (j, id(table)) not in kept:
                kept[j, id(table)] = Columns(_compressed(table), factor)
                weakref.finalize(table, kept.pop, (j, id(table)))
        return [kept[j, id(table)] for j, table in enumerate(tables)]

    @cached_property
    def _kept_columns(self) -> dict[tuple[int, int], Columns]:
        return {}


def _compressed(table: Any) -> Any:
    """Sparse, if the axis is long and the table has few entries for each point, as on elements."""
    if not isinstance(table, np.ndarray) or table.shape[1] * SPARSE_SHARE < TYPICAL_ENTRIES:
        return table
    is_sparse = np.count_nonzero(table) < SPARSE_SHARE * table.size
    return scipy.sparse.csr_matrix(table) if is_sparse else table


def _combined(functions: AxisFunctions, factor: Array) -> Callable[[Array], Array]:
    """Each term's factor along an axis is itself a function to tabulate."""
    if isinstance(functions, LocalFunctions):
        return lambda t: functions.table(t) @ factor
    return replace(functions, combination=functions.combination @ factor)


def _formed(columns: Sequence[Array], what: str, threads: int | None) -> Array:
    """The sum of the columns' outer products, as a matrix between two halves of the axes."""
    shape, terms = [len(matrix) for matrix in columns], columns[0].shape[1]
    require_memory(8 * math.prod(shape), what)
    split = min(range(len(shape) + 1), key=lambda k: math.prod(shape[:k]) + math.prod(shape[k:]))
    values = np.zeros((math.prod(shape[:split]), math.prod(shape[split:])))
    step = max(PARTIAL_ENTRIES // max(*values.shape, 1), 64)
    for part in batches(terms, step):
        left, right = (
            outer_rows([np.ones((1, terms))[:, part], *(matrix[:, part] for matrix in half)])
            for half in (columns[:split], columns[split:])
        )
        height = max(PARTIAL_ENTRIES // max(len(right), 1), 64)
        for rows in batches(len(left), height):
            values[rows] += mode_products(left[rows], [None, right], threads=threads)
    return values


def outer_rows(matrices: Sequence[Array]) -> Array:
    """Every product of one row of each matrix."""
    return reduce(lambda rows, more: (rows[:, None] * more).reshape(-1, more.shape[1]), matrices)
