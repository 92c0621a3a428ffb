"""`read_curve`: every row is used, or left out and counted. What is ambiguous is refused."""

import datetime
import math
import numbers
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from .._util import Array, as_path
from . import _labels as labels
from ._cells import Column, Indices, Kind, Mask
from ._choice import choose
from ._clock import Clock
from ._columns import Columns
from ._dates import DATE_ORDERS, DAY
from ._joined import check_whole_time, joined_times, time_columns
from ._labels import NAMED_SECONDS, SECONDS
from ._moments import Moments
from ._numbers import numbers as as_numbers
from ._numbers import usual_marks
from ._rows import Rows, describe
from ._scale import Instant, TimeScale
from ._stations import several_curves
from ._table import MOST_BYTES, too_large
from ._text import text_table
from ._workbook import WORKBOOK_STARTS, workbook_table

When = str | float | datetime.datetime | datetime.time
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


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
    source : str
        Which columns were read, in words.
    inlet : Readings or None
        The curve at x = 0, if `inlet` was given. Its times may begin at 0.
    has_origin : bool
        Whether `injected_at` was given.
    """

    times: Array
    values: Array
    below_detection: Mask
    labels: tuple[str, str]
    time_unit: str | None
    left_out: dict[str, list[int]] = field(repr=False)
    notes: list[str]
    source: str = ""
    inlet: "Readings | None" = None
    has_origin: bool = False
    _scale: TimeScale = field(default=TimeScale(), repr=False)

    def when(self, time: float) -> str:
        """A time since the injection in the file's own terms, as `since` and `until` take it."""
        return self._scale.spell(float(time))


def read_curve(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[int | str] | None = None,
    where: Mapping[int | str, object] | None = None,
    sheet: str | None = None,
    injected_at: When | None = None,
    since: When | None = None,
    until: When | None = None,
    inlet: int | str | os.PathLike[str] | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> Readings:
    """Read a breakthrough curve from a text table, a logger's export or a workbook.

    The arguments are the options of `fpde fit`, and messages call them so: `--injected-at` is
    `injected_at`, and `--from` is `since`.

    Parameters
    ----------
    path : str or path
        The file: text, .xlsx, .xls or .ods.
    columns : (int or str, int or str), optional
        The time and the concentration, each by its name or its number, counted from 1.
    where : dict, optional
        Keeps the rows that have this text in this column, as in `{"station": "S1"}`.
    sheet : str, optional
        A workbook's sheet, if several hold numbers.
    injected_at : str, float, datetime or time, optional
        When the tracer went in, in the file's own terms: a clock time, a date with one, or a
        number if the times are plain numbers.
    since, until : str, float, datetime or time, optional
        Keeps the readings from one of these times to the other, spelled as `injected_at` is.
    inlet : int, str or path, optional
        The curve measured at x = 0: another file, or else another column of this one.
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
        The `times` and `values`, with an account of how they were read.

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
    _check_options(columns, where, inlet, time_unit, date_order, decimal)
    injection, first, last = (
        None if when is None else Instant(option, when)
        for option, when in (("--injected-at", injected_at), ("--from", since), ("--until", until))
    )
    if injection and injection.seconds > DAY and math.isnan(injection.number):
        raise injection.unreadable()
    request = _Request(
        bool(columns), where or {}, injection, first, last, time_unit, date_order, decimal
    )
    inlet_request = replace(request, since=None, until=None, is_inlet=True)
    inlet_file = None
    if isinstance(inlet, os.PathLike) or (isinstance(inlet, str) and os.path.isfile(inlet)):
        inlet_file, inlet = as_path(inlet), None
    with _asking(file) as causes:
        table = _columns(file, sheet, causes)
        beside = None if inlet is None else table.find(inlet, "--inlet names no file")
        pair = _named(table, columns) if columns else choose(table, injection, beside, causes)
        if beside in pair:
            raise ValueError(f"--inlet takes a third column, not {inlet!r}, which is read already")
        curve = _curve(table, *pair, request, causes)
        if beside is not None and not causes:
            curve = _with_inlet(curve, _curve(table, pair[0], beside, inlet_request, causes))
    if inlet_file:
        with _asking(inlet_file) as causes:
            table = _columns(inlet_file, None, causes)
            if columns and len(table.kinds) > 2:
                pair = _named(table, columns)
            else:
                pair = choose(table, injection, None, causes)
            curve = _with_inlet(
                curve, _curve(table, *pair, replace(inlet_request, where={}), causes)
            )
    return curve


@dataclass(frozen=True)
class _Request:
    named: bool  # whether the user chose the columns
    where: Mapping[int | str, object]
    injection: Instant | None
    since: Instant | None
    until: Instant | None
    unit: str | None
    order: str | None
    decimal: str | None
    is_inlet: bool = False


@contextmanager
def _asking(file: os.PathLike[str]) -> Iterator[list[str]]:
    """Gathers the causes to refuse the file, so that one message has them all."""
    causes: list[str] = []
    try:
        yield causes
    except ValueError as error:
        causes.append(str(error))
    causes = list(dict.fromkeys(causes))
    if len(causes) > 1:
        listed = "".join(f"\n  - {cause}" for cause in causes)
        raise ValueError(f"{file}: {len(causes)} things need settling:{listed}")
    if causes:
        raise ValueError(f"{file}: {causes[0]}")


def _check_options(
    columns: object,
    where: object,
    inlet: object,
    unit: str | None,
    order: str | None,
    decimal: str | None,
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
    if not (inlet is None or isinstance(inlet, os.PathLike) or is_column(inlet)):
        raise ValueError(f"--inlet takes a file, or a column's name or number, not {inlet!r}")
    for name, value, choices in (
        ("time_unit", unit, SECONDS),
        ("date_order", order, DATE_ORDERS),
        ("decimal", decimal, _MARKS),
    ):
        if value is not None and value not in choices:
            raise ValueError(f"{name} must be one of {list(choices)}, not {value!r}")


def _columns(file: os.PathLike[str], sheet: str | None, causes: list[str]) -> Columns:
    with open(file, "rb") as stream:
        known_too_large = os.fstat(stream.fileno()).st_size > MOST_BYTES
        if known_too_large or len(data := stream.read(MOST_BYTES + 1)) > MOST_BYTES:
            raise too_large("bytes", MOST_BYTES)
    if data.startswith(WORKBOOK_STARTS):
        return Columns(workbook_table(data, sheet, causes))
    if sheet is not None:
        causes.append("--sheet is for workbooks, and this is a text file: leave it out")
    return Columns(text_table(data))


def _named(columns: Columns, names: Sequence[int | str]) -> tuple[int, int]:
    time, value = (columns.find(name, "--columns") for name in names)
    if time == value:
        raise ValueError(f"--columns takes two different columns, not {list(names)}")
    return time, value


def _curve(
    columns: Columns, time: int, value: int, request: _Request, causes: list[str]
) -> Readings:
    rows, parts = Rows(columns), time_columns(columns, time)
    for name, text in request.where.items():
        rows.keep(columns.find(name, "--where"), str(text).strip())
    time_cells, value_cells = joined_times(columns, parts), columns.table.column(value)
    below = rows.keep_readings(time_cells, value_cells, parts, value)
    if not request.named:
        causes += rows.stray_numbers(time, value)
    at = np.flatnonzero(rows.used)
    if not len(at):
        raise ValueError("every reading is flagged as above the range")
    within = slice(at[0], at[-1] + 1) if np.ptp(at) < len(at) else at  # a slice copies nothing
    time_cells, value_cells, below = time_cells[within], value_cells[within], below[within]
    others = [columns.sampled(j) for j in columns.kinds]
    usual = usual_marks([time_cells, value_cells], others, columns.table.delimiter)

    def numbers_in(cells: Column) -> Array:
        return as_numbers(cells, _MARKS.get(request.decimal or ""), usual, causes)

    values = numbers_in(value_cells)
    label = " ".join(columns.labels[j] for j in parts[:2])
    clock = Clock(time_cells, label, request.injection, request.unit, request.order, causes)
    if time_cells[:1].kinds()[0] == Kind.NUMBER:
        times = clock.from_numbers(numbers_in(time_cells))
    else:
        times = clock.from_moments(Moments(time_cells))
    check_whole_time(columns, parts, value, clock.lacks_dates)
    notes = [*columns.notes, *_counter_note(columns, time), *clock.notes]
    if clock.scale.form != "number" or clock.scale.origin or clock.scale.size != 1:
        unit = f" {clock.unit}" if clock.unit else ""
        notes.append(
            f"the times run from {times.min():.6g} to {times.max():.6g}{unit} after the injection"
        )
        label = "time since the injection" + (f" ({clock.unit})" if clock.unit else "")
    scale = replace(clock.scale, end=times.max())

    coded = rows.drop_codes(at, values)
    if not coded.all():
        causes += several_curves(
            columns, {*parts, value}, at[~coded], times[~coded], values[~coded]
        )
    if not causes:
        _keep_in_time(rows, at, times, scale, request)
    kept = rows.in_order(at, times, values, below)
    if below[kept].any():
        lines = np.sort(time_cells.lines[kept][below[kept]]).tolist()
        notes.append("counted " + describe(lines, "as below detection"))
    return Readings(
        times[kept],
        values[kept],
        below[kept],
        (label or "time", columns.labels[value] or "concentration"),
        clock.unit,
        rows.left_out,
        ["left out " + describe(lines, reason) for reason, lines in rows.left_out.items()] + notes,
        f"the time from column{'s' * (len(parts) > 1)} {columns.listed(parts, 'and')} and the "
        f"concentration from column {columns.listed([value])}",
        has_origin=request.injection is not None,
        _scale=scale,
    )


def _counter_note(columns: Columns, time: int) -> list[str]:
    label = columns.labels[time]
    unlike_time = label and not labels.names_time(label) and not labels.time_unit(label)
    if not (columns.is_counter(time) or (unlike_time and columns.counts_rows(time))):
        return []
    return [
        f"took column {columns.listed([time])} as the time, though it seems only to count the rows"
    ]


def _keep_in_time(
    rows: Rows, at: Indices, times: Array, scale: TimeScale, request: _Request
) -> None:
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
        rows.leave_out(at[which], reason)
        if which.any() and not rows.used.any():
            raise ValueError(
                f"every reading is {reason}, or left out otherwise. The injection is at "
                f"{scale.spell(0)}, and the last reading at {scale.spell(scale.end)}"
            )


def _with_inlet(curve: Readings, inlet: Readings) -> Readings:
    if curve.time_unit and inlet.time_unit and curve.time_unit != inlet.time_unit:
        ratio = NAMED_SECONDS[inlet.time_unit] / NAMED_SECONDS[curve.time_unit]
        inlet = replace(
            inlet, times=ratio * inlet.times, time_unit=curve.time_unit, _scale=curve._scale
        )
    notes = curve.notes + [f"inlet: {note}" for note in inlet.notes]
    source = f"{curve.source}; for the inlet, {inlet.source}"
    return replace(curve, inlet=inlet, notes=notes, source=source)
