"""Time of order 1 with no memory, whose evolution only delays the load: s is t over the capacity.

So the integral ends with the span, and what u does at one time leaves no trace at another.
"""

import numpy as np

from ... import _core
from ..._discrete import Species, integral_table
from ..._model import Derivative, Time, capacity_of
from ..._util import Array
from ...bases import DiscreteAxis, gauss
from .evolution import Evolution, distinct

# A load is an impulse plus a constant if it differs from one by no more than this share.
ROUNDING = 1e-13


class ExactTime(Evolution):
    """Each load is an impulse at t = 0 plus a constant. The one state is s itself."""

    def __init__(self, axis: DiscreteAxis, loads: Array, capacity: float, growth: float) -> None:
        """`growth` is the rate at which the other axes' product may grow."""
        first, self.rows = distinct(loads.T)
        self.start, self.shift = np.zeros((1, 1)), 0.0
        self._functions, self._size, self._capacity = axis.functions, axis.size, capacity
        self.stops = np.unique(axis.functions.edges)[1:] / capacity
        self.spectrum = growth + 1 / self.stops[[-1, 0]]
        one = self._steps(np.zeros(1))[:, 0]
        kinds = np.column_stack([one, axis.mass @ one])
        sizes, own = np.abs(kinds).max(axis=0), loads[:, first]
        self._amounts = np.linalg.lstsq(kinds / sizes, own, rcond=None)[0] / sizes[:, None]
        # A point source is so large at its own place that a rounding error of one would swamp u.
        self._amounts[
            np.abs(self._amounts) * sizes[:, None] < ROUNDING * np.abs(own).max(axis=0)
        ] = 0
        misfits = np.abs(own - kinds @ self._amounts).max(axis=0)
        self.solve_error = float((misfits / (np.abs(own).max(axis=0) + 1e-300)).max())
        self._norms = np.abs(axis.functions.modes()[:, : axis.size]).max(axis=0)

    def step(self, states: Array, width: float, count: int) -> Array:
        step = np.zeros((1, 1, count))
        step[0, 0, :2] = states[0, 0] + width / 2, width / 2
        return step

    def sizes(self, step: Array) -> Array:
        count = step.shape[2]
        z, weights = gauss(count)
        table = _core.jacobi(0, 0, count, z)
        to_legendre = weights[:, None] * table * (np.arange(count) + 0.5)
        coefficients = self._values(table @ step[0, 0]) @ to_legendre
        return np.abs(self._norms[:, None] * coefficients).max(axis=1)[self.rows]

    def factor(self, states: Array, weights: Array | float = 1.0) -> Array:
        return np.hstack(list((self._values(states[0, 0]) * weights)[self.rows]))

    def _values(self, s: Array) -> Array:
        """The (loads, unknowns, s) projections of the delayed loads."""
        s = np.minimum(s, self.stops[-1])
        delays = np.minimum(self._capacity * s, self._functions.upper)
        impulses = self._functions(delays)[:, : self._size].T * (s < self.stops[-1])
        kinds = np.array([impulses, self._steps(delays)]) * np.exp(-self.shift * s)
        return np.tensordot(self._amounts, kinds, (0, 0))

    def _steps(self, delays: Array) -> Array:
        ends = np.full(len(delays), self._functions.upper)
        return integral_table(self._functions, delays, ends)[:, : self._size].T


def exact_time(
    species: Species, axis: DiscreteAxis, loads: Array, growth: float
) -> ExactTime | None:
    """None if time has memory, or the data vary in it."""
    time = species.domains[0]
    if not (isinstance(time, Time) and time.terms == (Derivative(1.0, 1.0),)):
        return None
    evolution = ExactTime(axis, loads, capacity_of(time), growth)
    assert evolution.solve_error is not None
    return evolution if evolution.solve_error <= ROUNDING else None
