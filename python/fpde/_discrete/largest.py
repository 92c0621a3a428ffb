"""The largest values of a sum of products on a grid that is never formed.

A search moves along one axis at a time to the largest value on that line. It starts from where
single terms peak, which covers early and late times, and from random points.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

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


class Columns(NamedTuple):
    """One axis's (points, terms) values, and the point at which each of some terms peaks."""

    values: Array
    tops: Indices

    @classmethod
    def of(cls, values: Array) -> "Columns":
        candidates = values.T[even_indices(values.shape[1], CANDIDATE_TERMS)]
        return cls(values, np.abs(candidates).argmax(axis=1))


def starts(columns: Sequence[Columns]) -> Points:
    tops = np.column_stack([part.tops for part in columns])
    tops = tops[np.append(True, np.diff(tops, axis=0).any(axis=1))]
    sizes = [len(part.values) for part in columns]
    scattered = np.random.default_rng(0).integers(sizes, size=(RANDOM_STARTS, len(sizes)))
    return np.vstack([tops[even_indices(len(tops), TERM_STARTS)], scattered])


def row_maxima(values: Sequence[Array], axis: int, points: Points) -> Array:
    """For each row along `axis`, the largest |value| that a search from `points` finds."""
    others = [*range(axis + 1, len(values)), *range(axis)]
    weights = _product(values, points, others)
    first = np.abs(weights @ values[axis].T)
    rows = even_indices(first.shape[1], SEARCHED_ROWS)
    points = points[first[:, rows].argmax(axis=0)]
    points[:, axis] = rows
    order = [*[j for j in others if j][:SEARCHED_AXES], *[0] * (axis > 0), axis]
    found = [np.zeros(len(matrix)) for matrix in values]
    for _ in range(SWEEPS - 1):
        points = _sweep(values, points, order, found, fixed=axis)
    return np.maximum(first.max(axis=0), found[axis])


def all_maxima(values: Sequence[Array], points: Points, less: Lines | None = None) -> list[Array]:
    """The same for every axis at once, for the sum minus what `less` gives."""
    found = [np.zeros(len(matrix)) for matrix in values]
    order = list(range(len(values)))
    # Half of the searches first stay at their own time, where they find that time's largest value.
    early = _sweep(values, points[::2], [*order[1:], 0], found, less, fixed=0)
    points = np.vstack([early, points[1::2]])
    for _ in range(SWEEPS):
        points = _sweep(values, points, order, found, less)
    return found


def _sweep(
    values: Sequence[Array],
    points: Points,
    order: Sequence[int],
    found: list[Array],
    less: Lines | None = None,
    fixed: int | None = None,
) -> Points:
    """Move along these axes but `fixed` in turn, and raise `found` to the values on the way."""
    points = np.array(sorted(set(map(tuple, points.tolist()))))
    earlier = _product(values, points, [j for j in range(len(values)) if j not in order])
    later = [np.ones(())]
    for j in order[:0:-1]:
        later.append(later[-1] * values[j][points[:, j]])
    for j in order:
        lines = (earlier * later.pop()) @ values[j].T
        sizes = np.abs(lines if less is None else lines - less(points, j))
        np.maximum(found[j], sizes.max(axis=0), out=found[j])
        if j != fixed:
            points[:, j] = sizes.argmax(axis=1)
        earlier *= values[j][points[:, j]]
    return points


def _product(values: Sequence[Array], points: Points, axes: Sequence[int]) -> Array:
    product = np.ones((len(points), values[0].shape[1]))
    for j in axes:
        product *= values[j][points[:, j]]
    return product
