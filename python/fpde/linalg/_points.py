"""A tensor of coefficients evaluated at scattered points."""

from collections.abc import Sequence

from .. import _core
from ._arrays import Array, thread_count

# For each axis: a coordinate for every point, or one that serves all.
Coordinates = Sequence[Array | float]


def contract_points(U: Array, bases: Sequence[Array], threads: int | None = None) -> Array:
    """For each point p, the sum of U[i, j, ...] B0[p, i] B1[p, j] ...; B_j is (points, n_j)."""
    return _core.contract_points(U, bases, thread_count(threads))


def tensor_at(
    U: Array, axes: Sequence[_core.AxisCells], coordinates: Coordinates, threads: int | None
) -> Array:
    """The same where B_j holds an axis's functions, of which each point takes only its own few."""
    return _core.tensor_at(U, axes, coordinates, thread_count(threads))


def products_at(
    factors: Sequence[Array],
    axes: Sequence[_core.AxisCells],
    coordinates: Coordinates,
    threads: int | None,
) -> Array:
    """The same where U is the sum of the outer products of the factors' columns."""
    return _core.products_at(factors, axes, coordinates, thread_count(threads))
