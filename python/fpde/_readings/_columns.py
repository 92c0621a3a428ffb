"""A table's header, and which of its columns hold the time and the concentration."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from . import _labels as labels
from ._cells import Column, Kind, is_data, kinds_of
from ._numbers import numbers
from ._table import Table

_MOMENTS = (Kind.CLOCK, Kind.DATE, Kind.STAMP)
_MOST_HEADER_ROWS = 4
# A header lies within this many rows of the top.
_TOP_ROWS = 2000
# A column of times turns back in at most this share of its steps, where another station begins.
_MOST_TURNS = 0.1
_MOST_LISTED = 8
# A column of numbers may name this many stations.
_MOST_STATIONS = 30
# Times take at least this many values, unless no value is repeated.
_LEAST_TIMES = 4
# Laboratories write these beside a detection limit.
BELOW_FLAGS, ABOVE_FLAGS = ("<", "<=", "U", "ND"), (">", ">=")


class Columns:
    """What a sample of the table shows. Columns and rows are counted from 0.

    Attributes:
        kinds: what each column with values mostly holds.
        header: the rows of names and units. `body` is the first row below them.
        labels: each column's name, with its unit.
    """

    def __init__(self, table: Table) -> None:
        self.table, self._sample = table, table.sample()
        grid = np.array([kinds_of(cells) for cells in self._sample], dtype=int).T
        self._data = np.array([is_data(row) for row in grid.tolist()], dtype=bool)
        if not self._data.any():
            seen = "the file is empty"
            if len(table.lines):
                last = " ".join(table.row(len(table.lines) - 1)).strip()
                seen = f"line {table.lines[-1]} is {last[:40]!r}"
            raise ValueError(
                f"no row has a time and a number ({seen}). It needs a column of times and one of "
                "concentrations, with any units in the header"
            )
        self.kinds: dict[int, Kind] = {}
        for j, column in enumerate(grid[self._data].T):
            counts = Counter(column[column != Kind.MISSING].tolist())
            counts[Kind.NUMBER] += counts.pop(Kind.BELOW, 0) + counts.pop(Kind.ABOVE, 0)
            kind, count = counts.most_common(1)[0]
            # A lone number beside a longer table is a stray, not a column.
            if kind != Kind.TEXT and count > (len(column) > 2):
                self.kinds[j] = Kind(kind)
        self.header, self._names = self._find_header(grid[:_TOP_ROWS, list(self.kinds)])
        self.body = self.header[-1] + 1 if self.header else 0
        self.labels = [_label([cells[k] for k in self.header]) for cells in self._sample]
        self.notes: list[str] = []
        if self._has_row_names():
            self.labels.insert(0, self.labels.pop())
            for k in self._names:
                names = ["", *(cells[k] for cells in self._sample[:-1])]
                for cells, name in zip(self._sample, names, strict=True):
                    cells[k] = name
            self.notes.append("the header is a name short, so column 1 is taken to number the rows")

    def _has_row_names(self) -> bool:
        """Whether the header names all columns but the first, which counts, as R writes them."""
        *named, last = self.labels
        if last or len(named) < 2 or not all(named) or len(named) not in self.kinds:
            return False
        times = [j + 1 for j, label in enumerate(named) if labels.names_time(label)]
        fit = [self.kinds.get(j) in _MOMENTS or self._is_ordered(j) for j in times]
        return any(fit) and self.counts_rows(0)

    def _find_header(self, grid: np.ndarray) -> tuple[list[int], list[int]]:
        """The row of names with those below it; and these with the rows of words just above."""
        texts, values = (grid == Kind.TEXT).sum(axis=1), (grid > Kind.MISSING).sum(axis=1)

        def cells(row: int) -> list[str]:
            return [self._sample[j][row] for j in self.kinds]

        def timed(row: int) -> bool:
            return any(labels.names_time(cell) and not labels.is_unit(cell) for cell in cells(row))

        def units(row: int) -> bool:
            return any(map(labels.is_unit, cells(row))) and not timed(row)

        def words(row: int) -> bool:
            if values[row]:  # such as the unit 1, or a column named for its distance
                return values[row] <= texts[row] and (units(row) or (timed(row) and row == last))
            return texts[row] > 0 and sum(map(bool, cells(row))) >= min(2, len(self.kinds))

        starts = np.flatnonzero((values >= 2) & (values > texts)).tolist() or [0]
        blocks = []
        for start in starts[:_MOST_HEADER_ROWS]:  # a summary may come before the table
            last = start - 1 if not (texts[:start] > 1).any() else -1
            block: list[int] = []
            for row in range(start - 1, -1, -1):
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
        names = [
            [label, *(cells[k] for k in self._names)]
            for label, cells in zip(self.labels, self._sample, strict=True)
        ]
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
        if len(each) > _MOST_LISTED:
            each[_MOST_LISTED:] = [f"{len(each) - _MOST_LISTED} more"]
        return f" {last} ".join(filter(None, [", ".join(each[:-1]), each[-1]]))

    def partner(self, time: int) -> int | None:
        """The column of clock times that goes with one of dates, or the other way round."""

        def is_clock(j: int) -> bool:
            label = self.labels[j]
            if self.kinds.get(j) == Kind.NUMBER:  # as 0950
                cells = [cell for cell in self._body(j) if cell]
                packed = all(cell.isdigit() and len(cell) in (3, 4, 6) for cell in cells)
                return packed and labels.names_time(label) == 2 and not labels.time_unit(label)
            return self.kinds.get(j) == Kind.CLOCK and not labels.ELAPSED.search(label)

        def is_date(j: int) -> bool:  # a workbook's dates have a time, which is midnight
            if self.kinds.get(j) == Kind.STAMP:
                return all(cell.endswith(" 00:00:00") for cell in self._body(j) if cell)
            return self.kinds.get(j) == Kind.DATE

        fits = is_clock if is_date(time) else is_date if is_clock(time) else None
        found = [j for j in self.kinds if j != time and fits and fits(j)]
        return min(found, key=lambda j: abs(j - time), default=None)

    def choose(self, has_injection: bool, causes: list[str]) -> tuple[int, int]:
        """The time and the concentration. If they are open, that is a cause, and this a guess."""
        plain = [j for j, kind in self.kinds.items() if kind == Kind.NUMBER]
        self._check_one_time(plain)
        times = self._times(plain)
        clocks = [j for j in times if self.kinds[j] in _MOMENTS]
        taken = {*times, *(self.partner(j) for j in times)}
        values = [j for j in plain if j not in taken and not self.is_counter(j)]
        values = [j for j in values if not labels.STATION.fullmatch(self.labels[j])] or values
        if not values and len(times) > 1:  # a step's concentration rises as the time does
            times, values = times[:1], [j for j in times[1:] if j in plain]
        values = values or [j for j in plain if j not in taken]
        values.sort(key=self._unlike_a_concentration)
        times.sort(key=self.counts_rows)
        if has_injection and clocks:
            times = clocks
        if not times or not values:
            raise ValueError(
                f"none of the columns {self.listed(list(self.kinds), 'and')} can be the "
                + ("concentration" if times else "time since the injection: add one that is")
            )
        unnamed = not labels.names_time(self.labels[times[0]]) and times[0] not in clocks
        if len(times) > 1 or len(values) > 1 or (unnamed and times[0] > values[0]):
            commas = self.table.delimiter == "," and len(plain) > len(
                list(filter(None, self.labels))
            )
            commas = commas and not any("." in cell for j in plain for cell in self._body(j))
            causes.append(
                f"the time could be column {self.listed(times)}, and the concentration column "
                f"{self.listed(values)}: say which, as in --columns {times[0] + 1} {values[0] + 1}"
                + commas
                * ". If some commas are decimal marks, save it with semicolons"
            )
        return times[0], values[0]

    def _unlike_a_concentration(self, j: int) -> tuple[int, bool]:
        lack = max(_LEAST_TIMES - len(set(self._body(j))), 0)
        return lack, bool(labels.SIDE_CHANNEL.search(self.labels[j]))

    def _check_one_time(self, plain: list[int]) -> None:
        """Refuse times that no one column holds."""
        if self._data.sum() < _LEAST_TIMES and len(plain) > _MOST_LISTED:
            raise ValueError(
                "the readings seem to run along the rows: put each in a row of its own"
            )
        parts = [j for j in plain if labels.CALENDAR_PART.fullmatch(self.labels[j])]
        elsewhere = any(
            kind in _MOMENTS or (j not in parts and labels.names_time(self.labels[j]))
            for j, kind in self.kinds.items()
        )
        whole = not any((self._values(j) % 1).any() for j in parts)
        repeats = any(2 * len(set(self._body(j))) <= len(self._body(j)) for j in parts)
        if len(parts) > 1 and whole and repeats and not elsewhere:
            raise ValueError(
                f"the time is spread over the columns {self.listed(parts, 'and')}: add one that "
                "holds it whole, such as 2024-06-03 09:50, or the minutes since the injection"
            )

    def detection_flags(self, value: int) -> int | None:
        """A column of words beside this one that may mark readings as out of range."""
        for j in (value + 1, value - 1):
            words = 0 <= j < self.table.width and j not in self.kinds
            if words and ({"<", ">"} & set(self._body(j)) or labels.FLAG.search(self.labels[j])):
                return j
        return None

    def _times(self, plain: list[int]) -> list[int]:
        """The columns that can be the time, with a date and its clock time as one."""
        moments = [j for j, kind in self.kinds.items() if kind in _MOMENTS]
        # A date that is the same in every row tells no time.
        moments = [j for j in moments if len(set(self._body(j))) > 1 or self.partner(j) is not None]
        partners = {j: self.partner(j) for j in moments}
        moments = [j for j in moments if partners[j] not in moments[: moments.index(j)]]
        scores = {j: labels.names_time(self.labels[j]) for j in plain if j not in partners.values()}
        if len(plain) == 2 and not moments and self._is_ordered(plain[0]):
            first, second = plain  # whose name may be "real-time concentration"
            if scores[first] or (scores[second] and not self._is_ordered(second)):
                return [] if self.is_counter(first) else [first]
        named = [j for j, score in scores.items() if score == 2]
        if not named:
            named = [j for j, score in scores.items() if score]
            named = [j for j in named if self._is_ordered(j)] or ([] if moments else named)
        if moments or named:
            return sorted(moments + named)
        possible = [j for j in plain if not self.is_counter(j)]
        ordered = [j for j in possible if self._is_ordered(j)]
        if len(possible) == 2 < len(plain):  # the counter is no time, but neither need be
            return [j for j in ordered[:1] if not labels.SIDE_CHANNEL.search(self.labels[j])]
        if len(possible) == 2:
            return [possible[0]] if ordered != possible[1:] else ordered
        return (ordered or possible) if len(possible) > 2 else []

    def is_counter(self, j: int) -> bool:
        """Whether it numbers the rows, by its name or by counting them beside two other columns."""
        values = self._values(j)
        if not len(values) or (values % 1).any() or labels.names_time(self.labels[j]):
            return False
        counts = self.counts_rows(j)
        if labels.names_counter(self.labels[j]):
            return counts or len(self.kinds) > 2
        if counts and labels.MAYBE_COUNTER.match(self.labels[j]):
            return True
        others = (k for k in self.kinds if k != j)
        timed = any(self.kinds[k] in _MOMENTS or labels.names_time(self.labels[k]) for k in others)
        return bool(counts and len(self.kinds) > 2 and timed)

    def counts_rows(self, j: int) -> bool:
        steps = np.diff(self._values(j))
        return bool(len(steps) and np.mean(steps == 1) > 1 - _MOST_TURNS)

    def groups(self, j: int) -> NDArray[np.object_]:
        """The column's cells. A station may be named only in its first row."""
        column = self.table.column(j)
        return column.filled_down() if labels.STATION.match(self.labels[j]) else column.cells

    def has_few_values(self, j: int) -> bool:
        """Whether it could name stations, as a channel that varies from row to row cannot."""
        cells = self._body(j)
        if self.kinds.get(j) in _MOMENTS or not any(cells):
            return False
        return j not in self.kinds or len(set(cells)) <= min(len(cells) / 2, _MOST_STATIONS)

    def _is_ordered(self, j: int) -> bool:
        values = self._values(j)
        if len(np.unique(values)) < min(len(values), _LEAST_TIMES) and len(self.kinds) > 2:
            return False
        steps = np.diff(values)
        return bool((steps > 0).any() and (steps < 0).sum() <= _MOST_TURNS * (steps > 0).sum())

    def _body(self, j: int) -> list[str]:
        return [self._sample[j][k] for k in np.flatnonzero(self._data) if k >= self.body]

    def _values(self, j: int) -> np.ndarray:
        cells = self._body(j)
        try:
            values = numbers(Column.of(cells, np.arange(len(cells))), None, {"."}, [])
        except ValueError:  # reported, with its line, if this column is read
            return np.empty(0)
        return values[~np.isnan(values)]


def _label(cells: list[str]) -> str:
    name, *units = [cell for cell in cells if cell] or [""]
    return f"{name} ({units[0].strip('()[]')})" if units else name
