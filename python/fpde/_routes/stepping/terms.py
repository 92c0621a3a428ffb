"""One species on a grid: its data, its transport and what it stores."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._discrete import Species, laplacian_rest
from ..._model import (
    Axis,
    Coefficient,
    Data,
    Datum,
    Named,
    Nonlinear,
    PointMass,
    PointSource,
    Release,
    Samplers,
    Varying,
    data_of,
    evaluate,
    is_zero,
    items_of,
    named_in,
    sample_factor,
    transfer_at,
    varying_transfers,
)
from ..._sampling import QUADRATURE_SHARE
from ..._util import Array
from .functions import Bounds
from .grid import Field, Grid
from .sorption import Sorption
from .stops import SAME_TIME
from .transport import Transport

# From a step's times to a density with a first axis for them, which is 1 long if it is constant.
Density = Callable[[Array | None], Array]

# A function whose result for these two shares of the span is one number does not depend on time.
PROBED_TIMES = np.array([0.013, 0.987])


def _sample(name: str, data: Data, coordinates: Sequence[Array], samplers: Samplers) -> Array:
    if coordinates:
        return evaluate(name, data, coordinates, samplers)
    items: Any = items_of(data)  # at the end of a steady line, or at a start with no space
    return np.array([sum(float(item() if callable(item) else item) for item in items)])


def _not_negative(name: str, data: Data, coordinates: Sequence[Array], samplers: Samplers) -> Array:
    if (values := _sample(name, data, coordinates, samplers)).min() < 0:
        raise ValueError(f"{name} must be 0 or more, but is {values.min():.6g}")
    return values


class Terms:
    """The equation is capacity Phi(stored) + transport + reaction u = load + nonlinear sources.

    A capacity that is constant in time is part of what is stored, and `capacity` is then None.

    Attributes:
        is_held: whether each node is on a Dirichlet end, at which u is `held`.
    """

    def __init__(self, species: Species, grid: Grid, bounds: Bounds) -> None:
        self.species, self.grid, self.bounds = species, grid, bounds
        self.problem = problem = species.problem
        self._span = problem.time.end if problem.time else None
        self._unit = np.ones((1,) * (len(grid.shape) + 1))
        self._fields: dict[tuple[int, float], Field] = {}
        self.transports = [
            Transport(species, grid, k, bounds, self._field_of) for k in range(len(grid.lines))
        ]
        self.laplacian = None
        if problem.diffusion and not problem.diffusion.is_kronecker_sum(len(grid.lines)):
            self.laplacian = laplacian_rest(species, [line.nodal_functions for line in grid.lines])
        self._reaction = None if is_zero(problem.reaction) else self._field(problem.reaction)
        capacity = self._field(problem.capacity if problem.time else 1.0)
        self._capacity = None if capacity.is_static else capacity
        self.weight = np.maximum(capacity(None), 0) if capacity.is_static else self._unit
        self.sorption = None
        if problem.isotherm is not None:
            if self._capacity is not None:
                raise ValueError(
                    "with an isotherm, capacity must be constant in time: add the part of "
                    "capacity * u that varies to the isotherm, which may depend on t"
                )
            self.sorption = Sorption(problem.isotherm, grid, self.weight, bounds)
        self._is_changing = False
        self._loads = self._densities(data_of(problem)[0], grid)
        self._values: list[Density] = []
        self._transfers: list[list[Density]] = [[] for _ in grid.lines]
        self._held_ends = np.zeros(self._unit.shape)
        self._add_ends()
        self.is_held = grid.assemble(self._held_ends)[0] > 0
        self.is_nonlinear = bool(self.sorption) or any(t.is_nonlinear for t in self.transports)
        self.is_static = (
            all(transport.is_static for transport in self.transports)
            and (self._reaction is None or self._reaction.is_static)
            and self._capacity is None
            and not varying_transfers(problem)
        )
        self._is_entered = False

    def _field(self, coefficient: Coefficient) -> Field:
        return self._field_of(named_in(self.problem, coefficient))

    def _field_of(self, named: Named) -> Field:
        """A function that several axes share is sampled once."""
        if not isinstance(own := named.coefficient, Varying):
            return Field(Grid([]), lambda at: own * self._unit, None)
        if (key := (id(own.given), own.factor)) not in self._fields:
            times = self._probed(named.name, own.given, range(len(self.species.domains)))
            sample = partial(named.sample, samplers=self.bounds.samplers(named.name))
            self._fields[key] = Field(self.grid, sample, times)
        return self._fields[key]

    def _probed(self, name: str, given: object, axes: Sequence[int]) -> Array | None:
        """Times at which to see whether it reads t: one alone, if it was found not to vary."""
        if self._span is None:
            return None
        if (
            callable(given)
            and 0 not in self.species.sampled.function(name, given, axes).varying_axes
        ):
            return self._span * PROBED_TIMES[:1]
        return self._span * PROBED_TIMES

    def _densities(
        self, datum: Datum, grid: Grid, sample: Callable[..., Array] = _sample
    ) -> list[Density]:
        """One for each item that does not depend on u."""
        found: list[Density] = []
        for item in items_of(datum.data):
            if isinstance(item, PointSource):
                found.append(partial(_point_source, item, grid.at_place(item.at)))
                self._is_changing |= callable(item.rate)
            elif isinstance(item, float):
                found += [partial(_constant, item, len(grid.shape))] if item else []
            elif not isinstance(item, Nonlinear | Release):
                times = self._probed(datum.name, item, datum.axes)
                own = partial(sample, datum.name, item, samplers=self.bounds.samplers(datum.name))
                found.append(field := Field(grid, own, times))
                self._is_changing |= not field.is_static
        return found

    def _add_ends(self) -> None:
        for datum in data_of(self.problem):
            if datum.end is None or datum.normal is None or datum.end.joins:
                continue
            axis, domain = datum.normal - len(self.species.domains), self.species.domains
            if -axis > len(self.grid.lines):  # an edge of a region
                continue
            own = domain[axis]
            assert isinstance(own, Axis)
            end, face = own.boundary[datum.side], self.grid.face(axis)
            unit = Grid.along(axis, self.grid.lines[axis].at_end(datum.side))
            data = self._densities(datum, face)
            if end.essential:
                self._held_ends = self._held_ends + unit
                self._values += [partial(_on_face, [one], axis, unit) for one in data]
            elif (transfer := transfer_at(datum)) is not None:
                for gain in self._densities(transfer, face, _not_negative):
                    self._transfers[axis].append(partial(_on_face, [gain], axis, unit))
                    self._loads += [partial(_on_face, [gain, one], axis, unit) for one in data]
            else:
                self._loads += [partial(_on_face, [one], axis, unit) for one in data]

    def enter(self, times: Array | None, coordinates: list[Array]) -> None:
        """Sample all that does not depend on u at a step's times."""
        if self._is_changing or not self._is_entered:
            self.load = _total(self._loads, times)
            self.held = 0 * self._unit
            if (values := _total(self._values, times)) is not None:  # where ends meet, their mean
                shares = np.where(self.is_held, self.grid.assemble(self._held_ends), 1.0)
                self.held = self.grid.assemble(values) / shares
        for transport, transfers in zip(self.transports, self._transfers, strict=True):
            transport.enter(times, coordinates, _total(transfers, times))
        self.reaction = None if self._reaction is None else self._reaction(times)
        self.capacity = None if self._capacity is None else np.maximum(self._capacity(times), 0)
        if self.sorption:
            self.sorption.enter(coordinates)
        self._is_entered = True

    def gain(self, u: Array, level: Array | None = None) -> Array:
        """The density of the load less the terms in space, from values at the points."""
        total = np.zeros(u.shape)
        if self.load is not None:
            total += self.load
        for transport in self.transports:
            if not transport.is_inert or not transport.is_closed:
                total -= transport.density(u, level)
        if self.reaction is not None:
            total -= self.reaction * u
        return total

    def released(self, time: float) -> Array | None:
        """The density of all that is released at this time."""
        densities = [
            item.mass * self.grid.at_place(item.at)
            for item in items_of(self.problem.source)
            if isinstance(item, Release) and abs(item.time - time) <= SAME_TIME * (self._span or 0)
        ]
        return sum(densities[1:], densities[0]) if densities else None

    def start(self, name: str) -> tuple[Array, Array]:
        """The start or its rate as densities: without point masses, and whole, times `weight`."""
        problem, grid = self.problem, self.grid
        items = items_of(getattr(problem, name))
        curves = self.species.sampled.curves if any(map(callable, items)) else {}
        functions = tuple(f for f in items if not (isinstance(f, PointMass) or id(f) in curves))
        given = problem.capacity if self._capacity is None else 1.0
        capacity, zero = named_in(problem, given), np.zeros(1)

        def sample(coordinates: Sequence[Array]) -> Array:
            return _sample(name, functions, coordinates[1:], self.bounds.samplers(name))

        plain = grid.projected(sample, zero) + np.zeros(grid.point_shape)
        whole = self.weight * plain
        if self.weight.size > 1:
            whole = grid.projected(lambda at: capacity.sample(at) * sample(at), zero) + 0 * plain
        for item in items:
            if id(item) in curves:
                own = grid.of_curved(curves[id(item)], QUADRATURE_SHARE * self.species.tolerance)
                plain, whole = plain + own, whole + self.weight * own
            elif isinstance(item, PointMass):
                weight = capacity.sample([np.array([x]) for x in (0.0, *item.at)]).item()
                whole = whole + weight * item.mass * grid.at_place(item.at)
        return plain[0], whole[0]


def _constant(value: float, count: int, times: Array | None) -> Array:
    return np.full((1,) * (count + 1), value)


def _point_source(source: PointSource, density: Array, times: Array | None) -> Array:
    if not callable(source.rate):
        return source.rate * density[None]
    assert times is not None
    return np.multiply.outer(sample_factor("source", source.rate, times), density)


def _on_face(factors: Sequence[Density], axis: int, unit: Array, times: Array | None) -> Array:
    for factor in factors:
        unit = unit * np.expand_dims(factor(times), axis)
    return unit


def _total(densities: Sequence[Density], times: Array | None) -> Array | None:
    return sum((own(times) for own in densities[1:]), densities[0](times)) if densities else None
