"""The largest values of a sum of products on a grid that is never formed.

A search moves along one axis at a time to the largest value on that line. It starts from where
single terms peak, which covers early and late times, and from random points.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._util import Array

# Points of the grid: one row each, with an index for each axis.
Points = NDArray[np.intp]
# The (points, indices) values on the lines along an axis through these points.
Lines = Callable[[Points, int], Array]

TERM_STARTS, RANDOM_STARTS, SWEEPS = 40, 16, 3
# So many rows of an axis get a search of their own. The rest share the lines that those find.
SEARCHED_ROWS = 24


def starts(columns: Sequence[Array]) -> Points:
    """Where to search from. `columns` has a (points, terms) matrix for each axis."""
    tops = np.column_stack([np.abs(matrix).argmax(axis=0) for matrix in columns])
    tops = tops[np.sort(np.unique(tops, axis=0, return_index=True)[1])]
    sizes = [len(matrix) for matrix in columns]
    scattered = np.random.default_rng(0).integers(sizes, size=(RANDOM_STARTS, len(sizes)))
    return np.vstack([tops[_spread(len(tops), TERM_STARTS)], scattered])


def row_maxima(columns: Sequence[Array], axis: int, points: Points) -> Array:
    """For each row along `axis`, the largest |value| that a search from `points` finds."""
    weights = np.ones((len(points), columns[0].shape[1]))
    for j, matrix in enumerate(columns):
        if j != axis:
            weights *= matrix[points[:, j]]
    first = np.abs(weights @ columns[axis].T)
    rows = _spread(first.shape[1], SEARCHED_ROWS)
    points = points[first[:, rows].argmax(axis=0)]
    points[:, axis] = rows
    order = [*range(axis + 1, len(columns)), *range(axis + 1)]
    found = [np.zeros(len(matrix)) for matrix in columns]
    for _ in range(SWEEPS - 1):
        points = _sweep(columns, points, order, found, fixed=axis)
    return np.maximum(first.max(axis=0), found[axis])


def all_maxima(columns: Sequence[Array], points: Points, less: Lines | None = None) -> list[Array]:
    """The same for every axis at once, for the sum minus what `less` gives."""
    found = [np.zeros(len(matrix)) for matrix in columns]
    order = list(range(len(columns)))
    # Half of the searches first stay at their own time, where they find that time's largest value.
    early = _sweep(columns, points[::2], [*order[1:], 0], found, less, fixed=0)
    points = np.vstack([early, points[1::2]])
    for _ in range(SWEEPS):
        before, points = points, _sweep(columns, points, order, found, less)
        if np.array_equal(before, points):
            break
    return found


def _sweep(
    columns: Sequence[Array],
    points: Points,
    order: Sequence[int],
    found: list[Array],
    less: Lines | None = None,
    fixed: int | None = None,
) -> Points:
    """Move along each axis but `fixed` in turn, and raise `found` to the values on the way."""
    points = np.unique(points, axis=0)
    earlier = np.ones((len(points), columns[0].shape[1]))
    later = [np.ones(())]
    for j in order[:0:-1]:
        later.append(later[-1] * columns[j][points[:, j]])
    for j in order:
        lines = (earlier * later.pop()) @ columns[j].T
        sizes = np.abs(lines if less is None else lines - less(points, j))
        np.maximum(found[j], sizes.max(axis=0), out=found[j])
        if j != fixed:
            points[:, j] = sizes.argmax(axis=1)
        earlier *= columns[j][points[:, j]]
    return np.unique(points, axis=0)


def _spread(count: int, most: int) -> NDArray[np.intp]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
