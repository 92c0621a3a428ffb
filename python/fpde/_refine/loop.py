"""The one loop: refine until two solutions agree in what is read, or until that is out of reach."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest

import numpy as np

from .._discrete import Equation, Expansion, Reading, Solved, Species, relative, unknowns_text
from .._model import LEAST_MARGIN, open_ends
from .._routes import SAMPLE_SECONDS, Attempt, BreakdownError, Goal, may_separate, solve_on
from .._sampling import FAR_SHARES, Survey, survey, survey_again
from .._util import Array, Progress, warn
from ..bases import Basis, Elements
from .advice import (
    ROUTE_ADVICE,
    cut_off_advice,
    layer_advice,
    limit_advice,
    runaway_advice,
    stall_advice,
)
from .budget import Budget
from .cells import Cells, enriched
from .compare import route_error
from .corners import CORNER_ADVICE, changes_to_come, jumps_that_cross
from .fronts import Fronts
from .indicators import weighted_modes
from .measured import tables
from .start import first_bases
from .target import Target, shared_margins

# Elements first aim at this share of the tolerance,
FIRST_AIM = 1 / 4
# or less with more axes than this, whose errors add up.
SHARING_AXES = 5
# They pass within this factor of the aim.
AIM_SLACK = 5.0
# A failed check lowers the aim by twice its excess, but by between these factors.
LEAST_FALL = 4.0
MOST_FALL = 1e3
# No element is asked for less, since its coefficients are then rounding.
SMALLEST_AIM = 2e-14
# A feature with an error above this is unresolved, and spreads noise that should not be chased.
UNRESOLVED = 3e-2
# So a step then aims to gain only the first of these factors, and afterwards the second.
FIRST_GAIN = 1e-2
LATER_GAIN = 1e-5
# Degrees are lowered only in so many first steps, so that refinement cannot cycle.
COARSENING_STEPS = 3
# A step needs room for itself and for its check, which together cost so many times as much.
STEP_AND_CHECK = 3.0
# One that has none aims this much higher.
RETREAT = 8.0
# Refinement has stalled if so many steps or checks together have not halved the error.
STALLED_STEPS = 3
MOST_STEPS = 40
# An error that keeps this share through a step lies along the axes that the route settles.
UNCHANGED = 0.9
# Where elements still err by many tolerances, convergence may be slow: the error is then taken as
# theirs, up to this many times the change.
SLOW_FACTOR = 10.0

# A solve starts anew at most so often, for what nonlinear terms show at the values that u took.
LATER_SURVEYS = 2
# Finer than this share of the data's own error would be wasted.
FLOOR_SHARE = 1 / 3
# That error is named as the cause if it is at least this share of the estimate.
FLOOR_BLAMED = 1 / 30
# A function that takes only numbers is this many times slower.
POINTWISE_COST = 50.0


@dataclass(frozen=True, eq=False)
class Refined:
    """Each species' solution, with the coarser one that it was compared with, if there was one."""

    solutions: list[Solved]
    coarser: list[Solved] | None
    targets: list[Target]
    data: Survey
    estimate: float
    obstacle: str = ""  # if that is too large


def solve_to_tolerance(
    equation: Equation, progress: Progress, at: Reading | None = None
) -> Refined:
    """To the equation's tolerance, in the measured region or `at` points.

    Each species' error is relative to its own peak.
    """
    tol, sampled = equation.tolerance, [species.sampled for species in equation.species]
    progress.update(f"tol {tol:g}: surveying the data")
    data = survey(sampled, tol, all(map(may_separate, equation.species)))
    for surveys_left in range(LATER_SURVEYS, -1, -1):
        first = first_bases(equation, data, shared_margins(equation, at), at)
        refined = Refinement(equation, data, [at] * len(sampled), first, progress).run()
        region = refined.targets[0].region
        values = (s.expansion.grid(*region.grid(s.expansion, 0)) for s in refined.solutions)
        if not surveys_left or refined.obstacle:
            break
        if not (more := survey_again(data, sampled, values, tol)):
            break
        data = more
    return _with_promises(equation, refined)


def _with_promises(equation: Equation, refined: Refined) -> Refined:
    """With the errors that no comparison shows, and a warning if any is too large."""
    tol, data, solutions = equation.tolerance, refined.data, []
    estimate, obstacle = max(refined.estimate, data.floor), refined.obstacle
    if data.floor > max(tol, FLOOR_BLAMED * refined.estimate):
        obstacle = data.fault
    if estimate > tol and data.floor <= tol and (error := _beside_peak(refined)) <= tol:
        estimate = error
    for species, target, solved in zip(
        equation.species, refined.targets, refined.solutions, strict=True
    ):
        grid = tables(solved.expansion, target.region.grid(solved.expansion, 0))
        peak = float(solved.expansion.coefficients.peaks(grid, 0).max())
        solutions.append(replace(solved, promise=target.promise(tol, peak)))
        if solved.error_estimate > estimate:
            estimate, obstacle = solved.error_estimate, ROUTE_ADVICE
        if target.reading is None:
            far, axis = _cut_off_error(species, grid, solved.expansion)
            if relative(far, peak) > estimate:
                estimate, obstacle = relative(far, peak), cut_off_advice(species, axis)
    if estimate > tol:
        warn(
            f"tol={tol:g} was not reached: the estimated error is {estimate:.1e}, with "
            f"{unknowns_text(equation.sizes(solutions[0].bases))}. The cause: {obstacle}"
        )
    pairs = zip_longest(solutions, refined.coarser or ())
    solutions = [replace(fine, error_estimate=estimate, coarser=coarse) for fine, coarse in pairs]
    return replace(refined, solutions=solutions, estimate=estimate, obstacle=obstacle)


def _beside_peak(refined: Refined) -> float:
    """The error at points, relative to the peak anywhere: all that is promised of tiny values."""
    if refined.coarser is None or (at := refined.targets[0].reading) is None:
        return math.inf
    targets = [replace(target, reading=replace(at, peak_share=1.0)) for target in refined.targets]
    return _change(targets, refined.coarser, refined.solutions)


def _change(targets: Sequence[Target], coarse: Sequence[Solved], fine: Sequence[Solved]) -> float:
    parts = zip(targets, coarse, fine, strict=True)
    return max(
        relative(*target.distance(a.expansion, b.expansion, route_error(a)))
        for target, a, b in parts
    )


def _cut_off_error(species: Species, grid: Sequence[Array], u: Expansion) -> tuple[float, int]:
    """How much u still changes toward the places where infinite ends are cut off; and the axis."""
    worst = 0.0, 0
    for j, domain in enumerate(species.domains):
        if any(far := open_ends(domain)):
            functions, own = u.functions[j], list(grid)
            ends = functions.pieces[[0, -1], [0, 1]][list(far)]
            own[j] = functions(functions.origin + ends * FAR_SHARES[0])
            own[j] -= functions(functions.origin + ends)
            worst = max(worst, (float(u.coefficients.peaks(own, j).max()), j))
    return worst


class Refinement:
    """One run of the loop, for a reading of each species or else the measured region."""

    def __init__(
        self,
        equation: Equation,
        data: Survey,
        readings: Sequence[Reading | None],
        first: Sequence[Basis],
        progress: Progress,
        seconds: float = math.inf,
    ) -> None:
        self.tolerance = max(equation.tolerance, FLOOR_SHARE * data.floor)
        self.equation = equation = equation.with_tolerance(self.tolerance)
        self.data, self.first, self.progress = data, first, progress
        self.budget = Budget(equation, data, seconds)
        pairs = zip(equation.species, readings, strict=True)
        self.targets = targets = [Target.of(species, first, reading) for species, reading in pairs]
        self.goal = Goal(
            self.tolerance,
            lambda k, coarse, fine: targets[k].distance(coarse, fine),
            list(map(min, zip(*(target.margins for target in targets), strict=True))),
            may_remesh=True,
            sample_seconds=SAMPLE_SECONDS * (POINTWISE_COST if data.pointwise else 1),
            seconds=self.budget.seconds,
            is_for_reading=any(readings),
        )

    def run(self, coarsening_steps: int = COARSENING_STEPS) -> Refined:
        aim = FIRST_AIM * min(SHARING_AXES / len(self.first), 1) * self._loosest_tolerance()
        current, worst = self._solve(self.first, ""), 0.0
        for species, solved in zip(self.equation.species, current.solutions, strict=True):
            if not current.settled_axes and (runaway := runaway_advice(species, solved)):
                return self._result(current.solutions, None, math.inf, runaway)
        previous, is_check, last_change = None, False, None
        has_corners = bool(jumps_that_cross(self.equation, self.first))
        # A mesh for fronts is meant to suffice, and what one element spares, they carry to all.
        if has_fronts := Fronts.of(self.equation, self.targets[0].reading) is not None:
            coarsening_steps = 0
        if (current.is_likely_right or has_fronts) and not self.budget.limit(
            finer := self._enriched(current), self.goal
        ):
            previous, current = current.solutions, self._solve(finer, "")
            change = last_change = _change(self.targets, previous, current.solutions)
            change = changes_to_come(change, None) if has_corners else change
            if change <= self.tolerance:
                return self._result(current.solutions, previous, change)
        checks: list[Refined] = []
        indicated: list[float] = []
        changes: list[float] = []
        for step in range(MOST_STEPS):
            if coarser := current.coarser or (previous if is_check else None):
                change = _change(self.targets, coarser, current.solutions)
                if has_corners:
                    change, last_change = changes_to_come(change, last_change), change
                elif is_check and worst > SLOW_FACTOR * self._loosest_tolerance():
                    change = min(max(worst, change), SLOW_FACTOR * change)
                checked = self._result(current.solutions, coarser, change)
                if change <= self.tolerance:
                    return checked
                changes.append(change)
            cells = self._cells(current)
            worst = max((own.worst for own in cells.values()), default=0.0)
            if coarser and (is_check or worst <= AIM_SLACK * aim):
                if not self._is_routes_error(coarser):
                    checks.append(checked)
                is_spent = len(checks) > 1 and aim < SMALLEST_AIM
                if is_spent or has_stalled([check.estimate for check in checks]):
                    return self._stalled(checks, cells)
                fall = min(max(2 * change / self.tolerance, LEAST_FALL), MOST_FALL)
                aim, coarsening_steps, indicated = aim / fall, 0, []
                self._demand_more(fall, is_checked=bool(current.coarser))
            elif current.coarser and len(changes) > 1 and change > UNCHANGED * changes[-2]:
                self._demand_more(LEAST_FALL, is_checked=True)
            indicated.append(worst)
            if worst > UNRESOLVED:
                solved_on = current.solutions[0].bases
                self.budget.foresee(solved_on, self.goal, worst, self._loosest_tolerance())
            bases = None
            if worst > AIM_SLACK * aim and not (worst < UNRESOLVED and has_stalled(indicated)):
                bases = self._adapted(current, cells, aim, step < coarsening_steps)
            if is_check := bases is None:
                bases = self._enriched(current)
            else:
                last_change = None
            if limit := self.budget.limit(bases, self.goal):
                break
            previous = current.solutions  # first, so that the one before is freed
            try:
                current = self._solve(bases, f"error about {worst:.0e}, ")
            except BreakdownError:
                if not (has_corners and checks):
                    raise
                return replace(checks[-1], obstacle=CORNER_ADVICE)
        else:
            limit = f"{MOST_STEPS} refinements did not suffice"
        if is_check and checks and previous and not has_corners:
            estimate = LEAST_FALL * max(worst, _change(self.targets, previous, current.solutions))
            if estimate <= self.tolerance:  # the last step stands in for a check that is too large
                return self._result(current.solutions, previous, estimate)
        return self._given_up(current.coarser or previous, current, cells, limit)

    def _demand_more(self, factor: float, is_checked: bool) -> None:
        """Of a route that settles axes. An integral over time needs it nearer to the jumps too."""
        margins = list(self.goal.margins)
        if any(target.reading and target.reading.gathers_past for target in self.targets):
            margins[0] = max(
                margins[0] / factor**2, LEAST_MARGIN * self.equation.first.scales.duration
            )
        factor /= 1 if is_checked else LEAST_FALL  # by which the next check lowers it in any case
        tolerance = max(self.goal.tolerance / factor, SMALLEST_AIM)
        self.goal = replace(self.goal, tolerance=tolerance, margins=margins)

    def _is_routes_error(self, coarser: Sequence[Solved]) -> bool:
        """A tail below a route's own error is noise, which says nothing of convergence."""
        wants_tails = any(target.reading and target.reading.rtol for target in self.targets)
        return wants_tails and route_error(coarser[0]) > 0 and self.goal.tolerance > SMALLEST_AIM

    def _loosest_tolerance(self) -> float:
        return max(
            self.tolerance, min(t.reading.tolerance if t.reading else 0 for t in self.targets)
        )

    def _solve(self, bases: Sequence[Basis], status: str) -> Attempt:
        sizes = unknowns_text(self.equation.sizes(bases))
        text = f"tol {self.tolerance:g}: {status}solving for {sizes}"
        self.progress.update(text, self.budget.spend(bases, self.goal))
        goal = replace(self.goal, report=lambda share: self.progress.note(f"{text}, {share:.0%}"))
        is_first = not (goal.previous and isinstance(bases[0], Elements))
        at = self.targets[0].reading
        afresh = partial(first_bases, self.equation, self.data, goal.margins, at)
        attempt = solve_on(self.equation, bases, goal, afresh if is_first else None)
        self.goal = replace(self.goal, previous=attempt.solutions)
        return attempt

    def _cells(self, attempt: Attempt) -> dict[int, Cells]:
        """Of each axis that the route left open, with the worst of the species' modes."""
        bases = attempt.solutions[0].bases
        axes = [j for j in range(len(bases)) if j not in attempt.settled_axes]
        if not axes:
            return {}
        parts = zip(self.equation.species, self.targets, attempt.solutions, strict=True)
        each = [weighted_modes(*part, axes) for part in parts]
        cells = {}
        for j in axes:
            basis, modes = bases[j], np.max([own[j] for own in each], axis=0)
            assert isinstance(basis, Elements)
            cells[j] = Cells.judged(self.equation.first, j, basis, modes, bool(attempt.coarser))
        return cells

    def _adapted(
        self, attempt: Attempt, cells: dict[int, Cells], aim: float, may_coarsen: bool
    ) -> list[Basis] | None:
        """The next bases, or None if no step changes them or is affordable."""
        known, worst = attempt.solutions[0].bases, max(own.worst for own in cells.values())
        spare_below = aim if may_coarsen and worst < UNRESOLVED and not attempt.coarser else 0.0
        aim = max(aim, worst * (FIRST_GAIN if worst > UNRESOLVED else LATER_GAIN), SMALLEST_AIM)
        while aim < worst / 2:
            bases = [
                cells[j].adapted(aim, spare_below) if j in cells else basis
                for j, basis in enumerate(known)
            ]
            if bases == list(known):
                return None
            if not self.budget.limit(bases, self.goal, STEP_AND_CHECK):
                return bases
            aim *= RETREAT
        return None

    def _enriched(self, attempt: Attempt) -> list[Basis]:
        """A route that settles an axis is asked for less error there instead."""
        if attempt.settled_axes and not attempt.coarser:
            self.goal = replace(self.goal, tolerance=self.goal.tolerance / LEAST_FALL)
        return [
            basis if j in attempt.settled_axes else enriched(self.equation.first, j, basis)
            for j, basis in enumerate(attempt.solutions[0].bases)
        ]

    def _result(
        self, fine: list[Solved], coarse: list[Solved] | None, estimate: float, obstacle: str = ""
    ) -> Refined:
        return Refined(fine, coarse, self.targets, self.data, estimate, obstacle)

    def _stalled(self, checks: list[Refined], cells: dict[int, Cells]) -> Refined:
        best = min(checks, key=lambda check: check.estimate)
        axis = max(cells, key=lambda j: cells[j].worst, default=None)
        if axis is not None and cells[axis].worst > self.tolerance and cells[axis].is_at_rounding:
            return replace(best, obstacle=layer_advice(self.equation.first, axis))
        return replace(best, obstacle=stall_advice(best.estimate))

    def _given_up(
        self, previous: list[Solved] | None, current: Attempt, cells: dict[int, Cells], limit: str
    ) -> Refined:
        """With no check of the last solution, its estimate is never within the tolerance."""
        estimate = 2 * max(sum(own.worst for own in cells.values()), self.tolerance)
        if previous is not None:
            estimate = max(estimate, _change(self.targets, previous, current.solutions))
        axis = max(cells, key=lambda j: cells[j].worst, default=0)
        basis = current.solutions[0].bases[axis]
        advice = limit_advice(self.equation.first, self.data, basis, axis, limit)
        return self._result(current.solutions, previous, estimate, advice)


def has_stalled(errors: Sequence[float], steps: int = STALLED_STEPS) -> bool:
    earlier = min(errors[:-steps], default=math.inf)
    return min(errors[-steps:], default=0) > earlier / 2
