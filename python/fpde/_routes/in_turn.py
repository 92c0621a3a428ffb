"""What the routes share that form the whole tensor of one species after another."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._discrete import Equation, Expansion, Solved, Species
from .._model import data_of, expanded
from ..bases import Basis, Elements
from .base import Attempt, Cost, Goal

# A function is sampled at about so many nodes for each unknown of an axis,
NODES_AN_UNKNOWN = 1.5
# at so many more on the axis as a whole,
SPARE_NODES = 20
# and at so many on each further panel of its quadrature.
NODES_A_PANEL = 16


class InTurn(ABC):
    """A route for a linear chain, in which the parents are a source of their daughter."""

    @abstractmethod
    def species_cost(self, species: Species, bases: Sequence[Basis]) -> Cost | None:
        """Without the sampling of its data."""

    @abstractmethod
    def solve_species(self, species: Species, bases: Sequence[Basis], goal: Goal) -> Solved: ...

    def cost(
        self, equation: Equation, bases: Sequence[Basis], goal: Goal, to_beat: float = math.inf
    ) -> Cost | None:
        if equation.chain is None:
            return None
        seconds, bytes_each, longest = 0.0, 0.0, []
        for species in equation.species:
            if (cost := self.species_cost(species, bases)) is None:
                return None
            seconds += cost.seconds + goal.sample_seconds * _samples(species, bases)
            bytes_each += cost.bytes_each
            longest.append(cost.longest_axis)
        return Cost(seconds, bytes_each, min(longest))

    def solve(self, equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
        assert equation.rates is not None
        solved: dict[int, Solved] = {}
        for k in equation.chain or ():
            species, rates = equation.species[k], equation.rates[k].tolist()
            if parents := [(rate, solved[j].expansion) for j, rate in enumerate(rates) if rate]:
                species = species.with_smooth_source(_Ingrowth(parents))
            solved[k] = self.solve_species(species, bases, goal)
        return Attempt([solved[k] for k in sorted(solved)])


def _samples(species: Species, bases: Sequence[Basis]) -> float:
    """How many values of plain functions the loads take."""
    sampled = [
        datum.axes
        for datum in data_of(species.problem)
        if datum.axes and expanded(datum.data, len(datum.axes))[1]
    ]
    if not sampled:
        return 0.0
    panels = [len(basis.cuts) if isinstance(basis, Elements) else 0 for basis in bases]
    nodes = [
        NODES_AN_UNKNOWN * size + SPARE_NODES + NODES_A_PANEL * count
        for size, count in zip(species.sizes(bases), panels, strict=True)
    ]
    return sum(math.prod(nodes[j] for j in axes) for axes in sampled)


@dataclass(frozen=True, eq=False)
class _Ingrowth:
    """What a species gains from its parents, as a source."""

    parents: Sequence[tuple[float, Expansion]]

    def __call__(self, *coordinates: Any) -> Any:
        arrays = [np.asarray(x, float) for x in coordinates]
        return sum(rate * u.at(arrays) for rate, u in self.parents)
