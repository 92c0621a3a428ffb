"""A column of clock times and dates as numbers, a pattern at a time."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._util import Array
from ._cells import Column
from ._dates import DAY, HOUR, MINUTE, date_in, date_spans, day_number, moment

# Zones by the names of their standard and summer times, with the former's hours from UTC.
_ZONES = {
    ("est", "edt"): -5,
    ("cst", "cdt"): -6,
    ("mst", "mdt"): -7,
    ("pst", "pdt"): -8,
    ("akst", "akdt"): -9,
    ("gmt", "bst"): 0,
    ("cet", "cest"): 1,
    ("eet", "eest"): 2,
    ("aest", "aedt"): 10,
    ("nzst", "nzdt"): 12,
}


@dataclass
class Moments:
    """Clock times, durations, dates, or dates with times.

    Attributes:
        seconds: since midnight, as the clock showed them.
        offsets: of the clock from UTC, in seconds, or NaN where none is given.
        days: gives the days since 1970, or NaN for no such date, from an order and a year for the
            dates that lack their own. It is None if there are no dates.
        has: the parts that any cell has, such as "second" or "half".
    """

    seconds: Array
    offsets: Array = field(default_factory=lambda: np.full(1, np.nan))
    days: Callable[[str, int], Array] | None = None
    has: set[str] = field(default_factory=set)

    @classmethod
    def read(cls, column: Column) -> "Moments":
        found = cls(np.zeros(len(column)), np.full(len(column), np.nan))
        dates: dict[str, int] = {}
        date_of, zones = np.zeros(len(column), np.intp), []
        for pattern, rows in column.groups():
            if not (parts := moment(pattern)):
                raise ValueError(f"{column.quote(rows[0])} is not a date or a clock time")
            # Cells that share a pattern have their parts at the same places.
            text = "".join(column.cells[rows].tolist()).encode("ascii", errors="replace")
            characters = np.frombuffer(text, np.uint8).reshape(len(rows), -1)
            words = {name: word.lower() for name, word in parts.groupdict().items() if word}
            found.has |= set(words)
            found.seconds[rows], found.offsets[rows] = _clock(parts, words, characters)
            if "zone" in words and "sign" not in words:
                zones.append((words["zone"], rows))
            if "date" in words:  # which is parsed only where it changes
                spelled = np.hstack([characters[:, span] for span in date_spans(parts)])
                is_new = np.append(True, (spelled[1:] != spelled[:-1]).any(axis=1))
                new = (date_in(cell, parts) for cell in column.cells[rows[is_new]])
                ids = np.array([dates.setdefault(date, len(dates)) for date in new])
                date_of[rows] = ids[np.cumsum(is_new) - 1]
        if np.isnan(found.seconds).any():
            wrong = column.quote(np.argmax(np.isnan(found.seconds)))
            raise ValueError(f"{wrong} is not a clock time")
        if len(names := {name: column.quote(rows[0]) for name, rows in zones}) > 1:
            # One name, such as CST, stands for several zones. A pair does not.
            if not (pair := next((pair for pair in _ZONES if {*pair} == {*names}), None)):
                raise ValueError(
                    f"the time zone changes ({'; '.join(names.values())}). Give all times in one "
                    "zone, or with offsets such as +02:00"
                )
            for name, rows in zones:
                found.offsets[rows] = HOUR * (_ZONES[pair] + pair.index(name))
        if dates:
            found.days = lambda order, year: np.take(
                [day_number(date, order, year) for date in dates], date_of
            )
        return found


def _clock(parts: re.Match[str], words: dict[str, str], characters: NDArray) -> tuple[Array, Array]:
    """The seconds, or NaN for no such time, and the offsets."""

    def number(name: str) -> Array:
        value = np.zeros(len(characters))
        for place in range(*parts.span(name)) if name in words else ():
            value = 10 * value + (characters[:, place] - ord("0"))
        return value

    hour, minute, second = map(number, ("hour", "minute", "second"))
    most_hours = 12 if "half" in words else 24 if "date" in words else np.inf
    second[(minute > 59) | (second > 60) | (hour > most_hours)] = np.nan
    if "half" in words:
        hour[hour == 12] = 0
        hour += 12 * (words["half"] == "p")
    seconds = HOUR * hour + MINUTE * minute + second
    if "fraction" in words:
        seconds += number("fraction") / 10.0 ** len(words["fraction"])
    sign = -1 if "minus" in words else 1
    # Python spells -0:04:00 as -1 day, 23:56:00.
    seconds = seconds + sign * DAY * number("days") if "days" in words else sign * seconds
    if "sign" not in words and words.get("zone") not in ("z", "utc", "gmt"):
        return seconds, np.full(1, np.nan)
    offsets = HOUR * number("zone_hour") + MINUTE * number("zone_minute")
    return seconds, -offsets if words.get("sign") == "-" else offsets
