"""A Kronecker sum of pencils, factorised once and solved many times."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util import ALWAYS_FITS, available_memory, real_number, require_memory, serial_blas
from . import _arrays
from ._accuracy import eigenvalue_rounding, factor_error, rounding_bound
from ._arrays import Array, largest_entry
from ._diagonal import diagonalise_where_stable
from ._gemm import blas_for, one_thread_of
from ._judge import Expectations, Verdict
from ._pencil import Factor, Pencil, triangularise

# A solve in place keeps a copy of a right-hand side of up to this size, whatever the factors.
ALWAYS_KEPT_BYTES = 4 * 2**20
# With fewer unknowns than this, a step of refinement costs little beside the factorisation.
SMALL_SIZE = 2**18

# Pencils, factors, whether they spend digits for speed, the shift, and whether BLAS may be used.
# The first release pickled no Expectations after them.
State = tuple[Any, ...]


class KroneckerSum:
    r"""A Kronecker sum of pencils on any number of axes, factorised once and solved many times.

    .. math::

        K = S_0 \otimes M_1 \otimes M_2 + M_0 \otimes S_1 \otimes M_2
            + M_0 \otimes M_1 \otimes S_2 + \text{shift} \, M_0 \otimes M_1 \otimes M_2

    No Kronecker product is ever formed: with N unknowns on each of d axes, a solve takes
    :math:`O(N^{d+1})` operations. Instances pickle, and may be shared among threads.

    Parameters
    ----------
    pencils : list of (S, M)
        A pair of real square matrices for each axis. They need not be symmetric or diagonalisable,
        and one M may be singular.
    shift : float
        The multiple of the product of all M.

    Raises
    ------
    numpy.linalg.LinAlgError
        If the sum is singular.

    Examples
    --------
    Sylvester's equation A U + U B^T = F:

    >>> A, B = np.array([[2.0, 1], [0, 3]]), np.diag([1.0, 2, 4])
    >>> K = fpde.linalg.KroneckerSum([(A, np.eye(2)), (B, np.eye(3))])
    >>> U = K.solve(np.ones((2, 3)))
    >>> print(K.shape, np.allclose(A @ U + U @ B.T, 1))
    (2, 3) True
    """

    shape: tuple[int, ...]
    shift: float
    pencils: tuple[Pencil, ...]
    factors: tuple[Factor, ...]
    expected: Expectations

    @serial_blas()
    def __init__(self, pencils: Iterable[Sequence[ArrayLike]], shift: float = 0.0) -> None:
        checked, shift = _checked_pencils(pencils), real_number("shift", shift)
        triangular = [triangularise(*pencil) for pencil in checked]
        factors, spends_digits = diagonalise_where_stable(triangular, may_spend_digits=True)
        if not spends_digits:
            factors = _accurate_factors(checked, factors, triangular)
        self.__setstate__((checked, factors, spends_digits, shift, True))

    def __getstate__(self) -> State:
        settings = self._spends_digits, self.shift, self._may_use_blas
        return self.pencils, self.factors, *settings, tuple(self.expected)

    def __setstate__(self, state: State) -> None:
        self.pencils, self.factors, self._spends_digits, self.shift, self._may_use_blas = state[:5]
        self.shape = tuple(len(factor.form) for factor in self.factors)
        # `fpde.solve` alone does without BLAS, and it wants small residuals at any size.
        is_strict = math.prod(self.shape) < SMALL_SIZE or not self._may_use_blas
        self.expected = (
            Expectations(*state[5]) if len(state) > 5 else Expectations(small_residual=is_strict)
        )
        self._blas = blas_for(self.shape) if self._may_use_blas else None
        try:
            plan = self._plan(rounding_bound)
        except np.linalg.LinAlgError:
            plan = self._plan(eigenvalue_rounding)
        expected = _core.Expectations(*self.expected)
        self._sum = _core.CheckedSum(self.pencils, self.shift, plan, expected, self._blas)

    def _plan(self, rounding: Callable[[Pencil, Factor], Array]) -> _core.Plan:
        """Raises LinAlgError if eigenvalues cancel to within their `rounding`."""
        arrays = [
            (factor.to_modal, factor.form, factor.from_modal, rounding(pencil, factor))
            for pencil, factor in zip(self.pencils, self.factors, strict=True)
        ]
        return _core.Plan(arrays, self.shift, self._blas)

    def __repr__(self) -> str:
        return f"<KroneckerSum of shape {self.shape}, shift {self.shift:g}>"

    def solve(self, F: ArrayLike, out: Array | None = None, threads: int | None = None) -> Array:
        """Solve K U = F, to a backward error of 1e-13 or with an `AccuracyWarning`.

        Parameters
        ----------
        F : array_like
            Real and finite, with one axis for each pencil.
        out : numpy.ndarray, optional
            Where to put U. ``out=F`` solves in place.
        threads : int, optional
            The most to use. The result is the same bits for any number.

        Returns
        -------
        numpy.ndarray
            U, of the shape of F.

        Examples
        --------
        >>> K = fpde.linalg.KroneckerSum([(np.diag([1.0, 3]), np.eye(2))], shift=1)
        >>> print(K.solve([1, 1]).round(6))
        [0.5  0.25]
        """
        return self._solve(F, out, threads)[0]

    def apply(self, U: ArrayLike, threads: int | None = None) -> Array:
        """Multiply by K.

        Parameters
        ----------
        U : array_like
            Real and finite, with one axis for each pencil.
        threads : int, optional
            The most to use.

        Returns
        -------
        numpy.ndarray
            K U, of the shape of U.

        Examples
        --------
        >>> K = fpde.linalg.KroneckerSum([(np.diag([1.0, 3]), np.eye(2))], shift=1)
        >>> print(K.apply([1, 1]))
        [2. 4.]
        """
        u = self._checked_tensor("U", U)
        require_memory(3 * u.nbytes, "applying the operator")
        largest_entry("U", u)
        image = np.empty_like(u)
        with one_thread_of(self._blas):
            self._sum.apply(u, image, _arrays.thread_count(threads))
        return image

    def _solve(self, F: ArrayLike, out: Array | None, threads: int | None) -> tuple[Array, float]:
        """The solution and its backward error."""
        count = _arrays.thread_count(threads)
        if out is not None:
            _arrays.check_out(out, self.shape, np.float64)
        f = self._checked_tensor("F", F)
        u = _arrays.result_buffer(out, f, self.shape)
        if u is not out or not np.may_share_memory(f, u):
            verdict = self._run(f, u, count, may_refine=_has_room(4 * f.nbytes))
        elif self._should_keep(f):
            kept = f.copy()
            try:
                verdict = self._run(kept, u, count, may_refine=True)
            except np.linalg.LinAlgError:
                u[...] = kept
                raise
        else:
            solver = self._careful if self._spends_digits else self
            verdict = solver._run(f, u, count, may_refine=False)
        error = verdict.announced()
        return _arrays.deliver(u, out), error

    def _run(self, f: Array, u: Array, threads: int, may_refine: bool) -> Verdict:
        with one_thread_of(self._blas):
            return Verdict(*self._sum.solve(f, u, may_refine, threads))

    def _should_keep(self, f: Array) -> bool:
        """Whether a solve in place should copy `f` first, so that it can be refined."""
        if f.nbytes <= ALWAYS_KEPT_BYTES:
            return True
        solver = self._careful if self._spends_digits else self
        return solver._may_need_refinement and _has_room(4 * f.nbytes)

    @cached_property
    def _may_need_refinement(self) -> bool:
        return not sum(map(factor_error, self.pencils, self.factors)) < _core.PROMISED_ERROR

    @cached_property
    @serial_blas()
    def _careful(self) -> "KroneckerSum":
        """The same sum with more axes left triangular, for solves that cannot be refined."""
        triangular = [triangularise(*pencil) for pencil in self.pencils]
        factors = diagonalise_where_stable(triangular)[0]
        factors = _accurate_factors(self.pencils, factors, triangular)
        return _from_state((self.pencils, factors, False, *self.__getstate__()[3:]))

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
    its right-hand side is no sign of one. The sum spends no digits for speed, and uses no BLAS, so
    that an exported plan gets the same bits.
    """
    chosen = diagonalise_where_stable(factors)[0]
    try:
        return _from_state((tuple(pencils), chosen, False, shift, False, (remedy, may_grow)))
    except np.linalg.LinAlgError:
        raise np.linalg.LinAlgError(f"the system is singular: {remedy}") from None


def solve_checked(operator: KroneckerSum, load: Array, threads: int | None) -> tuple[Array, float]:
    """The solution and its backward error."""
    return operator._solve(load, None, threads)


def _from_state(state: State) -> KroneckerSum:
    operator = KroneckerSum.__new__(KroneckerSum)
    operator.__setstate__(state)
    return operator


def _has_room(needed: int) -> bool:
    """Refinement takes the three tensors of a residual, and a second one for the solution."""
    return needed < ALWAYS_FITS or needed < available_memory()


def _accurate_factors(
    pencils: Sequence[Pencil], factors: Sequence[Factor], triangular: Sequence[Factor]
) -> tuple[Factor, ...]:
    """Back to triangular on each axis whose error would make a solve in place keep a copy."""
    share = _core.PROMISED_ERROR / len(pencils)
    return tuple(
        factor if factor is plain or factor_error(pencil, factor) < share else plain
        for pencil, factor, plain in zip(pencils, factors, triangular, strict=True)
    )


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
        largest_entry(names[0], stiffness)
        largest_entry(names[1], mass)
        checked.append((stiffness, mass))
    if not checked:
        raise ValueError("pencils is empty; give a pair (S, M) for each axis")
    return tuple(checked)
