"""How solutions become values like the observations: at points, or by a user's function."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._model import (
    PointMass,
    Problem,
    coordinate_names,
    domains,
    evaluate,
    items_of,
    span,
)
from .._util import Array
from ._observations import Observations, Part
from ._parameters import ByName, Named
from ._problems import listed, species_of


class Reader(ABC):
    """`points` are where the solution is read, if that is known."""

    points: list[Array] | None = None

    def __init__(self, observations: Observations) -> None:
        self.observations = observations

    def check(self, model: Any) -> None:
        listed(model)

    @abstractmethod
    def __call__(self, model: Any, solution: Any, named: Named) -> Array: ...

    def peaks(self, values: Array) -> Array:
        """At each observation, the largest value of its part, observed or predicted."""
        sizes = np.maximum(np.abs(values), np.abs(self.observations.values))
        parts = [
            np.full(len(part.values), sizes[rows].max() or 1.0)
            for _, part, rows in self.observations
        ]
        return np.concatenate(parts)


class ByFunction(Reader):
    def __init__(self, observations: Observations, observe: ByName) -> None:
        super().__init__(observations)
        self.observe = observe

    def __call__(self, model: Any, solution: Any, named: Named) -> Array:
        return self.observations.flattened(self.observe(named, solution))


class AtPoints(Reader):
    def __init__(self, observations: Observations) -> None:
        super().__init__(observations)
        every = zip(*(part.points for part in observations.parts.values()), strict=True)
        self.points = [np.concatenate(x) for x in every]
        self._extremes = {
            name: [(x.min(), x.max()) for x in part.points] for name, part, _ in observations
        }

    def check(self, model: Any) -> None:
        species = species_of(model)
        for name, part, _ in self.observations:
            if name not in species:
                raise ValueError(f"observed names {name!r}, but the species are {tuple(species)}")
            if coordinate_names(species[name]) != part.names:
                raise ValueError(f"model must keep the coordinates {part.names} for all parameters")
            for j, domain in enumerate(domains(species[name])):
                lower, upper = span(domain)
                slack = 4 * np.spacing(max(abs(e) for e in (0, lower, upper) if abs(e) < np.inf))
                least, most = self._extremes[name][j]
                if least < lower - slack or most > upper + slack:
                    x = part.points[j]
                    outside = x[(x < lower - slack) | (x > upper + slack)]
                    raise ValueError(
                        f"{len(outside)} of the points, the first at {part.names[j]} = "
                        f"{outside[0]}, lie outside the model's [{lower}, {upper}]: leave them "
                        "out, or widen the domain"
                    )

    def __call__(self, model: Any, solution: Any, named: Named) -> Array:
        return np.concatenate(
            [
                _values(species_of(model)[name], solution[name] if name else solution, part)
                for name, part, _ in self.observations
            ]
        )


def _values(problem: Problem, solution: Any, part: Part) -> Array:
    """At t = 0 this is the start itself, which a basis may render badly."""
    values = np.array(solution(*part.points))
    if problem.time is not None and (at_start := part.points[0] <= 0).any():
        places = [x[at_start] for x in part.points[1:]]
        for item in items_of(problem.initial):
            if isinstance(item, PointMass) and (np.transpose(places) == item.at).all(axis=1).any():
                raise ValueError(
                    "an observation at t = 0 lies on the point mass, where u is infinite: leave "
                    "it out"
                )
        values[at_start] = evaluate("initial", problem.initial, places)
    return values
