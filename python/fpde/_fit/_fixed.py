"""Solving many neighbouring problems on the same bases."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from .._problem import Problem
from .._solution import Solution
from .._system import Workspace
from ..bases import Basis, DiscreteAxis
from ..linalg import Factor


class FixedBases:
    """Most of a small solve is factorising its axes, and a difference changes at most one."""

    def __init__(self, bases: Sequence[Basis]) -> None:
        self.bases = bases
        self._recent: list[_Recent] = [deque(maxlen=4) for _ in bases]

    def solve(self, problem: Problem) -> Solution:
        return _Remembering(problem, self._recent).solve(self.bases)


# An axis's domain and point masses, with what was made of them.
_Recent = deque[tuple[Any, tuple[DiscreteAxis, Factor]]]


class _Remembering(Workspace):
    def __init__(self, problem: Problem, recent: list[_Recent]) -> None:
        super().__init__(problem, None)
        self._recent = recent

    def _prepare(self, index: int, basis: Basis) -> tuple[DiscreteAxis, Factor]:
        key = self.domains[index], self.places[index]
        for known, prepared in self._recent[index]:
            if known == key:
                return prepared
        prepared = super()._prepare(index, basis)
        self._recent[index].append((key, prepared))
        return prepared
