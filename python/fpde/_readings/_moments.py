"""A column of clock times and dates as numbers, a pattern at a time."""

import re
from collections import defaultdict
from itertools import count

import numpy as np
from numpy.typing import NDArray

from .._util import Array
from ._cells import Column, Indices
from ._dates import DAY, HOUR, LEAP_YEAR, MINUTE, date_in, date_spans, day_number, moment


class Moments:
    """Clock times, durations, dates, or dates with times.

    Attributes:
        seconds: since midnight, as the clock showed them.
        offsets: of the clock from UTC, in seconds, or NaN where none is given.
        dates: the spelling of each different date.
        has: the parts that any cell has, such as "second" or "half".
    """

    def __init__(self, column: Column) -> None:
        self.column = column
        self.seconds, self.offsets = np.zeros(len(column)), np.full(len(column), np.nan)
        self.dates: dict[str, int] = defaultdict(count().__next__)
        self.has: set[str] = set()
        self._date_of = np.zeros(len(column), np.intp)
        zones = {}
        for pattern, rows in column.groups():
            if not (parts := moment(pattern)):
                raise ValueError(f"{column.quote(rows[0])} is not a date or a clock time")
            # Cells that share a pattern have their parts at the same places.
            text = "".join(column.cells[rows].tolist()).encode("ascii", errors="replace")
            characters = np.frombuffer(text, np.uint8).reshape(len(rows), -1)
            words = {name: word.lower() for name, word in parts.groupdict().items() if word}
            self.has |= set(words)
            if "date" in words:
                self._add_dates(parts, characters, rows)
            if "hour" in words:
                self._add_clocks(parts, words, characters, rows)
            if "zone" in words and "sign" not in words:
                zones[words["zone"]] = column.quote(rows[0])
        if len(zones) > 1:
            raise ValueError(
                f"the time zone changes ({'; '.join(zones.values())}). Give all times in one "
                "zone, or with offsets such as +02:00"
            )

    def days(self, order: str, year: int = LEAP_YEAR) -> Array:
        """Since 1970, or NaN for no such date. Both arguments are for dates that lack their own."""
        return np.array([day_number(date, order, year) for date in self.dates])[self._date_of]

    def _add_dates(self, parts: re.Match[str], characters: NDArray, rows: Indices) -> None:
        dates = np.hstack([characters[:, span] for span in date_spans(parts)])
        is_new = np.append(True, (dates[1:] != dates[:-1]).any(axis=1))
        found = [self.dates[date_in(cell, parts)] for cell in self.column.cells[rows[is_new]]]
        self._date_of[rows] = np.array(found)[np.cumsum(is_new) - 1]

    def _add_clocks(
        self, parts: re.Match[str], words: dict[str, str], characters: NDArray, rows: Indices
    ) -> None:
        def number(name: str) -> Array:
            value = np.zeros(len(rows))
            for place in range(*parts.span(name)) if name in words else ():
                value = 10 * value + (characters[:, place] - ord("0"))
            return value

        hour, minute, second = map(number, ("hour", "minute", "second"))
        most_hours = 12 if "half" in words else 24 if "date" in words else np.inf
        if (wrong := (minute > 59) | (second > 60) | (hour > most_hours)).any():
            raise ValueError(f"{self.column.quote(rows[np.argmax(wrong)])} is not a clock time")
        if "half" in words:
            hour = hour % 12 + 12 * (words["half"] == "p")
        seconds = HOUR * hour + MINUTE * minute + second
        if "fraction" in words:
            seconds += number("fraction") / 10.0 ** len(words["fraction"])
        sign = -1 if "minus" in words else 1
        # Python spells -0:04:00 as -1 day, 23:56:00.
        has_days = "days" in words
        self.seconds[rows] = seconds + sign * DAY * number("days") if has_days else sign * seconds
        if "sign" in words or words.get("zone") in ("z", "utc", "gmt"):
            offset = HOUR * number("zone_hour") + MINUTE * number("zone_minute")
            self.offsets[rows] = -offset if words.get("sign") == "-" else offset
