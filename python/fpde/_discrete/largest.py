"""The largest values of a sum of products on a grid that is never formed.

A search moves along one axis at a time to the largest value on that line. It starts from where
single terms peak, which covers early and late times, and from random points.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import sub
from typing import Any

import numpy as np

from .._util import Array, Indices, even_indices

# Points of the grid: one row each, with an index for each axis.
Points = Indices
# The (points, indices) values on the lines along an axis through these points.
Lines = Callable[[Points, int], Array]

TERM_STARTS = 40
RANDOM_STARTS = 16
SWEEPS = 3
# The terms that start a search are chosen among so many.
CANDIDATE_TERMS = 160
# So many rows of an axis get a search of their own, and the rest share the lines that those find.
SEARCHED_ROWS = 24
# It moves along the first axis and so many others, to keep the cost linear in their number.
SEARCHED_AXES = 3
# With so few terms, forming the values is quicker than indexing a sparse table.
FORMED_TERMS = 600


class Columns:
    """One axis's (points, terms) values: a table times a factor, formed unless the table is sparse.

    `tops` has the point at which each of some terms peaks.
    """

    def __init__(self, table: Any, factor: Array) -> None:
        self.count, self.terms = table.shape[0], factor.shape[1]
        if isinstance(table, np.ndarray) or self.terms <= FORMED_TERMS:
            self._table, self._factor = None, table @ factor
        else:  # a copy, since these columns are kept for as long as the table itself lives
            self._table, self._factor = table.tocsr(copy=True), factor
        candidates = self._factor.T[even_indices(self.terms, CANDIDATE_TERMS)]
        self.tops = np.abs(self._tabulated(candidates)).argmax(axis=1)

    def rows(self, indices: Indices) -> Array:
        return self._factor[indices] if self._table is None else self._table[indices] @ self._factor

    def lines(self, weights: Array) -> Array:
        """The (rows, points) sums of the terms with each row of weights."""
        return self._tabulated(weights @ self._factor.T)

    def _tabulated(self, rows: Array) -> Array:
        return rows if self._table is None else (self._table @ rows.T).T


def starts(columns: Sequence[Columns]) -> Points:
    tops = np.column_stack([part.tops for part in columns])
    tops = tops[np.append(True, np.diff(tops, axis=0).any(axis=1))]
    sizes = [part.count for part in columns]
    scattered = np.random.default_rng(0).integers(sizes, size=(RANDOM_STARTS, len(sizes)))
    return np.vstack([tops[even_indices(len(tops), TERM_STARTS)], scattered])


def row_maxima(values: Sequence[Columns], axis: int, points: Points) -> Array:
    """For each row along `axis`, the largest |value| that a search from `points` finds."""
    others = [*range(axis + 1, len(values)), *range(axis)]
    weights = _product(values, points, others)
    first = np.abs(values[axis].lines(weights))
    rows = even_indices(first.shape[1], SEARCHED_ROWS)
    points = points[first[:, rows].argmax(axis=0)]
    points[:, axis] = rows
    order = [*[j for j in others if j][:SEARCHED_AXES], *[0] * (axis > 0), axis]
    found = [np.zeros(part.count) for part in values]
    for _ in range(SWEEPS - 1):
        points = _sweep([values], points, order, found, fixed=axis)
    return np.maximum(first.max(axis=0), found[axis])


def all_maxima(
    sums: Sequence[Sequence[Columns]], points: Points, less: Lines | None = None
) -> list[Array]:
    """The same for every axis at once, for the first sum minus the others and what `less` gives."""
    found = [np.zeros(part.count) for part in sums[0]]
    order = list(range(len(found)))
    # Half of the searches first stay at their own time, where they find that time's largest value.
    early = _sweep(sums, points[::2], [*order[1:], 0], found, less, fixed=0)
    points = np.vstack([early, points[1::2]])
    for _ in range(SWEEPS):
        points = _sweep(sums, points, order, found, less)
    return found


def _sweep(
    sums: Sequence[Sequence[Columns]],
    points: Points,
    order: Sequence[int],
    found: list[Array],
    less: Lines | None = None,
    fixed: int | None = None,
) -> Points:
    """Move along these axes but `fixed` in turn, and raise `found` to the values on the way."""
    points = np.array(sorted(set(map(tuple, points.tolist()))))
    still = [j for j in range(len(found)) if j not in order]
    earlier = [_product(values, points, still) for values in sums]
    later = [[np.ones(())] for _ in sums]
    for values, own in zip(sums, later, strict=True):
        for j in order[:0:-1]:
            own.append(own[-1] * values[j].rows(points[:, j]))
    for j in order:
        parts = zip(sums, earlier, later, strict=True)
        lines = reduce(sub, (values[j].lines(done * own.pop()) for values, done, own in parts))
        sizes = np.abs(lines if less is None else lines - less(points, j))
        np.maximum(found[j], sizes.max(axis=0), out=found[j])
        if j != fixed:
            points[:, j] = sizes.argmax(axis=1)
        for values, done in zip(sums, earlier, strict=True):
            done *= values[j].rows(points[:, j])
    return points


def _product(values: Sequence[Columns], points: Points, axes: Sequence[int]) -> Array:
    product = np.ones((len(points), values[0].terms))
    for j in axes:
        product *= values[j].rows(points[:, j])
    return product
