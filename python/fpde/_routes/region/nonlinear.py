"""What no transform solves, on a region's present mesh: by Radau's steps, or a steady search."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ..._discrete import Solved, amplitudes, plane_of
from ..._model import Axis, Point, sample_factor
from ..._sampling import Inputs, keeps_sign
from ..._util import Array, require_memory
from ...bases import Basis, Spots, Triangulation
from ..stepping import (
    ITERATION_SHARE,
    NEGLIGIBLE_SHARE,
    SMALLEST_TOLERANCE,
    Bounds,
    BreakdownError,
    Line,
    Steady,
    Work,
    own_rate,
    time_functions,
)
from .assembly import NO_LEVEL, ROUNDING, Assembled
from .corrections import PlaneNewton
from .equation import RegionEquation
from .grid import PlaneGrid
from .history import PlaneRecord
from .reactions import nonzero_levels
from .stages import PlaneEquations
from .steps import stepped

# The solution and its companion aim at these shares of the tolerance. So their steps differ, and
# the comparison shows the error in time too.
SHARES = (0.25, 1.0)
# The values of u are looked at, and the data's size is taken, at these shares of the span.
LOOKED_AT = np.linspace(1 / 48, 1, 48)
# They may err by so many times the tolerance, or the difference from the companion.
ERROR_SAFETY = 10.0
# Each quadrature point takes about so many bytes: in a steady solve, and with steps.
BYTES = 300
BYTES_IN_TIME = 1500
# Jumps in depth that are nearer than this share of their segment are one.
SLIVER = 1e-10
# No point is moved by more than this share of its element.
MOST_INSIDE = 1e-6


def solve_nonlinear(
    levels: Sequence[Assembled],
    basis: Triangulation,
    in_time: Basis | None,
    probes: tuple[Spots, Array],
    measured: Spots,
) -> list[Solved]:
    """Each species with its companion. The values that its terms met are checked at `probes`."""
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
    # In the solve, values that a term cannot take were moved. Here it raises its error.
    equation.reactions.check(values, coordinates)
    return solutions


def _solve(
    level: Assembled,
    basis: Triangulation,
    share: float,
    in_time: Basis | None,
    is_positive: Sequence[bool],
    measured: Spots,
) -> tuple[list[Solved], list[Bounds]]:
    """A BreakdownError's `solution` is such a list."""
    equation, bases = level.equation, (basis,) * len(level.equation.coordinates)
    reactions, tolerance = equation.reactions, max(share * basis.tolerance, SMALLEST_TOLERANCE)
    assert reactions is not None
    pairs = enumerate(reactions.ranges)
    sizes = nonzero_levels([max(given, key=abs) or _added_level(level, k) for k, given in pairs])
    bounds = [
        Bounds(*given, is_so, abs(size), NEGLIGIBLE_SHARE * tolerance * abs(size))
        for given, is_so, size in zip(reactions.ranges, is_positive, sizes, strict=True)
    ]
    grid = PlaneGrid(level.elements, _line(level))
    needed = len(bounds) * math.prod(grid.point_shape) * (BYTES_IN_TIME if in_time else BYTES)
    require_memory(needed, f"a solve with {len(bounds) * grid.size} unknowns on a region")
    equations = PlaneEquations(level, grid, bounds, tolerance)
    if in_time is None:
        steady, record = _steady(equations, tolerance, sizes), PlaneRecord(equations, tolerance)
        record.add(equations, steady.solve(None), np.ones((1, 1)))
        found = record.on_region(equation, None, measured)
        return [Solved(u, bases, steady.newton.error, 0.0) for u in found], bounds
    times = [terms.time for terms in equation.terms if terms.time]
    stepper, error = stepped(equation, equations, times, in_time, tolerance, basis.margin)
    if not stepper.counts:
        raise BreakdownError(stepper.breakdown, 0.0)
    stepper.record.add_start(*stepper.start)
    functions = time_functions(np.array(stepper.edges), np.array(stepper.counts))
    found = stepper.record.on_region(equation, functions, measured)
    solutions = [Solved(u, bases, stepper.newton.error, error) for u in found]
    if stepper.breakdown:
        message = f"{stepper.breakdown}. The error's `solution` holds u until then"
        unchecked = [replace(own, error_estimate=math.nan) for own in solutions]
        raise BreakdownError(message, stepper.edges[-1], unchecked)
    return solutions, bounds


def _line(level: Assembled) -> Line | None:
    """Its points keep clear of the elements' edges by as much as a jump there may be misplaced."""
    if (basis := level.in_depth) is None:
        return None
    first = level.equation.analogue.first
    domain = cast(Axis, first.domains[-1])
    line = Line(basis.mesh(domain, first.places[-1]).raised(), domain)
    if basis.jumps:
        mesh = line.mesh
        inside = np.minimum(SLIVER * mesh.length / mesh.widths[mesh.owners], MOST_INSIDE)
        line.points = mesh.place(mesh.owners, np.clip(line.shares, inside, 1 - inside))
    return line


def _steady(equations: PlaneEquations, tolerance: float, sizes: list[float]) -> Steady:
    steady = Steady(equations, ITERATION_SHARE * tolerance, sizes)
    steady.newton = PlaneNewton(equations, Work())
    for k, terms in enumerate(own.own.terms for own in equations.in_plane):
        steady.fixes_level[k] |= terms.moves and any(e.fixes_level for _, e in terms.region.ends)
    if equations.is_linear and _leaves_level_open(equations):
        raise ValueError(NO_LEVEL)
    return steady


def _leaves_level_open(equations: PlaneEquations) -> bool:
    """Whether linear equations take some species' constant to zero, or conserve its mass."""
    equations.enter(None, [])
    noise = np.random.default_rng(0).random((len(equations.terms), 1, *equations.grid.shape))
    loads = equations.residual(0 * noise)
    of_constant, of_noise = (equations.residual(u) - loads for u in (1 + 0 * noise, noise))
    return any(
        min(np.abs(level).sum(), abs(rough.sum())) <= ROUNDING * np.abs(rough).sum()
        for level, rough, is_held in zip(of_constant, of_noise, equations.is_held, strict=True)
        if not is_held.any()
    )


def _added_level(level: Assembled, k: int) -> float:
    """About the mean u that a species' loads give."""
    own, species = level.species[k], level.equation.analogue.species[k]
    problem, samples, mesh = own.terms.problem, own.terms.samples, level.elements.mesh
    time, depths = problem.time, samples.cloud[-1, : len(LOOKED_AT)]
    rate, mass = max(own_rate(species), 1 / time.end if time else 0.0), 0.0
    for product in level.equation.products[k]:
        vector, is_held = own.load(product)
        total = abs(vector[: len(mesh.points)].sum())  # the corners' functions add up to 1
        if isinstance(product.in_depth, Point | int):
            total /= np.ptp(depths)
        else:
            total *= np.abs(sample_factor(product.datum.name, product.in_depth, depths)).mean()
        if product.is_start or isinstance(product.in_time, Point):
            mass += total * (1.0 if product.is_start else abs(product.in_time.mass))
        elif not is_held:
            times = LOOKED_AT * (time.end if time else 0.0)
            factors = sample_factor(product.datum.name, product.in_time, times)
            mass += total * np.abs(factors).mean() / rate
    return own.terms.level_holding(float(mass / mesh.areas.sum()))


def _moderated(
    equation: RegionEquation, solutions: Sequence[Solved], probes: tuple[Spots, Array]
) -> tuple[list[Array], list[Array]]:
    """Coordinates, and each species there, moved into its data's range as far as it may err."""
    assert equation.reactions is not None
    mesh, time = equation.mesher.mesh, equation.first.time
    spots, lines = probes[0], [] if time is None else [time.end * LOOKED_AT]
    lines += [probes[1]] if equation.has_depth else []
    moments = [own.ravel() for own in np.meshgrid(*lines, indexing="ij")]

    def sampled(solved: Solved | None) -> Array:
        assert solved is not None
        plane = plane_of(solved.expansion)
        return amplitudes(solved.expansion, moments) @ (plane.table(spots) @ plane.columns).T

    found = []
    for solved, (low, high) in zip(solutions, equation.reactions.ranges, strict=True):
        u = sampled(solved)
        errors = np.abs(u - sampled(solved.coarser)).max(axis=1, keepdims=True)
        slack = ERROR_SAFETY * np.maximum(errors, equation.tolerance * np.abs(u).max())
        low, high = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
        found.append(np.clip(np.clip(u, low, max(low, high)), u - slack, u + slack))
    places = (mesh.origin + mesh.mapped(spots)[0]).T
    coordinates, first = [own[:, None] for own in moments], int(time is not None)
    coordinates[first:first] = places[:, None]
    return coordinates, found
