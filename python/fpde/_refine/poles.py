"""Where point data make a solution infinite."""

from functools import reduce

import numpy as np

from .._discrete import VALUE, Expansion, Range, Reading
from .._model import (
    LEAST_MARGIN,
    PointData,
    PointSource,
    Problem,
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
    lowest = problem.diffusion.order if problem.diffusion else 2.0
    orders = [min(problem.space[k].dispersion.order, lowest) for k in points]
    found = np.zeros((), bool)
    if reading.quantity != VALUE or sum(1 / order for order in orders) < 1:
        return found
    time = problem.time
    returns = time is not None and (time.order != 1 or time.memory or time.symbol)
    for item in (*items_of(problem.initial), *items_of(problem.source)):
        if isinstance(item, PointData if returns else PointSource):
            near = [
                np.abs(x - item.at[k]) <= LEAST_MARGIN * np.abs(x[np.isfinite(x)]).max(initial=0)
                for k, x in points.items()
            ]
            found = found | reduce(np.logical_and, near)
    return found
