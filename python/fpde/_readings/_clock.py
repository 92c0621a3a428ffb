"""The time since the injection, from elapsed times, clock times or dates.

Where the times are ambiguous, the cause is recorded and a guess returned, so that other causes can
still be found.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from .._util import Array
from . import _labels as labels
from ._cells import Column, moment
from ._labels import NAMED_SECONDS, SECONDS
from ._moments import DATE_ORDERS, DAY, HOUR, MINUTE, Moments

# Without a date, a clock that steps back by less than this shows rows out of order.
_LONGEST_STEP_BACK = 3 * HOUR
# Numbers that count from an epoch: their range (1982 to 2064), unit in seconds, and value in 1970.
_EPOCHS = {
    "a spreadsheet's serial dates": (30_000, 60_000, DAY, 25_569),
    "Unix times": (4e8, 3e9, 1.0, 0),
    "Unix times in milliseconds": (4e11, 3e12, 1e-3, 0),
}
# Such numbers span less than this share of their size.
_EPOCH_SPAN = 0.02
# Days of the year that fall by this many have passed into the next year.
_NEW_YEAR = 200
_PACKED_STAMP = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?")
_WITH_CLOCK = "--injected-at HH:MM"
_WITH_DATE = '--injected-at "YYYY-MM-DD HH:MM"'


@dataclass(frozen=True)
class Clock:
    """How the user asked for times to be read, and lists for causes to refuse and for notes."""

    injection: Moments | None
    unit: str | None
    order: str | None
    causes: list[str]
    notes: list[str] = field(default_factory=list)

    def from_numbers(self, column: Column, values: Array, label: str) -> tuple[Array, str | None]:
        """The times and their unit, if that is known."""
        named = labels.time_unit(label)
        insisted = bool(self.unit and not self.injection)
        unless = ". If they do count from the injection, name their unit with --time-unit"
        # A clock's numbers may be headed "hrs", but by no other unit.
        if named in (None, "h") and (clock := self._clock_numbers(column, values, label)):
            seconds, sure = clock
            if sure or self.injection or (not insisted and _skips_to_the_hour(values, seconds)):
                if not self.injection:
                    self._needs_injection(column, "clock times", _WITH_CLOCK + unless * (not sure))
                return self._in_unit(self._on_the_clock(column, self._local(seconds)))
        if not insisted and (stamps := _packed_stamps(column)):
            return self.from_moments(stamps, label)
        if not insisted and labels.DAY_OF_YEAR.search(label):
            return self._in_unit(self._local(self._on_days_of_year(column, values, unless)))
        if self.injection and not named and 0 <= values.min() < values.max() < 1:
            seconds = self._local(DAY * values)  # as spreadsheets do
            return self._in_unit(self._on_the_clock(column, seconds))
        for name, (low, high, unit, at_1970) in _EPOCHS.items():
            brief = np.ptp(values) < _EPOCH_SPAN * values.min()
            elapsed = insisted or (named and NAMED_SECONDS[named] != unit)
            if low < values.min() < high and brief and (self.injection or not elapsed):
                if not self.injection:
                    self._needs_injection(column, name, _WITH_DATE + unless)
                seconds = self._local((values - at_1970) * unit, np.nan if at_1970 else 0.0)
                return self._in_unit(self._on_dates(column, {"ymd": seconds}))
        if self.injection:
            self.causes.append(
                f"--injected-at is for clock times and dates, but the times are plain numbers "
                f"({column.quote(0)}). Leave it out if they count from the injection"
            )
        if named and self.unit:
            return values * NAMED_SECONDS[named] / SECONDS[self.unit], self.unit
        return values, named or self.unit

    def from_moments(self, column: Column, label: str) -> tuple[Array, str | None]:
        moments = Moments(column)
        if moments.dated:
            if not self.injection:
                self._needs_injection(column, "dates", _WITH_DATE)
            return self._in_unit(self._on_dates(column, self._stamps(moments, label)))
        seconds = moments.seconds
        in_minutes = not moments.has_seconds and labels.MINUTES_AND_SECONDS.search(label)
        elapsed = bool(in_minutes or labels.ELAPSED.search(label) or seconds.max() > DAY)
        if in_minutes:
            seconds = seconds / MINUTE
        if self.injection:
            if not elapsed:
                seconds = self._local(seconds, moments.offsets) % DAY
                return self._in_unit(self._on_the_clock(column, seconds))
            if not self.injection.seconds[0]:
                return self._in_unit(seconds)
            self.causes.append(
                f"the times are elapsed ones ({column.quote(0)}), not those of a clock: leave "
                "--injected-at out"
            )
        elif elapsed and not (
            moments.has_seconds or in_minutes or labels.HOURS_AND_MINUTES.search(label)
        ):
            self.causes.append(
                f"{column.quote(0)} could be hours and minutes, or minutes and seconds. Put "
                "(h:mm) or (mm:ss) in the column's name"
            )
        elif not elapsed and not _is_stopwatch(moments, label):
            option = f"{_WITH_CLOCK}, or --injected-at 0:00 if they are the hours since then"
            self._needs_injection(column, "clock times", option)
        elif not elapsed and seconds.min() > 0:
            self.notes.append(
                f"took times such as {column.cells[0]} to count from the injection. If they are a "
                f"clock's, give {_WITH_CLOCK}"
            )
        return self._in_unit(seconds)

    def _clock_numbers(
        self, column: Column, values: Array, label: str
    ) -> tuple[Array, bool] | None:
        """Seconds since midnight, if the numbers can be a clock's; and whether the file says so."""
        packed, said = _packed_clock(column, values, label), bool(labels.CLOCK.search(label))
        in_hours = labels.time_unit(label) == "h" and 0 <= values.min() <= values.max() <= 24
        if in_hours and not (packed and _skips_to_the_hour(values, packed[0])):
            return (HOUR * values, said) if said else None
        return packed

    def _local(self, seconds: Array, offsets: Array | float = np.nan) -> Array:
        """On the injection's clock, given their own clock's offsets from UTC where known."""
        zone = self.injection.offsets[0] if self.injection else np.nan
        if np.isnan(offsets).any():
            if not np.isnan(zone):
                self.causes.append("the file names no time zone, so give --injected-at without one")
            return seconds
        if np.isnan(zone) and not (zone := np.ravel(offsets)[0]):
            self.notes.append(
                "the times are in UTC, and --injected-at is taken to be so too. If it is local "
                "time, add its offset, as in 09:30+02:00"
            )
        return seconds - offsets + zone

    def _in_unit(self, seconds: Array) -> tuple[Array, str]:
        unit = self.unit or "min"
        return seconds / SECONDS[unit], unit

    def _needs_injection(self, column: Column, what: str, option: str) -> None:
        self.causes.append(
            f"the times look like {what} ({column.quote(0)}): say when the tracer went in, with "
            + option
        )

    def _on_the_clock(self, column: Column, seconds: Array) -> Array:
        """Clock times without dates, which may pass midnight."""
        steps = np.diff(seconds)
        if (steps < 0).sum() > 3 * (steps > 0).sum():  # the newest first
            return self._on_the_clock(column[::-1], seconds[::-1])[::-1]
        midnights = (steps < -DAY / 2).astype(int)
        back = (steps < 0) & (midnights == 0)
        if (doubtful := back & (steps < -_LONGEST_STEP_BACK)).any():
            self.causes.append(
                f"the clock goes back at {column.quote(np.argmax(doubtful) + 1)}, which could be "
                "the next day or a row out of order. Add a column of dates"
            )
        if back.any():  # rows out of order may also step back over midnight
            midnights -= steps > DAY / 2
        seconds = seconds + DAY * np.append(0, np.cumsum(midnights))
        if not self.injection:
            return seconds
        # The injection is on the first reading's day, unless only the day before or after fits.
        first, span = seconds.min(), np.ptp(seconds)
        lag = self.injection.seconds[0] - first % DAY
        if lag > DAY - _LONGEST_STEP_BACK or lag > max(span, DAY / 2):
            lag -= DAY
        elif lag < -DAY / 2 and lag + DAY < span:
            lag += DAY
        return seconds - first - lag

    def _on_days_of_year(self, column: Column, days: Array, unless: str) -> Array:
        """Noon on the first of January is 1.5."""
        if not (self.injection and self.injection.dated):
            self._needs_injection(column, "days of the year", _WITH_DATE + unless)
            return DAY * days
        day = _injection_days(self.injection, [self.order or "ymd"]).popitem()[1]
        year = np.datetime64(int(day), "D").astype("datetime64[Y]")
        years = year + np.append(0, np.cumsum(np.diff(days) < -_NEW_YEAR))
        stamps = DAY * (years.astype("datetime64[D]").astype(int) + days - 1)
        return stamps - DAY * day - self.injection.seconds[0]

    def _stamps(self, moments: Moments, label: str) -> dict[str, Array]:
        """Seconds since 1970 on the injection's clock, for each order that the dates can have."""
        seconds = self._local(moments.seconds, moments.offsets)
        stated = self.order or labels.date_order(label)
        days = {order: moments.days(order) for order in DATE_ORDERS}
        if stated in days:
            days = {stated: days[stated]}
        possible = {order: each for order, each in days.items() if not np.isnan(each).any()}
        if not possible:
            nearest = min(days.values(), key=lambda each: np.isnan(each).sum())
            raise ValueError(
                f"{moments.column.quote(np.argmax(np.isnan(nearest)))} is not a date"
                + (f" in the order {stated}" if stated else " in the order of the others")
            )
        return {order: DAY * each + seconds for order, each in possible.items()}

    def _on_dates(self, column: Column, stamps: dict[str, Array]) -> Array:
        if self.injection and self.injection.dated:
            starts = _injection_days(self.injection, list(stamps))
            since = {
                order: stamps[order] - DAY * day - self.injection.seconds[0]
                for order, day in starts.items()
            }
            # The injection's date tells the order if it is in the record, or precedes just one.
            on_the_day = [order for order, day in starts.items() if day in stamps[order] // DAY]
            orders = on_the_day or [order for order in since if since[order].max() > 0]
            since = {order: since[order] for order in orders or since}
        else:
            since = {order: each - each.min() for order, each in stamps.items()}
            since = {order: each for order, each in since.items() if order != "ymd"} or since
        order, seconds = next(iter(since.items()))
        if any(not np.array_equal(seconds, other) for other in since.values()):
            dated = self.injection and self.injection.dated
            self.causes.append(
                f"the order of day and month is open ({column.quote(0)}): give --date-order "
                + " or ".join(since)
                + (not dated) * f", or the date in {_WITH_DATE}"
            )
        elif self.injection and not self.injection.dated:
            lead = (stamps[order].min() - self.injection.seconds[0]) % DAY
            if lead > DAY / 2 and DAY - lead < seconds.max():  # the record begins before it
                lead -= DAY
            if seconds.max() + lead > DAY:
                self.causes.append(
                    f"the injection could be on more than one day of the record: give {_WITH_DATE}"
                )
            return seconds + lead
        return seconds


def injection_moment(when: object) -> Moments:
    """From text, or from a `datetime` or `time`."""
    text = " ".join(str(when).split())
    text = re.sub(r"^(\d\d?)[.]?(\d\d)$", r"\1:\2", text)
    text = re.sub(r"(^| )(\d\d?) ?([ap]m)$", r"\1\2:00 \3", text, flags=re.I)
    try:
        found = Moments(Column.of([text], np.zeros(1, np.intp))) if moment(text) else None
    except ValueError:
        found = None
    if found and found.dated and np.isnan([found.days(order) for order in DATE_ORDERS]).all():
        found = None
    if found is None or found.seconds[0] > DAY:
        raise ValueError(
            f'--injected-at takes a clock time such as 09:30, or "2024-06-03 09:30", not {when!r}'
        )
    return found


def _injection_days(injection: Moments, orders: list[str]) -> dict[str, float]:
    """Its date under each of the file's orders, which it is taken to share."""
    days = {order: injection.days(order)[0] for order in DATE_ORDERS}
    days = {order: day for order, day in days.items() if not np.isnan(day)}
    if len(set(days.values())) == 1:
        return dict.fromkeys(orders, next(iter(days.values())))
    if not (shared := {order: days[order] for order in orders if order in days}):
        raise ValueError(f"the order of day and month in --injected-at is open: give {_WITH_DATE}")
    return shared


def _is_stopwatch(moments: Moments, label: str) -> bool:
    """Whether h:mm:ss starts within its first hour and never wraps, unlike most clocks."""
    seconds = moments.seconds
    if moments.has_half or labels.CLOCK.search(label) or not moments.has_seconds:
        return False
    return bool(seconds.min() < HOUR and seconds.max() < DAY - HOUR)


def _packed_stamps(column: Column) -> Column | None:
    """Numbers such as 202406030950 as dates, if all are such."""
    if not all(map(_PACKED_STAMP.fullmatch, column.cells)):
        return None
    return Column.of([f"{cell[:8]}T{cell[8:] or '0000'}" for cell in column.cells], column.lines)


def _packed_clock(column: Column, values: Array, label: str) -> tuple[Array, bool] | None:
    """Seconds, if all the numbers can be hhmm, hhmmss or hh.mm; and whether the file says so."""
    dotted = all(re.fullmatch(r"\d\d?[.]99", pattern) for pattern, _ in column.groups())
    values = np.round(100 * values) if dotted else values
    if (values % 1).any() or values.min() < 0:
        return None
    digits = values if values.max() > 2400 else 100 * values
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    if hour.max() > 24 or minute.max() > 59 or second.max() > 59:
        return None
    padded = any(pattern in ("0999", "099999") for pattern, _ in column.groups())
    sure = padded or bool(labels.PACKED_CLOCK.search(label) or labels.CLOCK.search(label))
    seconds = HOUR * hour + MINUTE * minute + second
    if dotted:  # or else they are decimal hours
        return (seconds, False) if _skips_to_the_hour(values, seconds) else None
    return seconds, sure


def _skips_to_the_hour(values: Array, seconds: Array) -> bool:
    """Whether the numbers jump at each full hour, as from 958 to 1002, where the clock does not."""
    values, first = np.unique(values, return_index=True)
    steps, hours = np.diff(values), seconds[first] // HOUR
    crossings = np.flatnonzero(np.diff(hours)[1:-1]) + 1
    if len(crossings) == 1 and seconds[0] < HOUR and np.ptp(np.diff(seconds[first])):
        return False  # samples taken by hand at 45, 50, 55, 100, 120
    beside = np.maximum(steps[crossings - 1], steps[crossings + 1])
    return len(crossings) > 0 and bool((steps[crossings] > 2 * beside).all())
