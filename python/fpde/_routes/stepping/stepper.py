"""One pass through time. Each step is as long, and the mesh as fine, as the tolerance allows."""

import math
from collections.abc import Sequence

import numpy as np

from ..._discrete import Equation
from ..._util import Array
from ..base import Goal
from .breakdown import NoConvergence
from .control import ITERATION_SHARE, LARGEST_ERROR, Control
from .equations import Equations, TimeTerm
from .functions import Bounds
from .line import INSIDE
from .memory import shifts_of, shortest_step, stages, times_of
from .meshes import Meshes
from .newton import Newton, Work
from .record import Record, Seed
from .state import State, Step
from .stops import SAME_TIME, Stops

# The next step is between so many times as long as the last,
SHORTEST_RATIO, LONGEST_RATIO = 0.1, 5.0
# and this share of the length at which its error would be all that is allowed.
SAFETY = 0.8
# One that fails for another reason is cut to this share.
CUT = 0.4
# An error under this share of what is allowed tells nothing of the trend.
NEGLIGIBLE = 1e-3
# A step that took more direct iterations than this is not lengthened.
SLOW_ITERATIONS = 9
# A step has between so many stages.
FEWEST_STAGES, MOST_STAGES = 4, 10
# A species under this share of the largest is rounding, if no step resolves it
TRACE = 1e-12
# or so many in a row have failed.
MANY_FAILURES = 6
# A pass that has used half of the limit on work aims ten times higher, and so again so many times
# at even steps up to the whole. There it gives up.
MOST_LOOSENINGS = 4


class Stepper:
    """Attributes:
    edges, counts: of the steps taken, and their stages.
    fault: after a failure, what went wrong, if that is known.
    ranges: each species' least and greatest value outside the margins.
    lowest: its least value that the mesh resolves.
    """

    def __init__(
        self,
        equation: Equation,
        stops: Stops,
        meshes: Meshes,
        bounds: Sequence[Bounds],
        control: Control,
        goal: Goal,
        seed: Seed | None,
        work: Work,
    ) -> None:
        self._equation, self._stops, self._goal = equation, stops, goal
        self._bounds, self._seed, self.control, self._work = bounds, seed, control, work
        self._times = times_of(equation)
        # Direct solves take two stages at once. Beside a large grid, each stage costs in full.
        digits = -math.log10(control.tolerance)
        usual = 2 * round(1 + digits / 2) if len(meshes.axes) < 2 else round(3 + digits / 2)
        usual += len(meshes.axes) == 3
        self._most = max(stops.counts or [min(max(usual, FEWEST_STAGES), MOST_STAGES)])
        self._count, self._error, self._released = self._most, 0.0, 0.0
        self.record, self.edges, self.counts = Record(), [0.0], list[int]()
        self.ranges = np.tile([math.inf, -math.inf], (len(bounds), 1))
        self.lowest, self.fault = np.zeros(len(bounds)), ""
        # Time counts from the data's last jump, after which a step may be below its last digit.
        self._now = self._stop = 0.0
        self._is_resolved, self._has_stepped = False, False
        self._use(meshes)

    def _use(self, meshes: Meshes) -> None:
        """Move to these meshes. Before the first step, the start is taken afresh."""
        self.meshes, self.control.shares = meshes, 1.0
        self.equations = Equations(self._equation, meshes.grid, self._bounds)
        self.newton = Newton(self.equations, self._work)
        if self._has_stepped:
            self.state.move(meshes.grid)
        else:
            self.state: State = State(self.equations, self._times, self._most)
            self.start = meshes.grid, self.state.u

    def run(self) -> bool:
        """Whether it reached the end."""
        stops, width = self._stops, self.control.margin
        for k, stop in enumerate(stops.times[1:].tolist()):
            if stops.is_jump[k]:
                self.control.origin, self._now = self.edges[-1], 0.0
            if stops.is_singular[k]:
                self.state.forget_last()
            if stops.counts:
                width, self._count = math.inf, stops.counts[k]
            self._stop = stop
            while self._now < stop - self.control.origin:
                with np.errstate(all="ignore"):
                    width = self._advance(width, stop - self.control.origin)
                if not width or self._is_spent():
                    return False
                self._goal.report(self.edges[-1] / stops.times[-1])
        return True

    def _is_spent(self) -> bool:
        work = self._work
        if work.seconds > self._goal.seconds * (1 + work.loosenings / MOST_LOOSENINGS) / 2:
            work.loosenings += 1
            self.control.tolerance = min(10 * self.control.tolerance, LARGEST_ERROR)
        if work.loosenings > MOST_LOOSENINGS:
            self.fault = (
                "the limit on a solve's work is reached, even with less accurate steps. If a "
                "nonlinear term jumps or has an infinite slope in u, smooth it. Otherwise shorten "
                "the span"
            )
        return work.loosenings > MOST_LOOSENINGS

    def _advance(self, wanted: float, stop: float) -> float:
        """Take one step, and give the length for the next; or 0, if none can be taken."""
        now, control, guess, failures = self._now, self.control, None, 0
        shortest = max(10 * SAME_TIME * now, shortest_step(self._times))
        while True:
            gap, wanted = stop - now, max(wanted, shortest)
            upper = stop if wanted > 0.9 * gap else now + min(wanted, gap / 2)
            is_shortest = min(wanted, gap) <= shortest
            try:
                step = self._solve(now, upper, guess, is_retry=failures > 0)
            except NoConvergence as failure:
                self.fault = str(failure) or self.fault
                if is_shortest:
                    return 0.0
                if failures > MANY_FAILURES:
                    control.peaks = np.maximum(control.peaks, TRACE * np.abs(self.state.u).max())
                wanted = (upper - now) * (SHORTEST_RATIO if failures else CUT)
                guess, failures = None, failures + 1
                continue
            if not self._goal.may_remesh:
                self._accept(step)
                return 2 * step.width
            control.look_at(step, self.newton)
            error, with_fewer = control.in_time(step, self.state, self.meshes, stop)
            if not is_shortest and (error > 1 or control.is_blind(step, self.state, self.newton)):
                if self._count < self._most:
                    self._count = min(self._count + 2, self._most)
                else:
                    wanted = step.width * self._shrinking(error)
                guess, failures = None, failures + 1
            elif (guess := self._refine(step)) is None:
                break
        if error > 1:
            control.peaks = np.maximum(control.peaks, TRACE * np.abs(step.u).max())
        following = step.width * self._lengthening(step, error, failures > 0, upper == stop)
        self._accept(step)
        if upper == stop and following > step.width:  # the stop limited it, and not its error
            if with_fewer < 0.3 and wanted > 2 * gap and self._count >= FEWEST_STAGES + 2:
                self._count -= 2
            return max(wanted, following)
        if step.width < gap / 2:
            self._count = self._most
        return following

    def _shrinking(self, error: float) -> float:
        if error <= 1:
            return CUT
        if self.state.last is None:
            return min(max(SAFETY * self.control.first_share(error), SHORTEST_RATIO**2), 0.5)
        return max(SAFETY * error ** (-1 / self._count), SHORTEST_RATIO)

    def _lengthening(self, step: Step, error: float, has_failed: bool, is_cut: bool) -> float:
        """With Gustafsson's prediction, which follows steps that grow or shrink steadily."""
        ratio, last = SAFETY * max(error, 1e-12) ** (-1 / step.count), self.state.last
        if last is not None and error > NEGLIGIBLE and not is_cut:
            trend = step.width / last.width * (self._error / error) ** (1 / step.count)
            ratio *= min(max(trend, 0.5), 2.0)
        self._error = max(error, NEGLIGIBLE)
        is_slow = self.newton.is_direct and self.newton.iterations > SLOW_ITERATIONS
        return min(max(ratio, SHORTEST_RATIO), 1.0 if has_failed or is_slow else LONGEST_RATIO)

    def _solve(self, lower: float, upper: float, guess: Array | None, is_retry: bool) -> Step:
        width, equations, state = upper - lower, self.equations, self.state
        origin = self.control.origin
        times = origin + (lower + width * stages(self._count).shares)
        # Data may jump at either end, and the survey places a jump only to some SAME_TIME.
        doubt = min(10 * SAME_TIME * times[-1], INSIDE**0.5 * width)
        times[-1] -= max(INSIDE * width, doubt, 2 * math.ulp(times[-1]))
        times = np.maximum(times, math.nextafter(origin, math.inf))
        terms = state.time_terms(width, self._count)
        if not lower:
            terms = self._with_releases(terms, origin, width)
        equations.enter(times, terms)
        equations.stabilise(state.u)
        if guess is None:
            is_seeded = self._seed is not None and not is_retry
            guess = (
                self._seed(state.grid, times) if self._seed and is_seeded else state.guess(times)
            )
        x = self.newton.solve(
            equations.unknowns(guess),
            shifts_of(self._times, terms, width),
            self.control.scale,
            ITERATION_SHARE * self.control.tolerance,
            rounds=2 if self._goal.may_remesh else 4,
        )
        return Step(lower, upper, x, equations.values(x))

    def _with_releases(self, terms: list[TimeTerm], time: float, width: float) -> list[TimeTerm]:
        """A mass that enters at the step's start loads each polynomial by its value there."""
        degrees = np.arange(self._count)
        impulse = stages(self._count).from_modes @ ((2 * degrees + 1) * (-1.0) ** degrees) / width
        for k, own in enumerate(self.equations.terms):
            if (density := own.released(time)) is not None:
                terms[k] = terms[k]._replace(impulse=np.multiply.outer(impulse, density))
                self._released = time
        return terms

    def _refine(self, step: Step) -> Array | None:
        """If the mesh is too coarse for this step: a finer one, and the step's u on that."""
        old, equations = self.meshes, self.equations
        errors = self.control.in_space(step, self.state, old, equations) if old.axes else []
        self._is_resolved = all(own.max() <= 1 for own in errors)
        if self._is_resolved or self._work.loosenings:
            return None
        if (new := old.refined(errors, self.control.tolerance, equations)) is None:
            return None
        self._use(new := new.as_elements() if self._work.wants_direct else new)
        return new.grid.from_nodes(old.grid, step.u)

    def _accept(self, step: Step) -> None:
        control = self.control
        self.state.accept(self.equations, step, self._goal.may_remesh and bool(self.meshes.axes))
        self._now, self._has_stepped, self.fault = step.upper, True, ""
        is_last = step.upper == self._stop - control.origin
        time = self._stop if is_last else control.origin + step.upper
        if time > self.edges[-1] * (1 + SAME_TIME) or (is_last and time > self.edges[-1]):
            self.record.add(self.equations, step.u, stages(step.count).to_modes)
            self.edges.append(time)
            self.counts.append(step.count)
        if time > self._released + control.margin:  # a point mass starts at any height
            control.note_peaks(step)
        if (measured := step.u[:, [0, -1]][..., self.meshes.is_measured]).size:
            lowest, highest = measured.min(axis=(1, 2)), measured.max(axis=(1, 2))
            self.ranges[:, 0] = np.minimum(self.ranges[:, 0], lowest)
            self.ranges[:, 1] = np.maximum(self.ranges[:, 1], highest)
            if self._is_resolved and control.loosening(step) == 1:
                self.lowest = np.minimum(self.lowest, lowest)
