"""A tensor of coefficients evaluated at scattered points."""

from collections.abc import Sequence

from .. import _core
from ._arrays import Array, thread_count


def contract_points(U: Array, bases: Sequence[Array], threads: int | None = None) -> Array:
    """For each point p, the sum of U[i, j, ...] B0[p, i] B1[p, j] ...; B_j is (points, n_j)."""
    return _core.contract_points(U, bases, thread_count(threads))
