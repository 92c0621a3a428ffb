"""From cells to numbers: decimal marks, detection limits and missing-value codes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._util import Array, Mask
from ._cells import NUMBER, Column, without_sign

# These can only be codes.
_SURE_CODES = [-6999.0, -7999.0, -8888.0, -888.88, -888.9, -999.25, -32767.0, -32768.0] + [
    -float("9" * whole + "." + "9" * decimals) for whole in range(3, 9) for decimals in range(5)
]
# These are codes if they lie this many times further from 0 than any reading on their side.
_FAR = 3.0
_LIKELY_CODES = [-9.0, -9.9, -9.99, -9.999, -99.0, -99.9, -99.99, -99.999, 99.99, 65535.0] + [
    -code for code in _SURE_CODES
]
_HUGE_CODE = 1e29

_AS_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '<≤>≥="),
    ",": str.maketrans("dD,", "ee.", ". '<≤>≥="),
}


def marks_shown(column: Column) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    possible = map(_marks, column.patterns())
    return {marks[0] for marks in possible if len(marks) == 1}


def usual_marks(read: Sequence[Column], others: Sequence[Column], delimiter: str) -> set[str]:
    """The decimal mark that the columns show, or else the point if nothing speaks against it.

    Beside semicolons, or among whole numbers such as 958, 1.102 may well be a thousand and more.
    """
    if shown := set().union(*map(marks_shown, read)):
        return shown
    if delimiter == ",":
        return {"."}
    each = (set(column.patterns()) for column in read)
    if any(found & {"99", "999"} and found & {"9.999", "99.999"} for found in each):
        return set()
    shown = set().union(*map(marks_shown, others))
    return shown if len(shown) == 1 else set() if shown or delimiter == ";" else {"."}


def numbers(column: Column, decimal: str | None, usual: set[str], causes: list[str]) -> Array:
    """The cells' values, or the limits that they give, or NaN.

    A cell such as 1,234 takes the decimal mark that its column shows, or else a `usual` one.
    """
    own, values = marks_shown(column), np.full(len(column), np.nan)
    doubt = None
    for pattern, rows in column.groups():
        if not (marks := _marks(pattern)):
            continue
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
                point, comma = (_converted(column.cells[rows[:1]], pattern, m)[0] for m in ".,")
                doubt = doubt or f"{column.quote(rows[0])} could be {point:g} or {comma:g}"
        values[rows] = _converted(column.cells[rows], pattern, marks[0] if marks else ".")
    if doubt:
        causes.append(f"{doubt}. Name the decimal mark: --decimal point or comma")
    if np.isinf(values).any():
        raise ValueError(f"{column.quote(np.argmax(np.isinf(values)))} is too large")
    return values


def _marks(pattern: str) -> list[str]:
    return [mark for mark, form in NUMBER.items() if form.fullmatch(without_sign(pattern))]


def _converted(cells: NDArray[np.object_], pattern: str, mark: str) -> Array:
    if pattern.translate(_AS_PYTHON[mark]) == pattern:
        return cells.astype(float)
    return np.array("\n".join(cells.tolist()).translate(_AS_PYTHON[mark]).split("\n"), dtype=float)


def missing_codes(values: Array) -> Mask:
    """Which values stand for no reading, such as -999.9."""
    sure = np.isin(values, _SURE_CODES) | (np.abs(values) > _HUGE_CODE)
    likely = np.isin(values, _LIKELY_CODES)
    others = values[~sure & ~likely & ~np.isnan(values)]
    if (others % 1).any():  # among whole numbers, -1 may well be a reading
        likely, others = likely | (values == -1), others[others != -1]
    far = (values < _FAR * others.min(initial=0)) | (values > _FAR * others.max(initial=0))
    return sure | (likely & far)
