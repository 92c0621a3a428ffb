"""The sources on a region that depend on u, and what is known of them before any solve."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..._discrete import Coupling, SharedSource
from ..._model import (
    Coupled,
    Datum,
    Finite,
    Function,
    Nonlinear,
    PointData,
    PointSource,
    Problem,
    Sampler,
    Share,
    coordinate_names,
    data_of,
    evaluate,
    is_zero,
    items_of,
    sample_factor,
)
from ..._util import Array
from ..stepping import one_result
from .data import Data
from .sampling import Profile, Samples

# A source is searched for features in time and space at these shares of the data's size.
SHARES = (0.9703, 0.3819, 0.0131)
# Those in the plane are sought at so many of the features' times, and at as many others.
SEARCHED_TIMES = 4
# A source that takes only numbers is searched at so many scattered points.
POINTWISE_SAMPLES = 1000
# The data's range comes from so many points.
RANGE_SAMPLES = 8000


def nonlinear_sources(problem: Problem) -> list[Function]:
    return [item.function for item in items_of(problem.source) if isinstance(item, Nonlinear)]


def has_linear_part(datum: Datum) -> bool:
    return not all(is_zero(item) or isinstance(item, Nonlinear) for item in items_of(datum.data))


def refuse_with_reactions(problem: Problem) -> None:
    what = "a Nonlinear source, or a Coupled whose source is nonlinear or varies"
    if len(problem.space) > 2:
        raise ValueError(f"a Region with an Axis after it cannot take {what}")
    if problem.diffusion and problem.diffusion.order < 2:
        raise ValueError(f"a Region with a fractional Laplacian cannot take {what}")


class Reactions:
    """Attributes:
    sources: each function, with the species that it takes and feeds.
    ranges: each species' least and greatest of 0 and the values that its data prescribe.
    is_never_negative: for each species, whether none of its data is.
    views, profiles: the sources at some values of u, which show where they vary in time and space.
    """

    def __init__(
        self, model: Problem | Coupled, problems: Sequence[Problem], samples: Sequence[Samples]
    ) -> None:
        self.sources: list[tuple[Sequence[int], Coupling]] = []
        self.views: list[Data] = []
        self.profiles: list[tuple[Profile, Array]] = []
        self.ranges: list[tuple[float, float]] = []
        self.is_never_negative: list[bool] = []
        for problem, own in zip(problems, samples, strict=True):
            data = [(d, _values(d, own)) for d in data_of(problem) if has_linear_part(d)]
            given = np.concatenate([[0.0], *(values for d, (values, _) in data if d.gives_values)])
            self.ranges.append((float(given.min()), float(given.max())))
            self.is_never_negative.append(all(x.min() >= 0 for _, both in data for x in both))
        levels = nonzero_levels([max(own, key=abs) for own in self.ranges])
        for k, problem in enumerate(problems):
            for function in nonlinear_sources(problem):
                self.sources.append(([k], one_result("source", function)))
                self._look_at(function, levels[k], samples[k])
        if isinstance(model, Coupled) and model.source is not None:
            names, coordinates = list(model.species), coordinate_names(problems[0])
            self.sources.append((range(len(names)), SharedSource(model.source, names, coordinates)))
            for name in names:
                share = Share(model.source, dict(zip(names, levels, strict=True)), name)
                self._look_at(share, 1.0, samples[0])

    def _look_at(self, function: Function, level: float, samples: Samples) -> None:
        view, axes = partial(_at_levels, function, level), list(range(len(samples.cloud)))
        self.views.append(Data(Datum("source", view, axes), samples))
        features = samples.features("source", view, axes)
        times = np.append(features[0, :SEARCHED_TIMES], samples.cloud[0, :SEARCHED_TIMES])
        sampler = Sampler("source", view)
        sampler(list(samples.cloud[:, :SEARCHED_TIMES]))
        cloud = samples.cloud[:, : POINTWISE_SAMPLES if sampler.pointwise else None]
        profile = partial(_in_plane, sampler, times if len(axes) > 2 else None)
        self.profiles.append((profile, np.hstack([features, cloud])[samples.plane]))


def nonzero_levels(levels: Sequence[float]) -> list[float]:
    """A species with no size of its own has the least of the others'."""
    least = min(filter(None, levels), key=abs, default=1.0)
    return [level or least for level in levels]


def _values(datum: Datum, samples: Samples) -> tuple[Array, Array]:
    """Samples of its functions and numbers, and the strengths of its point data."""
    points = samples.on_edges(datum.side) if datum.end else samples.cloud[:, :RANGE_SAMPLES]
    items, strengths = items_of(datum.data), [np.zeros(1)]
    for item in items:
        if isinstance(item, PointSource):
            strengths.append(sample_factor(datum.name, item.rate, points[0]))
        elif isinstance(item, PointData):
            strengths.append(np.array([item.mass]))
    spread = tuple(item for item in items if not isinstance(item, PointData | Nonlinear))
    values = evaluate(datum.name, spread or 0.0, list(points[datum.axes]))
    return np.ravel(values), np.concatenate(strengths)


def _at_levels(function: Function, level: float, *coordinates: Any) -> Any:
    """The levels may be impossible. A true NaN shows in the solve."""
    zero = 0 * coordinates[0]
    if isinstance(zero, float):  # point by point, `Finite` would take most of the time
        with suppress(ValueError, TypeError, ArithmeticError):
            if math.isfinite(total := sum(function(s * level, *coordinates) for s in SHARES)):
                return total
    return sum(Finite(function)(share * level + zero, *coordinates) for share in SHARES)


def _in_plane(view: Sampler, times: Array | None, x: Array, y: Array) -> Array:
    if times is None:
        return np.broadcast_to(view([x, y]), x.shape)
    return np.broadcast_to(view([times[:, None], x[None], y[None]]).sum(axis=0), x.shape)
