"""From a text file's bytes to a table."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from itertools import compress, islice, pairwise, repeat

import numpy as np

from ._aligned import aligned_rows, words
from ._cells import Kind, is_data, kinds_of
from ._labels import names_time
from ._table import (
    BLOCK_ROWS,
    LONGEST_LINE,
    MOST_COLUMNS,
    MOST_LINES,
    Block,
    Table,
    in_blocks,
    plain,
    too_large,
)

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# In order of precedence, since a comma may also be a decimal mark.
_DELIMITERS = "\t;| ,"
# A # alone heads a column of record numbers, and #N/A is a cell.
_COMMENT = re.compile(r"\s*#(?![,;\t|]|N/A|[A-Z/0]+!)")
# The delimiter is chosen on about this many lines, cut to this length.
_SAMPLED_LINES, _SAMPLED_LENGTH = 300, 1000
# A quoted cell may run over this many lines.
_MOST_CELL_LINES = 20


def text_table(data: bytes) -> Table:
    lines = _lines(_decode(data))
    remarks = {k: lines[k] for k in _holding("#", lines) if _is_comment(lines[k])}
    for k in remarks:
        lines[k] = ""
    step = (len(lines) - lines.count("")) // _SAMPLED_LINES + 1
    sample = [line[:_SAMPLED_LENGTH] for line in islice(filter(None, lines), 0, None, step)]
    delimiter = _delimiter(sample)
    _restore_header(lines, remarks, delimiter)
    if delimiter != " ":
        _join_quoted(lines, delimiter)
    is_filled = bytes(map(bool, map(str.strip, lines, repeat(' \t,;|"'))))
    # The garbage collector would walk through long lists again and again, but not tuples.
    filled = tuple(compress(lines, is_filled))
    numbers = np.flatnonzero(np.frombuffer(is_filled, bool)) + 1
    del lines
    if delimiter == " " or (delimiter == "\t" and _tabs_align(sample)):
        return Table(
            in_blocks(aligned_rows(filled, numbers)), numbers, " ", [k + 1 for k in remarks]
        )
    return Table(_blocks(filled, delimiter), numbers, delimiter, [k + 1 for k in remarks])


def _holding(character: str, lines: list[str]) -> Iterator[int]:
    """The lines that hold it, passing quickly over the blocks that have none."""
    for start in range(0, len(lines), BLOCK_ROWS):
        if character in "".join(block := lines[start : start + BLOCK_ROWS]):
            yield from (k for k, line in enumerate(block, start) if character in line)


def _is_comment(line: str) -> bool:
    padded_header = re.match(r"\s*# +[,;|]", line) and names_time(line)
    return bool(_COMMENT.match(line)) and not padded_header


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 3:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"this {encoding.upper()} text is damaged: save it again") from None
        text = data.decode("cp1252", errors="replace")  # digits are the same in every code page
    text = text.rstrip("\0").replace("\x1a", "")
    if "\0" in text:
        raise ValueError("this is not a text file: save the two columns as CSV")
    return text


def _lines(text: str) -> list[str]:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MOST_LINES:
        raise too_large("lines", MOST_LINES)
    lines = text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        raise too_large("characters in one line", LONGEST_LINE)
    return lines if text.isascii() else list(map(plain, lines))


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return words(line)
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _delimiter(sample: list[str]) -> str:
    """The one that gives the most rows of data."""

    def gives_data(line: str, delimiter: str) -> bool:
        cells = _cells(line, delimiter)
        kinds = kinds_of(cells)
        if delimiter == " ":  # it may only be the space in a date, or the one after a comma
            pairs = zip(cells, kinds, strict=True)
            if any("," in cell and kind in (Kind.TEXT, Kind.CLOCK) for cell, kind in pairs):
                return False
        return is_data(kinds)

    merits = {each: sum(gives_data(line, each) for line in sample) for each in _DELIMITERS}
    # Decimal commas in every row must not outvote a semicolon over a few missing values.
    enough = max(merits.values()) / 2
    return next(each for each, count in merits.items() if count >= enough)


def _restore_header(lines: list[str], remarks: dict[int, str], delimiter: str) -> None:
    """A comment just above the first data is their header, if it has a name for each column."""
    first = next((k for k, line in enumerate(lines) if line), 0)
    if first - 1 in remarks:
        header = remarks[first - 1].replace("#", " ", 1)
        names, cells = _cells(header, delimiter), _cells(lines[first], delimiter)
        if len(names) == len(cells) and is_data(kinds_of(cells)) and any(map(names_time, names)):
            lines[first - 1] = header
            del remarks[first - 1]


def _join_quoted(lines: list[str], delimiter: str) -> None:
    """Bring a quoted cell with line breaks on to one line. A stray quote swallows no data."""
    odd = [k for k in _holding('"', lines) if lines[k].count('"') % 2]
    for first, last in pairwise(odd):
        if last - first < _MOST_CELL_LINES and lines[first].count('"') % 2:
            inside = [*lines[first + 1 : last], lines[last].partition('"')[0]]
            opens = re.search(rf'(^|[{delimiter}]) *"([^"]|"")*$', lines[first])
            if opens and not any(is_data(kinds_of(_cells(part, delimiter))) for part in inside):
                joined = " ".join(lines[first : last + 1])
                lines[first : last + 1] = [joined] + [""] * (last - first)


def _blocks(lines: Sequence[str], delimiter: str) -> Iterator[Block]:
    for start in range(0, len(lines), BLOCK_ROWS):
        block = lines[start : start + BLOCK_ROWS]
        counts = set(map(str.count, block, repeat(delimiter)))
        if (width := max(counts) + 1) > MOST_COLUMNS:
            raise too_large("columns", MOST_COLUMNS)
        if len(counts) == 1 and '"' not in (text := delimiter.join(block)):
            cells = text.split(delimiter)
            yield len(block), ["\n".join(cells[index::width]) for index in range(width)]
        else:
            yield from in_blocks(_rows(block, delimiter))


def _rows(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """A row for each line, even where a quote is left open."""
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        rows = []
    return rows if len(rows) == len(lines) else [_cells(line, delimiter) for line in lines]


def _tabs_align(sample: list[str]) -> bool:
    """Whether runs of tabs line the columns up, rather than mark empty cells.

    They do if the rows that lack nothing have their cells after differing numbers of tabs, but at
    the same tab stops. Two columns need no more than a run of tabs between them.
    """
    cells = [list(re.finditer(r"[^\t]+", line)) for line in sample]
    width = max(map(len, cells), default=0)
    full = [row for row in cells if len(row) == width and is_data(kinds_of([c[0] for c in row]))]
    before = [[cell.string[: cell.start()] for cell in row] for row in full]
    tabs = {tuple(text.count("\t") for text in row) for row in before}
    if width == 2:
        return any(first == 0 and second > 1 for first, second in tabs)
    return len(tabs) > len({tuple(len(text.expandtabs()) for text in row) for row in before}) == 1
