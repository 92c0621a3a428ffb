"""Three space dimensions and more."""

from functools import partial

import numpy as np

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Time, TwoSided

from ..problems import REFERENCES
from . import box, exact
from .known import TABLE_UNCERTAINTY, Known, on_grid, tabulated


def plume() -> Known:
    along = TwoSided(1.7, 0.8, 0)
    space = [
        Axis(0, 100, dispersion=along, advection=0.5, boundary=(Dirichlet(0), Outflow())),
        Axis(-20, 20, dispersion=TwoSided(1.8, 0.15, 0.15)),
        Axis(0, 10, dispersion=0.05, boundary=(Flux(0), Flux(0))),
    ]
    problem = Problem(Time(100, 0.9), space, reaction=0.002, initial=PointMass((20, 0, 6)))
    table = {
        (1, 20.6, -0.25, 5.9): 0.20452003,
        (1, 20.6, -0.25, 6.3): 0.11849881,
        (1, 23, 1, 5.9): 0.008534138,
        (10, 23, 1, 5): 0.003282307,
        (100, 45, 1, 5): 1.694365e-4,
        (100, 70, 4, 9): 4.07724e-5,
    }
    return tabulated(problem, list(table), list(table.values()))


def cube() -> Known:
    known = REFERENCES["cube"]
    points = [np.array(known.times)[:, None], *np.transpose(known.places)]
    return Known(known.problem, points, lambda: known.values, 1e-8, TABLE_UNCERTAINTY)


def leak() -> Known:
    """A continuous leak into an unbounded aquifer with an immobile zone."""
    dispersions, velocity, capacity, rate = (1.0, 0.1, 0.01), 0.5, 0.6, 0.05
    space = [
        Axis(-np.inf, np.inf, dispersion=dispersion, advection=advection)
        for dispersion, advection in zip(dispersions, (velocity, 0, 0), strict=True)
    ]
    time = Time(100, memory=[fpde.Exchange(capacity, rate)])
    problem = Problem(time, space, source=fpde.PointSource((0, 0, 0)))

    def truth(t: np.ndarray, *place: np.ndarray) -> np.ndarray:
        return exact.leak(
            t, place, dispersions, velocity, lambda s: s + capacity * rate * s / (s + rate)
        )

    grid = [[1.02, 10, 100], [-3, -0.26, 0.26, 2, 10, 40], [-2, 0.017, 0.5], [-0.3, 0.006, 1]]
    return on_grid(problem, grid, truth)


PROBLEMS = {"plume": plume, "cube": cube, "leak": leak} | {
    f"box {d}": partial(box.box, d) for d in box.VALUES
}
