"""Which columns hold the time and the concentration. If that is open, the user is asked."""

import math
import re
from collections.abc import Callable

import numpy as np

from . import _labels as labels
from ._cells import MOMENTS, Column, Kind, kinds_of
from ._columns import LEAST_TIMES, MOST_LISTED, Columns
from ._dates import HALF, OFFSET, PACKED_DATE
from ._scale import Instant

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
    return parts + nearest(_is_half) + nearest(_is_zone)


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
    if labels.ELAPSED.search(label) or _is_zone(columns, j):
        return False
    if kind == Kind.NUMBER and labels.names_time(label) == 2 and not labels.time_unit(label):
        form = r"\d{0,6}" if labels.PACKED_CLOCK.search(label) else r"(\d{3,6})?"  # as 0950
        return not labels.names_date(label) and all(re.fullmatch(form, c) for c in columns.cells[j])
    return kind == Kind.CLOCK


def _is_half(columns: Columns, j: int) -> bool:
    cells = columns.cells[j]
    named = labels.HALF_DAY.search(columns.labels[j])
    return bool(named) or 2 * sum(map(bool, map(_HALF.fullmatch, cells))) > len(cells)


def _is_zone(columns: Columns, j: int) -> bool:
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
        is_date = labels.names_date(label) or labels.DAY_OR_MONTH.fullmatch(label)
        is_date = is_date or columns.kinds.get(j) in (Kind.DATE, Kind.STAMP)
        if not label:  # a day and a month, or a month's name
            is_date = (
                is_date or _DAY_AND_MONTH.fullmatch(cell) or kinds_of([f"1 {cell}"]) == [Kind.DATE]
            )
        is_clock = labels.names_time(label) == 2 or label.lower() in ("hour", "hr", "hh")
        is_clock = is_clock and not (labels.ELAPSED.search(label) or labels.time_unit(label) == "d")
        if (lacks_dates and is_date) or (lacks_clock and is_clock and not is_date):
            raise ValueError(
                f"the time in column {columns.listed(parts, 'and')} is not whole without column "
                f"{columns.listed([j])}, whose {cell[:40]!r} cannot be joined to it. Give the "
                "date and the time as 2024-06-03 and 09:50, or name a column with both in --columns"
            )


def choose(
    columns: Columns, injection: Instant | None, inlet: int | None, causes: list[str]
) -> tuple[int, int]:
    """The time and the concentration. If they are open, that is a cause, and this a guess."""
    kinds, names = columns.kinds, columns.labels
    plain = [
        j for j in kinds if kinds[j] == Kind.NUMBER and j != inlet and not _is_zone(columns, j)
    ]
    _check_one_time(columns, plain)
    parts = {j: time_columns(columns, j) for j in _times(columns, plain)}
    times = [j for j in parts if not any(j in parts[k] for k in parts if k < j)]
    taken = {j for each in parts.values() for j in each}
    values = [j for j in plain if j not in taken and not columns.is_counter(j)]
    if not values and len(times) > 1:  # a step's concentration rises as the time does
        times, values = times[:1], [j for j in times[1:] if j in plain]
    values = [j for j in values if not labels.names_no_tracer(names[j])]
    values = [j for j in values if not labels.STATION.fullmatch(names[j])] or values
    values.sort(key=lambda j: _unlike_a_concentration(columns, j))
    times.sort(key=columns.counts_rows)
    clocks = [j for j in times if any(kinds.get(k) in MOMENTS for k in parts[j])]
    if injection and math.isnan(injection.number):  # which says that the times are a clock's
        times = clocks or times
    _check_all_are_read(columns, taken)
    if not times or not values:
        raise ValueError(
            f"none of the columns {columns.listed(list(kinds), 'and')} can be the "
            + ("concentration" if times else "time since the injection")
            + ": add one that is, or name it with --columns"
        )
    unnamed = not labels.names_time(names[times[0]]) and times[0] not in clocks
    if len(times) > 1 or len(values) > 1 or (unnamed and times[0] > values[0]):
        commas = columns.table.delimiter == "," and len(plain) > sum(map(bool, names))
        commas = commas and not any("." in cell for j in plain for cell in columns.cells[j])
        causes.append(
            f"the time could be column {columns.listed(times)}, and the concentration column "
            f"{columns.listed(values)}: say which, as in --columns {times[0] + 1} {values[0] + 1}"
            + commas
            * ". If some commas are decimal marks, save it with semicolons"
        )
    return times[0], values[0]


def _unlike_a_concentration(columns: Columns, j: int) -> tuple[int, bool, bool]:
    label, lack = columns.labels[j], max(LEAST_TIMES - len(set(columns.cells[j])), 0)
    side, named = labels.SIDE_CHANNEL.search(label), labels.CONCENTRATION.search(label)
    return lack, bool(side), not named


def _check_all_are_read(columns: Columns, taken: set[int]) -> None:
    """No other column may stand in for one that is named as the time or the concentration."""
    for j, label in enumerate(columns.labels):
        if j in columns.kinds or j in taken or labels.ANNOTATION.search(label):
            continue
        is_time = labels.names_time(label) == 2
        if (is_time and not _is_zone(columns, j)) or labels.CONCENTRATION.search(label):
            cell = next(filter(None, columns.cells[j]), "")
            wanted = "a time such as 20.5 or 2024-06-03 09:50" if is_time else "a number"
            fault = f"holds {cell[:40]!r}, which is not {wanted}"
            raise ValueError(
                f"column {columns.listed([j])} "
                + (fault if cell else "is empty, as when formulas are saved without their values")
                + ". Correct it, or name the two columns to read with --columns"
            )


def _check_one_time(columns: Columns, plain: list[int]) -> None:
    """Refuse times that no one column holds."""
    if len(columns.cells[0]) < LEAST_TIMES and len(plain) > MOST_LISTED:
        raise ValueError("the readings seem to run along the rows: put each in a row of its own")
    parts = [j for j in plain if labels.CALENDAR_PART.fullmatch(columns.labels[j])]
    elsewhere = any(
        kind in MOMENTS or (j not in parts and labels.names_time(columns.labels[j]))
        for j, kind in columns.kinds.items()
    )
    whole = not any((columns.values(j) % 1).any() for j in parts)
    repeats = any(2 * len(set(columns.cells[j])) <= len(columns.cells[j]) for j in parts)
    if len(parts) > 1 and whole and repeats and not elsewhere:
        raise ValueError(
            f"the time is spread over the columns {columns.listed(parts, 'and')}: add one that "
            "holds it whole, such as 2024-06-03 09:50, or the minutes since the injection"
        )


def _times(columns: Columns, plain: list[int]) -> list[int]:
    """The columns that can be the time, or a part of it."""
    # A date that is the same in every row tells no time.
    moments = [
        j
        for j, kind in columns.kinds.items()
        if kind in MOMENTS and (len(set(columns.cells[j])) > 1 or len(time_columns(columns, j)) > 1)
    ]
    scores = {j: labels.names_time(columns.labels[j]) for j in plain}
    ordered = [j for j in plain if columns.is_ordered(j)]
    if len(plain) == 2 and not moments and plain[0] in ordered:
        first, second = plain  # whose name may be "real-time concentration"
        if scores[first] or (scores[second] and second not in ordered):
            return [] if columns.is_counter(first) else [first]
    named = [j for j in plain if scores[j] == 2] or [j for j in ordered if scores[j]]
    if moments or named:
        return sorted(moments + named)
    if named := [j for j in plain if scores[j]]:
        return named
    possible = [j for j in plain if not columns.is_counter(j)]
    ordered = [j for j in possible if j in ordered]
    if len(possible) == 2 < len(plain):  # the counter is no time, but neither need be
        label = columns.labels[ordered[0]] if ordered else ""
        return (
            []
            if labels.SIDE_CHANNEL.search(label) or labels.names_no_tracer(label)
            else ordered[:1]
        )
    if len(possible) == 2:
        return [possible[0]] if ordered != possible[1:] else ordered
    return (ordered or possible) if len(possible) > 2 else []
