"""Standard errors, and the reasons not to trust an optimum."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm
from scipy.special import chdtrc

from .._util import Array
from ._inputs import Observed, Parameters
from ._search import DEGENERATE, Optimum


def noise_level(observations: Observed, optimum: Optimum) -> float:
    """The scatter of the weighted residuals, allowing for the parameters fitted."""
    spare = max(len(observations.values) - len(optimum.values), 1)
    return float(norm(observations.weighted - optimum.predicted)) / math.sqrt(spare)


def covariance(jacobian: Array, noise: float) -> Array:
    """noise^2 (J^T J)^-1.

    A parameter that takes part in a combination without effect has infinite variance.
    """
    effects = norm(jacobian, axis=0)
    effects[effects == 0] = 1.0
    _, strengths, directions = np.linalg.svd(jacobian / effects, full_matrices=False)
    seen = strengths > DEGENERATE
    root = directions[seen].T / strengths[seen] / effects[:, None]
    matrix = noise**2 * root @ root.T
    lost = norm(directions[~seen], axis=0) > 0.01
    matrix[lost], matrix[:, lost] = np.nan, np.nan
    matrix[lost, lost] = np.inf
    return matrix


def on_bounds(
    parameters: Parameters, optimum: Optimum, errors: Array
) -> Iterator[tuple[str, str, float, bool]]:
    """The name, the side, the bound, and whether that was given rather than met."""
    for j, (name, value) in enumerate(parameters.named(optimum.values).items()):
        for side, given, met in (
            ("lower", parameters.lower[j], optimum.lower[j]),
            ("upper", parameters.upper[j], optimum.upper[j]),
        ):
            near = (
                1e-3 * min(errors[j], optimum.upper[j] - optimum.lower[j])
                if math.isfinite(errors[j])
                else 0.0
            )
            if abs(value - met) <= near:
                yield name, side, met, met == given


def unidentifiable(parameters: Parameters, optimum: Optimum, errors: Array) -> list[str]:
    """Those whose error exceeds their range, or ten times their size."""
    sizes = np.maximum(np.abs(optimum.values), np.abs(parameters.start))
    vague = (errors > parameters.upper - parameters.lower) | (
        (errors > 10 * sizes) & (parameters.start != 0)
    )
    return np.compress(vague | np.isinf(errors), parameters.names).tolist()


def doubts(
    parameters: Parameters, observations: Observed, optimum: Optimum, errors: Array
) -> Iterator[str]:
    if not optimum.converged:
        yield (
            "the fit did not converge: these are the best parameters found. Start from them again, "
            "give bounds, or check that the model varies smoothly with its parameters"
        )
    for name, side, met, given in on_bounds(parameters, optimum, errors):
        why = "" if given else ", past which the model gives no valid problem"
        yield (
            f"{name} ended on its {side} bound, {met:.6g}{why}. The standard errors treat "
            "it as free and are only a guide: hold it fixed there, or change the model"
        )
    if names := ", ".join(unidentifiable(parameters, optimum, errors)):
        yield (
            f"not identifiable from these observations: {names}. Other values fit about as well. "
            "Hold one fixed, observe at more places or times, or, if the solution misses the "
            "observations altogether, start closer"
        )
    spare = len(observations.values) - len(optimum.values)
    noise = noise_level(observations, optimum)
    if observations.has_sigma and noise > 2 and chdtrc(spare, spare * noise**2) < 1e-6:
        yield (
            f"the residuals are {noise:.3g} times sigma, so the model misses the observations or "
            f"sigma is too small. If sigma gives only relative weights, multiply it by {noise:.3g}"
        )
