"""The values that a problem's data take."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .._model import (
    Finite,
    Nonlinear,
    PointMass,
    PointSource,
    Release,
    Sampler,
    Series,
    Varying,
    items_of,
    named_coefficients,
    named_in,
    sample_factor,
)
from .function import SAMPLES
from .inputs import Inputs
from .memory import typical_time

# A nonlinear source that is above this where u is all but 0 counts as not negative.
LEAST_SOURCE = -1e-250
# With no data to give that size, it is sought among these.
TRIED_LEVELS = 2.0 ** np.arange(-100, 100)


def data_range(inputs: Inputs) -> tuple[float, float]:
    """The least and the greatest of 0 and the values of u that the start and the ends prescribe."""
    levels = [values for datum, _, values in inputs.data if datum.gives_values]
    every = np.concatenate([[0.0], *levels])
    return float(every.min()), float(every.max())


def typical_level(inputs: Inputs, default: float = 1.0) -> float:
    """The largest value that the data prescribe; or about what they add, if anything."""
    if level := max(data_range(inputs), key=abs):
        return level
    problem, first = inputs.problem, inputs.problem.time is not None
    widths = [
        axis.upper - axis.lower if math.isfinite(axis.upper - axis.lower) else own.length
        for axis, own in zip(problem.space, inputs.box[first:], strict=True)
    ]
    gains = [0.0]
    for datum, points, values in inputs.data:
        if datum.normal is None:
            gains.append(values[:SAMPLES].mean())
        elif datum.end is not None:
            gains.append(values[:SAMPLES].mean() * datum.end.gain / widths[datum.normal - first])
        for item in items_of(datum.data):
            if isinstance(item, PointSource):
                rate = sample_factor(datum.name, item.rate, points[0]).mean()
                gains.append(rate / math.prod(widths))
            elif isinstance(item, PointMass | Release) and problem.time is not None:
                gains.append(item.mass / math.prod(widths) / problem.time.end)
    loss = _loss_rate(inputs, widths)
    return float(loss and max(gains, key=abs) / loss) or _forced_level(inputs, loss) or default


def _forced_level(inputs: Inputs, loss: float) -> float:
    """The u at which it or the losses cancel what a nonlinear source adds at u = 0; or else 0."""
    for source, forcing in inputs.forcings:
        points, values = forcing.samples
        most = np.abs(values).argmax()
        levels = np.sign(values[most]) * TRIED_LEVELS
        with suppress(ValueError, ArithmeticError):
            gains = Sampler("source", Finite(source))([levels, *points[:, most, None]])
            is_cancelled = (gains * levels < 0) | (loss * TRIED_LEVELS > abs(values[most]))
            if is_cancelled.any():
                return float(levels[is_cancelled.argmax()])
    return 0.0


def _loss_rate(inputs: Inputs, widths: Sequence[float]) -> float:
    """Of the span and of the terms with constant coefficients, on the scale of the box."""
    problem, time = inputs.problem, typical_time(inputs)
    rates = [] if time is None else [time.end**-time.order]
    rates += [problem.reaction] if isinstance(problem.reaction, float) else []
    for axis, width in zip(problem.space, widths, strict=True):
        rates += [term.magnitude(1 / width) for term in axis.terms if not term.varies]
        rates += [end.loss(0.0) / width for end in axis.boundary if not end.essential]
    return float(sum(map(abs, rates)))


def check_dispersion_at_data(inputs: Inputs) -> None:
    """A dispersion that depends on u must be sound at the values that the data prescribe."""
    for named in named_coefficients(inputs.problem):
        coefficient = named.coefficient
        if named.sign and isinstance(coefficient, Varying) and coefficient.is_nonlinear:
            for datum, points, values in inputs.data:
                if datum.gives_values and values.any():
                    u = np.where(values, values, values.max()) + 0 * points[0]
                    named.sample(list(points), u)


def keeps_sign(inputs: Inputs) -> bool:
    """Whether the maximum principle holds for the terms, and no linear datum is negative."""
    problem = inputs.problem
    if (time := typical_time(inputs)) is not None:
        weights = [term[0] for term in time.memory if isinstance(term, tuple)]
        if time.order > 1 or time.symbol is not None or min(weights, default=0) < 0:
            return False
    elif named_in(problem, problem.reaction).sample(list(inputs.box.cloud(SAMPLES))).min() < 0:
        return False  # beyond resonance, a steady solution changes sign
    for axis in problem.space:
        advection, term = axis.terms.advection, axis.terms.dispersion
        if advection.is_fractional or (
            term.is_fractional and (term.varies or min(term.sides.left, term.sides.right) < 0)
        ):
            return False
    return is_never_negative(inputs, with_nonlinear=False)


def is_never_negative(inputs: Inputs, with_nonlinear: bool = True) -> bool:
    """Whether no datum is negative, nor a nonlinear source where u is 0."""
    for datum, points, values in inputs.data:
        parts = [values]
        for item in items_of(datum.data):
            if isinstance(item, PointMass | Release):
                parts.append(np.array(item.mass))
            elif isinstance(item, PointSource):
                parts.append(sample_factor(datum.name, item.rate, points[0]))
            elif isinstance(item, Series):
                parts.append(item.values)
            elif isinstance(item, Nonlinear) and with_nonlinear:
                nearly_zero = np.full(points.shape[1], np.finfo(float).tiny)
                gains = Sampler(datum.name, item.function)([nearly_zero, *points])
                parts.append(gains - LEAST_SOURCE)
        if any(part.min() < 0 for part in parts):
            return False
    return True
