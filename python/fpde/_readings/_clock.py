"""The time since the injection, from plain numbers, durations, clock times or dates."""

import datetime
from collections.abc import Callable

import numpy as np

from .._util import Array
from . import _labels as labels
from ._cells import Column
from ._dates import DATE_ORDERS, DAY, EPOCH, HOUR, LEAP_YEAR, MINUTE
from ._labels import NAMED_SECONDS, SECONDS
from ._moments import Moments
from ._packed import epoch_unit, unpacked
from ._request import WITH_CLOCK, WITH_DATE, Request
from ._scale import TimeScale

# Without a date, a clock that steps back by less than this shows rows out of order.
_LONGEST_STEP_BACK = 3 * HOUR
# Dates without a year that fall by this many days have passed into the next year,
_NEXT_YEAR = 200
# and those that rise by this many lie in the year before.
_LAST_YEAR = 300


class Clock:
    """Reads one column of times, given their `values` if they are numbers.

    Attributes:
        times: since the injection, in `unit`, which is None if it is not known.
        scale: how they stand to the file's.
        lacks_dates: whether the file's are a clock's, with no dates.
        notes: what was assumed.
    """

    def __init__(self, column: Column, values: Array | None, label: str, request: Request) -> None:
        self._column, self._label, self._request = column, label, request
        self._injection, self._doubt = request.injection, request.causes.append
        self._start = self._injection.seconds if self._injection else 0.0
        self.unit, self.lacks_dates = request.time_unit, False
        self.notes: list[str] = []
        if values is None:
            self._from_moments(Moments.read(column))
        elif moments := unpacked(column, values, label, request):
            self._from_moments(moments)
        else:
            self._from_numbers(values)

    def _from_numbers(self, values: Array) -> None:
        origin, named = 0.0, labels.time_unit(self._label)
        if self._request.by_clock:
            self._doubt(
                f"the times are plain numbers ({self._column.quote(0)}), so give --injected-at as "
                "such a number, or leave it out if they count from the injection"
            )
        elif self._injection:
            origin = self._injection.number
            named = named or (None if self.unit else epoch_unit(values))
            falls = np.flatnonzero(np.diff(values) < 0) + 1
            if origin and len(falls) == 1 and values[-1] < values[0] < values.max() <= 24:
                self._doubt(
                    f"the time goes back at {self._column.quote(falls[0])}. If that is midnight, "
                    "let the numbers count on past it; if not, put the rows in order"
                )
        if self.unit and not named:
            self.notes.append(
                "the header names no unit that is known, so the times are taken to be in "
                f"{self.unit} already"
            )
        own, wanted = (NAMED_SECONDS[named], SECONDS[self.unit]) if named and self.unit else (1, 1)
        self.unit = self.unit or named
        self.times = values - origin if own == wanted else (values - origin) * own / wanted
        self.scale = TimeScale("number", origin, wanted / own, self.times.max())

    def _from_moments(self, moments: Moments) -> None:
        first, zone = self._column.quote(0), np.nan
        if self._injection and not self._start <= DAY:
            raise ValueError(
                f"the times are no plain numbers ({first}), so give {WITH_CLOCK} or {WITH_DATE}, "
                f"not {self._injection.text}"
            )
        if (seconds := self._as_durations(moments)) is not None:
            form = "mm:ss" if labels.MINUTES_AND_SECONDS.search(self._label) else "h:mm"
            seconds, origin = seconds - self._start, self._start
        else:
            if not self._injection:
                self._ask_for_the_injection(moments)
            ahead, zone = self._zones(moments.offsets)
            if moments.days:
                self._check_half_days(moments)
                seconds, origin = self._on_dates(moments.seconds - ahead, moments.days)
                form = "date"
            else:
                seconds = self._past_midnights((moments.seconds - ahead) % DAY)
                seconds = seconds - self._injection_among(seconds)
                day = self._injection.day if self._injection else None
                form, origin = "clock" if day is None else "date", self._start + DAY * (day or 0)
                self.lacks_dates = True
            is_open = ahead.any() and self._injection and np.isnan(self._injection.offset)
            if is_open and ahead[np.argmin(np.where(seconds > 0, seconds, np.inf))]:
                self._doubt(
                    "the time zone changes: give --injected-at with its offset, as in 09:30+02:00"
                )
        self.unit = self.unit or "min"
        self.times = seconds / SECONDS[self.unit]
        self.scale = TimeScale(form, origin, SECONDS[self.unit], self.times.max(), zone)

    def _ask_for_the_injection(self, moments: Moments) -> None:
        what, option = ("dates", WITH_DATE) if moments.days else ("clock times", WITH_CLOCK)
        if "guess" in moments.has:
            option += ". If they do count from the injection, name their unit with --time-unit"
        elif not moments.days and "packed" not in moments.has:
            option += ", or --injected-at 0:00 if they are the hours since then"
        self._doubt(
            f"the times look like {what} ({self._column.quote(0)}): say when the tracer went in, "
            f"with {option}"
        )

    def _as_durations(self, moments: Moments) -> Array | None:
        """The seconds, if they are a stopwatch's rather than a clock's."""
        if moments.days or "packed" in moments.has:
            return None
        label, injection, first = self._label, self._injection, self._column.quote(0)
        seconds, has_seconds = moments.seconds, "second" in moments.has
        in_minutes = labels.MINUTES_AND_SECONDS.search(label)
        if in_minutes and not has_seconds:
            seconds = seconds / MINUTE
        elif in_minutes and seconds.max() >= HOUR and not (seconds % MINUTE).any():
            self._doubt(
                f"the header says minutes and seconds, but {self._column.quote(-1)} has hours, as "
                "when a spreadsheet takes 20:30 for a clock time. Correct the cells or the header"
            )
        said = labels.ELAPSED.search(label) or (in_minutes and not has_seconds)
        if not (said or moments.has & {"days", "minus"} or seconds.max() > DAY):
            # Unlike most clocks, a stopwatch starts within its first hour and never wraps.
            is_clock = injection or "half" in moments.has or labels.CLOCK.search(label)
            if is_clock or not has_seconds or seconds.min() >= HOUR or seconds.max() >= DAY - HOUR:
                return None
            if seconds.min() > 0:
                self.notes.append(
                    f"took times such as {self._column.cells[0]} to count from the injection. If "
                    f"they are a clock's, give {WITH_CLOCK}"
                )
            self.lacks_dates = True
        elif injection and self._start and (said or not has_seconds or injection.days):
            self._doubt(
                f"the times are elapsed ones ({first}), not those of a clock: leave --injected-at "
                "out"
            )
        elif not (injection or has_seconds or in_minutes or labels.HOURS_AND_MINUTES.search(label)):
            self._doubt(
                f"{first} could be hours and minutes, or minutes and seconds. Put (h:mm) or "
                "(mm:ss) in the column's name"
            )
        return seconds

    def _zones(self, offsets: Array) -> tuple[Array, float]:
        """How far the file's clock is ahead of the injection's, and that one ahead of UTC."""
        zone = self._injection.offset if self._injection else np.nan
        if np.isnan(offsets).any() and (named := labels.UTC.search(self._label)):
            size = HOUR * int(named["zone_hour"] or 0) + MINUTE * int(named["zone_minute"] or 0)
            offsets = np.nan_to_num(offsets, nan=-size if named["sign"] == "-" else size)
        if np.isnan(offsets).any():
            if not np.isnan(zone):
                self._doubt("the file names no time zone, so give --injected-at without one")
            return np.zeros(1), np.nan
        if np.isnan(zone) and not (zone := offsets[0]):
            self.notes.append(
                "the times are in UTC, and --injected-at is taken to be so too. If it is local "
                "time, add its offset, as in 09:30+02:00"
            )
        return offsets - zone, zone

    def _check_half_days(self, moments: Moments) -> None:
        seconds = moments.seconds
        if "half" not in moments.has and HOUR <= seconds.min() <= seconds.max() < 13 * HOUR:
            noons = np.flatnonzero((seconds[:-1] >= 12 * HOUR) & (seconds[1:] < 2 * HOUR)) + 1
            if len(noons):
                self._doubt(f"{self._column.quote(noons[0])} seems to lack AM or PM: add it")

    def _past_midnights(self, seconds: Array) -> Array:
        """Clock times, counted on from the first one's midnight."""
        newest_first = (np.diff(seconds) < 0).sum() > 3 * (np.diff(seconds) > 0).sum()
        forward = slice(None, None, -1 if newest_first else 1)
        steps = np.diff(seconds[forward])
        midnights = (steps < -DAY / 2).astype(int)
        back = (steps < 0) & (midnights == 0)
        if (doubtful := back & (steps < -_LONGEST_STEP_BACK)).any():
            self._doubt(
                f"the clock goes back at {self._column[forward].quote(np.argmax(doubtful) + 1)}, "
                "which could be the next day or a row out of order. Add a column of dates"
            )
        if back.any():  # rows out of order may also step back over midnight
            midnights -= steps > DAY / 2
        return seconds + DAY * np.append(0, np.cumsum(midnights))[forward]

    def _injection_among(self, seconds: Array) -> float:
        """It is on the first reading's day, unless only the day before or after fits."""
        first, span = seconds.min(), np.ptp(seconds)
        lag = self._start - first % DAY
        if lag > DAY - _LONGEST_STEP_BACK or lag > max(span, DAY / 2):
            lag -= DAY
        elif lag < -DAY / 2 and lag + DAY < span:
            lag += DAY
        elif lag > DAY / 2:
            self._doubt(
                f"the injection could be {lag / HOUR:.1f} h after the first reading, or "
                f"{(DAY - lag) / HOUR:.1f} h before it. Give it and the readings their dates"
            )
        return float(first + lag)

    def _on_dates(self, clock: Array, days_in: Callable[[str, int], Array]) -> tuple[Array, float]:
        """The seconds since the injection, and the injection's since 1970."""
        days = self._days(days_in)
        stamps = {order: DAY * each + clock for order, each in days.items()}
        given = self._injection.days if self._injection else {}
        if given:  # a date that tells the order, if it is in the record or precedes just one
            origins = {order: DAY * given[order] + self._start for order in days if order in given}
            if not origins:
                raise ValueError(f"the injection's day and month are open: give {WITH_DATE}")
            orders = [order for order in origins if given[order] in days[order]]
            orders = orders or [order for order in origins if stamps[order].max() > origins[order]]
            orders = orders or list(origins)
        else:
            origins = {order: each.min() for order, each in stamps.items()}
            orders = [order for order in days if order != "ymd"] or ["ymd"]
        origin = origins[orders[0]]
        seconds = stamps[orders[0]] - origin
        if any(not np.array_equal(seconds, stamps[order] - origins[order]) for order in orders[1:]):
            self._doubt(
                f"the order of day and month is open ({self._column.quote(0)}): give --date-order "
                + " or ".join(orders)
                + ("" if given else f", or the date in {WITH_DATE}")
            )
        elif self._injection and not given:
            lead = origin - self._injection_among(origin + seconds)
            if -lead >= seconds.max():  # it cannot follow the last reading
                lead += DAY
            seconds, origin = seconds + lead, origin - lead
            if seconds.max() > DAY:
                self._doubt(
                    f"the injection could be on more than one day of the record: give {WITH_DATE}"
                )
        return seconds, origin

    def _days(self, days_in: Callable[[str, int], Array]) -> dict[str, Array]:
        """The days since 1970, for each order that the dates can have."""
        named = self._request.date_order or labels.date_order(self._label)
        orders = [order for order in DATE_ORDERS if order == named] or DATE_ORDERS
        days = {order: self._with_years(days_in, order) for order in orders}
        possible = {order: each for order, each in days.items() if not np.isnan(each).any()}
        if not possible:
            nearest = min(map(np.isnan, days.values()), key=np.count_nonzero)
            raise ValueError(
                f"{self._column.quote(np.argmax(nearest))} is not a date in the order "
                + (named or "of the others")
            )
        return possible

    def _with_years(self, days_in: Callable[[str, int], Array], order: str) -> Array:
        """Dates that name no year begin near the injection, and may pass New Year."""
        days = days_in(order, LEAP_YEAR)
        has_years = days_in(order, LEAP_YEAR + 4)[0] == days[0]
        if has_years or not self._injection or np.isnan(days).any():
            return days
        if not (given := self._injection.days):
            if np.ptp(days):
                self._doubt(f"the dates have no year ({self._column.quote(0)}): give {WITH_DATE}")
            return days
        start = EPOCH + datetime.timedelta(given.get(order, max(given.values())))
        steps = np.diff(days, prepend=(start.replace(year=LEAP_YEAR) - EPOCH).days)
        years = start.year + np.cumsum((steps < -_NEXT_YEAR).astype(int) - (steps > _LAST_YEAR))
        for year in np.unique(years).tolist():
            days = np.where(years == year, days_in(order, year), days)
        return days
