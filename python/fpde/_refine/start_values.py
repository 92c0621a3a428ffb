"""Readings at t = 0, from the initial condition as it was given."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._discrete import (
    VALUE,
    Dense,
    Expansion,
    Products,
    Quantity,
    Reading,
    Slope,
    Start,
    TotalFlux,
    WeightedReading,
    project,
    share_of_point,
)
from .._model import (
    Coefficient,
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


def start_to_store(
    problem: Problem, u: Expansion, panels: Callable[[], Sequence[Panels]]
) -> Start | None:
    """None for a function on a region, and for one that would swell the file."""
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
        degrees = np.arange(len(functions.combination))[:, None] % START_TERMS
        is_kept = degrees < START_TERMS - TAIL_TERMS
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
    for mass in masses if quantity == VALUE else ():
        total = total + _of_mass(mass, in_space, u)
    if not spread or not (quantity == VALUE or isinstance(quantity, Slope | TotalFlux)):
        return total
    if not problem.space:
        return np.array(sum(spread))  # type: ignore[arg-type]
    if quantity == VALUE and not reading.is_integral:
        sample = partial(evaluate, "initial", spread)
        return total + _sampled(sample, _in_domain(in_space.coordinates, u), u)
    if u.plane:
        return None
    edges = [own.edges for own in panels()[1:]]
    if (parts := _on_panels(problem, u, edges, MOST_COEFFICIENTS)) is None:
        return None

    def read(what: Quantity) -> Any:
        return sum(replace(in_space, quantity=what).values(part) for part in parts)

    if not isinstance(quantity, Slope | TotalFlux):
        return total + read(VALUE)
    slopes, terms = read(Slope(quantity.index - 1)), problem.space[quantity.index - 1].terms
    if isinstance(quantity, Slope):
        return slopes
    is_level = _is_level(spread)
    if problem.diffusion or (terms.dispersion.is_fractional and not is_level):
        return None
    sides = (0.0, 0.0) if is_level else (terms.dispersion.sides.left, terms.dispersion.sides.right)
    coefficients, values = (terms.advection.velocity, *sides), read(VALUE)
    if any(isinstance(own, Varying) for own in coefficients) and reading.is_integral:
        return None
    velocity, left, right = (_at_start(own, in_space, values, u) for own in coefficients)
    return velocity * values - (left + right) * slopes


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
    functions, nodes, projectors = [], [], []
    for own, x in zip(u.functions[1:], edges, strict=True):
        mesh = Mesh(x, x - own.origin, np.full(len(x) - 1, START_TERMS), (), own.origin)
        pieces, combination = mesh.pieces(closed=True), np.diag(mesh.norms)
        functions.append(AxisFunctions(own.lower, own.upper, pieces, combination, own.origin))
        x, projector = mesh.projector(0.0)
        nodes.append(x)
        projectors.append(projector)
    products, plain = expanded(_masses_and_rest(problem)[1], len(functions))
    size = math.prod(f.size for f in functions)
    if plain and len(functions) > 1 and size > MANY_COEFFICIENTS:
        sampled = Sampled(problem)
        for function in list(plain):
            own_samples = sampled.function("initial", function, range(1, len(u.names)))
            if (found := own_samples.low_rank(PRODUCTS_TOLERANCE).products) is not None:
                products += found
                plain.remove(function)
        if plain and size > most:
            return None
    dense = [project("initial", f, nodes, projectors, None) for f in plain]
    factors = []
    for k, (x, matrix) in enumerate(zip(nodes, projectors, strict=True)):
        samples = [sample_factor("initial", product[k], x) for product in products]
        factors.append(matrix @ np.reshape(samples, (-1, len(x))).T)
    while dense and len(functions) <= 2:
        factors = list(map(np.hstack, zip(factors, _factors_of(dense.pop()), strict=True)))
    parts = [Expansion(Dense(own), tuple(functions), u.names[1:], True) for own in dense]
    if rank := factors[0].shape[1]:  # each factor becomes a function, which keeps a file small
        pairs = zip(functions, factors, strict=True)
        own = tuple(replace(f, combination=f.combination @ factor) for f, factor in pairs)
        parts.append(Expansion(Products((np.eye(rank),) * len(own)), own, u.names[1:], True))
    return tuple(parts)


def _factors_of(coefficients: Array) -> list[Array]:
    """A vector or a matrix as the fewest outer products that rounding allows."""
    if coefficients.ndim == 1:
        return [coefficients[:, None]]
    left, sizes, right = np.linalg.svd(coefficients, full_matrices=False)
    is_kept = sizes > np.finfo(float).eps * sizes[0]
    return [(left * sizes)[:, is_kept], right[is_kept].T]
