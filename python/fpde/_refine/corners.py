"""Corners where jumps of the dispersion cross, whose error spreads and falls slowly.

There u goes like r^p, with p as low as (4 / pi) atan(contrast^-1/2) on a checkerboard. The modes
along one axis do not show that, and one step of refinement changes u by a small part of its error.
"""

from collections.abc import Sequence

import numpy as np

from .._discrete import Equation
from ..bases import SMALL_ELEMENT, Basis, Elements, ruler
from .cells import graded_toward

# Successive changes are taken to fall by this ratio, unless they are seen to fall faster.
SLOWEST_FALL = 0.95
# With more jumps than this on an axis, the first mesh is not graded toward them.
MOST_GRADED = 6
# Its elements under this share of their stretch get this degree.
LAYER_SHARE = 0.2
LAYER_DEGREE = 3

CORNER_ADVICE = (
    "u is so singular where jumps of the dispersion cross that rounding stops refinement. Loosen "
    "tol, or smooth the jumps"
)


def jumps_that_cross(equation: Equation, bases: Sequence[Basis]) -> dict[int, list[float]]:
    """The inner marks of each axis at which the dispersion may jump; empty unless two have some.

    Only steady problems count: steps in time do not converge on such layers.
    """
    if equation.first.problem.time or not any(
        one.split.remainder and any(axis.terms.dispersion.varies for axis in one.problem.space)
        for one in equation.species
    ):
        return {}
    first, marks = equation.first, {}
    for j in first.space_axes:
        basis, domain = bases[j], first.domains[j]
        assert isinstance(basis, Elements)
        if own := [*basis.jumps, *ruler(domain, first.places[j]).marks(np.array(domain.breaks))]:
            marks[j] = own
    return marks if len(marks) > 1 else {}


def graded_into_corners(equation: Equation, bases: Sequence[Basis]) -> list[Basis]:
    """So far that each check adds layers there, and the error falls by a steady ratio."""
    first, graded = equation.first, list(bases)
    for j, marks in jumps_that_cross(equation, bases).items():
        basis = bases[j]
        assert isinstance(basis, Elements)
        if len(marks) <= MOST_GRADED:
            gap = SMALL_ELEMENT * basis.stretch_lengths().min()
            beside = np.clip(np.add.outer(marks, [-gap, gap]).ravel(), 0, basis.edges[-1])
            places = ruler(first.domains[j], first.places[j]).coordinates(beside)
            basis = graded_toward(first, j, _halved_between(basis), places)
            is_layer = np.diff(basis.edges) < LAYER_SHARE * basis.stretch_lengths()
            graded[j] = basis.remeshed(basis.edges, np.where(is_layer, LAYER_DEGREE, basis.degrees))
    return graded


def _halved_between(basis: Elements) -> Elements:
    """An element with a singular point at both edges cannot be graded until it is halved."""
    edges, degrees = np.array(basis.edges), np.array(basis.degrees)
    is_singular = np.isin(edges, basis.singular_marks())
    between = np.flatnonzero(is_singular[:-1] & is_singular[1:]).tolist()
    halves = {e: ([edges[e : e + 2].mean()], [basis.degrees[e]] * 2) for e in between}
    return basis.replaced(degrees, halves)


def changes_to_come(change: float, earlier: float | None) -> float:
    """The sum of a geometric series, and no less than the last change."""
    fall = min(change / earlier, SLOWEST_FALL) if earlier else SLOWEST_FALL
    return change * max(fall / (1 - fall), 1)
