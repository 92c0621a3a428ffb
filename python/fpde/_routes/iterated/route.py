"""The route itself: its cost, one attempt on given bases, and finer ones after a breakdown."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._discrete import Dense, Equation, Expansion, Serial, Solved, rest_flops
from ..._discrete import Species as Workspace
from ..._model import Axis, Nonlinear, coordinate_names, items_of
from ..._util import Array
from ...bases import AxisFunctions, Basis, Elements, GradedTime, LocalFunctions, Mesh, Piece
from ..base import Attempt, Cost, Goal
from .breakdown import BreakdownError
from .equations import Equations
from .functions import Call
from .newton import Newton
from .notes import notes_of
from .species import Species
from .steady import solve_steady
from .stepping import Stepping

# The iteration's error on an element is kept to this share of the tolerance.
ITERATION_SHARE = 0.02
# Where mass is conserved, to this, so that the mass is right to rounding.
CONSERVING_GOAL = 1e-14
# A time axis of more unknowns than this is kept in linear storage.
LONGEST_DENSE = 1500

# The model of cost: steps of GMRES on an element, and seconds for each step; for each unknown and
# row of a matrix in it; and for each n^3 of assembling and factorising an axis.
STEPS, STEPPING, MULTIPLYING, FACTORISING = 12, 2e-4, 8e-10, 5e-9
FLOP_SECONDS = 4e-11
# The tensors that an element holds, most of them for GMRES, and the matrices for each axis.
TENSORS, MATRICES = 60, 40

# A breakdown is real once a finer mesh moves its time by less than this share. So many are tried,
# while they take no more than so many seconds and unknowns on an axis.
SAME_TIME, MOST_RETRIES, RETRY_SECONDS, RETRY_SIZE = 3e-3, 6, 10.0, 1200
# They halve each element whose top mode, at these shares of that time, is near the largest.
JUDGED_TIMES, NEAR_LARGEST = np.linspace(0.05, 0.9, 18), 1e-3
# A solution that ends this many times larger than it was at half the time has blown up.
BLOWN_UP = 10.0


class Iterated:
    def cost(
        self, equation: Equation, bases: Sequence[Basis], goal: Goal, to_beat: float = math.inf
    ) -> Cost | None:
        if equation.chain is not None or not isinstance(equation.backend, Serial):
            return None
        costs = [self.species_cost(species, bases) for species in equation.species]
        return Cost(*map(sum, zip(*costs, strict=True)))

    def species_cost(self, workspace: Workspace, bases: Sequence[Basis]) -> Cost:
        sizes = workspace.sizes(bases)
        elements, count, modes = 1, 1, 1
        if workspace.problem.time is not None:
            degrees, modes = _time_elements(workspace, bases[0]).degrees, sizes.pop(0)
            elements, count = len(degrees), max(degrees) + 1
        entries = math.prod(sizes)
        work = MULTIPLYING * entries * sum(sizes)
        if "diffusion" in workspace.split.remainder:
            work += FLOP_SECONDS * rest_flops(sizes)
        return Cost(
            FACTORISING * sum(float(n) ** 3 for n in sizes)
            + max(STEPS, notes_of(workspace).steps) * (elements * STEPPING + modes * work),
            8 * ((2 * modes + TENSORS * count) * entries + MATRICES * sum(n * n for n in sizes)),
        )

    def solve(self, equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
        for k, species in enumerate(equation.species):
            notes = notes_of(species)
            notes.goal, notes.previous = goal, goal.previous[k] if goal.previous else None
        return Attempt(solve_species(equation.species, bases, equation.coupling, goal.may_remesh))


def solve_species(
    workspaces: Sequence[Workspace], bases: Sequence[Basis], coupling: Call | None, may_remesh: bool
) -> list[Solved]:
    """Under a tolerance, a mesh that is merely too coarse is refined here until it serves.

    A BreakdownError's `solution` is a list like the result.
    """
    earlier, retries = math.inf, 0
    while True:
        try:
            return _attempt(workspaces, bases, coupling, may_remesh)
        except BreakdownError as error:
            time, retries = error.time or 0.0, retries + 1
            if not may_remesh or abs(time - earlier) <= SAME_TIME * time:
                raise
            earlier, bases = time, _finer(workspaces[0], bases, error)
            cost, sizes = Iterated().species_cost(workspaces[0], bases), workspaces[0].sizes(bases)
            longest = max(sizes[workspaces[0].problem.time is not None :])
            if retries > MOST_RETRIES or cost.seconds > RETRY_SECONDS or longest > RETRY_SIZE:
                raise


def _attempt(
    workspaces: Sequence[Workspace], bases: Sequence[Basis], coupling: Call | None, may_remesh: bool
) -> list[Solved]:
    first = workspaces[0]
    timed = first.problem.time is not None
    basis = _time_elements(first, bases[0]) if timed else None
    species = [Species(workspace, bases) for workspace in workspaces]
    newton, goal = Newton(Equations(species, coupling)), ITERATION_SHARE * first.tolerance
    if all(map(_conserves_mass, workspaces)):
        goal = min(goal, CONSERVING_GOAL)
    if basis is None:
        pairs = zip(species, solve_steady(newton, goal), strict=True)
        return [
            Solved(
                _expansion(one, u[0], {k: one.flux(k, u, None)[0] for k in one.fluxes}, ()),
                tuple(bases),
                newton.worst,
            )
            for one, u in pairs
        ]
    stepping = Stepping(newton, basis, goal, may_halve_tops=may_remesh)
    finished, results = stepping.run(), []
    for one in species:
        one.notes.steps = newton.steps / len(stepping.done) if finished else 0.0
    if len(stepping.done) > len(basis.degrees) or not finished:
        bases = [stepping.elements(), *bases[1:]]
    if stepping.rows[0]:
        time = (_time_functions(mesh := stepping.mesh()),)
        for s, one in enumerate(species):
            values = np.concatenate([*stepping.rows[s], stepping.starts[s][None]])
            fluxes = {k: _with_start(rows, mesh) for k, rows in stepping.fluxes[s].items()}
            results.append(
                Solved(_expansion(one, values, fluxes, time), tuple(bases), newton.worst)
            )
    if stepping.fault and not results:  # a function cannot take the start
        raise ValueError(stepping.fault)
    if not finished:
        raise _breakdown(results, stepping.fault, species)
    return results


def _time_elements(workspace: Workspace, basis: Basis) -> Elements:
    if isinstance(basis, GradedTime):
        return basis.elements(workspace.domains[0], workspace.places[0])
    if not isinstance(basis, Elements):
        raise ValueError(
            f"{' and '.join(workspace.split.remainder)} must be solved one element of time after "
            f"another, which modes and {type(basis).__name__} cannot do: give tol, or GradedTime "
            "for time"
        )
    return basis


def _conserves_mass(workspace: Workspace) -> bool:
    problem = workspace.problem
    ends = [end for axis in problem.space for end in axis.boundary]
    return not (
        problem.time is None
        or problem.reaction
        or any(isinstance(item, Nonlinear) for item in items_of(problem.source))
        or any(end.essential or end.loss(1.0) for end in ends)
    )


def _time_functions(mesh: Mesh) -> AxisFunctions:
    pieces = np.vstack([mesh.pieces(closed=False), Piece(0, 0, True, 1)])
    norms = np.append(mesh.norms, 1)
    if mesh.size > LONGEST_DENSE:
        return LocalFunctions(0.0, mesh.length, pieces, norms)
    return AxisFunctions(0.0, mesh.length, pieces, np.diag(norms))


def _with_start(rows: list[Array], mesh: Mesh) -> Array:
    """The elements' coefficients, and then the first one's value at its lower edge."""
    return np.concatenate([*rows, np.tensordot(mesh.end_values()[:1, : len(rows[0])], rows[0], 1)])


def _expansion(
    one: Species, values: Array, fluxes: dict[int, Array], time: tuple[AxisFunctions, ...]
) -> Expansion:
    problem, axes = one.problem, [grid.axis for grid in one.grids]
    functions = (*time, *(axis.functions for axis in axes))
    u = Expansion(Dense(values, one.threads), functions, coordinate_names(problem), not time)
    if "diffusion" in one.workspace.split.remainder:
        return u
    found: list[AxisFunctions | Expansion | None] = [axis.fluxes for axis in axes]
    for k in {leftover.k for leftover in one.workspace.split.leftovers}:
        found[k] = None
        if k in fluxes:
            families = [axis.functions for axis in axes]
            families[k] = axes[k].fluxes or families[k]
            plain = [replace(f, combination=np.eye(len(f.combination))) for f in families]
            found[k] = replace(
                u, coefficients=Dense(fluxes[k], one.threads), functions=(*time, *plain)
            )
    return replace(u, fluxes=(*[None] * len(time), *found), weighted=(None,) * len(functions))


def _breakdown(results: list[Solved], fault: str, species: Sequence[Species]) -> BreakdownError:
    time = results[0].expansion.functions[0].upper if results else 0.0
    kept = ". The error's `solution` holds u until then" if results else ""
    for solved, one in zip(results, species, strict=False):
        nodes = [table.nodes for table in one.values]
        before, last = (np.abs(solved.expansion.grid(t, *nodes)).max() for t in (time / 2, time))
        if last > BLOWN_UP * before:
            return BreakdownError(
                f"the solution blows up at about t = {time:.4g}, where |u| has reached {last:.1e}: "
                f"end the span before that, or check the signs of the nonlinear terms{kept}",
                time,
                results,
            )
    cause = fault or (
        "the equation may have no solution beyond, or a nonlinear term may jump or have an "
        "infinite slope in u; if so, smooth it"
    )
    return BreakdownError(
        f"Newton's method fails at t = {time:.6g}, however short the step: {cause}{kept}",
        time,
        results or None,
    )


def _finer(workspace: Workspace, bases: Sequence[Basis], error: BreakdownError) -> list[Basis]:
    """In space, two more degrees, and the least resolved elements halved."""
    finer = list(bases)
    for j, (basis, domain) in enumerate(zip(bases, workspace.domains, strict=True)):
        if isinstance(domain, Axis) and isinstance(basis, Elements):
            tops = np.ones(len(basis.degrees))
            if error.solution and len(error.solution[0].expansion.functions[j].pieces) == len(tops):
                tops = np.max(
                    [_top_modes(solved.expansion, j) for solved in error.solution], axis=0
                )
            degrees = np.array(basis.degrees) + 2
            halves = {
                e: ([(basis.edges[e] + basis.edges[e + 1]) / 2], [degrees[e]] * 2)
                for e in np.flatnonzero(tops >= NEAR_LARGEST * tops.max()).tolist()
            }
            finer[j] = basis.replaced(degrees, halves)
    return finer


def _top_modes(u: Expansion, axis: int) -> Array:
    """For each element, the last two modes, relative to the largest at the same time."""
    matrices = [functions.combination for functions in u.functions]
    matrices[0] = u.functions[0].table(JUDGED_TIMES * u.functions[0].upper)
    others = tuple(j for j in range(1, len(matrices)) if j != axis)
    modes = np.abs(u.transform(matrices)).max(axis=others)
    modes = (modes / np.maximum(modes.max(axis=1, keepdims=True), 1e-300)).max(axis=0)
    stops = np.cumsum(np.asarray(Piece(*u.functions[axis].pieces.T).modes, np.intp))
    return np.maximum(modes[stops - 1], modes[stops - 2])
