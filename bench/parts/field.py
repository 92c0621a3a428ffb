"""solve(tol=...) on the problems of bench/field: time, peak memory, true error and warnings."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import fpde

from ..field import GROUPS, PROBLEMS, Known
from ..harness import Options, Record, time_alone
from ..report import Report, Table, megabytes, timing
from ..worker import Trial

QUICK = ["long span", "micron", "reuse", "record 50", "layered", "multirate", "ring"]


def field_trial(name: str) -> Trial:
    return known_trial(PROBLEMS[name]())


def known_trial(known: Known) -> Trial:
    details: dict[str, Any] = {"tol": known.tol}

    def run() -> np.ndarray:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            values = known.values()
        details["warnings"] = [" ".join(str(warning.message).split()) for warning in caught]
        details["doubted"] = any(issubclass(w.category, fpde.AccuracyWarning) for w in caught)
        details["excused"] = details["doubted"] and known.may_warn
        return values

    return Trial(run, known.error, known.tol + known.uncertainty, details)


def measure(options: Options) -> Iterator[Record]:
    for name in QUICK if options.quick else PROBLEMS:
        if options.selects(name, "fpde"):
            yield from time_alone(name, partial(field_trial, name), options)


def _row(run: Record) -> list[str]:
    warning = "accuracy" if run["doubted"] else "other" if run["warnings"] else ""
    errors = [f"{run['tol']:.0e}", f"{run['error']:.0e}"]
    return [run["case"], *errors, timing(run), megabytes(run["peak_bytes"]), warning]


def report(records: list[Record]) -> Report:
    runs = [record for record in records if "failure" not in record]
    return [
        Table(
            [title, "tol", "error", "time", "peak memory", "warning"],
            [_row(run) for run in runs if run["case"] in group],
        )
        for title, group in GROUPS.items()
    ]
