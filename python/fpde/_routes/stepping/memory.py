"""The time operator at Radau's points of one step after another.

A step is a discontinuous Galerkin element whose integrals are by Radau's rule. For a plain
derivative, that is the Runge-Kutta method Radau IIA.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._core import jacobi
from ..._discrete import Equation
from ..._model import Derivative, Time, time_symbol
from ..._sampling import typical_time
from ..._util import Array
from ...bases import Past, gauss
from .direct import Shifts
from .equations import TimeTerm
from .grid import Grid

# No step is shorter than these shares of the span, without memory and with it.
SHORTEST_PLAIN, SHORTEST_WITH_MEMORY = 1e-30, 1e-17


class Stages(NamedTuple):
    """On (0, 1). Modes are the coefficients of Legendre's polynomials."""

    shares: Array
    to_modes: Array
    from_modes: Array
    to_orthonormal: Array  # the same for the polynomials of unit norm
    from_orthonormal: Array
    for_errors: Array  # to the last four modes above the mean, and the slope and value at 0
    derivative: Array  # of u less its value before the step, with the jump there
    shifts: Shifts  # of that matrix


@lru_cache(maxsize=64)
def stages(count: int) -> Stages:
    z = np.append(gauss(count - 1, 1.0, 0.0)[0], 1.0)
    from_modes, degrees = jacobi(0, 0, count, z), np.arange(count)
    to_modes, signs = np.asarray(np.linalg.inv(from_modes), float), (-1.0) ** degrees
    modal = (2 * degrees[:, None] + 1) * np.where(
        degrees >= degrees[:, None], 1.0, np.outer(signs, signs)
    )
    derivative = from_modes @ modal @ to_modes
    at_start, last = signs @ to_modes, np.maximum(np.arange(count - 4, count), 1)
    for_errors = np.vstack([to_modes[last], at_start @ derivative, at_start])
    norms = np.sqrt(2 * degrees + 1)
    tables = to_modes, from_modes, to_modes / norms[:, None], from_modes * norms
    return Stages((1 + z) / 2, *tables, for_errors, derivative, Shifts.of(derivative))


def times_of(equation: Equation) -> list[Time]:
    """Each species' time operator, without its capacity, and with typical numbers if they vary."""
    return [time for own in equation.species if (time := typical_time(own.sampled))]


def is_plain(time: Time) -> bool:
    return not time.varies and time.terms == (Derivative(1.0, 1.0),)


def shortest_step(times: Sequence[Time]) -> float:
    return times[0].end * (SHORTEST_PLAIN if all(map(is_plain, times)) else SHORTEST_WITH_MEMORY)


class Memory:
    """What one species has stored, as a density at the grid's points.

    `rate` is that of the start, above order 1. No step has more than `most` stages.
    """

    def __init__(self, time: Time, start: Array, rate: Array | None, most: int) -> None:
        self.time, self.last, self.reaches_order_one = time, start, time.order >= 1
        self._start, self._rate, self._most = start, rate, most
        self._steps: list[tuple[float, Array]] = []
        self._past = self._new_past()

    def _new_past(self) -> Past | None:
        if is_plain(self.time):
            return None
        rate = None if self._rate is None else self._rate.ravel()
        narrowest = SHORTEST_WITH_MEMORY * self.time.end / 2
        return Past(self.time, self._start.size, rate, narrowest, self._most)

    def term(self, width: float, count: int) -> TimeTerm:
        """On the next step, if it is this one."""
        own, self._width = stages(count), width
        if self._past is None:
            return TimeTerm(own.derivative / width, self.last)
        matrix, load = self._past.element(width, count)
        matrix = own.from_orthonormal @ matrix @ own.to_orthonormal
        past = own.from_orthonormal / math.sqrt(width) @ load
        past += matrix.sum(axis=1)[:, None] * (self.last - self._start).ravel()
        return TimeTerm(matrix, self.last, past.reshape(count, *self.last.shape))

    def absorb(self, stored: Array, may_move: bool) -> None:
        """Accept the step last asked for, with this density at its stages."""
        self.last = stored[-1]
        if self._past is not None:
            count = len(stored)
            change = (stored - self._start).reshape(count, -1)
            modes = math.sqrt(self._width) * stages(count).to_orthonormal @ change
            self._past.absorb(modes)
            if may_move:
                self._steps.append((self._width, modes.reshape(stored.shape)))

    def move(self, transfer: Callable[[Array], Array], grid: Grid) -> None:
        """To a finer grid, on which the past is lived through again."""
        self.last, self._start = transfer(self.last), transfer(self._start)
        self._rate = None if self._rate is None else transfer(self._rate)
        self._steps = [(width, transfer(modes)) for width, modes in self._steps]
        if (past := self._new_past()) is not None:
            for width, modes in self._steps:
                past.element(width, len(modes))
                past.absorb(modes.reshape(len(modes), -1))
        self._past = past


@lru_cache(maxsize=16)
def _shifts_of_power(order: float, count: int) -> Shifts:
    """For a step of unit length."""
    return Shifts.of(Memory(Time(1, order), np.zeros(()), None, count).term(1.0, count).matrix)


class TimeShifts:
    """The `Shifts` of a step, from each species' time term and the step's width."""

    def __init__(self, times: Sequence[Time]) -> None:
        self._times, first = times, times[0]
        self._are_alike = all(not time.varies and time.terms == first.terms for time in times)
        self._is_power = self._are_alike and first.terms == (Derivative(1.0, first.order),)

    def __call__(self, terms: Sequence[TimeTerm], width: float) -> Shifts:
        count, order = len(terms[0].matrix), self._times[0].order
        if self._is_power:
            values, into, back = _shifts_of_power(order, count)
            return Shifts(values.repeat(len(terms), 0) / width**order, into, back)
        if self._are_alike:
            values, into, back = Shifts.of(terms[0].matrix)
            return Shifts(values.repeat(len(terms), 0), into, back)
        # Unlike operators share no eigenvectors, but each is near its symbol of d/dt's matrix.
        plain = stages(count).shifts
        z = plain.values[0].astype(complex) / width
        each = [
            (term.symbols / term.sizes).reshape(len(z), -1).mean(axis=1)
            if time.varies
            else time_symbol(time, z)
            for time, term in zip(self._times, terms, strict=True)
        ]
        return plain._replace(values=np.array(each))
