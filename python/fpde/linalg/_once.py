"""Sums of one or two pencils that are solved for one load, and so repay no Schur form.

One pencil needs only LU factors. Of two, the second needs only a Hessenberg form.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy.linalg import lapack

from .. import _core
from ._arrays import Array, thread_count
from ._judge import Expectations, Judge
from ._kronecker import factorised_sum, solve_checked
from ._lapack import hessenberg, interruptible
from ._pencil import Factor, Matrix, Pencil

# With a first axis this many times as long as the second, a Schur form is the faster after all.
LONGEST_FIRST = 1.5
# A worse conditioned matrix may be singular, which eigenvalues tell better.
WORST_CONDITION = 1e9
# Beside its right-hand side, a residual that refinement cannot bring below this is in doubt.
WORST_RESIDUAL = 1e-10

Inverse = Callable[[Array], Array]


def solve_once(
    pencils: Sequence[Pencil],
    factor: Callable[[int], Factor],
    shift: float,
    load: Array,
    threads: int | None,
    *,
    remedy: str,
    may_grow: bool,
) -> tuple[Array, float]:
    """What `solve_checked` gives for a `factorised_sum`, but sooner on one or two axes.

    `factor(j)` is what `triangularise` makes of pencil j, and is called only where needed. Whatever
    the short way cannot vouch for goes the long way.
    """
    if len(pencils) == 1 or (
        len(pencils) == 2 and not may_grow and len(load) < LONGEST_FIRST * load.shape[1]
    ):
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            return _short_way(pencils, factor, shift, load, thread_count(threads))
    factors = [factor(j) for j in range(len(pencils))]
    operator = factorised_sum(pencils, factors, shift, remedy=remedy, may_grow=may_grow)
    return solve_checked(operator, load, threads)


def _short_way(
    pencils: Sequence[Pencil],
    factor: Callable[[int], Factor],
    shift: float,
    load: Array,
    threads: int,
) -> tuple[Array, float]:
    judge = Judge(pencils, shift, Expectations(), threads)
    if not judge.accepts(load):
        raise np.linalg.LinAlgError("the load needs scaling")
    if len(pencils) == 1:
        inverse = interruptible(len(load), _one_axis, pencils[0], shift)
    else:
        inverse = interruptible(load.shape[1], _two_axes, factor(0), pencils[1], shift)
    solution = inverse(load)
    verdict = judge.refine(solution, lambda: inverse(load - _image(pencils, shift, solution)))
    if verdict.warning or verdict.residual > WORST_RESIDUAL:
        raise np.linalg.LinAlgError("the residual stays large")
    return solution, verdict.backward_error


def _image(pencils: Sequence[Pencil], shift: float, u: Array) -> Array:
    stiffness, mass = pencils[0]
    first = (stiffness + shift * mass) @ u
    return first if len(pencils) == 1 else first @ pencils[1][1].T + mass @ u @ pencils[1][0].T


class ShiftedPencil:
    """D (S + shift M) D in LU factors, and D M D, ordered so that the diagonal of that falls."""

    def __init__(self, pencil: Pencil, shift: float) -> None:
        self.order, self.scales, shifted, mass, norm = _core.scaled_pencil(*pencil, shift)
        self.restore, self.mass = np.argsort(self.order), mass.T
        *self.factors, singular = lapack.dgetrf(shifted.T, overwrite_a=True)
        norm = max(norm, 1.0)  # the two terms may have cancelled
        if singular or not lapack.dgecon(self.factors[0], norm)[0] * WORST_CONDITION > 1:
            raise np.linalg.LinAlgError("the shifted pencil is ill conditioned")

    def reduced(self) -> tuple[Matrix, Matrix]:
        """The columns of H, and Q, with (S + shift M)^-1 M = Q H Q^T in scaled coordinates."""
        # As for a Schur form, reducing the transpose and reversing keeps the smooth modes accurate.
        transposed, vectors = hessenberg(lapack.dgetrs(*self.factors, self.mass)[0].T)
        return transposed[::-1, ::-1].copy(), vectors[:, ::-1].copy(order="F")

    def divided(self, rows: Array) -> Array:
        """Loads along the last axis, scaled, ordered and solved for."""
        return lapack.dgetrs(*self.factors, (rows.take(self.order, axis=-1) * self.scales).T)[0].T

    def restored(self, rows: Array) -> Array:
        return (rows * self.scales).take(self.restore, axis=-1)


def _one_axis(pencil: Pencil, shift: float) -> Inverse:
    shifted = ShiftedPencil(pencil, shift)
    return lambda load: shifted.restored(shifted.divided(load))


def _two_axes(first: Factor, pencil: Pencil, shift: float) -> Inverse:
    """With (S + (shift + s) M)^-1 M = Q H Q^T, the sum becomes Y + (T - s) Y H^T = G.

    s lies below the eigenvalues of T and on the scale of the least, so that H is accurate for the
    modes that matter, however much slower others are.
    """
    form = first.form
    in_pair = np.abs(form.diagonal(-1) * form.diagonal(1))
    squares = form.diagonal() ** 2 + np.append(in_pair, 0) + np.append(0, in_pair)
    offset = float(np.sqrt(squares.min())) / 2
    shifted = ShiftedPencil(pencil, shift + offset)
    columns, vectors = shifted.reduced()

    def inverse(load: Array) -> Array:
        values = first.to_modal @ shifted.divided(load) @ vectors
        _core.solve_hessenberg(form, -offset, columns, values)
        return shifted.restored(first.from_modal @ values @ vectors.T)

    return inverse
