"""How accurate the factors of a pencil are."""

import math
from functools import lru_cache

import numpy as np

from ._pencil import EPSILON, Factor, Matrix, Pencil

TRIAL_VECTORS = 4


def factor_error(pencil: Pencil, factor: Factor) -> float:
    """The backward error of M R L = I and S R = M R T, on a few random vectors."""
    (stiffness, mass), right = pencil, factor.from_modal
    vectors = _trial_vectors(0, len(mass))
    loads = np.hstack([vectors * _norm(mass), mass @ vectors])
    identity = np.eye(len(mass))
    errors = []
    for (a, x), (b, y) in [
        ((mass, right @ (factor.to_modal @ loads)), (identity, loads)),
        ((stiffness, right @ vectors), (mass, right @ (factor.form @ vectors))),
    ]:
        scale = _norm(a) * np.abs(x).max(axis=0) + _norm(b) * np.abs(y).max(axis=0)
        errors.append((np.abs(a @ x - b @ y).max(axis=0) / np.where(scale, scale, 1)).max())
    return float(np.max(errors))


def eigenvalue_rounding(pencil: Pencil, factor: Factor) -> Matrix:
    """How far rounding may have moved each eigenvalue: EPSILON times what cancelled in it.

    That is |S| over |M| along the mode, so a smooth mode of a graded mesh is not charged for the
    tiny elements. The smaller of two such quotients guards against a zero diagonal in M.
    """
    modes = np.abs(factor.from_modal)
    above, below = (np.abs(matrix) @ modes for matrix in pencil)
    with np.errstate(all="ignore"):
        sizes = np.fmin(
            (modes * above).sum(axis=0) / (modes * below).sum(axis=0),
            above.sum(axis=0) / below.sum(axis=0),
        )
    return np.where(np.isfinite(sizes), 16 * EPSILON * sizes, 0.0)


def rounding_bound(pencil: Pencil, factor: Factor) -> Matrix:
    """At least `eigenvalue_rounding`, without its products of matrices."""
    modes = np.abs(factor.from_modal)
    above, below = (np.abs(matrix).sum(axis=0) @ modes for matrix in pencil)
    with np.errstate(all="ignore"):
        sizes = above / below
    return np.where(np.isfinite(sizes), 16 * EPSILON * sizes, 0.0)


@lru_cache(maxsize=256)
def _trial_vectors(axis: int, size: int) -> Matrix:
    """No entry is near zero, so that none of a matrix is overlooked."""
    uniform = np.random.default_rng([axis, size]).uniform(-1, 1, (size, TRIAL_VECTORS))
    return uniform + np.copysign(0.5, uniform)


def _norm(matrix: Matrix) -> float:
    """A close lower bound on the 2-norm: power iteration from the row with the largest entry."""
    row, column = divmod(int(np.abs(matrix).argmax()), len(matrix))
    largest = abs(float(matrix[row, column]))
    if largest == 0:
        return 0.0
    image = matrix @ (matrix[row] / largest) / largest
    again = image @ matrix / largest
    return largest * math.sqrt((again @ again) / (image @ image))
