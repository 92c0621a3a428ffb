"""Memory that varies in space: one `Memory` for each term of its sum, where that has a weight."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..._discrete import Species
from ..._model import Named, time_of_term
from ..._sampling import MOST_ZONES, WeightedTerm, memory_sum
from ..._util import Array
from .equations import TimeTerm
from .grid import Grid
from .memory import Memory, stages


def _at_points(grid: Grid, number: Named, points: Sequence[Array]) -> Array:
    """In zones, its values. Otherwise its projection, which counts what lies between the points."""
    values = number.sample(points)
    if len(np.unique(values)) <= MOST_ZONES:
        return values
    return np.clip(grid.projected(number.sample, np.zeros(1)), values.min(), values.max())


def memory_on(species: Species, grid: Grid) -> list[WeightedTerm]:
    """The terms of its time operator, with their weights at the points."""
    points = grid.coordinates(np.zeros(1))
    return memory_sum(species.problem, points, species.tolerance, partial(_at_points, grid))


class Relaxation:
    """The `Memory` of a term that is weight * (u - w), where dw/dt = rate * (u - w)."""

    def __init__(self, weight: float, rate: float, start: Array) -> None:
        self._weight, self._rate = weight, rate
        self._last, self._lag = start, np.zeros(start.shape)  # u, and u - w

    def term(self, width: float, count: int) -> TimeTerm:
        derivative = stages(count).derivative
        # At the stages, u - w is this matrix times (u less its last value, plus the last lag).
        self._matrix = np.linalg.solve(derivative + self._rate * width * np.eye(count), derivative)
        matrix = self._weight * self._matrix
        return TimeTerm(matrix, self._last, np.outer(matrix.sum(axis=1), self._lag))

    def absorb(self, stored: Array, may_move: bool) -> None:
        self._last, self._lag = stored[-1], self._matrix[-1] @ (stored - self._last + self._lag)


class VaryingMemory:
    """It serves as a `Memory` does."""

    def __init__(
        self, species: Species, grid: Grid, start: Array, rate: Array | None, most: int
    ) -> None:
        self._species, self._start, self._rate, self._most = species, start, rate, most
        self._steps: list[tuple[float, Array]] = []
        self._begin(grid)

    def _begin(self, grid: Grid) -> None:
        problem, self.last = self._species.problem, self._start
        assert problem.time is not None
        found = memory_on(self._species, grid)
        self._terms = [own.term for own in found]
        self._weights = np.array(
            [np.broadcast_to(own.weights[0], grid.point_shape).ravel() for own in found]
        )
        is_high = self._weights[[term.order >= 1 for term in self._terms]].any(axis=0)
        self.reaches_order_one = (
            grid.average(np.array(is_high, float).reshape(grid.point_shape)) > 0
        )
        self._supports = [np.flatnonzero(weights) for weights in self._weights]
        self._memories: list[Memory | Relaxation] = []
        for term, support in zip(self._terms, self._supports, strict=True):
            start, time = self._start.ravel()[support], time_of_term(problem.time.end, term)
            rate = None if self._rate is None or term.order <= 1 else self._rate.ravel()[support]
            if (kernel := term.exponential(1)) is None:
                self._memories.append(Memory(time, start, rate, self._most))
            else:
                self._memories.append(Relaxation(*kernel, start))

    def term(self, width: float, count: int) -> TimeTerm:
        """Its `matrix` is a mean of those at the points, in which each counts alike."""
        self._width, shape = width, self.last.shape
        parts = [memory.term(width, count) for memory in self._memories]
        past = np.zeros((count, self.last.size))
        for part, weights, support in zip(parts, self._weights, self._supports, strict=True):
            if part.past is not None:
                past[:, support] += weights[support] * part.past
        matrices = np.stack([part.matrix for part in parts], axis=-1) @ self._weights
        z = stages(count).shifts.values[0].astype(complex) / width
        symbols = np.column_stack([term.symbol(z) for term in self._terms]) @ self._weights
        sizes = np.abs(symbols).mean(axis=0)
        sizes /= np.exp(np.log(sizes).mean())
        return TimeTerm(
            matrices @ (1 / sizes) / len(sizes),
            self.last,
            past.reshape(count, *shape),
            matrices=matrices,
            symbols=symbols.reshape(-1, *shape),
            sizes=sizes.reshape(shape),
        )

    def absorb(self, stored: Array, may_move: bool) -> None:
        self.last, flat = stored[-1], stored.reshape(len(stored), -1)
        for memory, support in zip(self._memories, self._supports, strict=True):
            memory.absorb(flat[:, support], may_move=False)
        if may_move:
            self._steps.append((self._width, stored))

    def move(self, transfer: Callable[[Array], Array], grid: Grid) -> None:
        """To a finer grid, which has its own sum, and on which the past is lived through again."""
        self._start = transfer(self._start)
        self._rate = None if self._rate is None else transfer(self._rate)
        steps, self._steps = self._steps, []
        self._begin(grid)
        for self._width, stored in steps:
            for memory in self._memories:
                memory.term(self._width, len(stored))
            self.absorb(transfer(stored), may_move=True)
