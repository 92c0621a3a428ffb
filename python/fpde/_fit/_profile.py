"""Confidence intervals from the profile likelihood.

A limit is where the least misfit with the parameter held there exceeds the optimum's by as much as
it would at the linear interval's limit, were the model linear. So the profile gives the interval
its shape, and the model of the noise gives it its size.
"""

import math

import numpy as np

from .._util import Array
from ._differences import INVALID
from ._fitter import Fitter
from ._search import Search

# A limit is found when the root of the misfit's rise is right to this share.
_ACCURACY = 0.01
# The other parameters are fitted to this many standard errors.
_CLOSE = 0.05
_MOST_TRIALS = 14
# A trial lies at most this many times as far out as the last.
_MOST_GROWTH = 4.0


def profile_limits(fitter: Fitter, level: float) -> tuple[Array, Array]:
    parameters, uncertainty = fitter.parameters, fitter.uncertainty
    widths = uncertainty.half_widths(np.eye(len(parameters.start)), level)
    limits = np.array([parameters.lower, parameters.upper])
    for j in np.flatnonzero(np.isfinite(widths)).tolist():
        for side, sign in enumerate((-1, 1)):
            limits[side, j] = _limit(fitter, j, sign * widths[j], limits[side, j])
    return limits[0], limits[1]


def _limit(fitter: Fitter, j: int, width: float, bound: float) -> float:
    """A secant search in units of `width`, in which the root of the rise is about linear."""
    best, uncertainty = fitter.search.values, fitter.uncertainty
    if fitter.exact or best[j] == bound:
        return float(np.median([best[j], best[j] + width, bound]))
    wanted = abs(width) / uncertainty.errors[j] * uncertainty.widening[j] * uncertainty.scale
    trend = width * np.nan_to_num(uncertainty.covariance[j] / uncertainty.covariance[j, j])
    inside, outside = (0.0, 0.0), (math.inf, math.inf)
    farthest, known = (bound - best[j]) / width, best
    distance = min(1.0, farthest)
    for _ in range(_MOST_TRIALS):
        guess = known + (distance - inside[0]) * trend
        rise, values = _least_rise(fitter, j, best[j] + distance * width, [guess, known])
        root = rise / wanted
        if abs(root - 1) < _ACCURACY:
            return best[j] + distance / root * width if distance < farthest else bound
        if root > 1:
            outside = distance, root
        elif distance >= farthest:
            return bound
        else:
            inside, known, trend = (distance, root), values, (values - best) / distance
        if math.isinf(outside[0]):
            distance = min(distance / max(root, 1 / _MOST_GROWTH), farthest)
        else:
            share = (1 - inside[1]) / (outside[1] - inside[1]) if outside[1] < math.inf else 0.5
            distance = inside[0] + np.clip(share, 0.1, 0.9) * (outside[0] - inside[0])
    return bound if math.isinf(outside[0]) else best[j] + distance * width


def _least_rise(fitter: Fitter, j: int, value: float, starts: list[Array]) -> tuple[float, Array]:
    """The root of the misfit's rise with parameter j at `value`, and all the parameters there."""
    optimum, parameters = fitter.search, fitter.parameters
    lower, upper = np.delete(parameters.lower, j), np.delete(parameters.upper, j)
    value = min(max(value, parameters.lower[j]), parameters.upper[j])
    for start in starts:
        others = np.delete(start, j).clip(lower, upper)
        search = Search(
            lambda rest: fitter.predict(np.insert(rest, j, value)), others, (lower, upper)
        )
        search.differences.steps = np.delete(optimum.differences.steps, j)
        search.differences.jacobian = np.delete(optimum.jacobian, j, 1) * optimum.sigma[:, None]
        try:
            if len(others):
                search.run(optimum.target, optimum.sigma, _CLOSE)
            values = np.insert(search.values, j, value)
            misses = (optimum.target - fitter.predict(values)) / optimum.sigma
        except INVALID:
            continue
        if np.isfinite(misses).all():
            return math.sqrt(
                max(float(misses @ misses - optimum.misses @ optimum.misses), 0.0)
            ), values
    return math.inf, starts[-1]
