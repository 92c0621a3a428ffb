"""Where point data make a solution infinite."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from .._discrete import VALUE, Expansion, Range, Reading
from .._model import (
    LEAST_MARGIN,
    PointData,
    PointSource,
    Problem,
    Varying,
    items_of,
)
from .._util import Mask


def poles(problem: Problem, reading: Reading, u: Expansion) -> Mask:
    """Which points lie on point data, along so many axes that u may stay infinite there.

    A source's does if the axes' 1 / order add up to 1 or more. So does a mass's where a memory or a
    fractional time order keeps returning some of it.
    """
    space = zip(reading.coordinates[not u.steady :], problem.space, strict=True)
    points = {k: x for k, (x, _) in enumerate(space) if not isinstance(x, Range)}
    found = np.zeros((), bool)
    if reading.quantity != VALUE:
        return found
    time = problem.time
    returns = time is not None and (time.order != 1 or time.memory or time.symbol)
    for item in (*items_of(problem.initial), *items_of(problem.source)):
        if not isinstance(item, PointData if returns else PointSource):
            continue
        if sum(1 / _order_at(problem, k, item.at) for k in points) >= 1:
            near = [
                np.abs(x - item.at[k]) <= LEAST_MARGIN * np.abs(x[np.isfinite(x)]).max(initial=0)
                for k, x in points.items()
            ]
            found = found | reduce(np.logical_and, near)
    return found


def _order_at(problem: Problem, k: int, place: Sequence[float]) -> float:
    """That of the dispersion along the k-th space axis, or of a `Laplacian` if it is lower."""
    order = problem.space[k].dispersion.order
    if isinstance(order, Varying):
        coordinates = [0.0] * (problem.time is not None) + list(place)
        order = float(order.sample("order", [np.array([x]) for x in coordinates])[0])
    return min(order, problem.diffusion.order if problem.diffusion else 2.0)
