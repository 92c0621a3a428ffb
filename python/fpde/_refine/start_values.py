"""Readings at t = 0, from the initial condition as it was given."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._discrete import (
    VALUE,
    Expansion,
    Range,
    Reading,
    Slope,
    TotalFlux,
    share_of_point,
)
from .._model import (
    Coefficient,
    Problem,
    Varying,
    evaluate,
)
from .._sampling import Panels
from .._util import Array
from .start_expansion import MOST_COEFFICIENTS, are_numbers, masses_and_rest, on_panels, read_mass
from .start_fluxes import kernel_and_fall, slopes_toward

# A start that has no expansion has its slope from steps of this share of the narrowest panel.
SLOPE_STEP = 1e-6


def start_values(
    problem: Problem, reading: Reading, u: Expansion, panels: Callable[[], Sequence[Panels]]
) -> Array | None:
    """None for what only the discretised operator gives. `panels` resolve the data."""
    (masses, spread), quantity = masses_and_rest(problem), reading.quantity
    in_space, total = reading.at_start(), np.zeros(())
    if not (masses or spread) or not (quantity == VALUE or isinstance(quantity, Slope | TotalFlux)):
        return total
    if not problem.space:
        return np.array(sum(spread))
    start = _Spread(problem, u, panels)
    if quantity == VALUE:
        of_masses = sum(read_mass(mass, in_space, u) for mass in masses)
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
        return on_panels(self.problem, self.u, self.edges, MOST_COEFFICIENTS)

    def read(self, reading: Reading) -> Any:
        """Values or slopes in space, or None."""
        if not (items := masses_and_rest(self.problem)[1]):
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
    axis, (masses, spread) = problem.space[k], masses_and_rest(problem)
    dispersion, is_level = axis.terms.dispersion, are_numbers(spread) and not masses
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
