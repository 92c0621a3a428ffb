"""Data that sampling could misread: singular, brief, or written for single numbers."""

import numpy as np
import pytest

import fpde
from fpde import Axis, Dirichlet, Flux, Problem, Time, TwoSided

ROD = Axis(0, 1, dispersion=1)
TANK = Axis(0, 1, dispersion=TwoSided(1.7, 1, 0.4), boundary=(Flux(0), Flux(0)))


def fed(inflow, time):
    return Problem(time, Axis(0, 2, dispersion=1, boundary=(Flux(inflow), Flux(0))))


@pytest.mark.parametrize("power", [0.5, 0.9])
def test_a_singular_start_keeps_its_mass(power):
    u = fpde.solve(fed(lambda t: t**-power, Time(3)), tol=1e-7)
    assert u.mass(3) == pytest.approx(3 ** (1 - power) / (1 - power), rel=1e-7)


@pytest.mark.parametrize(("place", "power"), [(0, 0.99), (0.5, 0.8)])
def test_mass_beyond_rounding_is_in_the_estimate(place, power):
    problem = fed(lambda t: (t > place) * abs(t - place) ** -power, Time(1, breaks=[place]))
    with pytest.warns(fpde.AccuracyWarning, match=f"too singular at t = {place}"):
        u = fpde.solve(problem)
    error = abs(u.mass(1) * (1 - power) / (1 - place) ** (1 - power) - 1)
    assert error < u.error_estimate < 30 * error


def test_a_source_with_no_integral_warns():
    with pytest.warns(fpde.AccuracyWarning, match="too singular"):
        assert fpde.solve(Problem(Time(1), ROD, source=lambda t, x: 1 / t)).error_estimate > 1


@pytest.mark.parametrize("lower", [1, 5e6])
def test_a_held_end_absorbs_a_singular_source(lower):
    axis = Axis(lower, lower + 1, dispersion=1, boundary=(Dirichlet(0), Flux(0)))
    u = fpde.solve(Problem(None, axis, source=lambda x: (x - lower) ** -0.8), tol=1e-4)
    assert u(lower + 0.5) == pytest.approx(0.5 / 0.2 - 0.5**1.2 / 0.24, rel=1e-4)


def test_an_undeclared_hour_in_a_year_is_found():
    problem = fed(lambda t: 24 * (t > 100) * (t < 100 + 1 / 24), Time(365))
    assert fpde.solve(problem).mass(365) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("on_numbers", "on_arrays"),
    [
        (lambda t, x: np.max([t, x]), np.maximum),
        (lambda t, x: t * np.linalg.norm([t, x]), lambda t, x: t * np.hypot(t, x)),
        (lambda t, x: float(np.all([t > 0.9, x > 0.9])), lambda t, x: (t > 0.9) & (x > 0.9)),
    ],
)
def test_a_function_that_reduces_its_arguments_is_called_point_by_point(on_numbers, on_arrays):
    u, expected = (
        fpde.solve(Problem(Time(1), ROD, source=source), modes=4)
        for source in (on_numbers, on_arrays)
    )
    np.testing.assert_allclose(u.coefficients, expected.coefficients, rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize(
    "source",
    [
        lambda x: np.exp(x) / np.exp(x).max(),
        lambda x: np.random.default_rng(0).random(x.shape),
        lambda x, random=np.random.default_rng(0): random.random(x.shape),  # noqa: B008
    ],
)
def test_a_function_with_no_fixed_value_at_a_point_warns(source):
    with pytest.warns(fpde.AccuracyWarning, match="fixed function of each point"):
        fpde.solve(Problem(None, ROD, source=source), modes=8)


def test_hundreds_of_breaks_in_space_end_in_advice(monkeypatch):
    monkeypatch.setattr("fpde._refine.budget.SECONDS", 1.0)
    axis = Axis(0, 30, dispersion=TwoSided(1.3, 1, 0.2), breaks=range(30))
    with pytest.warns(fpde.AccuracyWarning, match="29 breaks"):
        fpde.solve(Problem(None, axis, source=lambda x: np.floor(x) % 2), tol=1e-10)


@pytest.mark.parametrize("centre", [0, 40])
def test_a_coefficient_may_wave_all_along_an_infinite_axis(centre):
    def solved(lower, upper):
        axis = Axis(lower, upper, dispersion=lambda t, x: 1 + 0.5 * np.sin(x), advection=1)
        problem = Problem(Time(3), axis, initial=lambda x: np.exp(-((x - centre) ** 2)))
        return fpde.solve(problem)(3, centre + np.linspace(-5, 12, 30))

    np.testing.assert_allclose(solved(-np.inf, np.inf), solved(centre - 20, centre + 25), atol=1e-6)


def test_fine_layers_act_by_their_harmonic_mean():
    """That of 1 + 0.8 sin x is 0.6. At the layers' nodes, u is the homogenised solution."""
    axis = Axis(-1000, 2000, dispersion=lambda t, x: 1 + 0.8 * np.sin(x))
    problem = Problem(Time(300), axis, initial=lambda x: np.exp(-(((x - 500) / 20) ** 2)))
    x, width = np.pi * (np.arange(145, 175) + 0.5), 400 + 4 * 0.6 * 300
    exact = np.sqrt(400 / width) * np.exp(-((x - 500) ** 2) / width)
    np.testing.assert_allclose(fpde.solve(problem, tol=1e-2)(300, x), exact, atol=1e-2)


@pytest.mark.parametrize("is_gridded", [pytest.param(False, marks=pytest.mark.slow), True])
def test_hundreds_of_layers_add_their_resistances(is_gridded):
    edges, values = np.linspace(0, 2, 201), np.random.default_rng(0).lognormal(size=200)
    layers = fpde.Gridded(edges, values, steps=True)
    axis = Axis(
        0,
        2,
        dispersion=layers if is_gridded else lambda x: values[np.searchsorted(edges[1:-1], x)],
        boundary=(Dirichlet(0), Dirichlet(1)),
    )
    exact = np.cumsum(1 / values) / np.sum(1 / values)
    np.testing.assert_allclose(fpde.solve(Problem(None, axis))(edges[1:]), exact, atol=1e-6)


@pytest.mark.parametrize(
    ("rate", "each_day"),
    [
        (lambda t: np.divmod(t, 86400)[1] < 10, 10),
        (lambda t: np.sin(2 * np.pi * t / 86400) > 0.999999, 86400 * np.arccos(0.999999) / np.pi),
    ],
)
def test_a_brief_daily_dose_is_found(rate, each_day):
    u = fpde.solve(Problem(Time(86400 * 30), [], source=rate), tol=1e-4)
    assert u(86400 * 30) == pytest.approx(30 * each_day, rel=1e-4)


@pytest.mark.slow
def test_a_narrow_source_that_moves_is_no_noise():
    axis = Axis(0, 1000, dispersion=5, boundary=(Flux(0), Flux(0)))
    problem = Problem(
        Time(2.6e6), axis, source=lambda t, x: np.exp(-((x - t / 1e4 - 300) ** 2) / 4)
    )
    assert fpde.solve(problem, tol=1e-4).mass(1e6) == pytest.approx(2e6 * np.sqrt(np.pi), rel=1e-4)


@pytest.mark.slow
def test_a_point_mass_on_twelve_axes():
    line, centre = Axis(-np.inf, np.inf, dispersion=0.3), (0,) * 12
    u = fpde.solve(Problem(Time(1), [line] * 12, initial=fpde.PointMass(centre)))
    assert u(0.011, *centre) == pytest.approx((4 * np.pi * 0.3 * 0.011) ** -6, rel=2e-6)


def test_growth_is_followed_or_reported():
    u = fpde.solve(Problem(Time(1), TANK, reaction=-35, initial=1))
    assert u(1, 0.3) == pytest.approx(np.exp(35), rel=1e-6)
    with pytest.warns(fpde.AccuracyWarning, match="reaction=-1000, a mode grows"):
        fpde.solve(Problem(Time(1, 0.5), ROD, reaction=-1000, source=lambda t, x: t**3))
    damped = fpde.solve(Problem(Time(100), ROD, reaction=-4, source=1))
    assert damped(100, 0.5) == pytest.approx((1 / np.cos(1) - 1) / 4, rel=1e-6)


def test_a_solution_that_decays_at_once_is_right():
    problem = Problem(Time(1), ROD, reaction=1e4, initial=lambda x: np.sin(np.pi * x))
    u = fpde.solve(problem)
    assert u(2e-4, 0.5) == pytest.approx(np.exp(-2e-4 * (1e4 + np.pi**2)), abs=1e-6)
    assert abs(u(0.02, 0.5)) < 1e-6 * np.exp(-10)  # the peak, where the margin ends


def test_a_wave_with_advection_alone_is_ill_posed():
    with pytest.warns(fpde.AccuracyWarning, match="ill-posed.*add dispersion"):
        fpde.solve(Problem(Time(1, 1.5), Axis(0, 1, dispersion=0, advection=1), source=1), modes=6)


def test_a_singular_problem_is_explained_in_its_own_terms():
    with pytest.raises(np.linalg.LinAlgError, match=r"reaction=-9\.8696"):
        fpde.solve(Problem(None, ROD, reaction=-(np.pi**2), source=1))
    with pytest.raises(np.linalg.LinAlgError, match="some dispersion"):
        fpde.solve(Problem(None, Axis(0, 1, dispersion=0), source=1))
