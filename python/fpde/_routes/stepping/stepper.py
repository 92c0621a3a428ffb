"""One pass through time. Each step is as long, and the mesh as fine, as the tolerance allows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core import jacobi
from ..._discrete import Equation
from ..._model import is_zero, time_symbol
from ..._util import Array
from ..base import Goal
from .breakdown import NoConvergence
from .equations import Equations, TimeTerm
from .functions import Bounds
from .grid import Grid
from .growth import envelope, folds
from .memory import Memory, shifts_of, shortest_step, stages
from .meshes import Meshes, left_out
from .newton import Newton, Work, sizes_of
from .record import Record, Seed
from .stops import SAME_TIME, Stops
from .terms import Terms

# The shares of the tolerance for a step's error, for an element's, and for the iteration's.
STEP_SHARE, ELEMENT_SHARE, ITERATION_SHARE = 0.5, 0.25, 0.005
# Terms that are not local make the ends singular. Refinement judges those, and the rest with them.
NONLOCAL_SHARE = 30.0
# The next step is at least and at most so many times as long,
SHORTEST_RATIO, LONGEST_RATIO = 0.1, 5.0
# and this share of the length at which its error would be all that is allowed.
SAFETY = 0.8
# In the margin after a jump, errors that last are at most so many times the tolerance.
MOST_LOOSENING = 100.0
# A kink counts as if it had acted for this share of the time before the first stage.
KINK_SHARE = 0.3
# A panel of the data under this share of that margin shows them to be singular.
CROWDED = 1e-6
# No error above this share of the peak is accepted anywhere, nor aimed below the second.
LARGEST_ERROR, SMALLEST_ERROR = 0.05, 1e-13
# For each of its stages, a step follows so many e-folds of growth.
MOST_GROWTH = 0.5
# A guess extrapolates the last step by a polynomial of this degree.
GUESSED_DEGREE = 3
# A species under this share of the largest, which no step resolves, is rounding.
TRACE = 1e-12
# One that has fallen to this share of its peak, and grows again, needs errors small beside itself.
FALLEN = 1e-2
# The least share of its peak that a species' errors are relative to, where nothing mixes rounding
# errors between distant nodes, and the share that rounding leaves elsewhere.
LEAST_SHARE, MIXED_ROUNDING = 1e-100, 1e-14
# The mesh is refined up to so many unknowns: on a line, with a term that is not local, and in all.
MOST_LOCAL, MOST_DENSE, MOST_UNKNOWNS = 2500, 600, 2e5
# Each time that a pass has been modelled at so many more seconds, it aims ten times higher,
MOST_SECONDS = 20.0
# and after so many times it gives up.
MOST_LOOSENINGS = 4


class Regrowth(Exception):
    """A species, by its index, grows again after errors were allowed that dwarf it."""


class Step(NamedTuple):
    width: float
    x: Array  # the unknowns at the stages
    u: Array


class Stepper:
    """Attributes:
    tolerance: the one kept, which is above the goal's if the limit on work was reached.
    fault: after a failure, what went wrong, if that is known.
    lowest: for each species, the least u that the mesh resolves.
    """

    meshes: Meshes
    _u: Array
    _memories: list[Memory]

    def __init__(
        self,
        equation: Equation,
        stops: Stops,
        meshes: Meshes,
        bounds: Sequence[Bounds],
        goal: Goal,
        seed: Seed | None,
        regrowing: Sequence[int],
    ) -> None:
        self.equation, self.stops, self.goal = equation, stops, goal
        self._bounds, self._seed, self._regrowing = bounds, seed, list(regrowing)
        self._times = [time for own in equation.species if (time := own.problem.time)]
        self.tolerance, self.work = max(goal.tolerance, SMALLEST_ERROR), Work()
        digits = -math.log10(self.tolerance)
        usual = 2 * round(1 + digits / 2) if len(meshes.axes) < 2 else round(3 + digits / 2)
        self._most = max(stops.counts or [min(max(usual, 4), 10)])
        self.record, self.edges, self.counts = Record(), [0.0], list[int]()
        self.peaks, self.lowest = np.zeros((2, len(bounds)))
        self.fault, self._loosenings = "", 0
        self._last: Step | None = None
        self._slope: Array | None = None  # of u, at the end of that step
        self._shares: Array | float = 1.0  # of each species' size, that errors are relative to
        self._use(meshes)

    def _use(self, meshes: Meshes) -> None:
        """Move to these meshes. Before the first step, the start is taken afresh."""
        self.equations = Equations(self.equation, meshes.grid, self._bounds)
        self.newton, grid = Newton(self.equations, self.work), meshes.grid
        if self.counts:
            old, transfer = self.meshes.grid, grid.transfer(self.meshes.grid)
            for memory in self._memories:
                memory.move(transfer)

            def moved(u: Array) -> Array:
                return grid.average(transfer(old.spread(u)))

            self._u = moved(self._u)
            if self._last is not None and self._slope is not None:
                self._last, self._slope = (
                    self._last._replace(u=moved(self._last.u)),
                    moved(self._slope),
                )
        else:
            self._begin(grid)
        self.meshes, self._shares = meshes, 1.0

    def _begin(self, grid: Grid) -> None:
        plains, values, self._memories = [], [], []
        for time, terms in zip(self._times, self.equations.terms, strict=True):
            plain, stored = terms.start("initial")
            masses, u = grid.assemble(terms.weight)[0], np.array(grid.average(plain))
            np.divide(
                grid.assemble(stored),
                masses,
                out=u,
                where=masses > 1e-9 * grid.node_weights * terms.weight.min(),
            )
            if terms.sorption:
                given = stored / np.where(terms.weight[0] > 0, terms.weight[0], np.inf)
                stored = (
                    stored + terms.sorption.sorbed(given[None], grid.coordinates(np.zeros(1)))[0]
                )
            rate = None if is_zero(terms.problem.initial_rate) else terms.start("initial_rate")[1]
            self._memories.append(Memory(time, np.asarray(stored), rate, self._most))
            plains.append(plain)
            values.append(u)
        self._plain_start, self._u = np.array(plains), np.array(values)
        self.start = grid, self._u

    def run(self) -> bool:
        """Whether it reached the end."""
        stops, width, self._count = self.stops, self.goal.margins[0], self._most
        self._error = self._origin = self._released = 0.0
        for k, stop in enumerate(stops.times[1:].tolist()):
            if stops.is_jump[k]:
                self._origin = self.edges[-1]
            if stops.is_singular[k]:
                self._last = self._slope = None
            if stops.counts:
                width, self._count = math.inf, stops.counts[k]
            while self.edges[-1] < stop:
                if not (width := self._advance(width, stop)) or self._is_spent():
                    return False
            self.goal.report(stop / stops.times[-1])
        return True

    def _is_spent(self) -> bool:
        if self.work.seconds > MOST_SECONDS * (1 + self._loosenings) and self.goal.may_remesh:
            self._loosenings += 1
            self.tolerance = min(10 * self.tolerance, LARGEST_ERROR)
            if self._loosenings > MOST_LOOSENINGS:
                self.fault = (
                    "the limit on a solve's work is reached, although the steps were let grow "
                    "less accurate. A nonlinear term may jump or have an infinite slope in u; if "
                    "so, smooth it. Otherwise shorten the span"
                )
        return self._loosenings > MOST_LOOSENINGS

    def _advance(self, wanted: float, stop: float) -> float:
        """Take one step, and give the length for the next; or 0, if none can be taken."""
        now, guess, has_failed, self._stop = self.edges[-1], None, False, stop
        shortest = max(10 * SAME_TIME * now, shortest_step(self._times))
        while True:
            gap, wanted = stop - now, max(wanted, shortest)
            width = gap if wanted > 0.9 * gap else min(wanted, gap / 2)
            upper = stop if width == gap else now + width
            is_shortest = wanted <= shortest or gap <= shortest
            try:
                step = self._solve(now, upper, guess)
            except NoConvergence as failure:
                self.fault = str(failure) or self.fault
                if is_shortest:
                    return 0.0
                wanted, guess, has_failed = width * (0.1 if has_failed else 0.4), None, True
                continue
            if not self.goal.may_remesh:
                self._accept(step, upper)
                return 2 * width
            scales = self._scales(step, upper)
            error, lower_error = self._time_errors(step, scales, upper)
            ratio = SAFETY * max(error, 1e-12) ** (-1 / self._count)
            if not is_shortest and (error > 1 or self._outgrows(step)):
                if self._count < self._most:
                    self._count += 2
                elif self._last is None and error > 1:  # it may fall no faster than the length
                    wanted = width * min(max(SAFETY / math.sqrt(error), 1e-2), 0.5)
                else:
                    wanted = width * (max(ratio, SHORTEST_RATIO) if error > 1 else 0.4)
                guess, has_failed = None, True
            elif (guess := self._refine(step, scales, upper)) is None:
                break
        if error > 1:
            self.peaks = np.maximum(self.peaks, TRACE * np.abs(step.u).max())
        if self._last is not None and self._error and width < gap:  # Gustafsson's prediction
            trend = width / self._last.width * (self._error / max(error, 1e-3)) ** (1 / self._count)
            ratio *= min(max(trend, 0.5), 2.0) if error > 1e-3 else 1.0
        self._error = max(error, 1e-3)
        self._accept(step, upper)
        is_slow = self.newton.is_direct and self.newton.iterations > 9
        ratio = min(max(ratio, SHORTEST_RATIO), 1.0 if has_failed or is_slow else LONGEST_RATIO)
        if width == gap and ratio > 1:
            self._count -= 2 * (lower_error < 0.3 and self._count > 5 and wanted > 2 * gap)
            return max(wanted, width * ratio)
        if width < gap / 2:
            self._count = self._most
        return width * ratio

    def _solve(self, lower: float, upper: float, guess: Array | None) -> Step:
        width, equations = upper - lower, self.equations
        times = lower + width * stages(self._count).shares
        times[-1] = upper - max(1e-11 * width, math.ulp(upper))  # data may jump there
        terms: list[TimeTerm] = [memory.term(width, self._count) for memory in self._memories]
        if lower == self._origin:
            terms = [
                _with_release(own, terms[k], lower, width) for k, own in enumerate(equations.terms)
            ]
            if any(term.impulse is not None for term in terms):
                self._released = lower
        equations.enter(times, terms)
        shifts = shifts_of(self._times, terms, width)

        def scale(x: Array) -> Array:
            return sizes_of(x, self.peaks) * self._shares

        with np.errstate(all="ignore"):
            equations.stabilise(self._u)
            x = equations.unknowns(self._guess(times, width) if guess is None else guess)
            rounds = 2 if self.goal.may_remesh else 4
            x = self.newton.solve(x, shifts, scale, ITERATION_SHARE * self.tolerance, rounds)
            return Step(width, x, equations.values(x))

    def _guess(self, times: Array, width: float) -> Array:
        constant = self._u[:, None].repeat(len(times), 1)
        if self.equations.is_static and self.newton.is_direct:
            return constant
        if self._seed is not None and self._seeded != self.edges[-1]:
            self._seeded = self.edges[-1]  # a second try at this step does without
            return self._seed(self.meshes.grid, times)
        last = self._last
        if last is None:
            return constant
        count = min(GUESSED_DEGREE + 1, last.u.shape[1])
        z = np.minimum(1 + 2 * (times - self.edges[-1]) / last.width, 4.0)
        matrix = (jacobi(0, 0, count, z) - 1) @ stages(last.u.shape[1]).to_modes[:count]
        return constant + _along_stages(matrix, last.u)

    _seeded = -1.0

    def _scales(self, step: Step, upper: float) -> Array:
        """What errors are relative to, at each node: (species, 1, nodes...)."""
        sizes, grid = sizes_of(step.u, self.peaks), self.meshes.grid
        left, shares = self._times[0].end - self.edges[-1], None
        is_exact = self.newton.is_direct and self.equations.is_local
        least = LEAST_SHARE if is_exact else MIXED_ROUNDING / (ITERATION_SHARE * self.tolerance)
        self._rates = [self.equations.growth(self.newton.jacobian, k) for k in range(len(sizes))]
        for k, (species, rates) in enumerate(zip(self.equation.species, self._rates, strict=True)):
            if rates is None or (growth := folds(species, rates, left)) is None:
                continue
            own = np.abs(step.u[k]).max(axis=0)
            if 0 < own.max() < FALLEN * self.peaks[k] and k not in self._regrowing:
                raise Regrowth(k)
            if own.any():
                bound = envelope(species, grid, own, float(rates.max())) / sizes[k]
                shares = np.ones((len(sizes), 1, *grid.shape)) if shares is None else shares
                shares[k] = np.minimum(np.maximum(np.maximum(bound, np.exp(-growth)), least), 1)
                self.work.wants_direct |= bool(shares[k].min() <= least)
        self._shares = 1.0 if shares is None else shares
        # What grows is the error at the steps' and the elements' ends, about the square of theirs.
        return sizes * np.minimum(self._shares * max(0.1 / math.sqrt(self.tolerance), 1), 1)

    def _loosening(self, upper: float) -> float:
        """Just after a jump, errors fade before the tolerance begins to hold."""
        return max(self.goal.margins[0] / (upper - self._origin), 1.0)

    def _time_errors(self, step: Step, scales: Array, upper: float) -> tuple[float, float]:
        """Over what is allowed: the step's error, and what it would be with two stages fewer."""
        own, allowed = stages(self._count), STEP_SHARE * self.tolerance
        loosening = min(self._loosening(upper), max(LARGEST_ERROR / allowed, 1.0))
        rows = np.vstack(
            [
                own.to_modes[np.maximum(np.arange(-4, 0), 1 - self._count)],
                own.at_start @ own.derivative,
                own.at_start,
            ]
        )
        modes = _along_stages(
            rows, step.u - self._u[:, None]
        )  # then u's slope and jump at the start
        # A term that switches before the first stage shows only as a kink at the start.
        modes[:, 4] = 0 if self._slope is None else (modes[:, 4] - step.width * self._slope)
        modes = np.abs(modes) / scales
        sizes = modes.reshape(len(modes), 6, -1).max(axis=2)
        errors = np.maximum(left_out(sizes.T), KINK_SHARE * own.shares[0] * sizes[:, 4]) / loosening
        # Data whose panels crowd toward a jump are singular there, and their integral errs most.
        is_singular = self._stop - self._origin < CROWDED * self.goal.margins[0]
        # Without a fractional order, what a step leaves at its end lasts.
        for k, time in enumerate(self._times):
            if time.order >= 1:
                jump = (modes[k, -1] * self.meshes.is_measured).max()
                errors[k] = max(
                    errors[k], jump if is_singular else jump / 3 / min(loosening, MOST_LOOSENING)
                )
        return float(errors.max() / allowed), float(sizes[:, 1].max() / 2 / allowed / loosening)

    def _outgrows(self, step: Step) -> bool:
        """A long step damps even what should grow, and can rest on an unstable state."""
        for k, (time, rates) in enumerate(zip(self._times, self._rates, strict=True)):
            if rates is None:
                continue
            most = abs(time_symbol(time, np.complex128(MOST_GROWTH * self._count / step.width)))
            if rates.max() > most:
                change = (step.u[k, -1] - self._u[k]) * ~self.equations.is_held[k]
                if self.equations.growth_of(step.x, k, change, self.newton.jacobian) > most:
                    return True
        return False

    def _refine(self, step: Step, scales: Array, upper: float) -> Array | None:
        """If the mesh is too coarse for this step: a finer one, and the step's u on that."""
        old, equations = self.meshes, self.equations
        most = MOST_LOCAL if equations.is_local else MOST_DENSE
        self._excess = 0.0
        if not old.axes:
            return None
        allowed = (
            (ELEMENT_SHARE if equations.is_local else NONLOCAL_SHARE) * self.tolerance * scales
        )
        allowed = allowed if allowed[0].size == 1 else old.grid.spread(allowed)
        loosening = self._loosening(upper)
        loosening = loosening if equations.is_linear else min(loosening, MOST_LOOSENING)
        u = old.grid.spread(step.u[:, [self._count // 2, -1]])
        errors = old.errors(u, allowed * loosening, equations.moves_itself)
        if not self.counts:
            errors = list(map(np.maximum, errors, old.errors(self._plain_start[:, None], allowed)))
        self._excess = max(float(own.max()) for own in errors)
        if self._excess <= 1 or self._loosenings:
            return None
        new = old.refined(errors, self.tolerance)
        if max(new.grid.shape) > most or len(u) * new.grid.size > MOST_UNKNOWNS:
            return None
        self._use(new)
        return new.grid.average(new.grid.transfer(old.grid)(old.grid.spread(step.u)))

    def _accept(self, step: Step, upper: float) -> None:
        equations = self.equations
        with np.errstate(all="ignore"):
            for k, memory in enumerate(self._memories):
                stored = equations.stored(k, step.x[k], equations.grid.spread(step.u[k]))
                memory.absorb(stored, self.goal.may_remesh and bool(self.meshes.axes))
            self.record.add(equations, step.u, stages(self._count).to_modes)
        last_row = stages(self._count).derivative[-1:] / step.width
        self._slope = _along_stages(last_row, step.u - self._u[:, None])[:, 0]
        self._u, self._last, self.fault = step.u[:, -1], step, ""
        if upper > self._released + self.goal.margins[0]:  # a point mass starts at any height
            sizes = np.abs(step.u).reshape(len(step.u), -1).max(axis=1)
            sizes[self._regrowing] *= LEAST_SHARE
            self.peaks = np.maximum(self.peaks, sizes)
        if self.goal.may_remesh and self._excess <= 1 and self._loosening(upper) == 1:
            measured = (self._u * self.meshes.is_measured).reshape(len(self._u), -1)
            self.lowest = np.minimum(self.lowest, measured.min(axis=1))
        self.edges.append(upper)
        self.counts.append(self._count)


def _with_release(terms: Terms, term: TimeTerm, time: float, width: float) -> TimeTerm:
    """A mass that enters at the step's start loads each polynomial by its value there."""
    if (density := terms.released(time)) is None:
        return term
    degrees = np.arange(len(term.matrix))
    impulse = stages(len(degrees)).from_modes @ ((2 * degrees + 1) * (-1.0) ** degrees) / width
    return term._replace(impulse=np.multiply.outer(impulse, density))


def _along_stages(matrix: Array, u: Array) -> Array:
    return (matrix @ u.reshape(*u.shape[:2], -1)).reshape(len(u), -1, *u.shape[2:])
