"""Columns that only spaces separate. A row that lacks a cell is placed by position, or refused."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from .._util import Indices
from ._cells import Kind, is_data, kind_of, kinds_of, patterns
from ._labels import names_time
from ._table import MOST_COLUMNS, too_large

Span = tuple[int, int]

_CELL = re.compile(r'"[^"]*"|(?:[<>] )?\S+(?: +[AaPp][Mm]\b)?')
_CELL_OR_STAMP = re.compile(rf"(?:\d+[-/.]\w+[-/.]\d+ (?=\d+:))?(?:{_CELL.pattern})")
# Ways to split a header: at spaces, but not before a unit in brackets; or at wider gaps.
_NAMES = (re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?'), re.compile(r"\S+(?: \S+)*"))
_SAMPLED_PATTERNS = 2000


def words(line: str) -> list[str]:
    return [word.strip('"') for word in _CELL.findall(line)]


def tabs_align(sample: list[str]) -> bool:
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


def aligned_rows(lines: Sequence[str], numbers: Indices) -> Iterator[list[str]]:
    lines = tuple(map(str.expandtabs, lines))
    each = tuple(patterns(lines))
    counts = Counter(each)
    if any(len(pattern.split()) > MOST_COLUMNS for pattern in counts):
        raise too_large("columns", MOST_COLUMNS)
    layout = _Layout(counts, _CELL)
    first = next((k for k, pattern in enumerate(each) if layout.is_full(pattern)), 0)
    if first and not layout.names(each[first - 1]):  # one name may head both a date and its time
        joined = _Layout(counts, _CELL_OR_STAMP)
        layout = joined if joined.names(each[first - 1]) else layout
    known: dict[str, Sequence[Span] | None] = {}
    for k, (line, pattern) in enumerate(zip(lines, each, strict=True)):
        if pattern not in known:
            known[pattern] = layout.spans(pattern)
        if (spans := known[pattern]) is not None:
            yield [line[start:end].strip('"') for start, end in spans]
        elif k >= first - 1 and layout.could_be_reading(pattern):
            raise ValueError(
                f"line {numbers[k]}, {line.strip()[:40]!r}, lacks a cell, and its spaces do not "
                "show which. Write NA for the empty cell, or save the table as CSV"
            )
        else:
            yield [line]


class _Layout:
    """Where the cells lie in the rows that have them all."""

    def __init__(self, counts: Counter[str], cell: re.Pattern[str]) -> None:
        self.cell = cell
        common = dict(counts.most_common(_SAMPLED_PATTERNS))
        forms: Counter[tuple[bool, ...]] = Counter()
        for pattern, count in common.items():
            if is_data(self._kinds(pattern)):
                forms[self._form(pattern)] += count
        # A title may have more numbers than the rows do, but only once.
        self.form = max(forms, key=lambda f: (forms[f] > 1, sum(f), forms[f]), default=())
        full = [pattern for pattern in common if self._form(pattern) == self.form]
        rows = [self._found(pattern) for pattern in full]
        self.width = min(map(len, rows), default=0)
        self.columns = list(zip(*rows, strict=False))
        self.extents = [(min(s for s, _ in col), max(e for _, e in col)) for col in self.columns]
        gaps = {row[j + 1][0] - row[j][1] for row in rows for j in range(self.width - 1)}
        self.gap = min(gaps) if len(gaps) == 1 else None
        apart = all(self.extents[j][1] <= self.extents[j + 1][0] for j in range(self.width - 1))
        self.lined_up = apart and self.gap != 1

    def is_full(self, pattern: str) -> bool:
        return self._form(pattern)[: len(self.form)] == self.form

    def could_be_reading(self, pattern: str) -> bool:
        kinds = self._kinds(pattern)
        return is_data(kinds) and (kinds[0] != Kind.TEXT or not self.form[0])

    def names(self, pattern: str) -> list[Span] | None:
        """A header's cells, if it has one for each column."""
        splits = ([name.span() for name in way.finditer(pattern)] for way in _NAMES)
        return next((spans for spans in splits if len(spans) == self.width), None)

    def spans(self, pattern: str) -> Sequence[Span] | None:
        found, kinds = self._found(pattern), self._kinds(pattern)
        if self.is_full(pattern):
            return found
        if Kind.NUMBER not in kinds or names_time(pattern) == 2:
            quoted = found if re.fullmatch(r'"[^"]*"( "[^"]*")+', pattern) else None
            return self.names(pattern) or self._names_by_position(pattern) or quoted
        placed = self._by_gaps(pattern) or self._by_edges(found)
        return placed or (None if is_data(kinds) else found)

    def _found(self, pattern: str) -> list[Span]:
        return [cell.span() for cell in self.cell.finditer(pattern)]

    def _kinds(self, pattern: str) -> list[Kind]:
        return [kind_of(cell.strip('"')) for cell in self.cell.findall(pattern)]

    def _form(self, pattern: str) -> tuple[bool, ...]:
        """Which cells are values rather than words, up to the last value."""
        form = [kind != Kind.TEXT for kind in self._kinds(pattern)]
        while form and not form[-1]:
            form.pop()
        return tuple(form)

    def _by_gaps(self, pattern: str) -> list[Span] | None:
        """Where one gap always separates cells, an empty cell doubles it."""
        cells = re.finditer(rf"(?:^| {{{self.gap}}})(\S*)", pattern) if self.gap else ()
        spans = [cell.span(1) for cell in cells]
        fits = self.gap and len(spans) == len(pattern.split(" " * self.gap)) == self.width
        return spans if fits else None

    def _by_edges(self, found: list[Span]) -> list[Span] | None:
        """Each cell must lie under just one column, and start or end as a cell of that does."""
        if not self.lined_up:
            return None
        spans = [(0, 0)] * self.width
        for start, end in found:
            if start > self.extents[-1][1]:  # a note
                break
            under = [j for j, (low, high) in enumerate(self.extents) if start < high and end > low]
            if len(under) != 1 or spans[under[0]] != (0, 0):
                return None
            if not any(start == s or end == e for s, e in self.columns[under[0]]):
                return None
            spans[under[0]] = start, end
        return spans

    def _names_by_position(self, pattern: str) -> list[Span] | None:
        """Each word belongs to the column that it overlaps most, or lies nearest to."""
        if not self.lined_up or "  " not in pattern:
            return None
        spans = [(0, 0)] * self.width
        for start, end in self._found(pattern):
            gaps = [max(start, low) - min(end, high) for low, high in self.extents]
            j = gaps.index(min(gaps))
            if start <= self.extents[-1][1] or spans[j] == (0, 0) or start == spans[j][1] + 1:
                spans[j] = (start if spans[j] == (0, 0) else spans[j][0], end)
        return spans
