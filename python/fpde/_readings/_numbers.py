"""From cells to numbers: decimal marks, detection limits and codes for a missing value."""

import re

import numpy as np

from .._util import Array
from ._cells import NUMBER, Column, Kind, Mask, kind_of, without_sign

# These can only be codes.
_SURE_CODES = [-6999.0, -7999.0, -8888.0, -999.25, -32767.0, -32768.0] + [
    -float("9" * whole + "." + "9" * decimals) for whole in range(3, 9) for decimals in range(5)
]
# These are codes if they lie this many times further from 0 than any reading on their side.
_FAR = 3.0
_LIKELY_CODES = [-9.0, -9.9, -9.99, -9.999, -99.0, -99.9, -99.99, -99.999, 99.99, 65535.0] + [
    -code for code in _SURE_CODES
]
_HUGE_CODE = 1e29
# Up to this length, the digits make an exact float, and one division rounds it correctly.
_EXACT_LENGTH = 15

_AS_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans("dD,", "ee.", ". '"),
}


def marks_shown(column: Column) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    possible = (_marks(pattern) for pattern, _ in column.groups())
    return {marks[0] for marks in possible if len(marks) == 1}


def numbers(column: Column, decimal: str | None, usual: set[str], causes: list[str]) -> Array:
    """The cells' values, or the limits that they give, or NaN.

    A cell such as 1,234 takes the decimal mark that its column shows, or else a `usual` one.
    """
    own, values = marks_shown(column), np.full(len(column), np.nan)
    doubt = None
    for pattern, rows in column.groups():
        if not (marks := _marks(pattern)):
            continue
        cells = column.cells[rows].tolist()
        if kind_of(pattern) != Kind.NUMBER:
            cells = [without_sign(cell) for cell in cells]
        if decimal:
            if decimal not in marks:
                raise ValueError(
                    f"{column.quote(rows[0])} does not have the decimal mark {decimal!r}"
                )
            marks = [decimal]
        elif len(marks) == 2 and set(pattern) & set(marks):
            # Only a cell's own column can vouch for a thousands separator.
            marks = sorted(own or usual & set(pattern))
            if len(marks) != 1:
                point, comma = (_converted(cells[:1], mark)[0] for mark in ".,")
                doubt = doubt or f"{column.quote(rows[0])} could be {point:g} or {comma:g}"
        mark = marks[0] if marks else "."
        is_short = len(pattern) <= _EXACT_LENGTH and re.fullmatch(rf"-?\d+([{mark}]\d+)?", pattern)
        values[rows] = (_from_digits if is_short else _converted)(cells, mark)
    if doubt:
        causes.append(f"{doubt}. Name the decimal mark: --decimal point or comma")
    if np.isinf(values).any():
        raise ValueError(f"{column.quote(np.argmax(np.isinf(values)))} is too large")
    return values


def _marks(pattern: str) -> list[str]:
    return [mark for mark, form in NUMBER.items() if form.fullmatch(without_sign(pattern))]


def _converted(cells: list[str], mark: str) -> Array:
    text = "\n".join(cells)
    if (translated := text.translate(_AS_PYTHON[mark])) != text:
        cells = translated.split("\n")
    return np.fromiter(map(float, cells), float, len(cells))


def _from_digits(cells: list[str], mark: str) -> Array:
    """Plain decimals that all have their digits in the same places."""
    characters = np.frombuffer("".join(cells).encode(), np.uint8).reshape(len(cells), -1)
    whole = np.zeros(len(cells))
    for place in (k for k, character in enumerate(cells[0]) if character.isdigit()):
        whole *= 10
        whole += characters[:, place] - ord("0")
    return whole / ((-1 if cells[0][0] == "-" else 1) * 10.0 ** len(cells[0].partition(mark)[2]))


def missing_codes(values: Array) -> Mask:
    """Which values stand for no reading, such as -999.9."""
    sure = np.isin(values, _SURE_CODES) | (np.abs(values) > _HUGE_CODE)
    likely = np.isin(values, _LIKELY_CODES)
    others = values[~sure & ~likely & ~np.isnan(values)]
    if (others % 1).any():  # among whole numbers, -1 may well be a reading
        likely, others = likely | (values == -1), others[others != -1]
    far = (values < _FAR * others.min(initial=0)) | (values > _FAR * others.max(initial=0))
    return sure | (likely & far)
