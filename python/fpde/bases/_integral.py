"""J_s: the Galerkin matrix of the left fractional integral of order s on a mesh.

J_s[i, j] = (L_i, I^s L_j) for the mesh's orthonormal polynomials. The right integral is J_s^T.
"""

import math

import numpy as np

from .._model import Kernel
from .._util import Array
from ._mesh import Mesh
from ._quadrature import gauss, legendre

# The trapezoidal rule in log(rate) errs by exp(-pi^2 / STEP).
STEP = 0.26
NEGLIGIBLE = 1e-17


def convolution(mesh: Mesh, kernel: Kernel) -> Array:
    """The Galerkin matrix of any kernel that gathers from the left."""
    if callable(kernel):
        raise NotImplementedError("kernels given by their symbol")
    return fractional_integral(mesh, kernel)


def fractional_integral(mesh: Mesh, order: float) -> Array:
    """J_order, for an order in [0, 2)."""
    if order == 0:
        return np.eye(mesh.size)
    if order > 1:  # I^s = I^1 I^(s-1), and I^1 only adds a degree to the test function
        raised, within = mesh.raised(), mesh.within_raised()
        return _integral(raised)[within] @ fractional_integral(raised, order - 1)[:, within]
    if order == 1:
        return _integral(mesh)
    matrix = _between_elements(mesh, order)
    own = _within_element(int(mesh.counts.max()), order)
    for block, count, width in zip(mesh.blocks(), mesh.counts, mesh.widths, strict=True):
        matrix[block, block] = (width / 2) ** order * own[:count, :count]
    return matrix


def _integral(mesh: Mesh) -> Array:
    matrix = np.zeros((mesh.size, mesh.size))
    means, roots = mesh.starts[:-1], np.sqrt(mesh.widths)
    matrix[np.ix_(means, means)] = np.tril(np.outer(roots, roots), -1) + np.diag(mesh.widths / 2)
    rows = np.flatnonzero(mesh.degrees)
    beside = mesh.widths[mesh.owners[rows]] / (2 * np.sqrt(4.0 * mesh.degrees[rows] ** 2 - 1))
    matrix[rows, rows - 1], matrix[rows - 1, rows] = beside, -beside
    return matrix


def _within_element(count: int, s: float) -> Array:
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


def _between_elements(mesh: Mesh, s: float) -> Array:
    """The blocks below the diagonal, from a sum of exponentials that separates x from y.

    r^(s-1) / Gamma(s) = sin(pi s) / pi * integral of rate^-s exp(-rate r) over rate > 0
    """
    matrix = np.zeros((mesh.size, mesh.size))
    if len(mesh.counts) == 1:
        return matrix
    slowest = NEGLIGIBLE / mesh.length
    fastest = (100 / NEGLIGIBLE) ** (1 / (1 + s)) / mesh.widths.min()
    rates = slowest * np.exp(STEP * np.arange(math.log(fastest / slowest) / STEP))
    weights = math.sin(math.pi * min(s, 1 - s)) / math.pi * STEP * rates ** (1 - s)
    weights[0] /= -math.expm1(-STEP * (1 - s))  # the slower rates, a geometric series
    # moments[i, k]: the integral of L_i(y) exp(-rate_k (upper edge - y))
    table = _exponential_moments(int(mesh.counts.max()), np.outer(mesh.widths / 2, rates))
    moments = table[mesh.degrees, mesh.owners] * np.sqrt(mesh.widths[mesh.owners] / 2)[:, None]
    tests = moments * weights * (-1.0) ** mesh.degrees[:, None]
    carried = moments.copy()  # the earlier elements' moments, decayed to this element's lower edge
    for block, width in zip(mesh.blocks(), mesh.widths, strict=True):
        matrix[block, : block.start] = tests[block] @ carried[: block.start].T
        decay = rates * width
        carried[: block.start] *= np.exp(-np.minimum(decay, 200)) * (decay < 200)
        carried[: block.start][np.abs(carried[: block.start]) < 1e-150] = 0  # no slow subnormals
    return matrix


def _exponential_moments(count: int, decay: Array) -> Array:
    """The integrals over (-1, 1) of orthonormal L_n(z) exp(-decay (1 - z)), for n < count."""
    moments = np.zeros((count, *decay.shape))
    limit = max(20.0, count**2 / 2)
    steep = decay > limit
    flat = decay < NEGLIGIBLE
    moments[0, flat] = math.sqrt(2)
    middle = ~(steep | flat)
    z, weights = gauss(int(4.5 * math.sqrt(limit)) + count // 2 + 10)
    table = legendre(count, z).T * weights
    moments[:, middle] = table @ np.exp(np.maximum(np.outer(z - 1, decay[middle]), -300))
    # The recurrence of the spherical Bessel functions runs upward stably here.
    inverse = 1 / decay[steep]
    before, last = inverse, inverse
    for n in range(count):
        moments[n, steep] = math.sqrt(n + 0.5) * last
        before, last = last, before - (2 * n + 1) * inverse * last
    return moments
