"""Refine until two solutions agree to the tolerance, or until that is plainly out of reach."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._discrete import Solved, Workspace, unknowns_text
from .._routes import may_separate, solve_on
from .._sampling import Survey, survey, survey_again
from .._util import Array, Progress, warn
from ..bases import Basis
from . import policy
from .advice import (
    ROUTE_ADVICE,
    cut_off_advice,
    decay_advice,
    layer_advice,
    limit_advice,
    runaway_advice,
    stall_advice,
)
from .axes import AxisErrors, enriched, judge, takes_long_steps
from .budget import Budget
from .elements import clipped
from .estimate import cut_off_error, distance, largest_in, relative
from .region import margins_for, region_of
from .start import first_bases

Solve = Callable[[Sequence[Basis]], list[Solved]]


def solve_to_tolerance(
    workspace: Workspace,
    tol: float,
    progress: Progress,
    at: Sequence[Array] | None = None,
    seconds: float = math.inf,
) -> Solved:
    """`at` holds a flat array for each coordinate. `seconds` limits the modelled time."""
    return solve_together(
        [workspace], lambda bases: [solve_on(workspace, bases)], tol, progress, at, seconds
    )[0]


def solve_together(
    workspaces: Sequence[Workspace],
    solve: Solve,
    tol: float,
    progress: Progress,
    at: Sequence[Array] | None = None,
    seconds: float = math.inf,
) -> list[Solved]:
    """Problems with the same singular points, which `solve` takes all at once on the same bases.

    It may change the bases, alike for all. Each problem's error is relative to its own peak.
    """
    progress.update(f"tol {tol:g}: surveying the data")
    for workspace in workspaces:  # the survey finds the rank of functions to this tolerance
        workspace.tolerance = tol
    sampled = [workspace.sampled for workspace in workspaces]
    data, results = survey(sampled, tol, all(map(may_separate, workspaces))), []
    for surveys_left in range(policy.LATER_SURVEYS, -1, -1):
        refinement = _Refinement(workspaces, solve, data, tol, progress, at, seconds)
        solutions, estimate, obstacle = refinement.run()
        if not surveys_left or estimate > refinement.goal:
            break
        values = (s.expansion.grid(*refinement.regions[0].grid(s.expansion, 0)) for s in solutions)
        if not (more := survey_again(data, sampled, values, tol)):
            break
        data = more
    if data.floor > max(tol, policy.FLOOR_BLAMED * estimate):
        obstacle = data.fault
    estimate = max(estimate, data.floor)
    for workspace, region, solved, peak, least in zip(
        workspaces,
        refinement.regions,
        solutions,
        refinement.peaks,
        refinement.least_peaks,
        strict=True,
    ):
        if solved.error_estimate > estimate:
            estimate, obstacle = solved.error_estimate, ROUTE_ADVICE
        far, axis = cut_off_error(workspace, region, solved.expansion)
        if at is None and relative(far, peak) > estimate:
            estimate, obstacle = relative(far, peak), cut_off_advice(workspace, axis)
        if at is not None or refinement.narrowed < 1:  # `peak` is then not the region's
            peak = largest_in(region, solved.expansion)
        results.append(replace(solved, promise=region.promise(tol, max(peak, least))))
    if estimate > tol:
        warn(
            f"tol={tol:g} was not reached: the estimated error is {estimate:.1e}, with "
            f"{unknowns_text(workspaces[0].sizes(solutions[0].bases))}. The cause: {obstacle}"
        )
    return [replace(solved, error_estimate=estimate) for solved in results]


class _Outcome(NamedTuple):
    solutions: list[Solved]
    estimate: float
    obstacle: str = ""  # if that is too large


class _Refinement:
    def __init__(
        self,
        workspaces: Sequence[Workspace],
        solve: Solve,
        data: Survey,
        tol: float,
        progress: Progress,
        at: Sequence[Array] | None,
        seconds: float,
    ) -> None:
        self.workspaces, self.solve_all, self.tol, self.progress = workspaces, solve, tol, progress
        self.data = data
        self.goal = max(tol, policy.FLOOR_SHARE * data.floor)
        self.budget = Budget(workspaces, data, seconds)
        margins = np.min([margins_for(workspace, at) for workspace in workspaces], axis=0).tolist()
        self.first = first_bases(workspaces, data, margins)
        self.regions = [region_of(workspace, self.first, tol, at) for workspace in workspaces]
        self.wider, self.narrowed = self.regions, 1.0
        if (front := min(region.front for region in self.regions)) < policy.SHARP_FRONT:
            self._widen(front)
        self.peaks = [0.0] * len(workspaces)
        # Where what is measured is too small for the tolerance, errors are relative to these.
        self.least_peaks = [0.0] * len(workspaces)
        self.status = ""
        for workspace, region in zip(workspaces, self.regions, strict=True):
            workspace.tolerance, workspace.distance = self.goal, partial(distance, region)

    def run(self) -> _Outcome:
        share = policy.TARGET_SHARE * min(policy.SHARING_AXES / len(self.first), 1)
        target = max(share * self.goal, policy.SMALLEST_TARGET)
        current = self._solve(self.first)
        for workspace, solved in zip(self.workspaces, current, strict=True):
            if runaway := runaway_advice(workspace, solved):
                return _Outcome(current, math.inf, runaway)
        checks: list[_Outcome] = []
        history: list[float] = []
        previous, distrust = None, 1.0
        while True:
            errors = self._judge(current, distrust)
            history.append(worst := max(axis.worst for axis in errors))
            self.status = f"error about {worst:.0e}, "
            self.budget.foresee(self.first, current[0].bases, worst, self.goal)
            unreachable = max(axis.unreachable for axis in errors)
            aim = max(target, unreachable / policy.TARGET_SLACK)
            spare = self._spare(errors, target, bool(checks))
            bases = (
                None
                if _has_stalled(history)
                else self._adapted(current, errors, aim, spare, _overshoot(history))
            )
            if bases is not None:
                previous = current  # first, so that the one before is freed
                current = self._solve(bases)
                continue
            negligible = [axis.errors < policy.NEGLIGIBLE * target for axis in errors]
            bases = enriched(
                self.workspaces[0], current[0].bases, self.regions[0].margins, negligible
            )
            if limit := self.budget.limit(bases, last=True):
                return self._give_up(previous, current, errors, checks, limit)
            previous = current
            current = self._solve(bases)
            change, decayed = self._change(previous, current)
            seen = change * policy.LONG_STEP_SHARE
            if self.regions[0].points is None:
                change = _error_from(change, errors, takes_long_steps(bases), self.goal)
            if change <= self.goal:
                return _Outcome(current, change)
            if decayed:
                return _Outcome(current, change, decayed)
            if unreachable > self.goal:
                axis = int(np.argmax([axis.unreachable for axis in errors]))
                return _Outcome(current, change, layer_advice(self.workspaces[0], axis))
            checks.append(_Outcome(current, change))
            stalled = len(checks) > 2 and change > min(past.estimate for past in checks[:-2]) / 2
            if stalled or (change < policy.ROUNDING_CHANGE and len(checks) > 1):
                best = min(checks, key=lambda check: check.estimate)
                return best._replace(obstacle=stall_advice(best.estimate))
            surprise = seen / max(worst, target)
            falls = policy.TARGET_FALLS
            if self.regions[0].points is not None:
                surprise, falls = change / self.goal, (falls[0], policy.TARGET_FALL_AT)
            distrust *= max(surprise, 1)
            target = max(target / clipped(2 * surprise, falls), policy.SMALLEST_TARGET)
            history.clear()
            if seen > policy.BLIND_SURPRISE * worst and self.workspaces[0].scales.time:
                self._widen(policy.WIDENING)

    def _widen(self, share: float) -> None:
        """Judge elements this much nearer to the singular points."""
        self.narrowed = max(self.narrowed * share, policy.LEAST_SMEARING)
        points = self.regions[0].points
        self.wider = [
            region_of(w, self.first, self.tol, points, self.narrowed) for w in self.workspaces
        ]

    def _judge(self, solutions: list[Solved], distrust: float) -> list[AxisErrors]:
        merged: list[Any] = []
        for k, (workspace, region) in enumerate(zip(self.workspaces, self.regions, strict=True)):
            errors, self.peaks[k], largest = judge(
                workspace,
                self.data,
                region,
                self.wider[k],
                solutions[k],
                distrust,
                self.least_peaks[k],
            )
            self.least_peaks[k] = largest * min(
                policy.SMALLEST_TARGET / (policy.TARGET_SHARE * self.goal), 1
            )
            merged = (
                [a.merged(b) for a, b in zip(merged, errors, strict=True)] if merged else errors
            )
        return merged

    def _change(self, coarse: list[Solved], fine: list[Solved]) -> tuple[float, str]:
        """The largest relative change; and advice, if it is only that u is too small to measure."""
        worst = 0.0, ""
        for k, region in enumerate(self.regions):
            gap, size = distance(region, coarse[k].expansion, fine[k].expansion)
            least = self.least_peaks[k]
            hopeless = (
                size < least * policy.TARGET_SHARE and gap < self.goal * least * policy.CUT_SHORT
            )
            share = size * policy.SMALLEST_TARGET / (policy.TARGET_SHARE * self.goal * least or 1.0)
            hopeless &= self.goal > policy.ROUNDING_CHANGE
            worst = max(
                worst, (relative(gap, size), decay_advice(region, share) if hopeless else "")
            )
        return worst

    def _spare(self, errors: list[AxisErrors], target: float, checked: bool) -> list[float]:
        """For each axis, the share of the target below which an element's degrees are spare."""
        if checked:
            return [1e-200] * len(errors)
        problem, worst = self.workspaces[0].problem, max(axis.worst for axis in errors)
        early = self.budget.solves < policy.COARSENING_SOLVES
        worthwhile = len(problem.space) > 1 or worst > policy.NEARLY_DONE * target
        shares = [1.0 if early and worthwhile else policy.NEGLIGIBLE] * len(errors)
        if early and problem.time and np.size(errors[0].errors) > policy.LONG_RECORD:
            shares[0] = 1.0
        return shares

    def _adapted(
        self,
        solutions: list[Solved],
        errors: list[AxisErrors],
        target: float,
        spare: list[float],
        overshoot: float,
    ) -> list[Basis] | None:
        """The next bases, or None if the errors are small enough or no step is affordable."""
        worst = max(axis.worst for axis in errors)
        if worst <= policy.TARGET_SLACK * target:
            return None
        gain = policy.FIRST_GAIN if worst > policy.UNRESOLVED else policy.LATER_GAIN
        aim = max(target / overshoot, worst * gain, policy.SMALLEST_TARGET)
        while aim < worst / 2:
            most = aim if aim <= target else policy.NEGLIGIBLE * target
            bases = [
                axis.adapted(
                    aim if axis.worst > target else max(aim, target), min(share * target, most)
                )
                for axis, share in zip(errors, spare, strict=True)
            ]
            if bases == list(solutions[0].bases):
                return None
            if self.budget.allows_with_check(bases):
                return bases
            if worst > policy.HOPELESS_EXCESS * target:
                self.budget.lose_hope()
            aim *= policy.RETREAT
        return None

    def _solve(self, bases: Sequence[Basis]) -> list[Solved]:
        sizes = unknowns_text(self.workspaces[0].sizes(bases))
        text = f"tol {self.tol:g}: {self.status}solving for {sizes}"
        self.progress.update(text, self.budget.spend(bases))
        for workspace in self.workspaces:
            workspace.report = lambda share: self.progress.note(f"{text}, {share:.0%}")
        solutions = self.solve_all(bases)
        for workspace, solved in zip(self.workspaces, solutions, strict=True):
            workspace.previous = solved
        return solutions

    def _give_up(
        self,
        previous: list[Solved] | None,
        current: list[Solved],
        errors: list[AxisErrors],
        checks: list[_Outcome],
        limit: str,
    ) -> _Outcome:
        worst = [axis.worst for axis in errors]
        if checks and checks[-1].solutions is current:
            estimate = checks[-1].estimate
        elif previous is not None:
            estimate = max(2 * sum(worst), self._change(previous, current)[0])
        else:
            estimate = max(policy.UNCHECKED_SAFETY * sum(worst), 2 * self.tol)
        axis = worst.index(max(worst))
        advice = limit_advice(self.workspaces[0], self.data, current[0].bases[axis], axis, limit)
        return _Outcome(current, estimate, advice)


def _error_from(change: float, errors: list[AxisErrors], long_step: bool, goal: float) -> float:
    """The error of the finer of two solutions, given how the coarser one's elements were judged."""
    worst = max(axis.worst for axis in errors)
    least = policy.LONG_STEP_SHARE if long_step else 1.0
    if max(axis.algebraic for axis in errors) > policy.ALGEBRAIC_SHARE * change:
        least = policy.ALGEBRAIC_FACTOR
    change *= clipped(
        policy.ALGEBRAIC_SHARE * relative(change, worst), (least, policy.ALGEBRAIC_FACTOR)
    )
    if worst > policy.CUT_SHORT * goal:
        low, high = policy.SLOW_FACTORS
        return max(low * change, min(worst, high * change))
    return change


def _has_stalled(errors: Sequence[float]) -> bool:
    recent = errors[-policy.STALLED_STEPS :]
    earlier = min(errors[: -policy.STALLED_STEPS], default=math.inf)
    return min(recent) > earlier / 2 and earlier < policy.FIRST_GAIN * policy.UNRESOLVED


def _overshoot(errors: Sequence[float]) -> float:
    """How far below the target to aim, after steps that each gained little."""
    factor = 1.0
    for earlier, later in pairwise(errors):
        creeping = earlier < min(policy.CREEPING * later, policy.UNRESOLVED)
        factor = min(factor * policy.CREEPING, policy.MOST_OVERSHOOT) if creeping else 1.0
    return factor
