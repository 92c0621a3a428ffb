"""Sorption in equilibrium, and ends whose transfer varies."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize

import fpde
from fpde import Axis, Dirichlet, Flux, Nonlinear, Outflow, Problem, Robin, Series, Time

WALLS = (Flux(0), Flux(0))
BULK = 1.587 / 0.37


def langmuir(u, *at):
    return BULK * 0.3 * u / (1 + 100 * u)


def freundlich(u, *at):
    return BULK * 0.3 * u**0.7


@pytest.mark.parametrize(
    ("isotherm", "true"),
    [
        (langmuir, [0.0425067, 0.0242537, 0.0027819, 0.0000777]),
        pytest.param(freundlich, [0, 0.0070613, 0.0170099, 0.0063695], marks=pytest.mark.slow),
    ],
)
def test_the_second_benchmark_of_mt3dms(isotherm, true):
    """The values are from extrapolated finite volumes. The peak is 0.05."""
    inlet = Flux(Series([0, 160], [0.005, 0], steps=True))
    column = Axis(0, 16.16, dispersion=0.1, advection=0.1, boundary=(inlet, Outflow()))
    u = fpde.solve(Problem(Time(1500), column, isotherm=Nonlinear(isotherm)), tol=1e-4)
    assert u([150, 250, 400, 700], 8) == pytest.approx(true, abs=5e-6)


def test_dissolved_and_sorbed_mass_add_up():
    def sorbed(u, t, x):
        return np.where(x < 1.2, 2, 0.5) * u / (1 + u)

    tank = Axis(0, 3, dispersion=0.4, advection=lambda t, x: np.cos(t), boundary=WALLS)
    problem = Problem(Time(2, 0.7), tank, capacity=0.3, isotherm=Nonlinear(sorbed), initial=1)
    u = fpde.solve(problem, tol=1e-7)
    total = integrate.quad(lambda x: 0.3 * u(2, x) + sorbed(u(2, x), 2, x), 0, 3, points=[1.2])[0]
    assert total == pytest.approx(0.9 + 1.2 + 0.45, rel=1e-8)


@pytest.mark.slow
def test_a_linear_isotherm_is_a_capacity():
    space = [
        Axis(0, 2, dispersion=0.3, advection=1, boundary=(Dirichlet(1), Outflow())),
        Axis(0, 1, dispersion=0.1),
    ]
    time, grid = Time(3, memory=[fpde.Exchange(0.5, 2)]), ([0.5, 3], [0.3, 1.7], [0.2, 0.5])
    linear = Nonlinear(lambda u, t, x, y: 1.5 * u)
    u = fpde.solve(Problem(time, space, capacity=2, isotherm=linear, reaction=0.2), tol=1e-2)
    true = fpde.solve(Problem(time, space, capacity=3.5, reaction=0.2), tol=1e-4)
    assert u.grid(*grid) == pytest.approx(true.grid(*grid), abs=1e-2)


def test_an_isotherm_that_changes_with_time_gives_back_what_it_held():
    fading = Nonlinear(lambda u, t: np.exp(-t) * np.sqrt(u))
    u = fpde.solve(Problem(Time(2), [], isotherm=fading, initial=1))
    assert u(2) == pytest.approx(optimize.brentq(lambda v: v + v**0.5 / np.e**2 - 2, 0, 2))


def test_an_isotherm_is_printed_and_pickled():
    problem = Problem(Time(1), Axis(0, 1, dispersion=1), capacity=2, isotherm=Nonlinear(langmuir))
    assert "2 u + langmuir(u, t, x)" in repr(problem)
    assert pickle.loads(pickle.dumps(problem)) == problem


@pytest.mark.parametrize(
    ("time", "more", "error", "words"),
    [
        (Time(1), {"isotherm": langmuir}, TypeError, "isotherm must be Nonlinear"),
        (None, {}, ValueError, "isotherm has no meaning in a steady"),
        (Time(1), {"isotherm": Nonlinear(lambda u: u)}, TypeError, r"isotherm.*\(u, t, x\)"),
        (Time(1), {"capacity": lambda t, x: 1 + t}, ValueError, "capacity must be constant"),
        (Time(1), {"isotherm": Nonlinear(lambda u, t, x: -2 * u)}, ValueError, "must rise with u"),
    ],
)
def test_a_bad_isotherm_is_named(time, more, error, words):
    rod = Axis(0, 1, dispersion=1)
    with pytest.raises(error, match=words):
        fpde.solve(Problem(time, rod, source=1, **{"isotherm": Nonlinear(langmuir)} | more))


def test_a_transfer_that_varies_in_time():
    """u = exp(-t) cos x has -u' / u = tan 1 at x = 1, which `outside` makes up to the transfer."""

    def transfer(t):
        return 2 + np.sin(5 * t)

    def outside(t):
        return np.exp(-t) * (np.cos(1) - np.sin(1) / transfer(t))

    rod = Axis(0, 1, dispersion=1, boundary=(Flux(0), Robin(transfer, outside)))
    problem = Problem(Time(2), rod, initial=np.cos)
    t, x = np.array([[0.3], [2]]), np.array([0, 0.6, 1])
    assert fpde.solve(problem)(t, x) == pytest.approx(np.exp(-t) * np.cos(x), abs=1e-6)
    with pytest.raises(ValueError, match="transfer at the upper boundary of x cannot be solved"):
        fpde.Solver(problem)


def test_a_transfer_that_varies_along_a_face():
    def transfer(y):
        return 1 + y * y

    def outside(y):
        return np.cos(y) * (np.cosh(2) + np.sinh(2) / transfer(y))

    space = [
        Axis(0, 2, dispersion=1, boundary=(Flux(0), Robin(transfer, outside))),
        Axis(0, np.pi / 2, dispersion=1, boundary=(Flux(0), Dirichlet(0))),
    ]
    x, y = np.array([[0.3], [1.9]]), np.array([0.1, 1])
    assert fpde.solve(Problem(None, space))(x, y) == pytest.approx(np.cosh(x) * np.cos(y), abs=4e-6)


def test_a_well_injects_and_then_pumps():
    """While it injects, all that enters is the flow times the tracer's level."""
    flow = Series([0, 1, 3], [2, -2, -2], steps=True)
    well = Robin(Series([0, 1], [2, 0], steps=True), outside=5)
    aquifer = Axis(0, 12, dispersion=0.1, advection=flow, boundary=(well, Flux(0)))
    u = fpde.solve(Problem(Time(3), aquifer), tol=1e-5)
    assert u.mass([0.5, 1]) == pytest.approx([5, 10], rel=1e-5)
    pumped = integrate.fixed_quad(lambda t: 2 * u(t, 0), 1, 2, n=40)[0]
    assert u.mass(2) + pumped == pytest.approx(10, rel=1e-4)


def test_a_negative_transfer_is_named():
    rod = Axis(0, 1, dispersion=1, boundary=(Robin(lambda t: 0.5 - t, 1), Flux(0)))
    with pytest.raises(ValueError, match="transfer at the lower boundary of x must be 0 or more"):
        fpde.solve(Problem(Time(1), rod))


@pytest.mark.parametrize("space", [[], [Axis(0, 3, dispersion=0.4, boundary=WALLS)]])
def test_the_memory_takes_up_what_is_sorbed_too(space):
    def rates(t, state):
        u, immobile = state
        uptake = 0.7 * (2 * (u + u**2 / 1.5 - 1 - 1 / 1.5) - immobile)
        return (-0.2 * u - 1.5 * uptake) / (1.5 + 2 * u), uptake

    times = np.array([0, 0.4, 4])
    true = integrate.solve_ivp(rates, (0, 4), [1, 0], t_eval=times, rtol=1e-10, atol=1e-12).y[1]
    time, isotherm = Time(4, memory=[fpde.Exchange(2, 0.7)]), Nonlinear(lambda u, *at: u**2)
    problem = Problem(time, space, capacity=1.5, reaction=0.2, initial=1, isotherm=isotherm)
    u = fpde.solve(problem, tol=1e-5)
    assert u.immobile(times, *[1.1] * len(space)) == pytest.approx(true, abs=1e-5)
    if space:
        assert u.immobile(times, fpde.Over(1, 3)) == pytest.approx(2 * true, abs=2e-5)


def test_what_the_memory_holds_at_a_radius_of_zero():
    disc = Axis(0, 2, dispersion=lambda t, r: r, boundary=WALLS)
    problem = Problem(
        Time(1, memory=[fpde.Exchange(2, 0.7)]),
        disc,
        capacity=lambda t, r: r,
        source=lambda t, r: r,
        isotherm=Nonlinear(lambda u, t, r: r * u),
    )
    u, r = fpde.solve(problem, tol=1e-4), np.array([0, 1])
    assert 2 * u(1, r) + u.immobile(1, r) == pytest.approx([1, 1], abs=2e-4)
