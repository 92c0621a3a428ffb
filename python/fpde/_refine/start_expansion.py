"""The initial condition as point masses and polynomials, to integrate, differentiate and store."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._discrete import (
    VALUE,
    Dense,
    Expansion,
    Products,
    Reading,
    Slope,
    Start,
    Tensor,
    WeightedReading,
    project,
    share_of_point,
)
from .._model import (
    Gridded,
    PointMass,
    Problem,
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
    """None for a function on a region, one that breaks on a curve, or one that swells the file."""
    masses, spread = masses_and_rest(problem)
    if not spread:
        return Start(masses, ())
    if not problem.space or (u.plane and not are_numbers(spread)):
        return None
    most = max(MANY_COEFFICIENTS, math.prod(u.shape))
    if are_numbers(spread):
        edges = [own.origin + own.ends for own in u.functions[1:]]
    else:
        edges = [own.edges for own in panels()[1:]]
    parts = on_panels(problem, u, edges, min(most, MOST_COEFFICIENTS))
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
        values = values + read_mass(mass, in_space, u)
    return values, errors


def _less_tails(part: Expansion) -> Expansion:
    def shortened(functions: AxisFunctions) -> AxisFunctions:
        terms = functions.counts[0]
        is_kept = np.arange(len(functions.combination))[:, None] % terms < terms - TAIL_TERMS
        return replace(functions, combination=functions.combination * is_kept)

    return part.with_functions([shortened(own) for own in part.functions])


def masses_and_rest(problem: Problem) -> tuple[tuple[PointMass, ...], tuple[Any, ...]]:
    items = items_of(problem.initial)
    masses = tuple(item for item in items if isinstance(item, PointMass))
    return masses, tuple(item for item in items if item and not isinstance(item, PointMass))


def are_numbers(items: Sequence[Any]) -> bool:
    return all(isinstance(item, float) for item in items)


def read_mass(mass: PointMass, reading: Reading, u: Expansion) -> Array:
    if isinstance(reading, WeightedReading):
        points = [np.array([x]) for x in mass.at]
        return mass.mass * evaluate("weight", reading.weights[0].data, points)[0]
    share = share_of_point(mass.at, reading.coordinates, u.functions[1:])
    return mass.mass * np.where(mass.mass, share, 0.0)


def on_panels(
    problem: Problem, u: Expansion, edges: Sequence[Array], most: int
) -> tuple[Expansion, ...] | None:
    """Steady expansions that add up to the start, in polynomials that may jump at the edges."""
    spread = masses_and_rest(problem)[1]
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
