"""Standard errors for residuals that run in streaks, or scatter unevenly.

The noise is taken to have the covariance S C S. S is its local size, and
C = (1 - share) I + share R, with R_ij = exp(-|i - j| / length). The length and the share maximise
the restricted likelihood, which allows for what the fit has absorbed. With A the Jacobian's
pseudo-inverse, the parameters then have the covariance A S C S A^T.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy.linalg import cho_solve_banded, cholesky_banded, orth, solveh_banded
from scipy.special import chdtri

from .._fit import DEGENERATE
from .._util import Array

# Streaks count if they raise twice the log-likelihood by this much, as chance does once in 200.
_SIGNIFICANT = 7.0
_SHARES = (1.0, 0.9, 0.6, 0.3, 0.1, 0.02)
_LENGTH_COUNT, _SHORTEST, _LONGEST_SHARE = 10, 0.7, 0.3
# The size of the noise is compared between at most this many stretches, of at least this length.
_MOST_STRETCHES, _SHORTEST_STRETCH = 40, 7
# Sizes differ if chance gives as much this rarely. Neighbouring differences share a reading, which
# inflates the statistic by this factor.
_UNEVEN_CHANCE, _OVERLAP = 1e-3, 1.5
# No stretch counts as quieter than this share of the whole.
_QUIETEST = 1e-3


@dataclass(frozen=True)
class Noise:
    """Attributes:
    widening: the factor, at least 1, on each standard error.
    streaks: whether neighbouring residuals are alike.
    uneven: whether their size changes along the record.
    independent: how many independent readings would tell as much.
    """

    widening: Array
    streaks: bool
    uneven: bool
    independent: float


def independent_noise(jacobian: Array) -> Noise:
    return Noise(np.ones(jacobian.shape[1]), False, False, len(jacobian))


def noise_in(residuals: Array, jacobian: Array, reweighting: Array) -> Noise:
    """From weighted residuals in order of time, and the weighted Jacobian.

    Weights from the readings carry their noise into the Jacobian, where the likelihood would take
    it for signal. `reweighting` turns them into those of the fitted curve. They also favour low
    readings, and the errors take in that bias: the step to the optimum under the curve's weights.
    """
    count, parameters = jacobian.shape
    if count < parameters + _SHORTEST_STRETCH or not residuals.any():
        return independent_noise(jacobian)
    jacobian = jacobian / np.maximum(norm(jacobian, axis=0), np.finfo(float).tiny)
    residuals = residuals / (norm(residuals) / math.sqrt(count - parameters))
    sizes = _sizes(residuals, orth(jacobian, DEGENERATE))
    local = np.ones((count, 1)) if sizes is None else sizes[:, None]
    reweighted = jacobian * reweighting[:, None]
    basis = orth(reweighted / local, DEGENERATE)
    variance, length, share = _streaks(residuals / local[:, 0], basis)
    if share:  # a misfit that other parameters would have absorbed is still in these residuals
        variance = max(variance, 1.0)
    inverse = np.linalg.pinv(jacobian, DEGENERATE).T
    plain, ratios = np.maximum((inverse**2).sum(axis=0), np.finfo(float).tiny), np.ones(parameters)
    if sizes is not None or share:
        effects = local * inverse
        alike = solveh_banded(_precision(count, length), effects)
        variances = variance * (effects * ((1 - share) * effects + share * alike)).sum(axis=0)
        ratios = np.maximum(variances / plain, 1.0)
    independent = max(count / float(np.median(ratios)), parameters + 2)
    if not share:  # with streaks, this step would only measure the model's misfit again
        step = np.linalg.pinv(reweighted, DEGENERATE) @ (reweighting * residuals)
        ratios = ratios + (step - residuals @ inverse) ** 2 / plain
    return Noise(np.sqrt(ratios), bool(share), sizes is not None, independent)


def _sizes(residuals: Array, basis: Array) -> Array | None:
    """The noise's local size, if Bartlett's test on the differences finds that it varies."""
    count = min(len(residuals) // _SHORTEST_STRETCH, _MOST_STRETCHES)
    if count < 2:
        return None
    stretches = np.array_split(np.arange(len(residuals)), count)
    steps = np.array([np.mean(np.diff(residuals[rows]) ** 2) for rows in stretches])
    steps = np.maximum(steps, _QUIETEST**2 * steps.mean())
    statistic = (len(residuals) - count) * (np.log(steps.mean()) - np.log(steps).mean())
    if not statistic > _OVERLAP * chdtri(count - 1, _UNEVEN_CHANCE):
        return None
    kept = 1 - (basis**2).sum(axis=1)  # the share of its noise that a residual keeps
    squares = np.array([(residuals[rows] ** 2).sum() / kept[rows].sum() for rows in stretches])
    squares = np.maximum(squares, _QUIETEST**2)
    middles = [rows.mean() for rows in stretches]
    return np.sqrt(np.interp(np.arange(len(residuals)), middles, squares))


def _precision(count: int, length: float) -> Array:
    """R^-1, which is tridiagonal, in LAPACK's upper banded form."""
    rho = math.exp(-1 / length)
    bands = np.array([np.full(count, -rho), np.full(count, 1 + rho**2)])
    bands[1, [0, -1]] = 1
    return bands / (1 - rho**2)


def _streaks(residuals: Array, basis: Array) -> tuple[float, float, float]:
    """The noise's variance, length and share. The share is 0 unless it is significant."""
    count, spare = len(residuals), len(residuals) - basis.shape[1]
    both = np.column_stack([basis, residuals])

    def deviance(solved: Array, log_determinant: float) -> tuple[float, float]:
        """-2 log L and the variance, from C^-1 `both` and log det C."""
        pivots = np.diag(np.linalg.cholesky(both.T @ solved)) ** 2
        total = spare * math.log(pivots[-1]) + np.log(pivots[:-1]).sum() + log_determinant
        return total, pivots[-1] / spare

    total, variance = deviance(both, 0.0)
    best = total - _SIGNIFICANT, variance, 1.0, 0.0
    lengths = np.geomspace(_SHORTEST, _LONGEST_SHARE * count, _LENGTH_COUNT).tolist()
    for length, share in itertools.product(lengths, _SHARES):
        # C = R M, where M = (1 - share) R^-1 + share I is tridiagonal too.
        bands = _precision(count, length)
        factor = cholesky_banded((1 - share) * bands + [[0], [share]])
        product = bands[1, :, None] * both
        product[1:] += bands[0, 1] * both[:-1]
        product[:-1] += bands[0, 1] * both[1:]
        log_determinant = 2 * np.log(factor[1]).sum() + (count - 1) * math.log(
            -math.expm1(-2 / length)
        )
        total, variance = deviance(cho_solve_banded((factor, False), product), log_determinant)
        best = min(best, (total, variance, length, share))
    return best[1:]
