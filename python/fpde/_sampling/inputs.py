"""A problem's data and coefficients, each with its samples."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._model import (
    Datum,
    Finite,
    Function,
    Nonlinear,
    Problem,
    Series,
    Share,
    data_of,
    data_places,
    domains,
    evaluate,
    expanded,
    extended,
    is_zero,
    items_of,
    open_ends,
    span,
)
from .._util import Array
from ..bases import anchors
from .axis import Box, SampledAxis
from .function import SAMPLES, SampledFunction

# Toward an infinite end, the box reaches this multiple of the problem's length.
FARTHEST = 1e10


class DatumSamples(NamedTuple):
    """Point masses count as zero."""

    datum: Datum
    points: Array  # on its face, with a row for every axis of the problem
    values: Array


class Inputs:
    """`lengths` has the time or the distance on which the solution varies, for every axis."""

    def __init__(self, problem: Problem, lengths: Sequence[float] | None = None) -> None:
        self.problem, self._lengths = problem, lengths
        self._functions: dict[tuple[int, ...], SampledFunction] = {}

    @cached_property
    def places(self) -> tuple[tuple[float, ...], ...]:
        return data_places(self.problem)

    @cached_property
    def box(self) -> Box:
        axes = []
        for j, domain in enumerate(domains(self.problem)):
            (lower, upper), is_open = span(domain), any(open_ends(domain))
            length = self._lengths[j] if self._lengths else 1.0 if is_open else upper - lower
            if is_open:
                domain = extended(domain, scale=length, reach=FARTHEST * length)
            axes.append(SampledAxis(domain, anchors(domain, self.places[j]), length))
        return Box(axes)

    @property
    def was_sampled(self) -> bool:
        return "box" in vars(self)

    def function(self, name: str, function: Function, indices: Sequence[int]) -> SampledFunction:
        key = id(function), *indices
        if key not in self._functions:
            self._functions[key] = SampledFunction(name, function, indices, self.box)
        return self._functions[key]

    def functions_in(self, datum: Datum) -> Iterator[SampledFunction]:
        """All but a Series, which brings its own breaks."""
        if not isinstance(datum.data, float | Series):
            for name, function, indices in functions_in(datum):
                if not isinstance(function, Series):
                    yield self.function(name, function, indices)

    @cached_property
    def forcings(self) -> list[tuple[Function, SampledFunction]]:
        """Each nonlinear source that adds something where u is 0, and what it adds."""
        found = []
        for item in items_of(self.problem.source):
            if isinstance(item, Nonlinear) and not isinstance(item.function, Share):
                at_zero = partial(_at_zero, Finite(item.function))
                forcing = self.function("source", at_zero, list(range(len(self.box))))
                with suppress(ValueError, ArithmeticError):  # u need never be 0
                    if forcing.samples[1].any():
                        found.append((item.function, forcing))
        return found

    def points_for(self, datum: Datum) -> Array:
        """Scattered points on its face, and then the features of its functions."""
        parts = [cloud := self.box.cloud(SAMPLES)]
        for function in self.functions_in(datum):
            parts.append(cloud[:, : function.features.shape[1]].copy())
            parts[-1][function.indices] = function.features
        points = np.hstack(parts)
        if (j := datum.normal) is not None:
            points[j] = points[j].max() if datum.side else points[j].min()
        return points

    @cached_property
    def data(self) -> list[DatumSamples]:
        """Of the data that are not zero."""
        samples = []
        for datum in (datum for datum in data_of(self.problem) if not is_zero(datum.data)):
            points = self.points_for(datum)
            if isinstance(datum.data, float):
                values = np.full(1, datum.data)
            else:
                values = evaluate(datum.name, datum.data, list(points[datum.axes]))
            samples.append(DatumSamples(datum, points, values))
        return samples


def _at_zero(source: Function, *coordinates: Array) -> Array:
    return source(0 * coordinates[0], *coordinates)


def functions_in(datum: Datum) -> Iterator[tuple[str, Function, list[int]]]:
    """With their names, and the axes of their arguments."""
    products, functions = expanded(datum.data, len(datum.axes)) if datum.axes else ([], [])
    for k, j in enumerate(datum.axes):
        for factor in {id(product[k]): product[k] for product in products}.values():
            if callable(factor):
                yield f"a factor of {datum.name}", factor, [j]
    for function in functions:
        yield datum.name, function, datum.axes
