"""What a sample of a table shows: its header, and what each column holds."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._util import Array
from . import _labels as labels
from ._cells import MOMENTS, Column, Kind, is_data, kinds_of
from ._numbers import numbers
from ._table import Table

_MOST_HEADER_ROWS = 4
# A header lies within this many rows of the top.
_TOP_ROWS = 2000
# A column of times turns back in at most this share of its steps, where another station begins.
_MOST_TURNS = 0.1
MOST_LISTED = 8
# Times take at least this many values, unless no value is repeated.
LEAST_TIMES = 4


class Columns:
    """Columns and rows are counted from 0.

    Attributes:
        kinds: what each column with values mostly holds.
        header: the rows of names and units. `body` is the first row below them.
        labels: each column's name, with its unit.
        cells: each column's sample, in the rows of data.
    """

    def __init__(self, table: Table) -> None:
        self.table, self._sample = table, table.sample()
        grid = np.array([kinds_of(cells) for cells in self._sample], dtype=int).T
        rows = np.flatnonzero([is_data(row) for row in grid.tolist()])
        if not len(rows):
            seen = "the file is empty"
            if filled := [j for j, cells in enumerate(self._sample) if cells[-1]]:
                last = table.column(filled[0])[-1:]
                fault = (
                    "is not a time" if last.kinds()[0] == Kind.TEXT else "has no number beside it"
                )
                seen = f"{last.quote(0)} {fault}"
            raise ValueError(
                f"no row has a time and a number ({seen}). It needs a column of times, such as "
                "20.5 or 2024-06-03 09:50, and one of concentrations, with any units in the header"
            )
        self.kinds: dict[int, Kind] = {}
        for j, column in enumerate(grid[rows].T):
            counts = Counter(column[column != Kind.MISSING].tolist())
            counts[Kind.NUMBER] += counts.pop(Kind.BELOW, 0) + counts.pop(Kind.ABOVE, 0)
            kind, count = counts.most_common(1)[0]
            # A lone number beside a longer table is a stray, not a column.
            if kind != Kind.TEXT and count > (len(column) > 2):
                self.kinds[j] = Kind(kind)
        full = np.flatnonzero((grid[rows] != Kind.MISSING).mean(axis=0) > 0.5)
        spanned = range(max([0, *full, *self.kinds]) + 1)
        self.header, words = self._find_header(grid[:_TOP_ROWS, list(self.kinds)], spanned)
        self._names = [[cells[k] for k in words] for cells in self._sample]
        self.body = self.header[-1] + 1 if self.header else 0
        self.labels = [_label([cells[k] for k in self.header]) for cells in self._sample]
        rows = rows[rows >= self.body]
        self.cells = [[cells[k] for k in rows.tolist()] for cells in self._sample]
        self.notes = table.notes
        if self._has_row_names():
            self.labels.insert(0, self.labels.pop())
            self._names.insert(0, self._names.pop())
            self.notes.append("the header is a name short, so column 1 is taken to number the rows")

    def _has_row_names(self) -> bool:
        """Whether the header names all columns but the first, which counts, as R writes them."""
        *named, last = self.labels
        if last or len(named) < 2 or not all(named) or len(named) not in self.kinds:
            return False
        times = [j + 1 for j, label in enumerate(named) if labels.names_time(label)]
        fit = [self.kinds.get(j) in MOMENTS or self.is_ordered(j) for j in times]
        return any(fit) and self.counts_rows(0)

    def _find_header(self, grid: np.ndarray, spanned: range) -> tuple[list[int], list[int]]:
        """The row of names with those below it; and these with the rows of words just above."""
        texts, values = (grid == Kind.TEXT).sum(axis=1), (grid > Kind.MISSING).sum(axis=1)

        def cells(row: int) -> list[str]:
            return [self._sample[j][row] for j in spanned]

        def timed(row: int) -> bool:
            return any(labels.names_time(cell) and not labels.is_unit(cell) for cell in cells(row))

        def units(row: int) -> bool:
            return any(map(labels.is_unit, cells(row))) and not timed(row)

        def words(row: int) -> bool:
            if values[row]:  # such as the unit 1, or a column named for its distance
                return values[row] <= texts[row] and (units(row) or (timed(row) and row == last))
            # A title has few names over the values, unless it names a time that could not be read.
            names = [self._sample[j][row] for j in self.kinds]
            names = cells(row) if timed(row) and names[-1] else names
            return texts[row] > 0 and sum(map(bool, names)) >= min(2, len(self.kinds))

        starts = np.flatnonzero((values >= 2) & (values > texts)).tolist() or [0]
        blocks = []
        for start in starts[:_MOST_HEADER_ROWS]:  # a summary may come before the table
            last = start - 1 if not (texts[:start] > 1).any() else -1
            block: list[int] = []
            for row in range(start - 1, -1, -1):
                if any(cell.startswith("=") for cell in cells(row)):  # a logger's settings
                    break
                if words(row) and len(block) < _MOST_HEADER_ROWS:
                    block.insert(0, row)
                elif block and (texts[row] or values[row]):
                    break
            blocks.append(block)
        block = next((block for block in blocks if any(map(timed, block))), blocks[0])
        named = [row for row in block if timed(row)] or [row for row in block if not units(row)]
        return [row for row in block if row >= (named or block[:1])[-1]], block

    def find(self, wanted: int | str, option: str) -> int:
        """The column with this number, counted from 1, or this name or part of a name."""
        text = str(wanted).strip()
        if text.isdecimal() and int(text) <= self.table.width:
            return int(text) - 1
        names = [[label, *own] for label, own in zip(self.labels, self._names, strict=True)]
        for matches in (
            lambda name: name == text,
            lambda name: name.lower() == text.lower(),
            lambda name: not text.isdecimal() and text.lower() in name.lower(),
        ):
            found = [j for j, own in enumerate(names) if any(map(matches, own))]
            if len(found) == 1:
                return found[0]
            if found:
                raise ValueError(f"{option}: {wanted!r} could be {self.listed(found)}")
        every = self.listed(range(self.table.width), "and")
        raise ValueError(f"{option}: there is no column {wanted!r}, only {every}")

    def listed(self, columns: Sequence[int], last: str = "or") -> str:
        each = [
            f"{j + 1} ({self.labels[j][:40]!r})" if self.labels[j] else str(j + 1) for j in columns
        ]
        if len(each) > MOST_LISTED:
            each[MOST_LISTED:] = [f"{len(each) - MOST_LISTED} more"]
        return f" {last} ".join(filter(None, [", ".join(each[:-1]), each[-1]]))

    def groups(self, j: int) -> NDArray[np.object_]:
        """The column's cells. A station may be named only in its first row."""
        column = self.table.column(j)
        return column.filled_down() if labels.STATION.match(self.labels[j]) else column.cells

    def sampled(self, j: int) -> Column:
        return Column.of(self.cells[j], np.arange(len(self.cells[j])))

    def values(self, j: int) -> Array:
        try:
            values = numbers(self.sampled(j), None, {"."}, [])
        except ValueError:  # reported, with its line, if this column is read
            return np.empty(0)
        return values[~np.isnan(values)]

    def is_counter(self, j: int) -> bool:
        """Whether it numbers the rows, by its name or by counting them beside two other columns."""
        values = self.values(j)
        if not len(values) or (values % 1).any() or labels.names_time(self.labels[j]):
            return False
        counts = self.counts_rows(j) and not labels.CONCENTRATION.search(self.labels[j])
        if labels.names_counter(self.labels[j]):
            return counts or len(self.kinds) > 2
        if counts and labels.MAYBE_COUNTER.match(self.labels[j]):
            return True
        others = (k for k in self.kinds if k != j)
        timed = any(self.kinds[k] in MOMENTS or labels.names_time(self.labels[k]) for k in others)
        return bool(counts and len(self.kinds) > 2 and timed)

    def counts_rows(self, j: int) -> bool:
        steps = np.diff(self.values(j))
        return bool(len(steps) and np.mean(steps == 1) > 1 - _MOST_TURNS)

    def is_ordered(self, j: int) -> bool:
        values = self.values(j)
        if len(np.unique(values)) < min(len(values), LEAST_TIMES) and len(self.kinds) > 2:
            return False
        steps = np.diff(values)
        return bool((steps > 0).any() and (steps < 0).sum() <= _MOST_TURNS * (steps > 0).sum())


def _label(cells: list[str]) -> str:
    name, *units = [cell for cell in cells if cell] or [""]
    return f"{name} ({units[0].strip('()[]')})" if units else name
