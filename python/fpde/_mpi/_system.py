"""The serial workspace and system, with their tensors in slabs and their factors made once."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from .._data import Data, Dirichlet, PointMass, end_data, is_zero
from .._loads import Block, FaceData, active_lifts, whole
from .._problem import Problem
from .._solution import Solution
from .._system import System, Workspace, bytes_needed, describe
from .._util import ALWAYS_FITS, Array, available_memory
from ..bases import Basis, DiscreteAxis
from ..linalg import Factor, KroneckerSum
from ._layout import Layout, volume
from ._loads import SlabLoads
from ._operator import SlabOperator
from ._solution import SlabSolution
from ._team import Team


class SlabWorkspace(Workspace):
    threads: int

    def __init__(self, team: Team, problem: Problem, threads: int | None) -> None:
        super().__init__(problem, threads or team.host.threads)
        self.team = team
        self.patience *= team.host.count
        terms = [(a.lower, a.upper, a.dispersion, a.advection, a.breaks) for a in problem.space]
        team.expect_same(problem.time, terms, problem.reaction)

    def fits(self, sizes: Sequence[int]) -> bool:
        needed = self.team.host.ranks * self._bytes_each(sizes)
        return all(self.team.gather(needed < ALWAYS_FITS or needed < 0.7 * available_memory()))

    def system(self, bases: Sequence[Basis]) -> System:
        sizes = self.sizes(bases)
        self.team.expect_same(bases)
        with self.team.together():  # no rank allocates until all have looked
            self.team.host.require_memory(
                self._bytes_each(sizes), f"a solve with {describe(sizes)}"
            )
        axes, factors = zip(*(self.axis(j, basis) for j, basis in enumerate(bases)), strict=True)
        return SlabSystem(self.team, self.problem, bases, axes, factors, self.threads)

    def solve(self, bases: Sequence[Basis]) -> Solution:
        with self.team.together():
            return super().solve(bases)

    def _prepare(self, index: int, basis: Basis) -> tuple[DiscreteAxis, Factor]:
        return self.team.once(partial(super()._prepare, index, basis))

    def _bytes_each(self, sizes: Sequence[int]) -> int:
        """What a serial solve needs, with slabs for its tensors, and whole faces besides."""
        problem, total = self.problem, math.prod(sizes)
        slab = Layout.choose(sizes, self.team.size, self.team.rank).largest_slab(sizes)
        data = [(0, problem.initial), (0, problem.initial_rate)]
        for j, axis in enumerate(problem.space, start=-len(problem.space)):
            for end in axis.boundary:  # prescribed values are held as a load and as coefficients
                data += [(j, end_data(end))] * (1 + isinstance(end, Dirichlet))
        faces = [j for j, item in data if isinstance(item, PointMass) or not is_zero(item)]
        return bytes_needed(sizes, slab) + 8 * sum(total // sizes[j] for j in faces)


class SlabSystem(System):
    loads: SlabLoads
    threads: int

    def __init__(
        self,
        team: Team,
        problem: Problem,
        bases: Sequence[Basis],
        axes: Sequence[DiscreteAxis],
        factors: Sequence[Factor],
        threads: int,
    ) -> None:
        self.team = team
        self.layout = Layout.choose([axis.size for axis in axes], team.size, team.rank)
        super().__init__(problem, bases, axes, factors, threads)

    def solve(self, problem: Problem) -> Solution:
        part = super().solve(problem)
        shape = [functions.size for functions in part._functions]
        return SlabSolution(self.team, self.layout.extended(shape), part)

    def _make_operator(self, factors: Sequence[Factor]) -> KroneckerSum:
        return self.team.once(partial(super()._make_operator, factors))

    def _make_loads(self) -> SlabLoads:
        return SlabLoads(self.team, self.layout, self.axes, self.threads)

    def _interior(self, source: Data, faces: Sequence[FaceData]) -> tuple[Array, float]:
        operator = SlabOperator(self.team, self.operator, self.layout, self.threads)
        lifts = active_lifts(faces, len(self.axes), self.problem.time is not None)
        shape = [axis.size + len(active) for axis, active in zip(self.axes, lifts, strict=True)]
        return operator.solve(partial(self.loads.slab, source, faces, volume(self._held(shape))))

    def _held(self, shape: Sequence[int]) -> Block:
        return self.layout.extended(shape).block(shape)

    def _padded(self, interior: Array, shape: Sequence[int]) -> Array:
        """In the room that the load left behind it, moving the last row first."""
        tensor = np.asarray(interior.base)[: math.prod(shape)].reshape(shape)
        tensor[len(interior) :] = 0
        for i in reversed(range(len(interior))):
            row = interior[i : i + 1].copy()
            tensor[i] = 0
            tensor[i : i + 1][whole(row.shape)] = row
        return tensor
