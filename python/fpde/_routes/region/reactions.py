"""What steps in time, or a steady search, must know of a region's problem before any solve."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._discrete import SharedSource
from ..._model import (
    Coupled,
    Datum,
    Function,
    Named,
    Nonlinear,
    PointData,
    PointSource,
    Problem,
    Share,
    Varying,
    coordinate_names,
    data_of,
    evaluate,
    is_zero,
    items_of,
    named_coefficients,
    named_in,
    sample_factor,
)
from ..._util import Array
from .data import Data
from .sampling import Profile, Samples
from .terms import Terms, at_levels

# The data's range comes from so many points.
RANGE_SAMPLES = 8000


def nonlinear_sources(problem: Problem) -> list[Function]:
    return [item.function for item in items_of(problem.source) if isinstance(item, Nonlinear)]


def has_linear_part(datum: Datum) -> bool:
    return not all(is_zero(item) or isinstance(item, Nonlinear) for item in items_of(datum.data))


def _nonlinear_terms(problem: Problem) -> list[Named]:
    """Its sources, coefficients and isotherm that depend on u."""
    others = [
        *(("source", item) for item in items_of(problem.source)),
        ("isotherm", problem.isotherm),
    ]
    names = coordinate_names(problem)
    found = [Named(n, Varying(own), names, None) for n, own in others if isinstance(own, Nonlinear)]
    varying = named_coefficients(problem)
    return found + [own for own in varying if getattr(own.coefficient, "is_nonlinear", False)]


class Reactions:
    """Attributes:
    coupling: the source that the species share, if any.
    ranges: each species' least and greatest of 0 and the values that its data prescribe.
    is_never_negative: for each species, whether none of its data is.
    views, profiles: the terms, at some values of u, which show where they vary in time and space.
    """

    def __init__(self, model: Problem | Coupled, species: Sequence[Terms]) -> None:
        self._species, self.coupling = species, None
        self.views: list[Data] = []
        self.profiles: list[tuple[Profile, Array]] = []
        self.ranges: list[tuple[float, float]] = []
        self.is_never_negative: list[bool] = []
        for own in species:
            linear = filter(has_linear_part, data_of(own.problem))
            data = [(datum, _values(datum, own.samples)) for datum in linear]
            given = np.concatenate([[0.0], *(values for d, (values, _) in data if d.gives_values)])
            self.ranges.append((float(given.min()), float(given.max())))
            self.is_never_negative.append(all(x.min() >= 0 for _, both in data for x in both))
        levels = nonzero_levels([max(own, key=abs) for own in self.ranges])
        for own, level in zip(species, levels, strict=True):
            own.level = level
            self.views += [Data(datum, own.samples) for datum in own.changing]
            for named in _nonlinear_terms(own.problem):
                function = named.coefficient.given.function  # type: ignore[union-attr]
                self._look_at(named.name, function, level, own.samples)
        if isinstance(model, Coupled) and model.source is not None:
            names, first = list(model.species), species[0]
            self.coupling = SharedSource(model.source, names, coordinate_names(first.problem))
            for name in names:
                share = Share(model.source, dict(zip(names, levels, strict=True)), name)
                self._look_at("source", share, 1.0, first.samples)

    def _look_at(self, name: str, function: Function, level: float, samples: Samples) -> None:
        view, axes = partial(at_levels, function, level), list(range(len(samples.cloud)))
        self.views.append(Data(Datum(name, view, axes), samples))
        self.profiles.append(samples.profile(name, view, is_planar=len(axes) == 2))

    def check(self, values: Sequence[Array], coordinates: Sequence[Array]) -> None:
        """Raise the error of any term that cannot take these values of the species."""
        if self.coupling is not None:
            self.coupling(values, coordinates)
        for own, u in zip(self._species, values, strict=True):
            for named in _nonlinear_terms(own.problem):
                named.sample(coordinates, u)
            given = (named_in(own.problem, c) for _, c, _ in own.region.coefficients())
            own.check_tensor([named.sample(coordinates, u) for named in given], coordinates)


def nonzero_levels(levels: Sequence[float]) -> list[float]:
    """A species with no size of its own has the least of the others'."""
    least = min(filter(None, levels), key=abs, default=1.0)
    return [level or least for level in levels]


def _values(datum: Datum, samples: Samples) -> tuple[Array, Array]:
    """Samples of its functions and numbers, and the strengths of its point data."""
    is_on_edges = datum.end is not None and datum.normal == samples.plane.start
    points = samples.on_edges(datum.side) if is_on_edges else samples.cloud[:, :RANGE_SAMPLES]
    items, strengths = items_of(datum.data), [np.zeros(1)]
    for item in items:
        if isinstance(item, PointSource):
            strengths.append(sample_factor(datum.name, item.rate, points[0]))
        elif isinstance(item, PointData):
            strengths.append(np.array([item.mass]))
    spread = tuple(item for item in items if not isinstance(item, PointData | Nonlinear))
    values = evaluate(datum.name, spread or 0.0, list(points[datum.axes]))
    return np.ravel(values), np.concatenate(strengths)
