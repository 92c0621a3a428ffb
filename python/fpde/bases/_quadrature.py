"""Gauss rules on (-1, 1) and the polynomials that go with them."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigvalsh_tridiagonal

from .._core import jacobi
from .._util import Array

RICHEST = 2.0


def legendre(count: int, z: Array, width: float = 2.0) -> Array:
    """The (points, count) table of the Legendre polynomials orthonormal on an element."""
    return jacobi(0, 0, count, z) * np.sqrt((2 * np.arange(count) + 1) / width)


def gamma_ratios(count: int, power: float) -> Array:
    """Gamma(n + 1 + power) / n! for n < count."""
    return math.gamma(1 + power) * np.cumprod(np.append(1, 1 + power / np.arange(1, count)))


@lru_cache(maxsize=1024)
def gauss(count: int, alpha: float = 0.0, beta: float = 0.0) -> tuple[Array, Array]:
    """Nodes and weights for the integral of (1 - z)^alpha (1 + z)^beta f(z), alpha + beta > -1.

    SciPy's rule loses two digits in the weights near the ends, which fractional weights favour.
    """
    n = np.arange(1, count)
    total = alpha + beta
    c = 2 * n + total
    diagonal = np.r_[(beta - alpha) / (total + 2), (beta - alpha) * total / (c * (c + 2))]
    beside = 2 / c * np.sqrt(n * (n + alpha) * (n + beta) * (n + total) / (c * c - 1))
    nodes = eigvalsh_tridiagonal(diagonal, beside) if count > 1 else diagonal
    slope = (count + total + 1) / 2 * jacobi(alpha + 1, beta + 1, count, nodes)[:, -1]
    nodes = nodes - jacobi(alpha, beta, count + 1, nodes)[:, -1] / slope
    # Christoffel's formula: 1 / weight is the sum of the squared orthonormal polynomials.
    growth = (n + alpha) * (n + beta) * (c - 1) / (n * (n + total) * (c + 1))
    integral = 2 ** (total + 1) * math.gamma(alpha + 1) * math.gamma(beta + 1)
    norms = integral / math.gamma(total + 2) * np.cumprod(np.r_[1, growth])
    weights = 1 / (jacobi(alpha, beta, count, nodes) ** 2 @ (1 / norms))
    nodes.flags.writeable = weights.flags.writeable = False
    return nodes, weights


def gauss_rules(counts: NDArray[np.intp]) -> tuple[Array, Array]:
    """The nodes and the weights of Gauss's rules with these counts, one rule after another."""
    rules = [gauss(count) for count in counts.tolist()]
    return np.concatenate([z for z, _ in rules]), np.concatenate([w for _, w in rules])


def spare_nodes(modes: int, richness: float) -> int:
    """How many nodes beyond its modes an axis gets, for a richness from 0 to RICHEST."""
    return 2 + int(richness * (0.6 * modes + 40))


@lru_cache(maxsize=256)
def whole_axis_rule(
    modes: int, richness: float, alpha: float = 0.0, beta: float = 0.0
) -> tuple[Array, Array]:
    """A rule for (1 - z)^alpha (1 + z)^beta times data times polynomials of degree `modes`.

    Given enough nodes it substitutes z = sin(pi s / 2), once or twice. Each time doubles the order
    of convergence on data with fractional powers at the ends, and takes pi / 2 times the nodes.
    """
    count = modes + spare_nodes(modes, richness)
    maps = (count >= 1.6 * modes + 16) + (count >= 2.5 * modes + 60)
    # Under each map (1 -+ z)^power dz becomes a smooth function times (1 -+ s)^(2 power + 1) ds.
    powers = 2**maps * (np.array([[alpha], [beta]]) + 1) - 1
    s, weights = gauss(count, *powers.ravel().tolist())
    if not maps:
        return s, weights
    gaps = np.array([1 - s, 1 + s])
    for _ in range(maps):
        sines, powers = np.sin(np.pi * gaps / 4), (powers - 1) / 2
        weights = weights * np.pi * (2**powers * (sines / gaps) ** (2 * powers + 1)).prod(axis=0)
        gaps = 2 * sines**2
    return np.where(s < 0, gaps[1] - 1, 1 - gaps[0]), weights
