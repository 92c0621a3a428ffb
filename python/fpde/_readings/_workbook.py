"""From a workbook's bytes to a table."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from ._cells import is_data, kinds_of
from ._table import MOST_BYTES, MOST_COLUMNS, Table, in_blocks, plain, too_large

_ZIP = b"PK\x03\x04"
WORKBOOK_STARTS = (_ZIP, b"\xd0\xcf\x11\xe0")
# A sheet holds readings if this many of its first rows are data.
_LEAST_DATA_ROWS = 3
_FIRST_ROWS = 500
# A duration of more than a day, in a cell with a clock's format, comes as a date after this one.
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def workbook_table(data: bytes, name: str | None, causes: list[str]) -> Table:
    """The named sheet, or the only one with readings."""
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist() if data.startswith(_ZIP) else []
        if sum(member.file_size for member in members) > MOST_BYTES:
            raise too_large("bytes when unpacked", MOST_BYTES)
        sheet = _sheet(CalamineWorkbook.from_filelike(io.BytesIO(data)), name, causes)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"this is an archive, or a spreadsheet that is damaged, locked or too large ({error}): "
            "save the readings alone, as a workbook or as CSV"
        ) from None
    lines: list[int] = []
    table = Table(in_blocks(_rows(sheet, lines)), lines)
    if sheet.end and sheet.end[1] >= MOST_COLUMNS:
        table.notes.append(f"left out the text beyond column {MOST_COLUMNS:,}")
    return table


def _sheet(book: CalamineWorkbook, name: str | None, causes: list[str]) -> CalamineSheet:
    every = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    titles = [each for each in every if not name or each.strip().lower() == name.strip().lower()]
    if not titles:
        raise ValueError(f"--sheet {name!r} is none of its sheets, {every}")
    with warnings.catch_warnings():
        # It asks for an argument about merged cells, which its versions for Python 3.10 lack.
        warnings.simplefilter("ignore", DeprecationWarning)
        sheets = list(map(book.get_sheet_by_name, titles))
    filled = list(filter(_has_readings, sheets))
    if len(filled) > 1:
        titles = [sheet.name for sheet in filled]
        causes.append(f"the sheets {titles} all hold numbers: choose one with --sheet NAME")
    return (filled or sheets)[0]


def _has_readings(sheet: CalamineSheet) -> bool:
    rows = islice(_rows(sheet, []), _FIRST_ROWS)
    return sum(is_data(kinds_of(row)) for row in rows) >= _LEAST_DATA_ROWS


def _rows(sheet: CalamineSheet, lines: list[int]) -> Iterator[list[str]]:
    """The rows that are not blank, up to the limit on columns. Their numbers go into `lines`."""
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]  # the library leaves it out, though not the rows above
    for line, values in enumerate(sheet.iter_rows(), start=1):
        values = [*margin, *values] if values.count("") < len(values) else []
        if not all(isinstance(value, str) for value in set(values[MOST_COLUMNS:])):
            raise too_large("columns", MOST_COLUMNS)
        del values[MOST_COLUMNS:]
        while values and values[-1] == "":
            values.pop()
        if any(cells := list(map(_as_text, values))):
            lines.append(line)
            yield [""] * len(cells) if cells[0].startswith("# ") else cells


def _as_text(value: object) -> str:
    if isinstance(value, datetime.date) and value.year == _DAY_ZERO.year + 1:
        value = datetime.datetime.fromisoformat(value.isoformat()) - _DAY_ZERO
    if isinstance(value, float):  # with an exponent, so that 1.234 cannot be thousands
        text = f"{value:.15g}"
        return text + "e0" * (len(text.partition(".")[2]) == 3)
    return " ".join(plain(str(value)).split())
