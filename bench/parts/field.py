"""solve(tol=...) on the problems of bench/field: time, peak memory, true error and warnings."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import fpde

from ..field import GROUPS, PROBLEMS, Known, box
from ..harness import Options, Record, time_alone
from ..report import Report, Table, added_bytes, cell, exponent, megabytes, timing
from ..worker import Trial

PAGE = None
QUICK = ["long span", "micron", "reuse", "record 50", "layered", "multirate", "ring"]
COLUMNS = ["tol", "error", "time", "peak memory", "warning"]
# What grows: the name of each problem of the family, and its size.
FAMILIES = {
    "knots of a record": {f"record {n}": n for n in (500, 5000)},
    "knots, at time order 0.7": {f"record {n}, order 0.7": n for n in (500, 5000)},
    "dimensions of the box": {f"box {d}": d for d in box.VALUES if d > 3},
}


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
        return values

    return Trial(run, known.error, known.tol + known.uncertainty, details)


def measure(options: Options) -> Iterator[Record]:
    for name in QUICK if options.quick else PROBLEMS:
        if options.selects(name, "fpde"):
            yield from time_alone(name, partial(field_trial, name), options)


def known_row(run: Record) -> list[str]:
    warning = "accuracy" if run["doubted"] else "other" if run["warnings"] else ""
    errors = [f"{run['tol']:.0e}", f"{run['error']:.0e}"]
    return [run["case"], *errors, timing(run), megabytes(run["peak_bytes"]), warning]


def exponents(runs: list[Record], family: str) -> list[float | None]:
    """Of time and of added memory, in the family's size."""
    members = [run for run in runs if run["case"] in FAMILIES[family]]
    sizes = [FAMILIES[family][run["case"]] for run in members]
    costs = [run["seconds"] for run in members], list(map(added_bytes, members))
    return [exponent(sizes, cost) for cost in costs]


def report(records: list[Record]) -> Report:
    runs = [record for record in records if "failure" not in record]
    tables: Report = [
        Table(
            [title, *COLUMNS],
            [known_row(run) for run in runs if run["case"] in group],
        )
        for title, group in GROUPS.items()
    ]
    growth = [
        [family, *(cell(slope, ".2f") for slope in slopes)]
        for family in FAMILIES
        if any(slopes := exponents(runs, family))
    ]
    return [*tables, Table(["growth with", "exponent of time", "of added memory"], growth)]
