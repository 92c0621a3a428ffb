"""Turn triangular factors into real block-diagonal ones, where that is both stable and faster."""

import math
from collections.abc import Sequence

import numpy as np

from ._pencil import Factor, Matrix

# Rounding errors grow by about the product of the diagonalised axes' conditions.
CONDITION_BUDGET = 1e3
# An eigendecomposition costs as much as it saves in a solve of roughly this many times n^2 entries.
BREAK_EVEN = 8


def diagonalise_where_stable(factors: Sequence[Factor]) -> tuple[Factor, ...]:
    """The best conditioned axes are diagonalised first, until the budget is spent.

    The first axis stays as it is: the core substitutes along it at almost no cost.
    """
    entries = math.prod(len(factor.form) for factor in factors)
    candidates = [
        (*found, axis)
        for axis, factor in enumerate(factors)
        if axis > 0 and entries >= BREAK_EVEN * factor.form.size and (found := diagonalise(factor))
    ]
    chosen, spent = list(factors), 1.0
    for condition, factor, axis in sorted(candidates, key=lambda candidate: candidate[0]):
        spent *= condition
        if spent > CONDITION_BUDGET:
            break
        chosen[axis] = factor
    return tuple(chosen)


def diagonalise(factor: Factor) -> tuple[float, Factor] | None:
    """A condition and a factor whose form has only blocks [a] and [[a, b], [-b, a]].

    The condition is the root mean square of the eigenvalues' condition numbers. It is measured in
    the Schur basis of the equilibrated pencil, so scaling the pencil's rows and columns does not
    change it. None if the form is diagonal already, or too close to defective.
    """
    if np.count_nonzero(factor.form) == np.count_nonzero(factor.form.diagonal()):
        return None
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
    if not condition <= CONDITION_BUDGET:
        return None
    return condition, Factor(inverse @ factor.to_modal, form, factor.from_modal @ vectors)


def _real_eigenvectors(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """matrix @ vectors = vectors @ form. A conjugate pair gives its real and imaginary parts."""
    values, complex_vectors = np.linalg.eig(matrix)
    form, vectors = np.diag(values.real), complex_vectors.real.copy()
    first = np.flatnonzero(values.imag > 0)  # LAPACK puts the conjugate next
    vectors[:, first + 1] = complex_vectors[:, first].imag
    form[first, first + 1], form[first + 1, first] = values.imag[first], -values.imag[first]
    return form, vectors
