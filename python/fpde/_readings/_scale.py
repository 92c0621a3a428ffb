"""Between a time as an option spells it, in the file's own terms, and the time elapsed."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from ._dates import DAY, EPOCH, MINUTE
from ._request import Instant

# Times are spelled to this many digits, or to a millisecond, and agree if they do so that far.
_DIGITS = 12
_MILLISECOND = 1e-3


@dataclass(frozen=True)
class TimeScale:
    """A time in the file is `origin + size * t`, and the record ends at t = `end`.

    Its `form` is "number", or else it is in seconds: a duration ("h:mm" or "mm:ss"), since midnight
    ("clock"), or since 1970 ("date"). A clock is `offset` seconds ahead of UTC.
    """

    form: str = "number"
    origin: float = 0.0
    size: float = 1.0
    end: float = math.inf
    offset: float = math.nan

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
        if self.form == "number" and instant.is_number:
            slack = 10.0 ** (1 - _DIGITS) * abs(instant.number)
            return (instant.number - self.origin) / self.size, slack / self.size
        is_duration = self.form in ("h:mm", "mm:ss")
        unlike = self.form == "number" or math.isnan(instant.seconds)
        unlike |= is_duration and instant.is_number
        unlike |= bool(instant.days) and (self.form != "date" or instant.day is None)
        if unlike or (math.isnan(self.offset) and not math.isnan(instant.offset)):
            raise ValueError(
                f"{instant.option} takes a time in the file's own terms, such as "
                f"{self.spell(self.end)!r}, not {instant.text!r}"
            )
        seconds = instant.seconds + np.nan_to_num(self.offset - instant.offset)
        if self.form == "mm:ss" and instant.text.count(":") == 1:
            seconds /= MINUTE
        if instant.day is not None:
            seconds += DAY * instant.day - self.origin
        elif is_duration or instant.seconds >= DAY:
            seconds -= self.origin % DAY
        else:  # the first such time after the injection, unless the one before is nearer the record
            after, end = (seconds - self.origin) % DAY, self.size * self.end
            if self.form == "date" and after + DAY <= end:
                raise ValueError(
                    f"{instant.option} {instant.text} could be on more than one day of the record: "
                    'give it as "YYYY-MM-DD HH:MM"'
                )
            seconds = after - DAY if DAY - after < after - end else after
        return seconds / self.size, _MILLISECOND / self.size
