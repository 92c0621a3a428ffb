"""Nonlinear sources on regions, against closed forms and the solver for boxes."""

import numpy as np
import pytest
from optional import needs

import fpde
from fpde import Axis, Circle, Dirichlet, Flux, Nonlinear, Outflow, Polygon, Problem, Region, Time

pytestmark = needs("ngsolve")

TOL = 1e-3
RECTANGLE = Polygon([(0, 0), (3, 0), (3, 2), (0, 2)], names=["bank", "outlet", "bank", "inlet"])
POND = Region(RECTANGLE, dispersion=1, boundary=Flux(0))
X, Y = np.array([0.2, 1.1, 2.9, 1.7]), np.array([0.3, 1.9, 1.0, 0.6])


def close(values, truth, scale=None):
    return np.abs(values - truth).max() <= TOL * (scale or np.abs(truth).max())


def channel(inlet):
    """As a region, and as the one axis along which u then varies."""
    ends = {"inlet": inlet, "outlet": Outflow(), "bank": Flux(0)}
    return (
        Region(RECTANGLE, dispersion=0.5, advection=(0.7, 0), boundary=ends),
        Axis(0, 3, dispersion=0.5, advection=0.7, boundary=(inlet, Outflow())),
    )


def test_bratus_problem_on_a_disc_has_its_stable_solution():
    disc = Region(Circle((0, 0), 1), dispersion=1)
    u = fpde.solve(Problem(None, disc, source=Nonlinear(lambda u, x, y: np.exp(u))), tol=1e-6)
    b, r = 3 - np.sqrt(8), np.array([0, 0.3, 0.9])
    truth = np.log(8 * b / (1 + b * r**2) ** 2)
    assert u(0.6 * r, 0.8 * r) == pytest.approx(truth, abs=1e-6 * truth[0])


def test_a_steady_level_that_only_the_source_fixes():
    u = fpde.solve(Problem(None, POND, source=[8e-9, Nonlinear(lambda u, x, y: -(u**3))]), tol=TOL)
    assert close(u(X, Y), 2e-3)


@pytest.mark.parametrize(
    "time",
    [
        Time(2, 0.7),
        pytest.param(Time(2, memory=[fpde.Exchange(capacity=2, rate=1)]), marks=pytest.mark.slow),
    ],
)
def test_monods_uptake_in_a_channel_is_as_on_an_axis(time):
    region, axis = channel(Dirichlet(1))
    uptake = Nonlinear(lambda u, *_: -u / (0.3 + u))
    u = fpde.solve(Problem(time, region, source=uptake, capacity=1.5), tol=TOL)
    truth = fpde.solve(Problem(time, axis, source=uptake, capacity=1.5), tol=1e-5)
    t = np.array([[0.3], [2]])
    assert close(u(t, X, Y), truth(t, X), 1)
    assert close(u.mass(2), 2 * truth.mass(2))
    assert close(u.flux(2, X, Y), truth.flux(2, X))


def test_a_short_pulse_within_the_source_is_not_missed():
    source = Nonlinear(lambda u, t, x, y: -100 * u**2 * ((t > 0.6) & (t < 0.61)))
    u = fpde.solve(Problem(Time(1), POND, source=source, initial=1), tol=TOL)
    assert close(u(np.array([0.5, 1]), 1, 1), np.array([1, 0.5]))


def test_a_source_may_make_u_negative():
    u = fpde.solve(
        Problem(Time(1), POND, source=Nonlinear(lambda u, *_: -1 - u**2), initial=0.1), tol=TOL
    )
    assert close(u(1, X, Y), np.tan(np.arctan(0.1) - 1))


@pytest.mark.slow
def test_species_that_react_are_as_on_an_axis():
    def solved(k, tol):
        a = Problem(Time(2), channel(Flux(0.7))[k])
        b = Problem(Time(2), channel(Flux(0))[k], initial=0.5, capacity=2, reaction=0.1)

        def source(u, *_):
            return {"a": -3 * u["a"] * u["b"], "b": -2 * u["a"] * u["b"]}

        return fpde.solve(fpde.Coupled({"a": a, "b": b}, source=source), tol=tol)

    u, truth = solved(0, TOL), solved(1, 1e-5)
    for name in "ab":
        assert close(u[name](1.5, X, Y), truth[name](1.5, X), 0.5)


@pytest.mark.slow
def test_a_wave_on_a_disc_has_its_manufactured_solution():
    def truth(t, x, y):
        return (1 + t + t**2) * (1 - x**2 - y**2)

    def source(u, t, x, y):
        rate = 4 * np.sqrt(t / np.pi) * (1 - x**2 - y**2)
        return rate + 4 * (1 + t + t**2) + truth(t, x, y) ** 2 - u**2

    def start(x, y):
        return truth(0, x, y)

    disc = Region(Circle((0, 0), 1), dispersion=1)
    problem = Problem(
        Time(1, 1.5), disc, source=Nonlinear(source), initial=start, initial_rate=start
    )
    t = np.linspace(0.1, 1, 5)
    assert close(fpde.solve(problem, tol=TOL)(t, 0.3, -0.2), truth(t, 0.3, -0.2))


def test_a_blow_up_is_named_with_its_time():
    problem = Problem(Time(3), POND, source=Nonlinear(lambda u, *_: u**2), initial=0.5)
    with pytest.raises(fpde.BreakdownError, match="blows up") as caught:
        fpde.solve(problem, tol=1e-2)
    assert caught.value.time == pytest.approx(2, abs=0.02)
    assert caught.value.solution(1, X, Y) == pytest.approx(1, abs=0.01)


def test_a_source_that_cannot_take_the_solution_is_an_error():
    source = Nonlinear(lambda u, *_: -2 - np.sqrt(u))
    with pytest.raises(ValueError, match="source returned nan"):
        fpde.solve(Problem(Time(1), POND, source=source, initial=1), tol=1e-2)
