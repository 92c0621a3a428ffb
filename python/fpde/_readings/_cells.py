"""From a file's bytes to rows of cells, and from a cell to a number."""

import codecs
import csv
import re
from typing import NamedTuple

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# In order of precedence, since a comma may also be a decimal mark.
_DELIMITERS = "\t;| ,"
_PLAIN = str.maketrans(
    {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | dict.fromkeys("\ufeff\u200b\x1a")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eEdD][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def decode(data: bytes) -> str:
    if data.startswith(_SPREADSHEETS):
        raise ValueError("this is a spreadsheet or an archive, not text: save the sheet as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 3:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"this {encoding.upper()} text is damaged: save it again") from None
        text = data.decode("cp1252", errors="replace")  # digits are the same in every code page
    if "\0" in text.rstrip("\0"):
        raise ValueError("this is not a text file: save the two columns as CSV")
    return text.rstrip("\0").translate(_PLAIN)


def split(text: str) -> tuple[list[Row], str]:
    """The rows that are not blank, split at the delimiter that yields the most numbers; and it."""
    lines = list(enumerate(re.split(r"\r\n|\r|\n", text), start=1))
    sample = [line for _, line in lines[:: len(lines) // 1000 * 2 + 1]]

    def merit(delimiter: str) -> int:
        counts = (sum(map(is_number, _cells(line, delimiter))) for line in sample)
        return sum(count >= 2 for count in counts)

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    # Decimal commas in every row must not outvote a semicolon over a few missing values.
    enough = max(merits.values()) / 2
    delimiter = next(delimiter for delimiter, count in merits.items() if count >= enough)
    rows = (Row(number, _cells(line, delimiter)) for number, line in lines)
    return [row for row in rows if any(row.cells)], delimiter


def _cells(line: str, delimiter: str) -> list[str]:
    if line.lstrip().startswith("#") and not line.lstrip().startswith("#N"):  # but #N/A is a cell
        return [line.strip()]
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    elif delimiter == "\t":  # two cells aligned by several tabs
        line = re.sub(r"^([^\t]+)\t+([^\t]+)$", r"\1\t\2", line)
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def number(cell: str, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it then has none."""
    if not _NUMBER[mark].fullmatch(cell):
        return None
    digits = re.sub(rf"[^\d{mark}eEdD+-]", "", cell)
    return float(digits.replace(mark, ".").lower().replace("d", "e"))


def is_number(cell: str) -> bool:
    return not cell.endswith(",") and any(form.fullmatch(cell) for form in _NUMBER.values())
