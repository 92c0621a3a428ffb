"""Whole solves, from the problem to values on a grid, with the time split among the stages."""

import dataclasses
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial, reduce
from typing import Any
from unittest import mock

import numpy as np

import fpde
from fpde import _core
from fpde._discrete import Loads, Species, system
from fpde._paper import cases
from fpde.linalg import KroneckerSum

from ..harness import Options, Record, time_alone
from ..report import Report, Table, megabytes, timing
from ..worker import Trial

PAGE = None
STAGES = ["assembly", "factorisation", "source", "load", "solve", "evaluation", "other"]
LARGE = 1e6  # unknowns
_THREE = cases.case_three([0.3, 0.5, 0.7], [1.4, 1.6, 1.9])
# name: case, modes, whether the source stays Separable, relative error allowed
CASES = {
    "I, 23^2": (cases.case_one(), 23, True, 5e-12),
    "III, 23^4": (_THREE, 23, True, 5e-12),
    "III, 48^4": (_THREE, 48, True, 5e-12),
    "III, 48^4, plain function": (_THREE, 48, False, 1e-9),
    "IV, 15^6": (cases.case_four(5), 15, True, 1e-6),
}


class Clock:
    """Charges each moment to the innermost stage, and to "<stage> core" inside compiled code."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._stack, self._since = ["idle"], 0.0

    def _charge(self) -> None:
        now = time.perf_counter()
        self.seconds[self._stack[-1]] += now - self._since
        self._since = now

    def timed(self, stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any, **keywords: Any) -> Any:
            self._charge()
            self._stack.append(f"{self._stack[-1]} core" if stage == "core" else stage)
            try:
                return function(*arguments, **keywords)
            finally:
                self._charge()
                self._stack.pop()

        return wrapper

    def watch_fpde(self) -> ExitStack:
        places: dict[str, list[tuple[Any, str]]] = {
            "assembly": [(Species, "axis")],
            "factorisation": [(Species, "factor"), (system, "factorised_sum")],
            "load": [(Loads, "total")],
            "solve": [(KroneckerSum, "_solve")],
            "evaluation": [(fpde.Solution, "grid")],
            "core": [(_core, "mode_products"), (_core.CheckedSum, "solve"), (_core.Plan, "solve")],
        }
        patches = ExitStack()
        for stage, functions in places.items():
            for owner, name in functions:
                timed = self.timed(stage, getattr(owner, name))
                patches.enter_context(mock.patch.object(owner, name, timed))
        return patches


def stages_trial(name: str) -> Trial:
    case, modes, separable, tolerance = CASES[name]
    dimensions = len(case.dispersion)
    points = np.linspace(-1, 1, modes)
    grid = [cases.END * (points + 1) / 2, *[points] * dimensions]
    terms, clock = case.source_terms(), Clock()
    details: dict[str, Any] = {"unknowns": modes ** len(grid)}

    def source(*coordinates: np.ndarray) -> Any:
        return sum(
            reduce(np.multiply, [f(x) for f, x in zip(term, coordinates, strict=True)])
            for term in terms
        )

    def run() -> fpde.Solution:
        problem = case.problem()
        if not separable:
            problem = dataclasses.replace(problem, source=clock.timed("source", source))
        solution = fpde.solve(problem, modes=modes, progress=False)
        solution.grid(*grid)
        return solution

    def check_then_split(solution: fpde.Solution) -> float:
        """Stages are timed in further runs, so that the clock does not slow the samples."""
        clock.seconds.clear()
        with clock.watch_fpde():
            for _ in range(1 if details["unknowns"] > LARGE else 10):
                clock.timed("other", run)()
        del clock.seconds["idle"]
        total = sum(clock.seconds.values())
        details["shares"] = {stage: seconds / total for stage, seconds in clock.seconds.items()}
        return case.max_error(solution).relative

    return Trial(run, check_then_split, tolerance, details)


def measure(options: Options) -> Iterator[Record]:
    for name in list(CASES)[: 2 if options.quick else None]:
        yield from time_alone(name, partial(stages_trial, name), options)


def report(records: list[Record]) -> Report:
    runs, rows = [record for record in records if "failure" not in record], []
    for run in runs:
        shares = defaultdict(float, run["shares"])
        split = [shares[stage] + shares[f"{stage} core"] for stage in STAGES]
        core = sum(shares[f"{stage} core"] for stage in STAGES)
        percentages = [f"{share:.0%}" if share else "" for share in [*split, core]]
        rows.append([run["case"], timing(run), *percentages, megabytes(run["peak_bytes"])])
    return [Table(["case", "time", *STAGES, "in the core", "peak memory"], rows)]
