"""One pass through time. Each step is as long, and the mesh as fine, as the tolerance allows."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._core import relative_peak
from ..._discrete import Equation
from ..._util import Array
from ..base import Goal
from .breakdown import NoConvergence
from .control import LARGEST_ERROR, NONLOCAL_SHARE, Control, iteration_goal
from .equations import Equations, TimeTerm
from .functions import Bounds
from .gross import GROSS_STEPS, at_own_height, gross_width
from .line import INSIDE
from .memory import TimeShifts, shortest_step, stages, times_of
from .meshes import Meshes, masses_of
from .newton import STALE_RATIO, Newton, Work, sizes_of
from .record import Record, Seed
from .state import State, Step
from .stops import SAME_TIME, Stops

# The next step is between so many times as long as the last,
SHORTEST_RATIO, LONGEST_RATIO = 0.1, 5.0
# and this share of the length at which its error would be all that is allowed.
SAFETY = 0.85
# One that fails for another reason is cut to this share.
CUT = 0.4
# Its error is taken to fall at least like this power of its length.
LEAST_POWER = 0.5
# An error under this share of what is allowed tells nothing of the trend.
NEGLIGIBLE = 1e-3
# A step that took more direct iterations than this is not lengthened.
SLOW_ITERATIONS = 9
# A pass starts with this share of the last one's first step, or they would share its error.
SHORTER_START = 0.2
# The last pass is no guide where it differs from this one by this share.
SEED_ERROR = 1e-3
# A step has between so many stages.
FEWEST_STAGES, MOST_STAGES = 4, 10
# It gets two fewer if that would leave its error under this share of what is allowed,
SPARE = 0.3
# and two more again from this share on.
NEEDED = 0.01
# An error that a much shorter step leaves above this share of itself is the last step's,
UNCHANGED = 0.8
# and is passed if it is at most so many times what is allowed.
INHERITED = 5.0
# A larger one, up to this, that appears only on a finer mesh is what the last mesh left.
INHERITED_FROM_MESH = 100.0
# A species under this share of the largest is rounding, if no step resolves it
TRACE = 1e-12
# or so many in a row have failed.
MANY_FAILURES = 6
# The model of work has so many seconds for trying a step, and for a new mesh.
STEP_SECONDS, MESH_SECONDS = 5e-4, 3e-3
# A pass that has used half of the limit on work aims ten times higher, and so again so many times
# at even steps up to the whole. There it gives up.
MOST_LOOSENINGS = 4


def _is_inherited(width: float, error: float, rejected: Sequence[tuple[float, float]]) -> bool:
    """Whether a modest error is the last step's, which no cut will lower."""
    return error < INHERITED and any(
        width < CUT**2 * longer and error > UNCHANGED * its_error for longer, its_error in rejected
    )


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
        self._shifts, self._shortest = TimeShifts(self._times), shortest_step(self._times)
        has_masses = any(masses_of(own.problem) for own in equation.species)
        self._sets_own_dispersion = has_masses and self.equations.thickens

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
        if self._seed is not None:
            width = min(
                width, self._seed.first_width * (SHORTER_START if self._goal.may_remesh else 1)
            )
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
        now, control, guess = self._now, self.control, None
        rejected: list[tuple[float, float]] = []  # widths and errors
        failures = divergences = 0
        on_last_mesh: float | None = None  # the error with which this very step passed
        shortest, gross = (
            max(10 * SAME_TIME * now, self._shortest),
            gross_width(control, self._shortest),
        )
        if may_be_gross := self._sets_own_dispersion and now < GROSS_STEPS * gross:
            shortest = gross
        while True:
            gap, wanted = stop - now, max(wanted, shortest)
            upper = stop if wanted > 0.9 * gap else now + min(wanted, gap / 2)
            is_shortest = min(wanted, gap) <= shortest
            is_gross = is_shortest and may_be_gross and (divergences > 0 or not now)
            if is_gross and self._goal.may_remesh:
                self._count = FEWEST_STAGES
            try:
                step = self._solve(now, upper, guess, divergences > 0, is_gross)
            except NoConvergence as failure:
                self.fault = str(failure) or self.fault
                if is_shortest and (is_gross or not may_be_gross):
                    return 0.0
                if failures > MANY_FAILURES:
                    control.peaks = np.maximum(control.peaks, TRACE * np.abs(self.state.u).max())
                wanted = (upper - now) * (SHORTEST_RATIO if failures else CUT)
                guess, failures, divergences = None, failures + 1, divergences + 1
                continue
            if not self._goal.may_remesh:
                self._accept(step, is_gross)
                return 2 * step.width
            control.look_at(step, self.newton)
            error, with_fewer = control.in_time(step, self.state, self.meshes, stop)
            most = INHERITED_FROM_MESH * (1.0 if self.equations.is_local else NONLOCAL_SHARE)
            if on_last_mesh is not None and guess is not None and INHERITED < error < most:
                error = on_last_mesh
            is_inaccurate = error > 1 and not _is_inherited(step.width, error, rejected)
            if not is_shortest and (
                is_inaccurate or control.is_blind(step, self.state, self.newton)
            ):
                if self._count < self._most:
                    self._count = min(self._count + 2, self._most)
                else:
                    rejected.append((step.width, error))
                    wanted = step.width * self._shrinking(rejected)
                guess, failures = None, failures + 1
            elif (guess := self._refine(step)) is None:
                break
            elif self.state.last is not None:
                on_last_mesh = error
        if error > 1:
            control.peaks = np.maximum(control.peaks, TRACE * np.abs(step.u).max())
        following = step.width * self._lengthening(step, error, failures > 0, upper == stop)
        self._accept(step, is_gross)
        is_stopped = upper == stop and following > step.width  # and not limited by its error
        if (is_stopped and wanted > 2 * gap) or divergences or self._is_slow():
            self._count = max(self._count - 2 * (with_fewer < SPARE), FEWEST_STAGES)
        elif step.width < gap / 2 and error > NEEDED:
            self._count = min(self._count + 2, self._most)
        return max(wanted, following) if is_stopped else following

    def _is_slow(self) -> bool:
        return self.newton.is_direct and self.newton.iterations > SLOW_ITERATIONS

    def _shrinking(self, rejected: Sequence[tuple[float, float]]) -> float:
        """Beside a singular point the error falls slowly, as two rejected steps show."""
        width, error = rejected[-1]
        if error <= 1:
            return CUT
        is_first = self.state.last is None
        power = self.control.first_power if is_first else self._count
        if len(rejected) > 1 and rejected[-2][0] > width:
            shown = math.log(max(rejected[-2][1] / error, 1)) / math.log(rejected[-2][0] / width)
            power = min(max(shown, LEAST_POWER), power)
        share = SAFETY * error ** (-1 / power)
        return min(max(share, SHORTEST_RATIO**2), 0.5) if is_first else max(share, SHORTEST_RATIO)

    def _lengthening(self, step: Step, error: float, has_failed: bool, is_cut: bool) -> float:
        """With Gustafsson's prediction, which follows steps that grow or shrink steadily."""
        ratio, last = SAFETY * max(error, 1e-12) ** (-1 / step.count), self.state.last
        if last is not None and error > NEGLIGIBLE and not is_cut:
            trend = step.width / last.width * (self._error / error) ** (1 / step.count)
            ratio *= min(max(trend, 0.5), 2.0)
        self._error = max(error, NEGLIGIBLE)
        longest = 1.0 if has_failed or self._is_slow() else LONGEST_RATIO
        if self.newton.has_kept_factors and SAFETY < ratio < STALE_RATIO:
            return 1.0  # for which they are exact
        return min(max(ratio, SHORTEST_RATIO), longest)

    def _solve(
        self, lower: float, upper: float, guess: Array | None, has_diverged: bool, is_gross: bool
    ) -> Step:
        width, equations, state, control = upper - lower, self.equations, self.state, self.control
        times = control.origin + (lower + width * stages(self._count).shares)
        # Data may jump at either end, and the survey places a jump only to some SAME_TIME.
        doubt = min(10 * SAME_TIME * times[-1], INSIDE**0.5 * width)
        times[-1] -= max(INSIDE * width, doubt, 2 * math.ulp(times[-1]))
        times = np.maximum(times, math.nextafter(control.origin, math.inf))
        self._work.seconds += STEP_SECONDS
        terms = state.time_terms(width, self._count)
        if not lower:
            terms = self._with_releases(terms, control.origin, width)
        equations.enter(times, terms)
        equations.stabilise(state.u)
        guess = self._guess(times, lower, has_diverged) if guess is None else guess
        may_remesh = self._goal.may_remesh
        slack = control.shift_loosening(upper) if may_remesh and equations.moves_itself else 1.0
        solve = partial(
            self.newton.solve,
            equations.unknowns(guess),
            self._shifts(terms, width),
            control.scale if slack == 1 else lambda x: slack * control.scale(x),
            iteration_goal(control.tolerance, self._goal.reads_flux),
            rounds=2 if may_remesh else 4,
        )
        x = at_own_height(equations, solve) if is_gross else solve()
        return Step(lower, upper, x, equations.values(x))

    def _guess(self, times: Array, lower: float, has_diverged: bool) -> Array:
        """The last pass's u, moved to start where this one stands; or else this one's trend."""
        state, origin = self.state, self.control.origin
        if self._seed is not None and not has_diverged:
            seeded = self._seed(state.grid, np.append(origin + lower * (1 - SAME_TIME), times))
            if state.last is None:
                return seeded[:, 1:]
            gap = state.u[:, None] - seeded[:, :1]
            if relative_peak(gap, sizes_of(seeded, self.control.peaks)) < SEED_ERROR:
                return seeded[:, 1:] + gap
        return state.guess(times - origin)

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
        self._work.seconds += MESH_SECONDS
        if self._work.wants_direct or self._work.wants_elements:
            new = new.as_elements()
        self._use(new)
        return new.grid.from_nodes(old.grid, step.u)

    def _accept(self, step: Step, is_gross: bool) -> None:
        control = self.control
        self.state.accept(self.equations, step, self._goal.may_remesh and bool(self.meshes.axes))
        if is_gross:
            self.state.forget_last()
        self._now, self._has_stepped, self.fault = step.upper, True, ""
        is_last = step.upper == self._stop - control.origin
        time = self._stop if is_last else control.origin + step.upper
        if time > self.edges[-1] * (1 + SAME_TIME) or (is_last and time > self.edges[-1]):
            x = step.x if self._goal.reads_flux else None
            self.record.add(self.equations, step.u, stages(step.count).to_modes, x)
            self.edges.append(time)
            self.counts.append(step.count)
        if time > self._released + control.margin:  # a point mass starts at any height
            control.note_peaks(step)
        ends = step.u.take([0, -1], 1).reshape(len(step.u), 2, -1)
        if (measured := ends.compress(self.meshes.is_measured.ravel(), 2)).size:
            lowest, highest = measured.min(axis=(1, 2)), measured.max(axis=(1, 2))
            self.ranges[:, 0] = np.minimum(self.ranges[:, 0], lowest)
            self.ranges[:, 1] = np.maximum(self.ranges[:, 1], highest)
            if self._is_resolved and control.loosening(step) == 1:
                self.lowest = np.minimum(self.lowest, lowest)
