"""Dubiner's polynomials on the triangle with the corners (0, 0), (1, 0) and (0, 1)."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._util import Array
from ._quadrature import gauss


def mode_count(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


def degree_of(modes: int) -> int:
    return math.isqrt(2 * modes) - 1


def mode_degrees(degree: int) -> NDArray[np.intp]:
    return np.repeat(np.arange(degree + 1), np.arange(1, degree + 2))


def triangle_modes(degree: int, places: Array) -> Array:
    """The (places, modes) table, by rising degree. Each has a mean square of 1."""
    xi, eta = places.T
    rest = 1 - eta
    across = np.divide(2 * xi - rest, rest, out=np.zeros(len(xi)), where=np.abs(rest) > 1e-14)
    firsts, height = _core.jacobi(0, 0, degree + 1, across), 2 * eta - 1
    table, power = np.empty((len(xi), mode_count(degree))), np.ones(len(xi))
    for i in range(degree + 1):
        totals = np.arange(i, degree + 1)
        seconds = _core.jacobi(2 * i + 1, 0, len(totals), height)
        seconds *= np.sqrt((2 * i + 1) * (totals + 1))
        table[:, totals * (totals + 1) // 2 + i] = (firsts[:, i] * power)[:, None] * seconds
        power = power * rest
    return table


@cache
def triangle_rule(count: int) -> tuple[Array, Array]:
    """Places, and weights that add up to 1. It is exact below the degree 2 `count`."""
    (across, first), (height, second) = gauss(count), gauss(count, 1.0, 0.0)
    eta = np.repeat((1 + height) / 2, count)
    weights = np.outer(second, first).ravel()
    return np.column_stack(
        [np.tile((1 + across) / 2, count) * (1 - eta), eta]
    ), weights / weights.sum()


@cache
def triangle_slopes(degree: int) -> Array:
    """For each coordinate, the matrix from a polynomial's modes to those of its slope.

    A slope has a lower degree, so integrating by parts leaves only the terms on the sides.
    """
    z, weights = gauss(degree + 1)
    s, degrees = (1 + z) / 2, mode_degrees(degree)
    sides = [
        triangle_modes(degree, np.column_stack(p)) for p in ((s, 1 - s), (0 * s, s), (s, 0 * s))
    ]
    slanted, upright, level = ((table.T * weights) @ table for table in sides)
    return np.array([slanted - upright, slanted - level]) * (degrees[:, None] < degrees)


def triangle_lattice(steps: int) -> Array:
    """Even places, with the corners among them."""
    return np.array([(i, j) for i in range(steps + 1) for j in range(steps + 1 - i)]) / steps
