"""Solver.solve for a new start, which it checks against its bases, and for the problem's own."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

import fpde
from fpde import Axis, Problem, Time, TwoSided
from fpde.bases import GradedSpace, GradedTime

from ..harness import Contender, Options, Record, race, with_baseline
from ..report import Report, Table, by_case, cell, timing
from ..worker import Trial

# name: space dimensions, degree
CASES = {"1-D": (1, 10), "2-D": (2, 7)}
OWN = "own start"
_AXIS = Axis(0, 2, dispersion=TwoSided(1.6, 0.15, 0.05), advection=0.5)


def _start(*place: np.ndarray, tilt: float = 0.0) -> Any:
    return reduce(np.multiply, [np.sin(np.pi * x / 2) * (1 + tilt * x) for x in place])


def repeated_trial(name: str, new: bool) -> Trial:
    """The bases are given, so that every build solves the same system."""
    dimensions, degree = CASES[name]
    bases = [GradedTime(degree), *[GradedSpace(degree)] * dimensions]
    problem = Problem(Time(1, 0.8), [_AXIS] * dimensions, initial=lambda *x: _start(*x))
    solver, grid = fpde.Solver(problem, bases=bases), [[0.1, 1], *[[0.3, 1.1]] * dimensions]
    tilts = iter(np.linspace(0.3, 1, 10**6))  # never the same function twice

    def run() -> tuple[Any, Any]:
        tilt = next(tilts)
        data = {"initial": lambda *x: _start(*x, tilt=tilt)} if new else {}
        with warnings.catch_warnings():
            warnings.simplefilter("error", fpde.AccuracyWarning)
            return solver.solve(**data), data

    def error(answer: tuple[Any, Any]) -> float:
        solution, data = answer
        fresh = fpde.solve(replace(problem, **data), bases=bases).grid(*grid)
        return float(np.abs(solution.grid(*grid) - fresh).max() / np.abs(fresh).max())

    return Trial(run, error, 1e-6)


def measure(options: Options) -> Iterator[Record]:
    for name in list(CASES)[: 1 if options.quick else None]:
        contenders = with_baseline(partial(repeated_trial, name, True), options)
        contenders.append(Contender(OWN, partial(repeated_trial, name, False)))
        yield from race(name, contenders, options)


def report(records: list[Record]) -> Report:
    rows = []
    for case, runs in by_case(records).items():
        row = [case, timing(runs.get("fpde"))]
        for name in (OWN, "baseline"):
            both = name in runs and "fpde" in runs
            ratio = runs["fpde"]["seconds"] / runs[name]["seconds"] if both else None
            row += [timing(runs.get(name)), cell(ratio, ".2f")]
        rows.append(row)
    return [Table(["case", "new start", OWN, "new / own", "baseline", "new / baseline"], rows)]
