"""Which rows of a table are used, and why each of the others is not."""

import re

import numpy as np

from .._util import Array, Indices, Mask
from . import _labels as labels
from ._cells import Column, Kind
from ._columns import Columns
from ._numbers import missing_codes
from ._request import Request
from ._scale import TimeScale

_STARTS_AS_NUMBER = re.compile(r"[<>~=']?\s*[+-]?[.,]?\d")
# Laboratories write these beside a limit.
_BELOW_FLAGS = ("<", "<=", "U", "ND")
_ABOVE_FLAGS = (">", ">=")


class Rows:
    """`used` marks the rows that remain, and `left_out` has the others' lines, by reason."""

    def __init__(self, columns: Columns) -> None:
        self._columns, self._table = columns, columns.table
        self.used = np.ones(len(self._table.lines), dtype=bool)
        self.used[columns.header] = False
        self.left_out = {"of text": self._table.comments} if self._table.comments else {}
        self.leave_out(np.arange(columns.body), "of text")

    def leave_out(self, which: Mask | Indices, reason: str) -> None:
        lines = self._table.lines[which][self.used[which]].tolist()
        if lines:
            self.left_out[reason] = sorted(self.left_out.get(reason, []) + lines)
            self.used[which] = False

    def keep(self, column: int, text: str) -> None:
        cells = self._columns.groups(column)
        present = list(dict.fromkeys(cells[self.used].tolist()))
        alike = [text] if text in present else [c for c in present if c.lower() == text.lower()]
        if not alike:
            raise ValueError(
                f"--where: no row has {text!r} in column {self._columns.listed([column])}, which "
                f"holds {[cell[:40] for cell in present[:8]]}"
            )
        self.leave_out(cells != alike[0], "that --where excludes")

    def keep_readings(self, times: Column, values: Column, parts: list[int], value: int) -> Mask:
        """Leave out rows with no reading, and refuse mistyped ones. Marks those below detection."""
        time_kinds, value_kinds = times.kinds(), values.kinds()
        counts = np.bincount(time_kinds[self.used], minlength=len(Kind))
        alike = max(
            [Kind.NUMBER], [Kind.CLOCK], [Kind.DATE, Kind.STAMP], key=lambda k: sum(counts[k])
        )
        timed = (time_kinds == alike[0]) | (time_kinds == alike[-1])
        valued = (value_kinds == Kind.NUMBER) | (value_kinds == Kind.BELOW)
        complete = np.flatnonzero(timed & valued & self.used)
        if not len(complete):
            row = int(np.argmax(self.used & valued if valued.any() else self.used))
            listed = self._columns.listed
            raise ValueError(
                f"no row has both a time in column {listed(parts, 'and')} and a number in column "
                f"{listed([value])} ({times.quote(row)} and {values.cells[row][:40]!r}). Times "
                "are such as 20.5 or 2024-06-03 09:50"
            )
        no_time, no_value = time_kinds == Kind.MISSING, value_kinds == Kind.MISSING
        absent = (timed & no_value) | (no_time & (no_value | valued))
        above = timed & (value_kinds == Kind.ABOVE)
        text = ~(timed & valued) & ~absent & ~above & self.used
        for row in np.flatnonzero(text).tolist():
            begin = [bool(_STARTS_AS_NUMBER.match(each.cells[row])) for each in (times, values)]
            inside = complete[0] < row < complete[-1] and any(begin)
            # A footer may give a mean, but no clock time.
            sign = r"\d" if row < complete[0] and self._columns.header else r"\d:\d\d"
            if (
                timed[row]
                or all(begin)
                or inside
                or (valued[row] and re.search(sign, times.cells[row]))
            ):
                is_number = timed[row] or alike == [Kind.NUMBER]
                raise ValueError(
                    f"{(values if timed[row] else times).quote(row)} is not "
                    f"{'a number' if is_number else 'a time like the others'}. Correct it, or put "
                    "# and a space at the start of the line to leave the line out"
                )
        self.leave_out(text, "of text")
        self.leave_out(absent, "with no reading")
        self.leave_out(above | self._flagged(value, _ABOVE_FLAGS), "above the range")
        if not self.used.any():
            raise ValueError("every reading is flagged as above the range")
        return (value_kinds == Kind.BELOW) | self._flagged(value, _BELOW_FLAGS)

    def drop_codes(self, at: Indices, values: Array) -> Mask:
        """Leave out the missing-value codes among the values of the rows `at`, and mark them.

        A reading such as ND names no limit, and is given the least value that was detected.
        """
        coded = missing_codes(values)
        for code in np.unique(values[coded]):
            self.leave_out(at[values == code], f"with the missing-value code {code:.10g}")
        detected = values[~coded & (values > 0)]
        values[np.isnan(values)] = detected.min() if len(detected) else 0.0
        return coded

    def keep_in_time(self, at: Indices, times: Array, scale: TimeScale, request: Request) -> None:
        """Leave out those of the rows `at` that precede the injection or lie outside the window."""
        outside = {"at or before the injection": times <= 0}
        if request.is_inlet:
            outside = {"before the injection": times < 0}
        if request.since:
            first, slack = scale.elapsed(request.since)
            outside["before --from"] = times < first - slack
        if request.until:
            last, slack = scale.elapsed(request.until)
            outside["after --until"] = times > last + slack
        for reason, which in outside.items():
            self.leave_out(at[which], reason)
            if which.any() and not self.used.any():
                raise ValueError(
                    f"every reading is {reason}, or left out otherwise. The injection is at "
                    f"{scale.spell(0)}, and the last reading at {scale.spell(scale.end)}"
                )

    def in_order(self, at: Indices, times: Array, values: Array, below: Mask) -> Indices:
        """Which of the readings of the rows `at` remain, in order of time and with no repeats."""
        if (np.diff(times) > 0).all():
            return np.flatnonzero(self.used[at])
        order = np.lexsort((below, values, times))
        same = (np.diff(times[order]) == 0) & (np.diff(values[order]) == 0) & ~np.diff(below[order])
        self.leave_out(at[order[1:][same]], "repeating an earlier row")
        return order[self.used[at[order]]]

    def _flagged(self, value: int, flags: tuple[str, ...]) -> Mask:
        """Where a column of words beside the readings has one of these."""
        columns = self._columns
        for j in (value + 1, value - 1):
            is_words = 0 <= j < self._table.width and j not in columns.kinds
            if is_words and (
                {"<", ">"} & {*columns.cells[j]} or labels.FLAG.search(columns.labels[j])
            ):
                return np.isin(self._table.column(j).cells, flags)
        return np.zeros(len(self.used), dtype=bool)

    def stray_numbers(self, time: int, value: int) -> list[str]:
        """The cause to refuse a row whose reading a comma or a space may have cut in two."""
        j, cause = max(time, value) + 1, {",": "a comma", " ": "a space"}.get(self._table.delimiter)
        if (
            not cause
            or j >= self._table.width
            or j in self._columns.kinds
            or self._columns.labels[j]
        ):
            return []
        stray = self._table.lines[(self._table.column(j).kinds() == Kind.NUMBER) & self.used]
        return [
            f"line {line} has three numbers, perhaps from {cause} inside one. Correct it, or give "
            f"--columns {time + 1} {value + 1} to ignore it"
            for line in stray[:1]
        ]


def describe(lines: list[int], reason: str) -> str:
    rows, where = ("row", "line") if len(lines) == 1 else ("rows", "lines")
    listed = ", ".join(map(str, lines[:6])) + ", ..." * (len(lines) > 6)
    return f"{len(lines)} {rows} {reason} ({where} {listed})"
