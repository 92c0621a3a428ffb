"""Rows of cells from any source, kept in little more memory than their text."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest

import numpy as np

from .._util import Indices
from ._cells import Column

MOST_BYTES = 250_000_000
MOST_COLUMNS = 1000

BLOCK_ROWS = 500
Block = tuple[int, list[str]]  # a count of rows, and each column's text with a line to a cell
# A sample has the first blocks, which hold any header,
_HEAD_BLOCKS = 4
# and this many more from all over.
_SPREAD_BLOCKS = 6

_PLAIN = str.maketrans(
    {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)


def plain(text: str) -> str:
    """Typeset signs, spaces and digits as their ASCII forms."""
    return text if text.isascii() else text.translate(_PLAIN)


def too_large(what: str, limit: int) -> ValueError:
    return ValueError(
        f"it has more than {limit:,} {what}, which is the limit. Save the time and the "
        "concentration of one test in a file of their own, a reading to a row"
    )


def in_blocks(rows: Iterable[Sequence[str]]) -> Iterator[Block]:
    remaining = iter(rows)
    while block := list(islice(remaining, BLOCK_ROWS)):
        if max(map(len, block)) > MOST_COLUMNS:
            raise too_large("columns", MOST_COLUMNS)
        yield len(block), ["\n".join(cells) for cells in zip_longest(*block, fillvalue="")]


class Table:
    """`lines` numbers the rows, `comments` lists the lines set aside, `delimiter` is "" if none."""

    def __init__(
        self,
        blocks: Iterable[Block],
        lines: Sequence[int] | Indices,
        delimiter: str = "",
        comments: Sequence[int] = (),
    ) -> None:
        self.delimiter, self.comments = delimiter, list(comments)
        self.notes: list[str] = []
        self._blocks = list(blocks)
        self.lines = np.array(lines, dtype=np.intp)
        self.width = max((len(texts) for _, texts in self._blocks), default=0)

    def column(self, index: int) -> Column:
        return Column.of(self._cells(index, self._blocks), self.lines)

    def sample(self) -> list[list[str]]:
        """Columns of the first rows, and of others from all over a long table."""
        later = self._blocks[_HEAD_BLOCKS:]
        blocks = self._blocks[:_HEAD_BLOCKS] + later[:: len(later) // _SPREAD_BLOCKS + 1]
        return [self._cells(index, blocks) for index in range(self.width)]

    @staticmethod
    def _cells(index: int, blocks: list[Block]) -> list[str]:
        parts = (texts[index] if index < len(texts) else "\n" * (n - 1) for n, texts in blocks)
        text = "\n".join(parts)
        cells = text.split("\n")
        return list(map(str.strip, cells)) if " " in text or "\t" in text else cells
