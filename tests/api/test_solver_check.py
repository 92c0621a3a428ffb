"""A Solver checks new data against its bases, and takes new data for its ends."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erf

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, PointSource, Problem, Robin, Time

RIVER = Axis(0, 1, dispersion=0.01, advection=0.3)
SMOOTH = Problem(Time(1), RIVER, initial=lambda x: np.sin(np.pi * x))


@pytest.fixture(scope="module")
def solver():
    return fpde.Solver(SMOOTH)


def slug(width):
    return lambda x: 1.0 * (np.abs(x - 0.3) < width)


@pytest.mark.parametrize("width", [2e-5, 0.002, 0.05])
def test_a_slug_that_the_bases_miss_is_right(solver, width):
    u = solver.solve(initial=slug(width))
    t, x = np.ix_([0.0101, 0.03, 0.1], np.linspace(0.2, 0.5, 61))
    moved, spread = x - 0.3 - 0.3 * t, np.sqrt(0.04 * t)
    exact = (erf((moved + width) / spread) - erf((moved - width) / spread)) / 2
    assert np.abs(u(t, x) - exact).max() < 1e-6 * exact.max()
    assert u.bases != solver.bases


@pytest.mark.parametrize(
    "data",
    [
        {"initial": lambda x: 5e-9 * np.sin(np.pi * x)},
        {"initial": lambda x: x * (1 - x)},
        {"source": lambda t, x: 0.1 * np.exp(-t) * x},
        {"initial": 0.0},
    ],
)
def test_like_data_pass_and_are_right(solver, data):
    grid = np.linspace(0.011, 1, 9), np.linspace(0.006, 0.994, 21)
    fresh = fpde.solve(Problem(Time(1), RIVER, **{"initial": SMOOTH.initial, **data}), tol=1e-8)
    exact = fresh.grid(*grid)
    assert np.abs(solver.solve(**data).grid(*grid) - exact).max() <= 1e-6 * np.abs(exact).max()


@pytest.mark.parametrize(
    "data",
    [
        {"initial": PointMass(0.4)},
        {"source": PointSource(0.4)},
        {"source": lambda t, x: np.sin(300 * t) * 1e3},
        {"boundary": {(0, 0): fpde.Series([0, 0.4, 0.41], [0, 1, 0], steps=True)}},
    ],
    ids=["mass", "source", "quick", "dose"],
)
def test_unlike_data_are_right_or_warn_if_pickling_lost_a_lambda(solver, data):
    ends = (Dirichlet(data["boundary"][0, 0]), Dirichlet(0)) if "boundary" in data else None
    river = replace(RIVER, boundary=ends) if ends else RIVER
    fresh = Problem(Time(1), river, **{"initial": SMOOTH.initial} | ({} if ends else data))
    grid = [0.05, 0.43, 1], np.linspace(0.02, 0.98, 13)
    exact = fpde.solve(fresh, tol=1e-7).grid(*grid)
    assert np.abs(solver.solve(**data).grid(*grid) - exact).max() <= 1e-6 * np.abs(exact).max()
    if "initial" not in data:
        with pytest.warns(fpde.AccuracyWarning, match="cannot resolve"):
            pickle.loads(pickle.dumps(solver)).solve(**data)


def test_all_functions_are_read_when_the_solver_is_made():
    level = [1.0]
    ends = Dirichlet(lambda t: level[0] * t), Flux(0)
    rod = Axis(0, 2, dispersion=0.3, boundary=ends)
    solver = fpde.Solver(Problem(Time(1), rod, source=lambda t, x: level[0] + 0 * x))
    level[0] = 5.0
    assert solver.solve()(0.7, [0, 1.3]) == pytest.approx(0.7)


def test_given_modes_warn_only_of_gross_misses():
    solver = fpde.Solver(SMOOTH, modes=(8, 14))
    assert solver.solve(initial=slug(0.2)).mass(0.1) == pytest.approx(0.4, abs=0.1)
    with pytest.warns(fpde.AccuracyWarning, match="too narrow or too quick"):
        solver.solve(initial=slug(0.002))


def test_new_data_for_each_kind_of_end():
    def slab(inward, value, outside):
        dispersion = fpde.TwoSided(1.7, 0.3, 0.1)
        along = Axis(1, 3, dispersion=dispersion, advection=0.4, boundary=(Flux(inward), Outflow()))
        across = Axis(0, 0.5, dispersion=0.2, boundary=(Dirichlet(value), Robin(2, outside)))
        return Problem(Time(2, 0.8), [along, across], initial=0.5)

    new = (lambda t, y: t * (1 + y)), 0.7, (lambda t, x: np.cos(x) + t)
    solver = fpde.Solver(slab(0, 0, 1), modes=(7, 9, 8))
    u = solver.solve(boundary=dict(zip([(0, 0), ("y", 0), (1, 1)], new, strict=True)))
    grid = [0.3, 2], [1, 1.7, 3], [0, 0.2, 0.5]
    assert u.grid(*grid) == pytest.approx(fpde.solve(slab(*new), modes=(7, 9, 8)).grid(*grid))
    own = fpde.solve(slab(0, 0, 1), modes=(7, 9, 8))
    assert solver.solve().grid(*grid) == pytest.approx(own.grid(*grid))


@pytest.mark.parametrize(
    ("boundary", "error", "message"),
    [
        ([1, 0], TypeError, "must be a dict"),
        ({(1, 0): 1}, ValueError, r"takes keys \(axis, side\)"),
        ({(0, 1): 1}, ValueError, "takes no data"),
        ({(0, 0): float("nan")}, ValueError, "finite"),
    ],
)
def test_bad_boundary(boundary, error, message):
    axis = Axis(0, 1, dispersion=1, boundary=(Flux(1), Outflow()))
    with pytest.raises(error, match=message):
        fpde.Solver(Problem(Time(1), axis), modes=5).solve(boundary=boundary)


@pytest.mark.parametrize("start", [40, 150.5, 300])
def test_an_hour_s_storm_in_a_new_record_of_a_year_is_seen(start):
    ends = fpde.Flux(1.0), fpde.Flux(0)
    solver = fpde.Solver(
        fpde.Problem(fpde.Time(365), fpde.Axis(0, 10, dispersion=1, boundary=ends))
    )
    storm = fpde.Series([0, start, start + 1 / 24, 365], [1, 1001, 1, 1], steps=True)
    assert solver.solve(boundary={(0, 0): storm}).mass(365) == pytest.approx(365 + 1000 / 24)
