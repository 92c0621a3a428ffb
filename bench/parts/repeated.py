"""Solver.solve for a new start: with its check of the data, without it, and from the library."""

import ctypes
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import fpde
from fpde import Axis, Problem, Time, TwoSided
from fpde.bases import GradedSpace, GradedTime

from ..harness import Contender, Options, Record, race, with_baseline
from ..report import Report, Table, by_case, cell, time_ratio, timing
from ..worker import Trial

PAGE = None
# name: space dimensions, and the bases' degree unless the Solver chooses them
CASES = {
    "1-D": (1, None),
    "2-D": (2, None),
    "1-D, bases given": (1, 10),
    "2-D, bases given": (2, 7),
}
UNCHECKED, LINKED = "unchecked", "library"
_AXIS = Axis(0, 2, dispersion=TwoSided(1.6, 0.15, 0.05), advection=0.5)

Start = Callable[..., np.ndarray]


def _start(*place: np.ndarray, tilt: float) -> Any:
    return reduce(np.multiply, [np.sin(np.pi * x / 2) * (1 + tilt * x) for x in place])


class _Linked:
    """The library that C++, C and Fortran programs link, through its C interface."""

    def __init__(self, solver: fpde.Solver, dimensions: int) -> None:
        folder = Path(fpde.get_include()).parent / "lib"
        self._library = ctypes.CDLL(str(next(folder.glob("libfpde.*"))))
        self._library.fpde_error_message.restype = ctypes.c_char_p
        self._threads = int(os.environ["OMP_NUM_THREADS"])
        self._solver, self._solution = ctypes.c_void_p(), ctypes.c_void_p()
        with tempfile.TemporaryDirectory() as scratch:
            solver.export(path := Path(scratch, "repeated.plan"))
            self._call("solver_load", os.fsencode(path), ctypes.byref(self._solver))
        self._nodes = np.ix_(*map(self._nodes_of, range(1, dimensions + 1)))

    def _call(self, name: str, *arguments: Any) -> None:
        if getattr(self._library, f"fpde_{name}")(*arguments):
            raise RuntimeError(self._library.fpde_error_message().decode())

    def _nodes_of(self, axis: int) -> np.ndarray:
        count = ctypes.c_int64()
        self._call("solver_axis", self._solver, axis, None, None, ctypes.byref(count))
        nodes = np.empty(count.value)
        self._call("solver_nodes", self._solver, axis, nodes.ctypes, count)
        return nodes

    def solve(self, initial: Start) -> "_Linked":
        self._library.fpde_solution_free(self._solution)
        samples, unset = initial(*self._nodes), (None, ctypes.c_int64(0))
        data = *unset, samples.ctypes, ctypes.c_int64(samples.size), *unset
        self._call("solver_solve", self._solver, *data, self._threads, ctypes.byref(self._solution))
        return self

    def grid(self, *axes: list[float]) -> np.ndarray:
        """Of the last solution."""
        counts, points = np.array(list(map(len, axes)), np.int64), np.concatenate(axes)
        values = np.empty(counts)
        where = len(axes), counts.ctypes, points.ctypes
        self._call("solution_grid", self._solution, *where, self._threads, values.ctypes)
        return values


def repeated_trial(name: str, way: str = "checked") -> Trial:
    dimensions, degree = CASES[name]
    problem = Problem(Time(1, 0.8), [_AXIS] * dimensions, initial=partial(_start, tilt=0.4))
    bases = [GradedTime(degree), *[GradedSpace(degree)] * dimensions] if degree else None
    solver, grid = fpde.Solver(problem, bases=bases), [[0.1, 1], *[[0.3, 1.1]] * dimensions]
    if way == UNCHECKED:  # for the rest of this contender's process
        mock.patch("fpde._refine.Recheck.__call__", lambda *arguments: arguments[-1]).start()
    solve = _Linked(solver, dimensions).solve if way == LINKED else solver.solve
    tilts = iter(np.linspace(0.3, 1, 10**6))  # never the same function twice

    def run() -> tuple[Any, Start]:
        start = partial(_start, tilt=next(tilts))
        with warnings.catch_warnings():
            warnings.simplefilter("error", fpde.AccuracyWarning)
            return solve(initial=start), start

    def error(answer: tuple[Any, Start]) -> float:
        solution, start = answer
        fresh = fpde.solve(replace(problem, initial=start), bases=solver.bases).grid(*grid)
        return float(np.abs(solution.grid(*grid) - fresh).max() / np.abs(fresh).max())

    return Trial(run, error, 1e-6)


def measure(options: Options) -> Iterator[Record]:
    for name in list(CASES)[: 1 if options.quick else None]:
        contenders = with_baseline(partial(repeated_trial, name), options)
        if CASES[name][1] is None:  # another build would choose other bases
            del contenders[1:]
        contenders += [
            Contender(way, partial(repeated_trial, name, way)) for way in (UNCHECKED, LINKED)
        ]
        yield from race(name, contenders, options)


def report(records: list[Record]) -> Report:
    rows = [
        [
            case,
            *(timing(runs.get(name)) for name in ("fpde", UNCHECKED, LINKED, "baseline")),
            cell(time_ratio(runs, "fpde", UNCHECKED), ".2f"),
            cell(time_ratio(runs, LINKED, "fpde"), ".2f"),
        ]
        for case, runs in by_case(records).items()
    ]
    ratios = [f"Python / {UNCHECKED}", f"{LINKED} / Python"]
    return [Table(["case", "Python", UNCHECKED, LINKED, "baseline", *ratios], rows)]
