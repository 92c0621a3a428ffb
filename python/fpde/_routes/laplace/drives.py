"""The data of species on one space axis, as a few signals in time, each with a load in space."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._discrete import Species
from ..._model import (
    Datum,
    Function,
    Point,
    Sampler,
    Series,
    Time,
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

# A source f(t, x) may be a sum of so many products,
MOST_RANK = 12
# found from at most so many samples,
MOST_SAMPLES = 1 << 23
# and must match them to this share of the accuracy.
MISFIT_SHARE = 0.01
# Times at which it is below this share of its peak count as if it were that large.
FAINT = 1e-6
ROUNDING = 1e-13

# What a load varies with: one of these, a Series, a Point in time, or a function of t.
CONSTANT, START, START_RATE = "constant", "start", "start rate"


@dataclass(frozen=True, eq=False)
class Drive:
    """The transform of u gains that of the signal times (S + Phi M)^-1 load, where u is `held`."""

    signal: Signal
    load: Array
    held: Array | None
    is_start: bool = False  # or its rate
    is_initial_value: bool = False


def drives_of(
    species: Sequence[Species],
    axes: Sequence[AssembledAxis],
    panels: Callable[[], Array],
    margin: float,
    accuracy: float,
) -> list[Drive]:
    """Loads run through all the species' functions. Those that vary alike are added up.

    `panels` gives the edges between which functions of t are smooth. They and the `margin` are in
    units of the span.
    """
    time, size = species[0].domains[0], len(axes[0].mass)
    assert isinstance(time, Time)
    sums: dict[Hashable, tuple[Signal, Array]] = {}
    for k, (one, axis) in enumerate(zip(species, axes, strict=True)):
        for datum in data_of(one.problem):
            if is_zero(datum.data):
                continue
            is_held = datum.end is not None and datum.end.essential
            for factor, vector in _products(datum, axis, time, panels, accuracy):
                if datum.normal == 0:
                    vector = vector * (capacity_of(one.domains[0]) / capacity_of(time))
                signal = _signal(datum.name, factor, time, panels, margin, accuracy)
                if callable(factor) and not signal.terms.ravel()[1:].any():
                    factor, signal, vector = CONSTANT, Signal.step(), vector * signal.first_value
                key = id(factor) if callable(factor) else factor
                if key not in sums:
                    sums[key] = signal, np.zeros((2, len(species), size)), factor
                sums[key][1][int(is_held), k] += vector
    return [
        Drive(signal, load.ravel(), held.ravel() if held.any() else None, *_kinds(key))
        for key, (signal, (load, held), _) in sums.items()
        if load.any() or held.any()
    ]


def _kinds(key: Hashable) -> tuple[bool, bool]:
    return key in (START, START_RATE), key == START


def _signal(
    name: str, factor: Any, time: Time, panels: Callable[[], Array], margin: float, accuracy: float
) -> Signal:
    if isinstance(factor, Series):
        return series_signal(factor, time.end)
    if isinstance(factor, Point):
        return Signal.step(factor.at / time.end, np.ones_like)
    if callable(factor):
        sampled = partial(sample_factor, name, factor)
        return function_signal(lambda t: sampled(t * time.end), panels(), margin, accuracy)
    if factor == START:
        return Signal.step(0.0, lambda z: time_symbol(time, z) / z)
    if factor == START_RATE:  # only derivatives above order 1 subtract t du/dt(0)
        higher = [term for term in time.terms if term.order > 1]
        return Signal.step(
            0.0, lambda z: capacity_of(time) * sum(t.symbol(z) for t in higher) / z**2
        )
    return Signal.step()


def _products(
    datum: Datum, axis: AssembledAxis, time: Time, panels: Callable[[], Array], accuracy: float
) -> Iterator[tuple[Any, Array]]:
    """Each factor in time, with the load or the held values that it multiplies."""
    products, functions = expanded(datum.data, len(datum.axes))
    if datum.normal is None:
        for in_time, in_space in products:
            yield _scaled(in_time, _load(datum.name, in_space, axis, is_weighted=False))
        for function in functions:
            yield from _split(datum.name, function, axis, time.end * panels(), accuracy)
        return
    for factor in (*(product[0] for product in products), *functions):
        if datum.end is None:
            yield (START, START_RATE)[datum.side], _load(datum.name, factor, axis, is_weighted=True)
        elif datum.end.essential:
            yield _scaled(factor, axis.hat(datum.side))
        else:
            yield _scaled(factor, axis.end_load(datum.side))


def _scaled(factor: Any, vector: Array) -> tuple[Any, Array]:
    if isinstance(factor, Point):
        return Point(factor.at), factor.mass * vector
    return (CONSTANT, factor * vector) if isinstance(factor, float) else (factor, vector)


def _load(name: str, factor: Any, axis: AssembledAxis, is_weighted: bool) -> Array:
    weight = weight_of(axis.axis) if is_weighted else 1.0
    if isinstance(factor, Point):
        return factor.mass * along(weight, factor.at) * axis.functions(np.array([factor.at]))[0]
    if isinstance(factor, float) and weight == 1:
        return factor * axis.functions.integrals()
    nodes = axis.quadrature.nodes
    return axis.tested(sample_factor(name, factor, nodes) * along(weight, nodes))


def _split(
    name: str, function: Function, axis: AssembledAxis, panels: Array, accuracy: float
) -> Iterator[tuple[Any, Array]]:
    """f(t, x) as its values at a few places, each times a profile: a cross approximation."""
    sampler, x = Sampler(name, function), axis.quadrature.nodes
    halves = np.repeat(np.diff(panels) / 2, 2)
    times = sample_times(np.cumsum(halves) - halves, halves).ravel()
    if times.size * x.size > MOST_SAMPLES:
        raise Declined("its source has too many panels")
    values = sampler([times[:, None], x[None]])
    if len(values) == 1:
        yield CONSTANT, axis.tested(np.broadcast_to(values[0], x.shape))
        return
    peaks = np.abs(values).max(axis=1, keepdims=True)
    values = np.broadcast_to(
        values / np.maximum(peaks, FAINT * peaks.max() or 1), (len(times), len(x))
    )
    rows, columns = cross_pivots(values, max(MISFIT_SHARE * accuracy, ROUNDING), MOST_RANK)
    if len(rows) > MOST_RANK:
        raise Declined("its source is not of low rank")
    profiles = np.linalg.solve(values[np.ix_(rows, columns)], values[rows]) if rows else ()
    for place, profile in zip(x[columns], profiles, strict=True):
        yield partial(_at_place, sampler, place), axis.tested(profile)


def _at_place(sampler: Sampler, place: float, times: Array) -> Array:
    return sampler([times, np.full(times.shape, place)])
