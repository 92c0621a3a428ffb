"""A problem, with all that sampling its functions has shown."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from .._model import (
    Datum,
    Domain,
    Function,
    Nonlinear,
    Problem,
    Separable,
    capacity_of,
    data_of,
    expanded,
    inputs_of,
    items_of,
    named_in,
    open_ends,
    outward_signs,
    region_in,
)
from .._util import Array
from ..bases import anchors
from .axis import Box
from .curves import Curved, curved
from .function import SampledFunction
from .inputs import Inputs
from .scales import scales_of
from .split import split

# New data are sampled at these shares of the way to a cut-off.
OUTWARD = np.array([0, 0.0073, 0.073, 0.73])
# A capacity that underflows counts as this.
TINY = 1e-100


class Sampled(Inputs):
    """It serves one call of `solve`: by the next, a function's captured variables may differ."""

    def __init__(self, problem: Problem) -> None:
        self.scales = scales_of(problem)
        super().__init__(problem, self.scales.all_lengths)
        self.split = split(self, self.scales)
        self.domains = self.split.domains

    def with_data(self, problem: Problem) -> "Sampled":
        """The same axes and scales, for a problem with other data."""
        twin = object.__new__(Sampled)
        Inputs.__init__(twin, problem, self.scales.all_lengths)
        twin.scales, twin.split, twin.domains = self.scales, self.split, self.domains
        twin.places, twin.box, twin.axes = self.places, self.box, self.axes
        return twin

    def on(self, domains: tuple[Domain, ...], places: tuple[tuple[float, ...], ...]) -> "Sampled":
        """With the cut-offs and the singular points that it shares with other species."""
        twin = copy.copy(self)
        twin.domains, twin.places = domains, places
        vars(twin).pop("axes", None)
        return twin

    @cached_property
    def is_linear_and_constant(self) -> bool:
        """Whether it has a time, on which only the data depend, and nothing depends on u."""
        if (problem := self.problem).time is None:
            return False
        if problem.isotherm or any(isinstance(own, Nonlinear) for own in items_of(problem.source)):
            return False
        return all(
            not isinstance(own.data, Nonlinear) and not self._varies_in_time(own)
            for own in inputs_of(problem)[len(data_of(problem)) :]
        )

    @cached_property
    def least_reaction(self) -> float:
        """Where it makes u grow fastest, in units of the typical capacity; or the typical one."""
        problem, typical = self.problem, self.scales.reaction
        if (isinstance(problem.reaction, float) and typical >= 0) or self.scales.time is None:
            return typical
        every = list(range(len(self.box)))
        named = [named_in(problem, own) for own in (problem.reaction, problem.capacity)]
        given = [Datum(own.name, getattr(own.coefficient, "given", 0.0), every) for own in named]
        points = list(np.hstack(list(map(self.points_for, given))))
        reaction, capacity = (own.sample(points) for own in named)
        least = float((reaction / np.maximum(capacity, TINY)).min()) * capacity_of(self.scales.time)
        return min(least, typical) if least < 0 else typical

    def _varies_in_time(self, datum: Datum) -> bool:
        if isinstance(datum.data, Separable):
            return any(callable(term[0]) for term in datum.data.terms)
        return 0 in self.function(datum.name, cast(Function, datum.data), datum.axes).varying_axes

    @cached_property
    def axes(self) -> Box:
        """The `box`, with its terms, and as far as the solve reaches toward infinite ends."""
        axes, first = list(self.box), self.problem.time is not None
        for j, terms in enumerate(self.scales.terms, first):
            domain, singular = self.domains[j], axes[j].singular
            if any(open_ends(domain)):
                singular = anchors(domain, self.places[j])
            axes[j] = replace(axes[j], domain=domain, singular=singular, terms=terms)
        return Box(axes)

    def toward_cut_offs(self) -> list[Array]:
        """For each axis, a row for each line: a point within, then some near a cut-off."""
        lines = [
            self.box.outward({j: sign * getattr(axis.domain, "reach", 0.0) * OUTWARD})
            for j, axis in enumerate(self.axes)
            for sign in outward_signs(axis.domain)
        ]
        return list(np.concatenate(lines, axis=1)) if lines else []

    @cached_property
    def curves(self) -> dict[int, Curved]:
        """By their `id`, the functions among the data that break along a curve in space.

        Values that are prescribed on a boundary are left out, since u itself then jumps.
        """
        data = [d for d in data_of(self.problem) if not (d.end and d.end.essential)]
        has_plane = len(self.problem.space) > 1 and not region_in(self.problem.space)
        functions = self.plain_functions(data) if has_plane else ()
        return {id(f.sampler.function): found for f in functions if (found := curved(f))}

    def plain_functions(self, data: Iterable[Datum] | None = None) -> Iterator[SampledFunction]:
        """Those among the data that were not given as products."""
        for datum in data_of(self.problem) if data is None else data:
            for function in expanded(datum.data, len(datum.axes))[1]:
                yield self.function(datum.name, function, datum.axes)
