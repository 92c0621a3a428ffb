"""From an Excel workbook's bytes to a table."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from .._util import require
from ._cells import is_data, kinds_of
from ._table import MOST_BYTES, MOST_LINES, Table, in_blocks, plain, too_large

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A sheet holds readings if this many of its first rows are data.
_LEAST_DATA_ROWS, _FIRST_ROWS = 3, 500


def workbook_table(data: bytes, sheet: str | None, causes: list[str]) -> Table:
    """The named sheet, or the only one with readings."""
    _check_archive(data)
    openpyxl = require("openpyxl", "excel")
    lines: list[int] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        try:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        except Exception as error:  # openpyxl has no class of its own for a bad file
            raise _damaged(error) from None
        sheets = {each.title: each for each in book.worksheets}
        return Table(in_blocks(_rows(sheets[_choose(sheets, sheet, causes)], lines)), lines)


def _check_archive(data: bytes) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except zipfile.BadZipFile:
        members = []
    if not any(member.filename.endswith("workbook.xml") for member in members):
        raise ValueError(
            "this is an archive, or a spreadsheet that is damaged, locked or not an .xlsx "
            "workbook: save the sheet as .xlsx or CSV"
        )
    if sum(member.file_size for member in members) > MOST_BYTES:
        raise too_large("bytes when unpacked", MOST_BYTES)


def _damaged(error: Exception) -> ValueError:
    return ValueError(f"this workbook is damaged ({error}): save it again, or as CSV")


def _choose(sheets: dict[str, Any], name: str | None, causes: list[str]) -> str:
    if not sheets:
        raise ValueError("this workbook has no sheet of cells")
    if name is not None:
        alike = [title for title in sheets if title.strip().lower() == name.strip().lower()]
        if not alike:
            raise ValueError(f"--sheet {name!r} is none of its sheets, {list(sheets)}")
        return alike[0]
    filled = [title for title, sheet in sheets.items() if len(sheets) == 1 or _has_readings(sheet)]
    if len(filled) > 1:
        causes.append(f"the sheets {filled} all hold numbers: choose one with --sheet NAME")
    return (filled or list(sheets))[0]


def _has_readings(sheet: Any) -> bool:
    rows = islice(_rows(sheet, []), _FIRST_ROWS)
    return sum(is_data(kinds_of(row)) for row in rows) >= _LEAST_DATA_ROWS


def _rows(sheet: Any, lines: list[int]) -> Iterator[list[str]]:
    """The rows that are not blank. Their numbers are added to `lines`."""
    sheet.reset_dimensions()  # some programs record them wrongly
    line = 0
    try:
        for line, values in enumerate(islice(sheet.values, MOST_LINES + 1), start=1):
            cells = [_as_text(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                lines.append(line)
                yield [""] * len(cells) if cells[0].startswith("# ") else cells
    except Exception as error:
        raise _damaged(error) from None
    if line > MOST_LINES:
        raise too_large("rows", MOST_LINES)


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float):  # with an exponent, so that 1.234 cannot be thousands
        return f"{value}e0" if len(str(value).partition(".")[2]) == 3 else f"{value:.15g}"
    return "" if value is None else " ".join(plain(str(value)).split())
