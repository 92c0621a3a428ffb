"""How the time and memory of a whole solve grow with the number of modes, N."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import fpde
from fpde._paper.cases import case_four

from ..harness import Options, Record, time_alone
from ..report import Report, Table, added_bytes, cell, exponent, megabytes, timing
from ..worker import Trial

PAGE = None
MODES = {1: [64, 128, 256, 512], 2: [64, 96, 160, 256], 3: [24, 32, 48, 72]}
QUICK_MODES = {1: [16, 24], 2: [16, 20]}


def growth_trial(dimensions: int, modes: int) -> Trial:
    case = case_four(dimensions)
    details = {"dimensions": dimensions, "modes": modes, "unknowns": modes ** (dimensions + 1)}
    run = partial(fpde.solve, case.problem(), modes=modes)
    return Trial(run, lambda solution: case.max_error(solution).relative, 1e-5, details)


def measure(options: Options) -> Iterator[Record]:
    for dimensions, sizes in (QUICK_MODES if options.quick else MODES).items():
        for modes in sizes:
            trial = partial(growth_trial, dimensions, modes)
            yield from time_alone(f"{modes}^{dimensions + 1}", trial, options)


def _series(records: list[Record]) -> dict[int, list[Record]]:
    series: dict[int, list[Record]] = {}
    for record in records:
        if "failure" not in record:
            series.setdefault(record["dimensions"], []).append(record)
    return series


def report(records: list[Record]) -> Report:
    rows, slopes = [], []
    for d, runs in _series(records).items():
        added = [added_bytes(run) for run in runs]
        for run, count in zip(runs, added, strict=True):
            each = f"{count / run['unknowns']:.0f}" if count else ""
            rows.append([run["case"], f"{run['unknowns']:,}", timing(run), megabytes(count), each])
        if len(runs) < 2:
            continue
        power = exponent([run["modes"] for run in runs], [run["seconds"] for run in runs])
        bytes_power = exponent([run["unknowns"] for run in runs], added)
        slopes.append([str(d), cell(power, ".2f"), cell(bytes_power, ".2f")])
    return [
        Table(["modes", "unknowns", "time", "added memory", "bytes each"], rows),
        Table(["d", "exponent of time in N", "of memory in the unknowns"], slopes),
    ]


def plot(records: list[Record], figure: Any) -> None:
    figure.set_size_inches(6, 3.8)
    axes = figure.subplots()
    for d, runs in _series(records).items():
        modes, seconds = (np.array([run[key] for run in runs]) for key in ("modes", "seconds"))
        axes.loglog(modes, seconds, f"C{d - 1}o-", label=f"d = {d}")
        bound = seconds[-1] * (modes / modes[-1]) ** (d + 2)
        axes.loglog(modes, bound, f"C{d - 1}:", label=f"$N^{d + 2}$")
    axes.set(xlabel="modes on each axis, N", ylabel="seconds")
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
