"""Equations that have no solution, and nonlinear terms that misbehave."""

import pickle

import numpy as np
import pytest
from scipy import integrate

import fpde
from fpde import Axis, BreakdownError, Coupled, Flux, Nonlinear, Problem, Time

WALLS = (Flux(0), Flux(0))
TANK = Axis(0, 1, dispersion=1, boundary=WALLS)


def test_a_blow_up_names_the_time_and_carries_the_solution():
    problem = Problem(Time(3), TANK, source=Nonlinear(lambda u, t, x: u * u), initial=0.5)
    with pytest.raises(BreakdownError, match=r"blows up at about t = 2\b") as caught:
        fpde.solve(problem)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert error.time == pytest.approx(2, abs=1e-3)
        assert error.solution(1.5, 0.3) == pytest.approx(2, abs=1e-3)
    with pytest.raises(ValueError, match="t"):
        caught.value.solution(2.5, 0.3)


@pytest.mark.slow
def test_species_blow_up_together():
    species = dict.fromkeys("AB", Problem(Time(3), TANK, initial=1))
    coupled = Coupled(species, source=lambda u, t, x: dict.fromkeys("AB", u["A"] * u["B"]))
    with pytest.raises(BreakdownError, match="blows up") as caught:
        fpde.solve(coupled)
    assert caught.value.time == pytest.approx(1, abs=1e-3)
    assert caught.value.solution["B"](0.5, 0.3) == pytest.approx(2, abs=1e-3)


@pytest.mark.slow
def test_a_solution_that_ends_names_the_time():
    """u' = -1 / u reaches 0 at t = 1 / 2."""
    problem = Problem(Time(1), TANK, source=Nonlinear(lambda u, t, x: -1 / u), initial=1)
    with pytest.raises(BreakdownError, match=r"Newton's method fails at t = 0\.(5|4999)") as caught:
        fpde.solve(problem)
    assert caught.value.solution(0.375, 0.3) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.slow
def test_a_steady_problem_with_no_solution():
    heat = Nonlinear(lambda u, x: 4 * np.exp(u))
    with pytest.raises(BreakdownError, match="no steady solution") as caught:
        fpde.solve(Problem(None, Axis(0, 1, dispersion=1), source=heat))
    assert (caught.value.time, caught.value.solution) == (None, None)


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda u, t, x: -1 - np.sqrt(u), ValueError, r"source returned nan at \(-.*, 0\.2"),
        (lambda u, t, x: u * np.sqrt(0.5 - x), ValueError, "source returned nan"),
        (lambda u, t, x: np.ones(3), ValueError, r"source returned shape \(3,\)"),
        (lambda u, t, x: 1j * u, TypeError, "source must return real numbers"),
        (lambda u, x: u, TypeError, r"source must be a function of .*\(u, t, x\)"),
    ],
)
def test_a_bad_source_is_named(function, error, message):
    with pytest.raises(error, match=message):
        fpde.solve(Problem(Time(1), TANK, source=Nonlinear(function), initial=0.3))


@pytest.mark.parametrize(
    "more",
    [
        {"initial": 2},
        pytest.param({"initial": lambda x: x / 5, "source": 2}, marks=pytest.mark.slow),
    ],
)
def test_a_dispersion_that_turns_negative_is_named(more):
    axis = Axis(0, 1, dispersion=Nonlinear(lambda u, t, x: 0.1 * (1 - u)), boundary=WALLS)
    with pytest.raises(ValueError, match=r"dispersion along x must be 0 or more.* x = .*, u = "):
        fpde.solve(Problem(Time(1), axis, **more), tol=1e-3)


@pytest.mark.parametrize("name", ["capacity", "reaction", "initial"])
def test_what_cannot_be_nonlinear_is_refused(name):
    with pytest.raises(TypeError, match=name):
        Problem(Time(1), TANK, **{name: Nonlinear(lambda u, t, x: u)})


def test_negative_data_that_sampling_missed_are_solved_for(monkeypatch):
    monkeypatch.setattr("fpde._routes.stepping.route.keeps_sign", lambda *_: True)
    problem = Problem(Time(1), TANK, source=Nonlinear(lambda u, t, x: u * u), initial=-0.5)
    assert fpde.solve(problem)(1, 0.3) == pytest.approx(-1 / 3, abs=1e-6)


@pytest.mark.slow
def test_errors_ahead_of_a_front_do_not_outgrow_it():
    """The true front stays short of x = 130, but errors grow e^60 times ahead of it."""
    line = Axis(0, 400, dispersion=1, boundary=WALLS)
    growth = Nonlinear(lambda u, t, x: u * (1 - u))
    problem = Problem(Time(60), line, source=growth, initial=lambda x: np.exp(-x * x))
    u = fpde.solve(problem, tol=0.01, at=(60, [50, 140, 250]))
    assert u(60, [50, 140, 250]) == pytest.approx([1, 0, 0], abs=0.01)


def dip(u, *at):
    return 2 - 1.98 * np.exp(-(((u - 1.37) / 0.003) ** 2))


def integral(function, upper):
    return integrate.quad(function, 0, upper, points=[1.36, 1.37, 1.38], epsabs=1e-10)[0]


def test_a_narrow_dip_of_a_source_in_u_delays_it():
    u = fpde.solve(Problem(Time(1), TANK, source=Nonlinear(dip)), tol=1e-4)
    assert u(integral(lambda v: 1 / dip(v), 1.8), 0.3) == pytest.approx(1.8, rel=1e-4)
    window = Nonlinear(lambda u, t, x: 1 - 0.5 * ((u > 4) & (u < 4.1)))
    u = fpde.solve(Problem(Time(10), TANK, source=window), tol=1e-4)
    assert u(10, 0.3) == pytest.approx(9.9, rel=1e-4)


def test_a_narrow_dip_of_a_dispersion_in_u_holds_back_the_flux():
    wall = Axis(0, 1, dispersion=Nonlinear(dip), boundary=(fpde.Dirichlet(0), fpde.Dirichlet(2)))
    u = fpde.solve(Problem(None, wall), tol=1e-4)
    assert u(0.25) == pytest.approx(integral(dip, 2) / 8, abs=2e-4)


def test_a_narrow_window_in_a_shared_source_is_found():
    def hatching(u, t, x):
        return {"larvae": u["eggs"] * (1 - 0.5 * ((u["heat"] > 4) & (u["heat"] < 4.05)))}

    species = {
        "larvae": Problem(Time(10), TANK),
        "heat": Problem(Time(10), TANK, source=1),
        "eggs": Problem(Time(10), TANK, initial=3),
    }
    u = fpde.solve(Coupled(species, source=hatching), tol=1e-4)
    assert u["larvae"](10, 0.3) == pytest.approx(3 * 9.975, rel=1e-4)
