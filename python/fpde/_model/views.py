"""Nonlinear terms and coefficients as plain functions that show where they jump or are narrow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .coupled import Share
from .data import Function, Nonlinear, items_of
from .dependence import Box
from .levels import SAMPLES, typical_level
from .problem import Datum, Problem
from .sampling import evaluate

# A nonlinear term is seen at these shares of the typical level, since it may vanish at any one.
SHARES = (1.0, 0.9703, 0.3819)
# A dispersion or capacity that falls below this share of its peak is seen on a log scale too.
CONTRAST = 1e-3


def views_of(problem: Problem, datum: Datum, lengths: Sequence[float]) -> Iterator[Function]:
    """What to search beside the functions that the datum holds."""
    for item in items_of(datum.data):
        if isinstance(item, Nonlinear):
            is_share = isinstance(item.function, Share)
            yield _AtLevels(item.function, 1.0 if is_share else typical_level(problem, lengths))
        elif datum.name.startswith(("the dispersion", "capacity")) and callable(item):
            values = evaluate(datum.name, item, Box(problem, lengths).cloud(SAMPLES))
            if 0 < values.min() < CONTRAST * values.max():
                yield _Logarithm(item, float(values.min()))


@dataclass(frozen=True)
class _AtLevels:
    function: Function
    level: float

    def __call__(self, *coordinates: Any) -> Any:
        zero = 0 * coordinates[0]
        total = self.function(self.level + zero, *coordinates)
        for share in SHARES[1:]:
            try:
                more = np.asarray(self.function(share * self.level + zero, *coordinates))
            except (ValueError, ArithmeticError):  # u need never take that value
                continue
            total = total + share * np.where(np.isfinite(more), more.real, 0)
        return total


@dataclass(frozen=True)
class _Logarithm:
    """A thin layer of clay in silt holds back all the flow, however large gravel's coefficient."""

    function: Function
    least: float

    def __call__(self, *coordinates: Any) -> Any:
        return np.log(np.abs(self.function(*coordinates)) / self.least + CONTRAST)
