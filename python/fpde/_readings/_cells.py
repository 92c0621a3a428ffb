"""What a cell holds, judged by its pattern: its text with the digits made alike.

A column of a million cells has only a few patterns, so each is parsed once.
"""

import enum
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, count

import numpy as np
from numpy.typing import NDArray

from .._util import Indices, Mask
from ._dates import moment


class Kind(enum.IntEnum):
    TEXT = 0
    MISSING = 1
    NUMBER = 2
    BELOW = 3  # the detection limit
    ABOVE = 4  # the instrument's range
    CLOCK = 5
    DATE = 6
    STAMP = 7  # a date and a time


MOMENTS = (Kind.CLOCK, Kind.DATE, Kind.STAMP)

# By decimal mark.
NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eEdD][+-]?\d+)?(?<!,)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_MISSING = re.compile(
    r"|-+|\*+|[\u2013\u2014.?]|#?n[/.]?a\.?|[+-]?nan|nat|null|none|missing|no data"
    r"|#(div/\d|value|ref|num)!|(?-i:[+-]?INF)",
    re.I,
)
_UNDETECTED = re.compile(
    r"n[./]?d\.?|b\.?d\.?(l\.?)?|(<|b|below) ?(lo[dqr]|m?dl|rl|detection( limit)?)"
    r"|non-?detect|not detected",
    re.I,
)
_DIGITS_ALIKE = bytes.maketrans(b"012345678\0", b"9999999990")
_IN_CACHE = 1000  # patterns made at a time: a million at once cost more in memory than in work


def patterns(cells: Sequence[str]) -> list[str]:
    """Every digit becomes 9, but for a leading 0, which shows that 0.123 has no thousands."""
    text = "\n".join(["", *cells]).replace("\n0", "\n\0").replace("\n-0", "\n-\0")
    return text.encode().translate(_DIGITS_ALIKE).decode().split("\n")[1:]


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """The cell is given by its pattern."""
    if _is_number(cell):
        return Kind.NUMBER
    if _MISSING.fullmatch(cell):
        return Kind.MISSING
    if _UNDETECTED.fullmatch(cell):
        return Kind.BELOW
    if cell[0] in "<≤>≥" and _is_number(without_sign(cell)):
        return Kind.BELOW if cell[0] in "<≤" else Kind.ABOVE
    if not (parts := moment(cell)):
        return Kind.TEXT
    has = parts.groupdict()
    return Kind.CLOCK if "date" not in has else Kind.STAMP if "hour" in has else Kind.DATE


def kinds_of(cells: Sequence[str]) -> list[Kind]:
    return [kind_of(pattern) for pattern in patterns(cells)]


def is_data(kinds: Sequence[int]) -> bool:
    """Whether a row has a number and another value, as a time with its reading has."""
    return sum(kind > Kind.MISSING for kind in kinds) >= 2 and Kind.NUMBER in kinds


def without_sign(cell: str) -> str:
    """The limit in a cell such as <0.01."""
    return cell.lstrip("<≤>≥= ")


def _is_number(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in NUMBER.values())


class Column:
    """Cells with their line numbers, grouped by pattern."""

    def __init__(self, cells: NDArray[np.object_], lines: Indices, ids: Indices, found: list[str]):
        self.cells, self.lines, self._ids, self._patterns = cells, lines, ids, found

    @classmethod
    def of(cls, cells: Sequence[str], lines: Indices) -> "Column":
        parts = (patterns(cells[k : k + _IN_CACHE]) for k in range(0, len(cells), _IN_CACHE))
        numbering: dict[str, int] = defaultdict(count().__next__)
        ids = np.fromiter(map(numbering.__getitem__, chain.from_iterable(parts)), np.intp)
        return cls(np.fromiter(cells, object, len(cells)), lines, ids, list(numbering))

    def __getitem__(self, rows: Indices | Mask | slice) -> "Column":
        return Column(self.cells[rows], self.lines[rows], self._ids[rows], self._patterns)

    def __len__(self) -> int:
        return len(self.cells)

    def kinds(self) -> Indices:
        return np.array([kind_of(pattern) for pattern in self._patterns], np.intp)[self._ids]

    def patterns(self) -> list[str]:
        return [self._patterns[k] for k in np.flatnonzero(np.bincount(self._ids))]

    def groups(self) -> Iterator[tuple[str, Indices]]:
        """Each pattern with its rows, in the order of the file."""
        order = np.argsort(self._ids.astype(np.min_scalar_type(len(self._patterns))), kind="stable")
        each = zip(self._patterns, np.split(order, np.cumsum(np.bincount(self._ids))), strict=False)
        return ((pattern, rows) for pattern, rows in each if len(rows))

    def filled_down(self) -> NDArray[np.object_]:
        """The cells, with each empty one taking the last text above it."""
        return self.cells[
            np.maximum.accumulate(np.where(self.cells != "", np.arange(len(self)), 0))
        ]

    def quote(self, row: int | np.integer) -> str:
        return f"line {self.lines[row]}: {self.cells[row][:40]!r}"
