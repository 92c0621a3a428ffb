"""The errors of a least-squares fit whose residuals may run in streaks, or scatter unevenly.

The weighted noise has the covariance S (R + k I) S. S is its local size, R_ij = exp(-|i - j| / l),
and k is the ratio of its white part to its correlated part. With A the Jacobian's pseudo-inverse,
the parameters have the covariance A S (R + k I) S A^T. This is averaged over l and k, weighted by
the restricted likelihood, which allows for what the fit has absorbed. How much it varies among
them gives the degrees of freedom of Student's t.
"""

import math
from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray
from scipy.linalg import orth
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.special import chdtri, stdtrit

from .._util import Array
from ._search import DEGENERATE

# Correlation is allowed for if it raises twice the log-likelihood by this much, as chance does
# once in 50. It is reported as streaks from this much, which chance gives once in 400.
_LIKELY = 4.0
_EVIDENT = 7.0
# l runs from this many readings to this share of them all,
_SHORTEST = 0.7
_LONGEST_SHARE = 0.3
# and k between these,
_WHITE_RATIOS = (1e-3, 50.0)
# on a grid of this shape. A second grid covers the part within this much of the best.
_GRID = (9, 6)
_PLAUSIBLE = 8.0
# Long streaks can hide in a fit, so the likelihood hardly bounds l. Its prior falls by this power.
_PRIOR_POWER = 0.75
# The size of the noise is compared between at most this many stretches, of at least this length.
_MOST_STRETCHES = 40
_SHORTEST_STRETCH = 7
# Sizes differ if chance gives as much this rarely.
_UNEVEN_CHANCE = 1e-3
# Neighbouring differences share a reading, which inflates Bartlett's statistic by this factor.
_OVERLAP = 1.5
# No stretch counts as quieter than this share of the whole.
_QUIETEST = 1e-3
# A quantity is undetermined if this share of its gradient lies along combinations without effect.
_UNDETERMINED = 0.01


class Uncertainty:
    """From the weighted Jacobian and residuals, of which the `rows`, in this order, are readings.

    Any other rows are a penalty's. `scale` is the noise's size, if that is known.

    Attributes:
        scale: the size of the weighted noise, were it even and independent.
        covariance, errors: of the parameters; infinite for those that are undetermined.
        widening: each error over that for even and independent noise.
        streaks: whether neighbouring residuals are evidently alike.
        independent: how many independent readings would tell as much.
    """

    def __init__(
        self,
        jacobian: Array,
        residuals: Array,
        rows: NDArray[np.intp],
        scale: float | None = None,
        examine: bool = True,
    ) -> None:
        self._effects = np.where(jacobian.any(axis=0), norm(jacobian, axis=0), 1.0)
        basis, strengths, directions = np.linalg.svd(jacobian / self._effects, full_matrices=False)
        seen = strengths > DEGENERATE
        self._seen, self._strengths = directions[seen], strengths[seen]
        basis, residuals = basis[:, seen][rows], residuals[rows]
        spare = max(len(rows) - float((basis**2).sum()), 1.0)
        self.scale = scale or float(norm(residuals)) / math.sqrt(spare)
        self._freedom = math.inf if scale else spare
        # The covariances of the noise's components along `basis`, over scale^2, and their odds.
        self._mixture, self._odds = np.eye(seen.sum())[None], np.ones(1)
        self.streaks = self._is_correlated = self._is_uneven = False
        if examine and spare >= _SHORTEST_STRETCH and seen.any() and residuals.any():
            self._examine(residuals / self.scale, basis)
        self._mean = np.tensordot(self._odds, self._mixture, 1)
        root = self._seen.T / self._strengths / self._effects[:, None]
        self.covariance = self.scale**2 * root @ self._mean @ root.T
        plain = (root**2).sum(axis=1)
        ratios = ((root @ self._mean) * root).sum(axis=1) / np.where(plain > 0, plain, 1.0)
        self.widening = np.sqrt(np.where(plain > 0, ratios, 1.0))
        lost = self._undetermined(np.eye(len(plain)))
        self.covariance[lost], self.covariance[:, lost] = np.nan, np.nan
        self.covariance[lost, lost] = np.inf
        self.errors = np.sqrt(np.diag(self.covariance))
        inflation = max(float(np.median(self.widening)) ** 2, 1.0) if self._is_correlated else 1.0
        self.independent = max(len(rows) / inflation, len(plain) + 2.0)

    def half_widths(self, gradients: Array, level: float) -> Array:
        """Of the confidence intervals of quantities that have these rows as their gradients."""
        scaled = gradients / self._effects
        components = scaled @ self._seen.T / self._strengths
        variances = np.array([((components @ each) * components).sum(1) for each in self._mixture])
        logs = np.log(np.maximum(variances, np.finfo(float).tiny))
        centre = self._odds @ logs
        freedom = 1 / (1 / min(self._freedom, 1e9) + self._odds @ (logs - centre) ** 2 / 2)
        widths = stdtrit(freedom, (1 + level) / 2) * self.scale * np.exp(centre / 2)
        return np.where(self._undetermined(scaled), np.inf, widths)

    def tempering(self, step: Array) -> float:
        """The factor on a log-likelihood of independent noise that gives it the true curvature."""
        components = self._strengths * (self._seen @ (step * self._effects))
        if not (self._is_correlated or self._is_uneven) or not components.any():
            return 1.0
        return float(components @ np.linalg.solve(self._mean, components) / norm(components) ** 2)

    def _undetermined(self, scaled: Array) -> Any:
        unseen = scaled - scaled @ self._seen.T @ self._seen
        return norm(unseen, axis=1) > _UNDETERMINED * norm(scaled, axis=1)

    def _examine(self, residuals: Array, basis: Array) -> None:
        sizes = _local_sizes(residuals, basis)
        self._is_uneven = sizes is not None
        local = np.ones((len(basis), 1)) if sizes is None else sizes[:, None]
        effects = local * basis
        penalty = np.eye(basis.shape[1]) - basis.T @ basis
        if found := _streaks(residuals / local[:, 0], orth(basis / local, DEGENERATE), effects):
            gain, self._odds, mixture = found
            self._is_correlated, self.streaks = True, gain > _EVIDENT
            self._mixture = mixture + penalty
        elif self._is_uneven:
            self._mixture = (effects.T @ effects + penalty)[None]


def _local_sizes(residuals: Array, basis: Array) -> Array | None:
    """The noise's size along the record, if Bartlett's test on the differences finds it varies."""
    count = min(len(residuals) // _SHORTEST_STRETCH, _MOST_STRETCHES)
    if count < 2:
        return None
    stretches = np.array_split(np.arange(len(residuals)), count)
    steps = np.array([np.mean(np.diff(residuals[rows]) ** 2) for rows in stretches])
    steps = np.maximum(steps, _QUIETEST**2 * steps.mean())
    statistic = (len(residuals) - count) * (np.log(steps.mean()) - np.log(steps).mean())
    if not statistic > _OVERLAP * chdtri(count - 1, _UNEVEN_CHANCE):
        return None
    kept = np.maximum(1 - (basis**2).sum(axis=1), _QUIETEST)  # the share of noise in a residual
    squares = np.array([(residuals[rows] ** 2).sum() / kept[rows].sum() for rows in stretches])
    squares = np.maximum(squares, _QUIETEST**2 * squares.mean())
    middles = [rows.mean() for rows in stretches]
    return np.sqrt(np.interp(np.arange(len(residuals)), middles, squares))


def _streaks(residuals: Array, basis: Array, effects: Array) -> tuple[float, Array, Array] | None:
    """The gain over white noise, if any; the odds of each (l, k); effects^T noise's covariances."""
    both = np.asfortranarray(np.column_stack([basis, residuals]))
    ranges = np.log([(_SHORTEST, _LONGEST_SHARE * len(both)), _WHITE_RATIOS])
    white = _deviance(both.T @ both, len(both))[0]
    for is_first in (True, False):
        axes = [
            np.linspace(low, high, count) for (low, high), count in zip(ranges, _GRID, strict=True)
        ]
        lengths, ratios = np.exp(axes[0]), np.exp(axes[1])
        table = np.array([_correlated_deviances(both, length, ratios) for length in lengths])
        deviances, variances = table[..., 0], table[..., 1]
        gain = white - deviances.min()
        if is_first and gain < _LIKELY:
            return None
        deviances += 2 * _PRIOR_POWER * axes[0][:, None]
        plausible = np.nonzero(deviances < deviances.min() + _PLAUSIBLE)
        pairs = zip(axes, plausible, strict=True)
        ranges = np.array([x[np.clip([k.min() - 1, k.max() + 1], 0, len(x) - 1)] for x, k in pairs])
    alike = {
        i: effects.T @ dpttrs(*dpttrf(*_precision(len(both), lengths[i]))[:2], effects)[0]
        for i in set(plausible[0])
    }
    square = effects.T @ effects
    cells = zip(*plausible, strict=True)
    mixture = np.array([variances[i, j] * (alike[i] + ratios[j] * square) for i, j in cells])
    odds = np.exp((deviances.min() - deviances[plausible]) / 2)
    return gain, odds / odds.sum(), mixture


def _precision(count: int, length: float) -> tuple[Array, Array]:
    """The diagonal of R^-1, which is tridiagonal, and the one beside it."""
    rho, rest = math.exp(-1 / length), -math.expm1(-2 / length)
    diagonal = np.full(count, (1 + rho**2) / rest)
    diagonal[[0, -1]] = 1 / rest
    return diagonal, np.full(count - 1, -rho / rest)


def _correlated_deviances(both: Array, length: float, ratios: Array) -> list[tuple[float, float]]:
    """`_deviance` for each k. R + k I = R M, where M = I + k R^-1 is tridiagonal too."""
    count = len(both)
    diagonal, beside = _precision(count, length)
    product = diagonal[:, None] * both
    product[1:] += beside[0] * both[:-1]
    product[:-1] += beside[0] * both[1:]
    of_r = (count - 1) * math.log(-math.expm1(-2 / length))
    results = []
    for ratio in ratios:
        pivots, factor, _ = dpttrf(1 + ratio * diagonal, ratio * beside)
        deviance, variance = _deviance(both.T @ dpttrs(pivots, factor, product)[0], count)
        results.append((deviance + of_r + np.log(pivots).sum(), variance))
    return results


def _deviance(gram: Array, count: int) -> tuple[float, float]:
    """-2 log L, less log det C, and the variance, from the Gram matrix of `both` under C^-1."""
    pivots, spare = np.diag(np.linalg.cholesky(gram)) ** 2, count - len(gram) + 1
    return spare * math.log(pivots[-1]) + np.log(pivots[:-1]).sum(), pivots[-1] / spare
