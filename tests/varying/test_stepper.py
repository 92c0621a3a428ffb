"""Point masses that move themselves, fluxes at the very ends, and the limit on work."""

import numpy as np
import pytest
from scipy import special

import fpde
from fpde import Axis, Dirichlet, Flux, Nonlinear, Periodic, PointMass, Problem, Robin, Time
from fpde._core import Anderson, SparseRows, relative_peak
from fpde._refine import budget
from fpde._routes.stepping import Work, route

HALF_OF_U = Nonlinear(lambda u, t, x: u / 2)


@pytest.mark.slow
def test_burgers_from_a_point_mass_is_cole_and_hopfs():
    axis = Axis(-3, 5, dispersion=0.05, advection=HALF_OF_U)
    u = fpde.solve(Problem(Time(1), axis, initial=PointMass(0.0, 1.0)))
    t, x = np.array([[0.1], [0.5], [1.0]]), np.linspace(-2, 4, 301)
    z, rise = x / np.sqrt(0.2 * t), np.expm1(10)
    exact = np.sqrt(0.05 / (np.pi * t)) * rise * np.exp(-z * z) / (1 + rise / 2 * special.erfc(z))
    assert np.abs(u(t, x) - exact).max() < 1e-6 * exact.max()


def _thickening_mass(order):
    spread = Nonlinear(lambda u, t, x: 0.2 + 0.02 * u * u)
    axis = Axis(-5.7, 6.3, dispersion=spread, boundary=(Flux(0), Flux(0)))
    return Problem(Time(1, order), axis, initial=PointMass(0.3, 1.0))


def test_a_point_mass_may_set_its_own_dispersion():
    """The values are from differences of Kirchhoff's potential and the L1 rule, extrapolated."""
    u = fpde.solve(_thickening_mass(0.5))
    exact = [0.7684527, 0.3910655, 0.0492642]
    for side in (-1, 1):
        assert u(1, 0.3 + side * np.array([0.1, 0.5, 1.5])) == pytest.approx(exact, abs=5e-7)


@pytest.mark.slow
@pytest.mark.parametrize("order", [0.3, 0.8, 0.95, 1.0])
def test_such_a_mass_spreads_evenly_at_any_order(order):
    u = fpde.solve(_thickening_mass(order), tol=1e-3)
    distances = np.linspace(0.1, 5.9, 59)
    assert u(1, 0.3 + distances) == pytest.approx(u(1, 0.3 - distances), abs=2e-3)
    assert u.mass(1) == pytest.approx(1, abs=1e-3)


def test_a_flux_at_an_end_is_free_of_rounding():
    """u = (1 + t) (2 + x), with a dispersion of 1 + u."""

    def flux(t, x):
        return -(1 + (1 + t) * (2 + x)) * (1 + t)

    def source(t, x):
        return 2 + x - (1 + t) ** 2

    ends = Robin(3.0, lambda t: 2 * (1 + t) + flux(t, 0) / 3), Dirichlet(lambda t: 3.5 * (1 + t))
    axis = Axis(0, 1.5, dispersion=Nonlinear(lambda u, t, x: 1 + u), boundary=ends)
    u = fpde.solve(Problem(Time(1), axis, initial=lambda x: 2 + x, source=source), tol=1e-10)
    t, x = np.array([[0.4], [1.0]]), np.array([0, 1e-8, 1e-5, 1.5 - 1e-8, 1.5])
    assert u.flux(t, x) == pytest.approx(flux(t, x), abs=16e-10)


@pytest.mark.slow
def test_a_shock_ends_at_the_limit_on_work(monkeypatch):
    passes = []
    monkeypatch.setattr(budget, "SECONDS", 2.0)
    monkeypatch.setattr(route, "Work", lambda **own: passes.append(Work(**own)) or passes[-1])
    ring = Axis(0, 1, dispersion=0, advection=HALF_OF_U, boundary=Periodic())
    with pytest.warns(fpde.AccuracyWarning, match="limit on a solve's work"):
        u = fpde.solve(Problem(Time(0.4), ring, initial=lambda x: 0.5 + np.sin(2 * np.pi * x)))
    assert 1.0 < sum(work.seconds for work in passes) < 1.05 * 2.0
    assert u(0.4, 0.2) == pytest.approx(0.5, abs=0.01)  # midway between two shocks


@pytest.mark.parametrize("nodes", [1, 3, 13])
def test_andersons_method_solves_linear_equations_in_as_many_steps(nodes):
    random = np.random.default_rng(nodes)
    size = 2 * nodes
    matrix, load = np.eye(size) + random.normal(size=(size, size)) / size, random.normal(size=size)
    x, history, units = np.zeros((2, 1, nodes)), Anderson(), random.uniform(1, 3, (2, 1, nodes))
    history.restart(size)
    for _ in range(min(size + 1, 14)):
        change = (load - matrix @ x.ravel()).reshape(x.shape)
        x, length = history.next(x, change, units)
        assert length == pytest.approx(np.linalg.norm(change / units))
        assert relative_peak(change, units) == pytest.approx(np.abs(change / units).max())
    assert x.ravel() == pytest.approx(np.linalg.solve(matrix, load), abs=1e-6)
    for fault in (np.nan, np.inf):
        x[1, 0, 0] = fault
        assert np.isnan(relative_peak(x, units))


@pytest.mark.slow
def test_a_long_invasion_in_two_dimensions_keeps_its_speed():
    def wave(t, x, y):
        return (1 + np.exp(x / np.sqrt(6) - 5 * t / 6)) ** -2 + 0 * y

    walls = Flux(0), Flux(0)
    space = [Axis(-40, 110, dispersion=1, boundary=walls), Axis(0, 7, dispersion=2, boundary=walls)]
    growth = Nonlinear(lambda u, t, x, y: u * (1 - u))
    problem = Problem(Time(35), space, source=growth, initial=lambda x, y: wave(0, x, y))
    x, y = np.linspace(50, 90, 41)[:, None], np.array([1.0, 5.0])
    assert fpde.solve(problem, tol=1e-3)(35, x, y) == pytest.approx(wave(35, x, y), abs=1e-3)


@pytest.mark.parametrize("width", [1, 9])
def test_sparse_rows_act_along_any_axis(width):
    random = np.random.default_rng(width)
    entries, columns = random.normal(size=(7, width)), random.integers(6, size=(7, width))
    matrix = np.zeros((7, 6))
    np.add.at(matrix, (np.arange(7)[:, None], columns), entries)
    for count in range(1, 20):
        x = random.normal(size=(count, 6))
        assert SparseRows(entries, columns)(x, -1) == pytest.approx(x @ matrix.T)
        assert SparseRows(entries, columns)(x.T, -2) == pytest.approx(matrix @ x.T)
