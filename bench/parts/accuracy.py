"""Error against time, for fpde and for shifted Grünwald differences under two time steppers."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fpde import Problem, Time

from ..field import media
from ..harness import Contender, Options, Record, race
from ..peers import grunwald, steppers
from ..problems import REFERENCES, tolerance_trial
from ..report import Report, Table, timing
from ..worker import Trial
from .field import known_trial

IS_LONG = True
STEPPERS = {"l1": steppers.l1, "pycaputo": steppers.pycaputo_trapezoidal}
TOLERANCES = {
    "slab": [1e-2, 1e-3, 1e-4, 1e-6, 1e-8],
    "cube": [1e-2, 1e-3, 1e-4],
    "fisher": [1e-2, 1e-4, 1e-6],
}
# (cells, steps), in the proportion that gave each peer its least error, up to a few seconds.
GRIDS = {
    ("slab", "l1"): [(200, 40), (1000, 140), (5000, 500), (10000, 850)],
    ("slab", "pycaputo"): [(200, 30), (1000, 70), (5000, 150), (10000, 210)],
    ("cube", "l1"): [(20, 30), (60, 90), (140, 210), (180, 270)],
    ("cube", "pycaputo"): [(20, 10), (60, 20), (100, 25)],
    ("fisher", "pycaputo"): [(200, 15), (1000, 30), (5000, 70), (10000, 100)],
}


def stepper_trial(name: str, stepper: str, cells: int, steps: int) -> Trial:
    if name == "fisher":
        problem = Problem(Time(3, 0.8), media.FISHER_AXIS, initial=media.fisher_start)
        points, truth = media.FISHER_POINTS, np.array(media.FISHER_VALUES)
        step = partial(STEPPERS[stepper], growth=media.fisher_growth)
    else:
        reference, step = REFERENCES[name], STEPPERS[stepper]
        problem, truth = reference.problem, np.ravel(reference.values)
        points = [(t, *place) for t in reference.times for place in reference.places]
    times = sorted({t for t, *_ in points})

    def run() -> np.ndarray:
        system = grunwald.discretise(problem, cells)
        return np.array(
            [
                system.value(u, place)
                for t, u in step(system, problem.time.order, times, steps)
                for when, *place in points
                if math.isclose(t, when)
            ]
        )

    # The differences are of first order.
    return Trial(run, lambda u: np.abs(u - truth).max() / np.abs(truth).max(), 6 / cells)


def fpde_trial(name: str, tol: float) -> Trial:
    return known_trial(media.fisher(tol)) if name == "fisher" else tolerance_trial(name, tol)


def measure(options: Options) -> Iterator[Record]:
    rungs = 1 if options.quick else None
    for name, tolerances in TOLERANCES.items():
        for tol in tolerances[:rungs]:
            fpde = Contender("fpde", partial(fpde_trial, name, tol))
            yield from race(f"{name} tol={tol:.0e}", [fpde], options)
    for (name, stepper), grids in GRIDS.items():
        for cells, steps in grids[:rungs]:
            peer = Contender(stepper, partial(stepper_trial, name, stepper, cells, steps))
            yield from race(f"{name} {cells} cells, {steps} steps", [peer], options)


def _runs(records: list[Record], name: str) -> list[Record]:
    runs = [r for r in records if r["case"].startswith(name) and "failure" not in r]
    return sorted(runs, key=lambda run: (run["contender"], -run["error"]))


def report(records: list[Record]) -> Report:
    rows = [
        [run["case"], run["contender"], f"{run['error']:.1e}", timing(run)]
        for name in TOLERANCES
        for run in _runs(records, name)
    ]
    return [Table(["case", "contender", "error", "time"], rows)]


def plot(records: list[Record], figure: Any) -> None:
    figure.set_size_inches(10, 3.6)
    labels = {"fpde": "fpde", "l1": "Grünwald, graded L1", "pycaputo": "Grünwald, pycaputo"}
    for axes, name in zip(figure.subplots(1, len(TOLERANCES)), TOLERANCES, strict=True):
        for contender, label in labels.items():
            runs = [run for run in _runs(records, name) if run["contender"] == contender]
            axes.plot([r["seconds"] for r in runs], [r["error"] for r in runs], "o-", label=label)
        if _runs(records, name):
            axes.set(xscale="log", yscale="log")
        axes.set(title=name, xlabel="seconds", ylabel="relative error")
        axes.grid(alpha=0.3)
    figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=len(labels))
