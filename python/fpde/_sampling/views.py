"""Nonlinear terms and coefficients as plain functions that show where they jump or are narrow."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._model import (
    Finite,
    Function,
    Nonlinear,
    Share,
    Varying,
    inputs_of,
    items_of,
    named_coefficients,
)
from .function import SampledFunction
from .inputs import Inputs
from .levels import typical_level

# A nonlinear term is seen at these shares of the typical level, since it may vanish at any one.
SHARES = (1.0, 0.9703, 0.3819)
# After a solve, it is seen at these shares of the range that u took.
SHARES_OF_RANGE = (0.9983, 0.6180, 0.2137, 0.0131)
# A dispersion or capacity that falls below this share of its peak is seen on a log scale too.
CONTRAST = 1e-3


def views_of(inputs: Inputs) -> Iterator[SampledFunction]:
    """What to search beside the functions that the problem holds."""
    signed = [
        named.coefficient.given
        for named in named_coefficients(inputs.problem)
        if named.sign is not None and isinstance(named.coefficient, Varying)
    ]
    for datum in inputs_of(inputs.problem):
        for item in items_of(datum.data):
            if isinstance(item, Nonlinear):
                level = 1.0 if isinstance(item.function, Share) else typical_level(inputs)
                yield inputs.function(datum.name, _AtLevels(item.function, level), datum.axes)
            elif callable(item) and any(item is given for given in signed):
                values = inputs.function(datum.name, item, datum.axes).samples[1]
                if 0 < values.min() < CONTRAST * values.max():
                    view = _Logarithm(item, float(values.min()))
                    yield inputs.function(datum.name, view, datum.axes)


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
