"""The values that a problem's data take."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._util import Array
from .coefficients import Named
from .data import Nonlinear, PointMass, PointSource, Release, items_of
from .dependence import Box
from .problem import Datum, Problem, coefficients_of, coordinate_names, data_of
from .sampling import Sampler, evaluate, sample_factor
from .series import Series
from .terms import Advection, Dispersion

# Data are sampled at so many scattered points.
SAMPLES = 4096


def _sampled(
    problem: Problem, lengths: Sequence[float]
) -> Iterator[tuple[Datum, list[Array], Array]]:
    """Each datum, with points on its face and its values. Point masses count as zero."""
    points = Box(problem, lengths).cloud(SAMPLES)
    for datum in data_of(problem):
        own = list(points)
        if (j := datum.normal) is not None:
            own[j] = np.full(SAMPLES, (np.min, np.max)[datum.side](points[j]))
        if isinstance(datum.data, float):
            yield datum, own, np.full(1, datum.data)
        elif datum.axes:
            yield datum, own, evaluate(datum.name, datum.data, [points[j] for j in datum.axes])


def _gives_values(datum: Datum) -> bool:
    return datum.name == "initial" or (datum.end is not None and datum.end.essential)


def data_range(problem: Problem, lengths: Sequence[float]) -> tuple[float, float]:
    """The least and the greatest of 0 and the values of u that the start and the ends prescribe."""
    levels = [values for datum, _, values in _sampled(problem, lengths) if _gives_values(datum)]
    every = np.concatenate([[0.0], *levels])
    return float(every.min()), float(every.max())


def typical_level(problem: Problem, lengths: Sequence[float] = (), default: float = 1.0) -> float:
    """The largest value that the data prescribe; or about what they add, if anything."""
    lengths = lengths or [1.0] * len(problem.space)
    if level := max(data_range(problem, lengths), key=abs):
        return level
    widths = [
        axis.upper - axis.lower if math.isfinite(axis.upper - axis.lower) else length
        for axis, length in zip(problem.space, lengths, strict=True)
    ]
    gains = [0.0]
    for datum, points, values in _sampled(problem, lengths):
        if datum.end is None or datum.normal is None:
            gains.append(values.mean() if datum.name == "source" else 0.0)
        else:
            width = widths[datum.normal - len(points)]
            gains.append(values.mean() * datum.end.gain / width)
        for item in items_of(datum.data):
            if isinstance(item, PointSource):
                rate = sample_factor(datum.name, item.rate, points[0]).mean()
                gains.append(rate / math.prod(widths))
            elif isinstance(item, PointMass | Release) and problem.time is not None:
                gains.append(item.mass / math.prod(widths) / problem.time.end)
    loss = _loss_rate(problem, widths)
    return float(loss and max(gains, key=abs) / loss) or default


def _loss_rate(problem: Problem, widths: Sequence[float]) -> float:
    """Of the span and of the terms with constant coefficients, on the scale of the box."""
    rates = [] if problem.time is None else [problem.time.end**-problem.time.order]
    rates += [problem.reaction] if isinstance(problem.reaction, float) else []
    for axis, width in zip(problem.space, widths, strict=True):
        terms = Advection(axis.advection), Dispersion(axis.dispersion)
        rates += [term.magnitude(1 / width) for term in terms if not term.varies]
        rates += [end.loss(0.0) / width for end in axis.boundary if not end.essential]
    return float(sum(map(abs, rates)))


def check_dispersion_at_data(problem: Problem, lengths: Sequence[float]) -> None:
    """A dispersion that depends on u must be sound at the values that the data prescribe."""
    for name, coefficient in coefficients_of(problem).items():
        named = Named(name, coefficient, coordinate_names(problem))
        if named.must_be and isinstance(getattr(coefficient, "given", None), Nonlinear):
            for datum, points, values in _sampled(problem, lengths):
                if _gives_values(datum) and values.any():
                    named.sample(points, np.where(values, values, values.max()) + 0 * points[0])


def keeps_sign(problem: Problem, lengths: Sequence[float]) -> bool:
    """Whether the maximum principle holds for the terms, and no linear datum is negative."""
    if (time := problem.time) is not None:
        weights = [term[0] for term in time.memory if isinstance(term, tuple)]
        if time.order > 1 or time.symbol is not None or min(weights, default=0) < 0:
            return False
    else:  # beyond resonance, a steady solution changes sign
        reaction = Named("reaction", problem.reaction, coordinate_names(problem))
        if reaction.sample(Box(problem, lengths).cloud(SAMPLES)).min() < 0:
            return False
    for axis in problem.space:
        term = Dispersion(axis.dispersion)
        if Advection(axis.advection).is_fractional or (
            term.is_fractional and (term.varies or min(term.sides.left, term.sides.right) < 0)
        ):
            return False
    return is_never_negative(problem, lengths, with_nonlinear=False)


def is_never_negative(
    problem: Problem, lengths: Sequence[float], with_nonlinear: bool = True
) -> bool:
    """Whether no datum is negative, nor a nonlinear source where u is 0."""
    for datum, points, values in _sampled(problem, lengths):
        parts = [values]
        for item in items_of(datum.data):
            if isinstance(item, PointMass | Release):
                parts.append(np.array(item.mass))
            elif isinstance(item, PointSource):
                parts.append(sample_factor(datum.name, item.rate, points[0]))
            elif isinstance(item, Series):
                parts.append(np.array(item.values))
            elif isinstance(item, Nonlinear) and with_nonlinear:
                nearly_zero = np.full(SAMPLES, np.finfo(float).tiny)
                parts.append(Sampler(datum.name, item.function)([nearly_zero, *points]) + 1e-250)
        if any(part.min() < 0 for part in parts):
            return False
    return True
