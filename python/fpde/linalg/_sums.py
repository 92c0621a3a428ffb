"""Many complex combinations of a few sparse matrices, each solved exactly."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import zgesv

from .. import _core
from .._util import Array

Indices = NDArray[np.intp]

# A matrix with more than this share of its entries filled is solved as a dense one.
DENSE_SHARE = 0.3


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
        with no pivoting unless the matrix is dense: every leading block must be far from singular,
        as it is if 0 lies outside the numerical range.
        """
        numbers, size = np.full(self.size, -1), len(free)
        numbers[free] = np.arange(size)
        rows, columns = numbers[self.rows], numbers[self.columns]
        kept = (rows >= 0) & (columns >= 0)
        rows, columns, owners, entries = (
            own[kept] for own in (rows, columns, self.owners, self.entries)
        )
        found = np.ascontiguousarray(loads[..., free], complex)
        if np.bincount(owners).max() < DENSE_SHARE * size**2:
            found = _core.Skyline(rows, columns, size).solve_each(entries, owners, weights, found)
        else:
            places = (owners * size + columns) * size + rows
            parts = np.bincount(places, entries, self.parts * size**2).reshape(self.parts, -1)
            for own, load in zip(weights, found, strict=True):
                matrix = (parts.T @ np.column_stack([own.real, own.imag])).view(complex)
                *_, solution, failed = zgesv(matrix.reshape(size, size).T, load.T, overwrite_a=True)
                if failed:
                    raise np.linalg.LinAlgError("the shifted pencil is singular")
                load[:] = solution.T
        solutions = np.zeros(loads.shape, complex)
        solutions[..., free] = found
        return solutions
