"""The one loop: refine until two solutions agree in what is read, or until that is out of reach."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from .._discrete import Equation, Reading, Solved, relative, unknowns_text
from .._model import LEAST_MARGIN
from .._routes import SAMPLE_SECONDS, Attempt, BreakdownError, Goal, solve_on
from .._sampling import Survey
from .._util import Progress
from ..bases import Basis, Elements
from .advice import (
    layer_advice,
    limit_advice,
    runaway_advice,
    stall_advice,
)
from .budget import Budget
from .cells import Cells, enriched
from .compare import route_error
from .corners import CORNER_ADVICE, changes_to_come, corners_of
from .fronts import Fronts
from .indicators import weighted_modes
from .layering import Layering, layering
from .start import first_bases
from .target import Target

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
# Where that may cost another step, it is done only for an axis of over so many unknowns.
COARSENED_FROM = 600
# A step needs room for itself and for its check, which together cost so many times as much.
STEP_AND_CHECK = 3.0
# One that has none aims this much higher.
RETREAT = 8.0
# Refinement has stalled if so many steps or checks together have not halved the error.
STALLED_STEPS = 3
MOST_STEPS = 40
# Values at `at` that are right beside the peak get so many more seconds to be right in themselves.
TAIL_SECONDS = 5.0
# An error that keeps this share through a step lies along the axes that the route settles.
UNCHANGED = 0.9
# Where elements still err by many tolerances, convergence may be slow: the error is then taken as
# theirs, up to this many times the change.
SLOW_FACTOR = 10.0

# Finer than this share of the data's own error would be wasted.
FLOOR_SHARE = 1 / 3
# A function that takes only numbers is this many times slower.
POINTWISE_COST = 50.0

# Each species' errors from layers of the dispersion, with the axis along which they lie.
Layerings = Sequence[tuple[int, Layering]]


@dataclass(frozen=True, eq=False)
class Refined:
    """Each species' solution, with the coarser one that it was compared with, if there was one."""

    solutions: list[Solved]
    coarser: list[Solved] | None
    targets: list[Target]
    data: Survey
    estimate: float
    obstacle: str = ""  # if that is too large

    @cached_property
    def error_beside_peak(self) -> float:
        """At points, relative to the peak anywhere: all that is promised of tiny values."""
        if self.coarser is None or (at := self.targets[0].reading) is None:
            return math.inf
        targets = [replace(target, reading=replace(at, peak_share=1.0)) for target in self.targets]
        return change_in(targets, self.coarser, self.solutions)


@dataclass(frozen=True, eq=False)
class Step:
    """One solve, and how it came from the one before.

    Attributes:
        is_check: whether every element of the `previous` one was enriched.
        indicated: the largest error of that one's elements, or None if they were not judged.
    """

    attempt: Attempt
    previous: list[Solved] | None = None
    is_check: bool = False
    indicated: float | None = None

    @property
    def coarser(self) -> list[Solved] | None:
        return self.attempt.coarser or (self.previous if self.is_check else None)


def change_in(targets: Sequence[Target], coarse: Sequence[Solved], fine: Sequence[Solved]) -> float:
    parts = zip(targets, coarse, fine, strict=True)
    return max(
        relative(*target.distance(a.expansion, b.expansion, route_error(a)))
        for target, a, b in parts
    )


class Refinement:
    """One run of the loop, for a reading of each species or else the measured region.

    Unless it `is_fresh`, the `first` bases are those of an earlier run, and never lose a degree.
    """

    def __init__(
        self,
        equation: Equation,
        data: Survey,
        readings: Sequence[Reading | None],
        first: Sequence[Basis],
        progress: Progress,
        seconds: float = math.inf,
        is_fresh: bool = True,
    ) -> None:
        self.tolerance = max(equation.tolerance, FLOOR_SHARE * data.floor)
        self.equation = equation = equation.with_tolerance(self.tolerance)
        self.data, self.first, self.progress = data, first, progress
        self.budget = Budget(equation, data, seconds)
        pairs = zip(equation.species, readings, strict=True)
        self.targets = targets = [Target.of(species, first, reading) for species, reading in pairs]
        self.corners = corners_of(equation, first)
        self.goal = Goal(
            self.tolerance,
            lambda k, coarse, fine: targets[k].distance(coarse, fine),
            list(map(min, zip(*(target.margins for target in targets), strict=True))),
            may_remesh=True,
            sample_seconds=SAMPLE_SECONDS * (POINTWISE_COST if data.pointwise else 1),
            seconds=self.budget.seconds,
            is_first_try=not any(readings),
            reads_flux=any(own and own.quantity.index is not None for own in readings),
            has_corners=bool(self.corners),
        )
        self.is_fresh = is_fresh
        self.has_fronts = Fronts.of(equation, targets[0].reading) is not None
        # What one element of a mesh for fronts spares, they carry to all.
        self.coarsening_steps = COARSENING_STEPS if is_fresh and not self.has_fronts else 0
        self.aim = FIRST_AIM * min(SHARING_AXES / len(first), 1) * self._loosest_tolerance()
        self.failed: list[Refined] = []  # the checks
        self.indicated: list[float] = []  # the elements' largest errors since the last of them
        # Between the last solve and a coarser one, if it had one; and the same of the solve before.
        self.change: float | None = None
        self.earlier_change: float | None = None

    def run(self) -> Refined:
        step = Step(self._solve(self.first, ""))
        if runaway := self._runaway(step.attempt):
            return self._result(step.attempt.solutions, None, math.inf, runaway)
        if bases := self._early_check(step.attempt):
            step = Step(self._solve(bases, ""), step.attempt.solutions, is_check=True)
        self.goal = replace(self.goal, is_first_try=False)
        for _ in range(MOST_STEPS):
            layerings = list(self._layerings(step.attempt))
            checked = self._checked(step, layerings)
            if checked and checked.estimate <= self.tolerance:
                return checked
            if checked and self._is_stopped_by_corner(step):
                return replace(checked, obstacle=CORNER_ADVICE)
            if checked and self._lacks_only_digits_of_tail(checked):
                self.budget.seconds = min(self.budget.seconds, TAIL_SECONDS)
            attempt, cells = step.attempt, self._cells(step.attempt, layerings)
            worst = max((own.worst for own in cells.values()), default=0.0)
            if checked and not self._tighten(step, checked, worst):
                return self._stalled(cells)
            adapted = self._adapted(attempt, cells, worst)
            bases = adapted or self._enriched(attempt)
            if limit := self.budget.limit(bases, self.goal):
                return self._given_up(step, cells, limit, lacks_check=not adapted)
            del step  # so that the solution before is freed
            try:
                finer = self._solve(bases, f"error about {worst:.0e}, ")
            except BreakdownError:
                if not (self.corners and self.failed):
                    raise
                return replace(self.failed[-1], obstacle=CORNER_ADVICE)
            step = Step(finer, attempt.solutions, not adapted, worst)
        return self._given_up(step, cells, f"{MOST_STEPS} refinements did not suffice")

    def _lacks_only_digits_of_tail(self, checked: Refined) -> bool:
        at = self.targets[0].reading
        is_own_scale = at is not None and at.peak_share < 1 and not at.rtol
        return is_own_scale and checked.error_beside_peak <= self.tolerance

    @property
    def _is_unchanged(self) -> bool:
        return (self.change or 0) > UNCHANGED * (self.earlier_change or math.inf)

    def _is_stopped_by_corner(self, step: Step) -> bool:
        bases = step.attempt.solutions[0].bases
        return self._is_unchanged and any(
            own.is_at_rounding(bases[own.axis]) for own in self.corners
        )

    def _runaway(self, attempt: Attempt) -> str:
        pairs = zip(self.equation.species, attempt.solutions, strict=True)
        each = () if attempt.settled_axes else (runaway_advice(*pair) for pair in pairs)
        return next(filter(None, each), "")

    def _early_check(self, first: Attempt) -> list[Basis] | None:
        """First bases that are meant to suffice are checked before their elements are judged."""
        if not ((first.is_likely_right and self.is_fresh) or self.has_fronts):
            return None
        finer = self._enriched(first)
        return None if self.budget.limit(finer, self.goal) else finer

    def _checked(self, step: Step, layerings: Layerings) -> Refined | None:
        """With the finer solution's error, which exceeds the change where convergence is slow."""
        self.earlier_change, self.change = self.change, None
        if not step.coarser:
            return None
        estimate = self.change = change_in(self.targets, step.coarser, step.attempt.solutions)
        if self.corners:
            pair = step.coarser[0].bases, step.attempt.solutions[0].bases
            estimate *= changes_to_come(self.corners, *pair)
        elif step.is_check and (step.indicated or 0) > SLOW_FACTOR * self._loosest_tolerance():
            estimate = min(max(step.indicated or 0, estimate), SLOW_FACTOR * estimate)
        estimate = max([estimate, *(own.total for _, own in layerings)])
        return self._result(step.attempt.solutions, step.coarser, estimate)

    def _layerings(self, attempt: Attempt) -> Iterator[tuple[int, Layering]]:
        for species, target, solved in zip(
            self.equation.species, self.targets, attempt.solutions, strict=True
        ):
            for j in (j for j in species.space_axes if j not in attempt.settled_axes):
                if found := layering(species, target, j, solved.bases[j], solved.expansion):
                    yield j, found

    def _tighten(self, step: Step, checked: Refined, worst: float) -> bool:
        """Ask for more, where the elements' `worst` error does not explain a failed check.

        Returns:
            False if that has stopped helping.
        """
        is_paired = bool(step.attempt.coarser)
        if step.indicated is None and not is_paired:  # the elements have yet to be adapted
            return True
        if not step.is_check and worst > AIM_SLACK * self.aim:
            if self._is_unchanged:
                self._demand_more(LEAST_FALL, is_checked=True)
            return True
        if not self._is_routes_error(checked):
            self.failed.append(checked)
        is_spent = len(self.failed) > 1 and self.aim < SMALLEST_AIM
        if is_spent or has_stalled([check.estimate for check in self.failed]):
            return False
        fall = min(max(2 * checked.estimate / self.tolerance, LEAST_FALL), MOST_FALL)
        self.aim, self.coarsening_steps, self.indicated = self.aim / fall, 0, []
        self._demand_more(fall, is_checked=is_paired)
        return True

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

    def _is_routes_error(self, checked: Refined) -> bool:
        """A tail below a route's own error is noise, which says nothing of convergence."""
        wants_tails = any(target.reading and target.reading.rtol for target in self.targets)
        own_error = route_error(checked.coarser[0] if checked.coarser else None)
        return wants_tails and own_error > 0 and self.goal.tolerance > SMALLEST_AIM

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

    def _cells(self, attempt: Attempt, layerings: Layerings) -> dict[int, Cells]:
        """Of each axis that the route left open, with the worst of the species' modes."""
        bases = attempt.solutions[0].bases
        axes = [j for j in range(len(bases)) if j not in attempt.settled_axes]
        if not axes:
            return {}
        parts = zip(self.equation.species, self.targets, attempt.solutions, strict=True)
        each = [weighted_modes(*part, axes) for part in parts]
        for j, own in layerings:  # which no higher mode would make smaller
            counts = np.add(cast(Elements, bases[j]).degrees, 1)
            each[0][j] = np.maximum(each[0][j], np.repeat(own.errors, counts))
        cells = {}
        for j in axes:
            basis, modes = bases[j], np.max([own[j] for own in each], axis=0)
            assert isinstance(basis, Elements)
            cells[j] = Cells.judged(self.equation.first, j, basis, modes, bool(attempt.coarser))
        return cells

    def _adapted(
        self, attempt: Attempt, cells: dict[int, Cells], worst: float
    ) -> list[Basis] | None:
        """The next bases; or None if they are fine enough, or no step helps or is affordable."""
        known, is_resolved = attempt.solutions[0].bases, worst < UNRESOLVED
        self.indicated.append(worst)
        self.coarsening_steps -= 1
        if not is_resolved:
            self.budget.foresee(known, self.goal, cells, self._loosest_tolerance())
        if worst <= AIM_SLACK * self.aim or (is_resolved and has_stalled(self.indicated)):
            return None
        is_long = max(self.equation.sizes(known)[1:], default=0) > COARSENED_FROM
        is_telling = is_resolved and not attempt.coarser
        may_coarsen = self.coarsening_steps >= 0 and (is_telling or is_long)
        spare_below = self.aim if may_coarsen else 0.0
        aim = max(self.aim, worst * (LATER_GAIN if is_resolved else FIRST_GAIN), SMALLEST_AIM)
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

    def _stalled(self, cells: dict[int, Cells]) -> Refined:
        best = min(self.failed, key=lambda check: check.estimate)
        axis = max(cells, key=lambda j: cells[j].worst, default=None)
        if axis is not None and cells[axis].worst > self.tolerance and cells[axis].is_at_rounding:
            return replace(best, obstacle=layer_advice(self.equation.first, axis))
        return replace(best, obstacle=stall_advice(best.estimate))

    def _given_up(
        self, step: Step, cells: dict[int, Cells], limit: str, lacks_check: bool = False
    ) -> Refined:
        """With no check of the last solution, its estimate is never within the tolerance.

        But after a check that failed, the last step may stand in for one that is too large. If
        refinement has made the error grow, the best of those checks is the result.
        """
        current, previous = step.attempt, step.attempt.coarser or step.previous
        change = change_in(self.targets, previous, current.solutions) if previous else 0.0
        errors = [own.worst for own in cells.values()]
        estimate = LEAST_FALL * max([change, *errors])
        if lacks_check and self.failed and not self.corners and estimate <= self.tolerance:
            return self._result(current.solutions, previous, estimate)
        estimate = max(2 * sum(errors), 2 * self.tolerance, change)
        axis = max(cells, key=lambda j: cells[j].worst, default=0)
        basis = current.solutions[0].bases[axis]
        advice = limit_advice(self.equation.first, self.data, basis, axis, limit)
        last = self._result(current.solutions, previous, estimate)
        return replace(min([last, *self.failed], key=lambda own: own.estimate), obstacle=advice)


def has_stalled(errors: Sequence[float], steps: int = STALLED_STEPS) -> bool:
    earlier = min(errors[:-steps], default=math.inf)
    return min(errors[-steps:], default=0) > earlier / 2
