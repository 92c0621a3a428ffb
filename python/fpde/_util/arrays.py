"""The kinds of array that the package passes around, and ways to take parts of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# A part of a tensor: a slice for each axis, with its start and stop given.
Block = tuple[slice, ...]

# Of one array.
MOST_DIMENSIONS = 64 if np.lib.NumpyVersion(np.__version__) >= "2.0.0" else 32


def whole(shape: Sequence[int]) -> Block:
    return tuple(slice(0, size) for size in shape)


def batches(count: int, step: int) -> list[slice]:
    return [slice(start, start + step) for start in range(0, count, step)]


def clearance(x: Array, points: Array) -> Array:
    """The distance of each x from the nearest of the rising points, between which it lies."""
    above = np.clip(np.searchsorted(points, x), 1, len(points) - 1)
    return np.minimum(x - points[above - 1], points[above] - x)


def even_indices(count: int, most: int) -> Indices:
    """Up to `most` distinct indices below `count`, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
