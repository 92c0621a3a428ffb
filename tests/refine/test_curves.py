"""Data that jump or have a kink along a curve, in a box."""

import numpy as np
import pytest
from scipy.special import erf, i0, i1, k0, k1
from scipy.stats import ncx2

import fpde
from fpde import Axis, Problem, Time, solve
from fpde._sampling.cut_cells import cut_cells

SPACE = [Axis(-3.5, 4.5, dispersion=0.1, advection=0.3), Axis(-np.inf, np.inf, dispersion=0.1)]
X, Y = np.random.default_rng(0).uniform(-1.5, 1.5, (2, 100))


def disc(x, y):
    return np.where(x**2 + y**2 < 1, 1, 0)


def spread_disc(t, x, y, radius=1.0):
    return ncx2.cdf(radius**2 / (0.2 * t), 2, ((x - 0.3 * t) ** 2 + y**2) / (0.2 * t))


@pytest.mark.parametrize("seed", range(3))
def test_cut_cells_give_the_area_of_any_triangle(seed):
    corners = np.random.default_rng(seed).uniform(0, 1, (3, 2))
    to_shares = np.linalg.inv(np.vstack([corners.T, np.ones(3)]))

    def triangle(x, y):
        return np.all([a * x + b * y + c > 0 for a, b, c in to_shares], axis=0).astype(float)

    cells = cut_cells(triangle, [np.linspace(0, 1, 6), np.linspace(0, 1, 9)], 1e-7)
    weights = np.polynomial.legendre.leggauss(16)[1] / 2
    area = cells.areas @ (cells.values @ weights @ weights)
    assert area == pytest.approx(0.5 / abs(np.linalg.det(to_shares)), rel=1e-7)


def test_a_disc_of_tracer():
    u = solve(Problem(Time(1), SPACE, initial=disc), tol=1e-3)
    for t in (0.02, 1):
        np.testing.assert_allclose(u(t, X, Y), spread_disc(t, X, Y), atol=1e-3)
    assert u.mass([0, 1]) == pytest.approx(np.pi, rel=1e-3)
    assert u.flux(0, [0.5, 1.5], 0) == pytest.approx([0.3, 0])


@pytest.mark.slow
def test_a_turned_rectangle_beside_a_small_disc():
    def turned(x, y):
        return 0.8 * x + 0.6 * y, 0.8 * y - 0.6 * x

    def start(x, y):
        along, across = turned(x, y)
        return (abs(along) < 0.9) * (abs(across) < 0.4) + 3.0 * (np.hypot(x + 1, y - 1) < 0.1)

    u, t = solve(Problem(Time(1), SPACE, initial=start)), 0.05
    along, across = (
        (erf((half - x) / np.sqrt(0.4 * t)) + erf((half + x) / np.sqrt(0.4 * t))) / 2
        for x, half in zip(turned(X - 0.3 * t, Y), (0.9, 0.4), strict=True)
    )
    exact = along * across + 3 * spread_disc(t, X + 1, Y - 1, 0.1)
    np.testing.assert_allclose(u(t, X, Y), exact, atol=1e-6)


@pytest.mark.slow
def test_a_source_on_a_disc():
    plane, r = [Axis(-np.inf, np.inf, dispersion=1)] * 2, np.hypot(X, Y)
    u = solve(Problem(None, plane, reaction=4, source=disc), tol=1e-4)
    exact = np.where(r < 1, 1 - 2 * k1(2) * i0(2 * r), 2 * i1(2) * k0(2 * r)) / 4
    np.testing.assert_allclose(u(X, Y), exact, atol=1e-4 * exact.max())
    fading = Problem(Time(1), SPACE, source=lambda t, x, y: disc(x, y) * np.exp(-t))
    assert solve(fading, tol=1e-3).mass(1) == pytest.approx(np.pi * (1 - 1 / np.e), rel=1e-3)


@pytest.mark.slow
def test_a_solver_keeps_a_disc():
    solver = fpde.Solver(Problem(Time(1), SPACE, initial=disc))
    np.testing.assert_allclose(solver.solve()(0.1, X, Y), spread_disc(0.1, X, Y), atol=1e-6)


@pytest.mark.slow
def test_a_disc_beside_a_term_that_varies_across_the_axes():
    problem = Problem(
        Time(1), SPACE, initial=disc, reaction=lambda t, x, y: 1 + 1e-9 * np.tanh(x * y)
    )
    u = solve(problem, tol=1e-2)
    np.testing.assert_allclose(u(0.3, X, Y), np.exp(-0.3) * spread_disc(0.3, X, Y), atol=1e-3)


@pytest.mark.slow
def test_the_mass_within_a_circle():
    u = solve(Problem(Time(1), SPACE, initial=fpde.PointMass((0.4, 0.5))), tol=1e-4)
    inside = u.mass([0.5, 1], weight=lambda t, x, y: disc(x, y))
    assert inside == pytest.approx(spread_disc(np.array([0.5, 1]), -0.4, 0.5), rel=1e-4)


@pytest.mark.slow
def test_a_daughter_has_its_parent_and_a_disc_of_its_own():
    species = {
        "a": Problem(Time(1), SPACE, initial=disc),
        "b": Problem(Time(1), SPACE, initial=disc),
    }
    u = solve(fpde.Coupled(species, source=lambda u, t, x, y: {"b": u["a"]}), tol=1e-3)
    np.testing.assert_allclose(u["b"](0.5, X, Y), 1.5 * spread_disc(0.5, X, Y), atol=2e-3)


def test_a_disc_that_moves_is_not_taken_for_one_that_stays():
    problem = Problem(Time(1), SPACE, source=lambda t, x, y: disc(x - 1e-4 * t, y))
    assert not fpde._sampling.Sampled(problem).curves
