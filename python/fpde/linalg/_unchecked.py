"""Kronecker sums that are solved without checks, to precondition an iteration."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg

from .. import _core
from ._arrays import Array, thread_count
from ._diagonal import diagonalise_where_stable
from ._pencil import Factor, Matrix, Pencil, triangularise

# Whether to diagonalise an axis is judged as for a first axis this long, since it serves many.
EXPECTED_USE = 64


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
