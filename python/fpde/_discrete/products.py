"""Coefficients held as a sum of outer products, in storage that is linear in the dimension."""

import math
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import imul
from typing import Any

import numpy as np

from .._util import Array, Block, require_memory, whole
from ..bases import AxisFunctions, LocalFunctions
from ..linalg import mode_products
from .largest import Columns, Points, all_maxima, row_maxima, starts
from .tensor import Tensor

# About the most entries of the partial products that are held at once: on a grid, and at points.
PARTIAL_ENTRIES, CACHED_ENTRIES = 1 << 20, 1 << 16
# A grid is formed, not searched, if its points times the terms are fewer than this.
FORMED_WORK = 5e7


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
        values.flags.writeable = False
        return values, whole(self.shape)

    def transform(self, matrices: Sequence[Array]) -> Array:
        columns = [matrix @ factor for matrix, factor in zip(matrices, self.factors, strict=True)]
        return _formed(columns, f"values of shape {tuple(map(len, columns))}", self.threads)

    def at_points(self, functions: Sequence[AxisFunctions], coordinates: Sequence[Array]) -> Array:
        """Each term's factor along an axis is itself a function for the core to tabulate."""
        weights = np.ones(self.terms)
        axes: list[tuple[Callable[[Array], Array], Array]] = []
        for f, x, factor in zip(functions, coordinates, self.factors, strict=True):
            if len(x) == 1:
                weights *= (f.table(x) @ factor)[0]
            else:
                axes.append((_combined(f, factor), x))
        values, step = np.empty(max(map(len, coordinates))), CACHED_ENTRIES // self.terms + 1
        for part in (slice(start, start + step) for start in range(0, len(values), step)):
            values[part] = reduce(imul, (terms(x[part]) for terms, x in axes)) @ weights
        return values

    def peaks(self, tables: Sequence[Array], axis: int) -> Array:
        if self._can_form(tables):
            return super().peaks(tables, axis)
        columns = self._columns(tables)
        return row_maxima([part.values for part in columns], axis, starts(columns))

    def gaps(
        self, tables: Sequence[Array], other: Tensor, its_tables: Sequence[Array]
    ) -> list[Array]:
        if self._can_form(tables):
            return super().gaps(tables, other, its_tables)
        columns = self._columns(tables)
        values = [part.values for part in columns]
        if isinstance(other, Products):
            first, *rest = (part.values for part in other._columns(its_tables))
            both = [np.hstack(pair) for pair in zip(values, [-first, *rest], strict=True)]
            return all_maxima(both, starts(columns))

        def its_lines(points: Points, axis: int) -> Array:
            lines = []
            for point in points.tolist():
                rows = [table[i : i + 1] for table, i in zip(its_tables, point, strict=True)]
                rows[axis] = its_tables[axis]
                lines.append(other.transform(rows).ravel())
            return np.array(lines)

        return all_maxima(values, starts(columns), its_lines)

    def __reduce__(self) -> tuple[Any, ...]:
        return Products, (self.factors, self.threads)

    def _can_form(self, tables: Sequence[Array]) -> bool:
        return self.terms * math.prod(table.shape[0] for table in tables) < FORMED_WORK

    def _columns(self, tables: Sequence[Array]) -> list[Columns]:
        """Each table times its factor, kept while the table lives: searches share most of them."""
        kept = self._kept_columns
        for j, (table, factor) in enumerate(zip(tables, self.factors, strict=True)):
            if (j, id(table)) not in kept:
                kept[j, id(table)] = Columns.of(table @ factor)
                weakref.finalize(table, kept.pop, (j, id(table)))
        return [kept[j, id(table)] for j, table in enumerate(tables)]

    @cached_property
    def _kept_columns(self) -> dict[tuple[int, int], Columns]:
        return {}


def _combined(functions: AxisFunctions, factor: Array) -> Callable[[Array], Array]:
    if isinstance(functions, LocalFunctions):
        return lambda t: functions.table(t) @ factor
    return replace(functions, combination=functions.combination @ factor)


def _formed(columns: Sequence[Array], what: str, threads: int | None) -> Array:
    """The sum of the columns' outer products: a matrix product of two halves of the axes."""
    shape, terms = [len(matrix) for matrix in columns], columns[0].shape[1]
    require_memory(8 * math.prod(shape), what)
    split = min(range(len(shape) + 1), key=lambda k: math.prod(shape[:k]) + math.prod(shape[k:]))
    values = np.zeros((math.prod(shape[:split]), math.prod(shape[split:])))
    step = max(PARTIAL_ENTRIES // max(*values.shape, 1), 64)
    for part in (slice(start, start + step) for start in range(0, terms, step)):
        left, right = (
            outer_rows([np.ones((1, terms))[:, part], *(matrix[:, part] for matrix in half)])
            for half in (columns[:split], columns[split:])
        )
        height = max(PARTIAL_ENTRIES // max(len(right), 1), 64)
        for top in range(0, len(left), height):
            rows = slice(top, top + height)
            values[rows] += mode_products(left[rows], [None, right], threads=threads)
    return values.reshape(shape)


def outer_rows(matrices: Sequence[Array]) -> Array:
    """Every product of one row of each matrix."""
    return reduce(lambda rows, more: (rows[:, None] * more).reshape(-1, more.shape[1]), matrices)
