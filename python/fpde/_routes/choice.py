"""The one place where the way to solve is chosen."""

from collections.abc import Sequence

from .._discrete import Solved, System, Workspace, unknowns_text
from ..bases import Basis
from .base import Cost, Route
from .iterated import Iterated
from .marching import Marching
from .separated import Separated, why_whole
from .whole import WholeTensor

ROUTES: tuple[Route, ...] = (WholeTensor(), Marching(), Separated(), Iterated())


def cheapest(
    workspace: Workspace, bases: Sequence[Basis], routes: Sequence[Route] = ROUTES
) -> tuple[Route, Cost]:
    """The quickest route that fits in memory, or else the smallest."""
    offers = [(route, cost) for route in routes if (cost := route.cost(workspace, bases))]
    if not offers:
        check_kronecker_sum(workspace)
    for route, cost in sorted(offers, key=lambda offer: offer[1].seconds):
        if len(offers) == 1 or workspace.backend.fits(cost.bytes_each):
            return route, cost
    return min(offers, key=lambda offer: offer[1].bytes_each)


def check_kronecker_sum(workspace: Workspace) -> None:
    if remainder := workspace.split.remainder:
        raise ValueError(
            f"{' and '.join(remainder)} cannot be solved this way: Solver, export and comm need an "
            "operator that is a Kronecker sum, with each coefficient a number or a function of its "
            "own axis alone. Use solve(problem), with tol or with elements in time"
        )


def solve_on(workspace: Workspace, bases: Sequence[Basis]) -> Solved:
    workspace.backend.expect_same(bases)
    route = _affordable(workspace, bases, ROUTES)
    with workspace.backend.together():
        return route.solve(workspace, bases)


def system_on(workspace: Workspace, bases: Sequence[Basis]) -> System:
    """The whole tensor's system, for many solves or for a plan."""
    _affordable(workspace, bases, [WholeTensor()])
    return System.on(workspace, bases)


def _affordable(workspace: Workspace, bases: Sequence[Basis], routes: Sequence[Route]) -> Route:
    route, cost = cheapest(workspace, bases, routes)
    what = f"a solve with {unknowns_text(workspace.sizes(bases))}"
    if not workspace.backend.fits(cost.bytes_each):
        what += why_whole(workspace)
    workspace.backend.require_memory(cost.bytes_each, what)
    return route
