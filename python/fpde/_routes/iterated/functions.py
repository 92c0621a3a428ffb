"""Calling users' nonlinear functions on the grid, and their derivatives by differences."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._model import Function, Sampler
from ..._util import Array
from .breakdown import NoConvergence
from .notes import Notes

# A difference steps by the first share of |u| plus the second share of the largest |u|.
STEP, LEAST_STEP = 1e-7, 1e-10
# A source under this share of its largest value is rounding, and so is this power of TINY.
ROUNDING, LEAST_POWER = 1e-12, 0.1
# A function is steep at 0 if, at this share of u, it goes like a power below the second figure.
NEAR_ZERO, STEEP_POWER = 1e-30, 0.7
TINY = float(np.finfo(float).tiny)

Range = tuple[float, float]
# From the values of some species and the coordinates, a list with None for each result that is 0.
Call = Callable[[Sequence[Array], Sequence[Array]], list[Array | None]]


def one_result(name: str, function: Function) -> Call:
    sampler = Sampler(name, function)
    return lambda values, coordinates: [sampler([*values, *coordinates])]


class Pointwise:
    """A function of some species: their sources, or else a coefficient that is at least `least`.

    Polynomials overshoot, so it meets values that the true solution never has, where u^0.5 is NaN
    and u / (K + u) has a pole. If u cannot truly be negative, 2 f(0) - f(-u) stands for f(u) there:
    that has the same slope at 0, and keeps every balance between species. Any other values that f
    cannot take are moved to the edge of the data's range. Both are checked on the final solution.
    """

    def __init__(
        self, call: Call, notes: Sequence[Notes], is_source: bool, least: float | None = None
    ) -> None:
        self._call, self._notes, self._is_source, self._least = call, notes, is_source, least
        self._ranges = [own.range for own in notes]
        self._limited = False, False  # below, and above
        self._is_steep: dict[int, bool] = {}

    def __call__(self, values: Sequence[Array], coordinates: Sequence[Array]) -> list[Array | None]:
        if self._is_source and (share := self._notes[0].softening) < 1:
            values = [share * u for u in values]
        results = self._mirrored(values, coordinates)
        if self._least is None:
            return results
        return [None if result is None else np.maximum(result, self._least) for result in results]

    def _mirrored(
        self, values: Sequence[Array], coordinates: Sequence[Array]
    ) -> list[Array | None]:
        below = [k for k, u in enumerate(values) if self._notes[k].is_mirrored and u.min() < 0]
        if not below:
            return self._defined(values, coordinates)
        edges, images = list(values), list(values)
        for k in below:
            if k not in self._is_steep:
                self._is_steep[k] = self._has_infinite_slope(k, values, coordinates)
            edges[k] = np.maximum(values[k], TINY)
            images[k] = edges[k] if self._is_steep[k] else np.abs(values[k]) + TINY
        at_edge, at_image = self._defined(edges, coordinates), self._defined(images, coordinates)
        for k in below if self._is_source else ():
            if _drains(at_edge[k], at_image[k], values[k]):
                self._notes[k].is_mirrored = False
                return self._mirrored(values, coordinates)
        return [
            edge if edge is None or image is None else 2 * edge - image
            for edge, image in zip(at_edge, at_image, strict=True)
        ]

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
        fault = ""
        for limited in dict.fromkeys([self._limited, (True, False), (False, True), (True, True)]):
            # Above the range, only small overshoots are forgiven: overflow is a true blow-up.
            pairs = list(zip(values, self._ranges, strict=True))
            if limited[1] and any(u.max() > 2 * high - low for u, (low, high) in pairs):
                continue
            try:
                results = self._call([_inside(u, r, limited) for u, r in pairs], coordinates)
            except (ValueError, TypeError, ArithmeticError) as error:
                fault = fault or str(error)
            else:
                self._limited = limited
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
        for k, u in enumerate(values):
            sizes = np.abs(u)
            largest = float(sizes.max()) or max(map(abs, self._ranges[k])) or 1.0
            moved = u + (STEP * sizes + max(LEAST_STEP * largest, TINY))
            changed = self([*values[:k], moved, *values[k + 1 :]], coordinates)
            step = moved - u
            found.append([_quotient(*pair, step) for pair in zip(changed, results, strict=True)])
        return found


def _drains(at_zero: Array | None, at_image: Array | None, u: Array) -> bool:
    """Whether a source takes from a species that has nothing left."""
    if at_zero is None or at_image is None:
        return False
    noise = max(ROUNDING * float(np.abs(at_image).max()), TINY**LEAST_POWER)
    return bool(np.any((u < 0) & (at_zero < -noise)))


def _quotient(new: Array | None, old: Array | None, step: Array) -> Array | None:
    change = (0.0 if new is None else new) - (0.0 if old is None else old)
    return change / step if np.any(change) else None


def _inside(u: Array, limits: Range, limited: tuple[bool, bool]) -> Array:
    if not any(limited):
        return u
    low = math.nextafter(limits[0], math.inf) if limits[0] else TINY
    high = math.nextafter(limits[1], -math.inf) if limits[1] else -TINY
    return np.clip(u, low if limited[0] else None, high if limited[1] else None)
