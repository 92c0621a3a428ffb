"""The Laplace route on one space axis: when it applies, what it costs, and one solve."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from ..._discrete import Dense, Equation, Expansion, Serial, Solved, Species, has_stand_ins
from ..._model import coordinate_names, time_for
from ..._util import Array
from ...bases import AssembledAxis, Basis, Elements, Mesh, assemble_space
from ..base import Attempt, Cost, Declined, Goal, declined_by
from .drives import Drive, drives_of
from .evolve import evolve, invert
from .inversion import Inverted, Probes
from .species import can_stack, growth_of, stacked, time_and_axis
from .timing import Timing, Wedge, wedge_of
from .zones import Transforms, masses_of

# A measured element of at least this degree loses two terms in the companion, in case of symmetry.
# Any other loses one.
TWO_TERMS_FROM = 4
# u is probed at these shares of each measured element's width from its centre.
PROBED = np.array([[-0.35], [0.0], [0.35]])
# A contour adds up terms of the size of the peak, so rounding leaves it no less error than this.
FINEST_TOLERANCE = 1e-12
# The kernels in space are assembled to this share of the tolerance.
KERNEL_SHARE = 1e-3
# The cost model: seconds for each n^3 of the LU factors, and for each n^2 of all else.
FACTORISING = 1e-10
PASSING = 2e-8
# So many matrices are held for each species.
MATRICES = 16


def inverts(equation: Equation) -> bool:
    """Whether the equation is of the route's kind, and it has not yet declined."""
    return _wedge(equation) is not None and Laplace not in declined_by(equation)


class Laplace:
    def cost(
        self, equation: Equation, bases: Sequence[Basis], goal: Goal, to_beat: float = math.inf
    ) -> Cost | None:
        # On given bases, other routes are quick unless the memory varies.
        is_stepped = equation.has_varying_memory and all(isinstance(b, Elements) for b in bases)
        if not ((goal.may_remesh or is_stepped) and inverts(equation)):
            return None
        size, count = bases[1].size(equation.first.domains[1]), len(equation.species)
        seconds = FACTORISING * size**3 + PASSING * size**2
        return Cost(count * seconds, 8 * count * MATRICES * size**2, settles_time=True)

    def solve(self, equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
        try:
            return _solve(equation, bases, goal, may_convolve=goal.may_remesh)
        except (Declined, np.linalg.LinAlgError) as cause:
            raise Declined(f"Laplace's transform cannot be inverted, since {cause}") from None


def inverted_on(equation: Equation, bases: Sequence[Basis], goal: Goal) -> list[Solved] | None:
    """On bases that this route chose for a like equation. None if it cannot take this one.

    A long record is convolved, whatever the basis in time.
    """
    if not (inverts(equation) and isinstance(bases[1], Elements)):
        return None
    try:
        return _solve(equation, bases, goal, may_convolve=True).solutions
    except (Declined, np.linalg.LinAlgError):
        return None


def wedge_if(
    equation: Equation, takes: Callable[[Species], bool], finest_tolerance: float
) -> Wedge | None:
    """For a linear equation in time, on one process, if a route `takes` each of its species."""
    time = equation.first.scales.time
    if equation.rates is None or time is None or not isinstance(equation.backend, Serial):
        return None
    if equation.tolerance < finest_tolerance:
        return None
    if not all(takes(own) and not has_stand_ins(own.problem) for own in equation.species):
        return None
    growth = growth_of(equation)
    return wedge_of(equation.species, growth and 1 / time_for(time, growth))


def _wedge(equation: Equation) -> Wedge | None:
    first = equation.first

    def takes(species: Species) -> bool:
        if len(first.domains) != 2 or not species.split.is_exact_in_space:
            return False
        if equation.has_varying_memory and species.scales.terms[0].is_fractional:
            return False  # a dense solve at every node costs more than stepping
        return species is first or can_stack(equation, species)

    return first.cache.get("wedge", 0, None, lambda: wedge_if(equation, takes, FINEST_TOLERANCE))


def _solve(equation: Equation, bases: Sequence[Basis], goal: Goal, may_convolve: bool) -> Attempt:
    first, wedge, space = equation.first, _wedge(equation), bases[1]
    assert isinstance(space, Elements)
    assert wedge is not None
    if goal.tolerance < FINEST_TOLERANCE:
        raise Declined("the tolerance is too near rounding")
    timing = Timing.of(first, bases[0], goal, wedge, may_convolve)
    mesh, accuracy = space.mesh(first.domains[1], first.places[1]), KERNEL_SHARE * goal.tolerance
    is_stacked = len(equation.species) > 1  # whose functions must then be as many
    axes = [
        assemble_space(time_and_axis(one)[1], mesh, True, accuracy, is_stacked)
        for one in equation.species
    ]
    if not (drives := drives_of(equation.species, axes, timing)):
        raise Declined("its data are zero")
    is_measured = _is_measured(mesh, goal.margins[1])
    spaces = [axes]
    if goal.may_remesh:
        drops = 1 + (is_measured & (mesh.counts >= TWO_TERMS_FROM))
        spaces.append([own.coarser(drops) for own in axes])
    start = _start(axes, drives)
    probes = _probes(axes, mesh, is_measured)
    inverted, backward = _inverted(equation, timing, drives, spaces, probes, start)
    solutions, *companions = (
        [
            Solved(u, (inverted.basis, space), backward, inverted.error)
            for u in _expansions(equation, inverted, which, (axes, own))
        ]
        for which, own in enumerate(spaces)
    )
    return Attempt(solutions, (0,), next(iter(companions), None))


def _inverted(
    equation: Equation,
    timing: Timing,
    drives: Sequence[Drive],
    spaces: Sequence[Sequence[AssembledAxis]],
    probes: Probes,
    start: Array,
) -> tuple[Inverted, float]:
    """With its backward error. Unless the bases are given, the second space is the companion's."""
    reaction = min(one.split.shift for one in equation.species)
    pencils = [stacked(equation, axes, reaction) for axes in spaces]
    if not equation.has_varying_memory:
        growth = growth_of(equation)
        return evolve(timing, drives, pencils, probes, start, reaction, growth)
    masses = list(map(masses_of, equation.species, spaces[0]))
    fine, *coarse = (Transforms(masses, pencil, reaction, drives) for pencil in pencils)
    companions = coarse[0].responses if coarse else None
    inverted = invert(timing, fine.driven(), companions, probes, start)
    return inverted, fine.backward_error


def _is_measured(mesh: Mesh, margin: float) -> NDArray[np.bool_]:
    """Whether each element reaches beyond the margins."""
    singular = mesh.anchors - mesh.origin
    centres = mesh.edges[:-1] + mesh.widths / 2
    above = np.minimum(singular.searchsorted(centres), len(singular) - 1)
    gaps = np.minimum(centres - singular[above - 1], singular[above] - centres)
    return gaps + mesh.widths / 2 > min(margin, gaps.max())


def _probes(axes: Sequence[AssembledAxis], mesh: Mesh, is_measured: NDArray[np.bool_]) -> Probes:
    x = (mesh.centres + PROBED * mesh.widths)[:, is_measured].ravel()
    if len(axes) == 1:
        return Probes(axes[0].functions(x))
    tables = [scipy.sparse.csr_matrix(own.functions(x)) for own in axes]
    return Probes(scipy.sparse.block_diag(tables, "csr"), len(axes))


def _start(axes: Sequence[AssembledAxis], drives: Sequence[Drive]) -> Array:
    """The coefficients at t = 0, where boundary values rule."""
    start, load = np.zeros((2, len(drives[0].load)))
    for drive in drives:
        if drive.held is not None:
            start += drive.signal.first_value * drive.held
        load = drive.load if drive.is_initial_value else load
    each = len(axes), -1
    for axis, own, right in zip(axes, start.reshape(each), load.reshape(each), strict=True):
        size = axis.shapes.size
        if (right := (right - axis.mass @ own)[:size]).any():
            own[:size] = dposv(axis.mass[:size, :size].T, right, lower=True)[1]
    return start


def _expansions(
    equation: Equation,
    inverted: Inverted,
    which: int,
    axes: tuple[Sequence[AssembledAxis], Sequence[AssembledAxis]],
) -> list[Expansion]:
    """Each species' solution, or its companion. The second `axes` give the fluxes."""
    names, size, found = coordinate_names(equation.first.problem), len(axes[0][0].mass), []
    for k, (axis, own) in enumerate(zip(*axes, strict=True)):
        values = np.ascontiguousarray(inverted.rows[which][:, k * size : (k + 1) * size])
        tensor = Dense(values, equation.backend.threads)
        functions = inverted.functions[which], axis.functions
        further = (None, own.fluxes), (None, axis.weighted_functions)
        found.append(Expansion(tensor, functions, names, False, *further))
    return found
