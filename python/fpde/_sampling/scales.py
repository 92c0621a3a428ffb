"""Finding a problem's scales, with each varying coefficient at its typical value."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from .._model import (
    LEAST_MARGIN,
    SPACE_MARGIN,
    TIME_MARGIN,
    Axis,
    AxisTerms,
    Coefficient,
    Nonlinear,
    PointSource,
    Problem,
    Sampler,
    Scales,
    Share,
    Time,
    Varying,
    distance_for,
    extended,
    items_of,
    knots,
    mass_places,
    named_in,
    open_ends,
    outward_signs,
    series_of,
    slowest_rate,
    time_for,
)
from .inputs import Inputs
from .levels import typical_level
from .memory import typical_time
from .open_axes import confinement

# Varying coefficients are judged by their mean size at this many points.
TYPICAL_SAMPLES = 256
# A nonlinear term is judged at these shares of the size of the data.
LEVEL_SHARES = np.linspace(0.5, 1, TYPICAL_SAMPLES)
# Values of a capacity count up to this multiple of their highest decile.
LARGEST_CAPACITY = 10.0
# Products of a larger coefficient may overflow.
LARGEST_COEFFICIENT = 1e200
# A reaction is local if it has fallen like the square of the distance at this many lengths.
FAR = 1e6
# A margin is at most this share of a layer that the flow makes, or of a brief input.
EVENT_MARGIN = 1 / 10
# Neither of those narrows a margin by more than this factor.
MOST_NARROWING = 1e-4


def scales_of(problem: Problem) -> Scales:
    inputs = Inputs(problem)
    scales = _scales(inputs)
    if inputs.was_sampled and any(map(outward_signs, problem.space)):
        return _scales(Inputs(problem, scales.all_lengths))  # where to sample depends on them
    return scales


def _scales(inputs: Inputs) -> Scales:
    problem, typical = inputs.problem, partial(_typical, inputs)
    time, reaction = typical_time(inputs), typical(problem.reaction)
    shared = () if problem.diffusion is None else (problem.diffusion,)
    terms = tuple(AxisTerms((*axis.terms.fixed(typical), *shared)) for axis in problem.space)
    if time is None:
        far_reaction = 0.0 if _is_local(inputs, reaction) else reaction
        rate = max(far_reaction, _sink_rate(inputs))
    else:
        time = extended(time, capacity=typical(problem.capacity) + _retardation(inputs))
        far_reaction, rate = reaction, slowest_rate(time, reaction)
    places = mass_places(problem)[time is not None :]
    axes = list(zip(problem.space, terms, places, strict=True))
    duration = math.inf if time is None else _duration(problem, time, axes)
    if time is not None and reaction > 0:  # the margin ends before the start has decayed
        duration = min(duration, time_for(time, reaction) / TIME_MARGIN)
    lengths, margins = [], []
    for k, (axis, own, at) in enumerate(axes):
        length = min(axis.upper - axis.lower, distance_for(own, rate), confinement(inputs, own, k))
        length = length if math.isfinite(length) else _own_length(axis, own, at)
        margin = min(SPACE_MARGIN * length, EVENT_MARGIN * _layer(problem, axis, own))
        if not any(open_ends(axis)):
            least = LEAST_MARGIN * (axis.upper - axis.lower)
        elif time is not None and duration < time.end:
            least, early = 0.0, slowest_rate(extended(time, end=duration), reaction)
            margin = min(margin, SPACE_MARGIN * distance_for(own, early))
        else:
            least = 0.0
        lengths.append(length)
        margins.append(max(margin, MOST_NARROWING * SPACE_MARGIN * length, least))
    if time is not None:
        margins.insert(0, max(TIME_MARGIN * duration, LEAST_MARGIN * time.end))
    return Scales(time, terms, reaction, tuple(lengths), duration, tuple(margins), far_reaction)


def _duration(
    problem: Problem, time: Time, axes: Sequence[tuple[Axis, AxisTerms, Sequence[float]]]
) -> float:
    """The shortest of the span and the times to cross an axis.

    An infinite axis is crossed from its one end to the farthest point mass or break. On one, a
    brief input counts too, since nothing else says when its effect passes by.
    """
    duration = time.end
    for axis, terms, places in axes:
        width, least = axis.upper - axis.lower, 0.0
        if any(open_ends(axis)):
            least = MOST_NARROWING * time.end
            duration = min(duration, max(EVENT_MARGIN / TIME_MARGIN * _input_time(problem), least))
            if not all(open_ends(axis)):
                width = _extent(axis, places) or math.inf
        for term in terms.acting if math.isfinite(width) else ():
            duration = min(duration, max(time_for(time, term.magnitude(1 / width)), least))
    return duration


def _input_time(problem: Problem) -> float:
    """From the first to the last time at which a Series changes, if there are two."""
    times = [0.0] * any(series(0.0) for series in series_of(problem))
    for series in series_of(problem):
        own = knots(series)
        own = own[(own > 0) & (own < problem.time.end)] if problem.time else own
        times += own[[0, -1]].tolist() if len(own) else []
    return max(times, default=0.0) - min(times, default=0.0) or math.inf


def _layer(problem: Problem, axis: Axis, terms: AxisTerms) -> float:
    """The width of the layer that the flow makes against an end or a point source, if any."""
    if not (terms.advection.velocity and terms.dispersion.size):
        return math.inf
    downstream = terms.advection.velocity > 0
    end = axis.boundary[downstream]
    is_passed = open_ends(axis)[downstream] or end.joins or end.stops_dispersion
    if is_passed and not any(isinstance(item, PointSource) for item in items_of(problem.source)):
        return math.inf
    return terms.balance


def _extent(axis: Axis, places: Sequence[float]) -> float:
    points = [x for x in (axis.lower, axis.upper, *axis.breaks, *places) if math.isfinite(x)]
    return max(points, default=0.0) - min(points, default=0.0)


def _own_length(axis: Axis, terms: AxisTerms, places: Sequence[float]) -> float:
    """For an open axis on which nothing limits the spread: the geometry's, or the terms' own."""
    return _extent(axis, places) or (terms.balance if math.isfinite(terms.balance) else 1.0)


def _is_local(inputs: Inputs, typical: float) -> bool:
    """Whether a steady problem has infinite ends, and a reaction that vanishes toward each."""
    problem = inputs.problem
    if not isinstance(problem.reaction, Varying):
        return False
    far = [
        inputs.box.outward({k: sign * FAR * inputs.box[k].length})
        for k, axis in enumerate(problem.space)
        for sign in outward_signs(axis)
    ]
    sizes = [np.abs(problem.reaction.sample("reaction", list(points))).max() for points in far]
    return bool(sizes) and max(sizes) <= typical / FAR**2


def _sink_rate(inputs: Inputs) -> float:
    """The rate at which nonlinear sources take u away, at the size of the data."""
    sinks = [
        item.function for item in items_of(inputs.problem.source) if isinstance(item, Nonlinear)
    ]
    if not sinks:
        return 0.0
    level = typical_level(inputs)
    points, levels, rate = inputs.box.near(TYPICAL_SAMPLES), level * LEVEL_SHARES, 0.0
    for sink in sinks:
        u = LEVEL_SHARES if isinstance(sink, Share) else levels
        try:
            gains = Sampler("source", sink)([u, *points])
        except (ValueError, ArithmeticError):  # the solve names it, if u truly goes there
            continue
        rate -= float(np.median(gains / levels))
    return max(rate, 0.0)


def _retardation(inputs: Inputs) -> float:
    """What an isotherm adds to the capacity: its least slope at the size of the data."""
    if inputs.problem.isotherm is None:
        return 0.0
    sorbed = Sampler("isotherm", inputs.problem.isotherm.function)
    points, levels = inputs.box.near(TYPICAL_SAMPLES), typical_level(inputs) * LEVEL_SHARES
    slopes = (sorbed([levels, *points]) - sorbed([0.99 * levels, *points])) / (0.01 * levels)
    return max(float(slopes.min()), 0.0)


def _typical(inputs: Inputs, coefficient: Coefficient) -> float:
    """The mean size, with the sign of the mean. For a function of u, at the size of the data."""
    if not isinstance(coefficient, Varying):
        return coefficient
    named, points = named_in(inputs.problem, coefficient), list(inputs.box.near(TYPICAL_SAMPLES))
    if coefficient.is_nonlinear:
        values = coefficient.sample(named.name, points, typical_level(inputs) * LEVEL_SHARES)
    else:
        values = named.sample(points)
    if coefficient is inputs.problem.capacity:  # whose pole, if it has one, holds no u
        values = np.minimum(values, LARGEST_CAPACITY * np.quantile(values, 0.9))
    if (largest := np.abs(values).max()) > LARGEST_COEFFICIENT:
        raise ValueError(
            f"{named.name} reaches {largest:.1e}, which is too large to compute with: bound it, or "
            "choose other units"
        )
    return math.copysign(float(np.abs(values).mean()), float(values.mean()))
