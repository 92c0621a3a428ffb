"""Sources that depend on u, on a region's present mesh: by Radau's steps, or a steady search."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._discrete import Expansion, Solved, amplitudes, plane_of
from ..._model import Point, sample_factor
from ..._sampling import Inputs, keeps_sign
from ..._util import Array
from ...bases import AxisFunctions, Basis, Spots, Triangulation
from ..stepping import (
    ITERATION_SHARE,
    NEGLIGIBLE_SHARE,
    SMALLEST_TOLERANCE,
    Bounds,
    Steady,
    Work,
    own_rate,
)
from .assembly import Assembled
from .equation import RegionEquation
from .expansions import on_plane
from .reactions import nonzero_levels
from .stages import PlaneEquations, PlaneGrid, PlaneNewton, PlaneTerms
from .steps import stepped

# The solution and its companion aim at these shares of the tolerance. So their steps differ, and
# the comparison shows the error in time too.
SHARES = (0.25, 1.0)
# Each coefficient in time is kept to this share of the tolerance.
KEPT_SHARE = 1e-6
# The values of u are looked at, and the data's size is taken, at these shares of the span.
LOOKED_AT = np.linspace(1 / 48, 1, 48)
# They may err by so many times the tolerance, or the difference from the companion.
ERROR_SAFETY = 10.0


def solve_nonlinear(
    levels: Sequence[Assembled],
    basis: Triangulation,
    in_time: Basis | None,
    probes: Spots,
    measured: Spots,
) -> list[Solved]:
    """Each species with its companion. The values that the sources met are checked at `probes`."""
    equation = levels[0].equation
    assert equation.reactions is not None
    is_positive = [
        is_so and keeps_sign(Inputs(replace(species.problem, source=0.0)))
        for is_so, species in zip(
            equation.reactions.is_never_negative, equation.analogue.species, strict=True
        )
    ]
    while True:
        (fine, bounds), (coarse, _) = (
            _solve(level, basis, share, in_time, is_positive, measured)
            for level, share in zip(levels, SHARES, strict=True)
        )
        solutions = [replace(a, coarser=b) for a, b in zip(fine, coarse, strict=True)]
        coordinates, values = _moderated(equation, solutions, probes)
        mistaken = [own.is_positive and u.min() < 0 for own, u in zip(bounds, values, strict=True)]
        if not any(mistaken):
            break
        is_positive = [a and not b for a, b in zip(is_positive, mistaken, strict=True)]
    # In the solve, values that a source cannot take were moved. Here it raises its error.
    for members, function in equation.reactions.sources:
        function([values[k] for k in members], coordinates)
    return solutions


def _solve(
    level: Assembled,
    basis: Triangulation,
    share: float,
    in_time: Basis | None,
    is_positive: Sequence[bool],
    measured: Spots,
) -> tuple[list[Solved], list[Bounds]]:
    reactions, grid = level.equation.reactions, PlaneGrid(level.elements)
    assert reactions is not None
    tolerance = max(share * basis.tolerance, SMALLEST_TOLERANCE)
    terms = [PlaneTerms(level, k, grid) for k in range(len(level.species))]
    pairs = zip(reactions.ranges, terms, strict=True)
    sizes = nonzero_levels([max(given, key=abs) or _added_level(own) for given, own in pairs])
    bounds = [
        Bounds(*given, is_so, abs(size), NEGLIGIBLE_SHARE * tolerance * abs(size))
        for given, is_so, size in zip(reactions.ranges, is_positive, sizes, strict=True)
    ]
    equations = PlaneEquations(level, terms, bounds)
    if in_time is None:
        steady = Steady(equations, ITERATION_SHARE * tolerance, sizes)
        steady.newton = PlaneNewton(equations, Work())
        steady.fixes_level = list(map(_fixes_level, terms))
        rows, functions = grid.coefficients(steady.solve(None)), None
        errors = steady.newton.error, 0.0
    else:
        rows, functions, errors = stepped(equations, in_time, tolerance, basis.margin)
    bases = (basis,) * len(level.equation.coordinates)
    expansions = [
        _expansion(k, level, own, functions, KEPT_SHARE * tolerance, measured)
        for k, own in enumerate(rows)
    ]
    return [Solved(u, bases, *errors) for u in expansions], bounds


def _added_level(terms: PlaneTerms) -> float:
    """About the mean u that a species' loads give."""
    time, corners = terms.problem.time, len(terms.grid.elements.mesh.points)
    rate = max(own_rate(terms.species), 1 / time.end if time else 0.0)
    mass = 0.0
    for product, vector, is_held in terms.data:
        total = abs(vector[:corners].sum())  # the corners' functions add up to 1
        if product.is_start or isinstance(product.in_time, Point):
            mass += total * (1.0 if product.is_start else abs(product.in_time.mass))
        elif not is_held:
            times = LOOKED_AT * (time.end if time else 0.0)
            factors = sample_factor(product.datum.name, product.in_time, times)
            mass += total * np.abs(factors).mean() / rate
    return float(mass / terms.grid.assemble(terms.weight).sum())


def _fixes_level(terms: PlaneTerms) -> bool:
    moves = any(np.any(own) for own in terms.own.transport)
    ends = terms.own.terms.region.ends
    return terms.species.scales.reaction > 0 or (moves and any(end.fixes_level for _, end in ends))


def _expansion(
    k: int,
    level: Assembled,
    rows: Array,
    in_time: AxisFunctions | None,
    kept: float,
    measured: Spots,
) -> Expansion:
    """The rows of many steps are combinations of far fewer functions of the plane."""
    sizes = np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
    left, values, right = np.linalg.svd(rows / sizes, full_matrices=False)
    rank = max(int((values > kept).sum()), 1)
    tensor = sizes * left[:, :rank] * values[:rank]
    combination = level.elements.modes(right[:rank])
    return on_plane(k, level, combination, tensor[:, :, None], in_time, measured)


def _moderated(
    equation: RegionEquation, solutions: Sequence[Solved], spots: Spots
) -> tuple[list[Array], list[Array]]:
    """Coordinates, and each species there, moved into its data's range as far as it may err."""
    assert equation.reactions is not None
    mesh, time = equation.mesher.mesh, equation.first.time
    times = [] if time is None else [time.end * LOOKED_AT]

    def sampled(solved: Solved | None) -> Array:
        assert solved is not None
        plane = plane_of(solved.expansion)
        return amplitudes(solved.expansion, times) @ (plane.table(spots) @ plane.columns).T

    found = []
    for solved, (low, high) in zip(solutions, equation.reactions.ranges, strict=True):
        u = sampled(solved)
        errors = np.abs(u - sampled(solved.coarser)).max(axis=1, keepdims=True)
        slack = ERROR_SAFETY * np.maximum(errors, equation.tolerance * np.abs(u).max())
        low, high = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
        found.append(np.clip(np.clip(u, low, max(low, high)), u - slack, u + slack))
    places = (mesh.origin + mesh.mapped(spots)[0]).T
    return [*(t[:, None] for t in times), *places[:, None]], found
