"""How data vary in time, as piecewise polynomials that convolve exactly with exponentials."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..._model import Series
from ..._util import Array
from ...bases import gauss, legendre
from ..base import Declined
from .contour import Symbol

# A function becomes pieces of so many terms,
TERMS = 8
# none narrower than this share of the span,
NARROWEST = 1e-14
# and no more than so many.
MOST_PIECES = 1 << 18
# Its changes would cancel if it began this many times larger than it is after the margin.
MOST_PEAK = 1e3


@dataclass(frozen=True, eq=False)
class Signal:
    """A function g as a `Convolution` takes it, in units of the span.

    The datum's Laplace transform is `transform` times that of dg/dt. `size` is the largest |g|.
    """

    edges: Array
    terms: Array
    size: float = 1.0
    transform: Symbol = np.reciprocal

    @classmethod
    def step(cls, at: float = 0.0, transform: Symbol = np.reciprocal) -> "Signal":
        return cls(np.array([at, 1.0]), np.ones((1, 1)), 1.0, transform)

    @cached_property
    def is_first_step(self) -> bool:
        return self.terms.size == 1 and self.edges[0] == 0 and self.terms[0, 0] == 1

    @property
    def is_constant(self) -> bool:
        return self.is_first_step and self.transform is np.reciprocal

    @property
    def first_value(self) -> float:
        return float(self.terms[0, 0]) if self.edges[0] == 0 else 0.0

    def steepest(self, after: float) -> float:
        """The largest |dg/dt| of the pieces that end after this time, relative to `size`."""
        if self.terms.shape[1] == 1:
            return 0.0
        return float(abs(self._slopes[self.edges[1:].searchsorted(after) :]).max(initial=0.0))

    def largest_changes(self, count: int) -> Array:
        """The times of so many of its sharpest turns, or else of its highest steps."""
        sizes = np.diff(self._slopes, prepend=0.0) if self.terms.shape[1] > 1 else self.terms[:, 0]
        count = min(count, len(sizes))
        return self.edges[np.argpartition(np.abs(sizes), -count)[-count:]]

    @cached_property
    def _slopes(self) -> Array:
        return self.terms[:, 1] / np.diff(self.edges) / (self.size or 1.0)


def series_signal(series: Series, span: float) -> Signal:
    inner = slice(series.times.searchsorted(0, "right"), series.times.searchsorted(span))
    times = np.concatenate([[0.0], series.times[inner], [span]])
    values = np.concatenate([series([0.0]), series.values[inner], series([span])])
    if series.steps:
        terms = np.diff(values[:-1], prepend=0.0)[:, None]
    else:
        terms = np.column_stack([np.zeros(len(times) - 1), np.diff(values)])
        terms[0, 0] = values[0]
    return Signal(times / span, terms, float(np.abs(values).max()))


def sample_times(lowers: Array, widths: Array) -> Array:
    """The (pieces, TERMS) times at which a function is taken."""
    return lowers[:, None] + widths[:, None] * (1 + gauss(TERMS)[0]) / 2


def function_signal(
    function: Callable[[Array], Any], panels: Array, margin: float, accuracy: float
) -> Signal:
    """By halving the `panels` until each piece's top terms are negligible. Times are in spans.

    What happens within the `margin` after t = 0 counts only by its integral.
    """
    lowers, widths = panels[:-1], np.diff(panels)
    done: list[tuple[Array, Array]] = []
    to_legendre, to_derivatives = _polynomial_tables()
    size = 0.0
    while len(lowers):
        if sum(len(part) for part, _ in done) + len(lowers) > MOST_PIECES:
            raise Declined("the data are too rough in time")
        times = sample_times(lowers, widths)
        values = np.broadcast_to(function(times.ravel()), times.size).reshape(times.shape)
        weights = np.minimum((lowers + widths) / margin, 1)
        size = max(size, float((np.abs(values).max(axis=1) * weights).max()))
        if np.abs(values).max() > MOST_PEAK * size:
            raise Declined("the data are too singular at the start")
        coefficients = (values - values[:, :1]) @ to_legendre  # exactly 0 where it is constant
        coefficients[:, 0] += values[:, 0]
        errors = np.abs(coefficients[:, -2:]).max(axis=1) * weights
        is_rough = (errors > accuracy * size) & (widths > NARROWEST)
        done.append((lowers[~is_rough], coefficients[~is_rough]))
        lowers, widths = lowers[is_rough], widths[is_rough] / 2
        lowers, widths = np.append(lowers, lowers + widths), np.append(widths, widths)
    lowers, coefficients = (np.concatenate(parts) for parts in zip(*done, strict=True))
    order = lowers.argsort()
    terms = coefficients[order] @ to_derivatives
    terms[1:, 0] -= coefficients[order[:-1]].sum(axis=1)
    return Signal(
        np.append(lowers[order], 1.0), terms if terms[:, 1:].any() else terms[:, :1], size
    )


@cache
def _polynomial_tables() -> tuple[Array, Array]:
    """From samples on (0, 1) to Legendre coefficients, and from those to the derivatives at 0."""
    z, weights = gauss(TERMS)
    to_legendre = legendre(TERMS, z) * weights[:, None] * np.sqrt(np.arange(TERMS) + 0.5)
    derivatives = [
        [(-1) ** (n + k) * math.comb(n, k) * math.perm(n + k, k) for k in range(TERMS)]
        for n in range(TERMS)
    ]
    return to_legendre, np.array(derivatives, float)
