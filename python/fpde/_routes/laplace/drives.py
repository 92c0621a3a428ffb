"""The data of species on one space axis, as a few signals in time, each with a load in space."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._discrete import Species
from ..._model import (
    Datum,
    Function,
    Point,
    Sampler,
    Series,
    along,
    capacity_of,
    data_of,
    expanded,
    is_zero,
    sample_factor,
    time_symbol,
    weight_of,
)
from ..._sampling import cross_pivots
from ..._util import Array
from ...bases import AssembledAxis
from ..base import Declined
from .signals import Signal, function_signal, sample_times, series_signal
from .species import capacity_ratio
from .timing import Timing

# A source f(t, x) may be a sum of so many products,
MOST_RANK = 12
# found from at most so many samples,
MOST_SAMPLES = 1 << 23
# and must match them to this share of the accuracy.
MISFIT_SHARE = 0.01
# Times at which it is below this share of its peak count as if it were that large.
FAINT = 1e-6
ROUNDING = 1e-13

# What a load may vary with, besides the data's own factors in time.
CONSTANT, START, START_RATE = "constant", "start", "start rate"
STARTS = START, START_RATE


@dataclass(frozen=True, eq=False)
class Drive:
    """The transform of u gains that of the signal times (S + Phi M)^-1 load, where u is `held`."""

    signal: Signal
    load: Array
    held: Array | None
    is_start: bool = False  # or its rate
    is_initial_value: bool = False


def drives_of(
    species: Sequence[Species], axes: Sequence[AssembledAxis], timing: Timing
) -> list[Drive]:
    """Loads run through all the species' functions."""
    size, sums = len(axes[0].mass), DriveSums(timing, len(species) * len(axes[0].mass))
    for k, (one, axis) in enumerate(zip(species, axes, strict=True)):
        for datum in data_of(one.problem):
            if is_zero(datum.data):
                continue
            is_held = datum.end is not None and datum.end.essential
            scale = capacity_ratio(one, species[0]) if datum.normal == 0 else 1.0
            for factor, vector in _products(datum, axis, timing):
                sums.add(datum.name, factor, scale * vector, is_held, k * size)
    return sums.drives()


class DriveSums:
    """Adds up the loads, and the held values, that vary alike in time."""

    def __init__(self, timing: Timing, size: int) -> None:
        self._timing, self._size = timing, size
        self._sums: dict[Hashable, tuple[Signal, Array, object]] = {}

    def add(self, name: str, factor: Any, vector: Array, is_held: bool, offset: int = 0) -> None:
        """`factor` is a number, START, START_RATE, a Series, a Point in time or a function of t."""
        if isinstance(factor, Point):
            factor, vector = Point(factor.at), factor.mass * vector
        elif isinstance(factor, float):
            factor, vector = CONSTANT, factor * vector
        key = id(factor) if callable(factor) else factor
        if key not in self._sums:
            signal = _signal(name, factor, self._timing)
            if callable(factor) and not signal.terms.ravel()[1:].any():
                self.add(name, signal.first_value, vector, is_held, offset)
                return
            self._sums[key] = signal, np.zeros((2, self._size)), factor  # which keeps its id
        self._sums[key][1][int(is_held), offset : offset + len(vector)] += vector

    def drives(self) -> list[Drive]:
        return [
            Drive(signal, sums[0], sums[1] if sums[1].any() else None, key in STARTS, key == START)
            for key, (signal, sums, _) in self._sums.items()
            if sums.any()
        ]


def _signal(name: str, factor: Any, timing: Timing) -> Signal:
    time = timing.time
    if isinstance(factor, Series):
        return series_signal(factor, time.end)
    if isinstance(factor, Point):
        return Signal.step(factor.at / time.end, np.ones_like)
    if callable(factor):
        return function_signal(
            lambda t: sample_factor(name, factor, t * time.end),
            timing.panels,
            timing.margin,
            timing.accuracy,
        )
    if factor == START:
        return Signal.step(0.0, lambda z: time_symbol(time, z) / z)
    if factor == START_RATE:  # only derivatives above order 1 subtract t du/dt(0)
        higher, capacity = [term for term in time.terms if term.order > 1], capacity_of(time)
        return Signal.step(0.0, lambda z: capacity * sum(term.symbol(z) for term in higher) / z**2)
    return Signal.step()


def _products(datum: Datum, axis: AssembledAxis, timing: Timing) -> Iterator[tuple[Any, Array]]:
    """Each factor in time, with the load or the held values that it multiplies."""
    products, functions = expanded(datum.data, len(datum.axes))
    if datum.normal is None:
        for in_time, in_space in products:
            yield in_time, _load(datum.name, in_space, axis, is_weighted=False)
        for function in functions:
            for in_time, profile in split(datum.name, function, [axis.quadrature.nodes], timing):
                yield in_time, axis.tested(profile)
        return
    for factor in (*(product[0] for product in products), *functions):
        if datum.end is None:
            yield STARTS[datum.side], _load(datum.name, factor, axis, is_weighted=True)
        else:
            yield factor, (axis.hat if datum.end.essential else axis.end_load)(datum.side)


def _load(name: str, factor: Any, axis: AssembledAxis, is_weighted: bool) -> Array:
    weight = weight_of(axis.axis) if is_weighted else 1.0
    if isinstance(factor, Point):
        return factor.mass * along(weight, factor.at) * axis.functions(np.array([factor.at]))[0]
    if isinstance(factor, float) and weight == 1:
        return factor * axis.functions.integrals()
    nodes = axis.quadrature.nodes
    return axis.tested(sample_factor(name, factor, nodes) * along(weight, nodes))


class Skeleton(NamedTuple):
    """f(t, x, ...) as its values at a few places, the `factors`, each times a profile.

    The profiles combine its values at as many `times`, where it is `crossings` at those places.
    """

    factors: list[Any]
    times: Array
    crossings: Array
    samples: Array  # at those times and all the points

    def profiles(self, samples: Array) -> Array:
        """From samples at the `times`, or anything that is linear in them."""
        sizes = np.abs(self.crossings).max(axis=1, keepdims=True)
        rows = samples.reshape(len(samples), -1) / sizes
        return np.linalg.solve(self.crossings / sizes, rows).reshape(samples.shape)


def skeleton(name: str, function: Function, points: Sequence[Array], timing: Timing) -> Skeleton:
    """The coordinates of the points broadcast."""
    sampler, shape = Sampler(name, function), np.broadcast_shapes(*(x.shape for x in points))
    halves = np.repeat(np.diff(timing.panels) * timing.time.end / 2, 2)
    times = sample_times(np.cumsum(halves) - halves, halves).ravel()
    if times.size * math.prod(shape) > MOST_SAMPLES:
        raise Declined("its source has too many panels")
    values = sampler([times.reshape(-1, *[1] * len(shape)), *(x[None] for x in points)])
    values = np.broadcast_to(values, (len(values), *shape)).reshape(len(values), -1)
    if len(values) == 1:
        return Skeleton([1.0], times[:1], np.ones((1, 1)), values)
    peaks = np.abs(values).max(axis=1, keepdims=True)
    scaled = values / np.maximum(peaks, FAINT * peaks.max() or 1)
    rows, columns = cross_pivots(scaled, max(MISFIT_SHARE * timing.accuracy, ROUNDING), MOST_RANK)
    if len(rows) > MOST_RANK:
        raise Declined("its source is not of low rank")
    places = [[np.broadcast_to(x, shape).flat[column] for x in points] for column in columns]
    factors = [partial(_at_place, sampler, place) for place in places]
    return Skeleton(factors, times[rows], values[rows][:, columns], values[rows])


def split(
    name: str, function: Function, points: Sequence[Array], timing: Timing
) -> Iterator[tuple[Any, Array]]:
    """Each of the factors of its `Skeleton`, with the profile over the points."""
    if (found := skeleton(name, function, points, timing)).factors:
        yield from zip(found.factors, found.profiles(found.samples), strict=True)


def _at_place(sampler: Sampler, place: Sequence[float], times: Array) -> Array:
    return sampler([times, *(np.full(times.shape, x) for x in place)])
