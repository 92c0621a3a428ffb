"""The weight of a mass, surveyed like any other function, where u is not negligible."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._discrete import Expansion, Profile, Species, Weight
from .._model import (
    Axis,
    Data,
    Function,
    Problem,
    Separable,
    evaluate,
    expanded,
    sample_factor,
)
from .._sampling import survey
from .._util import Array

# The survey covers all but what holds this share of the tolerance.
UNSURVEYED = 1e-2
# From so many space axes on, a function is integrated as a sum of products if it is one.
SEPARATED_FROM = 3


@dataclass(frozen=True, eq=False)
class _AtTime:
    function: Function
    time: float

    def __call__(self, *coordinates: Any) -> Any:
        return self.function(np.full(np.ndim(coordinates[0]) * (1,), self.time)[()], *coordinates)


def weights_at(data: Data, u: Expansion, times: Array | None, tolerance: float) -> list[Weight]:
    """One for each time, or one for a steady solution."""
    if times is None:
        return [_surveyed(data, [Profile(u, None)], tolerance)]
    moments = times.ravel().tolist()
    profiles = [Profile(u, t) for t in moments]
    if len(moments) > 1 and not _varies_in_time(data, times, profiles[-1]):
        return [_surveyed(_at_time(data, moments[0], u), profiles, tolerance)] * len(moments)
    pairs = zip(moments, profiles, strict=True)
    return [_surveyed(_at_time(data, t, u), [profile], tolerance) for t, profile in pairs]


def _varies_in_time(data: Data, times: Array, profile: Profile) -> bool:
    """A function that broadcasts shows by the shape of its result that it makes no use of t."""
    points = [times.reshape(-1, 1), *(x[None] for x in profile.quantiles)]
    return len(evaluate("weight", data, points)) > 1


def _at_time(data: Data, t: float, u: Expansion) -> Data:
    products, functions = expanded(data, len(u.names))
    items: list[Any] = [_AtTime(function, t) for function in functions]
    for first, second, *others in products:
        scale = float(sample_factor("weight", first, np.array([t]))[0])
        items.append(Separable([(_Scaled(second, scale), *others)]))  # type: ignore[arg-type]
    return tuple(items)


@dataclass(frozen=True, eq=False)
class _Scaled:
    factor: Any
    scale: float

    def __call__(self, x: Any) -> Any:
        return self.scale * (self.factor(x) if callable(self.factor) else self.factor)


def _surveyed(data: Data, profiles: Sequence[Profile], tolerance: float) -> Weight:
    """As the source of a steady problem whose lengths are those of u."""
    space = []
    for k in range(len(profiles[0].space)):
        extents = [profile.extent(k, UNSURVEYED * tolerance) for profile in profiles]
        lower, upper = float(np.min(extents)), float(np.max(extents))
        length = max(float(np.ptp(profile.quantiles[k])) for profile in profiles)
        centre = float(np.clip(profiles[-1].centres[k], lower, upper))
        space.append(Axis(lower, upper, dispersion=length**2, breaks=[centre]))
    sampled = Species.of(Problem(None, space, reaction=1, source=data)).sampled
    may_separate = len(space) >= SEPARATED_FROM
    found = survey([sampled], tolerance, may_separate, may_vanish=True, cuts_cells=True)
    products, functions = expanded(data, len(space))
    functions = [function for function in functions if id(function) not in sampled.curves]
    for function in list(functions) if may_separate else ():
        if (
            fit := sampled.function("source", function, list(range(len(space))))
            .low_rank(tolerance)
            .products
        ):
            products += fit
            functions.remove(function)
    cuts, curves = [own.edges for own in found.panels], list(sampled.curves.values())
    return Weight(data, products, functions, cuts, found.floor, curves, tolerance)
