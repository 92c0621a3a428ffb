"""Between a time as an option spells it, in the file's own terms, and the time elapsed."""

import datetime
import math
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ._cells import Column
from ._dates import DATE_ORDERS, DAY, EPOCH, LEAP_YEAR, MINUTE
from ._moments import Moments

WITH_DATE = '"YYYY-MM-DD HH:MM"'
# Times are spelled to this many digits, or to a millisecond, and agree if they do so that far.
_DIGITS = 12
_MILLISECOND = 1e-3


class Instant:
    """The value of an option such as --injected-at. 930 is both a number and a clock time.

    Attributes:
        number, seconds: as a plain number, and since midnight; NaN if it cannot be one.
        offset: from UTC, in seconds, or NaN.
        days: since 1970, under each order that its date can have.
    """

    def __init__(self, option: str, when: object) -> None:
        self.option, self.text = option, " ".join(str(when).split())
        is_number = re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d\d?)?", self.text, re.I)
        self.number = float(self.text) if is_number else math.nan
        self.seconds = self.offset = math.nan
        self.days: dict[str, float] = {}
        self.has_seconds = False
        text = re.sub(r"^(\d\d?)[.]?(\d\d)$", r"\1:\2", self.text)
        text = re.sub(r"(^| )(\d\d?) ?([ap]m)$", r"\1\2:00 \3", text, flags=re.I)
        try:
            self._read(Moments(Column.of([text], np.zeros(1, np.intp))))
        except ValueError:
            if not is_number:
                raise self.unreadable() from None

    def _read(self, found: Moments) -> None:
        for order in DATE_ORDERS if found.dates else ():
            if (day := found.days(order)[0]) == found.days(order, LEAP_YEAR + 4)[0]:  # has a year
                self.days[order] = float(day)
        if found.dates and not self.days:
            raise self.unreadable()
        self.seconds, self.offset = found.seconds[0], found.offsets[0]
        self.has_seconds = "second" in found.has

    def unreadable(self) -> ValueError:
        return ValueError(
            f'{self.option} takes a clock time such as 09:30, "2024-06-03 09:30", or a number if '
            f"the times are plain numbers, not {self.text!r}"
        )

    def day(self, order: str) -> float:
        """Its date, which is taken to share the file's order if it leaves its own open."""
        if len(set(self.days.values())) == 1:
            return next(iter(self.days.values()))
        if order not in self.days:
            raise ValueError(
                f"the order of day and month in {self.option} is open: give it as {WITH_DATE}"
            )
        return self.days[order]


@dataclass(frozen=True)
class TimeScale:
    """A time in the file is `origin + size * t`: a plain number, or else in seconds.

    Those of a clock count from midnight, and dates from 1970, at `offset` seconds from UTC.
    The record ends at t = `end`.
    """

    form: Literal["number", "h:mm", "mm:ss", "clock", "date"] = "number"
    origin: float = 0.0
    size: float = 1.0
    end: float = math.inf
    offset: float = math.nan
    order: str = ""

    def spell(self, t: float) -> str:
        value = self.origin + self.size * t
        if self.form == "number":
            return f"{value:.{_DIGITS}g}"
        days, milliseconds = divmod(round(value / _MILLISECOND), round(DAY / _MILLISECOND))
        then = EPOCH + datetime.timedelta(days, milliseconds=milliseconds)
        seconds = f":{then:%S.%f}".rstrip("0").rstrip(".")
        if self.form in ("h:mm", "mm:ss"):
            return f"{24 * days + then.hour}:{then:%M}{seconds}"
        rest = f":{then:%M}{seconds.removesuffix(':00')}"
        if self.form == "date" and self.size * max(self.end, t) >= DAY:
            return f"{then:%Y-%m-%d %H}{rest}"
        return f"{then.hour + 24 * days * (self.size * t >= DAY):02}{rest}"

    def elapsed(self, instant: Instant) -> tuple[float, float]:
        """The time since the injection, and how far rounding may have moved it."""
        if self.form == "number" and not math.isnan(instant.number):
            slack = 10.0 ** (1 - _DIGITS) * abs(instant.number)
            return (instant.number - self.origin) / self.size, slack / self.size
        is_duration = self.form in ("h:mm", "mm:ss")
        unlike = self.form == "number" or math.isnan(instant.seconds)
        unlike |= is_duration and not math.isnan(instant.number)
        unlike |= bool(instant.days) and self.form != "date"
        if unlike or (math.isnan(self.offset) and not math.isnan(instant.offset)):
            raise ValueError(
                f"{instant.option} takes a time in the file's own terms, such as "
                f"{self.spell(self.end)!r}, not {instant.text!r}"
            )
        seconds = instant.seconds + np.nan_to_num(self.offset - instant.offset)
        if self.form == "mm:ss" and not instant.has_seconds:
            seconds /= MINUTE
        if instant.days:
            seconds += DAY * instant.day(self.order) - self.origin
        elif is_duration or instant.seconds >= DAY:
            seconds -= self.origin % DAY
        else:
            seconds = self._next_on_the_clock(instant, seconds)
        return seconds / self.size, _MILLISECOND / self.size

    def _next_on_the_clock(self, instant: Instant, seconds: float) -> float:
        """The first such time after the injection, unless the one before is nearer the record."""
        after, end = (seconds - self.origin) % DAY, self.size * self.end
        if self.form == "date" and after + DAY <= end:
            raise ValueError(
                f"{instant.option} {instant.text} could be on more than one day of the record: "
                f"give it as {WITH_DATE}"
            )
        return after - DAY if DAY - after < after - end else after
