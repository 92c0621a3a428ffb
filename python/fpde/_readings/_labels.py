"""What a column's name says about it."""

import re

from ._dates import OFFSET

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}

# A header may also name these, and a year is a Julian one.
NAMED_SECONDS = SECONDS | {"ms": 1e-3, "weeks": 7 * 86400.0, "years": 365.25 * 86400.0}

_UNITS = {
    "s": "s|secs?|seconds?|sek|sekunden",
    "min": "mins?|minutes?|minuten",
    "h": "h|hrs?|hours?|stunden|heures",
    "d": "d|days?|tage|jours",
    "ms": "ms|msecs?|milliseconds?",
    "weeks": "wks?|weeks?",
    "years": "yrs?|years?",
}
_ANY_UNIT = "|".join(_UNITS[unit] for unit in SECONDS)


def _word(choices: str) -> re.Pattern[str]:
    """One of the choices as a word of its own, and not as part of a unit such as L/min."""
    return re.compile(rf"(?<![^\W\d_])(?<!/)(?<!per )(?:{choices})(?![^\W\d_])", re.I)


_TIME = _word(r"elapsed|(date|run)?.?time(stamp)?|clock|(uhr)?zeit|temps|tiempo|hhmm")
_SHORT_TIME = re.compile(
    rf"t(?![a-z])(?!.*(°|deg|\b[cfk]\b|_c$))|pore.?vol|pv(?![a-z])"
    rf"|[(\[]?({_ANY_UNIT})[)\]]?($|[ _](after|since|from))",
    re.I,
)
_COUNTER = re.compile(
    r"#|(sample|record|rec|scan|row|line|index|id|no|nr|num|number|bottle|vial|obs|[ni])"
    r"([ _.]*(#|id|no|nr|num|number))?\.?( \(.*\))?$",
    re.I,
)
# These may as well name a concentration.
MAYBE_COUNTER = _word(r"reading|measurement|count(er)?|point|seq(uence)?|event|step|unnamed")
_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|{_ANY_UNIT}|pv|ts|[hms:]+", re.I)
STATION = _word("station|site|well|location|port|sensor|probe|tracer|analyte|parameter|distance")
INSTRUMENT = _word("sensor|probe")  # one curve may pass from one to the next
SIDE_CHANNEL = _word(r"temp\w*|°[cf]|volts?|ph")
_NO_TRACER = _word(r"batt\w*|press?(ure)?|baro\w*|[hk]pa|psi|[dm]bar|^(water.)?(depth|level|stage)")
_TRACER = _word(r"dye|tracer|fluor\w*|ec|cond\w*")
CONCENTRATION = _word(r"con[cz](entra\w*)?|konz\w*|pp[mb]|[mµμun]g/l|[mµμu]s/cm")
# A column so named tells of another, as "time unit" does.
ANNOTATION = _word(r"flags?|qual\w*|remarks?|rmk|units?|notes?|comments?|codes?|cd|method|type")
_DATE = _word("date|datum|fecha")
TIME_ZONE = _word("tz|time.?zone|zeitzone|(utc|gmt).?offset")
ZONE = _word("zone|offset")
DAY_OR_MONTH = _word("(week)?day|month|tag|monat|jour|mois|d[ií]a|mes")
HALF_DAY = _word("am.?pm")
UTC = re.compile(rf"(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:{OFFSET})?", re.I)
FLAG = _word(r"flags?|qual\w*|remarks?|rmk")
ELAPSED = _word("elapsed|since|after|duration|stopwatch|run.?time")
CLOCK = _word("clock|of.day|local|utc|gmt|uhrzeit")
DAY_OF_YEAR = _word("doy|day.of.(the.)?year|julian|jday|yday")
CALENDAR_PART = re.compile(r"year|yyyy|month|day|doy|hour|hr|hh|minute|min|mm|second|sec|ss", re.I)
PACKED_CLOCK = _word("hhmm(ss)?")
MINUTES_AND_SECONDS = re.compile(r"(?<![:a-z])(mm?|min):s", re.I)
HOURS_AND_MINUTES = re.compile(r"(?<![a-z])(hh?|hr):m", re.I)


def names_time(label: str) -> int:
    """2 for a word such as "time", 1 for a mere "t" or "minutes", and otherwise 0."""
    named = _TIME.search(_spaced(label)) or names_date(label)
    return 2 if named else int(bool(_SHORT_TIME.match(label)))


def names_counter(label: str) -> bool:
    return bool(_COUNTER.match(label))


def names_no_tracer(label: str) -> bool:
    """Whether it is a pressure, a battery's voltage or the like."""
    label = _spaced(label)
    other = _NO_TRACER.search(label) or CALENDAR_PART.fullmatch(label)
    return bool(other) and not (_TRACER.search(label) or CONCENTRATION.search(label))


def names_date(label: str) -> bool:
    return bool(_DATE.search(_spaced(label)) or DAY_OF_YEAR.search(label))


def is_unit(cell: str) -> bool:
    return bool(_UNIT_CELL.fullmatch(cell))


def time_unit(label: str) -> str | None:
    """The key in NAMED_SECONDS, if the label names just one."""
    label = DAY_OF_YEAR.sub("day", re.sub("of.day", "", label, flags=re.I))
    quantity, _, unit = label.partition("/")
    if names_time(quantity) and unit.strip().isalpha():  # as in t/s
        label = f"{quantity} {unit}"
    named = [unit for unit, words in _UNITS.items() if _word(words).search(_spaced(label))]
    return named[0] if len(named) == 1 else None


def date_order(label: str) -> str | None:
    """As in "Date (mm/dd/yyyy)"."""
    found = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", label.lower())
    return "".join(found.groups()) if found else None


def _spaced(label: str) -> str:
    """ElapsedTime as two words."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label)
