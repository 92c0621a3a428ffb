"""A time operator that varies in space: its checks, and its typical numbers."""

import numpy as np

from .._model import (
    Datum,
    Problem,
    Series,
    Time,
    TimeTerm,
    Varying,
    check_initial_rate,
    coordinate_names,
    local_terms,
    named_numbers,
)
from .._util import Array, replaced
from .dependence import axes_of
from .function import SAMPLES
from .inputs import Inputs

# The numbers are judged at so many scattered points, and at their features.
TYPICAL_SAMPLES = 256
VARIES_IN_TIME = (
    "varies in time, but the numbers of a Time and of its memory may vary in space alone, since "
    "each place must have one Laplace symbol. For storage that changes in time, give the immobile "
    "zone as a species of a Coupled"
)


def typical_time(inputs: Inputs) -> Time | None:
    """The problem's own, with a number for each that varies.

    The order is the highest, which makes the sharpest fronts. All other numbers are means.
    """
    problem, time = inputs.problem, inputs.problem.time
    if time is None or not time.varies:
        return time
    return typical_time_at(problem, _judged_points(inputs))


def typical_time_at(problem: Problem, points: Array) -> Time:
    time = problem.time
    assert time is not None
    terms, numbers = local_terms(time, coordinate_names(problem), list(points)), dict[int, float]()
    for given, local in zip(time.terms, terms, strict=True):
        numbers.update(zip(map(id, given.numbers), _means(local), strict=True))
    numbers[id(time.order)] = highest = float(np.max(terms[0].order))
    check_initial_rate(problem, highest)
    varying = (own.coefficient for own in named_numbers(time, ()))
    return replaced(time, {id(own): numbers[id(own)] for own in varying})


def _judged_points(inputs: Inputs) -> Array:
    problem, points = inputs.problem, [inputs.box.near(TYPICAL_SAMPLES)]
    for named in named_numbers(problem.time, coordinate_names(problem)):
        assert isinstance(named.coefficient, Varying)
        given = named.coefficient.given
        if isinstance(given, Series) or 0 in axes_of(inputs, named.name, given):  # type: ignore[arg-type]
            raise ValueError(f"{named.name} {VARIES_IN_TIME}")
        datum = Datum(named.name, given, list(range(len(inputs.box))))
        points.append(inputs.points_for(datum)[:, SAMPLES:])
    return np.hstack(points)


def _means(term: TimeTerm) -> list[float]:
    """The weight's; and those of the other numbers, where the weight counts."""
    weight, *others = np.broadcast_arrays(*term.numbers)
    shares = np.abs(weight) if weight.any() else None
    return [float(weight.mean()), *(float(np.average(own, weights=shares)) for own in others)]
