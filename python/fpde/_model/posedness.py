"""What the orders and ends alone say about whether a problem has a sound solution."""

import cmath
import math

import numpy as np

from .._util import warn
from .domain import Axis
from .problem import Problem, coordinate_names
from .terms import Advection


def check_posedness(problem: Problem) -> None:
    if problem.time is not None:
        for axis, name in zip(problem.space, coordinate_names(problem)[1:], strict=True):
            _check_growth(problem.time.order, axis, name)
    elif problem.reaction == 0 and all(map(_has_null_state, problem.space)):
        cause = "these ends leave the level of u free. Make one end Dirichlet"
        if all(map(_is_inert, problem.space)):
            cause = "no term acts on u. Give an axis some dispersion"
        raise np.linalg.LinAlgError(
            f"the steady problem is singular: with no reaction, {cause}, add a reaction, or give "
            "a Time"
        )


def _check_growth(order: float, axis: Axis, name: str) -> None:
    """A short wave with symbol s goes like E_a(-s t^a), which grows if |arg s| > pi (1 - a / 2)."""
    advection, dispersion = axis.terms
    if axis.dispersion.left + axis.dispersion.right:
        angle, remedy = abs(dispersion.skew_angle), "make the dispersion more symmetric"
        term = f"skewed dispersion of order {dispersion.order:g}"
    else:
        angle = abs(cmath.phase(advection.symbol(1.0))) * (not _is_inert(axis))
        term, remedy = f"advection of order {advection.order:g} and no dispersion", "add dispersion"
    if angle > math.pi * (1 - order / 2) + 1e-12:
        warn(
            f"the problem is ill-posed: time order {order:g} with {term} along {name} has modes "
            "that grow without bound, so finer solutions can be worse. Keep the time order at "
            f"most {2 * (1 - angle / math.pi):.4g}, or {remedy}"
        )


def singular_advice(problem: Problem) -> str:
    """What to try when the discrete system is singular, or nearly so."""
    if problem.reaction < 0:
        span = "" if problem.time is None else ", or shorten the time span"
        return f"reaction={problem.reaction:g} cancels or outgrows a mode, so change it{span}"
    return (
        "the ends may barely fix the level of u, as with Outflow at an inlet, so hold the inlet "
        "with Dirichlet or Flux, or add a reaction"
    )


def _is_inert(axis: Axis) -> bool:
    return not any(part.coefficient for term in axis.terms for part in term.parts())


def _has_null_state(axis: Axis) -> bool:
    """Whether the axis's operator maps some profile to zero."""
    lower, upper = axis.boundary
    if lower.fixes_level or upper.fixes_level:
        return _is_inert(axis)
    velocity = Advection(axis.advection).velocity
    return lower.loss(-velocity) + upper.loss(velocity) == 0
