"""Galerkin matrices of convolutions on a mesh, and above all J_s, the fractional integral's.

J_s[i, j] = (L_i, I^s L_j) for the mesh's orthonormal polynomials. The right integral is J_s^T.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from .._core import exponential_blocks, exponential_moments
from .._model import Kernel
from .._util import Array
from ._exponentials import Exponentials, exponentials, hyperbola, on_contour
from ._mesh import Mesh


def convolution(mesh: Mesh, kernel: Kernel, accuracy: float = 0.0) -> Array:
    """The Galerkin matrix of any kernel that gathers from the left."""
    if not callable(kernel):
        return fractional_integral(mesh, kernel, accuracy)
    terms = on_contour(kernel, mesh.widths.min(), mesh.length)
    matrix = exponential_blocks(mesh.widths, mesh.counts, terms.rates, terms.weights)
    return _with_own(matrix, mesh, own_blocks(kernel, mesh.widths, int(mesh.counts.max()), terms))


def fractional_integral(mesh: Mesh, order: float, accuracy: float = 0.0) -> Array:
    """J_order, for an order in [0, 2)."""
    if order == 0:
        return np.eye(mesh.size)
    if order > 1:  # I^s = I^1 I^(s-1), and I^1 only adds a degree to the test function
        raised, within = mesh.raised(), mesh.within_raised()
        return _integral(raised)[within] @ fractional_integral(raised, order - 1)[:, within]
    if order == 1:
        return _integral(mesh)
    own = own_blocks(order, mesh.widths, int(mesh.counts.max()))
    if len(own) == 1:
        return own[0]
    terms = exponentials(order, mesh.widths.min(), mesh.length, accuracy)
    return _with_own(
        exponential_blocks(mesh.widths, mesh.counts, terms.rates, terms.weights), mesh, own
    )


def own_blocks(
    kernel: Kernel, widths: Array, count: int, terms: Exponentials | None = None
) -> Array:
    """For each width, the kernel's (count, count) matrix on one element.

    A kernel given by its symbol may bring `terms`, its exponentials for these widths.
    """
    if callable(kernel):
        terms = terms or on_contour(kernel, widths.min(), widths.max())
        return _from_coefficients(_legendre_coefficients(kernel, terms.lean, widths, 2 * count))
    if 0 < kernel < 1:
        unit = within_element(count, kernel)
    else:
        ends = np.array([0.0, 2.0])
        unit = fractional_integral(Mesh(ends, ends, np.array([count])), kernel)
    return ((widths / 2) ** kernel)[:, None, None] * unit


def _with_own(matrix: Array, mesh: Mesh, own: Array) -> Array:
    for block, count, part in zip(mesh.blocks(), mesh.counts.tolist(), own, strict=True):
        matrix[block, block] = part[:count, :count]
    return matrix


def _legendre_coefficients(
    symbol: Callable[[Any], Any], lean: float, widths: Array, count: int
) -> Array:
    """The (count, widths) integrals over (0, width) of k(r) L_n(r / width)."""
    z, table = _unit_element(lean, count)
    return (symbol(z / widths[:, None]) @ table).real.T


@lru_cache(maxsize=32)
def _unit_element(lean: float, count: int) -> tuple[Any, Any]:
    """Places at which to take a symbol, and the table from there to `_legendre_coefficients`.

    The sum over fast rates converges only once L_n(0) / (c + rate) is taken from each term. By
    Cauchy's formula those add up to L_n(0) K(c), which is the last row.
    """
    z, weights = hyperbola(lean, 1.0, 1.0)
    n, c = np.arange(count), math.e
    at_edge = np.sqrt(2 * n + 1.0)
    moments = exponential_moments(count, -z) - np.outer(1 / (c - z), at_edge)
    return np.append(z, c), np.vstack([weights[:, None] * moments, at_edge]) * (-1.0) ** n


def _from_coefficients(coefficients: Array) -> Array:
    """Each element's block, a column at a time, since convolution commutes with integration.

    The recurrence is stable below the diagonal (Hale and Townsend), and parity gives the rest.
    """
    rows, count = len(coefficients), len(coefficients) // 2
    beside = np.append(0, 0.5 / np.sqrt(4.0 * np.arange(1, rows) ** 2 - 1))[:, None]

    def integrated(column: Array) -> Array:
        result = np.zeros_like(column)
        result[0] = column[0] / 2
        result[1:] += beside[1:] * column[:-1]
        result[:-1] -= beside[1:] * column[1:]
        return result

    blocks = np.empty((coefficients.shape[1], count, count))
    last = integrated(coefficients)
    behind = -last / 2
    for n in range(count):
        blocks[:, n:, n] = last[n:count].T
        blocks[:, n, n:] = last[n:count].T * (-1.0) ** np.arange(count - n)
        behind, last = beside[n + 1] * last, (integrated(last) + behind) / beside[n + 1]
        last[: n + 1] = 0
    return blocks


def _integral(mesh: Mesh) -> Array:
    matrix = np.zeros((mesh.size, mesh.size))
    means, roots = mesh.starts[:-1], np.sqrt(mesh.widths)
    matrix[np.ix_(means, means)] = np.tril(np.outer(roots, roots), -1) + np.diag(mesh.widths / 2)
    rows = np.flatnonzero(mesh.degrees)
    beside = mesh.widths[mesh.owners[rows]] / (2 * np.sqrt(4.0 * mesh.degrees[rows] ** 2 - 1))
    matrix[rows, rows - 1], matrix[rows - 1, rows] = beside, -beside
    return matrix


@lru_cache(maxsize=32)
def within_element(count: int, s: float) -> Array:
    """J_s on (-1, 1): a Toeplitz times a Hankel factor, by the Weber-Schafheitlin integral.

    toeplitz[d] = cos(pi (d - s) / 2) / (Gamma(1 + (s + d) / 2) Gamma(1 + (s - d) / 2))
    hankel[m] = Gamma((m + 1 - s) / 2) / Gamma((m + 3 + s) / 2)
    """
    gamma = math.gamma
    k = np.arange(2 * count)
    toeplitz = _by_twos(
        math.sin(math.pi * (1 - s) / 2) / gamma(1 + s / 2) ** 2,
        math.sin(math.pi * s / 2) / (gamma((3 + s) / 2) * gamma((1 + s) / 2)),
        (k - s) / (k + s + 2),
    )
    hankel = _by_twos(
        gamma((1 - s) / 2) / gamma((3 + s) / 2),
        gamma((2 - s) / 2) / gamma((4 + s) / 2),
        (k + 1 - s) / (k + s + 3),
    )
    i, j = k[:count, None], k[:count]
    sign = np.where((j > i) & ((i + j) % 2 == 1), -1.0, 1.0)
    norms = np.sqrt((i + 0.5) * (j + 0.5))
    return gamma(s + 1) / 2**s * sign * norms * toeplitz[abs(i - j)] * hankel[i + j]


def _by_twos(first: float, second: float, ratios: Array) -> Array:
    """The sequence with term[k + 2] = ratios[k] term[k]."""
    return np.cumprod(np.concatenate([[first, second], ratios]).reshape(-1, 2), axis=0).ravel()
