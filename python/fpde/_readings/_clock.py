"""The time since the injection, from plain numbers, durations, clock times or dates.

Where the times are ambiguous, the cause is recorded and a guess returned, so that other causes can
still be found.
"""

import datetime
import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._util import Array
from . import _labels as labels
from ._cells import Column
from ._dates import (
    DATE_ORDERS,
    DAY,
    EPOCH,
    HOUR,
    LEAP_YEAR,
    MINUTE,
    PACKED_DATE,
    day_number,
    names_month,
)
from ._labels import NAMED_SECONDS, SECONDS
from ._moments import Moments
from ._numbers import packed_clock, skips_to_the_hour
from ._scale import WITH_DATE, Instant, TimeScale

# Without a date, a clock that steps back by less than this shows rows out of order.
_LONGEST_STEP_BACK = 3 * HOUR
# Numbers that count from an epoch: their range (1982 to 2064), unit, and value in 1970.
_EPOCHS = {
    "a spreadsheet's serial dates": (30_000, 60_000, "d", 25_569),
    "Unix times": (4e8, 3e9, "s", 0),
    "Unix times in milliseconds": (4e11, 3e12, "ms", 0),
}
# Such numbers span less than this share of their size.
_EPOCH_SPAN = 0.02
# Dates without a year that fall by this many days have passed into the next year,
_NEXT_YEAR = 200
# and those that rise by this many lie in the year before.
_LAST_YEAR = 300
_PACKED_STAMP = re.compile(PACKED_DATE + r"(?:\d{4}|\d{6})?")
_WITH_CLOCK = "--injected-at HH:MM"
_WITH_DATE = f"--injected-at {WITH_DATE}"
_UNLESS = ". If they do count from the injection, name their unit with --time-unit"


class Clock:
    """Reads one column of times, and notes how.

    Attributes:
        unit: of the times that it returns, if that is known.
        scale: how they stand to the file's.
        lacks_dates: whether the file's are a clock's, with no dates.
    """

    def __init__(
        self,
        column: Column,
        label: str,
        injection: Instant | None,
        unit: str | None,
        order: str | None,
        causes: list[str],
    ) -> None:
        self.column, self.label, self.injection, self.causes = column, label, injection, causes
        self.unit, self.order = unit, order or labels.date_order(label)
        self.scale, self.lacks_dates = TimeScale(), False
        self.notes: list[str] = []

    def from_numbers(self, values: Array) -> Array:
        """Plain numbers may also stand for clock times or dates."""
        column, label, injection = self.column, self.label, self.injection
        named = labels.time_unit(label)
        by_number = bool(injection and not math.isnan(injection.number))
        by_clock = bool(injection and not by_number)
        insisted = bool(self.unit and not by_clock)
        # A clock's numbers may be headed "hrs", but by no other unit.
        if named in (None, "h") and (clock := packed_clock(column, values, label)):
            seconds, sure = clock
            if sure or by_clock or (not insisted and skips_to_the_hour(values, seconds)):
                if not injection:
                    self._needs_injection("clock times", _WITH_CLOCK + _UNLESS * (not sure))
                return self._on_the_clock(seconds)
            if injection and injection.seconds < DAY and not (insisted or named):
                self.causes.append(
                    f"the times could be a clock's ({column.quote(0)}): if so, give "
                    f"{_WITH_CLOCK}. If they are plain numbers, name their unit with --time-unit"
                )
        in_a_day = 0 <= values.min() <= values.max() <= 24
        if named == "h" and in_a_day and labels.CLOCK.search(label) and not by_number:
            if not injection:
                self._needs_injection("clock times", _WITH_CLOCK)
            return self._on_the_clock(HOUR * values)
        if by_clock and in_a_day and values.max() < 1 and not named:  # as spreadsheets do
            return self._on_the_clock(DAY * values)
        if not insisted and all(map(_PACKED_STAMP.fullmatch, column.cells)):
            stamps = [f"{cell[:8]}T{cell[8:] or '0000'}" for cell in column.cells]
            return self.from_moments(Moments(Column.of(stamps, column.lines)))
        if labels.DAY_OF_YEAR.search(label) and (by_number or not insisted):
            if by_number:
                return self._plain(values, "d")
            if not injection:
                self._needs_injection("days of the year", _WITH_DATE + _UNLESS)
            days = self._with_years(lambda year: day_number("day 1", "ymd", year) + values - 1)
            return self._on_dates({"ymd": self._local(DAY * days)})
        for name, (low, high, unit, at_1970) in _EPOCHS.items():
            brief = np.ptp(values) < _EPOCH_SPAN * values.min()
            elapsed = insisted or named not in (None, unit)
            if low < values.min() < high and brief and (by_clock or not elapsed):
                if by_number:
                    return self._plain(values, unit)
                if not injection:
                    self._needs_injection(name, _WITH_DATE + _UNLESS)
                seconds = (values - at_1970) * NAMED_SECONDS[unit]
                return self._on_dates({"ymd": self._local(seconds, np.nan if at_1970 else 0.0)})
        return self._plain(values, named)

    def _plain(self, values: Array, named: str | None) -> Array:
        origin = self.injection.number if self.injection else 0.0
        falls = np.flatnonzero(np.diff(values) < 0) + 1
        if math.isnan(origin):
            self.causes.append(
                f"the times are plain numbers ({self.column.quote(0)}), so give --injected-at as "
                "such a number, or leave it out if they count from the injection"
            )
        elif origin and len(falls) == 1 and values[-1] < values[0] < values.max() <= 24:
            self.causes.append(
                f"the time goes back at {self.column.quote(falls[0])}. If that is midnight, let "
                "the numbers count on past it; if not, put the rows in order"
            )
        if self.unit and not named:
            self.notes.append(
                "the header names no unit that is known, so the times are taken to be in "
                f"{self.unit} already"
            )
        own, wanted = (NAMED_SECONDS[named], SECONDS[self.unit]) if named and self.unit else (1, 1)
        self.unit = self.unit or named
        self.scale = TimeScale("number", np.nan_to_num(origin), wanted / own)
        times = values - self.scale.origin
        return times if own == wanted else times * own / wanted

    def from_moments(self, moments: Moments) -> Array:
        if moments.dates:
            if not self.injection:
                self._needs_injection("dates", _WITH_DATE)
            hours = moments.seconds // HOUR
            noons = np.flatnonzero((hours[:-1] == 12) & (hours[1:] == 1)) + 1
            if len(noons) and "half" not in moments.has and 1 <= hours.min() <= hours.max() <= 12:
                self.causes.append(f"{self.column.quote(noons[0])} seems to lack AM or PM: add it")
            seconds = self._local(moments.seconds, moments.offsets)
            days = self._days(moments)
            return self._on_dates({order: DAY * each + seconds for order, each in days.items()})
        column, label, seconds = self.column, self.label, moments.seconds
        has_seconds = "second" in moments.has
        in_minutes = labels.MINUTES_AND_SECONDS.search(label)
        if in_minutes and has_seconds and seconds.max() >= HOUR and not (seconds % MINUTE).any():
            self.causes.append(
                f"the header says minutes and seconds, but {column.quote(-1)} has hours, as when "
                "a spreadsheet takes 20:30 for a clock time. Correct the cells or the header"
            )
        elif in_minutes and not has_seconds:
            seconds = seconds / MINUTE
        said = labels.ELAPSED.search(label) or (in_minutes and not has_seconds)
        elapsed = said or moments.has & {"days", "minus"} or seconds.max() > DAY
        if self.injection and not elapsed:
            return self._on_the_clock(seconds, moments.offsets)
        origin = self._injection_seconds()
        if origin and (said or not has_seconds or (self.injection and self.injection.days)):
            self.causes.append(
                f"the times are elapsed ones ({column.quote(0)}), not those of a clock: leave "
                "--injected-at out"
            )
        elif elapsed:
            clear = has_seconds or in_minutes or labels.HOURS_AND_MINUTES.search(label)
            if not (clear or self.injection):
                self.causes.append(
                    f"{column.quote(0)} could be hours and minutes, or minutes and seconds. Put "
                    "(h:mm) or (mm:ss) in the column's name"
                )
        elif not _is_stopwatch(moments, label):
            option = f"{_WITH_CLOCK}, or --injected-at 0:00 if they are the hours since then"
            self._needs_injection("clock times", option)
        elif seconds.min() > 0:
            self.notes.append(
                f"took times such as {column.cells[0]} to count from the injection. If they are a "
                f"clock's, give {_WITH_CLOCK}"
            )
        self.lacks_dates = not elapsed
        self.scale = TimeScale("mm:ss" if in_minutes else "h:mm", origin)
        return self._in_unit(seconds - origin)

    def _in_unit(self, seconds: Array) -> Array:
        self.unit = self.unit or "min"
        self.scale = replace(self.scale, size=SECONDS[self.unit])
        return seconds / SECONDS[self.unit]

    def _needs_injection(self, what: str, option: str) -> None:
        self.causes.append(
            f"the times look like {what} ({self.column.quote(0)}): say when the tracer went in, "
            f"with {option}"
        )

    def _injection_seconds(self) -> float:
        if self.injection and not self.injection.seconds <= DAY:
            raise ValueError(
                f"the times are no plain numbers ({self.column.quote(0)}), so give {_WITH_CLOCK} "
                f"or {WITH_DATE}, not {self.injection.text}"
            )
        return self.injection.seconds if self.injection else 0.0

    def _local(self, seconds: Array, offsets: Array | float = np.nan) -> Array:
        """On the injection's clock, given their own clock's offsets from UTC where known."""
        zone = self.injection.offset if self.injection else np.nan
        if np.isnan(offsets).any() and (named := labels.UTC.search(self.label)):
            size = HOUR * int(named["zone_hour"] or 0) + MINUTE * int(named["zone_minute"] or 0)
            offsets = np.nan_to_num(offsets, nan=-size if named["sign"] == "-" else size)
        if np.isnan(offsets).any():
            if not np.isnan(zone):
                self.causes.append("the file names no time zone, so give --injected-at without one")
            return seconds
        if np.isnan(zone) and not (zone := np.ravel(offsets)[0]):
            self.notes.append(
                "the times are in UTC, and --injected-at is taken to be so too. If it is local "
                "time, add its offset, as in 09:30+02:00"
            )
        self.scale = replace(self.scale, offset=zone)
        return seconds - offsets + zone

    def _on_the_clock(self, seconds: Array, offsets: Array | float = np.nan) -> Array:
        """Clock times without dates, which may pass midnight."""
        seconds = self._local(seconds, offsets) % DAY
        newest_first = (np.diff(seconds) < 0).sum() > 3 * (np.diff(seconds) > 0).sum()
        forward = slice(None, None, -1 if newest_first else 1)
        steps = np.diff(seconds[forward])
        midnights = (steps < -DAY / 2).astype(int)
        back = (steps < 0) & (midnights == 0)
        if (doubtful := back & (steps < -_LONGEST_STEP_BACK)).any():
            self.causes.append(
                f"the clock goes back at {self.column[forward].quote(np.argmax(doubtful) + 1)}, "
                "which could be the next day or a row out of order. Add a column of dates"
            )
        if back.any():  # rows out of order may also step back over midnight
            midnights -= steps > DAY / 2
        seconds = seconds + DAY * np.append(0, np.cumsum(midnights))[forward]
        # The injection is on the first reading's day, unless only the day before or after fits.
        first, span, origin = seconds.min(), np.ptp(seconds), self._injection_seconds()
        lag = origin - first % DAY
        if lag > DAY - _LONGEST_STEP_BACK or lag > max(span, DAY / 2):
            lag -= DAY
        elif lag < -DAY / 2 and lag + DAY < span:
            lag += DAY
        elif lag > DAY / 2 and self.injection:
            self.causes.append(
                f"the injection could be {lag / HOUR:.1f} h after the first reading, or "
                f"{(DAY - lag) / HOUR:.1f} h before it. Add a column of dates"
            )
        self.lacks_dates = True
        self.scale = replace(self.scale, form="clock", origin=origin)
        if self.injection and len(set(self.injection.days.values())) == 1:
            self.scale = replace(
                self.scale, form="date", origin=origin + DAY * self.injection.day("")
            )
        return self._in_unit(seconds - first - lag)

    def _days(self, moments: Moments) -> dict[str, Array]:
        """The days since 1970, for each order that the dates can have."""
        first = next(iter(moments.dates))
        settled = names_month(first) or re.match(r"\d{4}", first)
        orders = [self.order] if self.order in DATE_ORDERS else DATE_ORDERS[: 1 if settled else 3]
        days = {order: moments.days(order) for order in orders}
        for order, each in days.items():
            if day_number(first, order, LEAP_YEAR + 4) > each[0] and not np.isnan(each).any():
                days[order] = self._with_years(partial(moments.days, order))
        possible = {order: each for order, each in days.items() if not np.isnan(each).any()}
        if not possible:
            nearest = min(days.values(), key=lambda each: np.isnan(each).sum())
            raise ValueError(
                f"{moments.column.quote(np.argmax(np.isnan(nearest)))} is not a date in the order "
                + (self.order or "of the others")
            )
        return possible

    def _with_years(self, days_in: Callable[[int], Array]) -> Array:
        """Dates that name no year begin near the injection, and may pass New Year."""
        days = days_in(LEAP_YEAR)
        if not (self.injection and self.injection.days):
            if self.injection and np.ptp(days):
                self._needs_injection("dates without a year", _WITH_DATE)
            return days
        start = EPOCH + datetime.timedelta(next(iter(self.injection.days.values())))
        steps = np.diff(days, prepend=(start.replace(year=LEAP_YEAR) - EPOCH).days)
        years = start.year + np.cumsum((steps < -_NEXT_YEAR).astype(int) - (steps > _LAST_YEAR))
        for year in np.unique(years).tolist():
            days[years == year] = days_in(year)[years == year]
        return days

    def _on_dates(self, stamps: dict[str, Array]) -> Array:
        """From the seconds since 1970 on the injection's clock, under each possible order."""
        injection, clock = self.injection, self._injection_seconds()
        dated = injection is not None and bool(injection.days)
        if injection and dated:
            shared = [order for order in stamps if order in injection.days] or list(stamps)
            is_open = len(set(injection.days.values())) > 1
            days = {order: injection.day(order) for order in (shared if is_open else stamps)}
            # The injection's date tells the order if it is in the record, or precedes just one.
            starts = {order: DAY * day + clock for order, day in days.items()}
            orders = [order for order, day in days.items() if day in stamps[order] // DAY]
            orders = orders or [order for order in days if stamps[order].max() > starts[order]]
            starts = {order: starts[order] for order in orders or starts}
        else:
            orders = [order for order in stamps if order != "ymd"] or ["ymd"]
            starts = {order: stamps[order].min() for order in orders}
        order, origin = next(iter(starts.items()))
        seconds = stamps[order] - origin
        if any(not np.array_equal(seconds, stamps[other] - starts[other]) for other in starts):
            self.causes.append(
                f"the order of day and month is open ({self.column.quote(0)}): give --date-order "
                + " or ".join(starts)
                + (not dated) * f", or the date in {_WITH_DATE}"
            )
        elif injection and not dated:
            lead = (origin - clock) % DAY
            if lead > DAY / 2 and DAY - lead < seconds.max():  # the record begins before it
                lead -= DAY
            if seconds.max() + lead > DAY:
                self.causes.append(
                    f"the injection could be on more than one day of the record: give {_WITH_DATE}"
                )
            seconds, origin = seconds + lead, origin - lead
        self.scale = replace(self.scale, form="date", origin=origin, order=order)
        return self._in_unit(seconds)


def _is_stopwatch(moments: Moments, label: str) -> bool:
    """Whether h:mm:ss starts within its first hour and never wraps, unlike most clocks."""
    if "half" in moments.has or "second" not in moments.has or labels.CLOCK.search(label):
        return False
    return bool(moments.seconds.min() < HOUR and moments.seconds.max() < DAY - HOUR)
