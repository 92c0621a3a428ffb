"""Reading a solution at scattered points, and at a single one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import fpde
from fpde import Axis, Dirichlet, Outflow, Problem, Series, Time, TwoSided

from ..field.dimensions import plume
from ..harness import Options, Record, race, with_baseline
from ..report import Report, Table, by_case, timing
from ..worker import Trial

CHECKED_POINTS = 200
# Points keep this share of each axis away from its ends.
CLEARANCE = 0.05


def _reach(inlet: Any = 1.0) -> Axis:
    ends = (Dirichlet(inlet), Outflow())
    return Axis(0, 3, dispersion=TwoSided(1.6, 0.7, 0.2), advection=0.4, boundary=ends)


def _plane() -> Problem:
    across = Axis(0, 2, dispersion=TwoSided(1.8, 0.15, 0.15))
    return Problem(Time(2, 0.8), [_reach(), across], initial=lambda x, y: np.exp(-x * y))


def _record() -> Problem:
    times = np.linspace(0, 2, 2000)
    return Problem(Time(2), _reach(Series(times, np.sin(9 * times) ** 2)))


PROBLEMS = {
    "1-D": lambda: Problem(Time(2, 0.8), _reach()),
    "1-D with a record of 2,000 knots": _record,
    "2-D": _plane,
    "3-D": lambda: plume().problem,
}


def points_trial(name: str, count: int) -> Trial:
    problem, random = PROBLEMS[name](), np.random.default_rng(0)
    u = fpde.solve(problem, progress=False)
    box = np.array([(0, problem.time.end), *((a.lower, a.upper) for a in problem.space)])
    shares = random.uniform(CLEARANCE, 1 - CLEARANCE, (len(box), count))
    points = box[:, :1] + np.diff(box) * shares
    for row, at in zip(points[1:], getattr(problem.initial, "at", ()), strict=False):
        gap = CLEARANCE * np.ptp(row) / 2
        row[np.abs(row - at) < gap] += 2 * gap  # clear of a point mass too

    def error(values: Any) -> float:
        expected = np.array([u.grid(*point) for point in points.T[:CHECKED_POINTS]])
        return np.abs(np.ravel(values)[:CHECKED_POINTS] - expected).max() / np.abs(expected).max()

    return Trial(partial(u, *(points if count > 1 else points.ravel().tolist())), error, 1e-9)


def measure(options: Options) -> Iterator[Record]:
    many = 10**4 if options.quick else 10**6
    cases = [*((name, many) for name in PROBLEMS), ("1-D", 1)]
    for name, count in [cases[0], cases[-1]] if options.quick else cases:
        case = f"{name}, {count:,} points" if count > 1 else f"{name}, one point"
        yield from race(case, with_baseline(partial(points_trial, name, count), options), options)


def report(records: list[Record]) -> Report:
    rows = [
        [case, timing(runs.get("fpde")), timing(runs.get("baseline"))]
        for case, runs in by_case(records).items()
    ]
    return [Table(["case", "time", "baseline"], rows)]
