"""Where point data make a solution infinite."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._discrete import VALUE, Expansion, Range, Reading
from .._model import (
    LEAST_MARGIN,
    PointData,
    PointMass,
    PointSource,
    Problem,
    Release,
    Varying,
    items_of,
    sample_factor,
)
from .._sampling import memory_sum
from .._util import Array, Mask

# A memory that changes the time operator by less than this share counts as none.
NEGLIGIBLE_MEMORY = 1e-5


def poles(problem: Problem, reading: Reading, u: Expansion) -> Mask:
    """Which points lie on point data, along so many axes that u is infinite there.

    While a point feeds u, that is so if the axes' 1 / order add up to 1 or more. A memory or a
    fractional time order keeps returning what has been fed, which makes a pole from 2 on.
    """
    space = zip(reading.coordinates[not u.steady :], problem.space, strict=True)
    points = {k: x for k, (x, _) in enumerate(space) if not isinstance(x, Range)}
    found = np.zeros((), bool)
    if reading.quantity != VALUE:
        return found
    when = None if u.steady else reading.coordinates[0]
    for item in (*items_of(problem.initial), *items_of(problem.source)):
        if not isinstance(item, PointData):
            continue
        strength = sum(1 / _order_at(problem, k, item.at) for k in points)
        if strength >= 1:
            near = [
                np.abs(x - item.at[k]) <= LEAST_MARGIN * np.abs(x[np.isfinite(x)]).max(initial=0)
                for k, x in points.items()
            ]
            returns = _has_memory_at(problem, item.at)
            is_infinite = _feeds(item, when, returns) | (returns and strength >= 2)
            found = found | reduce(np.logical_and, near, is_infinite)
    return found


def _feeds(item: PointData, when: Array | Range | None, returns: bool) -> Any:
    """Whether it acts at these times. The memory is in balance with a start, so that stays."""
    if when is None or (returns and isinstance(item, PointMass)):
        return True
    if isinstance(item, PointSource):
        if isinstance(when, Range):
            return True
        just_before = np.nextafter(when, 0).ravel()
        return sample_factor("rate", item.rate, just_before).reshape(when.shape) != 0
    if not isinstance(when, Range):
        return False
    instant = item.time if isinstance(item, Release) else 0.0
    return (when.lowers > instant) != (when.uppers > instant)


def _has_memory_at(problem: Problem, place: Sequence[float]) -> bool:
    """Whether the time operator there is other than a multiple of d/dt."""
    if problem.time is None:
        return False
    terms = memory_sum(problem, [np.array([x]) for x in (0.0, *place)], NEGLIGIBLE_MEMORY**2)
    z = np.array([1, 1e3], complex) / problem.time.end
    slow, fast = np.sum([weight * term.symbol(z) / z for term, weight in terms], axis=0)
    return bool(abs(slow - fast) > NEGLIGIBLE_MEMORY * abs(fast))


def _order_at(problem: Problem, k: int, place: Sequence[float]) -> float:
    """That of the dispersion along the k-th space axis, or of a `Laplacian` if it is lower."""
    order = problem.space[k].dispersion.order
    if isinstance(order, Varying):
        coordinates = [0.0] * (problem.time is not None) + list(place)
        order = float(order.sample("order", [np.array([x]) for x in coordinates])[0])
    return min(order, problem.diffusion.order if problem.diffusion else 2.0)
