"""Why refinement ended short of the tolerance, and what to try."""

import numpy as np

from .._discrete import Solved, Workspace
from .._model import Time, coordinate_names, time_symbol
from .._sampling import Survey
from ..bases import Basis, Elements
from . import policy
from .region import Region

ROUTE_ADVICE = (
    "the integral that separates the axes did not converge, because of rounding or very sharp "
    "fronts. Loosen tol"
)


def limit_advice(workspace: Workspace, data: Survey, basis: Basis, axis: int, limit: str) -> str:
    """For a refinement that met `limit` with most of its error along `axis`."""
    name = coordinate_names(workspace.problem)[axis]
    breaks = len(basis.singular_marks()) - 2 if isinstance(basis, Elements) else 0
    rough = len(data.panels[axis].jumps) + len(data.panels[axis].kinks)
    orders = [terms[1].order for terms in workspace.scales.terms if terms[1].size]
    time = workspace.problem.time
    fewer = "name the points that matter with at="
    if breaks >= policy.MANY_BREAKS:
        remedy = f"Each of its {breaks} breaks needs elements of its own: use fewer"
    elif rough >= policy.MANY_BREAKS:
        remedy = f"The data or coefficients have {rough} kinks and jumps there: smooth them"
    elif "memory" in limit:
        remedy = f"Give the data as Separable, {fewer}"
    elif min(orders, default=2) < policy.NEAR_ORDER_ONE and not (time and time.order > 1):
        remedy = f"Dispersion of order near 1 hardly smooths a front: raise that order, {fewer}"
    else:
        remedy = f"u has sharp fronts or many oscillations: {fewer}, shorten the time span"
    return f"{limit}, and most of the error lies along {name}. {remedy}, or loosen tol"


def layer_advice(workspace: Workspace, axis: int) -> str:
    """For an axis whose elements cannot be graded any further."""
    name = coordinate_names(workspace.problem)[axis]
    if isinstance(workspace.domains[axis], Time):
        return (
            "u changes after the start or a break faster than rounding resolves. Shorten the time "
            "span"
        )
    return (
        f"along {name}, the layer at an end or a singular point is thinner than rounding resolves, "
        "as with dispersion of order near 1. Loosen tol, or raise that order"
    )


def stall_advice(change: float) -> str:
    """For a refinement whose solutions stopped drawing closer, at this distance."""
    if change < policy.NEAR_ROUNDING:
        return "rounding error allows no more. Loosen tol"
    return (
        "finer bases stopped helping, because the problem amplifies rounding error or u is "
        "singular where it is measured. Shorten the time span, or loosen tol"
    )


def decay_advice(region: Region, share: float) -> str:
    """For a solution that is only this share of its largest wherever it is measured."""
    if region.points is not None:
        return (
            f"at the points of at, u is at most {share:.0e} of its peak, and tol is relative to "
            "that. Add a point where u is larger, or loosen tol"
        )
    return (
        f"u has decayed to {share:.0e} of its start by t = {region.intervals[0][0, 0]:g}, where "
        "tol begins to count, and tol is relative to what is left. Shorten the time span"
    )


def cut_off_advice(workspace: Workspace, axis: int) -> str:
    return (
        "u settles too slowly toward an infinite end of "
        f"{coordinate_names(workspace.problem)[axis]}. Give the axis a finite end, add a reaction, "
        "or loosen tol"
    )


def runaway_advice(workspace: Workspace, solved: Solved) -> str:
    """For a mode that grows too fast. Long elements damp it, so solves can agree without it."""
    time, reaction = workspace.scales.time, workspace.scales.reaction
    if time is None or reaction >= 0 or workspace.split.remainder:
        return ""
    damping = time_symbol(time, policy.MOST_GROWTH / time.end)
    least = workspace.split.shift or policy.FASTEST_GROWTH * reaction
    for j, basis in enumerate(solved.bases[1:], start=1):
        decay_rates = workspace.factor(j, basis).form.diagonal()
        # Rounding gives the stiffest modes either sign.
        damping += decay_rates[decay_rates > least].min(initial=np.inf)
    if damping + workspace.split.shift > 0:
        return ""
    return (
        f"with reaction={reaction:g}, a mode grows more than exp({policy.MOST_GROWTH}) times, "
        "which rounding does not allow. Shorten the time span"
    )
