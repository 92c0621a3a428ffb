"""The scales of a problem, and the margins that they leave round its singular points."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from .._util import Array
from .coefficients import Coefficient, Named, Varying
from .coupled import Share
from .data import Nonlinear, items_of
from .domain import Axis, Time, open_ends, span
from .levels import typical_level
from .pencil_domain import extended, time_symbol
from .problem import Problem, coefficients_of, coordinate_names, domains, mass_places
from .sampling import Sampler
from .terms import AxisTerms

# The shares of those scales that the tolerance leaves out, and the least share of an axis.
TIME_MARGIN = 1 / 100
SPACE_MARGIN = 1 / 200
LEAST_MARGIN = 1e-12
# Varying coefficients are judged by their mean size at so many points.
TYPICAL_SAMPLES = 256
# A reaction is local if it has fallen like the square of the distance at so many lengths.
FAR = 1e6
# A scale is found to this relative accuracy, in at most so many steps, each of at most e^STEP.
ACCURACY, MOST_STEPS, LONGEST_STEP = 1e-10, 40, 50.0


@dataclass(frozen=True)
class Scales:
    """What the equation does, with each varying coefficient at its typical value.

    `terms` and `lengths` have an entry for each space axis. A length is the distance that the
    solution moves or spreads in the span or before it decays, but no more than the axis.
    """

    time: Time | None
    terms: tuple[AxisTerms, ...]
    reaction: float
    lengths: tuple[float, ...]
    duration: float  # the shortest of the span and the times to cross an axis
    margins: tuple[float, ...]  # for every axis in tensor order
    far_reaction: float  # the reaction, or 0 if it vanishes toward every infinite end

    @property
    def rate(self) -> float:
        """The slowest rate that matters: of the span, and of decay."""
        return _slowest_rate(self.time, self.far_reaction)

    @property
    def growth(self) -> float:
        """The rate at which the reaction alone makes u grow, if by more than e in the span."""
        if self.time is None or -self.reaction <= abs(time_symbol(self.time, 1 / self.time.end)):
            return 0.0
        return 1 / _time_for(self.time, -self.reaction)


def scales_of(problem: Problem) -> Scales:
    scales = _scales(problem, [1.0] * len(problem.space))
    if any(any(open_ends(axis)) for axis in problem.space):  # where to sample depends on them
        scales = _scales(problem, scales.lengths)
    return scales


def _scales(problem: Problem, guesses: Sequence[float]) -> Scales:
    typical = partial(_typical, problem, guesses)
    time, reaction = problem.time, typical(problem.reaction)
    if time is not None:
        time = extended(time, capacity=typical(problem.capacity))
    shared = () if problem.diffusion is None else (problem.diffusion,)
    terms = tuple(AxisTerms((*axis.terms.fixed(typical), *shared)) for axis in problem.space)
    far_reaction = 0.0 if time is None and _is_local(problem, guesses, reaction) else reaction
    rate, duration = _slowest_rate(time, far_reaction), math.inf if time is None else time.end
    if time is None:
        rate = max(rate, _sink_rate(problem, guesses))
    lengths, margins = [], []
    for axis, own, places in zip(
        problem.space, terms, mass_places(problem)[-len(terms) :], strict=True
    ):
        acting, length = [term for term in own if term.magnitude(1.0) > 0], axis.upper - axis.lower
        if time is not None and math.isfinite(length):
            for term in acting:
                duration = min(duration, _time_for(time, term.magnitude(1 / length)))
        if rate > 0 and acting:
            length = min(length, max(1 / _inverse(term.magnitude, rate, 1.0) for term in acting))
        if math.isinf(length):
            length = _own_length(axis, acting, places)
        lengths.append(length)
        least = 0.0 if any(open_ends(axis)) else LEAST_MARGIN * (axis.upper - axis.lower)
        margins.append(max(SPACE_MARGIN * length, least))
    if time is not None:
        if reaction > 0:  # the margin ends before the start has decayed
            duration = min(duration, _time_for(time, reaction) / TIME_MARGIN)
        margins.insert(0, max(TIME_MARGIN * duration, LEAST_MARGIN * time.end))
    return Scales(time, terms, reaction, tuple(lengths), duration, tuple(margins), far_reaction)


def _is_local(problem: Problem, lengths: Sequence[float], typical: float) -> bool:
    """Whether a steady problem has infinite ends, and a reaction that vanishes toward each."""
    if not isinstance(problem.reaction, Varying):
        return False
    sizes = []
    for k, axis in enumerate(problem.space):
        for outward in compress((-1, 1), open_ends(axis)):
            points = scattered(problem, lengths, TYPICAL_SAMPLES)
            points[k] += outward * FAR * lengths[k]
            sizes.append(np.abs(problem.reaction.sample("reaction", points)).max())
    return bool(sizes) and max(sizes) <= typical / FAR**2


def _sink_rate(problem: Problem, lengths: Sequence[float]) -> float:
    """The rate at which nonlinear sources take u away, at the size of the data."""
    sinks = [item.function for item in items_of(problem.source) if isinstance(item, Nonlinear)]
    if not sinks:
        return 0.0
    points, level = scattered(problem, lengths, TYPICAL_SAMPLES), typical_level(problem, lengths)
    shares, rate = np.linspace(0.5, 1, TYPICAL_SAMPLES), 0.0
    for sink in sinks:
        u = shares if isinstance(sink, Share) else level * shares
        try:
            gains = Sampler("source", sink)([u, *points])
        except (ValueError, ArithmeticError):  # the solve names it, if u truly goes there
            continue
        rate -= float(np.median(gains / (level * shares)))
    return rate


def _slowest_rate(time: Time | None, reaction: float) -> float:
    return max(reaction, 0) + (0.0 if time is None else abs(time_symbol(time, 1 / time.end)))


def _time_for(time: Time, rate: float) -> float:
    """The time on which the time operator is as large as `rate`, if that is within the span."""
    if rate <= abs(time_symbol(time, 1 / time.end)):
        return time.end
    return 1 / _inverse(lambda z: abs(time_symbol(time, z)), rate, 1 / time.end)


def _inverse(rising: Callable[[float], float], value: float, guess: float) -> float:
    """Where a function that is roughly a power takes `value`: secants on logarithmic scales."""
    x, step = math.log(guess), 1.0
    before = math.log(rising(math.exp(x - step)) / value)
    for _ in range(MOST_STEPS):
        miss = math.log(rising(math.exp(x)) / value)
        if abs(miss) < ACCURACY or miss == before:
            break
        step = min(max(-miss * step / (miss - before), -LONGEST_STEP), LONGEST_STEP)
        if abs(x + step) > 6 * LONGEST_STEP:  # beyond any length or time
            break
        x, before = x + step, miss
    return math.exp(x)


def _own_length(axis: Axis, terms: Sequence[Any], places: Sequence[float]) -> float:
    """For an open axis on which nothing limits the spread: the geometry's, or the terms' own."""
    points = [x for x in (axis.lower, axis.upper, *axis.breaks, *places) if math.isfinite(x)]
    if points and max(points) > min(points):
        return max(points) - min(points)
    if len(terms) > 1 and terms[0].order != terms[1].order:  # where they balance
        ratio = terms[1].magnitude(1.0) / terms[0].magnitude(1.0)
        return float(np.clip(ratio ** (1 / (terms[1].order - terms[0].order)), 1e-30, 1e30))
    return 1.0


def _typical(problem: Problem, lengths: Sequence[float], coefficient: Coefficient) -> float:
    """The mean size, with the sign of the mean. For a function of u, at the size of the data."""
    if not isinstance(coefficient, Varying):
        return coefficient
    name = next(name for name, known in coefficients_of(problem).items() if known is coefficient)
    points, u = scattered(problem, lengths, TYPICAL_SAMPLES), None
    if isinstance(coefficient.given, Nonlinear):
        u = np.linspace(0.5, 1, TYPICAL_SAMPLES) * typical_level(problem, lengths)
    checked = Named(name, coefficient, coordinate_names(problem))
    values = checked.sample(points) if u is None else coefficient.sample(name, points, u)
    return math.copysign(float(np.abs(values).mean()), float(values.mean()))


def scattered(problem: Problem, lengths: Sequence[float], count: int) -> list[Array]:
    """Seeded points inside the box; on an open axis, within `lengths` of its singular points."""
    random, points = np.random.default_rng(count), []
    reaches = lengths if problem.time is None else [0.0, *lengths]
    for domain, places, reach in zip(domains(problem), mass_places(problem), reaches, strict=True):
        lower, upper = span(domain)
        known = [x for x in (lower, upper, *domain.breaks, *places) if math.isfinite(x)] or [0.0]
        lower, upper = max(lower, min(known) - reach), min(upper, max(known) + reach)
        points.append(lower + (upper - lower) * (random.permutation(count) + 0.47) / count)
    return points
