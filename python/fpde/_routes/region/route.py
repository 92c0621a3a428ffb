"""One solve on a region's present mesh, with a companion of lower degree."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray

from ..._discrete import Solved
from ..._model import capacity_of, time_for
from ..._util import Array
from ...bases import Basis, Spots, Triangulation
from ..base import Declined, Goal
from ..laplace import COMPANION_SHIFTS, LAST_VECTORS, Probes, Timing, growth_of, invert, wedge_of
from .assembly import Assembled
from .barriers import wall_resistances
from .drives import drives_on
from .equation import RegionEquation
from .expansions import expansion_of
from .integral import IntegralTransform
from .nonlinear import solve_nonlinear
from .steady import steady_amplitudes
from .transform import Transform

# The companion's degree is lower by so much.
DROPPED = 2
# Raising the degree gains little at a corner below this power, or where the dispersion jumps. So
# that a comparison shows the error there, the companion has a third of the degree.
STRONG_POWER = 0.8
# A reduction may take so many steps, since stepping through time would cost far more.
MOST_STEPS = 800
# Each costs far more than a look at the error, so they grow only by this factor at a time.
STEP_GROWTH = 1.2


class Pass(NamedTuple):
    """Attributes:
    solutions: each species', with its companion as `coarser` if one was asked for.
    degrees: the companion's, in each triangle.
    misses: in each triangle, the share of the data's integrals on which the two disagree.
    walls: by the index of each species that has thin walls, their `wall_resistances`.
    """

    solutions: list[Solved]
    degrees: NDArray[np.intp]
    misses: Array
    walls: dict[int, Array]


def solve_on_mesh(
    equation: RegionEquation,
    basis: Triangulation,
    in_time: Basis | None,
    probes: tuple[Spots, Array],
    measured: Spots,
    is_checked: bool = True,
) -> Pass:
    """The reductions are judged at the `probes`: points of the mesh, and depths.

    If the transform cannot be reduced or inverted, this solve and all later ones take steps.
    """
    try:
        return _solve(equation, basis, in_time, probes, measured, is_checked)
    except (Declined, np.linalg.LinAlgError):
        if equation.reactions:
            raise
    equation.take_steps()
    return _solve(equation, basis, in_time, probes, measured, is_checked)


def _solve(
    equation: RegionEquation,
    basis: Triangulation,
    in_time: Basis | None,
    probes: tuple[Spots, Array],
    measured: Spots,
    is_checked: bool,
) -> Pass:
    timing, growth = _timing(equation, basis, None if equation.reactions else in_time)
    capacity = capacity_of(timing.time) if timing else None
    if equation.reactions:  # which the pair also tells from undershoots
        capacity, is_checked = None if in_time is None else 1.0, True
    degrees = np.full(len(equation.mesher.mesh), max(basis.degree - DROPPED, 2))
    levels = [Assembled(equation, basis, 0, capacity)]
    if is_checked:
        levels.append(Assembled(equation, basis, basis.degree - int(degrees[0]), capacity))
        is_low = _is_slow_to_converge(equation, levels[0])
        degrees[is_low] = max(basis.degree // 3, 1)
        levels[1].lower(is_low, int(degrees.min()))
    if equation.reactions:
        stepped = solve_nonlinear(levels, basis, in_time, probes, measured)
        return Pass(stepped, degrees, _misses(equation, *levels), _walls(equation))
    drives = drives_on(equation, levels, timing)
    kind = IntegralTransform if equation.surrounded else Transform
    transforms = [kind(levels[0], drives[0], timing, growth, probes, basis.tolerance)]

    def companions() -> list[Any]:
        if is_checked:
            transforms.append(transforms[0].companion(levels[1], drives[1], COMPANION_SHIFTS))
        return [response for _, response in transforms[-1].driven]

    count, driven = len(equation.terms), transforms[0].driven
    table = scipy.sparse.identity(count * len(probes[0][0]) * len(probes[1]), format="csr")
    # Each shift's vectors show other errors.
    seen = Probes(table, count, max(LAST_VECTORS, transforms[0].shift_count))
    if timing and driven:
        _, functions, rows, error = invert(timing, driven, companions, seen, None)
    else:
        time = equation.first.time
        functions, rows, error = steady_amplitudes(driven, companions, seen, basis.tolerance, time)
    error = max(error, transforms[0].least_error)
    bases, solutions = (basis,) * len(equation.coordinates), []
    for k in range(count):
        fine, *coarse = (
            Solved(expansion_of(k, *part, measured), bases, transforms[0].backward_error, error)
            for part in zip(transforms, functions, rows, strict=False)
        )
        solutions.append(replace(fine, coarser=coarse[0] if coarse else None))
    walls = _walls(equation) if is_checked else {}
    return Pass(solutions, degrees, _misses(equation, levels[0], levels[-1]), walls)


def _timing(
    equation: RegionEquation, basis: Triangulation, in_time: Basis | None
) -> tuple[Timing | None, float]:
    """And the most growth that the reactions can give, as a value of the symbol."""
    analogue = equation.analogue
    if in_time is None or (time := analogue.first.scales.time) is None:
        return None, 0.0
    planar = tuple(replace(one, domains=one.domains[:2]) for one in analogue.species)
    growth = growth_of(replace(analogue, species=planar))
    rate = growth and 1 / time_for(time, growth)
    if (wedge := wedge_of(analogue.species, rate, may_be_thin=True)) is None:
        raise Declined("it grows too much")
    goal = Goal(basis.tolerance, lambda *_: (0.0, 0.0), [basis.margin])
    timing = Timing.of(analogue.first, in_time, goal, wedge)
    duration = max(one.scales.duration for one in planar) / time.end
    timing = replace(timing, duration=duration, most_steps=MOST_STEPS, most_growth=STEP_GROWTH)
    return timing, growth


def _is_slow_to_converge(equation: RegionEquation, level: Assembled) -> NDArray[np.bool_]:
    mesh, singular = equation.mesher.mesh, equation.singular
    is_slow = np.logical_or.reduce([one.is_rough() for one in level.species])
    strong = singular.offsets[singular.powers < STRONG_POWER]
    is_slow[mesh.holders(strong, 1e-3 * mesh.widths)[1].elements] = True
    return is_slow


def _misses(equation: RegionEquation, fine: Assembled, coarse: Assembled) -> Array:
    mesh = equation.mesher.mesh
    misses = np.zeros(len(mesh))
    for profile, _ in equation.profiles if fine is not coarse else ():
        first, second = (
            mesh.areas * own.projected(profile(*own.points))[:, 0]
            for own in (fine.elements, coarse.elements)
        )
        misses = np.maximum(misses, np.abs(first - second) / (np.abs(first).sum() or 1))
    return misses


def _walls(equation: RegionEquation) -> dict[int, Array]:
    mesh = equation.mesher.mesh
    return {
        k: np.max([wall_resistances(own, mesh) for own in terms.dispersions], axis=0)
        for k, terms in enumerate(equation.terms)
        if terms.dispersions
    }
