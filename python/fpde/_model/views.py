"""Nonlinear terms and coefficients as plain functions that show where they jump or are narrow."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .coupled import Share
from .data import Function, Nonlinear, items_of
from .dependence import Box
from .levels import SAMPLES, typical_level
from .problem import Datum, Problem
from .sampling import Finite, evaluate

# A nonlinear term is seen at these shares of the typical level, since it may vanish at any one.
SHARES = (1.0, 0.9703, 0.3819)
# After a solve, it is seen at these shares of the range that u took.
SHARES_OF_RANGE = (0.9983, 0.6180, 0.2137, 0.0131)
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
class OverRanges:
    """A nonlinear term over the values that each species took. `own` counts among those."""

    function: Function
    ranges: Sequence[tuple[float, float]]
    own: int

    def __call__(self, *coordinates: Any) -> Any:
        total = zero = 0 * coordinates[0]
        for weight, share in enumerate(SHARES_OF_RANGE, 1):
            levels = [low + (high - low) * share for low, high in self.ranges]
            function, u = self.function, levels[self.own]
            if isinstance(function, Share):
                function = replace(function, levels=dict(zip(function.levels, levels, strict=True)))
                u = 1.0
            total = total + Finite(function)(u + zero, *coordinates) / weight
        return total


@dataclass(frozen=True)
class _AtLevels:
    function: Function
    level: float

    def __call__(self, *coordinates: Any) -> Any:
        zero = 0 * coordinates[0]
        total = self.function(self.level + zero, *coordinates)
        for share in SHARES[1:]:
            with suppress(ValueError, ArithmeticError):
                total = total + share * Finite(self.function)(
                    share * self.level + zero, *coordinates
                )
        return total


@dataclass(frozen=True)
class _Logarithm:
    """A thin layer of clay in silt holds back all the flow, however large gravel's coefficient."""

    function: Function
    least: float

    def __call__(self, *coordinates: Any) -> Any:
        return np.log(np.abs(self.function(*coordinates)) / self.least + CONTRAST)
