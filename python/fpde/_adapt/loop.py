"""Refine until two solutions agree to the tolerance, or until that is plainly out of reach."""

import math
from collections.abc import Sequence
from dataclasses import replace

from .._discrete import Solved, Workspace, unknowns_text
from .._routes import cheapest, solve_on
from .._util import Progress, warn
from ..bases import Basis
from .advice import limit_advice, runaway_advice, stall_advice
from .axes import LONGEST_AXIS, AxisErrors, axis_errors, enriched, first_bases, takes_long_steps
from .estimate import distance
from .survey import Survey, survey

MOST_SOLVES = 30
# No element is asked for less, since its coefficients are then rounding.
SMALLEST_TARGET = 2e-14


def solve_to_tolerance(workspace: Workspace, tol: float, progress: Progress) -> Solved:
    refinement = _Refinement(workspace, survey(workspace.problem, tol), tol, progress)
    solution, estimate, obstacle = refinement.run()
    floor = refinement.data.floor
    solution = replace(solution, error_estimate=max(estimate, floor))
    if solution.error_estimate > tol:
        if floor > max(tol, estimate / 30):
            obstacle = refinement.data.fault
        warn(
            f"tol={tol:g} was not reached: the estimated error is {solution.error_estimate:.1e}, "
            f"with {unknowns_text(workspace.sizes(solution.bases))}. The cause: {obstacle}"
        )
    return solution


class _Refinement:
    def __init__(self, workspace: Workspace, data: Survey, tol: float, progress: Progress) -> None:
        self.workspace, self.data, self.tol, self.progress = workspace, data, tol, progress
        self.goal = max(tol, data.floor / 3)  # finer than the data allow would be wasted
        patience = min(30.0 * len(workspace.problem.space) ** 1.5, 150.0) * workspace.backend.hosts
        self.seconds_left = patience / (10 if data.floor > 0.1 else 1)  # noise, perhaps
        self.solves = 0
        self.status = ""

    def run(self) -> tuple[Solved, float, str]:
        """The best solution, its estimated error, and the obstacle if that is too large."""
        workspace = self.workspace
        target = max(self.goal / 4, SMALLEST_TARGET)
        solution = self._solve(first_bases(workspace, self.data))
        if runaway := runaway_advice(workspace, solution):
            return solution, math.inf, runaway
        checks: list[tuple[float, Solved]] = []
        previous, distrust = None, 1.0
        while True:
            errors = axis_errors(workspace, self.data, solution, distrust)
            worst = max(axis.worst for axis in errors)
            self.status = f"error about {worst:.0e}, "
            bases = self._adapted(solution, errors, target, coarsen=not checks and self.solves < 4)
            if bases is not None:
                previous, solution = solution, self._solve(bases)
                continue
            bases = enriched(workspace, solution.bases)
            if limit := self._limit(bases, last=True):
                return self._give_up(previous, solution, errors, checks, limit)
            previous, solution = solution, self._solve(bases)
            change = distance(workspace.problem, previous, solution)
            if takes_long_steps(bases):  # the finer solution is typically ten times better
                change /= 2
            if worst > 10 * self.goal:  # refinement was cut short, so convergence may be slow
                change = max(3 * change, min(worst, 30 * change))
            if change <= self.goal:
                return solution, change, ""
            checks.append((change, solution))
            stalled = len(checks) > 2 and change > min(past for past, _ in checks[:-2]) / 2
            if stalled or (change < 1e-12 and len(checks) > 1):
                change, solution = min(checks, key=lambda check: check[0])
                return solution, change, stall_advice(workspace.problem, solution, change)
            surprise = change / max(worst, target)
            distrust *= max(surprise, 1)
            target = max(target / min(max(2 * surprise, 2), 8), SMALLEST_TARGET)

    def _adapted(
        self, solution: Solved, errors: list[AxisErrors], target: float, coarsen: bool
    ) -> list[Basis] | None:
        """The next bases, or None if the errors are small enough or no step is affordable."""
        worst = max(axis.worst for axis in errors)
        if worst <= 3.5 * target:
            return None
        # An unresolved feature spreads noise over every axis, which should not be chased.
        aim = max(target, worst * (1e-2 if worst > 3e-2 else 1e-5))
        while aim < worst / 2:
            bases = [axis.adapted(aim, coarsen and aim == target) for axis in errors]
            if bases == list(solution.bases):
                return None
            if not self._limit(bases) and not self._limit(enriched(self.workspace, bases), 2):
                return bases
            aim *= 4
        return None

    def _seconds(self, bases: Sequence[Basis]) -> float:
        sizes = self.workspace.sizes(bases)
        sampled = sorted(sizes)[len(sizes) - self.data.sampled_axes :]
        samples = math.prod(1.5 * n + 20 for n in sampled)
        return cheapest(self.workspace, bases)[1].seconds + samples * (
            1e-6 if self.data.pointwise else 2e-8
        )

    def _limit(self, bases: Sequence[Basis], solves: int = 1, last: bool = False) -> str:
        """What forbids so many more solves on these bases, if anything."""
        sizes = self.workspace.sizes(bases)
        if not self.workspace.backend.fits(cheapest(self.workspace, bases)[1].bytes_each):
            return f"{unknowns_text(sizes)} would not fit in memory"
        axes = zip(sizes, self.workspace.domains, strict=True)
        if (
            any(n > LONGEST_AXIS[type(domain)] for n, domain in axes)
            or solves * self._seconds(bases) > self.seconds_left
            or self.solves >= MOST_SOLVES + 2 * last
        ):
            return f"going on to {unknowns_text(sizes)} would take too long"
        return ""

    def _solve(self, bases: Sequence[Basis]) -> Solved:
        sizes = self.workspace.sizes(bases)
        seconds = self._seconds(bases)
        self.progress.update(
            f"tol {self.tol:g}: {self.status}solving for {unknowns_text(sizes)}", seconds
        )
        self.seconds_left -= seconds
        self.solves += 1
        return solve_on(self.workspace, bases)

    def _give_up(
        self,
        previous: Solved | None,
        solution: Solved,
        errors: list[AxisErrors],
        checks: list[tuple[float, Solved]],
        limit: str,
    ) -> tuple[Solved, float, str]:
        worst = [axis.worst for axis in errors]
        estimate = 2 * sum(worst)
        if checks and checks[-1][1] is solution:
            estimate = checks[-1][0]
        elif previous is not None:
            estimate = max(estimate, distance(self.workspace.problem, previous, solution))
        else:  # nothing to compare with
            estimate = max(10 * estimate, 2 * self.tol)
        axis = worst.index(max(worst))
        return solution, estimate, limit_advice(self.workspace.problem, solution, axis, limit)
