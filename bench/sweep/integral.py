"""The Galerkin matrix of the left fractional integral on piecewise Legendre polynomials."""

from __future__ import annotations

import itertools

import numpy as np
from scipy import special

_STEP = 0.25  # of the trapezoid rule in log(rate); its error is exp(-pi^2 / step)
_REACH = 36.0  # exp(-36) is rounding


def integral_matrix(order: float, widths: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """(P_m on element e, I^order P_n on element f), for 0 <= order < 1.

    Between elements the kernel is a sum of exponentials,
    x^(s-1) / Gamma(s) = sin(pi s) / pi * integral of rate^-s exp(-rate x) over rate > 0,
    which needs only widths, and treats neighbours like any other pair.
    """
    top = int(degrees.max())
    starts = np.concatenate([[0], np.cumsum(degrees + 1)])
    within = _within_element(order, top)
    matrix = np.zeros((starts[-1], starts[-1]))
    for width, a, b in zip(widths, starts, starts[1:], strict=False):
        matrix[a:b, a:b] = (width / 2) ** (1 + order) * within[: b - a, : b - a]
    if order == 0:
        return matrix

    logs = np.arange(0, 2 * _REACH + np.log(widths.sum() / widths.min()), _STEP)
    rates = np.exp(logs - _REACH) / widths.sum()
    weights = _STEP * np.sin(np.pi * order) / np.pi * rates ** (1 - order)
    weights[0] /= -np.expm1(-_STEP * (1 - order))  # all slower rates: a geometric series
    moments = widths[:, None] * _decay_moments(np.outer(widths / 2, rates), top)
    signs = (-1.0) ** np.arange(top + 1)[:, None]
    history = np.zeros((starts[-1], len(rates)))
    for e, (a, b) in enumerate(itertools.pairwise(starts)):
        own = moments[: b - a, e]
        matrix[a:b, :a] = (signs[: b - a] * own * weights) @ history[:a].T
        exponents = rates * widths[e]
        history[:a] *= np.where(exponents < 2 * _REACH, np.exp(-exponents), 0.0)
        history[a:b] = own
    return matrix


def _within_element(order: float, top: int) -> np.ndarray:
    """On (-1, 1), from I^s P_n = n! / Gamma(n + 1 + s) (1 + x)^s P_n^(-s, s)."""
    x, w = special.roots_jacobi(top + 1, 0.0, order)
    n = np.arange(top + 1)[:, None]
    integrals = special.eval_jacobi(n, -order, order, x) / special.poch(n + 1, order)
    return (special.eval_legendre(n, x) * w) @ integrals.T


def _decay_moments(z: np.ndarray, top: int) -> np.ndarray:
    """The mean of P_n(x) exp(-z (1 - x)) on (-1, 1): the scaled Bessel function exp(-z) i_n(z)."""
    ratios = np.empty((top + 1, *z.shape))
    ratios[0] = -np.expm1(-2 * z) / (2 * z)
    # The recurrence for i_n / i_(n-1) is stable downward, and upward where z is large.
    small = z < 200
    inverse, ratio = 1 / z[small], 0.0
    for n in range(120 + top, 0, -1):
        ratio = 1 / ((2 * n + 1) * inverse + ratio)
        if n <= top:
            ratios[n][small] = ratio
    inverse = 1 / z[~small]
    ratio = 1 - inverse
    for n in range(1, top + 1):
        ratios[n][~small] = ratio
        ratio = 1 / ratio - (2 * n + 1) * inverse
    return np.cumprod(ratios, axis=0)
