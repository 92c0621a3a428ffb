"""The time operator on one element after another, with its past kept at constant cost."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._model import Kernel, Time, capacity_of
from .._util import Array
from ._exponentials import Exponentials, exponentials
from ._integral import own_blocks
from ._mesh import upwinding

# What a convolution acts on, as the core numbers them.
GIVEN, RESULT, INTEGRAL_OF_GIVEN = range(3)
# By default, the narrowest element as a share of the span,
NARROWEST = 1e-17
# and the most polynomials on one.
MOST_POLYNOMIALS = 32


class TimeOperator:
    """w = Phi(d/dt) v, or its terms of order greater than `above`, for the core to march with.

    As on the whole axis, sum of w_k J_(a - a_k) v = J_a w, with J_1 J_(a-1) above order 1.
    """

    def __init__(self, time: Time, narrowest: float, most: int, above: float = -1.0) -> None:
        self._scales, self._most = (narrowest, time.end), most
        self._symbols: list[tuple[float, Kernel, Exponentials]] = []
        powers, sums = [], []
        for term in time.terms:
            weight, kernel = term.integrated(time.order)
            weight *= capacity_of(time)
            if term.order <= above or not weight:
                continue
            if callable(kernel):
                terms = exponentials(kernel, *self._scales)
                self._symbols.append((weight, kernel, terms))
                if (single := term.exponential(time.order)) is not None:
                    terms = Exponentials(weights=np.array(single[:1]), rates=np.array(single[1:]))
                sums.append((GIVEN, weight, terms))
            elif kernel <= 1:
                powers.append((GIVEN, weight, kernel))
            else:
                powers.append((INTEGRAL_OF_GIVEN, weight, kernel - 1))
        self._relations = [self._relation(powers, sums, min(time.order, 1))]
        if time.order > 1:
            self._relations.append(self._relation([(GIVEN, 1.0, 0.0)], [], time.order - 1))

    def start(self, columns: int) -> _core.Past:
        """At t = 0, for a state with this many entries."""
        return _core.Past(self._relations, columns)

    def symbol_blocks(self, widths: Array, count: int) -> Array | None:
        """Each element's own block of the kernels that are not powers, if there are any."""
        if not self._symbols:
            return None
        distinct, places = np.unique(widths, return_inverse=True)
        total = np.zeros((len(distinct), count, count))
        for weight, kernel, terms in self._symbols:
            total += weight * own_blocks(kernel, distinct, count, terms)
        return total[places]

    def _relation(
        self,
        powers: Sequence[tuple[int, float, float]],
        sums: Sequence[tuple[int, float, Exponentials]],
        order: float,
    ) -> tuple[Any, ...]:
        """The `powers` and `sums`, each with its input and weight, equal I^order of the result."""
        sums = [*sums, (RESULT, -1.0, exponentials(order, *self._scales))]
        sums += [(of, weight, exponentials(s, *self._scales)) for of, weight, s in powers if s]
        blocks = [
            (
                of,
                weight,
                s,
                own_blocks(s, np.array([2.0]), self._most + 1)[0] if s else np.eye(self._most + 1),
            )
            for of, weight, s in (*powers, (RESULT, 1.0, order))
        ]
        real, other = ([part for part in sums if part[2].rates.dtype.kind == k] for k in "fc")
        return blocks, float(upwinding(np.complex128(1j) ** -order)), _merged(real), _merged(other)


def _merged(sums: Sequence[tuple[int, float, Exponentials]]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The distinct rates, which share their states, and a row of weights for each input."""
    if not sums:
        return np.zeros(0), np.zeros((3, 0))
    rates = sums[0][2].rates
    if len(sums) > 1:
        rates = np.unique(np.concatenate([terms.rates for _, _, terms in sums]))
    weights = np.zeros((3, len(rates)), rates.dtype)
    for of, weight, terms in sums:
        weights[of, np.searchsorted(rates, terms.rates)] += weight * terms.weights
    return rates, weights


class Past:
    """w = Phi(d/dt) v on elements that are chosen one at a time, where v is u less its start.

    v and w have a row for each of an element's orthonormal Legendre polynomials, and `size`
    columns. `rate` is du/dt at t = 0. No element may be under `narrowest` or have over `most`
    polynomials.
    """

    def __init__(
        self,
        time: Time,
        size: int,
        rate: Array | None = None,
        narrowest: float | None = None,
        most: int = MOST_POLYNOMIALS,
    ) -> None:
        narrowest = narrowest or NARROWEST * time.end
        self._operator = TimeOperator(time, narrowest, most)
        self._past, self._rate = self._operator.start(size), rate
        self._now = self._width = 0.0
        if rate is not None:  # derivatives of order above 1 also subtract t du/dt(0)
            self._higher = TimeOperator(time, narrowest, most, above=1)
            self._ramp_past = self._higher.start(1)

    def element(self, width: float, count: int) -> tuple[Array, Array]:
        """A matrix and a load: on the next element, if it is this one, w = matrix @ v + load."""
        matrix, load = _prepare(self._operator, self._past, width, count)
        if self._rate is not None:
            self._width, self._ramp = width, ramp(np.array([self._now]), np.array([width]), count).T
            of_ramp, ramp_load = _prepare(self._higher, self._ramp_past, width, count)
            load -= (of_ramp @ self._ramp + ramp_load) * self._rate
        return matrix, load

    def absorb(self, v: Array) -> Array:
        """Accept the element last asked for, with this v on it, and give its w."""
        w = self._past.absorb(v)
        if self._rate is not None:
            w -= self._ramp_past.absorb(self._ramp) * self._rate
            self._now += self._width
        return w


def _prepare(operator: TimeOperator, past: _core.Past, width: float, count: int) -> Any:
    blocks = operator.symbol_blocks(np.array([width]), count)
    return past.prepare(width, count, None if blocks is None else blocks[0])


def ramp(lowers: Array, widths: Array, count: int) -> Array:
    """The (elements, count) coefficients of the function t."""
    table = np.zeros((len(widths), count + 1))
    table[:, 0], table[:, 1] = lowers + widths / 2, widths / np.sqrt(12)
    return table[:, :count] * np.sqrt(widths)[:, None]
