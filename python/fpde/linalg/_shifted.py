"""Pencils that are known by their products and shifted solves, and their reduction for one load."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import ArrayLike, NDArray
from scipy.linalg.lapack import dgetrf

from .. import _core
from .._util import Array

LinearMap = Callable[[Array], Array]

# A pencil is held sparse from this size on,
SPARSE_FROM = 420
# if no more than this share of it is other than zero, as for a classical operator.
SPARSE_SHARE = 0.1


class Pencil(ABC):
    """A stiffness S and a positive definite mass M, between all of a domain's functions.

    Only the `free` ones are unknowns and tests. The others carry prescribed values, or are unused.
    """

    def __init__(self, stiffness: Any, mass: Any, free: NDArray[np.intp]) -> None:
        self.stiffness, self.mass, self.free = stiffness, mass, free

    @property
    def size(self) -> int:
        return int(self.mass.shape[0])

    @property
    def times_mass(self) -> LinearMap:
        return self.mass.dot

    @abstractmethod
    def shifted(self, shift: float) -> LinearMap:
        """Solves with S + shift M for the free entries of a vector, and sets the others to 0."""


class DensePencil(Pencil):
    @cached_property
    def times_mass(self) -> LinearMap:
        return _core.sparse_product(self.mass)

    def shifted(self, shift: float) -> LinearMap:
        block = _core.shifted_block(self.stiffness, self.mass, shift, self.free)
        factors, pivots, failed = dgetrf(block, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the shifted pencil is singular")
        return _core.factored_solve(factors, pivots, self.free, self.size)


def sparse_factors(matrix: Any) -> Any:
    """SuperLU's factors of a sparse matrix whose pattern is nearly symmetric."""
    try:
        return scipy.sparse.linalg.splu(
            scipy.sparse.csc_matrix(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        raise np.linalg.LinAlgError("the shifted pencil is singular") from None


class SparsePencil(Pencil):
    """Of SciPy's CSR matrices, whose pattern is nearly symmetric."""

    def shifted(self, shift: complex) -> LinearMap:
        block = (self.stiffness + shift * self.mass)[self.free][:, self.free]
        factors = sparse_factors(block)

        def solve(right: Array) -> Array:
            solution = np.zeros(right.shape, block.dtype)
            solution[self.free] = factors.solve(right[self.free])
            return solution

        return solve


def pencil_of(stiffness: Any, mass: Any, free: NDArray[np.intp]) -> Pencil:
    """Of dense or sparse matrices, held in whichever way is the quicker."""
    is_dense, size = isinstance(stiffness, np.ndarray), mass.shape[0]
    if size < SPARSE_FROM or (is_dense and np.count_nonzero(stiffness) > SPARSE_SHARE * size**2):
        if not is_dense:
            stiffness, mass = stiffness.toarray(), mass.toarray()
        return DensePencil(stiffness, mass, free)
    return SparsePencil(scipy.sparse.csr_matrix(stiffness), scipy.sparse.csr_matrix(mass), free)


class Shifts:
    """A pencil's solves at some shifts, which all its loads share."""

    def __init__(self, pencil: Pencil, values: ArrayLike) -> None:
        self.pencil, self.values = pencil, np.array(values, float)
        self.solves = [pencil.shifted(shift) for shift in self.values.tolist()]


class Reduction:
    """The solution of (S + z M) u = load for every complex z, as a combination of a few vectors.

    Where u is not free it equals `held`. The vectors come from rational Arnoldi in M's inner
    product, which keeps the reduced pencil stable. One shift serves about two decades of |z|.
    """

    def __init__(self, shifts: Shifts, load: Array, held: Array | None = None) -> None:
        pencil, self._shifts, self._load = shifts.pencil, shifts, load
        self._first = shifts.solves[0](load if held is None else self._residual(held))
        if held is not None:
            self._first += held
        self._arnoldi = _core.Arnoldi(pencil.times_mass, shifts.solves, self._first)
        if self.is_exact and self._first.any():
            raise np.linalg.LinAlgError("the pencil is singular, or its mass underflows")

    @property
    def steps(self) -> int:
        return self._arnoldi.steps

    @property
    def is_exact(self) -> bool:
        """Whether the vectors span the solution at every z, so that there can be no more."""
        return self._arnoldi.is_complete

    def extend(self, steps: int) -> None:
        """Go on until there are so many steps in all."""
        self._arnoldi.extend(steps)

    def vectors(self) -> Array:
        """One row more than the steps."""
        return self._arnoldi.vectors()

    def at(self, z: NDArray[Any]) -> NDArray[Any]:
        """The (vectors, z) table of coefficients.

        The last vector's is as small as the error. It makes the held values exact, and the kink
        at a point load; but it does not vanish as z grows, while all the others do.
        """
        return self._arnoldi.solve(self._shifts.values, z)

    def pencil(self) -> tuple[Array, Array, Array, Array]:
        """A small stiffness, mass and load, and the matrix from their solution to coefficients.

        It leaves out the last vector.
        """
        hessenberg, vectors = self._arnoldi.hessenberg(), self.vectors()[:-1]
        shifts, identity = np.resize(self._shifts.values, self.steps), np.eye(self.steps)
        load = identity[0] * (vectors[0] @ self._shifts.pencil.times_mass(self._first))
        to_vectors = identity + hessenberg * (shifts[0] - shifts)
        return identity - hessenberg * shifts, hessenberg, load, to_vectors

    def backward_error(self) -> float:
        """Of the solve that gave the first vector."""
        pencil, shift = self._shifts.pencil, self._shifts.values[0]
        norm = np.abs(pencil.stiffness.diagonal() + shift * pencil.mass.diagonal()).max()
        scale = norm * np.abs(self._first).max() + np.abs(self._load).max()
        return float(np.abs(self._residual(self._first)[pencil.free]).max() / scale) if scale else 0

    def _residual(self, u: Array) -> Array:
        pencil = self._shifts.pencil
        return self._load - pencil.stiffness @ u - self._shifts.values[0] * pencil.times_mass(u)
