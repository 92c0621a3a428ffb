"""`read_curve`: every row is used, or left out and counted. What is ambiguous is refused."""

import datetime
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._util import Array, as_path
from . import _labels as labels
from ._cells import Column, Indices, Kind, Mask
from ._clock import Clock, injection_moment
from ._columns import ABOVE_FLAGS, BELOW_FLAGS, Columns
from ._labels import SECONDS
from ._moments import DATE_ORDERS
from ._numbers import marks_shown, missing_codes
from ._numbers import numbers as as_numbers
from ._stations import several_curves
from ._table import MOST_BYTES, Table, too_large
from ._text import text_table
from ._workbook import OLD_EXCEL, ZIP, workbook_table

MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_STARTS_AS_NUMBER = re.compile(r"[<>~=']?\s*[+-]?[.,]?\d")


@dataclass(frozen=True)
class Readings:
    """A breakthrough curve, as `read_curve` returns it.

    Attributes
    ----------
    times : ndarray
        Since the injection; positive and sorted.
    values : ndarray
        The concentrations. A reading below detection holds its detection limit.
    below_detection : ndarray of bool
        Which readings those are.
    labels : (str, str)
        What the header calls the two, or "time" and "concentration".
    time_unit : str or None
        The unit of `times`, such as "s", "min", "h" or "d", if the file or the options tell it.
    left_out : dict
        The line numbers of the rows that were not used, by reason.
    notes : list of str
        What was left out, and how the file was understood, in words.
    """

    times: Array
    values: Array
    below_detection: Mask
    labels: tuple[str, str]
    time_unit: str | None
    left_out: dict[str, list[int]] = field(repr=False)
    notes: list[str]


def read_curve(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[int | str] | None = None,
    where: Mapping[int | str, object] | None = None,
    sheet: str | None = None,
    injected_at: str | datetime.datetime | datetime.time | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> Readings:
    """Read a breakthrough curve from a text table, a logger's export or an Excel workbook.

    The arguments are the options of `fpde fit`, and messages call them so: `--injected-at` is
    `injected_at`.

    Parameters
    ----------
    path : str or path
        The file. A workbook needs the `excel` extra.
    columns : (int or str, int or str), optional
        The time and the concentration, each by its name or its number, counted from 1.
    where : dict, optional
        Keeps the rows that have this text in this column, as in `{"station": "S1"}`.
    sheet : str, optional
        A workbook's sheet, if several hold numbers.
    injected_at : str, datetime or time, optional
        When the tracer went in, for a file with clock times or dates.
    time_unit : {"s", "min", "h", "d"}, optional
        The unit for the times. Clock times and dates give minutes by default. Plain numbers are
        converted if the header names their unit, and are otherwise taken to have this one.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates such as 03/06/24, if neither the file nor `injected_at` settles it.
    decimal : {"point", "comma"}, optional
        The decimal mark, if the file leaves it open.

    Returns
    -------
    Readings
        With `times`, `values`, `below_detection`, `labels`, `time_unit`, `left_out` and `notes`.

    Raises
    ------
    ValueError
        If the file could be read in several ways. The message lists each cause with its remedy.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "dye.csv")
    ...     _ = file.write_text("clock;dye\\n23:50;<0,01\\n00:10;2,5\\n00:30;-999\\n00:50;0,4\\n")
    ...     curve = fpde.read_curve(file, injected_at="23:30")
    >>> curve.times.tolist(), curve.values.tolist()
    ([20.0, 40.0, 80.0], [0.01, 2.5, 0.4])
    >>> curve.left_out
    {'with the missing-value code -999': [4]}
    """
    file = as_path(path)
    _check_options(columns, where, time_unit, date_order, decimal)
    causes: list[str] = []
    injection = None if injected_at is None else injection_moment(injected_at)
    clock = Clock(injection, time_unit, date_order, causes)
    try:
        reader = _Reader(_table(file, sheet, causes), clock, MARKS.get(decimal or ""))
        readings = reader.read(columns, where or {})
    except ValueError as error:
        causes.append(str(error))
    if len(causes) > 1:
        listed = "".join(f"\n  - {cause}" for cause in causes)
        raise ValueError(f"{file}: {len(causes)} things need settling:{listed}")
    if causes:
        raise ValueError(f"{file}: {causes[0]}")
    return readings


def _check_options(
    columns: object, where: object, unit: str | None, order: str | None, decimal: str | None
) -> None:
    def is_column(entry: object) -> bool:
        if isinstance(entry, str):
            return bool(entry.strip()) and not re.fullmatch(r"-\d+|0+", entry)
        return isinstance(entry, numbers.Integral) and int(entry) >= 1

    pair = isinstance(columns, list | tuple) and len(columns) == 2 and all(map(is_column, columns))
    if columns is not None and not pair:
        raise ValueError(f"--columns takes two names, or numbers counted from 1, not {columns!r}")
    if where is not None and not (isinstance(where, Mapping) and all(map(is_column, where))):
        raise ValueError(
            f"--where takes a text for each column, by name or counted from 1, not {where!r}"
        )
    for name, value, choices in (
        ("time_unit", unit, SECONDS),
        ("date_order", order, DATE_ORDERS),
        ("decimal", decimal, MARKS),
    ):
        if value is not None and value not in choices:
            raise ValueError(f"{name} must be one of {list(choices)}, not {value!r}")


def _table(file: os.PathLike[str], sheet: str | None, causes: list[str]) -> Table:
    with open(file, "rb") as stream:
        known_too_large = os.fstat(stream.fileno()).st_size > MOST_BYTES
        if known_too_large or len(data := stream.read(MOST_BYTES + 1)) > MOST_BYTES:
            raise too_large("bytes", MOST_BYTES)
    if data.startswith((ZIP, OLD_EXCEL)):
        return workbook_table(data, sheet, causes)
    if sheet is not None:
        causes.append("--sheet is for workbooks, and this is a text file: leave it out")
    return text_table(data)


class _Reader:
    def __init__(self, table: Table, clock: Clock, decimal: str | None) -> None:
        self.table, self.clock, self.decimal, self.causes = table, clock, decimal, clock.causes
        self.columns = Columns(table)
        self.rows = np.arange(len(table.lines))  # those still in use
        self.left_out: dict[str, list[int]] = {"of text": table.comments} if table.comments else {}
        self.notes = clock.notes
        self.notes += self.columns.notes

    def read(
        self, named: Sequence[int | str] | None, where: Mapping[int | str, object]
    ) -> Readings:
        columns = self.columns
        self.rows = np.delete(self.rows, columns.header)
        self._leave_out(self.rows < columns.body, "of text")
        for column, text in where.items():
            self._keep(columns.find(column, "--where"), str(text).strip())
        time, value = self._pair(named)
        partner = columns.partner(time)
        time_cells, value_cells = self._time_cells(time, partner), self.table.column(value)
        self._sort_rows(time_cells, value_cells, time, value)
        if (flags := columns.detection_flags(value)) is not None:
            marks = self.table.column(flags).cells
            self._leave_out(np.isin(marks[self.rows], ABOVE_FLAGS), "above the range")
        if not named and self.table.delimiter in (",", " "):
            self._check_no_stray_numbers(time, value)

        time_cells, value_cells = time_cells[self.rows], value_cells[self.rows]
        # Where semicolons separate, 1.234 may well be a thousand and more.
        usual = marks_shown(time_cells) | marks_shown(value_cells)
        usual = usual or (set() if self.table.delimiter == ";" else {"."})
        values = as_numbers(value_cells, self.decimal, usual, self.causes)
        label = " ".join(columns.labels[j] for j in (time, partner) if j is not None)
        times, unit, time_label = self._times(time_cells, label, usual)
        below = value_cells.kinds() == Kind.BELOW
        if flags is not None:
            below |= np.isin(marks[self.rows], BELOW_FLAGS)

        start = self.rows
        coded = missing_codes(values)
        for code in np.unique(values[coded]):
            at = np.searchsorted(start, self.rows)
            self._leave_out(values[at] == code, f"with the missing-value code {code:.10g}")
        # A reading such as ND names no limit, which is then at most the least that was detected.
        detected = values[~coded & (values > 0)]
        values[np.isnan(values)] = detected.min() if len(detected) else 0.0
        times, values, below = times[~coded], values[~coded], below[~coded]
        if len(times):
            cause = several_curves(columns, {time, value, partner}, self.rows, times, values)
            self.causes.extend(filter(None, [cause]))
        kept = self._after_injection(times, values, below)
        if below[kept].any():
            lines = np.sort(self.table.lines[start[~coded]][kept][below[kept]]).tolist()
            self.notes.append("counted " + _rows(lines, "as below detection"))
        notes = ["left out " + _rows(lines, reason) for reason, lines in self.left_out.items()]
        names = time_label or "time", columns.labels[value] or "concentration"
        return Readings(
            times[kept], values[kept], below[kept], names, unit, self.left_out, notes + self.notes
        )

    def _leave_out(self, which: Mask, reason: str) -> None:
        if which.any():
            lines = self.table.lines[self.rows[which]].tolist()
            self.left_out[reason] = sorted(self.left_out.get(reason, []) + lines)
            self.rows = self.rows[~which]

    def _keep(self, column: int, text: str) -> None:
        cells = self.columns.groups(column)[self.rows]
        present = list(dict.fromkeys(cells.tolist()))
        alike = [text] if text in present else [c for c in present if c.lower() == text.lower()]
        if not alike:
            raise ValueError(
                f"--where: no row has {text!r} in column {self.columns.listed([column])}, which "
                f"holds {[cell[:40] for cell in present[:8]]}"
            )
        self._leave_out(cells != alike[0], "that --where excludes")

    def _pair(self, named: Sequence[int | str] | None) -> tuple[int, int]:
        columns = self.columns
        if not named:
            time, value = columns.choose(self.clock.injection is not None, self.causes)
            if len(columns.kinds) > 2:
                self.notes.append(
                    f"read the time from column {columns.listed([time])} and the concentration "
                    f"from column {columns.listed([value])}"
                )
        else:
            time, value = (columns.find(entry, "--columns") for entry in named)
            if time == value:
                raise ValueError(f"--columns takes two different columns, not {list(named)}")
        label = columns.labels[time]
        unlike_time = label and not labels.names_time(label) and not labels.time_unit(label)
        if columns.is_counter(time) or (unlike_time and columns.counts_rows(time)):
            self.notes.append(
                f"took column {columns.listed([time])} as the time, though it seems only to count "
                "the rows"
            )
        return time, value

    def _time_cells(self, time: int, partner: int | None) -> Column:
        """With a date and a clock time in two columns, each cell has both."""
        column = self.table.column(time)
        if partner is None:
            return column
        dates, clocks = column, self.table.column(partner)
        if self.columns.kinds[time] in (Kind.CLOCK, Kind.NUMBER):
            dates, clocks = clocks, dates
        # A date may stand only in the first row of its day.
        days = dates.filled_down()
        timed = np.isin(clocks.kinds(), (Kind.CLOCK, Kind.NUMBER)).tolist()
        cells = [
            f"{day.removesuffix(' 00:00:00')} {clock.zfill(4)}" if is_time else clock
            for day, clock, is_time in zip(days, clocks.cells, timed, strict=True)
        ]
        return Column.of(cells, column.lines)

    def _sort_rows(self, times: Column, values: Column, time: int, value: int) -> None:
        """Leave out the rows that have no reading, and refuse any with a mistyped one."""
        time_kinds, value_kinds = times.kinds()[self.rows], values.kinds()[self.rows]
        alike = [[Kind.NUMBER], [Kind.CLOCK], [Kind.DATE, Kind.STAMP]]
        counts = [np.isin(time_kinds, kinds).sum() for kinds in alike]
        timed = np.isin(time_kinds, alike[int(np.argmax(counts))])
        valued = np.isin(value_kinds, (Kind.NUMBER, Kind.BELOW))
        complete = np.flatnonzero(timed & valued)
        if not len(complete):
            raise ValueError(
                f"no row has both a time in column {self.columns.listed([time])} and a number in "
                f"column {self.columns.listed([value])}"
            )
        no_time, no_value = time_kinds == Kind.MISSING, value_kinds == Kind.MISSING
        absent = (timed & no_value) | (no_time & (no_value | valued))
        above = timed & (value_kinds == Kind.ABOVE)
        text = ~(timed & valued) & ~absent & ~above
        for k in np.flatnonzero(text).tolist():
            row, inside = self.rows[k], complete[0] < k < complete[-1]
            begin = [bool(_STARTS_AS_NUMBER.match(each.cells[row])) for each in (times, values)]
            under_header = k < complete[0] and self.columns.header
            has_digit = re.search(r"\d", times.cells[row])
            if (
                timed[k]
                or all(begin)
                or (inside and any(begin))
                or (under_header and valued[k] and has_digit)
            ):
                what = (
                    "a number" if timed[k] or counts[0] == max(counts) else "a time like the others"
                )
                raise ValueError(
                    f"{(values if timed[k] else times).quote(row)} is not {what}. Correct it, or "
                    "put # and a space at the start of the line to leave the line out"
                )
        reasons = np.select([text, absent, above], [1, 2, 3])
        for code, reason in enumerate(("of text", "with no reading", "above the range"), start=1):
            self._leave_out(reasons == code, reason)
            reasons = reasons[reasons != code]

    def _check_no_stray_numbers(self, time: int, value: int) -> None:
        beside = max(time, value) + 1
        if beside < self.table.width and beside not in self.columns.kinds:
            column = self.table.column(beside)[self.rows]
            stray = column.kinds() == Kind.NUMBER
            if stray.any() and not self.columns.labels[beside]:
                cause = "a comma" if self.table.delimiter == "," else "a space"
                self.causes.append(
                    f"line {column.lines[np.argmax(stray)]} has three numbers, perhaps from "
                    f"{cause} inside one. Correct it, or give --columns {time + 1} {value + 1} to "
                    "ignore it"
                )

    def _times(self, cells: Column, label: str, usual: set[str]) -> tuple[Array, str | None, str]:
        """The times, their unit, and a label for them."""
        plain = None
        if cells[:1].kinds()[0] == Kind.NUMBER:
            plain = as_numbers(cells, self.decimal, usual, self.causes)
            times, unit = self.clock.from_numbers(cells, plain, label)
        else:
            times, unit = self.clock.from_moments(cells, label)
        if plain is not None and np.array_equal(times, plain):
            if self.clock.unit and not labels.time_unit(label):
                self.notes.append(
                    f"the header names no unit that is known, so the times are taken to be in "
                    f"{unit} already"
                )
            return times, unit, label
        self.notes.append(
            f"the times run from {times.min():.6g} to {times.max():.6g} {unit} after the injection"
        )
        return times, unit, f"time since the injection ({unit})"

    def _after_injection(self, times: Array, values: Array, below: Mask) -> Indices:
        """The readings to use, in order of time."""
        rising = (np.diff(times) > 0).all()
        order = np.arange(len(times)) if rising else np.lexsort((below, values, times))
        repeated = np.zeros(len(times), dtype=bool)
        same = (np.diff(times[order]) == 0) & (np.diff(values[order]) == 0)
        repeated[order[1:]] = same & ~np.diff(below[order])
        early = times <= 0
        if early.all() and len(times) and not self.causes:
            raise ValueError(
                "every reading is at or before the injection"
                + (": check --injected-at" if self.clock.injection else ", which is at time 0")
            )
        self._leave_out(early, "at or before the injection")
        self._leave_out(repeated[~early], "repeating an earlier row")
        return order[~(early | repeated)[order]]


def _rows(lines: list[int], reason: str) -> str:
    rows, where = ("row", "line") if len(lines) == 1 else ("rows", "lines")
    listed = ", ".join(map(str, lines[:6])) + ", ..." * (len(lines) > 6)
    return f"{len(lines)} {rows} {reason} ({where} {listed})"
