"""Finding the readings among a file's rows. What could be read in two ways is refused."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._util import Array
from ._cells import Row, decode, is_number, number, split

_MISSING = re.compile(
    r"|-+|[\u2013\u2014.?]|#?n/?a|[+-]?nan|null|none|missing|-9999*([.,]0*)?", re.I
)
_STARTS_AS_NUMBER = re.compile(r"[<>~=']?\s*[+-]?[.,]?\d")
_TIME_LABEL = re.compile(r"(elapsed|time|t|pore.?volumes?|pv)(?![a-z])", re.I)


@dataclass(frozen=True)
class Readings:
    times: Array  # positive and sorted
    values: Array
    labels: tuple[str, str] | None  # from the header
    left_out: dict[str, list[int]]  # line numbers by reason


def read_readings(
    path: Path, columns: tuple[int, int] | None = None, decimal: str | None = None
) -> Readings:
    """Read the columns of time and value, counted from 1. `decimal` is "." or "," if known."""
    try:
        rows, delimiter = split(decode(path.read_bytes()))
        return _readings(rows, delimiter, columns, decimal)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _readings(
    rows: list[Row], delimiter: str, columns: tuple[int, int] | None, decimal: str | None
) -> Readings:
    numeric = [row for row in rows if sum(map(is_number, row.cells)) >= 2]
    if not numeric:
        seen = "the file is empty"
        if rows:
            seen = f"line {rows[-1].line} is {' '.join(rows[-1].cells)[:40]!r}"
        raise ValueError(
            f"no row has two numbers ({seen}). It needs the time since the injection, as a plain "
            "number with no unit, date or clock time, and the concentration"
        )
    pair = (columns[0] - 1, columns[1] - 1) if columns else _find_columns(numeric, delimiter)
    kept, labels, left_out = _sort_rows(rows, pair)
    if not columns and _name_time(labels) == [False, True]:
        pair = pair[1], pair[0]
        kept, labels, left_out = _sort_rows(rows, pair)
    if delimiter in ", " and not columns:
        _check_no_stray_numbers(kept, pair, delimiter)
    times, values = _numbers(kept, pair, delimiter, decimal)
    if not (columns or _name_time(labels)[0]):
        _check_not_swapped(kept, times, values)
    readings: set[tuple[float, float]] = set()
    for row, time, value in zip(kept, times, values, strict=True):
        if time <= 0:
            left_out.setdefault("at or before the injection", []).append(row.line)
        elif (time, value) in readings:
            left_out.setdefault("repeating an earlier row", []).append(row.line)
        else:
            readings.add((time, value))
    table = np.reshape(sorted(readings), (-1, 2))
    return Readings(table[:, 0], table[:, 1], labels, left_out)


def _find_columns(numeric: list[Row], delimiter: str) -> tuple[int, int]:
    """The first two columns in use, if most rows have numbers just there."""
    layouts = [tuple(j for j, cell in enumerate(row.cells) if is_number(cell)) for row in numeric]
    layout = Counter(layouts).most_common(1)[0][0]
    row = numeric[layouts.index(layout)]
    if len(layout) == 2 and sum(map(bool, row.cells[: layout[1]])) == 1:
        return layout[0], layout[1]
    commas = ". If some commas are decimal marks, save it with semicolons" * (delimiter == ",")
    raise ValueError(
        f"line {row.line} has more than two columns, {row.cells[:6]}: say which hold the time and "
        f"the concentration, as in --columns {layout[0] + 1} {layout[1] + 1}{commas}"
    )


def _sort_rows(
    rows: list[Row], pair: tuple[int, int]
) -> tuple[list[Row], tuple[str, str] | None, dict[str, list[int]]]:
    """The rows with readings, the header's labels, and the other lines by reason."""
    complete = [row.line for row in rows if all(is_number(row.cell(j)) for j in pair)]
    if not complete:
        raise ValueError(f"no row has numbers in both columns {pair[0] + 1} and {pair[1] + 1}")
    kept: list[Row] = []
    header = None
    left_out: dict[str, list[int]] = {}
    for row in rows:
        time, value = cells = [row.cell(j) for j in pair]
        # A time of -999 is only early.
        absent = [_MISSING.fullmatch(time) and not is_number(time), _MISSING.fullmatch(value)]
        if len(row.cells) == 1 and row.cells[0].startswith("#"):
            reason = "of text"
        elif all(map(is_number, cells)) and not any(absent):
            kept.append(row)
            continue
        elif (is_number(time) and absent[1]) or (absent[0] and (absent[1] or is_number(value))):
            reason = "with no reading"
        elif complete[0] < row.line < complete[-1] or _is_mistyped(time, value):
            raise _not_a_number(row, value if is_number(time) else time)
        else:
            reason = "of text"
            if row.line < complete[0] and time and value and not is_number(value):
                header = row
        left_out.setdefault(reason, []).append(row.line)
    if header is None:
        return kept, None, left_out
    left_out["of text"].remove(header.line)
    for row in rows:  # below the header, a row with a number is no title
        under_header = header.line < row.line < complete[0] and row.line in left_out["of text"]
        if under_header and is_number(row.cell(pair[1])):
            raise _not_a_number(row, row.cell(pair[0]))
    labels = header.cell(pair[0]), header.cell(pair[1])
    return kept, labels, {reason: lines for reason, lines in left_out.items() if lines}


def _not_a_number(row: Row, cell: str) -> ValueError:
    return ValueError(
        f"line {row.line}: {cell[:40]!r} is not a number. Correct it, or put # at the start of the "
        "line to leave the line out"
    )


def _is_mistyped(time: str, value: str) -> bool:
    """Whether a row above or below the table is meant as a reading, rather than a title."""
    return is_number(time) or all(map(_STARTS_AS_NUMBER.match, (time, value)))


def _check_no_stray_numbers(kept: list[Row], pair: tuple[int, int], delimiter: str) -> None:
    for row in kept:
        if is_number(row.cell(max(pair) + 1)):
            cause = "a comma" if delimiter == "," else "a space"
            raise ValueError(
                f"line {row.line} has three numbers, {row.cells[:6]}, perhaps from {cause} inside "
                f"one. Correct it, or give --columns {pair[0] + 1} {pair[1] + 1} to ignore it"
            )


def _numbers(
    kept: list[Row], pair: tuple[int, int], delimiter: str, decimal: str | None
) -> list[list[float]]:
    """Both columns. A cell such as 1,234 takes the decimal mark that the others show."""
    shown = [_marks_shown(kept, j) for j in pair]
    # Where semicolons separate, 1.234 may well be a thousand and more.
    usual = shown[0] | shown[1] or (set() if delimiter == ";" else {"."})
    columns = []
    for j, own in zip(pair, shown, strict=True):
        column = []
        for row in kept:
            cell = row.cell(j)
            meanings = {
                mark: value for mark in decimal or ".," if (value := number(cell, mark)) is not None
            }
            if len(set(meanings.values())) > 1:
                # Only a cell's own column can vouch for a thousands separator.
                marks = own or usual & set(cell)
                if len(marks) != 1:
                    raise ValueError(
                        f"line {row.line}: {cell!r} could be {meanings['.']:g} or "
                        f"{meanings[',']:g}. Name the decimal mark: --decimal point or comma"
                    )
                meanings = {mark: meanings[mark] for mark in marks}
            reading = next(iter(meanings.values()), math.nan)
            if not math.isfinite(reading):
                why = "is too large" if meanings else f"does not have the decimal mark {decimal!r}"
                raise ValueError(f"line {row.line}: {cell!r} {why}")
            column.append(reading)
        columns.append(column)
    return columns


def _marks_shown(kept: list[Row], column: int) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    possible = ([m for m in ".," if number(row.cell(column), m) is not None] for row in kept)
    return {marks[0] for marks in possible if len(marks) == 1}


def _name_time(labels: tuple[str, str] | None) -> list[bool]:
    return [bool(_TIME_LABEL.match(label)) for label in labels or ("", "")]


def _check_not_swapped(kept: list[Row], times: list[float], values: list[float]) -> None:
    if (np.diff(values) > 0).all() and (np.diff(times) < 0).any():
        raise ValueError(
            f"from line {kept[0].line} on, the second column looks like the time. If it is, give "
            "--columns 2 1; if not, --columns 1 2"
        )
