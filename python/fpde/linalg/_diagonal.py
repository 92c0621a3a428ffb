"""Turn triangular factors into real block-diagonal ones, where that is both stable and faster."""

import math
from collections.abc import Sequence

import numpy as np

from ._lapack import interruptible
from ._pencil import Factor, Matrix

# The forward error is about 1e-16 times the product of the diagonalised axes' conditions, and the
# backward error 100 to 10,000 times less. Within this budget neither matters.
CAREFUL_BUDGET = 1e3
# This one keeps the backward error near 1e-14, and is spent only to reach the core's fast path.
FAST_BUDGET = 3e5
# Below this many unknowns the fast path saves too little to be worth any digits.
FAST_SIZE = 10**5
# An eigendecomposition costs as much as it saves in a solve of roughly this many times n^2 entries.
BREAK_EVEN = 8


def diagonalise_where_stable(
    factors: Sequence[Factor], may_spend_digits: bool = False
) -> tuple[tuple[Factor, ...], bool]:
    """The new factors, and whether they overspend the careful budget.

    The best conditioned axes are diagonalised first. The first axis stays as it is: the core
    substitutes along it at almost no cost.
    """
    entries = math.prod(len(factor.form) for factor in factors)
    triangular = [axis for axis in range(1, len(factors)) if not _is_diagonal(factors[axis].form)]
    candidates = [
        (*found, axis)
        for axis in triangular
        if entries >= BREAK_EVEN * factors[axis].form.size and (found := diagonalise(factors[axis]))
    ]
    total = math.prod(condition for condition, _, _ in candidates)
    spends_digits = (
        may_spend_digits
        and entries >= FAST_SIZE
        and len(candidates) == len(triangular)
        and CAREFUL_BUDGET < total <= FAST_BUDGET
    )
    chosen, spent = list(factors), 1.0
    for condition, factor, axis in sorted(candidates, key=lambda candidate: candidate[0]):
        spent *= condition
        if spends_digits or spent <= CAREFUL_BUDGET:
            chosen[axis] = factor
    return tuple(chosen), spends_digits


def _is_diagonal(matrix: Matrix) -> bool:
    return np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())


def diagonalise(factor: Factor) -> tuple[float, Factor] | None:
    """A condition and a factor whose form has only blocks [a] and [[a, b], [-b, a]].

    The condition is the root mean square of the eigenvalues' condition numbers. It is measured in
    the Schur basis of the equilibrated pencil, so scaling the pencil's rows and columns does not
    change it. None if the form is too close to defective.
    """
    try:
        form, vectors = _real_eigenvectors(factor.form)
        inverse = np.linalg.inv(vectors)
    except np.linalg.LinAlgError:
        return None
    same_block = (form != 0) | np.eye(len(form), dtype=bool)
    block_mean = same_block / same_block.sum(axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        right, left = (vectors**2).sum(axis=0), (inverse**2).sum(axis=1)
        condition = math.sqrt(np.mean((block_mean @ right) * (block_mean @ left)))
    if not condition <= FAST_BUDGET:
        return None
    return condition, Factor(inverse @ factor.to_modal, form, factor.from_modal @ vectors)


def _real_eigenvectors(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """matrix @ vectors = vectors @ form. A conjugate pair gives its real and imaginary parts."""
    values, complex_vectors = interruptible(len(matrix), np.linalg.eig, matrix)
    form, vectors = np.diag(values.real), complex_vectors.real.copy()
    first = np.flatnonzero(values.imag > 0)  # LAPACK puts the conjugate next
    vectors[:, first + 1] = complex_vectors[:, first].imag
    form[first, first + 1], form[first + 1, first] = values.imag[first], -values.imag[first]
    return form, vectors
