"""What the orders and ends alone say about whether a problem has a sound solution."""

import math

import numpy as np

from ._data import Dirichlet
from ._domain import Axis, is_fractional, skew_angle, velocity
from ._errors import warn
from ._problem import Problem, coordinate_names


def check_posedness(problem: Problem) -> None:
    if problem.time is None:
        if problem.reaction == 0 and all(map(_has_null_state, problem.space)):
            raise np.linalg.LinAlgError(
                "the steady problem is singular: with no reaction, these ends leave the level of u "
                "free. Make one end Dirichlet, add a reaction, or give a Time"
            )
        return
    order = problem.time.order
    for axis, name in zip(problem.space, coordinate_names(problem)[1:], strict=True):
        # A mode with symbol s goes like E_a(-s t^a), which grows once |arg s| > pi (1 - a / 2).
        angle = abs(skew_angle(axis.dispersion))
        if angle > math.pi * (1 - order / 2) + 1e-12:
            warn(
                f"the problem is ill-posed: time order {order:g} with skewed dispersion of order "
                f"{axis.dispersion.order:g} along {name} has modes that grow without bound, so "
                f"finer solutions can be worse. Keep the time order at most "
                f"{2 * (1 - angle / math.pi):.4g}, or make the dispersion more symmetric"
            )


def _has_null_state(axis: Axis) -> bool:
    """Whether the axis's operator maps some profile to zero."""
    lower, upper = axis.boundary
    still = velocity(axis) == 0
    spreads = axis.dispersion.left or axis.dispersion.right or is_fractional(axis.advection)
    if still and not spreads:
        return True
    if isinstance(lower, Dirichlet) or isinstance(upper, Dirichlet):
        return False
    return still or type(lower) is type(upper)
