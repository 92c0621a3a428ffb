"""From a text file's bytes to a table."""

import csv
import re
import statistics
from collections.abc import Iterator, Sequence
from itertools import compress, islice, pairwise, repeat

import charset_normalizer
import numpy as np

from ._aligned import aligned_rows, tabs_align, words
from ._cells import Kind, is_data, kinds_of
from ._labels import names_time
from ._table import BLOCK_ROWS, MOST_COLUMNS, Block, Table, in_blocks, plain, too_large

MOST_LINES = 5_000_000
_LONGEST_LINE = 100_000
# Given every encoding, the library reads µS as Chinese.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "cp1251"]
# A # alone heads a column of record numbers, and #N/A is a cell.
_COMMENT = re.compile(r"\s*#(?![,;\t|]|N/A|[A-Z/0]+!)")
_SAMPLED_LINES = 300
_SAMPLED_LENGTH = 1000
_ROWS_FOR_DELIMITER = 10
# A quoted cell may run over this many lines.
_MOST_CELL_LINES = 20


def text_table(data: bytes) -> Table:
    lines = _lines(data)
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
    comments = [k + 1 for k in remarks]
    if delimiter == " " or (delimiter == "\t" and tabs_align(sample)):
        return Table(in_blocks(aligned_rows(filled, numbers)), numbers, " ", comments)
    return Table(_blocks(filled, delimiter), numbers, delimiter, comments)


def _lines(data: bytes) -> list[str]:
    matches = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS)
    if not matches:
        raise ValueError("this is not a text file, or it is damaged: save the table again as CSV")
    # The library's own best makes Cyrillic of an umlaut, and cp1252 of a minus sign in UTF-8.
    text = str(min(matches, key=lambda m: (m.encoding != "utf_8", m.chaos, m.encoding != "cp1252")))
    for control, meaning in (("\r\n", "\n"), ("\r", "\n"), ("\0", " "), ("\x1a", "")):
        if control[0] in text:
            text = text.replace(control, meaning)
    if text.count("\n") > MOST_LINES:
        raise too_large("lines", MOST_LINES)
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise too_large("characters in one line", _LONGEST_LINE)
    return lines if text.isascii() else list(map(plain, lines))


def _holding(character: str, lines: list[str]) -> Iterator[int]:
    """The lines that hold it, passing quickly over the blocks that have none."""
    for start in range(0, len(lines), BLOCK_ROWS):
        if character in "".join(block := lines[start : start + BLOCK_ROWS]):
            yield from (k for k, line in enumerate(block, start) if character in line)


def _is_comment(line: str) -> bool:
    padded_header = re.match(r"\s*# +[,;|]", line) and names_time(line)
    return bool(_COMMENT.match(line)) and not padded_header


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return words(line)
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _delimiter(sample: list[str]) -> str:
    """A space if there is none. The sniffer needs rows that are alike, without titles or notes."""
    rows = sorted(sample, key=lambda line: -sum(map(str.isdigit, line)) / len(line))
    marks = {row: re.sub(r"[^\t;|,]", "", row) for row in rows[: len(rows) // 2 + 1]}
    usual = statistics.mode(marks.values() or [""])
    rows = [row for row in marks if marks[row] == usual][:_ROWS_FOR_DELIMITER]
    sniffer = csv.Sniffer()
    # The comma comes last, since it may also be a decimal mark.
    sniffer.preferred = list("\t;|" if all(map(_is_spaced, rows)) else "\t;|,")
    try:
        return sniffer.sniff("\n".join(rows), "".join(sniffer.preferred)).delimiter
    except csv.Error:
        return " "


def _is_spaced(row: str) -> bool:
    """Whether spaces separate its values, and any commas lie within them."""
    with_commas = kinds_of([word for word in words(row) if "," in word])
    return is_data(kinds_of(words(row))) and not {Kind.TEXT, Kind.CLOCK} & {*with_commas}


def _restore_header(lines: list[str], remarks: dict[int, str], delimiter: str) -> None:
    """A comment just above the first data is their header, if it names the time."""
    top = enumerate(lines[:_SAMPLED_LINES] if remarks else [])
    first = next((k for k, line in top if is_data(kinds_of(_cells(line, delimiter)))), 0)
    if first - 1 in remarks and not any(map(names_time, lines[max(first - 3, 0) : first])):
        header = remarks[first - 1].replace("#", " ", 1)
        names, cells = _cells(header, delimiter), _cells(lines[first], delimiter)
        by_position = delimiter == " " and "  " in header.strip()
        if (by_position or len(names) == len(cells)) and any(map(names_time, names)):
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
