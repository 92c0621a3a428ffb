"""Where a pass stands: u, what each species remembers, and the step that led there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._core import jacobi
from ..._model import Time, is_zero
from ..._util import Array
from .equations import Equations, TimeTerm
from .grid import Grid
from .memory import Memory, stages
from .terms import Terms
from .zones import VaryingMemory

# A guess extrapolates the last step by a polynomial of this degree,
GUESSED_DEGREE = 4
# for at most so many of its lengths.
GUESSED_LENGTHS = 1.5


@dataclass(frozen=True)
class Step:
    """Times count from the data's last jump. Arrays have the axes (species, stages, nodes...)."""

    lower: float
    upper: float
    x: Array  # the unknowns
    u: Array

    @property
    def width(self) -> float:
        return self.upper - self.lower

    @property
    def count(self) -> int:
        return self.u.shape[1]


class State:
    """At first, the start. No step has more than `most` stages.

    Attributes:
        given: the start at the points, without point masses; None once a step is taken.
        last, slope: the last step and du/dt at its end, unless the solution is singular there.
    """

    def __init__(self, equations: Equations, times: Sequence[Time], most: int) -> None:
        self.grid, self._memories = equations.grid, list[Memory | VaryingMemory]()
        given, values = [], []
        for time, terms in zip(times, equations.terms, strict=True):
            plain, stored = terms.start("initial")
            given.append(plain)
            values.append(_start_at_nodes(terms, plain, stored))
            if terms.sorption:
                u = np.divide(
                    stored, terms.weight, out=0 * terms.weight * stored, where=terms.weight > 0
                )
                stored = stored + terms.sorption.sorbed(u, self.grid.coordinates(np.zeros(1)))[0]
            rate = None if is_zero(terms.problem.initial_rate) else terms.start("initial_rate")[1]
            start = np.asarray(stored), rate, most
            self._memories.append(
                VaryingMemory(terms.species, self.grid, *start)
                if time.varies
                else Memory(time, *start)
            )
        self.u = np.array(values)
        self.given: Array | None = np.array(given)
        self.last: Step | None = None
        self.slope: Array | None = None

    def forget_last(self) -> None:
        self.last = self.slope = None

    def reach_order_one(self) -> list[Any]:
        """For each species, whether its time order is 1 or more: everywhere, or at each node."""
        return [memory.reaches_order_one for memory in self._memories]

    def time_terms(self, width: float, count: int) -> list[TimeTerm]:
        return [memory.term(width, count) for memory in self._memories]

    def guess(self, times: Array) -> Array:
        guess = self.u[:, None].repeat(len(times), 1)
        if (last := self.last) is not None:
            count = min(GUESSED_DEGREE + 1, last.count)
            z = 1 + 2 * np.minimum((times - last.upper) / last.width, GUESSED_LENGTHS)
            rises = (jacobi(0, 0, count, z) - 1) @ stages(last.count).to_modes[:count]
            guess += along_stages(rises, last.u)
        return guess

    def accept(self, equations: Equations, step: Step, may_move: bool) -> None:
        for k, memory in enumerate(self._memories):
            memory.absorb(equations.stored(k, step.x[k], self.grid.spread(step.u[k])), may_move)
        at_end = stages(step.count).derivative[-1:] / step.width
        self.slope = along_stages(at_end, step.u - self.u[:, None])[:, 0]
        self.u, self.last, self.given = step.u[:, -1], step, None

    def move(self, grid: Grid) -> None:
        """To a finer grid."""
        for memory in self._memories:
            memory.move(grid.transfer(self.grid), grid)
        self.u = grid.from_nodes(self.grid, self.u)
        if self.last is not None and self.slope is not None:
            self.last = replace(self.last, u=grid.from_nodes(self.grid, self.last.u))
            self.slope = grid.from_nodes(self.grid, self.slope)
        self.grid = grid


def _start_at_nodes(terms: Terms, plain: Array, stored: Array) -> Array:
    """What holds the start's mass; or its mean, at a node that holds next to none."""
    grid = terms.grid
    capacity, u = grid.average(terms.weight)[0], np.array(grid.average(plain))
    holds = capacity > 1e-12 * np.median(capacity)
    return np.divide(grid.average(stored), capacity, out=u, where=holds)


def along_stages(matrix: Array, u: Array) -> Array:
    return (matrix @ u.reshape(*u.shape[:2], -1)).reshape(len(u), -1, *u.shape[2:])
