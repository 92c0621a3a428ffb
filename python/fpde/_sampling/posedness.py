"""Whether a problem has a sound solution, by its orders, its ends and its data far out."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from .._model import (
    Axis,
    AxisTerms,
    Nonlinear,
    coordinate_names,
    data_of,
    items_of,
    open_ends,
    outward_signs,
)
from .._util import warn
from .axis import LINES, lines_along
from .open_axes import decays, far_inflow, far_source
from .sampled import Sampled

# Toward an infinite end, data must vary by less than this share of their size.
SETTLED = 1e-2
# They are compared at these shares of the way to the cut-off.
FAR_SHARES = (0.0613, 0.171, 0.433, 0.977)


def check_posedness(sampled: Sampled) -> None:
    problem, scales = sampled.problem, sampled.scales
    names = coordinate_names(problem)[problem.time is not None :]
    if scales.time is not None:
        for terms, name in zip(scales.terms, names, strict=True):
            _check_growth(scales.time.order, terms, name)
        return
    if problem.reaction or any(isinstance(item, Nonlinear) for item in items_of(problem.source)):
        return
    if any(map(outward_signs, problem.space)):
        _check_open(sampled, names)
        return
    if not all(map(_has_null_state, problem.space, scales.terms)):
        return
    cause = "these ends leave the level of u free. Make one end Dirichlet"
    if all(map(_is_inert, scales.terms)):
        cause = "no term acts on u. Give an axis some dispersion"
    raise np.linalg.LinAlgError(
        f"the steady problem is singular: with no reaction, {cause}, add a reaction, or give a Time"
    )


def check_settling(sampled: Sampled) -> None:
    """Refuse data that have no limit toward an infinite end."""
    if not any(map(outward_signs, sampled.problem.space)):
        return
    for function in (f for datum in data_of(sampled.problem) for f in sampled.functions_in(datum)):
        for along, j in enumerate(function.indices):
            axis = sampled.axes[j]
            for sign in outward_signs(axis.domain):
                origin, end = sum(axis.finite_range) / 2, axis.singular[-(sign > 0)]
                x = origin + (end - origin) * np.array(FAR_SHARES)
                far = function.sampler(lines_along(along, x, function.box.cloud(LINES)))
                change = np.ptp(far, axis=1).max()
                if change > SETTLED * np.abs(function.samples[1]).max():
                    raise ValueError(
                        f"{function.name} does not settle to a limit as "
                        f"{coordinate_names(sampled.problem)[j]} goes to {sign * math.inf}: far "
                        f"out it still varies by {change:.2g}. Give the axis a finite end there, "
                        "or boundary=Periodic() if the data repeat"
                    )


def _check_open(sampled: Sampled, names: Sequence[str]) -> None:
    """Refuse a steady problem without reaction that an infinite axis leaves with no solution."""
    problem, scales = sampled.problem, sampled.scales
    if decays(problem, scales):
        return
    space = [domain for domain in sampled.domains if isinstance(domain, Axis)]
    name = next(name for name, axis in zip(names, space, strict=True) if any(open_ends(axis)))
    fault = f"the steady problem has no solution on the open axis {name}: with no reaction"
    if all(map(_has_null_state, space, scales.terms)) or _is_trapped(sampled):
        raise ValueError(
            f"{fault}, and no flow that enters and leaves, what is added piles up for ever, and "
            "nothing fixes the level of u. Add a reaction or a Dirichlet end, or give a Time"
        )
    if level := far_source(sampled):
        raise ValueError(
            f"{fault}, a source that tends to {level:.3g} far out, with any flux through the "
            "sides, makes u infinite. Let it fall to 0, add a reaction or a finite end, or give a "
            "Time"
        )


def _is_trapped(sampled: Sampled) -> bool:
    """Whether the flow on the only open axis comes from infinity, and has no way out."""
    problem = sampled.problem
    k, *others = (k for k, axis in enumerate(problem.space) if any(open_ends(axis)))
    inflow = far_inflow(sampled, sampled.scales, k)
    closed = [not (end.fixes_level or end.loss(1.0)) for end in problem.space[k].boundary]
    return not others and any(inflow) and all(map(any, zip(inflow, closed, strict=True)))


def _check_growth(order: float, terms: AxisTerms, name: str) -> None:
    """A short wave with symbol s goes like E_a(-s t^a), which grows if |arg s| > pi (1 - a / 2)."""
    advection, dispersion = terms.advection, terms.dispersion
    if any(
        term.coefficient and term.order >= (dispersion if dispersion.size else advection).order
        for term in terms.others
    ):
        return
    if dispersion.sides.left + dispersion.sides.right:
        angle, remedy = abs(dispersion.skew_angle), "make the dispersion more symmetric"
        term = f"skewed dispersion of order {dispersion.order:g}"
    else:
        angle = abs(cmath.phase(advection.symbol(1.0))) * _moves(terms)
        term, remedy = f"advection of order {advection.order:g} and no dispersion", "add dispersion"
    if angle > math.pi * (1 - order / 2) + 1e-12:
        warn(
            f"the problem is ill-posed: time order {order:g} with {term} along {name} has modes "
            "that grow without bound, so finer solutions can be worse. Keep the time order at "
            f"most {2 * (1 - angle / math.pi):.4g}, or {remedy}"
        )


def _is_inert(terms: AxisTerms) -> bool:
    return not (_moves(terms) or any(term is not terms.advection for term in terms.acting))


def _moves(terms: AxisTerms) -> bool:
    return bool(terms.advection.velocity or terms.advection.is_fractional)


def _has_null_state(axis: Axis, terms: AxisTerms) -> bool:
    """Whether the axis's operator maps some profile to zero."""
    lower, upper = axis.boundary
    if lower.fixes_level or upper.fixes_level:
        return _is_inert(terms)
    velocity = terms.advection.velocity
    if axis.terms.advection.varies:  # it may leave faster than it enters
        return lower.loss(1.0) == upper.loss(1.0) == 0
    return lower.loss(-velocity) + upper.loss(velocity) == 0
