"""A tensor held in slabs. Every rank makes each call, and every rank gets the whole answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._discrete import Dense, Tensor
from .._util import Array, Block
from ..bases import AxisFunctions
from ..linalg import mode_products
from .layout import Layout
from .team import Team

# Products with fewer entries than this are not worth a second sum.
WORTH_SHARING = 1 << 16


@dataclass(frozen=True, eq=False)
class Slabs(Tensor):
    """`values` is this rank's slab."""

    values: Array
    shape: tuple[int, ...]
    layout: Layout
    team: Team
    threads: int

    def held(self) -> tuple[Array, Block]:
        return self.values, self.layout.block(self.shape)

    def transform(self, matrices: Sequence[Array]) -> Array:
        """The sum of every slab's part.

        A product that follows a contraction of the split axis would be as much work for each rank
        as for one process. So large ones wait for the sum, and are then shared out by rows.
        """
        team, layout, threads = self.team, self.layout, self.threads
        shape = [len(matrix) for matrix in matrices]
        late = [j for j in layout.others(range(len(shape))) if 2 * shape[j] > self.shape[j]]
        if math.prod(shape) <= WORTH_SHARING or shape[layout.axis] >= max(layout.counts):
            late = []
        team.host.require_memory(8 * math.prod(shape), f"values of shape {tuple(shape)}")
        own = layout.replaced(matrices, matrices[layout.axis][:, layout.held])
        early = [None if j in late else matrix for j, matrix in enumerate(own)]
        total = team.sum(mode_products(self.values, early, threads=threads))
        if not late:
            return total
        rows = Layout.even(late[0], shape[late[0]], team.size, team.rank)
        own = rows.replaced(matrices, matrices[rows.axis][rows.held])
        values = np.zeros(shape)
        rest = [matrix if j in late else None for j, matrix in enumerate(own)]
        values[rows.block(shape)] = mode_products(total, rest, threads=threads)
        return team.sum(values)

    def at_points(self, functions: Sequence[AxisFunctions], coordinates: Sequence[Array]) -> Array:
        layout, count = self.layout, max(map(len, coordinates))
        self.team.host.require_memory(8 * count, f"the values at {count:,} points")
        if not self.values.size:
            return self.team.sum(np.zeros(count))
        split = functions[layout.axis]
        own = layout.replaced(functions, split.select(list(range(split.size)[layout.held])))
        return self.team.sum(Dense(self.values, self.threads).at_points(own, coordinates))
