"""Who does the work and holds the tensors: one process here, or the ranks of a communicator."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Protocol, TypeVar

from .._model import Data, Function
from .._util import Array, Block, available_memory, require_memory, whole
from ..linalg import KroneckerSum, solve_checked
from .loads import FaceData, Loads
from .projection import project
from .tensor import Dense, Tensor, padded

T = TypeVar("T")

# Refinement takes at most this share of the free memory,
MEMORY_SHARE = 0.7
# and does not ask about fewer bytes than this.
SURELY_FITS = 1 << 24


class Backend(Protocol):
    """Every process makes each call. `Serial` shows what each one does."""

    @property
    def threads(self) -> int | None: ...
    @property
    def hosts(self) -> int: ...
    def call(self) -> AbstractContextManager[None]: ...
    def together(self) -> AbstractContextManager[None]: ...
    def expect_same(self, *values: object) -> None: ...
    def once(self, action: Callable[[], T]) -> T: ...
    def gather(self, value: T) -> list[T]: ...
    def share(self, shape: Sequence[int], faces: int = 0) -> tuple[Block, int]: ...
    def fits(self, bytes_each: float) -> bool: ...
    def require_memory(self, bytes_each: float, what: str) -> None: ...
    def tensor(self, values: Array, shape: Sequence[int]) -> Tensor: ...
    def project(
        self, name: str, data: Function, nodes: list[Array], matrices: list[Array]
    ) -> Array: ...
    def solve(
        self,
        operator: KroneckerSum,
        loads: Loads,
        source: Data,
        faces: Sequence[FaceData],
        shape: Sequence[int],
    ) -> tuple[Tensor, float]: ...


@dataclass(frozen=True)
class Serial:
    threads: int | None = None
    hosts = 1

    def call(self) -> AbstractContextManager[None]:
        """A user's call."""
        return nullcontext()

    def together(self) -> AbstractContextManager[None]:
        """What any process raises inside is raised on all."""
        return nullcontext()

    def expect_same(self, *values: object) -> None:
        """Check that every process has these values."""

    def once(self, action: Callable[[], T]) -> T:
        """Run `action` on one process, and give all its result."""
        return action()

    def gather(self, value: T) -> list[T]:
        return [value]

    def share(self, shape: Sequence[int], faces: int = 0) -> tuple[Block, int]:
        """This process's block of a tensor, and the most entries that any holds.

        `faces` counts the entries of the data on the faces, which a slab may not dwarf.
        """
        return whole(shape), math.prod(shape)

    def fits(self, bytes_each: float) -> bool:
        """Whether so much more for each process leaves memory to spare."""
        return bytes_each < SURELY_FITS or bytes_each < MEMORY_SHARE * available_memory()

    def require_memory(self, bytes_each: float, what: str) -> None:
        require_memory(bytes_each, what)

    def tensor(self, values: Array, shape: Sequence[int]) -> Tensor:
        """The tensor of this shape whose `share` is `values`."""
        return Dense(values, self.threads)

    def project(
        self, name: str, data: Function, nodes: list[Array], matrices: list[Array]
    ) -> Array:
        """The samples of data on a face, times a matrix on each axis."""
        return project(name, data, nodes, matrices, self.threads)

    def solve(
        self,
        operator: KroneckerSum,
        loads: Loads,
        source: Data,
        faces: Sequence[FaceData],
        shape: Sequence[int],
    ) -> tuple[Tensor, float]:
        """The unknowns, padded with zeros to `shape` for the lifts; and their backward error."""
        unknowns, error = solve_checked(operator, loads.total(source, faces), self.threads)
        return padded(unknowns, shape, self.threads), error
