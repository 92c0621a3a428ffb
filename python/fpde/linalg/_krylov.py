"""GMRES, and Kronecker sums that are solved without checks to precondition it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from .. import _core
from ._arrays import Array, thread_count
from ._diagonal import diagonalise_where_stable
from ._pencil import Factor, Matrix, Pencil, triangularise

# GMRES starts afresh after this many steps, and gives up unless that cycle gained this factor.
RESTART, LEAST_GAIN = 80, 0.7
# Whether to diagonalise an axis is judged as for a first axis this long, since it serves many.
EXPECTED_USE = 64


class Iterated(NamedTuple):
    solution: Array
    error: float  # the residual's norm over `least_gain`
    steps: int
    least_gain: float  # the operator's smallest singular value on the Krylov space, up to 1


def gmres(apply: Callable[[Array], Array], load: Array, goal: float, most: int) -> Iterated:
    """Solve apply(x) = load until the error of x, not just its residual, is about `goal`.

    SciPy's routine keeps the Hessenberg matrix to itself, and so cannot tell one from the other.
    """
    solution, residual, steps, gain = np.zeros_like(load), load, 0, 1.0
    size = float(np.linalg.norm(residual))
    basis = np.empty((min(RESTART, most) + 1, len(load)))
    while size > goal * gain and steps < most:
        hessenberg = np.zeros((len(basis), len(basis) - 1))
        # The residual's norm is size / |left|, for the vector with left @ hessenberg = 0.
        basis[0], left = residual / size, np.ones(len(basis))
        for k in range(1, min(len(basis), most - steps + 1)):
            vector, column = apply(basis[k - 1]), hessenberg[: k + 1, k - 1]
            for _ in range(2):
                overlaps = basis[:k] @ vector
                vector -= overlaps @ basis[:k]
                column[:k] += overlaps
            column[k] = max(math.sqrt(vector @ vector), 1e-100)
            if not math.isfinite(column[k]):
                return Iterated(solution, math.inf, steps + k, gain)
            np.divide(vector, column[k], out=basis[k])
            left[k] = -(left[:k] @ column[:k]) / column[k]
            remaining = size / math.sqrt(left[: k + 1] @ left[: k + 1])
            if remaining <= goal * gain:
                gain = min(gain, np.linalg.svd(hessenberg[: k + 1, :k], compute_uv=False)[-1])
                if remaining <= goal * gain or column[k] < 1e-14:
                    break
        first = np.append(size, np.zeros(k))
        weights, _, _, singular = np.linalg.lstsq(hessenberg[: k + 1, :k], first, rcond=1e-15)
        solution += weights @ basis[:k]
        residual = (first - hessenberg[: k + 1, :k] @ weights) @ basis[: k + 1]
        steps, gain = steps + k, max(min(gain, singular[-1]), 1e-100)
        size, before = remaining, size
        if size > LEAST_GAIN * before or not residual.any():
            break
    return Iterated(solution, size / gain, steps, gain)


class UncheckedSums:
    """Kronecker sums that share all their pencils but a small first one.

    Each is factorised with `shift` times its mass added, which is taken off the first one. That
    keeps a pencil accurate whose modes are slower than any that matter.
    """

    def __init__(self, pencils: Sequence[Pencil], threads: int | None, shift: float = 0.0) -> None:
        self._shift = shift * len(pencils)
        first = Factor(*[np.eye(EXPECTED_USE)] * 3)
        factors = [first, *(triangularise(matrix + shift * mass, mass) for matrix, mass in pencils)]
        self._factors = [
            (factor.to_modal, factor.form, factor.from_modal, None)
            for factor in diagonalise_where_stable(factors)[0][1:]
        ]
        self._threads = thread_count(threads)

    def inverse(self, stiffness: Matrix) -> Callable[[Array], Array]:
        """Solves the sum whose first pencil is (stiffness, I), overwriting its load."""
        form, vectors = scipy.linalg.schur(
            stiffness - self._shift * np.eye(len(stiffness)), check_finite=False
        )
        to_modal, form, from_modal = map(np.ascontiguousarray, (vectors.T, form, vectors))
        plan = _core.Plan([(to_modal, form, from_modal, None), *self._factors], 0.0)

        def solve(load: Array) -> Array:
            plan.solve(load, load, self._threads)
            return load

        return solve
