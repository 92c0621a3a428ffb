"""A table, as text and as a notebook's HTML."""

from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Table:
    """`widths` are the least of the columns in text. `notes` are lines below it."""

    header: list[str]
    rows: list[list[str]]
    widths: list[int]
    notes: list[str]

    def text(self, with_header: bool = True) -> str:
        rows = [self.header] * with_header + self.rows
        first = max(len(row[0]) for row in rows)
        lines = (
            "".join(
                f"{cell:<{width}} "
                for cell, width in zip(row, [first + 1, *self.widths], strict=True)
            )
            for row in rows
        )
        return "\n".join([*(line.rstrip() for line in lines), *self.notes])

    def html(self) -> str:
        """The classes keep a notebook from reading a name between dollars as mathematics."""

        def row(tag: str, cells: list[str]) -> str:
            style = 'style="text-align: left"'
            return f"<tr>{''.join(f'<{tag} {style}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<table><thead>{row('th', self.header)}</thead>"
            f"<tbody>{''.join(row('td', cells) for cells in self.rows)}</tbody></table>"
            f"{''.join(f'<p>{escape(note)}</p>' for note in self.notes)}</div>"
        )
