"""Shifted Grünwald differences on an even grid (Meerschaert and Tadjeran), with direct solves.

A system is D_t u = -A u with zero ends, a constant start (on a line, any) and classical
advection. Its state is a flat real vector.
"""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy import fft, linalg

import fpde

from ..tensors import contract

Solve = Callable[[np.ndarray], np.ndarray]


def toeplitz_operator(axis: fpde.Axis, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The first column and row of advection - dispersion; advection by central differences."""
    h, term = (axis.upper - axis.lower) / cells, axis.dispersion
    weights = np.cumprod(np.append(1, 1 - (term.order + 1) / np.arange(1, cells))) / h**term.order
    behind, ahead = weights[1:], np.zeros(cells - 1)
    ahead[:2] = weights[1], weights[0]
    column = -(term.left * behind + term.right * ahead)
    row = -(term.left * ahead + term.right * behind)
    column[1] -= axis.advection.left / (2 * h)
    row[1] += axis.advection.left / (2 * h)
    return column, row


def node(axis: fpde.Axis, cells: int, x: float) -> int:
    position = cells * (x - axis.lower) / (axis.upper - axis.lower)
    if not math.isclose(position, round(position)):
        raise ValueError(f"x = {x} is not a node of {cells} cells")
    return round(position) - 1


class Line:
    """One axis. A is Toeplitz: O(n^2) to factorise for a shift, then O(n log n) a solve."""

    def __init__(self, problem: fpde.Problem, cells: int) -> None:
        (self._axis,), self._cells = problem.space, cells
        self._column, self._row = toeplitz_operator(self._axis, cells)
        self._column[0] = self._row[0] = self._row[0] + problem.reaction
        x = np.linspace(self._axis.lower, self._axis.upper, cells + 1)[1:-1]
        start = problem.initial
        self.start = start(x) if callable(start) else np.full(cells - 1, start)
        self._length = fft.next_fast_len(2 * cells, real=True)
        padding = np.zeros(self._length - 2 * len(self._row) + 1)
        self._symbol = fft.rfft(np.concatenate([self._column, padding, self._row[:0:-1]]))

    def apply(self, u: np.ndarray) -> np.ndarray:
        return fft.irfft(self._symbol * fft.rfft(u, self._length), self._length)[: len(u)]

    def factorise(self, shift: float) -> Solve:
        """shift (shift + A)^-1, by the Gohberg-Semencul formula from two Levinson solves."""
        size, length = len(self._row), self._length
        unit = np.eye(1, size)[0]
        matrix = self._column / shift + unit, self._row / shift + unit
        first, last = (linalg.solve_toeplitz(matrix, e) for e in (unit, unit[::-1]))
        lower = fft.rfft([first, -np.append(0, last[:-1])], length) / first[0]
        upper = fft.rfft([last[::-1], np.append(0, first[:0:-1])], length).conj()

        def solve(f: np.ndarray) -> np.ndarray:
            halfway = fft.irfft(upper * fft.rfft(f, length), length)[:, :size]
            return fft.irfft((lower * fft.rfft(halfway, length)).sum(axis=0), length)[:size]

        return solve

    def value(self, u: np.ndarray, place: tuple[float, ...]) -> float:
        return float(u[node(self._axis, self._cells, place[0])])


class Box:
    """Several axes. The state stays in the axes' eigenvectors, where a solve is one product."""

    def __init__(self, problem: fpde.Problem, cells: int) -> None:
        self._axes, self._cells = problem.space, cells
        pairs = [linalg.eig(linalg.toeplitz(*toeplitz_operator(a, cells))) for a in self._axes]
        self._vectors = [vectors for _, vectors in pairs]
        self._values = problem.reaction + reduce(np.add.outer, [pair[0] for pair in pairs]).ravel()
        ones = [np.linalg.solve(vectors, np.ones(cells - 1, complex)) for vectors in self._vectors]
        self.start = np.asarray(problem.initial) * reduce(np.kron, ones).view(float)

    def apply(self, u: np.ndarray) -> np.ndarray:
        return (self._values * u.view(complex)).view(float)

    def factorise(self, shift: float) -> Solve:
        """shift (shift + A)^-1, which overwrites its argument."""
        factors = shift / (shift + self._values)
        return lambda f: np.multiply(f.view(complex), factors, out=f.view(complex)).view(float)

    def value(self, u: np.ndarray, place: tuple[float, ...]) -> float:
        nodes = [node(axis, self._cells, x) for axis, x in zip(self._axes, place, strict=True)]
        rows = [vectors[i] for vectors, i in zip(self._vectors, nodes, strict=True)]
        return contract(u.view(complex), rows).real


System = Line | Box


def discretise(problem: fpde.Problem, cells: int) -> System:
    return Line(problem, cells) if len(problem.space) == 1 else Box(problem, cells)
