"""Newton's method with a Jacobian that is kept, and Anderson's acceleration to make up for that.

The acceleration is GMRES on linear equations, so a rough solve of the Jacobian serves as well.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..._core import Anderson, peaks, relative_peak
from ..._util import Array
from .breakdown import NoConvergence
from .direct import Direct, Shifts, direct_seconds
from .equations import Equations, Jacobian
from .kronecker import Kronecker, conserving, kronecker_seconds

# A correction under this share of the solution that no longer falls is rounding.
ROUNDING = 1e-10
# No iteration aims lower than this.
SMALLEST_GOAL = 1e-14
# An iteration makes progress if it lowers the least correction so far to this share.
PROGRESS = 0.9
# What is left after it is judged as if the corrections fell at least by this factor.
SLOWEST_RATE = 0.9
# With no such factor yet, a first correction must be under this share of the goal.
FIRST_SHARE = 1e-2
# Rough solves, whose iterations gain little each, aim so many times higher.
ROUGH_SLACK = 20.0
# A first correction that makes none is tried at these shares.
DAMPINGS = (0.5, 0.2, 0.05)
# Picard's iteration adds so many Jacobians to those that a step may take.
LAGGED_ROUNDS = 2
# A species that is smaller than this holds only what its terms make of TINY.
NO_SIZE = 1e-130
# A species that grows by this factor in the iteration had no size to speak of.
APPEARED = 1e3
# Solving roughly takes so many iterations more than solving directly, at the least.
ROUGH_ITERATIONS = 6
# Sparse factors serve later steps that are within this ratio as long.
STALE_RATIO = 1.6
# Fresh ones would take so many iterations,
FRESH_ITERATIONS = 4
# each of which costs this share of factorising.
SUBSTITUTION_SHARE = 0.04
# No direct solve is modelled at more seconds than this, which also bounds its memory.
MOST_DIRECT_SECONDS = 6.0
# Seconds for an iteration: for each species, and for each unknown and axis.
CALL_SECONDS, ENTRY_SECONDS = 1e-4, 2.5e-8


@dataclass(frozen=True)
class Patience:
    """How many iterations one Jacobian gets: in all, and in a row without progress."""

    most: int
    idle: int


IN_A_STEP, LAGGED, STEADY = Patience(14, 3), Patience(20, 6), Patience(3, 1)
ROUGH_IN_A_STEP, ROUGH_STEADY = Patience(120, 12), Patience(400, 40)


@dataclass
class Work:
    """What lasts from one grid to the next: the modelled seconds, and what they have shown."""

    seconds: float = 0.0
    wants_direct: bool = False
    wants_elements: bool = False  # in place of Fourier's modes
    forgone: float = 0.0  # the seconds that sparse factors, kept over the steps, would have saved
    history: Anderson = field(default_factory=Anderson)
    loosenings: int = 0  # of the tolerance, at the limit on work


class Newton:
    """Attributes:
    jacobian: the last one taken.
    iterations: in the last solve.
    error: the largest relative error that a solve was left with.
    """

    def __init__(self, equations: Equations, work: Work) -> None:
        self.equations, self.work = equations, work
        self._direct: Direct | None = None
        self._kept: tuple[Callable[[Array], Array], Shifts] | None = (
            None  # factors of an earlier step
        )
        self._kronecker: Kronecker | None = None
        self._wasted, self.iterations, self.error = 0.0, 0, 0.0
        self.is_direct, self._least_shift = False, math.inf

    def solve(
        self, x: Array, shifts: Shifts, scale: Callable[[Array], Array], goal: float, rounds: int
    ) -> Array:
        """`scale` gives what errors in some unknowns are relative to. Each round has a Jacobian."""
        self.iterations, goal, equations = 0, max(goal, SMALLEST_GOAL), self.equations
        stages = x.shape[1]
        self._seconds = len(x) * (
            CALL_SECONDS + ENTRY_SECONDS * stages * x[0, 0].size * max(x.ndim - 2, 1)
        )
        # Where a dispersion makes a front, Picard's iteration converges from much further away.
        may_lag, equations.is_lagged = equations.thickens and not equations.is_steady, False
        try:
            with np.errstate(all="ignore"):
                for _ in range(rounds + LAGGED_ROUNDS * may_lag):
                    before, was_direct, was_kept = self.iterations, self.is_direct, bool(self._kept)
                    self.jacobian = equations.jacobian(x)
                    solve = self._factorised(self.jacobian, shifts)
                    found, is_done = self._iterate(
                        x, solve, scale, goal * (1 if self.is_direct else ROUGH_SLACK)
                    )
                    self._learn(self.iterations - before, is_done, shifts)
                    if is_done:
                        return found
                    if may_lag and not equations.is_lagged:
                        equations.is_lagged = True
                    elif found is x and not was_kept and (was_direct or not self.work.wants_direct):
                        break
                    x = found
        except np.linalg.LinAlgError:
            self._kronecker = None
        raise NoConvergence

    def _factorised(self, jacobian: Jacobian, shifts: Shifts) -> Callable[[Array], Array]:
        equations, grid = self.equations, self.equations.grid
        seconds = direct_seconds(equations) * shifts.values.shape[1]
        is_small = len(grid.lines) < 2 and equations.is_local
        self.is_direct = is_small or seconds < ROUGH_ITERATIONS * self._seconds
        self.is_direct |= self.work.wants_direct and seconds < MOST_DIRECT_SECONDS
        if self.is_direct:
            self._direct = self._direct or Direct(equations)
            if self._kept and _are_near(self._kept[1], shifts):
                solve = conserving(self._kept[0], equations, jacobian)
            else:
                self._kept, self._wasted = None, 0.0  # first, so that its memory is freed
                self.work.seconds += seconds
                solve = self._direct.factorised(jacobian, shifts)
                # Old factors are worth their iterations only if new ones are dear.
                is_dear = len(grid.lines) > 1 and seconds > ROUGH_ITERATIONS * self._seconds
                if is_dear and self._may_keep:
                    self._kept = solve, shifts
        else:
            if self._kronecker is None:
                self._kronecker, self._wasted = Kronecker(equations, jacobian), 0.0
                self.work.seconds += kronecker_seconds(equations)
            solve = self._kronecker.factorised(jacobian, shifts)
        if not any(terms.sorption for terms in equations.terms):
            return solve
        each = [
            grid.average(storage) / terms.sorption.unit if terms.sorption else np.ones(grid.shape)
            for terms, storage in zip(equations.terms, jacobian.storage, strict=True)
        ]
        slopes = np.array(each)[:, None]
        return lambda load: slopes * solve(load)

    @property
    def has_kept_factors(self) -> bool:
        return self._kept is not None

    @property
    def _may_keep(self) -> bool:
        """Whether factors can serve later steps: what is stored must be a fixed multiple of u."""
        equations = self.equations
        if equations.is_steady or equations.has_sources:
            return not equations.is_steady
        is_fixed = not any(own.sorption or own.capacity is not None for own in equations.terms)
        return is_fixed and all(term.sizes is None for term in equations.time_terms)

    def _learn(self, iterations: int, is_done: bool, shifts: Shifts) -> None:
        """Renew the factors, or change their kind, once extra iterations would have paid for it."""
        if self.is_direct:
            if self._kept:
                direct = direct_seconds(self.equations) * shifts.values.shape[1]
                self._wasted += max(iterations - FRESH_ITERATIONS, 0) * SUBSTITUTION_SHARE
                self.work.seconds += iterations * SUBSTITUTION_SHARE * direct
                if self._wasted > 1 or not is_done:
                    self._kept = None
            return
        extra = max(iterations - ROUGH_ITERATIONS, 0) * self._seconds
        direct = direct_seconds(self.equations) * shifts.values.shape[1]
        # A step that fails at once is too long. A steady solve has nothing else to try.
        is_telling = is_done or iterations > ROUGH_IN_A_STEP.idle + 1
        is_slow = is_telling and extra > direct
        if is_telling and self._may_keep and math.isfinite(direct):
            # A step that is far longer than any so far on this grid would need its own.
            size = float(np.abs(shifts.values).mean())
            is_new = STALE_RATIO * size < self._least_shift
            self._least_shift = size if is_new else self._least_shift
            with_factors = is_done * (is_new + FRESH_ITERATIONS * SUBSTITUTION_SHARE) * direct
            self.work.forgone = max(self.work.forgone + extra - with_factors, 0.0)
            is_slow |= self.work.forgone > direct
        self.work.wants_direct |= is_slow or (self.equations.is_steady and not is_done)
        self._wasted += extra / 2
        if not self.equations.is_static and self._wasted > kronecker_seconds(self.equations):
            self._kronecker = None

    def _iterate(
        self,
        x: Array,
        solve: Callable[[Array], Array],
        scale: Callable[[Array], Array],
        goal: float,
    ) -> tuple[Array, bool]:
        """The solution; or else the best unknowns, which are `x` itself if none was better."""
        if self.equations.is_steady:
            patience = STEADY if self.is_direct else ROUGH_STEADY
        elif self.is_direct:
            patience = LAGGED if self.equations.is_lagged else IN_A_STEP
        else:
            patience = ROUGH_IN_A_STEP

        def correction(x: Array) -> Array:
            self.iterations += 1
            self.work.seconds += self._seconds
            return solve(self.equations.residual(x))

        start, first, history = x, correction(x), self.work.history
        change, best, units, fault = first, x, None, None
        least = best_size = last = math.inf
        rates, idle = [0.0], 0
        for count in range(patience.most):
            sizes = scale(x + change)
            if not math.isfinite(size := relative_peak(change, sizes)):
                break
            if units is None or _has_appeared(sizes, units):
                units, least = sizes, math.inf
                history.restart(x.size)
            new, merit = history.next(x, change, units)
            idle = 0 if merit < PROGRESS * least else idle + 1
            if merit < least:
                best, least, best_size = x, merit, size
            rates.append(size / last if count else 0.5)
            rate = min(max(rates[-1 if self.is_direct else -2 :]), SLOWEST_RATE)
            aim = goal * (1 - rate) / max(rate, 1e-9) * (1 if count else FIRST_SHARE)
            if size <= aim and (moved := relative_peak(new - x, sizes)) <= aim:
                self.error = max(self.error, max(size, moved) * rate / (1 - rate))
                return new, True
            if idle >= (2 if best_size < ROUNDING else patience.idle):
                break
            x, last = new, size
            try:
                change = correction(x)
            except NoConvergence as failure:
                fault = failure
                break
        if best_size < ROUNDING and (idle or best is start):
            self.error = max(self.error, best_size)
            return best, True
        if best is start and self.equations.is_steady and units is not None:
            for share in DAMPINGS:
                try:
                    if np.linalg.norm(correction(trial := start + share * first) / units) < least:
                        return trial, False
                except NoConvergence as failure:
                    fault = failure
        if best is start and fault is not None:
            raise fault
        return best, False


def _are_near(old: Shifts, new: Shifts) -> bool:
    if old.values.shape != new.values.shape or len(old.back) != len(new.back):
        return False
    ratios = np.abs(old.values).mean(axis=1) / np.abs(new.values).mean(axis=1)
    return bool(np.abs(np.log(ratios)).max() < math.log(STALE_RATIO))


def _has_appeared(sizes: Array, before: Array) -> bool:
    """Whether one species is far larger than it was, although the largest is not."""
    if len(sizes) == 1:
        return False
    now, then = peaks(sizes).tolist(), peaks(before).tolist()
    has_grown = any(new > APPEARED * old for new, old in zip(now, then, strict=True))
    return has_grown and max(now) < 10 * max(then)


def sizes_of(x: Array, least: Array) -> Array:
    """Each species' largest value, or its `least` size, shaped to broadcast with the unknowns."""
    sizes = np.maximum(peaks(x), least)
    if min(sizes.tolist()) < NO_SIZE:
        # A species that is still 0 may appear at any size, so it counts like the largest.
        sizes[sizes < NO_SIZE] = max(sizes.max(), NO_SIZE)
    return sizes.reshape((-1,) + (1,) * (x.ndim - 1))
