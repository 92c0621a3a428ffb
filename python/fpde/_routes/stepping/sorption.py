"""What is stored in balance with u, as the unknown in its place.

An isotherm such as u^0.7 has an infinite slope at 0. As a function of what is stored, u has none.
"""

import numpy as np

from ..._model import Nonlinear
from ..._util import Array
from .breakdown import NoConvergence
from .functions import TINY, Bounds
from .grid import Grid

# The inverse is found to this share of what is negligible,
ACCURACY = 1e-4
# but to no smaller share of the largest amount stored than this,
ROUNDING = 1e-13
# in at most so many steps,
MOST_STEPS = 80
# with slopes over at least this relative change of u.
STEP = 1e-6
# A step of it multiplies u by no more than this.
LONGEST_STEP = 1e3
# u goes like no higher power of the amount than this.
STEEPEST = 1e3


class Sorption:
    """The amount at a node is the mean of capacity u + f(u) at its points, over `unit`."""

    def __init__(self, isotherm: Nonlinear, grid: Grid, capacity: Array, bounds: Bounds) -> None:
        self.function = bounds.function("isotherm", isotherm.function, "other")
        self._grid, self._capacity = grid, capacity
        self.unit = float(np.median(capacity))
        self._empty: Array | None = None  # the amount where u is 0
        self._accuracy = max(ACCURACY * bounds.negligible / (bounds.level or 1.0), ROUNDING)
        self._last: Array | None = None  # |u|, its amount, and the power of that which it goes like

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
        """The inverse of `amount`: the secant method on logarithmic scales, within a bracket."""
        if self._empty is None or self._empty.shape != amount.shape:
            self._empty = self.amount(np.full(amount.shape, TINY))
        empty = self._empty
        signs, target = np.where(amount < empty, -1.0, 1.0), np.abs(amount - empty) + TINY
        size, found, power = target, target, np.ones(amount.shape)
        if self._last is not None:  # at the nearest stage
            is_alike = self._last.shape[1] == len(amount)
            size, found, power = self._last if is_alike else self._last[:, -1:]
        goal = self._accuracy * target.max()
        low, high = np.full(amount.shape, TINY), np.full(amount.shape, np.inf)
        new = np.clip(size * (target / found) ** power, TINY, LONGEST_STEP * (size + target))
        for count in range(MOST_STEPS):
            before, found = found, np.abs(self.amount(signs * new) - empty) + TINY
            change, size = np.log(new / size), new
            is_done = (np.abs(found - target) <= goal) | (high <= low * (1 + ROUNDING))
            if is_done.all():
                break
            if count or self._last is not None:
                secant = change / np.log(found / before)
                power = np.where((np.abs(change) > STEP) & (secant > 0), secant, power)
                power = np.minimum(power, STEEPEST)
            is_above = found > target
            high, low = np.where(is_above, size, high), np.where(is_above, low, size)
            new = size * (target / found) ** power
            middle = np.minimum(np.sqrt(low) * np.sqrt(high), LONGEST_STEP * size)
            is_inside = (new > low) & (new < np.minimum(high, LONGEST_STEP * (size + target)))
            new = np.where(is_done, size, np.where(is_inside, new, middle))
        self._last = np.array(np.broadcast_arrays(size, found, power))
        return signs * size
