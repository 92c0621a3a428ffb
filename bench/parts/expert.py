"""A whole 1-D solution at equal error: fpde against what an expert would write for that problem."""

import json
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np

import fpde

from ..harness import Contender, Options, Record, race
from ..peers.tuning import CASES, ERRORS, TUNED, grid, peer
from ..peers.tuning import truth as true_values
from ..report import Report, Table, by_case, cell, time_ratio, timing
from ..sweep.program import problem
from ..sweep.reference import distance
from ..worker import Trial

GIVEN = "fpde, bases given"
NAMES = ["fpde", GIVEN, "contour", "scipy"]
_LOOSENINGS = 10 ** np.arange(2, -0.1, -0.25)  # tol over the error, tried in turn


def fpde_trial(name: str, error: float, truth: np.ndarray, given: bool) -> Trial:
    """Like the peers it is tuned beforehand: to the loosest tol that reaches the error."""
    stated, points = problem(CASES[name]), grid(name)
    for tol in error * _LOOSENINGS:
        solution = fpde.solve(stated, tol=tol)
        if distance(solution.grid(*points), truth) <= error:
            break
    way: dict[str, Any] = {"bases": solution.bases} if given else {"tol": tol}

    def run() -> np.ndarray:
        return fpde.solve(stated, **way).grid(*points)

    return Trial(run, partial(distance, exact=truth), error, {"tol": tol})


def peer_trial(name: str, error: float, truth: np.ndarray, way: dict[str, Any]) -> Trial:
    return Trial(peer(name, error, **way), partial(distance, exact=truth), error)


def measure(options: Options) -> Iterator[Record]:
    tuned = json.loads(TUNED.read_text())
    for name in list(CASES)[-1:] if options.quick else CASES:
        for error in ERRORS[: 1 if options.quick else None]:
            case = f"{name}, {error:.0e}"
            if not any(options.selects(case, contender) for contender in NAMES):
                continue
            known = name, error, true_values(name)
            contenders = [
                Contender(label, partial(fpde_trial, *known, label == GIVEN)) for label in NAMES[:2]
            ]
            contenders += [  # their matrices are too small for threads to help
                Contender(label, partial(peer_trial, *known, way), threads=1)
                for label, way in tuned[case].items()
            ]
            yield from race(case, contenders, options)


def report(records: list[Record]) -> Report:
    rows, ratios = [], {"contour": [], "scipy": []}
    for case, runs in by_case(records).items():
        row = [case, *(timing(runs.get(name)) for name in NAMES)]
        for name, found in ratios.items():
            ratio = time_ratio(runs, "fpde", name)
            found += [ratio] if ratio else []
            row.append(cell(ratio, ".2f"))
        rows.append(row)
    means = [f"{geometric_mean(v):.2g} times as long as `{k}`" for k, v in ratios.items() if v]
    table = Table(["problem, error", *NAMES, *(f"fpde / {name}" for name in ratios)], rows)
    return [table, *[f"In the geometric mean, fpde takes {' and '.join(means)}."] * bool(means)]


def plot(records: list[Record], figure: Any) -> None:
    figure.set_size_inches(10, 3.6)
    panels = figure.subplots(1, len(CASES), sharex=True, sharey=True)
    for axes, name in zip(panels, CASES, strict=True):
        for k, label in enumerate(NAMES):
            runs = [
                run
                for case, contenders in by_case(records).items()
                if case.rpartition(",")[0] == name and (run := contenders.get(label))
            ]
            seconds, errors = ([run[key] for run in runs] for key in ("seconds", "error"))
            axes.plot(seconds, errors, f"C{k}o-", label=label)
        axes.set(title=name, xlabel="seconds")
        axes.grid(alpha=0.3)
    if by_case(records):
        panels[0].set(xscale="log", yscale="log", ylabel="relative error")
    figure.legend(handles=panels[-1].lines, loc="outside lower center", ncols=len(NAMES))
