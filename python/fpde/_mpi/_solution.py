"""A solution held in slabs. Every rank makes each call, and every rank gets the whole answer."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._solution import Solution
from .._storage import Header, check_sum, read_block, read_header, write_block, write_header
from .._util import Array, as_path, replacing
from ..linalg import mode_products
from ._layout import Layout
from ._team import Team

# Products with fewer entries than this are not worth a second sum.
WORTH_SHARING = 1 << 16


class SlabSolution(Solution):
    """`coefficients` is this rank's slab."""

    def __init__(self, team: Team, layout: Layout, part: Solution) -> None:
        """`part` describes the whole solution, but holds only the slab."""
        vars(self).update(vars(part))
        self._team, self._layout = team, layout
        self._shape = [functions.size for functions in self._functions]

    @property
    def error_estimate(self) -> float:
        if not callable(self._error_estimate):
            return self._error_estimate
        with self._team.call():
            estimate = self._team.gather(self._error_estimate(self))[0]
        self._error_estimate = estimate
        return estimate

    def __call__(self, *coordinates: ArrayLike) -> Any:
        with self._team.call():
            return super().__call__(*coordinates)

    def grid(self, *coordinates: ArrayLike) -> Any:
        with self._team.call():
            return super().grid(*coordinates)

    def mass(self, t: ArrayLike | None = None) -> Any:
        with self._team.call():
            return super().mass(t)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Each rank writes its slab into one file, on a file system that they all share."""
        team, header = self._team, Header.of(self)
        with team.call(), ExitStack() as stack:
            team.expect_same(as_path(path))
            temporary = team.once(lambda: stack.enter_context(replacing(path)))
            with _open_shared(temporary, path) as file:
                block = self._layout.block(self._shape)
                share = write_block(file, header.place(), self.coefficients, block)
                file.flush()
                os.fsync(file.fileno())
            checksum = sum(team.gather(share))
            if team.rank == 0:
                with temporary.open("r+b") as file:
                    write_header(file, header, checksum)

    def __getstate__(self) -> NoReturn:
        raise TypeError(
            "a solution spread over MPI ranks cannot be pickled or copied: use save and fpde.load"
        )

    def _writing(self, action: Callable[[], object]) -> None:
        with self._team.call():
            if self._team.rank == 0:
                action()

    def _coordinate(self, axis: int, values: ArrayLike) -> Array:
        x = super()._coordinate(axis, values)
        self._team.expect_same(x, self.backward_error)
        return x

    def _transform(self, matrices: Sequence[Array]) -> Array:
        """The sum of every slab's part.

        A product that follows a contraction of the split axis would be as much work for each rank
        as for one process. So large ones wait for the sum, and are then shared out by rows.
        """
        team, layout, threads = self._team, self._layout, self._threads
        shape = [len(matrix) for matrix in matrices]
        late = [j for j in layout.others(range(len(shape))) if 2 * shape[j] > self._shape[j]]
        if math.prod(shape) <= WORTH_SHARING or shape[layout.axis] >= max(layout.counts):
            late = []
        team.host.require_memory(8 * math.prod(shape), f"values of shape {tuple(shape)}")
        own = layout.replaced(matrices, matrices[layout.axis][:, layout.held])
        early = [None if j in late else matrix for j, matrix in enumerate(own)]
        total = team.sum(mode_products(self.coefficients, early, threads=threads))
        if not late:
            return total
        rows = Layout.even(late[0], shape[late[0]], team.size, team.rank)
        own = rows.replaced(matrices, matrices[rows.axis][rows.held])
        values = np.zeros(shape)
        rest = [matrix if j in late else None for j, matrix in enumerate(own)]
        values[rows.block(shape)] = mode_products(total, rest, threads=threads)
        return team.sum(values)

    def _at_points(self, coordinates: Sequence[Array], count: int) -> Array:
        layout = self._layout
        self._team.host.require_memory(8 * count, f"the values at {count:,} points")
        if not self.coefficients.size:
            return self._team.sum(np.zeros(count))
        split = self._functions[layout.axis]
        own = layout.replaced(self._functions, split.select(list(range(split.size)[layout.held])))
        part = Solution(
            self.coefficients, own, self.bases, self._names, self._steady, 0, threads=self._threads
        )
        return self._team.sum(part._at_points(coordinates, count))


def load_slabs(path: str | os.PathLike[str], team: Team) -> Solution:
    with team.call(), as_path(path).open("rb") as file:
        header, tensor, expected = read_header(file)
        team.expect_same(tensor, expected)
        layout = Layout.choose(tensor.shape, team.size, team.rank)
        with team.together():  # no rank allocates until all have looked
            team.host.require_memory(8 * layout.largest_slab(tensor.shape), f"loading {path}")
        coefficients, share = read_block(file, tensor, layout.block(tensor.shape))
        check_sum(path, team.gather(share), expected)
        part = header.solution(coefficients)
        part._threads = team.host.threads
        return SlabSolution(team, layout, part)


def _open_shared(temporary: os.PathLike[str], path: object) -> Any:
    try:
        return open(temporary, "r+b")
    except FileNotFoundError:
        raise FileNotFoundError(
            f"cannot write {path}: not every rank sees that folder; save on a shared file system"
        ) from None
