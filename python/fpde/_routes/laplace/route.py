"""The Laplace route on one space axis: when it applies, what it costs, and one solve."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used
from scipy.linalg.lapack import dposv

from ..._discrete import Dense, Equation, Expansion, Serial, Solved, Species, has_stand_ins
from ..._model import Axis, Time, capacity_of, coordinate_names, time_symbol
from ..._util import Array
from ...bases import (
    MOST_DENSE,
    AssembledAxis,
    Basis,
    Elements,
    Mesh,
    assemble_space,
    exponentials,
    ruler,
    time_functions,
)
from ...linalg import DensePencil, Pencil, Reduction, Shifts, SparsePencil
from ..base import Attempt, Cost, Declined, Goal
from .contour import OPENINGS, widest_opening
from .drives import Drive, drives_of
from .inversion import PencilResponse, Probes
from .polynomials import ACCURACY_SHARE, ROUNDING, Inverted, Wedge, invert
from .signals import Signal
from .time_mesh import SETTLED, TimeMesh, first_mesh

# Rounding grows with the solution, so this is the most e-folds of growth in the span.
MOST_GROWTH = 17.0
# A contour adds up terms of the size of the peak, so rounding leaves it no less error than this.
FINEST_TOLERANCE = 1e-12
# A shift serves the times near this multiple of its inverse,
SHIFT_TIME = 8.0
# over a range in which the symbol changes by about this factor.
SHIFT_RANGE = 200.0
# The companion has other shifts, by this factor, so that it shares no error of the reduction.
COMPANION_SHIFTS = 0.8
# A reduction starts with so many steps for each digit, more in a narrow wedge.
STEPS_A_DIGIT = 2.0
# Elements of at least this degree lose two terms in the companion, in case of symmetry; and
# others, one.
TWO_TERMS_FROM = 4
# Species are stacked in a sparse matrix from so many unknowns on.
SPARSE_FROM = 500
# The cost model: seconds for each n^3 of the LU factors, and for each n^2 of all else.
FACTORISING = 1e-10
PASSING = 2e-8
# So many matrices are held for each species.
MATRICES = 16


def inverts(equation: Equation) -> bool:
    """Whether the equation is of the route's kind, and it has not yet declined."""
    return _wedge(equation) is not None and not _declines(equation)


class Laplace:
    def cost(
        self, equation: Equation, bases: Sequence[Basis], goal: Goal, to_beat: float = math.inf
    ) -> Cost | None:
        if not (goal.may_remesh and inverts(equation)) or goal.tolerance < FINEST_TOLERANCE:
            return None
        size, count = bases[1].size(equation.first.domains[1]), len(equation.species)
        seconds = FACTORISING * size**3 + PASSING * size**2
        return Cost(count * seconds, 8 * count * MATRICES * size**2)

    def solve(self, equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
        try:
            return _solve(equation, bases, goal)
        except (Declined, np.linalg.LinAlgError) as cause:
            _declines(equation).append(str(cause))
            raise Declined(f"Laplace's transform cannot be inverted, since {cause}") from None


def _declines(equation: Equation) -> list[str]:
    return equation.first.cache.get("Laplace declined", 0, None, list)


def _wedge(equation: Equation) -> Wedge | None:
    def find() -> Wedge | None:
        first = equation.first
        if equation.rates is None or first.problem.time is None or len(first.domains) != 2:
            return None
        if not isinstance(equation.backend, Serial):
            return None
        openings, growth = [], 0.0
        for species in equation.species:
            scales = species.scales
            if species.split.remainder or has_stand_ins(species.problem):
                return None
            if species is not first and not _can_stack(first, species):
                return None
            symbol = partial(time_symbol, scales.time)
            openings.append(widest_opening(symbol, *scales.terms, *scales.lengths, scales.duration))
            growth = max(growth, scales.growth * first.problem.time.end)
        if None in openings or growth > MOST_GROWTH:
            return None
        return Wedge(max(openings), 1 + math.ceil(growth))  # type: ignore[type-var, arg-type]

    return equation.first.cache.get("wedge", 0, None, find)


def _can_stack(first: Species, other: Species) -> bool:
    """Whether their time operators differ at most by a capacity, and both or neither are rings."""
    (time, axis), (its_time, its_axis) = first.domains, other.domains
    assert isinstance(axis, Axis)
    assert isinstance(its_axis, Axis)
    return time.terms == its_time.terms and axis.boundary[0].joins == its_axis.boundary[0].joins


def _solve(equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
    first, wedge, (given, space) = equation.first, _wedge(equation), bases
    time, axis = first.domains
    assert isinstance(time, Time)
    assert isinstance(given, Elements)
    assert isinstance(space, Elements)
    assert wedge is not None
    if time.symbol is not None:  # this refuses one that is not analytic
        exponentials(time.terms[0].integrated(time.order)[1], goal.margins[0], time.end)
    mesh = space.mesh(axis, first.places[1])
    axes = [assemble_space(one.domains[1], mesh, upwind=True) for one in equation.species]
    points = ruler(time, first.places[0]).points / time.end
    margin = goal.margins[0] / time.end

    def panels() -> Array:
        marks = np.union1d(given.singular_marks(), given.cuts)
        return np.interp(marks, np.arange(len(points)), points)

    accuracy = max(ACCURACY_SHARE * goal.tolerance, ROUNDING)
    if not (drives := drives_of(equation.species, axes, panels, margin, accuracy)):
        raise Declined("its data are zero")
    signals = [drive.signal for drive in drives]
    opening, duration = float(OPENINGS[wedge.opening]), first.scales.duration / time.end
    jumps = _jumps(time, given, points, signals)
    time_mesh = first_mesh(given, points, jumps, margin, duration, opening, goal.tolerance)
    reaction = min(one.split.shift for one in equation.species)
    shifts = _shifts(equation, time_mesh, signals, reaction)

    def responses(axes: Sequence[AssembledAxis], shifts: Array) -> list[PencilResponse]:
        solves = Shifts(_pencil(equation, axes, reaction), shifts)
        return [
            PencilResponse(Reduction(solves, drive.load, drive.held), symbol, drive.is_start)
            for drive in drives
        ]

    def symbol(z: Any) -> Any:
        return time_symbol(time, z) + reaction

    drops = np.where(mesh.counts >= TWO_TERMS_FROM, 2, 1)
    is_measured = _is_measured(mesh, space, goal.margins[1])
    drops[~is_measured] = 1
    coarser = [own.coarser(drops) for own in axes]
    fine = responses(axes, shifts)
    for response in fine:
        response.extend(
            math.ceil(
                -math.log10(accuracy) * STEPS_A_DIGIT * math.sqrt(len(shifts) / math.sin(opening))
            )
        )
    inverted = invert(
        list(zip(signals, fine, strict=True)),
        partial(responses, coarser, reaction + COMPANION_SHIFTS * (shifts - reaction)),
        wedge,
        time_mesh,
        time.end,
        _probes(axes, mesh, is_measured),
        goal.tolerance,
    )
    errors = max(response.reduction.backward_error() for response in fine), inverted.error
    pairs = _expansions(equation, axes, coarser, drives, inverted)
    used = inverted.mesh.basis, space
    solutions, companions = (
        [Solved(u, used, *errors) for u in own] for own in zip(*pairs, strict=True)
    )
    return Attempt(solutions, (0,), companions)


def _jumps(time: Time, given: Elements, points: Array, signals: Sequence[Signal]) -> Array:
    """The marks after which the solution has a margin."""
    steps = [s.edges[:-1][s.terms[:, 0] != 0] for s in signals if s.terms.shape[1] == 1]
    if len(points) == 2 and not given.jumps:
        return np.zeros(1)
    times = np.concatenate([[0.0], np.divide(time.breaks, time.end), *steps])
    marks = np.interp(times, points, np.arange(len(points)))
    whole = np.rint(marks)
    return np.union1d(
        whole[(np.abs(marks - whole) < 1e-6) & (whole < len(points) - 1)], given.jumps
    )


def _shifts(
    equation: Equation, mesh: TimeMesh, signals: Sequence[Signal], reaction: float
) -> Array:
    """Spread over the rates that matter, and right of any mode that grows."""
    scales = equation.first.scales
    time = equation.first.domains[0]
    assert isinstance(time, Time)
    shortest = float(mesh.margins.min())
    if steepest := max(signal.steepest(shortest) for signal in signals):
        shortest = min(shortest, 0.1 / steepest)
    longest = min(time.end, SETTLED * scales.duration)
    low, high = (abs(time_symbol(time, SHIFT_TIME / t)) for t in (longest, shortest * time.end))
    count = max(round(math.log(high / low, SHIFT_RANGE)), 1)
    growth = -min(0.0, *(one.scales.reaction for one in equation.species))
    return reaction + growth + low * (high / low) ** ((np.arange(count) + 0.5) / count)


def _pencil(equation: Equation, axes: Sequence[AssembledAxis], reaction: float) -> Pencil:
    """Of all the species, less the first one's time operator and this much of the reaction."""
    if len(axes) == 1:
        return DensePencil(axes[0].stiffness, axes[0].mass, axes[0].free)
    assert equation.rates is not None
    size, capacity = len(axes[0].mass), capacity_of(equation.first.domains[0])
    blocks: list[list[Any]] = [[None] * len(axes) for _ in axes]
    masses = []
    for i, (species, own) in enumerate(zip(equation.species, axes, strict=True)):
        masses.append(capacity_of(species.domains[0]) / capacity * own.mass)
        blocks[i][i] = own.stiffness + species.split.shift * own.mass - reaction * masses[i]
        for j in np.flatnonzero(equation.rates[i]):
            blocks[i][j] = -equation.rates[i, j] * (own.shapes.values.T @ axes[j].shapes.values)
    stiffness = scipy.sparse.bmat(
        [[b if b is None else scipy.sparse.coo_matrix(b) for b in row] for row in blocks], "csr"
    )
    mass = scipy.sparse.block_diag(list(map(scipy.sparse.coo_matrix, masses)), "csr")
    free = np.concatenate([own.free + k * size for k, own in enumerate(axes)])
    if len(free) < SPARSE_FROM:
        return DensePencil(stiffness.toarray(), mass.toarray(), free)
    return SparsePencil(stiffness, mass, free)


def _is_measured(mesh: Mesh, basis: Elements, margin: float) -> Any:
    """Whether each element reaches beyond the margins."""
    singular = mesh.anchors - mesh.origin
    centres = mesh.edges[:-1] + mesh.widths / 2
    above = singular.searchsorted(centres)
    gaps = np.minimum(centres - singular[above - 1], singular[above] - centres)
    return gaps + mesh.widths / 2 > min(margin, gaps.max())


def _probes(axes: Sequence[AssembledAxis], mesh: Mesh, is_measured: Any) -> Probes:
    centres, widths = mesh.centres[is_measured], mesh.widths[is_measured]
    x = (centres + np.multiply.outer([-0.35, 0.0, 0.35], widths)).ravel()
    if len(axes) == 1:
        return Probes(axes[0].functions(x))
    return Probes(scipy.sparse.block_diag([own.functions(x) for own in axes], "csr"), len(axes))


def _expansions(
    equation: Equation,
    axes: Sequence[AssembledAxis],
    coarser: Sequence[AssembledAxis],
    drives: Sequence[Drive],
    inverted: Inverted,
) -> list[tuple[Expansion, Expansion]]:
    """Each species' solution and its companion."""
    time, own = equation.first.domains[0], inverted.mesh
    assert isinstance(time, Time)
    scale = ruler(time, equation.first.places[0])
    mesh = Mesh(scale.points, scale.offsets(own.basis.edges), own.counts)
    in_time = time_functions(time, mesh, mesh.size > MOST_DENSE)
    size, names, pairs = len(axes[0].mass), coordinate_names(equation.first.problem), []
    for k, (axis, coarse) in enumerate(zip(axes, coarser, strict=True)):
        part = slice(k * size, (k + 1) * size)
        start, is_used = _start(axis, drives, part)
        used = np.flatnonzero(is_used)
        companion = inverted.coarse[:, part]
        _hold_innermost(companion, own, start)
        pair = []
        functions = axis.functions.select(used)
        weighted = axis.weighted_functions and axis.weighted_functions.select(used)
        for rows, discrete in ((inverted.fine[:, part], axis), (companion, coarse)):
            values = np.empty((len(rows) + 1, len(used)))
            np.divide(rows[:, used], mesh.norms[:, None], out=values[:-1])
            values[-1] = start[used]
            fluxes = discrete.fluxes and discrete.fluxes.select(used)
            tensor = Dense(values, equation.backend.threads)
            pair.append(
                Expansion(
                    tensor, (in_time, functions), names, False, (None, fluxes), (None, weighted)
                )
            )
        pairs.append((pair[0], pair[1]))
    return pairs


def _start(axis: AssembledAxis, drives: Sequence[Drive], part: slice) -> tuple[Array, Any]:
    """The coefficients at t = 0, where boundary values rule; and which functions are ever used."""
    size = axis.shapes.size
    start, load = np.zeros((2, len(axis.mass)))
    is_used = np.arange(len(start)) < size
    for drive in drives:
        if drive.held is not None:
            start += drive.signal.first_value * drive.held[part]
            is_used |= drive.held[part] != 0
        if drive.is_initial_value:
            load = drive.load[part]
    if (right := (load - axis.mass @ start)[:size]).any():
        start[:size] = dposv(axis.mass[:size, :size], right)[1]
    return start, is_used


def _hold_innermost(rows: Array, mesh: TimeMesh, start: Array) -> None:
    """The element that follows a jump is not resolved. So that a comparison shows this, the
    companion keeps there the value from before the jump.
    """
    for e in mesh.innermost.tolist():
        first, stop = mesh.starts[e], mesh.starts[e] + mesh.counts[e]
        rows[first] = rows[mesh.starts[e - 1] : first].sum(axis=0) if e else start
        rows[first + 1 : stop] = 0
