"""What is stored in balance with u, as the unknown in its place.

An isotherm such as u^0.7 has an infinite slope at 0. As a function of what is stored, u has none.
"""

import numpy as np

from ..._model import Nonlinear
from ..._util import Array
from .breakdown import NoConvergence
from .functions import TINY, Bounds, Pointwise, one_result
from .grid import Grid

# The inverse is found to this share of the largest amount stored,
ACCURACY = 1e-13
# in at most so many steps,
MOST_STEPS = 80
# with slopes over this relative change of u.
STEP = 1e-6
# A step of it multiplies u by no more than this.
LONGEST_STEP = 1e3


class Sorption:
    """The amount at a node is the mean of capacity u + f(u) at its points, over `unit`."""

    def __init__(self, isotherm: Nonlinear, grid: Grid, capacity: Array, bounds: Bounds) -> None:
        self.function = Pointwise(one_result("isotherm", isotherm.function), [bounds])
        self._grid, self._capacity = grid, capacity
        self.unit = float(np.median(capacity))
        self._empty: Array | None = None  # the amount where u is 0
        self._last: tuple[Array, Array] | None = None

    def enter(self, coordinates: list[Array]) -> None:
        self._coordinates, self._empty = coordinates, None

    def sorbed(self, u: Array, coordinates: list[Array] | None = None) -> Array:
        """From values at the points."""
        return self.function.alone(u, coordinates or self._coordinates)

    def stored(self, u: Array) -> Array:
        return self._capacity * u + self.sorbed(u)

    def slope(self, u: Array) -> Array:
        """That of `stored`."""
        ((slope,),) = self.function.slopes([u], self._coordinates, [self.sorbed(u)])
        total = self._capacity + (0 * u if slope is None else slope)
        if total.min() < -STEP * self.unit:
            raise NoConvergence("capacity * u + isotherm must rise with u, but falls")
        return total

    def amount(self, u: Array) -> Array:
        """From values at the nodes."""
        return self._grid.average(self.stored(self._grid.spread(u))) / self.unit

    def values(self, amount: Array) -> Array:
        """The inverse of `amount`: Newton's method on logarithmic scales, within a bracket."""
        if self._empty is None or self._empty.shape != amount.shape:
            self._empty = self.amount(np.full(amount.shape, TINY))
        empty = self._empty
        signs, target = np.where(amount < empty, -1.0, 1.0), np.abs(amount - empty) + TINY
        size, goal = target, ACCURACY * target.max()
        if self._last is not None:  # the last ratio of u to the amount, at the nearest stage
            stages = slice(None) if len(self._last[0]) == len(amount) else slice(-1, None)
            size = np.maximum(target * (self._last[0] / self._last[1])[stages], TINY)
        low, high = np.full(amount.shape, TINY), np.full(amount.shape, np.inf)
        for _ in range(MOST_STEPS):
            found = np.abs(self.amount(signs * size) - empty) + TINY
            is_done = (np.abs(found - target) <= goal) | (high <= low * (1 + ACCURACY))
            if is_done.all():
                break
            beside = np.abs(self.amount(signs * size * (1 + STEP)) - empty) + TINY
            high, low = np.where(found > target, size, high), np.where(found > target, low, size)
            new = size * (target / found) ** (STEP / np.log(beside / found))
            middle = np.minimum(np.sqrt(low) * np.sqrt(high), LONGEST_STEP * size)
            is_inside = (new > low) & (new < np.minimum(high, LONGEST_STEP * (size + target)))
            size = np.where(is_done, size, np.where(is_inside, new, middle))
        self._last = size, target
        return signs * size
