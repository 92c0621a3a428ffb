"""Anderson's acceleration of an iteration x <- x + correction(x). On a linear one, it is GMRES."""

import math

import numpy as np
from scipy.linalg.lapack import dposv

from ..._util import Array

# It keeps at most so many differences,
MOST_VECTORS = 60
# and so many entries in all of them.
MOST_ENTRIES = 3e7
# It drops a difference that is under this share of the correction.
DEPENDENT = 1e-7
# This is added to the diagonal of the unit differences' Gram matrix.
RIDGE = 1e-13


class Anderson:
    """It gives the combination of the latest x + correction whose correction is least."""

    def __init__(self) -> None:
        self._changes = self._results = np.empty((0, 0))

    def restart(self, size: int) -> None:
        """Storage is kept, since touching new memory costs more than the arithmetic."""
        if self._changes.shape[1] != size:
            most = int(max(min(MOST_VECTORS, MOST_ENTRIES / size), 4))
            self._changes, self._results = np.empty((2, most, size))
            self._gram, self._overlaps = np.zeros((most, most)), np.zeros(most)
        self._count = 0
        self._last: tuple[Array, Array] | None = None

    def next(self, result: Array, change: Array) -> Array:
        """From x + correction, and the correction in units in which its length is to be least."""
        last, self._last = self._last, (result.ravel(), change.ravel())
        if last is None:
            return result
        flat, change = self._last
        step = change - last[1]
        if not (length := math.sqrt(step @ step)) > DEPENDENT * math.sqrt(change @ change):
            self._count = 0
            return result
        slot, self._count = self._count % len(self._gram), self._count + 1
        used = slice(min(self._count, len(self._gram)))
        np.multiply(step, 1 / length, out=self._changes[slot])
        np.subtract(flat, last[0], out=self._results[slot])
        self._results[slot] /= length
        products = self._changes[used] @ self._changes[slot]
        products[slot] += RIDGE
        self._gram[slot, used] = self._gram[used, slot] = products
        self._overlaps[used] += length * products  # of the differences with the correction
        self._overlaps[slot] = self._changes[slot] @ change
        _, shares, failed = dposv(self._gram[used, used], self._overlaps[used])
        if failed:
            self._count = 0
            return result
        return (flat - shares @ self._results[used]).reshape(result.shape)
