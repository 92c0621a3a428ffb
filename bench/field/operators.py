"""Tempering, exchange, open and periodic axes and the fractional Laplacian, against tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import fpde
from fpde import Axis, Dirichlet, Outflow, PointMass, Problem, Time, TwoSided

from .known import TABLE_UNCERTAINTY, Known, on_grid

SQUARE_GRID = [[0, 0.5], [0, 0.25, 0.875]]
SQUARE_VALUES = [
    [0.4776255429, 0.4584253053, 0.1749312169],
    [0.3962360307, 0.3814424745, 0.1516235943],
]
# From lattice.py, whose last two resolutions differ by 3e-6 of the peak.
CUBE_GRID = [[0, 0.5], [0, 0.75], [0, 0.25, 0.875]]
CUBE_VALUES = [
    [[0.3818461, 0.3683669, 0.1478554], [0.2282156, 0.2217024, 0.1001192]],
    [[0.3231111, 0.3126358, 0.1307012], [0.1992032, 0.1941045, 0.0913807]],
]


def _table(problem: Problem, grid: Sequence[Any], values: Any, tol: float = 1e-8) -> Known:
    return on_grid(problem, grid, lambda *_: values, tol=tol, uncertainty=TABLE_UNCERTAINTY)


def line() -> Known:
    axis = Axis(-np.inf, np.inf, dispersion=TwoSided(1.6, 0.4, 0.1), advection=1)
    return _table(
        Problem(Time(2, 0.7), axis, initial=PointMass(0)),
        [[0.5, 2], [-1, 0.5, 3]],
        [[0.0206137941, 0.5325486645, 0.0225979404], [0.0194182299, 0.2956146227, 0.1199231429]],
    )


def half_line() -> Known:
    ends = (Dirichlet(1), Outflow())
    axis = Axis(0, np.inf, dispersion=TwoSided(1.6, 0.3, 0.1), advection=1, boundary=ends)
    return _table(
        Problem(Time(2, 0.75), axis),
        [[0.5, 2], [0.25, 1, 4]],
        [[0.7742521511, 0.2866449083, 0.0096970228], [0.9243281501, 0.7051156810, 0.0990948400]],
    )


def tempered() -> Known:
    axis = Axis(-np.inf, np.inf, dispersion=TwoSided(1.5, 0.6, 0.2, tempering=0.4), advection=0.5)
    return _table(
        Problem(Time(2), axis, initial=PointMass(0)),
        [[0.5, 2], [-1, 0.5, 3]],
        [[0.0530849275, 0.5723026469, 0.0048596017], [0.0858386477, 0.3153670843, 0.0785838903]],
    )


def multirate() -> Known:
    memory = [fpde.Tempered(0.4, 0.5, 0.8), fpde.Exchange(0.5, 2), fpde.Exchange(0.3, 0.2)]
    axis = Axis(0, 1, dispersion=0.05, advection=1, boundary=(Dirichlet(1), Outflow()))
    return _table(
        Problem(Time(3, memory=memory), axis),
        [[0.75, 3], [0.25, 0.5, 0.9]],
        [[0.8446889847, 0.5785651195, 0.1408806851], [0.9864311766, 0.9626629248, 0.8904152285]],
    )


def robin() -> Known:
    ends = (fpde.Robin(2, 1), fpde.Robin(0.5))
    axis = Axis(0, 1, dispersion=TwoSided(1.6, 0.35, 0.15), advection=0.5, boundary=ends)
    return _table(
        Problem(Time(1.5, 0.8), axis),
        [[0.2, 1.5], [0.1, 0.5, 0.9]],
        [[0.5481607339, 0.1706864305, 0.1047574844], [0.8284828213, 0.6174163481, 0.4533072668]],
    )


def ring() -> Known:
    axis = Axis(0, 4, dispersion=TwoSided(1.5, 0.3, 0.1), advection=1, boundary=fpde.Periodic())
    return _table(
        Problem(Time(2, 0.8), axis, initial=lambda x: np.exp(2 * np.cos(np.pi * x / 2))),
        [[0.5, 2], [0.5, 2, 3.5]],
        [[4.8475632790, 0.8747257513, 1.8965592873], [2.6814428740, 2.4454401896, 1.6493960863]],
    )


def _exit_time(dimensions: int) -> Problem:
    return Problem(None, [Axis(-1, 1)] * dimensions, diffusion=fpde.Laplacian(1.5), source=1)


def square() -> Known:
    return _table(_exit_time(2), SQUARE_GRID, SQUARE_VALUES, tol=1e-6)


def cube() -> Known:
    return on_grid(_exit_time(3), CUBE_GRID, lambda *_: CUBE_VALUES, tol=1e-4, uncertainty=3e-6)


PROBLEMS = {
    "line": line,
    "half line": half_line,
    "tempered": tempered,
    "multirate": multirate,
    "robin": robin,
    "ring": ring,
    "Laplacian square": square,
    "Laplacian cube": cube,
}
