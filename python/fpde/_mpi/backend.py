"""The backend whose processes are the ranks of a communicator."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._discrete import FaceData, Loads, Serial, Tensor, project
from .._model import Data, Function
from .._util import Array, Block, whole
from ..linalg import KroneckerSum
from .layout import Layout
from .loads import SlabLoads
from .operator import SlabOperator
from .team import Team
from .tensor import Slabs

T = TypeVar("T")


class Ranks:
    """A `Backend`: see `Serial` for what each method does."""

    def __init__(self, comm: Any, threads: int | None = None) -> None:
        self.team, self._threads = Team(comm), threads

    @property
    def threads(self) -> int:
        return self._threads or self.team.host.threads

    @property
    def hosts(self) -> int:
        return self.team.host.count

    def call(self) -> AbstractContextManager[None]:
        return self.team.call()

    def together(self) -> AbstractContextManager[None]:
        return self.team.together()

    def expect_same(self, *values: object) -> None:
        self.team.expect_same(*values)

    def once(self, action: Callable[[], T]) -> T:
        return self.team.once(action)

    def gather(self, value: T) -> list[T]:
        return self.team.gather(value)

    def share(self, shape: Sequence[int], faces: int = 0) -> tuple[Block, int]:
        layout = self._layout(shape)
        return layout.block(shape), layout.largest_slab(shape) + faces

    def fits(self, bytes_each: float) -> bool:
        return all(self.gather(Serial().fits(self.team.host.ranks * bytes_each)))

    def require_memory(self, bytes_each: float, what: str) -> None:
        with self.together():  # no rank allocates until all have looked
            self.team.host.require_memory(bytes_each, what)

    def tensor(self, values: Array, shape: Sequence[int]) -> Tensor:
        return Slabs(values, tuple(shape), self._layout(shape), self.team, self.threads)

    def project(
        self, name: str, data: Function, nodes: list[Array], matrices: list[Array]
    ) -> Array:
        """Each rank samples a function at its own nodes only."""
        if not nodes:
            return project(name, data, nodes, matrices, self.threads)
        own = Layout.even(0, len(nodes[0]), self.team.size, self.team.rank).held
        nodes[0], matrices[0] = nodes[0][own], matrices[0][:, own]
        if not len(nodes[0]):
            return self.team.sum(np.zeros([len(matrix) for matrix in matrices]))
        return self.team.sum(project(name, data, nodes, matrices, self.threads))

    def solve(
        self,
        operator: KroneckerSum,
        loads: Loads,
        source: Data,
        faces: Sequence[FaceData],
        shape: Sequence[int],
    ) -> tuple[Tensor, float]:
        team, layout, threads = self.team, self._layout(operator.shape), self.threads
        extended = layout.extended(shape)
        held = extended.slab_shape(shape)
        load = partial(SlabLoads(team, layout, loads, threads).slab, source, faces, math.prod(held))
        values, error = SlabOperator(team, operator, layout, threads).solve(load)
        if list(values.shape) != held:
            values = _padded(values, held)
        return Slabs(values, tuple(shape), extended, team, threads), error

    def _layout(self, shape: Sequence[int]) -> Layout:
        return Layout.choose(shape, self.team.size, self.team.rank)


def _padded(interior: Array, shape: Sequence[int]) -> Array:
    """With zeros for the lifts, in the room that the load left behind it, the last row first."""
    tensor = np.asarray(interior.base)[: math.prod(shape)].reshape(shape)
    tensor[len(interior) :] = 0
    for i in reversed(range(len(interior))):
        row = interior[i : i + 1].copy()
        tensor[i] = 0
        tensor[i : i + 1][whole(row.shape)] = row
    return tensor
