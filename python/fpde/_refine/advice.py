"""Why refinement ended short of the tolerance, and what to try."""

import numpy as np

from .._discrete import Equation, Solved, Species
from .._model import Time, coordinate_names, time_symbol
from .._sampling import Survey
from ..bases import Basis, Elements
from .budget import MemoryLimit

# From so many singular points on, an axis's size is put down to them.
MANY_BREAKS = 20
# Dispersion of a lower order than this is named as the cause of sharp fronts.
NEAR_ORDER_ONE = 1.25
# A change under this is put down to rounding.
NEAR_ROUNDING = 1e-9
# Growth by more e-folds than this drowns the early values in the rounding of the late ones.
MOST_GROWTH = 45
# A mode that grows this many times faster than the typical reaction is a stiff one's rounding.
FASTEST_GROWTH = 100.0


def route_advice(equation: Equation) -> str:
    """For an error that a route reports of itself."""
    if equation.chain:
        return (
            "the integral that separates the axes did not converge, because of rounding or very "
            "sharp fronts. Loosen tol"
        )
    return (
        "the limit on a solve's work was reached. Loosen tol or shorten the span, and give a shock "
        "some dispersion"
    )


def limit_advice(species: Species, data: Survey, basis: Basis, axis: int, limit: str) -> str:
    """For a refinement that met `limit` with most of its error along `axis`."""
    name = coordinate_names(species.problem)[axis]
    breaks = len(basis.singular_marks()) - 2 if isinstance(basis, Elements) else 0
    rough = len(data.panels[axis].jumps) + len(data.panels[axis].kinks)
    orders = [terms.dispersion.order for terms in species.scales.terms if terms.dispersion.size]
    time = species.scales.time
    fewer = "name the points that matter with at="
    if breaks >= MANY_BREAKS:
        remedy = f"Each of its {breaks} breaks needs elements of its own: use fewer"
    elif rough >= MANY_BREAKS:
        remedy = f"The data or coefficients have {rough} kinks and jumps there: smooth them"
    elif isinstance(limit, MemoryLimit):
        remedy = f"Give the data as Separable, {fewer}"
    elif min(orders, default=2) < NEAR_ORDER_ONE and not (time and time.order > 1):
        remedy = f"Dispersion of order near 1 hardly smooths a front: raise that order, {fewer}"
    else:
        remedy = f"u has sharp fronts or many oscillations: {fewer}, shorten the time span"
    return f"{limit}, and most of the error lies along {name}. {remedy}, or loosen tol"


def layer_advice(species: Species, axis: int) -> str:
    """For an axis whose elements cannot be graded any further."""
    name = coordinate_names(species.problem)[axis]
    if isinstance(species.domains[axis], Time):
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
    if change < NEAR_ROUNDING:
        return "rounding error allows no more. Loosen tol"
    return (
        "finer bases stopped helping, because the problem amplifies rounding error or u is "
        "singular where it is measured. Shorten the time span, or loosen tol"
    )


def cut_off_advice(species: Species, axis: int) -> str:
    return (
        "u settles too slowly toward an infinite end of "
        f"{coordinate_names(species.problem)[axis]}. Give the axis a finite end, add a reaction, "
        "or loosen tol"
    )


def runaway_advice(species: Species, solved: Solved) -> str:
    """For a mode that grows too fast. Long elements damp it, so solves can agree without it."""
    time, reaction = species.scales.time, species.scales.reaction
    if time is None or reaction >= 0 or species.split.remainder:
        return ""
    damping = time_symbol(time, MOST_GROWTH / time.end)
    least = species.split.shift or FASTEST_GROWTH * reaction
    for j, basis in enumerate(solved.bases[1:], start=1):
        decay_rates = species.factor(j, basis).form.diagonal()
        # Rounding gives the stiffest modes either sign.
        damping += decay_rates[decay_rates > least].min(initial=np.inf)
    if damping + species.split.shift > 0:
        return ""
    return (
        f"with reaction={reaction:g}, a mode grows more than exp({MOST_GROWTH}) times, "
        "which rounding does not allow. Shorten the time span"
    )
