"""The spellings of dates and clock times. dateutil reads the dates.

It cannot read the clock times: they may be durations of many hours, it reverses the sign of
GMT-04:00, and it would take a minute over a million of them.
"""

import datetime
import math
import re

from dateutil import parser

DATE_ORDERS = ("dmy", "mdy", "ymd")
MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0
EPOCH = datetime.datetime(1970, 1, 1)
LEAP_YEAR = 2000
# Two-digit years from this one on are in the 1900s.
_FIRST_YEAR = 69
_LONGEST_MOMENT = 60

PACKED_DATE = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
HALF = r"(?P<half>[ap])\.? ?m\.?"
OFFSET = r"(?P<sign>[+-])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?"
_SECONDS = r"(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?"
_SUFFIXES = rf"(?: *{HALF})?(?: *(?P<zone>z|utc|hrs?|uhr|[a-z]{{2,3}}t|h))?(?: ?{OFFSET})?"
_CLOCK = rf"(?P<hour>\d{{1,4}})[:h](?P<minute>\d\d)(?::{_SECONDS})?{_SUFFIXES}"
_AFTER_DATE = (
    rf"(?:[T_-]|,? +)(?P<hour>\d\d?)[:.h]?(?P<minute>\d\d)(?:[:.]?{_SECONDS})?{_SUFFIXES}"
    r"(?P<year> \d{4})?"
)
_FORMS = [
    re.compile(form, re.I | re.ASCII)
    for form in (
        rf"(?:(?P<minus>-)?(?:(?P<days>\d+) (?:days?,?|d) \+?)?){_CLOCK}",
        # Jan-24 may be a month with its year.
        r"(?P<date>\d+([-/. 年]+\d+)([-/. 月]+\d+)[.日]?|(?!day|[a-z]+-\d\d$).*[a-z]{3}.*)",
        rf"(?P<date>[^:]+){_AFTER_DATE}",
        rf"(?P<date>[^:]+?){_AFTER_DATE}",
        rf"{_CLOCK},? (?P<date>[^:]+)",
    )
]


class _Calendar(parser.parserinfo):
    """dateutil's own century for a short year depends on today's date."""

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        return year if year >= 100 else year + (2000 if year < _FIRST_YEAR else 1900)


_PARSER = parser.parser(_Calendar())


def moment(pattern: str) -> re.Match[str] | None:
    """The parts of a clock time, a date, or both, in a cell whose digits are all 9."""
    if "9" not in pattern or len(pattern) > _LONGEST_MOMENT:
        return None
    for form in _FORMS:
        if parts := form.fullmatch(pattern):
            date = date_in(pattern.replace("9", "1"), parts)
            if not date or _has_day_and_month(date):
                return parts
    return None


def date_spans(parts: re.Match[str]) -> list[slice]:
    return [slice(*parts.span(name)) for name in ("date", "year") if parts.groupdict().get(name)]


def date_in(cell: str, parts: re.Match[str]) -> str:
    return re.sub("[年月]", "-", "".join(cell[span] for span in date_spans(parts))).rstrip("日")


def _names_month(date: str) -> bool:
    return bool(re.search("[a-z]{3}", date, re.I)) and len(re.findall(r"\d+", date)) < 3


def day_number(date: str, order: str, year: int = LEAP_YEAR) -> float:
    """The days since 1970, or NaN for no such date. `year` is for a date that has none."""
    if re.match(r"\D*\d{4}(\D|\d{4})", date):  # dateutil would swap its day and month on request
        order = "ymd"
    elif _names_month(date):
        order = "dmy"
    found = _parse(date, datetime.datetime(year, 1, 1), order)
    if found is None:
        return math.nan
    # dateutil takes the order as a hint, and reads 13/06 as the 13th in any.
    digits = "".join(field.zfill(2) for field in re.findall(r"\d+", date))
    formats = ("".join("%" + field for field in order.replace("y", y)) for y in ("Y", "y", ""))
    obeyed = _names_month(date) or digits in map(found.strftime, formats)
    return float((found - EPOCH).days) if obeyed else math.nan


def _has_day_and_month(date: str) -> bool:
    """Whether it names both, and no time. dateutil fills in what is missing, and takes 20.5."""
    one, other = (_parse(date, datetime.datetime(LEAP_YEAR, k, k), "dmy") for k in (1, 3))
    return one is not None and one == other and one.time() == datetime.time()


def _parse(date: str, default: datetime.datetime, order: str) -> datetime.datetime | None:
    if count := re.fullmatch(r"day (\d{1,5})", date):  # of the year, or a spreadsheet's serial date
        year, day = (
            (default.year, int(count[1])) if len(count[1]) < 4 else (1900, int(count[1]) - 1)
        )
        return datetime.datetime(year, 1, 1) + datetime.timedelta(day - 1)
    try:
        return _PARSER.parse(
            date, default, ignoretz=True, dayfirst=order == "dmy", yearfirst=order == "ymd"
        )
    except (ValueError, OverflowError):
        return None
