"""A problem, with all that sampling its functions has shown."""

import copy
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from .._model import (
    Datum,
    Function,
    Gridded,
    Problem,
    Sampler,
    Series,
    data_of,
    data_places,
    expanded,
    inputs_of,
    scales_of,
    split,
    views_of,
)
from ..bases import anchors, ruler
from .axis import SampledAxis
from .low_rank import LowRank, fit_low_rank

# A sum of products may miss a function by this share of the tolerance, relative to its mean size.
MISFIT_SHARE = 1e-3


class Sampled:
    """It serves one call of `solve`: by the next, a function's captured variables may differ."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.scales = scales_of(problem)
        self.split = split(problem, self.scales)
        self.domains = self.split.domains
        self.places = data_places(problem)
        self._fits: dict[tuple[str, int], tuple[float, LowRank]] = {}

    def with_data(self, problem: Problem) -> "Sampled":
        """The same axes and scales, for a problem with other data."""
        twin = copy.copy(self)
        twin.problem, twin._fits = problem, {}
        return twin

    @cached_property
    def axes(self) -> list[SampledAxis]:
        scales = self.scales
        own: list[Any] = list(zip(scales.lengths, scales.terms, strict=True))
        own = own if scales.time is None else [(scales.duration, ()), *own]
        parts = zip(self.domains, self.places, own, strict=True)
        return [SampledAxis(domain, anchors(domain, at), *rest) for domain, at, rest in parts]

    def functions(self) -> Iterator[tuple[str, Function, list[int], bool]]:
        """Each function, with the axes of its arguments and whether it is data."""
        count = len(data_of(self.problem))
        for position, datum in enumerate(inputs_of(self.problem)):
            for function in functions_in(datum):
                yield *function, position < count
            for view in views_of(self.problem, datum, self.scales.lengths):
                yield datum.name, view, datum.axes, False

    def plain_functions(self) -> Iterator[tuple[Datum, Function]]:
        """The data's functions that were not given as products."""
        for datum in data_of(self.problem):
            for function in expanded(datum.data, len(datum.axes))[1]:
                yield datum, function

    def low_rank(self, datum: Datum, function: Function, tol: float) -> LowRank:
        """A plain function as a sum of products. It is fitted anew only for a tighter `tol`."""
        key = datum.name, id(function)
        if key not in self._fits or tol < self._fits[key][0]:
            rulers = [ruler(self.domains[j], self.places[j]) for j in datum.axes]
            sampler = Sampler(datum.name, function)
            self._fits[key] = tol, fit_low_rank(sampler, rulers, MISFIT_SHARE * tol)
        return self._fits[key][1]

    def has_low_rank(self, tol: float) -> bool:
        fits = (self.low_rank(datum, function, tol) for datum, function in self.plain_functions())
        return all(fit.products is not None for fit in fits)


def functions_in(datum: Datum, records: bool = False) -> Iterator[tuple[str, Function, list[int]]]:
    """With the axes of their arguments. A Series brings its own breaks, and needs `records`."""
    products, functions = expanded(datum.data, len(datum.axes)) if datum.axes else ([], [])
    for k, j in enumerate(datum.axes):
        for factor in {id(product[k]): product[k] for product in products}.values():
            if callable(factor) and (records or not isinstance(factor, Series | Gridded)):
                yield f"a factor of {datum.name}", factor, [j]
    for function in functions:
        if records or not isinstance(function, Gridded):
            yield datum.name, function, datum.axes
