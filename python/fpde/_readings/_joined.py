"""A time whose date, clock time, AM or PM, and zone stand in columns of their own."""

import re
from collections.abc import Callable

import numpy as np

from . import _labels as labels
from ._cells import MOMENTS, Column, Kind, kinds_of
from ._columns import Columns
from ._dates import HALF, OFFSET, PACKED_DATE

_PACKED_DATE = re.compile(PACKED_DATE)
# Under a date's name, a spreadsheet's serial dates count too.
_NAMED_DATE = re.compile(rf"{PACKED_DATE}|[3-5]\d{{4}}")
_DAY_AND_MONTH = re.compile(r"\d\d?/\d\d?|\d\d?[.]\d\d?[.]")
_HALF = re.compile(HALF, re.I)
_ZONE = re.compile(rf"(?:[A-Z]{{1,2}}[SDE]T|UTC|GMT|Z)?(?:{OFFSET})?")


def time_columns(columns: Columns, time: int) -> list[int]:
    """Those that spell the time with this one, in the order date, clock time, AM or PM, zone."""

    def nearest(fits: Callable[[Columns, int], bool]) -> list[int]:
        found = [
            j for j in range(columns.table.width) if any(columns.cells[j]) and fits(columns, j)
        ]
        return sorted(found, key=lambda j: abs(j - time))[:1]

    if _is_date(columns, time) and (clock := nearest(_is_clock)) and clock != [time]:
        parts = [time, *clock]
    elif _is_clock(columns, time) and (date := nearest(_is_date)):
        parts = [*date, time]
    elif columns.kinds.get(time) in (Kind.CLOCK, Kind.STAMP):
        parts = [time]
    else:
        return [time]
    return parts + nearest(_is_half) + nearest(is_zone)


def _is_date(columns: Columns, j: int) -> bool:
    kind, label, cells = columns.kinds.get(j), columns.labels[j], filter(None, columns.cells[j])
    if kind == Kind.NUMBER and labels.DAY_OF_YEAR.search(label):
        return all(map(str.isdigit, cells))
    if kind == Kind.NUMBER:
        form = _NAMED_DATE if labels.names_date(label) else _PACKED_DATE
        return (not label or labels.names_date(label)) and all(map(form.fullmatch, cells))
    if kind == Kind.STAMP:
        return all(cell.endswith(" 00:00:00") for cell in cells)
    return kind == Kind.DATE or (kind is None and labels.names_date(label))


def _is_clock(columns: Columns, j: int) -> bool:
    kind, label = columns.kinds.get(j), columns.labels[j]
    if labels.ELAPSED.search(label) or is_zone(columns, j):
        return False
    if kind == Kind.NUMBER and labels.names_time(label) == 2 and not labels.time_unit(label):
        form = r"\d{0,6}" if labels.PACKED_CLOCK.search(label) else r"(\d{3,6})?"  # as 0950
        return not labels.names_date(label) and all(re.fullmatch(form, c) for c in columns.cells[j])
    return kind == Kind.CLOCK


def _is_half(columns: Columns, j: int) -> bool:
    cells = columns.cells[j]
    named = labels.HALF_DAY.search(columns.labels[j])
    return bool(named) or 2 * sum(map(bool, map(_HALF.fullmatch, cells))) > len(cells)


def is_zone(columns: Columns, j: int) -> bool:
    label = columns.labels[j]
    if labels.TIME_ZONE.search(label):
        return columns.kinds.get(j) != Kind.STAMP and not labels.names_date(label)
    if columns.kinds.get(j) == Kind.NUMBER or (label and not labels.ZONE.search(label)):
        return False
    return (any if label else all)(cell and _ZONE.fullmatch(cell) for cell in columns.cells[j])


def joined_times(columns: Columns, parts: list[int]) -> Column:
    """The cells of `time_columns` as one text in each row."""
    each = [columns.table.column(j) for j in parts]
    if len(parts) == 1:
        return each[0]
    texts = [column.cells.tolist() for column in each]
    clock = int(_is_date(columns, parts[0]) and _is_clock(columns, parts[1]))
    own, timed = texts[clock], np.isin(each[clock].kinds(), (Kind.NUMBER, *MOMENTS)).tolist()
    if clock:  # a date may stand only in the first row of its day
        is_count = columns.kinds.get(parts[0]) == Kind.NUMBER
        day = "day " * (is_count and max(map(len, columns.cells[parts[0]])) < len("yyyymmdd"))
        texts[0] = [day + date.removesuffix(" 00:00:00") for date in each[0].filled_down()]
    if columns.kinds.get(parts[clock]) == Kind.NUMBER:
        width = 6 if max(map(len, columns.cells[parts[clock]])) > 4 else 4
        padded = (cell.zfill(width) for cell in own)
        texts[clock] = [f"{cell[:2]}:{cell[2:4]}:{cell[4:] or '00'}" for cell in padded]
    for k in range(clock + 1, len(parts)):  # a time that lacks its PM or its zone must not pass
        texts[k] = ["+" * cell[:1].isdigit() + (cell or "?") for cell in texts[k]]
    joined = map(str.strip, map(" ".join, zip(*texts, strict=True)))
    cells = [
        all_ if is_time else cell for all_, cell, is_time in zip(joined, own, timed, strict=True)
    ]
    return Column.of(cells, each[0].lines)


def check_whole_time(columns: Columns, parts: list[int], value: int, lacks_dates: bool) -> None:
    """Refuse clock times beside a date that is not read, and dates beside such a time."""
    lacks_clock = len(parts) == 1 and _is_date(columns, parts[0])
    for j, (label, cells) in enumerate(zip(columns.labels, columns.cells, strict=True)):
        cell = next(filter(None, cells), "")
        if not cell or j in (*parts, value) or labels.ANNOTATION.search(label):
            continue
        is_date = columns.kinds.get(j) in (Kind.DATE, Kind.STAMP) or _tells_date(label, cell)
        is_clock = labels.names_time(label) == 2 or label.lower() in ("hour", "hr", "hh")
        is_clock = is_clock and not (labels.ELAPSED.search(label) or labels.time_unit(label) == "d")
        if (lacks_dates and is_date) or (lacks_clock and is_clock and not is_date):
            raise ValueError(
                f"the time in column {columns.listed(parts, 'and')} is not whole without column "
                f"{columns.listed([j])}, whose {cell[:40]!r} cannot be joined to it. Give the "
                "date and the time as 2024-06-03 and 09:50, or name a column with both in --columns"
            )


def _tells_date(label: str, cell: str) -> bool:
    """By its name or, if it has none, by a day with its month or a month's name."""
    if label:
        return labels.names_date(label) or bool(labels.DAY_OR_MONTH.fullmatch(label))
    return bool(_DAY_AND_MONTH.fullmatch(cell)) or kinds_of([f"1 {cell}"]) == [Kind.DATE]
