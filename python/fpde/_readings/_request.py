"""What the user asked for: the options, checked, and the times that they spell."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ._cells import Column
from ._dates import DATE_ORDERS, DAY, LEAP_YEAR
from ._labels import SECONDS
from ._moments import Moments

WITH_CLOCK = "--injected-at HH:MM"
WITH_DATE = '--injected-at "YYYY-MM-DD HH:MM"'
MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Instant:
    """The value of an option such as --injected-at. 930 is both a number and a clock time.

    Attributes:
        number, seconds: as a plain number, and since midnight; NaN if it cannot be one.
        offset: from UTC, in seconds, or NaN.
        days: since 1970, under each order that its date can have.
        day: the one that they agree on, or None.
    """

    def __init__(self, option: str, when: object) -> None:
        self.option, self.text = option, " ".join(str(when).split())
        self.is_number = bool(re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", self.text))
        self.number = float(self.text) if self.is_number else math.nan
        self.seconds = self.offset = math.nan
        self.days: dict[str, float] = {}
        self.day: float | None = None
        text = re.sub(r"^(\d\d?)[.]?(\d\d)$", r"\1:\2", self.text)
        text = re.sub(r"(^| )(\d\d?) ?([ap]m)$", r"\1\2:00 \3", text, flags=re.I)
        try:
            found = Moments.read(Column.of([text], np.zeros(1, np.intp)))
        except ValueError:
            if self.is_number:
                return
            raise self.unreadable() from None
        self.seconds, self.offset = found.seconds[0], found.offsets[0]
        if found.days:
            for order in DATE_ORDERS:
                day = found.days(order, LEAP_YEAR)[0]
                if day == found.days(order, LEAP_YEAR + 4)[0]:  # it is a date, with its own year
                    self.days[order] = day
            if not self.days:
                raise self.unreadable()
        if len(set(self.days.values())) == 1:
            self.day = max(self.days.values())
            self.days = dict.fromkeys(DATE_ORDERS, self.day)

    def unreadable(self) -> ValueError:
        return ValueError(
            f'{self.option} takes a clock time such as 09:30, "2024-06-03 09:30", or a number if '
            f"the times are plain numbers, not {self.text!r}"
        )


@dataclass(frozen=True)
class Request:
    """The arguments of `read_curve`.

    Where a file is ambiguous, the reader adds to `causes` and goes on with a guess, so that one
    message can list all that needs settling.
    """

    columns: Sequence[int | str] | None
    where: Mapping[int | str, object] | None
    injection: Instant | None
    since: Instant | None
    until: Instant | None
    time_unit: str | None
    date_order: str | None
    decimal: str | None
    is_inlet: bool = False
    causes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        columns, where, injection = self.columns, self.where, self.injection
        is_pair = isinstance(columns, list | tuple) and len(columns) == 2
        if columns is not None and not (is_pair and all(map(is_column, columns))):
            raise ValueError(
                f"--columns takes two names, or numbers counted from 1, not {columns!r}"
            )
        if where is not None and not (isinstance(where, Mapping) and all(map(is_column, where))):
            raise ValueError(
                f"--where takes a text for each column, by name or counted from 1, not {where!r}"
            )
        if injection and injection.seconds > DAY and not injection.is_number:
            raise injection.unreadable()
        named = {"time_unit": SECONDS, "date_order": DATE_ORDERS, "decimal": MARKS}
        for name, choices in named.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise ValueError(f"{name} must be one of {list(choices)}, not {value!r}")

    @property
    def by_clock(self) -> bool:
        """Whether the injection's time says that the file's are a clock's."""
        return bool(self.injection and not self.injection.is_number)


def is_column(entry: object) -> bool:
    if isinstance(entry, str):
        return bool(entry.strip()) and not re.fullmatch(r"-\d+|0+", entry)
    return isinstance(entry, numbers.Integral) and int(entry) >= 1
