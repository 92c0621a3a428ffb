"""`read_curve`: every row is used, or left out and counted. What is ambiguous is refused."""

import datetime
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from .._util import Array, Mask, as_path
from ._cells import Column, Kind
from ._choice import choose, counter_notes
from ._clock import Clock
from ._columns import Columns
from ._joined import check_whole_time, joined_times, time_columns
from ._labels import NAMED_SECONDS
from ._numbers import numbers, usual_marks
from ._request import MARKS, Instant, Request, is_column
from ._rows import Rows, describe
from ._scale import TimeScale
from ._stations import several_curves
from ._table import MOST_BYTES, too_large
from ._text import text_table
from ._workbook import WORKBOOK_STARTS, workbook_table

When = str | float | datetime.datetime | datetime.time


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
    file, inlet_file = as_path(path), None
    injection, first, last = (
        None if when is None else Instant(option, when)
        for option, when in (("--injected-at", injected_at), ("--from", since), ("--until", until))
    )
    request = Request(columns, where, injection, first, last, time_unit, date_order, decimal)
    at_inlet = replace(request, since=None, until=None, is_inlet=True)
    if isinstance(inlet, os.PathLike) or (isinstance(inlet, str) and os.path.isfile(inlet)):
        inlet_file, inlet = as_path(inlet), None
    elif not (inlet is None or is_column(inlet)):
        raise ValueError(f"--inlet takes a file, or a column's name or number, not {inlet!r}")
    with _asking(file, request.causes):
        table = _columns(file, sheet, request.causes)
        beside = None if inlet is None else table.find(inlet, "--inlet names no file")
        time, value = choose(table, request, beside)
        if beside in (time, value):
            raise ValueError(f"--inlet takes a third column, not {inlet!r}, which is read already")
        curve = _curve(table, time, value, request)
        if beside is not None and not request.causes:
            curve = _with_inlet(curve, _curve(table, time, beside, at_inlet))
    if inlet_file:
        with _asking(inlet_file, request.causes):
            table = _columns(inlet_file, None, request.causes)
            named = columns if len(table.kinds) > 2 else None
            at_inlet = replace(at_inlet, columns=named, where=None)
            curve = _with_inlet(curve, _curve(table, *choose(table, at_inlet), at_inlet))
    return curve


@contextmanager
def _asking(file: os.PathLike[str], causes: list[str]) -> Iterator[None]:
    """Refuses the file in one message, with all the causes that were gathered."""
    try:
        yield
    except ValueError as error:
        causes.append(str(error))
    causes = list(dict.fromkeys(causes))
    if len(causes) > 1:
        listed = "".join(f"\n  - {cause}" for cause in causes)
        raise ValueError(f"{file}: {len(causes)} things need settling:{listed}")
    if causes:
        raise ValueError(f"{file}: {causes[0]}")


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


def _curve(columns: Columns, time: int, value: int, request: Request) -> Readings:
    rows, parts, causes = Rows(columns), time_columns(columns, time), request.causes
    for name, text in (request.where or {}).items():
        rows.keep(columns.find(name, "--where"), str(text).strip())
    time_cells, value_cells = joined_times(columns, parts), columns.table.column(value)
    below = rows.keep_readings(time_cells, value_cells, parts, value)
    if not request.columns:
        causes += rows.stray_numbers(time, value)
    at = np.flatnonzero(rows.used)
    within = slice(at[0], at[-1] + 1) if np.ptp(at) < len(at) else at  # a slice copies nothing
    time_cells, value_cells, below = time_cells[within], value_cells[within], below[within]

    others = [columns.sampled(j) for j in columns.kinds]
    usual = usual_marks([time_cells, value_cells], others, columns.table.delimiter)

    def numbers_in(cells: Column) -> Array:
        return numbers(cells, MARKS.get(request.decimal or ""), usual, causes)

    values = numbers_in(value_cells)
    plain = numbers_in(time_cells) if time_cells[:1].kinds()[0] == Kind.NUMBER else None
    label = " ".join(columns.labels[j] for j in parts[:2])
    clock = Clock(time_cells, plain, label, request)
    times, scale = clock.times, clock.scale
    check_whole_time(columns, parts, value, clock.lacks_dates)
    notes = [*columns.notes, *counter_notes(columns, time), *clock.notes]
    if scale.form != "number" or scale.origin or scale.size != 1:
        unit = f" {clock.unit}" if clock.unit else ""
        notes.append(
            f"the times run from {times.min():.6g} to {times.max():.6g}{unit} after the injection"
        )
        label = "time since the injection" + (f" ({clock.unit})" if clock.unit else "")

    if (real := ~rows.drop_codes(at, values)).any():
        causes += several_curves(columns, {*parts, value}, at[real], times[real], values[real])
    if not causes:
        rows.keep_in_time(at, times, scale, request)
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


def _with_inlet(curve: Readings, inlet: Readings) -> Readings:
    if curve.time_unit and inlet.time_unit and curve.time_unit != inlet.time_unit:
        ratio = NAMED_SECONDS[inlet.time_unit] / NAMED_SECONDS[curve.time_unit]
        inlet = replace(
            inlet, times=ratio * inlet.times, time_unit=curve.time_unit, _scale=curve._scale
        )
    notes = curve.notes + [f"inlet: {note}" for note in inlet.notes]
    source = f"{curve.source}; for the inlet, {inlet.source}"
    return replace(curve, inlet=inlet, notes=notes, source=source)
