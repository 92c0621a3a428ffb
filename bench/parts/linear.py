"""Linear problems that are constant in time: ensembles, long records, many sources and species."""

from collections.abc import Iterator
from functools import partial

from ..harness import Options, Record, time_alone
from ..linear import PROBLEMS
from ..report import Report, Table
from ..worker import Trial
from .field import COLUMNS, known_row, known_trial

QUICK = ["record of 5,000 knots", "patch"]


def linear_trial(name: str) -> Trial:
    return known_trial(PROBLEMS[name]())


def measure(options: Options) -> Iterator[Record]:
    for name in QUICK if options.quick else PROBLEMS:
        if options.selects(name, "fpde"):
            yield from time_alone(name, partial(linear_trial, name), options)


def report(records: list[Record]) -> Report:
    return [Table(["job", *COLUMNS], [known_row(run) for run in records if "failure" not in run])]
