"""Clock times and dates as numbers, a pattern at a time."""

import re

import numpy as np

from .._util import Array
from ._cells import MONTHS, Column, Indices, moment

DATE_ORDERS = ("dmy", "mdy", "ymd")
MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0
# Two-digit years from this one on are in the 1900s.
_FIRST_YEAR = 69


class Moments:
    """A column of clock times, dates or both.

    Attributes:
        seconds: since midnight, as the clock showed them.
        offsets: of the clock from UTC, in seconds, or NaN where none is given.
        dated, has_seconds, has_half: whether any cell has a date, seconds, or AM or PM.
    """

    def __init__(self, column: Column) -> None:
        self.column = column
        self.seconds, self.offsets = np.zeros(len(column)), np.full(len(column), np.nan)
        self.dated = self.has_seconds = self.has_half = False
        self._dates: list[tuple[Indices, list[Indices], str | None]] = []
        zones = {}
        for pattern, rows in column.groups():
            found = moment(pattern)
            if found is None:
                raise ValueError(f"{column.quote(rows[0])} is not a date or a clock time")
            fields = _Fields(found[1], column.cells[rows].tolist())
            if fields.text("a"):
                self._add_dates(fields, rows)
            if fields.text("hour"):
                self._add_clocks(fields, rows)
            if fields.text("zone") and not fields.text("sign"):
                zones[fields.text("zone")] = column.quote(rows[0])
        if len(zones) > 1:
            raise ValueError(
                f"the time zone changes ({'; '.join(zones.values())}). Give all times in one "
                "zone, or with offsets such as +02:00"
            )

    def _add_dates(self, fields: "_Fields", rows: Indices) -> None:
        first, second, third = (fields.text(name) for name in "abc")
        order = None
        if len(first) == 4 and first.isdigit():
            order = "ymd"
        elif not (first + second).isdigit():
            order = "dmy" if first.isdigit() else "mdy"
        elif len(third) == 4:
            order = "year last"
        self._dates.append((rows, [fields.number(name) for name in "abc"], order))
        self.dated = True

    def _add_clocks(self, fields: "_Fields", rows: Indices) -> None:
        hour, minute, second = (fields.number(name) for name in ("hour", "minute", "second"))
        half = fields.text("half")
        wrong = (minute > 59) | (second > 60) | (hour > (12 if half else 24 if self.dated else 1e4))
        if wrong.any():
            raise ValueError(f"{self.column.quote(rows[np.argmax(wrong)])} is not a clock time")
        if half:
            hour = hour % 12 + 12 * (half == "p")
        fraction = fields.number("fraction") / 10.0 ** len(fields.text("fraction"))
        self.seconds[rows] = HOUR * hour + MINUTE * minute + second + fraction
        if fields.text("sign") or fields.text("zone") in ("z", "utc", "gmt"):
            offset = HOUR * fields.number("zone_hour") + MINUTE * fields.number("zone_minute")
            self.offsets[rows] = -offset if fields.text("sign") == "-" else offset
        self.has_seconds |= bool(fields.text("second"))
        self.has_half |= bool(half)

    def days(self, order: str) -> Array:
        """Since 1970, or NaN for no such date. `order` is for the dates that leave theirs open."""
        days = np.full(len(self.column), np.nan)
        for rows, parts, own in self._dates:
            if own == "year last" and order == "ymd":
                continue
            year, month, day = (
                parts[(own if own in DATE_ORDERS else order).index(p)] for p in "ymd"
            )
            year = np.where(year < 100, year + np.where(year < _FIRST_YEAR, 2000, 1900), year)
            months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
            first, after = ((months + k).astype("datetime64[D]").astype(int) for k in (0, 1))
            exists = (month >= 1) & (month <= 12) & (day >= 1) & (day <= after - first)
            days[rows] = np.where(exists, first + day - 1, np.nan)
        return days


class _Fields:
    """The named parts of cells that share a pattern, and so have them at the same places."""

    def __init__(self, parts: re.Match[str], cells: list[str]) -> None:
        self._parts = parts
        text = "".join(cells).encode("ascii", errors="replace")
        self._characters = np.frombuffer(text, np.uint8).reshape(len(cells), -1)

    def text(self, name: str) -> str:
        """The part in the pattern, or "" if there is none."""
        return (self._parts.groupdict().get(name) or "").lower()

    def number(self, name: str) -> Indices:
        text = self.text(name)
        if not text.isdigit():
            return np.full(len(self._characters), MONTHS.index(text[:3]) + 1 if text else 0)
        digits = self._characters[:, slice(*self._parts.span(name))].astype(np.intp) - ord("0")
        return digits @ 10 ** np.arange(len(text))[::-1]
