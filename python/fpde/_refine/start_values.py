"""Readings at t = 0, from the initial condition as it was given."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._discrete import (
    VALUE,
    Dense,
    Expansion,
    Products,
    Range,
    Reading,
    Slope,
    Start,
    Tensor,
    TotalFlux,
    WeightedReading,
    project,
    share_of_point,
)
from .._model import (
    Coefficient,
    Gridded,
    PointMass,
    Problem,
    Varying,
    evaluate,
    expanded,
    items_of,
    sample_factor,
)
from .._sampling import TERMS, Panels, Sampled
from .._util import Array
from ..bases import AxisFunctions, Mesh
from .start_fluxes import kernel_and_fall, slopes_toward

# On each panel the start gets so many polynomials, which is more than the survey found to suffice.
START_TERMS = TERMS + 8
# Its error is taken as so many times what its last few add, as at a root's end.
TAIL_SAFETY = 5.0
TAIL_TERMS = 4
# Beyond so many coefficients, a plain function is expanded as a sum of products if it is one,
MANY_COEFFICIENTS = 1 << 18
# which may miss it as in a solve to this tolerance;
PRODUCTS_TOLERANCE = 1e-9
# and beyond so many, not at all.
MOST_COEFFICIENTS = 1 << 24
# One that has no expansion has its slope from steps of this share of the narrowest panel.
SLOPE_STEP = 1e-6


def start_to_store(
    problem: Problem, u: Expansion, panels: Callable[[], Sequence[Panels]]
) -> Start | None:
    """None for a function on a region, one that breaks on a curve, or one that swells the file."""
    masses, spread = _masses_and_rest(problem)
    if not spread:
        return Start(masses, ())
    if not problem.space or (u.plane and not _is_level(spread)):
        return None
    most = max(MANY_COEFFICIENTS, math.prod(u.shape))
    if _is_level(spread):
        edges = [own.origin + own.ends for own in u.functions[1:]]
    else:
        edges = [own.edges for own in panels()[1:]]
    parts = _on_panels(problem, u, edges, min(most, MOST_COEFFICIENTS))
    return None if parts is None else Start(masses, parts)


def stored_start_values(start: Start, reading: Reading, u: Expansion) -> tuple[Array, Array] | None:
    """The values and their errors, or None for what needs the problem."""
    in_space, quantity = reading.at_start(), reading.quantity
    if isinstance(quantity, Slope):
        in_space = replace(in_space, quantity=Slope(quantity.index - 1))
    elif quantity != VALUE and (start.masses or start.parts):
        return None
    if u.plane and start.parts and reading.is_integral:
        return None
    values = errors = np.zeros(())
    for part in start.parts:
        values = values + (own := in_space.values(part))
        if np.isfinite(own).all():
            errors = errors + TAIL_SAFETY * np.abs(own - in_space.values(_less_tails(part)))
    for mass in start.masses if quantity == VALUE else ():
        values = values + _of_mass(mass, in_space, u)
    return values, errors


def _less_tails(part: Expansion) -> Expansion:
    def shortened(functions: AxisFunctions) -> AxisFunctions:
        terms = functions.counts[0]
        is_kept = np.arange(len(functions.combination))[:, None] % terms < terms - TAIL_TERMS
        return replace(functions, combination=functions.combination * is_kept)

    return part.with_functions([shortened(own) for own in part.functions])


def _masses_and_rest(problem: Problem) -> tuple[tuple[PointMass, ...], tuple[Any, ...]]:
    items = items_of(problem.initial)
    masses = tuple(item for item in items if isinstance(item, PointMass))
    return masses, tuple(item for item in items if item and not isinstance(item, PointMass))


def _is_level(items: Sequence[Any]) -> bool:
    return all(isinstance(item, float) for item in items)


def start_values(
    problem: Problem, reading: Reading, u: Expansion, panels: Callable[[], Sequence[Panels]]
) -> Array | None:
    """None for what only the discretised operator gives. `panels` resolve the data."""
    (masses, spread), quantity = _masses_and_rest(problem), reading.quantity
    in_space, total = reading.at_start(), np.zeros(())
    if not (masses or spread) or not (quantity == VALUE or isinstance(quantity, Slope | TotalFlux)):
        return total
    if not problem.space:
        return np.array(sum(spread))
    start = _Spread(problem, u, panels)
    if quantity == VALUE:
        of_masses = sum(_of_mass(mass, in_space, u) for mass in masses)
        return None if (values := start.read(in_space)) is None else values + of_masses
    assert isinstance(quantity, Slope | TotalFlux)
    if isinstance(quantity, Slope):
        return start.read(replace(in_space, quantity=Slope(quantity.index - 1)))
    if u.plane:
        return None if spread else total
    return _flux(start, replace(in_space, quantity=VALUE), quantity.index - 1)


@dataclass
class _Spread:
    """The initial condition without its point masses."""

    problem: Problem
    u: Expansion
    panels: Callable[[], Sequence[Panels]]

    @cached_property
    def edges(self) -> list[Array]:
        return [own.edges for own in self.panels()[1:]]

    @cached_property
    def parts(self) -> tuple[Expansion, ...] | None:
        if self.u.plane:
            return None
        return _on_panels(self.problem, self.u, self.edges, MOST_COEFFICIENTS)

    def read(self, reading: Reading) -> Any:
        """Values or slopes in space, or None."""
        if not (items := _masses_and_rest(self.problem)[1]):
            return np.zeros(reading.shape)
        if reading.quantity == VALUE and not reading.is_integral:
            sample = partial(evaluate, "initial", items)
            return _sampled(sample, _in_domain(reading.coordinates, self.u), self.u)
        if self.parts is not None:
            return sum(reading.values(part) for part in self.parts)
        if reading.is_integral or self.u.plane:
            return None
        return self._by_differences(reading)

    def along(self, reading: Reading, k: int, x: Array) -> Any:
        """The values, with these coordinates on one axis."""
        coordinates = (*reading.coordinates[:k], x, *reading.coordinates[k + 1 :])
        return self.read(replace(reading, coordinates=coordinates, quantity=VALUE))

    def _by_differences(self, reading: Reading) -> Array:
        """To the side on which the function bends less, since a jump may lie on the other."""
        k: Any = reading.quantity.index
        x: Any = reading.coordinates[k]
        step = SLOPE_STEP * np.diff(self.edges[k]).min()
        step = np.maximum(step, np.spacing(np.abs(x)) / SLOPE_STEP)
        lowest, lower, own, upper, highest = (
            self.along(reading, k, x + n * step) for n in range(-2, 3)
        )
        bends = lowest - 2 * lower + own, highest - 2 * upper + own
        is_below = (np.abs(bends[0]) <= np.abs(bends[1])) & (x - 2 * step > self.edges[k][0])
        is_below |= x + 2 * step > self.edges[k][-1]
        return np.where(is_below, own - lower + bends[0] / 2, upper - own - bends[1] / 2) / step


def _flux(start: _Spread, reading: Reading, k: int) -> Array | None:
    """Along the k-th space axis, where the `reading` takes the values."""
    problem, u = start.problem, start.u
    axis, (masses, spread) = problem.space[k], _masses_and_rest(problem)
    dispersion, is_level = axis.terms.dispersion, _is_level(spread) and not masses
    sides = (0.0, 0.0) if is_level else (dispersion.sides.left, dispersion.sides.right)
    coefficients = axis.terms.advection.velocity, *sides
    if any(isinstance(own, Varying) for own in coefficients) and reading.is_integral:
        return None
    if problem.diffusion or (values := start.read(reading)) is None:
        return None
    velocity, left, right = (_at_start(own, reading, values, u) for own in coefficients)
    if is_level or not dispersion.is_fractional:
        slopes = start.read(replace(reading, quantity=Slope(k)))
        return velocity * values - (left + right) * slopes
    x, order = reading.coordinates[k], axis.dispersion.order
    if isinstance(x, Range) or isinstance(order, Varying) or axis.boundary[0].joins:
        return None
    x, total = np.array(x, ndmin=len(reading.shape)), velocity * values
    for side, (weight, rate) in enumerate(zip((left, right), dispersion.temperings, strict=True)):
        sign, along = 2 * side - 1, partial(start.along, reading, k)
        slopes = slopes_toward(side, order, rate, along, x, start.edges[k]) if spread else 0.0
        for mass in masses:
            others = [
                [*own[:k], *own[k + 1 :]] for own in (mass.at, reading.coordinates, u.functions[1:])
            ]
            distances = sign * (mass.at[k] - x)
            share = np.where(distances > 0, share_of_point(*others), 0.0)
            fall = kernel_and_fall(order, rate, np.where(distances > 0, distances, 1.0))[1]
            slopes = slopes + sign * mass.mass * fall * share
        total = total - weight * np.where(weight, slopes, 0.0)
    return total


def _at_start(coefficient: Coefficient, reading: Reading, values: Array, u: Expansion) -> Any:
    """A coefficient at t = 0, where the initial condition has these values."""
    if not isinstance(coefficient, Varying):
        return coefficient

    def sample(points: Sequence[Array]) -> Array:
        own = np.array(values, ndmin=points[0].ndim)
        return coefficient.sample("a coefficient", [0 * points[0], *points], own)

    points: Any = reading.coordinates  # at a jump, slopes are those below it
    return _sampled(sample, [np.nextafter(x, -math.inf) for x in points], u)


def _of_mass(mass: PointMass, reading: Reading, u: Expansion) -> Array:
    if isinstance(reading, WeightedReading):
        points = [np.array([x]) for x in mass.at]
        return mass.mass * evaluate("weight", reading.weights[0].data, points)[0]
    share = share_of_point(mass.at, reading.coordinates, u.functions[1:])
    return mass.mass * np.where(mass.mass, share, 0.0)


def _in_domain(points: Sequence[Any], u: Expansion) -> Sequence[Any]:
    """A grid may pass the edge of a region. A point inside then stands for those beyond."""
    if u.plane is None:
        return points
    mesh, (x, y) = u.plane.mesh, np.broadcast_arrays(*points[:2])
    is_inside = mesh.locate(u.plane.offsets(x, y)).elements.reshape(x.shape) >= 0
    spare = mesh.origin + mesh.centres[0]
    return np.where(is_inside, x, spare[0]), np.where(is_inside, y, spare[1]), *points[2:]


def _sampled(
    sample: Callable[[Sequence[Array]], Array], points: Sequence[Any], u: Expansion
) -> Array:
    """A function may have no value at an end or a lone point, and is then taken beside it."""
    shape = np.broadcast_shapes(*(x.shape for x in points))
    inside, beside = [], []
    for x, own in zip(points, u.functions[1:], strict=True):
        x = np.clip(x, *(own.origin + own.ends))
        inside.append(x := x.reshape((1,) * (max(len(shape), 1) - x.ndim) + x.shape))
        beside.append(x + np.where(x < own.upper, 1, -1) * np.spacing(np.abs(x) + 1e-100))
    try:
        values = sample(inside)
    except (ValueError, ArithmeticError):
        values = sample(beside)
    return np.broadcast_to(values, shape or (1,)).reshape(shape)


def _on_panels(
    problem: Problem, u: Expansion, edges: Sequence[Array], most: int
) -> tuple[Expansion, ...] | None:
    """Steady expansions that add up to the start, in polynomials that may jump at the edges."""
    spread = _masses_and_rest(problem)[1]
    is_straight = all(isinstance(item, float | Gridded) for item in spread)
    terms = 2 + TAIL_TERMS if is_straight else START_TERMS
    meshes = [
        Mesh(x, x - own.origin, np.full(len(x) - 1, terms), (), own.origin)
        for own, x in zip(u.functions[1:], edges, strict=True)
    ]
    products, plain = expanded(spread, len(meshes))
    size = math.prod(mesh.size for mesh in meshes)
    sampled = Sampled(problem) if plain and len(meshes) > 1 else None
    if sampled and any(id(function) in sampled.curves for function in plain):
        return None
    if sampled and size > MANY_COEFFICIENTS:
        for function in list(plain):
            own_samples = sampled.function("initial", function, range(1, len(u.names)))
            if (found := own_samples.low_rank(PRODUCTS_TOLERANCE).products) is not None:
                products += found
                plain.remove(function)
        if plain and size > most:
            return None
    # Only the first matrix of `project` may be sparse.
    each = (mesh.projector(0.0, sparse=not (k and plain)) for k, mesh in enumerate(meshes))
    nodes, projectors = zip(*each, strict=True)
    dense = [project("initial", f, nodes, projectors, None) for f in plain]
    factors = []
    for k, (x, matrix) in enumerate(zip(nodes, projectors, strict=True)):
        samples = [sample_factor("initial", product[k], x) for product in products]
        factors.append(matrix @ np.reshape(samples, (-1, len(x))).T)
    while dense and len(meshes) <= 2:
        factors = list(map(np.hstack, zip(factors, _factors_of(dense.pop()), strict=True)))

    def part(tensor: Tensor, columns: Sequence[Array]) -> Expansion:
        functions = tuple(
            AxisFunctions(own.lower, own.upper, m.pieces(True), m.norms[:, None] * c, own.origin)
            for own, m, c in zip(u.functions[1:], meshes, columns, strict=True)
        )
        return Expansion(tensor, functions, u.names[1:], True)

    parts = [part(Dense(own), [np.eye(mesh.size) for mesh in meshes]) for own in dense]
    if rank := factors[0].shape[1]:  # each factor becomes a function, which keeps a file small
        parts.append(part(Products((np.eye(rank),) * len(meshes)), factors))
    return tuple(parts)


def _factors_of(coefficients: Array) -> list[Array]:
    """A vector or a matrix as the fewest outer products that rounding allows."""
    if coefficients.ndim == 1:
        return [coefficients[:, None]]
    left, sizes, right = np.linalg.svd(coefficients, full_matrices=False)
    is_kept = sizes > np.finfo(float).eps * sizes[0]
    return [(left * sizes)[:, is_kept], right[is_kept].T]
