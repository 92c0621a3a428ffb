"""The core's judgement of a solve, for a solution that the core does not make in one call."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .. import _core
from .._util import warn
from ._arrays import Array
from ._pencil import Pencil


class Expectations(NamedTuple):
    """What a caller who knows what the pencils stand for can say of them."""

    # Ends the messages about a singular system.
    remedy: str = "change the shift or one of the pencils"
    # Whether a solution far larger than its right-hand side is no sign of a singular system.
    may_grow: bool = False
    # Whether to refine for a small residual, as graded meshes need, or only for the backward error.
    small_residual: bool = True


class Verdict(NamedTuple):
    backward_error: float
    residual: float  # |f - K u| / |f|
    warning: str

    def announced(self) -> float:
        """The backward error, once any warning is given."""
        if self.warning:
            warn(self.warning)
        return self.backward_error


class Judge:
    """Probes one block of each tensor, from the indices `start` on, with `threads` threads.

    `total` adds up what the holders of all blocks have found.
    """

    def __init__(
        self,
        pencils: Sequence[Pencil],
        shift: float,
        expected: Expectations,
        threads: int,
        start: Sequence[int] | None = None,
        total: Callable[[Array], Array] = lambda sums: sums,
    ) -> None:
        self._probes, self._expected = _core.Probes(pencils, shift), _core.Expectations(*expected)
        self._start, self._threads, self._total = start or [0] * len(pencils), threads, total

    def accepts(self, load: Array) -> bool:
        """Note the right-hand side. False if it is zero, not finite, or has to be scaled first."""
        self._load = self._sums(_core.Probed.LOAD, load)
        return _core.is_in_range(self._load)

    def refine(self, solution: Array, correction: Callable[[], Array]) -> Verdict:
        """Add `correction()`, which is K^-1 (f - K u), to u while that is worth it, and judge u."""

        def correct() -> float:
            change = correction()
            solution[...] += change
            return self._sums(_core.Probed.SOLUTION, change)[-1]

        return Verdict(
            *self._probes.refine_and_judge(
                self._expected, self._load, lambda what: self._sums(what, solution), correct
            )
        )

    def _sums(self, what: _core.Probed, block: Array) -> list[float]:
        return self._total(self._probes.sums(what, block, self._start, self._threads)).tolist()
