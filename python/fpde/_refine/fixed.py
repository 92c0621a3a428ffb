"""Solving on bases that the user chose, and estimating the error of that."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from .._discrete import Equation, Expansion, Solved, relative
from .._routes import Goal, solve_on
from .._util import serial_blas
from ..bases import Basis
from .target import Target

# An estimate measures the free ends that elements could resolve to this accuracy.
END_TOLERANCE = 1e-4
# Singular solutions converge so slowly that later changes matter too. They are looked at above this
# change,
SLOW_CHANGE = 1e-7
# on up to so many unknowns and axes,
SLOW_SIZE = 300
SLOW_AXES = 4
# and are taken to fall at least by this factor.
SLOWEST_RATIO = 0.8


def goal_on(equation: Equation, bases: Sequence[Basis]) -> Goal:
    @cache
    def target(k: int) -> Target:
        return Target.of(equation.with_tolerance(END_TOLERANCE).species[k], bases)

    def distance(k: int, coarse: Expansion, fine: Expansion) -> tuple[float, float]:
        return target(k).distance(coarse, fine)

    return Goal(equation.tolerance, distance, equation.first.scales.margins)


def solve_on_given(equation: Equation, bases: Sequence[Basis]) -> list[Solved]:
    return solve_on(equation, bases, goal_on(equation, bases)).solutions


@serial_blas()
def estimate_error(equation: Equation, solutions: Sequence[Solved]) -> float:
    """The sum over the axes of the largest change that a finer basis on that axis makes."""
    first, given = equation.first, solutions[0].bases
    goal = goal_on(equation, given)

    def between(coarse: Sequence[Solved], fine: Sequence[Solved]) -> float:
        pairs = enumerate(zip(coarse, fine, strict=True))
        return max(relative(*goal.distance(k, a.expansion, b.expansion)) for k, (a, b) in pairs)

    # The routes' own errors, if they have any.
    total = max(float(np.nan_to_num(solved.error_estimate)) for solved in solutions)
    for j, (domain, places) in enumerate(zip(first.domains, first.places, strict=True)):
        bases = list(given)
        bases[j] = bases[j].refined(domain, places)
        fine = solve_on(equation, bases, goal).solutions
        change = between(solutions, fine)
        is_small = fine[0].expansion.shape[j] < SLOW_SIZE and len(bases) <= SLOW_AXES
        if change > SLOW_CHANGE and is_small:
            bases[j] = bases[j].refined(domain, places)
            finer = solve_on(equation, bases, goal).solutions
            change /= 1 - min(between(fine, finer) / change, SLOWEST_RATIO)
        total += change
    return total
