"""The one place where the way to solve is chosen, and where another takes over."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from .._discrete import Equation, Species, System, unknowns_text
from ..bases import Basis
from .base import Attempt, Cost, Declined, Goal, Route, declined_by
from .box import ProjectedLaplace
from .laplace import Laplace
from .marching import Marching
from .separated import Separated, why_whole
from .stepping import Stepping
from .whole import WholeTensor

ROUTES: tuple[Route, ...] = (
    Laplace(),
    ProjectedLaplace(),
    WholeTensor(),
    Marching(),
    Separated(),
    Stepping(),
)


def cheapest(
    equation: Equation, bases: Sequence[Basis], goal: Goal, routes: Sequence[Route] = ROUTES
) -> tuple[Route, Cost]:
    """The quickest route that fits in memory, or else the smallest."""
    quickest, seconds, too_large = None, math.inf, []
    for route in routes:
        if (cost := route.cost(equation, bases, goal, seconds)) is None:
            continue
        if cost.settles_time:
            return route, cost
        if not equation.backend.fits(cost.bytes_each):
            too_large.append((route, cost))
        elif cost.seconds < seconds:
            quickest, seconds = (route, cost), cost.seconds
    if not (quickest or too_large):
        check_kronecker_sum(equation.first)
    return quickest or min(too_large, key=lambda offer: offer[1].bytes_each)


def solve_on(
    equation: Equation,
    bases: Sequence[Basis],
    goal: Goal,
    afresh: Callable[[], Sequence[Basis]] | None = None,
) -> Attempt:
    """If a route declines bases that were made for it, `afresh` gives others."""
    equation.backend.expect_same(bases)
    routes, reason = ROUTES, ""
    while True:
        route, cost = cheapest(equation, bases, goal, routes)
        _require_memory(equation, bases, cost, reason)
        try:
            with equation.backend.together():
                return route.solve(equation, bases, goal)
        except Declined as declined:
            routes, reason = tuple(r for r in routes if r is not route), f"{declined}; and "
            declined_by(equation).add(type(route))
            bases = afresh() if afresh else bases
            goal = replace(goal, previous=()) if cost.settles_time else goal


def system_on(equation: Equation, bases: Sequence[Basis], goal: Goal) -> System:
    """The whole tensor's system, for many solves or for a plan."""
    _require_memory(equation, bases, cheapest(equation, bases, goal, [WholeTensor()])[1])
    return System.on(equation.first, bases)


def check_kronecker_sum(species: Species) -> None:
    if remainder := species.split.remainder:
        raise ValueError(
            f"{remainder} cannot be solved this way: Solver, export and comm need an "
            "operator that is a Kronecker sum, with each coefficient a number or a function of its "
            "own axis alone. Use solve(problem), with tol or with elements in time"
        )


def _require_memory(
    equation: Equation, bases: Sequence[Basis], cost: Cost, reason: str = ""
) -> None:
    what = f"{reason}a solve with {unknowns_text(equation.sizes(bases))}"
    if not reason and not equation.backend.fits(cost.bytes_each):
        what += why_whole(equation.first)
    equation.backend.require_memory(cost.bytes_each, what)
