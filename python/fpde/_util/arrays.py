"""The kinds of array that the package passes around."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# A part of a tensor: a slice for each axis, with its start and stop given.
Block = tuple[slice, ...]


def whole(shape: Sequence[int]) -> Block:
    return tuple(slice(0, size) for size in shape)


# Of one array.
MOST_DIMENSIONS = 64 if np.lib.NumpyVersion(np.__version__) >= "2.0.0" else 32
