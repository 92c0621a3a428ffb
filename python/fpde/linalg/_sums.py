"""Many complex combinations of a few sparse matrices, each solved exactly."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._util import Array, Indices


@dataclass(frozen=True, eq=False)
class MatrixSum:
    """The sum over l of weights[l] A_l, for any weights. An entry is one of A_owner.

    Entries at the same place add up. There are so many `parts`, each of this `size`.
    """

    rows: Indices
    columns: Indices
    owners: Indices
    entries: Array
    parts: int
    size: int

    def products(self, vector: Array) -> Array:
        """A row for each part: its product with a real vector."""
        places, terms = self.owners * self.size + self.rows, self.entries * vector[self.columns]
        return np.asarray(np.bincount(places, terms, self.parts * self.size), float).reshape(
            -1, self.size
        )

    def solve(self, weights: NDArray[Any], loads: NDArray[Any], free: Indices) -> NDArray[Any]:
        """For each row of weights, the solutions for its (columns, size) loads.

        Only the `free` unknowns count, and the others are 0. They are eliminated in that order,
        with no pivoting: every leading block must be far from singular, as it is if 0 lies outside
        the numerical range.
        """
        numbers = np.full(self.size, -1)
        numbers[free] = np.arange(len(free))
        rows, columns = numbers[self.rows], numbers[self.columns]
        kept = (rows >= 0) & (columns >= 0)
        solutions = np.zeros(loads.shape, complex)
        solutions[..., free] = _core.Skyline(rows[kept], columns[kept], len(free)).solve_each(
            self.entries[kept], self.owners[kept], weights, loads.take(free, -1)
        )
        return solutions
