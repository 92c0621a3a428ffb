"""solve(tol=...) on problems with singular solutions; in 1-D, beside another build of fpde."""

from collections.abc import Iterator
from functools import partial

from fpde import PointMass

from ..harness import Options, Record, close_workers, race, with_baseline
from ..problems import REFERENCES, tolerance_trial
from ..report import Report, Table, by_case, cell, megabytes, speedup, summarise_ratios, timing

PAGE = None
TOLERANCE = {1: 1e-8, 2: 1e-6}  # by the number of space dimensions
POINT_MASS_TOLERANCE = 1e-6
QUICK_TOLERANCE = 1e-3


def measure(options: Options) -> Iterator[Record]:
    for dimensions, tol in TOLERANCE.items():
        for name, reference in REFERENCES.items():
            problem = reference.problem
            if len(problem.space) != dimensions:
                continue
            if options.quick and dimensions > 1 and name != "tank 2-D":
                continue
            least = POINT_MASS_TOLERANCE if isinstance(problem.initial, PointMass) else 0
            least = QUICK_TOLERANCE if options.quick else least
            contenders = with_baseline(partial(tolerance_trial, name, max(tol, least)), options)
            if dimensions > 1:  # alone in a new process, so that the peak memory is its own
                close_workers()
                del contenders[1:]
            for record in race(name, contenders, options):
                yield record | {"dimensions": dimensions}


def report(records: list[Record]) -> Report:
    lines, planes, ratios = [], [], {}
    for case, contenders in by_case(records).items():
        if not (run := contenders.get("fpde")):
            continue
        row = [case, f"{run['tolerance']:.0e}", f"{run['error']:.0e}", timing(run)]
        if run["dimensions"] > 1:
            planes.append([*row, megabytes(run["peak_bytes"])])
            continue
        if ratio := speedup(contenders):
            ratios[case] = ratio
        other = contenders.get("baseline")
        lines.append(
            [*row, timing(other), cell(other and other["error"], ".0e"), cell(ratio, ".2f")]
        )
    header = ["problem", "tol", "error", "time"]
    return [
        Table([*header, "baseline", "its error", "speed-up"], lines),
        *summarise_ratios("speed-up over the baseline", ratios),
        Table([*header, "peak memory"], planes),
    ]
