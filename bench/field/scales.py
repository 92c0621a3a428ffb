"""Long spans, wide boxes and measured inputs, against closed forms on grids of points."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import erf

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Time, TwoSided

from .exact import Column, ogata_banks, symmetric_stable
from .known import Known, on_grid

FED_COLUMN = Column(1, 0.01, 1, flux_inlet=True)
_INSIDE = 1.02  # how far inside the measured region the nearest points lie, in margins


def _axis(column: Column, inlet: Any) -> Axis:
    return Axis(
        0,
        column.length,
        dispersion=column.dispersion,
        advection=column.velocity,
        boundary=(inlet, Outflow()),
    )


def _times(margin: float, last: float, *more: float) -> np.ndarray:
    return np.append(np.geomspace(_INSIDE * margin, last, 40), more)


def _places(length: float) -> np.ndarray:
    """From the inlet's margin to the outlet's, and the outlet itself."""
    return length * np.array([_INSIDE / 200, 0.01, 0.02, 0.05, *np.arange(1, 10) / 10, 0.99, 1])


def long_span() -> Known:
    problem = Problem(Time(1e4), _axis(FED_COLUMN, Flux(1)))
    return on_grid(problem, [_times(0.01, 1e4, 0.8, 1, 1.2), _places(1)], FED_COLUMN.steps)


def late_tail() -> Known:
    column = replace(FED_COLUMN, symbol=lambda s: s + 0.02 * s**0.5)
    time = Time(1e4, memory=[(0.02, 0.5)])
    problem = Problem(time, _axis(column, Flux(0)), initial=PointMass(0))
    return on_grid(problem, [_times(0.0103, 1e4, 1, 1.5, 2, 100), _places(1)], column.pulse)


def micron() -> Known:
    column = Column(1e-6, 1e-9, 0)
    problem = Problem(Time(1e7), _axis(column, Dirichlet(1)))
    return on_grid(problem, [_times(1e-5, 1e7, 1e-4, 3e-4), _places(1e-6)], column.steps)


def wide() -> Known:
    def truth(t: np.ndarray, x: np.ndarray) -> np.ndarray:
        width = (-0.05 * np.cos(0.85 * np.pi) * t[:, None]) ** (1 / 1.7)
        return symmetric_stable((x - t[:, None]) / width, 1.7) / width

    axis = Axis(-1e4, 1e4, dispersion=TwoSided.skewed(1.7, 0.05, 0), advection=1)
    times = [0.102, 0.15, 0.3, 1, 2, 5, 10]
    places = [-100, -3, -0.2, -0.06, 0.06, 0.5, 1.25, 3, 7, 9, 12, 30, 5000, *times]
    return on_grid(Problem(Time(10), axis, initial=PointMass(0)), [times, places], truth)


def far_start() -> Known:
    def truth(t: np.ndarray, x: np.ndarray) -> np.ndarray:
        variance = 1 + 2 * t[:, None]
        return np.exp(-((x - 300 - t[:, None]) ** 2) / (2 * variance)) / np.sqrt(variance)

    axis = Axis(-1e6, 1e6, dispersion=1, advection=1)
    problem = Problem(Time(10), axis, initial=lambda x: np.exp(-((x - 300) ** 2) / 2))
    return on_grid(problem, [[0.102, 1, 5, 10], np.arange(290, 331)], truth)


def growth() -> Known:
    column = replace(FED_COLUMN, reaction=-20)
    problem = Problem(Time(3), _axis(column, Flux(0)), reaction=-20, initial=PointMass(0))
    return on_grid(problem, [np.arange(1, 61) / 20, _places(1)], column.pulse)


def reuse() -> Known:
    def truth(t: np.ndarray, x: np.ndarray) -> np.ndarray:
        """On the whole line: by these times the ends have changed nothing above 1e-9."""
        moved, width = x - 0.3 * t[:, None], np.sqrt(0.04 * t[:, None])
        return (erf((moved - 0.298) / width) - erf((moved - 0.302) / width)) / 2

    def route(problem: Problem) -> Any:
        return fpde.Solver(problem).solve(initial=lambda x: 1.0 * (np.abs(x - 0.3) < 0.002))

    axis = Axis(0, 1, dispersion=0.01, advection=0.3)
    problem = Problem(Time(1), axis, initial=lambda x: np.sin(np.pi * x))
    grid = [[0.0102, 0.03, 0.1], [0.25, 0.29, 0.308, 0.32, 0.33, 0.4]]
    return on_grid(problem, grid, truth, route=route)


def long_reach() -> Known:
    axis = Axis(0, 1000, dispersion=0.05, advection=1, boundary=(Dirichlet(1), Dirichlet(0)))
    grid = [_times(0.02, 2), [*_places(4), 10, 500]]
    return on_grid(Problem(Time(2), axis), grid, partial(ogata_banks, dispersion=0.05, velocity=1))


def washed_out() -> Known:
    problem = Problem(Time(1e3), _axis(FED_COLUMN, Flux(0)), initial=PointMass(0))
    return on_grid(problem, [_times(0.01, 1e3, 1, 1.5), _places(1)], FED_COLUMN.pulse)


def one_dose() -> Known:
    column = Column(3, 0.01, 1)
    inlet = Dirichlet(lambda t: 1.0 * ((t > 15) & (t < 16)))
    problem = Problem(Time(1000, breaks=[15, 16]), _axis(column, inlet))
    times = [1, 14, 15.031, 15.1, 15.5, 15.9, 16.031, 16.1, *np.arange(16.5, 21, 0.25), 100, 1000]
    truth = partial(column.steps, delays=[15, 16], sizes=[1, -1])
    return on_grid(problem, [times, _places(3)], truth)


def record(count: int, order: float = 1.0, series: bool = False) -> Known:
    """The inlet's value is two bells with 3% noise, through `np.interp` or as a `Series`."""
    knots = np.linspace(0, 10, count)
    bells = np.exp(-(((knots - 2.5) / 0.8) ** 2)) + 0.6 * np.exp(-(((knots - 6) / 1.2) ** 2))
    values = bells + 0.03 * np.random.default_rng(0).standard_normal(count)
    inlet = fpde.Series(knots, values) if series else lambda t: np.interp(t, knots, values)
    column = Column(3, 0.05, 1, symbol=lambda s: s**order)
    problem = Problem(Time(10, order), _axis(column, Dirichlet(inlet)))
    truth = partial(column.record, knots=knots, values=values)
    return on_grid(problem, [np.linspace(0.1, 10, 71), _places(3)], truth)


def year() -> Known:
    def truth(t: np.ndarray, x: np.ndarray) -> np.ndarray:
        return column.steps(t, x) + column.sine(t, x, 2 * np.pi)

    column = Column(1, 0.05, 1)
    problem = Problem(Time(365), _axis(column, Dirichlet(lambda t: 1 + np.sin(2 * np.pi * t))))
    return on_grid(problem, [_times(0.01, 365, *np.linspace(0.25, 364.1, 40)), _places(1)], truth)


def front() -> Known:
    """It stops 15 widths short of the outlet."""
    problem = Problem(Time(0.8), _axis(Column(1, 1e-4, 1), Dirichlet(1)))
    grid = [[0.0082, 0.02, 0.1, 0.3, 0.55, 0.8], np.linspace(0.005, 0.995, 199)]
    return on_grid(problem, grid, partial(ogata_banks, dispersion=1e-4, velocity=1))


PROBLEMS = {
    "long span": long_span,
    "late tail": late_tail,
    "micron": micron,
    "wide": wide,
    "far start": far_start,
    "growth": growth,
    "reuse": reuse,
    "long reach": long_reach,
    "washed out": washed_out,
    "one dose": one_dose,
    "year": year,
    "front": front,
    "record 50": partial(record, 50),
    "record 500": partial(record, 500),
    "record 5000": partial(record, 5000),
    "record 500, order 0.7": partial(record, 500, 0.7),
    "record 5000, order 0.7": partial(record, 5000, 0.7),
    "series 500": partial(record, 500, series=True),
}
