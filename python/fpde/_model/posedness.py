"""What the orders and ends alone say about whether a problem has a sound solution."""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._util import warn
from .data import Nonlinear, items_of
from .domain import Axis, open_ends
from .open_axes import cut_off, decays, far_inflow, far_source
from .problem import Problem, coordinate_names
from .scales import Scales, scales_of
from .terms import Advection


def check_posedness(problem: Problem) -> None:
    scales = scales_of(problem)
    names = coordinate_names(problem)[-len(problem.space) :]
    if problem.time is not None:
        for terms, name in zip(scales.terms, names, strict=True):
            _check_growth(problem.time.order, terms, name)
        return
    if problem.reaction or any(isinstance(item, Nonlinear) for item in items_of(problem.source)):
        return
    if any(any(open_ends(axis)) for axis in problem.space):
        _check_open(problem, scales, names)
        return
    if not all(map(_has_null_state, problem.space, scales.terms)):
        return
    cause = "these ends leave the level of u free. Make one end Dirichlet"
    if all(map(_is_inert, scales.terms)):
        cause = "no term acts on u. Give an axis some dispersion"
    raise np.linalg.LinAlgError(
        f"the steady problem is singular: with no reaction, {cause}, add a reaction, or give a Time"
    )


def _check_open(problem: Problem, scales: Scales, names: Sequence[str]) -> None:
    """Refuse a steady problem without reaction that an infinite axis leaves with no solution."""
    if decays(problem, scales):
        return
    space = [cut_off(problem, scales, k, axis) for k, axis in enumerate(problem.space)]
    name = next(name for name, axis in zip(names, space, strict=True) if any(open_ends(axis)))
    fault = f"the steady problem has no solution on the open axis {name}: with no reaction"
    if all(map(_has_null_state, space, scales.terms)) or _is_trapped(problem, scales):
        raise ValueError(
            f"{fault}, and no flow that enters and leaves, what is added piles up for ever, and "
            "nothing fixes the level of u. Add a reaction or a Dirichlet end, or give a Time"
        )
    if level := far_source(problem, scales):
        raise ValueError(
            f"{fault}, a source that tends to {level:.3g} far out, with any flux through the "
            "sides, makes u infinite. Let it fall to 0, add a reaction or a finite end, or give a "
            "Time"
        )


def _is_trapped(problem: Problem, scales: Scales) -> bool:
    """Whether the flow on the only open axis comes from infinity, and has no way out."""
    k, *others = (k for k, axis in enumerate(problem.space) if any(open_ends(axis)))
    inflow = far_inflow(problem, scales, k)
    closed = [not (end.fixes_level or end.loss(1.0)) for end in problem.space[k].boundary]
    return not others and any(inflow) and all(map(any, zip(inflow, closed, strict=True)))


def _check_growth(order: float, terms: Sequence[Any], name: str) -> None:
    """A short wave with symbol s goes like E_a(-s t^a), which grows if |arg s| > pi (1 - a / 2)."""
    advection, dispersion, *isotropic = terms
    if any(
        term.coefficient and term.order >= (dispersion if dispersion.size else advection).order
        for term in isotropic
    ):
        return
    if dispersion.sides.left + dispersion.sides.right:
        angle, remedy = abs(dispersion.skew_angle), "make the dispersion more symmetric"
        term = f"skewed dispersion of order {dispersion.order:g}"
    else:
        angle = abs(cmath.phase(advection.symbol(1.0))) * (not _is_inert(terms[:2]))
        term, remedy = f"advection of order {advection.order:g} and no dispersion", "add dispersion"
    if angle > math.pi * (1 - order / 2) + 1e-12:
        warn(
            f"the problem is ill-posed: time order {order:g} with {term} along {name} has modes "
            "that grow without bound, so finer solutions can be worse. Keep the time order at "
            f"most {2 * (1 - angle / math.pi):.4g}, or {remedy}"
        )


def singular_advice(problem: Problem, reaction: float) -> str:
    """What to try when the discrete system is singular, or nearly so."""
    if reaction < 0:
        span = "" if problem.time is None else ", or shorten the time span"
        return f"reaction={reaction:g} cancels or outgrows a mode, so change it{span}"
    return (
        "the ends may barely fix the level of u, as with Outflow at an inlet, so hold the inlet "
        "with Dirichlet or Flux, or add a reaction"
    )


def _is_inert(terms: Sequence[Any]) -> bool:
    advection, *others = terms
    moves = advection.velocity or advection.is_fractional
    return not (moves or any(term.magnitude(1.0) for term in others))


def _has_null_state(axis: Axis, terms: Sequence[Any]) -> bool:
    """Whether the axis's operator maps some profile to zero."""
    lower, upper = axis.boundary
    if lower.fixes_level or upper.fixes_level:
        return _is_inert(terms)
    velocity = terms[0].velocity
    if Advection(axis.advection).varies:  # it may leave faster than it enters
        return lower.loss(1.0) == upper.loss(1.0) == 0
    return lower.loss(-velocity) + upper.loss(velocity) == 0
