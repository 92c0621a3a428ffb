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
    Range,
    Reading,
    Slope,
    TotalFlux,
    WeightedReading,
    project,
)
from .._model import (
    Coefficient,
    Data,
    PointMass,
    Problem,
    Varying,
    evaluate,
    expanded,
    items_of,
    sample_factor,
)
from .._sampling import TERMS, Panels
from .._util import Array
from ..bases import AxisFunctions, Mesh

# A plain function is expanded on the panels only if that takes no more coefficients than this.
MOST_COEFFICIENTS = 1 << 24


def start_values(
    problem: Problem, reading: Reading, u: Expansion, panels: Callable[[], Sequence[Panels]]
) -> Array | None:
    """None for what only the discretised operator gives. `panels` resolve the data."""
    items, quantity = items_of(problem.initial), reading.quantity
    spread = tuple(item for item in items if item and not isinstance(item, PointMass))
    in_space, total = reading.at_start(), np.zeros(())
    for item in items:
        if isinstance(item, PointMass) and quantity == VALUE:
            total = total + _of_mass(item, in_space, u)
    if not spread or not (quantity == VALUE or isinstance(quantity, Slope | TotalFlux)):
        return total
    if not problem.space:
        return np.array(sum(spread))  # type: ignore[arg-type]
    if quantity == VALUE and not reading.is_integral:
        sample = partial(evaluate, "initial", spread)
        return total + _sampled(sample, _in_domain(in_space.coordinates, u), u)
    if u.plane or (parts := _on_panels(spread, u, panels()[1:])) is None:
        return None

    def read(what: Quantity) -> Any:
        return sum(replace(in_space, quantity=what).values(part) for part in parts)

    if not isinstance(quantity, Slope | TotalFlux):
        return total + read(VALUE)
    slopes, terms = read(Slope(quantity.index - 1)), problem.space[quantity.index - 1].terms
    if isinstance(quantity, Slope):
        return slopes
    is_level = all(isinstance(item, float) for item in spread)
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
    """At its own place it is infinite, unless it is integrated along every axis."""
    if isinstance(reading, WeightedReading):
        points = [np.array([x]) for x in mass.at]
        return mass.mass * evaluate("weight", reading.weights[0].data, points)[0]
    held, is_spike = np.full((), mass.mass), False
    for x, at, axis in zip(reading.coordinates, mass.at, u.functions[1:], strict=True):
        if isinstance(x, Range):
            held = held * x.share_of(at, axis)
        else:
            held, is_spike = held * (x == at), True
    return np.where(held, np.copysign(math.inf, held), 0.0) if is_spike else held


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


def _on_panels(start: Data, u: Expansion, panels: Sequence[Panels]) -> list[Expansion] | None:
    """Steady expansions that add up to the start, in polynomials that may jump between panels."""
    functions, nodes, projectors = [], [], []
    for own, found in zip(u.functions[1:], panels, strict=True):
        counts = np.full(len(found.edges) - 1, TERMS)
        mesh = Mesh(found.edges, found.edges - own.origin, counts, (), own.origin)
        pieces, combination = mesh.pieces(closed=True), np.diag(mesh.norms)
        functions.append(AxisFunctions(own.lower, own.upper, pieces, combination, own.origin))
        x, projector = mesh.projector(0.0)
        nodes.append(x)
        projectors.append(projector)
    products, plain = expanded(start, len(functions))
    if plain and math.prod(f.size for f in functions) > MOST_COEFFICIENTS:
        return None
    tensors: list[Any] = [Dense(project("initial", f, nodes, projectors, None)) for f in plain]
    if products:
        factors = [
            matrix @ np.column_stack([sample_factor("initial", p[k], x) for p in products])
            for k, (x, matrix) in enumerate(zip(nodes, projectors, strict=True))
        ]
        tensors.append(Products(tuple(factors)))
    return [Expansion(tensor, tuple(functions), u.names[1:], True) for tensor in tensors]
