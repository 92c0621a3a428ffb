from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Real = NDArray[np.float64]

class Blas:
    def __init__(self, dgemm: object, zgemm: object) -> None: ...

def default_threads() -> int: ...
def available_memory(root: str = "") -> float: ...
def cpu_quota(root: str = "") -> float: ...
def info() -> dict[str, str | int]: ...
def blas_size() -> int | None: ...
def mode_products(
    x: NDArray[Any],
    matrices: Sequence[NDArray[Any] | None],
    y: NDArray[Any],
    threads: int,
    blas: Blas | None = None,
) -> None: ...
def contract_points(x: _Real, bases: Sequence[_Real], threads: int) -> _Real: ...
def probe(x: _Real, weights: Sequence[_Real], dual: bool, threads: int) -> _Real: ...

class Plan:
    """A factor is (to_modal, form, from_modal, rounding); None leaves a transform out."""

    def __init__(
        self,
        factors: Sequence[tuple[_Real | None, _Real, _Real | None, _Real | None]],
        shift: float,
        blas: Blas | None = None,
    ) -> None: ...
    def solve(self, f: _Real, u: _Real, threads: int) -> None: ...

PROMISED_ERROR: float
_Pencils = Sequence[tuple[_Real, _Real]]
_Verdict = tuple[float, float, str]

class Expectations:
    def __init__(self, remedy: str, may_grow: bool, small_residual: bool) -> None: ...

class Probed(Enum):
    LOAD = 0
    SOLUTION = 1
    EQUILIBRATED_SOLUTION = 2

class CheckedSum:
    def __init__(
        self, pencils: _Pencils, shift: float, plan: Plan, expected: Expectations, blas: Blas | None
    ) -> None: ...
    def apply(self, u: _Real, image: _Real, threads: int) -> None: ...
    def solve(self, f: _Real, u: _Real, may_refine: bool, threads: int) -> _Verdict: ...

class Probes:
    def __init__(self, pencils: _Pencils, shift: float) -> None: ...
    def sums(self, what: Probed, block: _Real, start: Sequence[int], threads: int) -> _Real: ...
    def refine_and_judge(
        self,
        expected: Expectations,
        load: list[float],
        probe: Callable[[Probed], list[float]],
        correct: Callable[[], float],
    ) -> _Verdict: ...

def is_in_range(load: list[float]) -> bool: ...
def irreducible_blocks(stiffness: _Real, mass: _Real) -> list[list[int]]: ...
def solve_hessenberg(form: _Real, shift: float, columns: _Real, values: _Real) -> None: ...
def jacobi(
    alpha: float, beta: float, count: int, z: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def tabulate(
    origin: float,
    pieces: NDArray[np.float64],
    combination: NDArray[np.float64],
    x: NDArray[np.float64],
) -> NDArray[np.float64]: ...
def exponential_moments(count: int, decays: NDArray[Any]) -> NDArray[Any]: ...
def exponential_blocks(
    widths: _Real, counts: NDArray[np.intp], rates: NDArray[Any], weights: NDArray[Any]
) -> _Real: ...
def evolve(
    form: _Real, stops: NDArray[np.int64], starts: _Real, width: float, count: int
) -> _Real: ...

class Past:
    def __init__(self, relations: Sequence[tuple[Any, ...]], columns: int) -> None: ...
    def prepare(self, width: float, count: int, own: _Real | None) -> tuple[_Real, _Real]: ...
    def absorb(self, v: _Real) -> _Real: ...
    def differentiate(
        self, widths: _Real, counts: NDArray[np.intp], own: _Real | None, values: _Real
    ) -> None: ...

class Marcher:
    done: int
    def __init__(
        self, past: Past, forms: Sequence[tuple[_Real, _Real | None]], shift: float, dgees: object
    ) -> None: ...
    def advance(
        self,
        widths: _Real,
        counts: NDArray[np.intp],
        own: _Real | None,
        values: _Real,
        threads: int,
    ) -> tuple[_Real, _Real]: ...
