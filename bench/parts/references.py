"""solve(tol=...) on problems with singular solutions: time, true error and peak memory."""

from collections.abc import Iterator
from functools import partial

from fpde import PointMass

from ..harness import Options, Record, time_alone
from ..problems import REFERENCES, tolerance_trial
from ..report import Table, Target, duration, megabytes, timing
from ..tensors import shape_name

TOLERANCE = {1: 1e-8, 2: 1e-6, 3: 1e-5}  # by the number of space dimensions
POINT_MASS_TOLERANCE = 1e-6
MOST_SECONDS = {1: 1.0, 2: 5.0, 3: 10.0}
CUBE_BYTES = 2e9
QUICK_TOLERANCE = 1e-3


def _dimensions(name: str) -> int:
    return len(REFERENCES[name].problem.space)


def measure(options: Options) -> Iterator[Record]:
    for name in sorted(REFERENCES, key=_dimensions):
        tol = TOLERANCE[_dimensions(name)]
        if isinstance(REFERENCES[name].problem.initial, PointMass):
            tol = max(tol, POINT_MASS_TOLERANCE)
        if options.quick and _dimensions(name) > 1 and name != "tank 2-D":
            continue
        trial = partial(tolerance_trial, name, QUICK_TOLERANCE if options.quick else tol)
        yield from time_alone(name, trial, options)


def report(records: list[Record]) -> list[Table | Target]:
    runs = [record for record in records if "failure" not in record]
    rows = [
        [
            run["case"],
            f"{run['tolerance']:.0e}",
            f"{run['error']:.0e}",
            shape_name(run["shape"]),
            timing(run),
            megabytes(run["peak_bytes"]),
        ]
        for run in runs
    ]
    items: list[Table | Target] = [
        Table(["problem", "tol", "error", "unknowns", "time", "peak memory"], rows)
    ]
    for dimensions, limit in MOST_SECONDS.items():
        group = [record for record in records if _dimensions(record["case"]) == dimensions]
        if not group:
            continue
        worst = max(group, key=lambda record: record.get("seconds", float("inf")))
        outcome = duration(worst["seconds"]) if "seconds" in worst else "failed"
        goal = f"{dimensions}-D: each within {duration(limit)}"
        met = "seconds" in worst and worst["seconds"] <= limit
        items.append(Target(goal, f"{worst['case']}: {outcome}", met))
    for run in runs:
        if run["case"] == "cube" and (peak := run["peak_bytes"]):
            items.append(
                Target(f"cube: under {megabytes(CUBE_BYTES)}", megabytes(peak), peak < CUBE_BYTES)
            )
    return items
