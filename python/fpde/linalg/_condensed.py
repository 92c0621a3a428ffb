"""A pencil of finite elements, whose inner functions are eliminated element by element."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray

from .._util import Array
from ._shifted import LinearMap, SparsePencil, sparse_factors

Indices = NDArray[np.intp]

# An entry of the mass is rounding below this share of the diagonal's geometric mean.
ROUNDING = 1e-15


class CondensedPencil(SparsePencil):
    """Each row of `inner` has functions that couple only with each other and that row of `outer`.

    What is left to SuperLU takes a third of the time, both to factorise and to solve.
    """

    def __init__(
        self, stiffness: Any, mass: Any, free: Indices, inner: Indices, outer: Indices
    ) -> None:
        super().__init__(stiffness, mass, free)
        self._inner, self._outer = inner, outer
        self._is_free = np.zeros(self.size, bool)
        self._is_free[free] = True
        is_shared = self._is_free.copy()
        is_shared[inner] = False
        self._shared = np.flatnonzero(is_shared)
        # Each outer function's place among the shared ones. Any other is sent past their end.
        self._places = np.where(is_shared, is_shared.cumsum() - 1, len(self._shared))[outer]

    def with_free(self, free: Indices) -> "CondensedPencil":
        """Only the elements that have free functions are kept."""
        kept = np.isin(np.hstack([self._inner, self._outer]), free).any(axis=1)
        return CondensedPencil(
            self.stiffness, self.mass, free, self._inner[kept], self._outer[kept]
        )

    @cached_property
    def times_mass(self) -> LinearMap:
        """Half of the entries are zero but for rounding."""
        mass, roots = self.mass.copy(), np.sqrt(self.mass.diagonal())
        limits = np.repeat(ROUNDING * roots, np.diff(mass.indptr)) * roots[mass.indices]
        mass.data[np.abs(mass.data) < limits] = 0
        mass.eliminate_zeros()
        return mass.dot

    def lifted(self, held: Array) -> Array:
        """With these values where it is not free, the vector that has the least norm in M."""
        return held - self._solve_mass(self.times_mass(held))

    @cached_property
    def _solve_mass(self) -> LinearMap:
        return CondensedPencil(self.mass, self.mass, self.free, self._inner, self._outer).shifted(0)

    @cached_property
    def _parts(self) -> list[tuple[Any, Any]]:
        """Of both matrices: the inner, right and lower blocks, and what the elements share."""
        inner, outer, shared = self._inner, self._outer, self._shared
        found = []
        for matrix in (self.stiffness, self.mass):
            pairs = (inner, inner), (inner, outer), (outer, inner)
            found.append(
                [*(self._blocks(matrix, *own) for own in pairs), matrix[shared][:, shared]]
            )
        return list(zip(*found, strict=True))

    def _blocks(self, matrix: Any, rows: Indices, columns: Indices) -> Array:
        i, j = np.broadcast_arrays(
            *(x.astype(np.int32) for x in (rows[..., None], columns[:, None]))
        )
        blocks = np.asarray(matrix[i.ravel(), j.ravel()]).reshape(i.shape)
        return blocks * (self._is_free[rows][..., None] & self._is_free[columns][:, None])

    def shifted(self, shift: complex) -> LinearMap:
        """It also takes loads as the columns of a matrix."""
        inner, places, shared, count = self._inner, self._places, self._shared, len(self._shared)
        if not (inner.size and count):
            return super().shifted(shift)
        own, right, lower, rest = (stiffness + shift * mass for stiffness, mass in self._parts)
        identity = np.eye(inner.shape[1])
        unused = identity * ~self._is_free[inner][:, None]
        inverses = np.linalg.inv(own + unused) - unused
        right = inverses @ right
        rows, columns = np.broadcast_arrays(places[..., None], places[:, None])
        entries = (lower @ right).ravel(), (rows.ravel(), columns.ravel())
        lost = scipy.sparse.csr_matrix(entries, shape=(count + 1, count + 1))
        factors = sparse_factors(rest - lost[:count, :count])
        ones = np.ones(places.size), places.ravel(), np.arange(places.size + 1)
        summed = scipy.sparse.csc_matrix(ones, shape=(count + 1, places.size))

        def solve(load: Array) -> Array:
            columns = load.reshape(self.size, -1)
            within = inverses @ columns[inner]
            passed = summed @ (lower @ within).reshape(places.size, -1)
            found = factors.solve(columns[shared] - passed[:count])
            solution = np.zeros(columns.shape, found.dtype)
            solution[shared] = found
            solution[inner] = within - right @ np.vstack([found, 0 * found[:1]])[places]
            return solution.reshape(load.shape)

        return solve
