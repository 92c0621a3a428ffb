"""Nonlinear terms and coefficients as plain functions that show where they jump or are narrow."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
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
# For so many values or more, one call takes all the levels.
MANY_POINTS = 100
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
        weights = [1 / k for k in range(1, len(SHARES_OF_RANGE) + 1)]
        if (total := _at_once(self._term, SHARES_OF_RANGE, weights, coordinates)) is not None:
            return total
        total = 0 * coordinates[0]
        for share, weight in zip(SHARES_OF_RANGE, weights, strict=True):
            total = total + weight * Finite(partial(self._term, share))(*coordinates)
        return total

    def _term(self, share: Any, *coordinates: Any) -> Any:
        levels = [low + (high - low) * share for low, high in self.ranges]
        function, u = self.function, levels[self.own]
        if isinstance(function, Share):
            function = replace(function, levels=dict(zip(function.levels, levels, strict=True)))
            u = 1.0
        return function(u + 0 * coordinates[0], *coordinates)


@dataclass(frozen=True)
class _AtLevels:
    function: Function
    level: float

    def __call__(self, *coordinates: Any) -> Any:
        if (total := _at_once(self._term, SHARES, SHARES, coordinates)) is not None:
            return total
        total = self._term(SHARES[0], *coordinates)
        for share in SHARES[1:]:
            with suppress(ValueError, ArithmeticError):
                total = total + share * Finite(partial(self._term, share))(*coordinates)
        return total

    def _term(self, share: Any, *coordinates: Any) -> Any:
        return self.function(share * self.level + 0 * coordinates[0], *coordinates)


def _at_once(
    term: Function, shares: Sequence[float], weights: Sequence[float], coordinates: Sequence[Any]
) -> Any:
    """The weighted sum from one call, in which what does not read u is computed only once.

    It is None unless there are many points, and the term takes them and gives finite numbers.
    """
    if not all(type(x) is np.ndarray for x in coordinates):
        return None
    shape = (len(shares), *np.broadcast_shapes(*(x.shape for x in coordinates)))
    if math.prod(shape) < MANY_POINTS:
        return None
    with suppress(Exception):  # a real fault shows again at one level
        values = term(
            np.reshape(shares, (-1, *[1] * (len(shape) - 1))), *(x[None] for x in coordinates)
        )
        if values.ndim == len(shape) and values.dtype == float:
            each = np.broadcast_to(values, (len(shares), *values.shape[1:]))
            total = sum(weight * own for weight, own in zip(weights, each, strict=True))
            return total if np.isfinite(total).all() else None
    return None


@dataclass(frozen=True)
class _Logarithm:
    """A thin layer of clay in silt holds back all the flow, however large gravel's coefficient."""

    function: Function
    least: float

    def __call__(self, *coordinates: Any) -> Any:
        return np.log(np.abs(self.function(*coordinates)) / self.least + CONTRAST)
