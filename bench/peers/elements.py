"""High-order elements on a graded mesh, assembled for speed: one axis, with zero ends.

Everything is computed in the call, but for tables that no problem or mesh changes.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

import fpde

_LARGE = 20.0  # above this z, exp(-2z) is rounding, and a moment is a polynomial in 1 / z


class Grading(NamedTuple):
    """Toward each end and point mass, `layers` elements shrink by `ratio` and fall in degree."""

    ratio: float
    layers: int
    degree: int
    full_layers: int  # how many of them keep the whole degree
    splits: int  # equal parts of the outermost element


class System(NamedTuple):
    """mass D_t u + stiffness u = 0, with mass u(0) = load; the values wanted are output @ u."""

    stiffness: np.ndarray
    mass: np.ndarray
    load: np.ndarray
    output: np.ndarray


def lay_mesh(marks: Sequence[float], grading: Grading) -> tuple[np.ndarray, np.ndarray]:
    """The widths and degrees of the elements."""
    ratio, layers, degree, full, splits = grading
    half = np.diff([0, *ratio ** np.arange(layers, 0, -1), *np.linspace(ratio, 1, splits + 1)[1:]])
    rising = np.linspace(1, degree, layers - full + 1).round()
    degrees = np.append(rising, [degree] * (len(half) - len(rising))).astype(int)
    widths = np.concatenate([(b - a) / 2 * np.append(half, half[::-1]) for a, b in pairwise(marks)])
    return widths, np.tile(np.append(degrees, degrees[::-1]), len(marks) - 1)


@cache
def _tables(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss points and weighted polynomials, and the series in 1 / 2z, for so many moments."""
    x, w = legendre.leggauss(count // 2 + 20)
    k, n = np.arange(count)[:, None], np.arange(count)
    series = (-1.0) ** k * special.comb(n, k) * special.poch(n + 1, k)
    return x - 1, w[:, None] / 2 * legendre.legvander(x, count - 1), series


def _moments(z: np.ndarray, count: int) -> np.ndarray:
    """The means of P_n(x) exp(-z (1 - x)) on (-1, 1), along a last axis."""
    distances, polynomials, series = _tables(count)
    moments, small = np.empty((*z.shape, count)), z < _LARGE
    moments[small] = np.exp(z[small][:, None] * distances) @ polynomials
    moments[~small] = np.vander(0.5 / z[~small], count + 1, increasing=True)[:, 1:] @ series
    return moments


def integral_matrix(
    s: float, widths: np.ndarray, counts: np.ndarray, accuracy: float
) -> np.ndarray:
    """Of the left integral of order s, between `counts` Legendre polynomials on each element.

    Its kernel between elements is a sum of exponentials, with only as many as `accuracy` needs.
    """
    top, step = int(counts.max()), np.pi**2 / math.log(10 / accuracy)
    n = np.arange(top)
    x, w = special.roots_jacobi(top, 0.0, s)
    integrals = special.eval_jacobi(n, -s, s, x[:, None]) / special.poch(n + 1, s)
    within = (special.eval_legendre(n[:, None], x) * w) @ integrals

    slowest, fastest = accuracy ** (1 / (2 - s)) / widths.sum(), 1e3 / widths.min()
    rates = np.exp(np.arange(math.log(slowest), math.log(fastest), step))
    weights = step * math.sin(math.pi * s) / math.pi * rates ** (1 - s)
    weights[0] /= -math.expm1(-step * (1 - s))
    moments = _moments(np.outer(widths / 2, rates), top).transpose(0, 2, 1)
    kept = n < counts[:, None]
    history = (moments * widths[:, None, None])[kept]
    arriving = history * weights * ((-1.0) ** kept.nonzero()[1])[:, None]
    decays = np.exp(-np.minimum(np.outer(widths, rates), 40))
    matrix, a = np.zeros((len(history),) * 2), 0
    for b, decay, scale in zip(np.cumsum(counts), decays, (widths / 2) ** (1 + s), strict=True):
        matrix[a:b, :a] = arriving[a:b] @ history[:a].T
        matrix[a:b, a:b] = scale * within[: b - a, : b - a]
        history[:a] *= decay
        a = b
    return matrix


def assemble(problem: fpde.Problem, grading: Grading, accuracy: float, x: np.ndarray) -> System:
    """The unknowns are hats, then bubbles P_n - P_(n-2). The start is a number or a point mass."""
    (axis,), start = problem.space, problem.initial
    masses = list(start.at) if isinstance(start, fpde.PointMass) else []
    widths, degrees = lay_mesh([axis.lower, *masses, axis.upper], grading)
    element, n = (np.arange(degrees.max() + 1) <= degrees[:, None]).nonzero()
    first, (top,) = np.flatnonzero(n == 0), (n >= 2).nonzero()
    # The slopes have one polynomial fewer on each element.
    level, steepest = first - element[first], top - 1 - element[top]
    steepness = ((4 * n[top] - 2) / widths[element[top]])[:, None]

    def to_values(rows: np.ndarray) -> np.ndarray:
        """From a row for each Legendre polynomial to one for each unknown's function."""
        means, tilts = rows[first] / 2, rows[first + 1] / 2
        return np.vstack([(means + tilts)[:-1] + (means - tilts)[1:], rows[top] - rows[top - 2]])

    def to_slopes(rows: np.ndarray) -> np.ndarray:
        means = rows[level] / widths[:, None]
        return np.vstack([means[:-1] - means[1:], steepness * rows[steepest]])

    norms, term = widths[element] / (2 * n + 1), axis.dispersion
    tested = to_values(np.diag(norms)).T
    mass = to_values(tested)
    one_sided = integral_matrix(2 - term.order, widths, degrees, accuracy)
    flux = to_slopes(term.left * one_sided.T + term.right * one_sided).T
    flux -= axis.advection.left * tested[n < degrees[element]]
    stiffness = to_slopes(flux) + problem.reaction * mass
    load = np.eye(1, len(mass), len(widths) // 2 - 1)[0] if masses else start * tested[first].sum(0)

    edges = axis.lower + np.cumsum(widths)
    at = np.searchsorted(edges, x)
    table = legendre.legvander(1 + 2 * (x - edges[at]) / widths[at], degrees.max())
    return System(stiffness, mass, load, to_values(table.T[n] * (element[:, None] == at)).T)
