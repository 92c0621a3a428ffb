"""Calling users' nonlinear functions on the grid, and their derivatives by differences."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._model import Function, Sampler
from ..._util import Array
from .breakdown import NoConvergence

# A difference steps by the first share of |u| plus the second share of the largest |u|.
STEP, LEAST_STEP = 1e-7, 1e-10
TINY = float(np.finfo(float).tiny)

Range = tuple[float, float]
# From the values of some species and the coordinates, a list with None for each result that is 0.
Call = Callable[[Sequence[Array], Sequence[Array]], list[Array | None]]


def one_result(name: str, function: Function, least: float | None = None) -> Call:
    sampler = Sampler(name, function)

    def call(values: Sequence[Array], coordinates: Sequence[Array]) -> list[Array | None]:
        result = sampler([*values, *coordinates])
        return [result if least is None else np.maximum(result, least)]

    return call


class Pointwise:
    """A function of some species, whose data lie in `ranges`.

    Polynomials overshoot, so a function such as u^1.5 meets values that the true solution never
    has. If it cannot take them, they are moved to the edge of the range from then on. Whether the
    solution truly leaves the function's domain is checked on the final one.
    """

    def __init__(self, call: Call, ranges: Sequence[Range]) -> None:
        self._call, self._ranges = call, ranges
        self._limited = False, False  # below, and above

    def __call__(self, values: Sequence[Array], coordinates: Sequence[Array]) -> list[Array | None]:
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


def _quotient(new: Array | None, old: Array | None, step: Array) -> Array | None:
    change = (0.0 if new is None else new) - (0.0 if old is None else old)
    return change / step if np.any(change) else None


def _inside(u: Array, limits: Range, limited: tuple[bool, bool]) -> Array:
    if not any(limited):
        return u
    low = math.nextafter(limits[0], math.inf) if limits[0] else TINY
    high = math.nextafter(limits[1], -math.inf) if limits[1] else -TINY
    return np.clip(u, low if limited[0] else None, high if limited[1] else None)
