"""A Kronecker sum of pencils, factorised once and solved many times."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util import ALWAYS_FITS, available_memory, real_number, require_memory, serial_blas
from . import _arrays
from ._accuracy import PROMISED_ERROR, Pencil, Probes, eigenvalue_rounding, factor_error, refine
from ._arrays import Array
from ._diagonal import diagonalise_where_stable
from ._gemm import blas_for, one_thread_of
from ._pencil import Factor, triangularise
from ._products import products

# A solve in place keeps a copy of a right-hand side of up to this size, whatever the factors.
ALWAYS_KEPT_BYTES = 4 * 2**20
# Outside this range a sum of squares may have overflowed or underflowed.
SAFE_SQUARES = (1e-280, 1e280)

State = tuple[tuple[Pencil, ...], tuple[Factor, ...], bool, float, bool]


class KroneckerSum:
    """S0 ⊗ M1 ⊗ M2 + M0 ⊗ S1 ⊗ M2 + M0 ⊗ M1 ⊗ S2 + shift M0 ⊗ M1 ⊗ M2, for any number of axes.

    `pencils` holds a pair (S, M) of real square matrices for each axis. They need not be symmetric
    or diagonalisable, and one M may be singular. A singular sum raises `numpy.linalg.LinAlgError`.
    No Kronecker product is ever formed: with N unknowns on each of d axes, a solve takes
    O(N^(d+1)) operations. Instances pickle, and may be shared among threads.
    """

    shape: tuple[int, ...]
    shift: float
    factors: tuple[Factor, ...]

    @serial_blas()
    def __init__(self, pencils: Iterable[Sequence[ArrayLike]], shift: float = 0.0) -> None:
        checked, shift = _checked_pencils(pencils), real_number("shift", shift)
        triangular = [triangularise(*pencil) for pencil in checked]
        factors, is_bold = diagonalise_where_stable(triangular, may_be_bold=True)
        if not is_bold:
            factors = _accurate_factors(checked, factors, triangular)
        self.__setstate__((checked, factors, is_bold, shift, True))

    @classmethod
    def _from_factors(
        cls, pencils: Sequence[Pencil], triangular_factors: Sequence[Factor], shift: float
    ) -> "KroneckerSum":
        """From checked pencils, and what `triangularise` made of each.

        Spends no digits, and uses no BLAS, so that an exported plan gets the same bits.
        """
        self = cls.__new__(cls)
        factors, is_bold = diagonalise_where_stable(triangular_factors)
        self.__setstate__((tuple(pencils), factors, is_bold, shift, False))
        return self

    def __getstate__(self) -> State:
        return self._pencils, self.factors, self._is_bold, self.shift, self._may_use_blas

    def __setstate__(self, state: State) -> None:
        self._pencils, self.factors, self._is_bold, self.shift, self._may_use_blas = state
        self.shape = tuple(len(factor.form) for factor in self.factors)
        arrays = [
            (factor.to_modal, factor.form, factor.from_modal, eigenvalue_rounding(pencil, factor))
            for pencil, factor in zip(self._pencils, self.factors, strict=True)
        ]
        self._blas = blas_for(self.shape) if self._may_use_blas else None
        self._plan = _core.Plan(arrays, self.shift, self._blas)
        self._probes = Probes(self._pencils, self.shift)

    def __repr__(self) -> str:
        return f"<KroneckerSum of shape {self.shape}, shift {self.shift:g}>"

    def solve(self, F: ArrayLike, out: Array | None = None, threads: int | None = None) -> Array:
        """U with K U = F, to a backward error of 1e-13 or with an `AccuracyWarning`.

        F has one axis for each pencil. `out=F` solves in place.
        """
        return self._solve(F, out, threads)[0]

    def apply(self, U: ArrayLike, threads: int | None = None) -> Array:
        """K U."""
        u = self._checked_tensor("U", U)
        require_memory(3 * u.nbytes, "applying the operator")
        _largest_entry("U", u)
        return self._apply(u, threads)

    def _solve(
        self, F: ArrayLike, out: Array | None = None, threads: int | None = None
    ) -> tuple[Array, float]:
        """The solution and its backward error."""
        count = _arrays.thread_count(threads)
        if out is not None:
            _arrays.check_out(out, self.shape, np.float64)
        f = self._checked_tensor("F", F)
        u = _arrays.result_buffer(out, f, self.shape)
        load = self._probes.of_load(f, count)
        if not SAFE_SQUARES[0] < load[-1] < SAFE_SQUARES[1] and (largest := _largest_entry("F", f)):
            exponent = math.frexp(largest)[1]
            error = self._solve(np.ldexp(f, -exponent, out=u), u, threads)[1]
            np.ldexp(u, exponent, out=u)
        elif u is not out or not np.may_share_memory(f, u):
            error = self._solve_dense(f, u, load, threads, can_refine=True)
        elif self._should_keep(f):
            kept = f.copy()
            try:
                error = self._solve_dense(kept, u, load, threads, can_refine=True)
            except np.linalg.LinAlgError:
                u[...] = kept
                raise
        else:
            solver = self._careful if self._is_bold else self
            error = solver._solve_dense(f, u, load, threads, can_refine=False)
        return _arrays.deliver(u, out), error

    def _solve_dense(
        self, f: Array, u: Array, load: Array, threads: int | None, can_refine: bool
    ) -> float:
        count, probes = _arrays.thread_count(threads), self._probes
        self._run_plan(f, u, count)
        solution = probes.of_solution(u, count)

        def correct() -> float:
            nonlocal solution
            correction = self._apply(u, threads)
            np.subtract(f, correction, out=correction)
            self._run_plan(correction, correction, count)
            np.add(u, correction, out=u)
            solution = probes.of_solution(u, count)
            return probes.backward_error(load, solution)

        error = probes.backward_error(load, solution)
        if can_refine:
            error = refine(error, correct)
        probes.judge(load, solution, lambda: probes.of_solution_equilibrated(u, count))
        return error

    def _run_plan(self, f: Array, u: Array, count: int) -> None:
        with one_thread_of(self._blas):
            self._plan.solve(f, u, count)

    def _should_keep(self, f: Array) -> bool:
        """Whether a solve in place should copy `f` first, so that it can be refined."""
        if f.nbytes <= ALWAYS_KEPT_BYTES:
            return True
        needed = 4 * f.nbytes  # the copy, and the three tensors of a residual
        solver = self._careful if self._is_bold else self
        return solver._may_need_refinement and (needed < ALWAYS_FITS or needed < available_memory())

    @cached_property
    def _may_need_refinement(self) -> bool:
        return not sum(map(factor_error, self._pencils, self.factors)) < PROMISED_ERROR

    @cached_property
    @serial_blas()
    def _careful(self) -> "KroneckerSum":
        """The same sum with more axes left triangular, for solves that cannot be refined."""
        triangular = [triangularise(*pencil) for pencil in self._pencils]
        factors = diagonalise_where_stable(triangular)[0]
        factors = _accurate_factors(self._pencils, factors, triangular)
        twin = type(self).__new__(type(self))
        twin.__setstate__((self._pencils, factors, False, self.shift, self._may_use_blas))
        return twin

    def _apply(self, u: Array, threads: int | None) -> Array:
        """Axis by axis: total <- M total + S masses, and masses <- M masses."""

        def along(axis: int, matrix: Array, x: Array, out: Array | None) -> Array:
            matrices = [matrix if other == axis else None for other in range(x.ndim)]
            return products(x, matrices, out, threads, self._may_use_blas)

        stiffness, mass = self._pencils[0]
        total, masses, term = along(0, stiffness + self.shift * mass, u, None), u, None
        for axis in range(1, u.ndim):
            masses = along(axis - 1, mass, masses, None if masses is u else masses)
            stiffness, mass = self._pencils[axis]
            term = along(axis, stiffness, masses, term)
            along(axis, mass, total, total)
            total += term
        return total

    def _checked_tensor(self, name: str, values: ArrayLike) -> Array:
        array = _arrays.real(name, values)
        if array.shape != self.shape:
            raise ValueError(
                f"{name} must have shape {self.shape}, one axis for each pencil, not {array.shape}"
            )
        return _arrays.dense(name, array)


def factorised_sum(
    pencils: Sequence[Pencil],
    factors: Sequence[Factor],
    shift: float,
    *,
    remedy: str,
    may_grow: bool,
) -> KroneckerSum:
    """The sum of checked pencils, from what `triangularise` made of each.

    `remedy` ends the message about a singular system. With `may_grow`, a solution far larger than
    its right-hand side is no sign of one.
    """
    try:
        operator = KroneckerSum._from_factors(pencils, factors, shift)
    except np.linalg.LinAlgError:
        raise np.linalg.LinAlgError(f"the system is singular: {remedy}") from None
    operator._probes.remedy, operator._probes.may_grow = remedy, may_grow
    return operator


def solve_checked(operator: KroneckerSum, load: Array, threads: int | None) -> tuple[Array, float]:
    """The solution and its backward error."""
    return operator._solve(load, None, threads)


def _accurate_factors(
    pencils: Sequence[Pencil], factors: Sequence[Factor], triangular: Sequence[Factor]
) -> tuple[Factor, ...]:
    """Back to triangular on each axis whose error would make a solve in place keep a copy."""
    share = PROMISED_ERROR / len(pencils)
    return tuple(
        factor if factor is plain or factor_error(pencil, factor) < share else plain
        for pencil, factor, plain in zip(pencils, factors, triangular, strict=True)
    )


def _largest_entry(name: str, array: Array) -> float:
    low, high = float(array.min()), float(array.max())
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return max(-low, high)


def _checked_pencils(pencils: Any) -> tuple[Pencil, ...]:
    """Copies, so that later changes to the caller's arrays cannot reach the operator."""
    if not np.iterable(pencils):
        raise TypeError(f"pencils must be a list of pairs (S, M), not {pencils!r}")
    checked = []
    for axis, pencil in enumerate(pencils):
        if not np.iterable(pencil) or len(pair := tuple(pencil)) != 2:
            raise ValueError(f"pencils[{axis}] must be a pair (S, M) of square matrices")
        names = [f"{letter} of pencils[{axis}]" for letter in "SM"]
        stiffness, mass = map(_arrays.real, names, pair)
        if mass.ndim != 2 or mass.size == 0 or not stiffness.shape == mass.shape == mass.T.shape:
            raise ValueError(
                f"pencils[{axis}] must be two square matrices of one size, at least 1, "
                f"not of shapes {stiffness.shape} and {mass.shape}"
            )
        require_memory(16 * 8 * mass.size, f"factorising pencils[{axis}]")
        stiffness, mass = (np.array(a, np.float64, order="C") for a in (stiffness, mass))
        _largest_entry(names[0], stiffness)
        _largest_entry(names[1], mass)
        checked.append((stiffness, mass))
    if not checked:
        raise ValueError("pencils is empty; give a pair (S, M) for each axis")
    return tuple(checked)
