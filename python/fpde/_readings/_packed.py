"""Plain numbers that stand for clock times or dates, such as 0950 or a Unix time."""

import re

import numpy as np

from .._util import Array
from . import _labels as labels
from ._cells import Column
from ._dates import DAY, HOUR, MINUTE, PACKED_DATE, day_number
from ._moments import Moments
from ._request import WITH_CLOCK, Request

# Numbers that count from an epoch, by unit: their range (1982 to 2064), and their value in 1970.
_EPOCHS = {"d": (30_000, 60_000, 25_569), "s": (4e8, 3e9, 0), "ms": (4e11, 3e12, 0)}
# Such numbers span less than this share of their size.
_EPOCH_SPAN = 0.02
_PACKED_STAMP = re.compile(PACKED_DATE + r"(?:\d{4}|\d{6})?")


def unpacked(column: Column, values: Array, label: str, request: Request) -> Moments | None:
    """The moments, or None for plain numbers. They have "guess" if --time-unit would overrule."""
    named, injection, by_clock = labels.time_unit(label), request.injection, request.by_clock
    insisted = request.time_unit and not by_clock
    said = labels.CLOCK.search(label)
    # A clock's numbers may be headed "hrs", but by no other unit.
    if named in (None, "h") and (seconds := _hhmm(column, values)) is not None:
        padded = {"0999", "099999"} & {*column.patterns()}
        if (padded or said or labels.PACKED_CLOCK.search(label)) and not (values % 1).any():
            return Moments(seconds, has={"packed"})
        if by_clock or (not insisted and _skips_to_the_hour(values, seconds)):
            return Moments(seconds, has={"packed", "guess"})
        if injection and injection.seconds < DAY and not (insisted or named):
            request.causes.append(
                f"the times could be a clock's ({column.quote(0)}): if so, give {WITH_CLOCK}. If "
                "they are plain numbers, name their unit with --time-unit"
            )
    if not insisted and all(map(_PACKED_STAMP.fullmatch, column.cells)):
        stamps = [f"{cell[:8]}T{cell[8:] or '0000'}" for cell in column.cells]
        return Moments.read(Column.of(stamps, column.lines))
    if injection and injection.is_number:
        return None
    if named == "h" and said and 0 <= values.min() <= values.max() <= 24:
        return Moments(HOUR * values, has={"packed"})
    if insisted:
        return None
    if by_clock and not named and 0 <= values.min() <= values.max() < 1:  # as spreadsheets do
        return Moments(DAY * values, has={"packed"})
    if labels.DAY_OF_YEAR.search(label):
        days, shares = np.divmod(values - 1, 1)
        return Moments(
            DAY * shares, days=lambda _, year: days + day_number("day 1", "", year), has={"guess"}
        )
    if (unit := epoch_unit(values)) and (by_clock or named in (None, unit)):
        days, seconds = np.divmod((values - _EPOCHS[unit][2]) * labels.NAMED_SECONDS[unit], DAY)
        offset = np.nan if unit == "d" else 0.0  # a spreadsheet's dates name no zone
        return Moments(seconds, np.full(1, offset), lambda _order, _year: days, {"guess"})
    return None


def epoch_unit(values: Array) -> str | None:
    """Days for a spreadsheet's serial dates, and seconds or milliseconds for Unix times."""
    first = values.min()
    units = (unit for unit, (low, high, _) in _EPOCHS.items() if low < first < high)
    return next(units, None) if np.ptp(values) < _EPOCH_SPAN * first else None


def _hhmm(column: Column, values: Array) -> Array | None:
    """The seconds, if all the numbers can be hhmm, hhmmss or hh.mm."""
    dotted = all(re.fullmatch(r"\d\d?[.]99", pattern) for pattern in column.patterns())
    values = np.round(100 * values) if dotted else values
    if values.min() < 0 or values.max() >= 250_000 or (values % 1).any():
        return None
    digits = values if values.max() > 2400 else 100 * values
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    if minute.max() > 59 or second.max() > 59:
        return None
    seconds = HOUR * hour + MINUTE * minute + second
    return None if dotted and not _skips_to_the_hour(values, seconds) else seconds


def _skips_to_the_hour(values: Array, seconds: Array) -> bool:
    """Whether the numbers jump at each full hour, as from 958 to 1002, where the clock does not."""
    values, first = np.unique(values, return_index=True)
    steps, hours = np.diff(values), seconds[first] // HOUR
    crossings = np.flatnonzero(np.diff(hours)[1:-1]) + 1
    if len(crossings) == 1 and seconds[0] < HOUR and np.ptp(np.diff(seconds[first])):
        return False  # samples taken by hand at 45, 50, 55, 100, 120
    beside = np.maximum(steps[crossings - 1], steps[crossings + 1])
    return len(crossings) > 0 and bool((steps[crossings] > 2 * beside).all())
