"""Calling users' nonlinear functions on the grid, and their derivatives by differences."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..._core import peaks
from ..._discrete import Coupling
from ..._model import Function, Sampler, Samplers
from ..._util import Array
from .breakdown import NoConvergence

# A difference steps by this share of |u|,
STEP = 1e-7
# and by at least this share of the largest |u|.
LEAST_STEP = 1e-10
# This stands for u = 0. Its square is still a normal number: others make arithmetic slow.
TINY = 1e-150
# A source under this share of its largest value is rounding.
ROUNDING = 1e-12
# So is one below this, which a power of u as low as 0.1 leaves at u = TINY.
LEAST_SOURCE = TINY**0.1
# A function is steep at 0 if, at this share of u,
NEAR_ZERO = 1e-30
# it goes like a lower power than this.
STEEP_POWER = 0.7

Kind = Literal["source", "dispersion", "other"]


@dataclass
class Bounds:
    """What is known of one species' values.

    Attributes:
        lowest, highest: of 0 and the values that the data prescribe.
        is_positive: whether u is taken never to be negative, so that any such value is an error.
        level, negligible: its typical size, and one that is well within the tolerance.
    """

    lowest: float
    highest: float
    is_positive: bool
    level: float
    negligible: float
    _functions: dict[tuple[str, int], "Pointwise"] = field(default_factory=dict, init=False)
    _samplers: dict[str, Samplers] = field(default_factory=dict, init=False)

    def function(self, name: str, given: Function, kind: Kind) -> "Pointwise":
        """A user's function of this species, which keeps what it learns on each grid."""
        if (key := (name, id(given))) not in self._functions:
            self._functions[key] = Pointwise(one_result(name, given), [self], kind)
        return self._functions[key]

    def samplers(self, name: str) -> Samplers:
        """Likewise for the functions of one datum, which do not take u."""
        return self._samplers.setdefault(name, {})

    def clipped(self, u: Array, below: bool, above: bool) -> Array:
        if not (below or above):
            return u
        low = math.nextafter(self.lowest, math.inf) if self.lowest else TINY
        high = math.nextafter(self.highest, -math.inf) if self.highest else -TINY
        return np.clip(u, low if below else None, high if above else None)


def one_result(name: str, function: Function) -> Coupling:
    sampler = Sampler(name, function)
    return lambda values, coordinates: [sampler([*values, *coordinates])]


class Pointwise:
    """A function of some species: their sources, a coefficient or an isotherm.

    Polynomials overshoot, so it meets values that the true solution never has, where u^0.5 is NaN
    and u / (K + u) has a pole. If u cannot truly be negative, 2 f(0) - f(-u) stands for f(u) there:
    that has the same slope at 0, and keeps every balance between species. A dispersion, which
    must not fall to 0, is f(-u) instead. Any other values that f cannot take
    are moved to the edge of the data's range. Both are checked on the final solution.

    A source that jumps where u runs out, as uptake of order zero does, would switch on and off at
    every node. It rises over a negligible range of u instead.
    """

    def __init__(self, call: Coupling, bounds: Sequence[Bounds], kind: Kind = "other") -> None:
        self._call, self._bounds, self._kind = call, bounds, kind
        self._is_source = kind == "source"
        self._clipping = False, False  # below, and above
        self._is_steep: dict[int, bool] = {}
        self._jumping: list[int] | None = None if self._is_source else []
        self._arguments: list[object] = []
        self._results: list[Array | None] = []

    def __call__(self, values: Sequence[Array], coordinates: Sequence[Array]) -> list[Array | None]:
        """The same arrays as in the last call give the same results, which must not be changed."""
        arguments = [coordinates, *values]
        if not (self._arguments and all(map(operator.is_, arguments, self._arguments))):
            self._results, self._arguments = self._fresh(values, coordinates), list(arguments)
        return self._results

    def _fresh(self, values: Sequence[Array], coordinates: Sequence[Array]) -> list[Array | None]:
        if self._jumping is None:
            self._jumping = [k for k in range(len(values)) if self._jumps(k, values, coordinates)]
        jumping = [k for k in self._jumping if self._bounds[k].is_positive]
        return self._ramped(jumping, values, coordinates)

    def _jumps(self, k: int, values: Sequence[Array], coordinates: Sequence[Array]) -> bool:
        def at(share: float) -> list[Array | None]:
            shares = [share if j == k else 1.0 for j in range(len(values))]
            parts = zip(shares, self._bounds, values, strict=True)
            return self._call([s * own.level + 0 * u for s, own, u in parts], coordinates)

        try:
            found = zip(at(0.0), at(NEAR_ZERO**2), at(NEAR_ZERO), strict=True)
        except (ValueError, TypeError, ArithmeticError):  # u need not ever be 0
            return False
        return self._bounds[k].is_positive and any(
            np.abs(nearer - zero).max() > np.abs(near - zero).max() / 2
            for zero, nearer, near in found
            if zero is not None and nearer is not None and near is not None
        )

    def _ramped(
        self, jumping: Sequence[int], values: Sequence[Array], coordinates: Sequence[Array]
    ) -> list[Array | None]:
        if not jumping:
            return self._mirrored(values, coordinates)
        k, width = jumping[0], self._bounds[jumping[0]].negligible
        off, on = (
            self._ramped(jumping[1:], [*values[:k], u, *values[k + 1 :]], coordinates)
            for u in (0 * values[k], np.maximum(values[k], width))
        )
        ratio = values[k] / width
        share = np.where(ratio < 0, ratio, np.tanh(ratio))
        pairs = zip(off, on, strict=True)
        return [b if a is None or b is None else a + share * (b - a) for a, b in pairs]

    def _mirrored(
        self, values: Sequence[Array], coordinates: Sequence[Array]
    ) -> list[Array | None]:
        below = [k for k, u in enumerate(values) if self._bounds[k].is_positive and u.min() < 0]
        if not below:
            return self._defined(values, coordinates)
        if self._kind == "dispersion":
            return self._defined([np.abs(values[0]) + TINY], coordinates)
        edges, images = list(values), list(values)
        for k in below:
            if self._is_source and k not in self._is_steep:
                self._is_steep[k] = self._has_infinite_slope(k, values, coordinates)
            edges[k] = np.maximum(values[k], TINY)
            images[k] = edges[k] if self._is_steep.get(k) else np.abs(values[k]) + TINY
        at_edge, at_image = self._defined(edges, coordinates), self._defined(images, coordinates)
        for k in below if self._is_source else ():
            if _drains(at_edge[k], at_image[k], values[k]):
                self._bounds[k].is_positive = False
                return self._mirrored(values, coordinates)
        return [
            edge if edge is None or image is None else 2 * edge - image
            for edge, image in zip(at_edge, at_image, strict=True)
        ]

    def unchecked(
        self, values: Sequence[Array], coordinates: Sequence[Array]
    ) -> list[Array | None]:
        """At values that u need not take together, from which nothing is to be learnt."""
        return Pointwise(self._call, self._bounds)._defined(values, coordinates)

    def alone(self, u: Array, coordinates: Sequence[Array]) -> Array:
        """The one result of a function of one species."""
        (result,) = self([u], coordinates)
        assert result is not None
        return result

    def _has_infinite_slope(
        self, k: int, values: Sequence[Array], coordinates: Sequence[Array]
    ) -> bool:
        """Newton's method would jump to and fro across such a zero, so f is flat below it."""
        sizes = [np.abs(u) + TINY for u in values]
        zero, near, nearer = (
            self._defined([*sizes[:k], share * sizes[k] + TINY, *sizes[k + 1 :]], coordinates)
            for share in (0.0, NEAR_ZERO, NEAR_ZERO**2)
        )
        return any(
            np.abs(c - a).max() > NEAR_ZERO**STEEP_POWER * np.abs(b - a).max()
            for a, b, c in zip(zero, near, nearer, strict=True)
            if a is not None and b is not None and c is not None
        )

    def _defined(self, values: Sequence[Array], coordinates: Sequence[Array]) -> list[Array | None]:
        fault, pairs = "", list(zip(values, self._bounds, strict=True))
        for clipping in dict.fromkeys([self._clipping, (True, False), (False, True), (True, True)]):
            # Above the range, only small overshoots are forgiven: overflow is a true blow-up.
            if clipping[1] and any(u.max() > 2 * own.highest - own.lowest for u, own in pairs):
                continue
            try:
                results = self._call([own.clipped(u, *clipping) for u, own in pairs], coordinates)
            except (ValueError, TypeError, ArithmeticError) as error:
                fault = fault or str(error)
            else:
                self._clipping = clipping
                return results
        raise NoConvergence(fault)

    def slopes(
        self,
        values: Sequence[Array],
        coordinates: Sequence[Array],
        results: Sequence[Array | None],
    ) -> list[list[Array | None]]:
        """For each species, the derivative of each result; None where it is 0."""
        found = []
        for k, (u, own) in enumerate(zip(values, self._bounds, strict=True)):
            largest = peaks(u[None]).item() or max(-own.lowest, own.highest) or 1.0
            moved = u + (STEP * np.abs(u) + max(LEAST_STEP * largest, TINY))
            changed = self._fresh([*values[:k], moved, *values[k + 1 :]], coordinates)
            step = moved - u
            found.append([_quotient(*pair, step) for pair in zip(changed, results, strict=True)])
        return found


def _drains(at_zero: Array | None, at_image: Array | None, u: Array) -> bool:
    """Whether a source takes from a species where it is furthest below 0."""
    if at_zero is None or at_image is None:
        return False
    at_zero = at_zero if at_zero.shape == u.shape else np.broadcast_to(at_zero, u.shape)
    taken = -at_zero.item(u.argmin())
    return bool(taken > LEAST_SOURCE and taken > ROUNDING * peaks(at_image[None]).item())


def _quotient(new: Array | None, old: Array | None, step: Array) -> Array | None:
    change = np.subtract(0.0 if new is None else new, 0.0 if old is None else old)
    return change / step if change.any() else None
