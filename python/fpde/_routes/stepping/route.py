"""The route itself: its cost, a pass or a steady solve, and what a breakdown says."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._discrete import Equation, Serial, Solved, rest_flops
from ..._sampling import check_dispersion_at_data, data_range, keeps_sign, typical_level
from ...bases import Basis
from ..base import Attempt, Cost, Goal
from .breakdown import BreakdownError
from .control import Control, Regrowth, iteration_goal
from .equations import Equations
from .functions import Bounds
from .memory import times_of
from .meshes import Meshes, enriched, graded_to_masses
from .narrow import windows_in
from .newton import CALL_SECONDS, ENTRY_SECONDS, Work
from .record import Record, Seed
from .steady import Steady
from .stepper import MOST_LOOSENINGS, Stepper
from .stops import Stops, time_elements

# The model of cost: iterations in a step and in a steady solve,
ITERATIONS, STEADY_ITERATIONS = 8, 40
# seconds for each n^3 of an axis with dense matrices, and for each operation of a product,
DENSE_SECONDS, FLOP_SECONDS = 5e-9, 4e-11
# the tensors that a step holds, and the matrices for each axis.
TENSORS, MATRICES = 60, 6
# No pass aims lower than this, which is rounding.
SMALLEST_TOLERANCE = 1e-13
# Nor lower than this with dense matrices, unless it must: their error is then that of the mesh.
DENSE_ROUNDING = 1e-9
# The most unknowns on a line with classical terms. Refinement, whose matrices are dense, judges
# such a line only up to the second figure.
LONGEST_LINE, LONGEST_JUDGED = 4000, 700
# A source that jumps at u = 0 rises over this share of the tolerance instead.
NEGLIGIBLE_SHARE = 0.1
# A species that falls below 0 by so many times the tolerance does so truly.
TRULY_NEGATIVE = 10.0
# This share of the limit on work is kept for a rough pass, in case a careful one cannot arrive.
RESERVE = 0.25
# Its steps have this tolerance.
ROUGH_TOLERANCE = 1e-2
# A solution that ends this many times larger than it was at half the time has blown up.
BLOWN_UP = 10.0
FAILS_ANYHOW = (
    "however short the step. The equation may have no solution beyond, or a nonlinear term may "
    "jump or have an infinite slope in u; if so, smooth it"
)


class Stepping:
    def cost(
        self, equation: Equation, bases: Sequence[Basis], goal: Goal, to_beat: float = math.inf
    ) -> Cost | None:
        first = equation.first
        if equation.chain or not isinstance(equation.backend, Serial):
            return None
        sizes, steps, rows, iterations = equation.sizes(bases), 1, 1, STEADY_ITERATIONS
        if first.problem.time is not None:
            steps, rows = len(time_elements(equation, bases[0]).degrees), sizes.pop(0)
            iterations = ITERATIONS
        entries = math.prod(sizes)
        work = entries * (ENTRY_SECONDS * len(sizes) + goal.sample_seconds)
        if first.problem.diffusion and len(sizes) > 1:
            work += FLOP_SECONDS * rest_flops(sizes)
        is_dense = len(sizes) > 1 or not _is_local(equation)
        seconds = DENSE_SECONDS * is_dense * sum(float(n) ** 3 for n in sizes)
        seconds += iterations * (steps * CALL_SECONDS + rows * work)
        held = (3 * rows + TENSORS * rows / steps) * entries + MATRICES * sum(n * n for n in sizes)
        cost = Cost(len(equation.species) * seconds, len(equation.species) * 8 * held)
        return cost if is_dense or steps == 1 else cost._replace(longest_axis=LONGEST_LINE)

    def solve(self, equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
        """A BreakdownError's `solution` is a list like the attempt's."""
        bounds = []
        for species in equation.species:
            if not goal.previous:
                check_dispersion_at_data(species.sampled)
            level = abs(typical_level(species.sampled))
            negligible = NEGLIGIBLE_SHARE * max(goal.tolerance, SMALLEST_TOLERANCE) * level
            bounds.append(
                Bounds(*data_range(species.sampled), keeps_sign(species.sampled), level, negligible)
            )
        first, seed = equation.first, None
        if goal.previous:
            grid = Meshes.of(equation, goal.previous[0].bases, goal).grid
            expansions = [solved.expansion for solved in goal.previous]
            if expansions[0].shape[not expansions[0].steady :] == grid.shape:  # by this route
                seed = Seed(expansions, grid)
            if (
                goal.may_remesh
                and tuple(bases[1:]) == goal.previous[0].bases[1:]
                and first.problem.time
            ):
                bases = [bases[0], *enriched(first, bases)]
        elif goal.may_remesh and len(first.space_axes) == 1:
            bases = graded_to_masses(equation, bases, goal)
        meshes = Meshes.of(equation, bases, goal)
        if first.problem.time is None:
            return Attempt(_steady(equation, meshes, bounds, goal, seed))
        stops = Stops(equation, time_elements(equation, bases[0]), not goal.may_remesh)
        careful = replace(goal, seconds=(1 - RESERVE) * goal.seconds)
        try:
            solutions = _passed(equation, stops, meshes, bounds, careful, seed)
        except _Spent as spent:
            solutions = _passed_roughly(equation, stops, meshes, bounds, goal, spent.args[0])
            return Attempt(solutions, tuple(range(len(bases))), solutions)  # no check can help
        # Classical terms leave little in the margins, so the first pass's mesh is worth checking.
        is_long = max(solutions[0].expansion.shape[1:], default=0) > LONGEST_JUDGED
        is_settled = (is_long or not goal.previous) and _is_local(equation)
        return Attempt(solutions, tuple(range(len(bases) if is_settled else 1)))


def _is_local(equation: Equation) -> bool:
    every = [own for species in equation.species for own in species.scales.terms]
    return not any(
        term.magnitude(1.0) and term.order != (1 if term is own[0] else 2)
        for own in every
        for term in own
    )


def _steady(
    equation: Equation, meshes: Meshes, bounds: list[Bounds], goal: Goal, seed: Seed | None
) -> list[Solved]:
    """One solve; and more, on finer meshes, while u passes over a narrow peak of some term."""
    levels = [typical_level(own.sampled) for own in equation.species]
    guess = seed(meshes.grid, None) if seed else None
    while True:
        equations = Equations(equation, meshes.grid, bounds)
        steady = Steady(equations, iteration_goal(goal.tolerance, goal.reads_flux), levels)
        u = steady.solve(guess)
        flat = u.reshape(len(u), -1)
        ranges = np.column_stack([flat.min(axis=1), flat.max(axis=1)])
        if not (goal.may_remesh and (windows := windows_in(equations, u[:, 0], ranges, None))):
            break
        errors = meshes.skipping(windows, meshes.grid.spread(u))
        is_seen = all(own.max() <= 1 for own in errors)
        if is_seen or (finer := meshes.refined(errors, goal.tolerance, equations)) is None:
            break
        meshes, guess = finer, finer.grid.from_nodes(meshes.grid, u)
    (record := Record()).add(equations, u, np.ones((1, 1)), u if goal.reads_flux else None)
    bases = tuple(axis.basis for axis in meshes.axes)
    return [Solved(own, bases, steady.newton.error) for own in record.expansions(equations, None)]


def _has_learnt(stepper: Stepper, bounds: Sequence[Bounds], span: float) -> bool:
    """Whether a pass showed that u is negative after all, or meets a narrow peak of some term."""
    control, equations = stepper.control, stepper.equations
    is_negative = stepper.lowest < -TRULY_NEGATIVE * control.tolerance * control.peaks
    mistaken = [own for own, is_so in zip(bounds, is_negative, strict=True) if is_so]
    if not equations.is_linear and any(own.is_positive for own in mistaken):
        for own in mistaken:
            own.is_positive = False
        return True
    if control.windows or not np.isfinite(stepper.ranges).all():
        return False
    control.windows = windows_in(equations, stepper.state.u, stepper.ranges, span)
    return bool(control.windows)


def _passed(
    equation: Equation,
    stops: Stops,
    meshes: Meshes,
    bounds: list[Bounds],
    goal: Goal,
    seed: Seed | None,
) -> list[Solved]:
    """One pass; and another if it shows that something it assumed was false."""
    times = times_of(equation)
    least = 0.0 if _is_local(equation) else min(DENSE_ROUNDING, equation.tolerance / 100)
    tolerance, work = (
        max(goal.tolerance, least, SMALLEST_TOLERANCE),
        Work(wants_direct=goal.has_corners),
    )
    control = Control(times, tolerance, goal.margins[0], is_check=bool(goal.previous))
    while True:
        control.restart()
        stepper = Stepper(equation, stops, meshes, bounds, control, goal, seed, work)
        try:
            is_finished = stepper.run()
        except Regrowth as found:
            control.regrowing.append(found.args[0])
            continue
        if work.loosenings or not (goal.may_remesh and _has_learnt(stepper, bounds, times[0].end)):
            break
    if not stepper.counts:
        if stepper.fault:  # a function cannot take the start
            raise ValueError(stepper.fault)
        raise _breakdown([], stepper)
    edges, record = np.array(stepper.edges), stepper.record
    record.add_start(*stepper.start)
    bases = stops.elements(edges, stepper.counts), *(axis.basis for axis in stepper.meshes.axes)
    estimate = control.tolerance if work.loosenings else math.nan
    solutions = [
        Solved(u, bases, stepper.newton.error, estimate)
        for u in record.expansions(stepper.equations, edges)
    ]
    if not is_finished:
        error = _breakdown(solutions, stepper)
        raise _Spent(error) if work.loosenings > MOST_LOOSENINGS else error
    return solutions


class _Spent(Exception):
    """A pass reached the limit on work. The argument is the breakdown that says so."""


def _passed_roughly(
    equation: Equation,
    stops: Stops,
    meshes: Meshes,
    bounds: list[Bounds],
    goal: Goal,
    breakdown: BreakdownError,
) -> list[Solved]:
    """On an even mesh that follows nothing, such as a shock that no mesh would resolve."""
    rough = replace(goal, tolerance=ROUGH_TOLERANCE, seconds=RESERVE * goal.seconds)
    try:
        solutions = _passed(equation, stops, meshes.even(), bounds, rough, None)
    except (_Spent, BreakdownError):
        raise breakdown from None
    return [replace(own, error_estimate=1.0) for own in solutions]


def _breakdown(solutions: list[Solved], stepper: Stepper) -> BreakdownError:
    time, points = stepper.edges[-1], [line.points for line in stepper.meshes.grid.lines]
    kept = ". The error's `solution` holds u until then" if solutions else ""
    for solved in solutions:
        before, last = (np.abs(solved.expansion.grid(t, *points)).max() for t in (time / 2, time))
        if last > BLOWN_UP * before:
            return BreakdownError(blow_up_text(time, last) + kept, time, solutions)
    cause = stepper.fault or FAILS_ANYHOW
    return BreakdownError(
        f"Newton's method fails at t = {time:.6g}: {cause}{kept}", time, solutions or None
    )


def blow_up_text(time: float, height: float) -> str:
    return (
        f"the solution blows up at about t = {time:.4g}, where |u| has reached {height:.1e}: "
        "end the span before that, or check the signs of the nonlinear terms"
    )
