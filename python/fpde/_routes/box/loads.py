"""The data in a box as a few signals in time, each with a load on every grid."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._model import (
    Datum,
    Point,
    Sampler,
    data_of,
    evaluate,
    expanded,
    is_zero,
    sample_factor,
    transfer_at,
)
from ..._util import Array
from ..laplace import Drive, DriveSums, Signal, Timing, skeleton
from ..stepping import Grid
from .operator import Operator
from .projection import Load


def loads_on(operators: Sequence[Operator], timing: Timing) -> list[tuple[Signal, list[Load]]]:
    """Each signal with its load for each operator. A constant one also carries the start."""
    grids, species = [own.grid for own in operators], operators[0].equations.equation.species
    starts = np.cumsum([0, *(own.is_free.size for own in operators)]).tolist()
    sums, shares = DriveSums(timing, starts[-1]), np.zeros(starts[-1])
    for k, one in enumerate(species):
        offsets = [start + k * grid.size for start, grid in zip(starts, grids, strict=False)]
        for datum in data_of(one.problem):
            if datum.normal == 0 or (datum.end and datum.end.joins):
                continue
            is_held = datum.end is not None and datum.end.essential
            for grid, offset in zip(grids, offsets, strict=True) if is_held else ():
                unit = np.ones([1] * (len(grid.lines) - 1))
                shares[offset : offset + grid.size] += _load(datum, grid, unit)
            for factor, densities in _products(datum, grids, timing):
                for grid, offset, density in zip(grids, offsets, densities, strict=True):
                    sums.add(datum.name, factor, _load(datum, grid, density), is_held, offset)
    drives = sums.drives()
    carrier = next((own for own in drives if own.signal.is_constant), None)
    problems = [one.problem for one in species]
    if not (carrier or all(is_zero(own.initial) and is_zero(own.initial_rate) for own in problems)):
        drives.append(carrier := Drive(Signal.step(), np.zeros(starts[-1]), None))
    found = []
    for drive in drives:
        # Where ends meet, u is the mean of their values.
        held = 0 * shares if drive.held is None else drive.held / np.where(shares > 0, shares, 1)
        parts = (np.split(own, starts[1:-1]) for own in (drive.load, held))
        loads = map(partial(_with_start, drive is carrier), operators, *parts)
        found.append((drive.signal, list(loads)))
    return found


def _products(
    datum: Datum, grids: Sequence[Grid], timing: Timing
) -> Iterator[tuple[Any, list[Array]]]:
    """Each factor in time, with its density on each grid, or on that grid's face."""
    if datum.normal is not None:
        grids = [grid.face(datum.normal - 1 - len(grid.lines)) for grid in grids]
    products, functions = expanded(datum.data, len(datum.axes))
    for in_time, *in_space in products:
        yield in_time, [_outer(datum.name, in_space, grid) for grid in grids]
    for function in functions:
        points = np.ix_(*(line.points for line in grids[0].lines))
        if (found := skeleton(datum.name, function, points, timing)).factors:
            sample = Sampler(datum.name, function)
            profiles = [found.profiles(grid.projected(sample, found.times)) for grid in grids]
            yield from zip(found.factors, map(list, zip(*profiles, strict=True)), strict=True)


def _outer(name: str, factors: Sequence[Any], grid: Grid) -> Array:
    def density(factor: Any, line: Any) -> Array:
        if isinstance(factor, Point):
            return factor.mass * line.at_place(factor.at)
        nodes, project = line.projection
        return project(sample_factor(name, factor, nodes) + np.zeros(len(nodes)), -1)

    return grid.outer(list(map(density, factors, grid.lines)))


def _load(datum: Datum, grid: Grid, density: Array) -> Array:
    if datum.normal is not None:
        axis = datum.normal - 1 - len(grid.lines)
        if (transfer := transfer_at(datum)) is not None:
            sample = partial(evaluate, transfer.name, transfer.data)
            density = density * grid.face(axis).projected(sample, np.zeros(1))[0]
        unit = Grid.along(axis, grid.lines[axis].at_end(datum.side))
        density = unit * np.expand_dims(density, axis)
    return grid.assemble(density).ravel()


def _with_start(takes_start: bool, operator: Operator, load: Array, held: Array) -> Load:
    """The start loads each term of the time operator with its symbol."""
    load, held = load.reshape(operator.is_free.shape), held.reshape(operator.is_free.shape)
    vectors = [load * operator.is_free - operator.stiffness(held)]
    symbols: list[Callable[[Any], Any]] = [np.ones_like]
    for k, terms in enumerate(operator.equations.terms if takes_start else ()):
        is_own = np.arange(len(load))[:, None] == k
        for name in ("initial", "initial_rate"):
            if not is_zero(getattr(terms.problem, name)):
                vectors += [is_own * own for own in operator.stored(k, terms.start(name)[1])]
                symbols += [
                    own.symbol if name == "initial" else own.rate_symbol
                    for own in operator.storages[k]
                ]
    return Load(lambda z: np.column_stack([own(z) for own in symbols]), np.array(vectors), held)


def start_on(operator: Operator, driven: Sequence[tuple[Signal, Load]]) -> Array:
    """u at t = 0, where boundary values rule."""
    grid, start = operator.grid, np.zeros(operator.is_free.shape)
    for own, terms in zip(start, operator.equations.terms, strict=True):
        if not is_zero(terms.problem.initial):
            stored, capacity = (
                grid.assemble(x).ravel() for x in (terms.start("initial")[1], terms.weight)
            )
            np.divide(stored, capacity, out=own, where=capacity > 0)
    return start * operator.is_free + sum(signal.first_value * load.held for signal, load in driven)
