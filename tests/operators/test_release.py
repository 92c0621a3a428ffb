"""A mass that enters at one place and instant, against Green's functions."""

import pickle

import mpmath
import numpy as np
import pytest

import fpde
from fpde import Axis, Flux, Outflow, Problem, Release, Time

WALLS = Flux(0), Flux(0)
TIMES = {
    "classical": (Time(3), lambda z: z),
    "slow": (Time(3, 0.3), lambda z: z**0.3),
    "wave-like": (Time(3, 1.4), lambda z: z**1.4),
    "storage": (
        Time(3, memory=[fpde.Exchange(2, 3), (0.5, 0.5)]),
        lambda z: z + 6 * z / (z + 3) + 0.5 * z**0.5,
    ),
}


def line(dispersion, advection=0.0):
    return Axis(-np.inf, np.inf, dispersion=dispersion, advection=advection)


def gaussian(t, x, dispersion):
    return np.exp(-(x**2) / (4 * dispersion * t)) / np.sqrt(4 * np.pi * dispersion * t)


def assert_close(values, exact, tol=1e-6):
    assert np.abs(values - exact).max() <= tol * np.abs(exact).max()


@pytest.mark.parametrize(("kind", "instant"), list(zip(TIMES, (0.7, 0.7, 0, 0), strict=True)))
def test_a_release_is_the_greens_function_of_any_memory_and_capacity(kind, instant):
    time, symbol = TIMES[kind]

    def green(t, x):
        def transform(z):
            root = mpmath.sqrt(0.25 + 2.4 * symbol(z))
            return 5 * mpmath.exp((0.5 * x - root * abs(x)) / 0.6) / root

        return float(mpmath.invertlaplace(transform, t, method="talbot"))

    u = fpde.solve(Problem(time, line(0.3, 0.5), capacity=2, source=Release(1, 5, time=instant)))
    t, x = np.array([0.04, 0.04, 2, 2]), np.array([0.02, -0.3, -0.3, 1])
    assert_close(u(instant + t, 1 + x), np.vectorize(green)(t, x))
    assert u(instant, 1.1) == 0


@pytest.mark.slow
def test_many_releases_add_up():
    instants = np.arange(12) * 300.0
    spills = [Release(40, 2 + k, time=instant) for k, instant in enumerate(instants)]
    u = fpde.solve(Problem(Time(3600), line(4, 0.3), source=spills), tol=1e-5)
    x = np.linspace(45, 1500, 30)
    exact = sum(s.mass * gaussian(3500 - s.time, x - 40 - 0.3 * (3500 - s.time), 4) for s in spills)
    assert_close(u(3500, x), exact, 1e-5)


@pytest.mark.slow
def test_a_release_in_three_dimensions():
    space = [
        line(0.5, 1),
        line(0.1),
        Axis(0, np.inf, dispersion=0.02, boundary=(Flux(0), Outflow())),
    ]
    problem = Problem(Time(6), space, source=Release((1, 2, 0), 7, time=2))
    t, x, y, z = np.array([[3, 6, 6], [2, 4, 6], [2.1, 2.5, 1.7], [0.1, 0.3, 0.05]])
    exact = 14 * gaussian(t - 2, x + 1 - t, 0.5) * gaussian(t - 2, y - 2, 0.1)
    u = fpde.solve(problem, tol=1e-4, at=(t, x, y, z))
    assert_close(u(t, x, y, z), exact * gaussian(t - 2, z, 0.02), 1e-4)


@pytest.mark.parametrize(("dimension", "area"), [(2, 2 * np.pi), (3, 4 * np.pi)])
def test_a_release_at_a_radius_of_zero(dimension, area):
    def shell(t, r):
        return area * r ** (dimension - 1)

    radius = Axis(
        0, np.inf, dispersion=lambda t, r: 0.4 * shell(t, r), boundary=(Flux(0), Outflow())
    )
    u = fpde.solve(Problem(Time(2), radius, capacity=shell, source=Release(0, 3)))
    t, r = np.array([[0.03], [2]]), np.linspace(0.01, 3, 20)
    assert_close(u(t, r), 3 * gaussian(t, r, 0.4) * gaussian(t, 0, 0.4) ** (dimension - 1))


def test_a_released_parent_decays_into_its_daughter():
    parent = Problem(Time(2), line(0.2), source=Release(0, 4, time=0.5))
    species = {"A": parent, "B": Problem(Time(2), line(0.2))}
    u = fpde.solve(fpde.Coupled(species, source=lambda u, t, x: {"A": -u["A"], "B": u["A"]}))
    x = np.linspace(0.1, 2, 9)
    assert_close(u["B"](2, x), 4 * (1 - np.exp(-1.5)) * gaussian(1.5, x, 0.2))


def test_a_release_meets_the_capacity_of_its_own_time():
    time = Time(4, memory=[fpde.Exchange(1, 20)])
    tank = Axis(0, 2, dispersion=5, boundary=WALLS)
    problem = Problem(
        time, tank, capacity=lambda t, x: np.where(t < 2, 3, 7), source=Release(0.5, 12, time=1)
    )
    assert fpde.solve(problem, tol=1e-4).mass(4) == pytest.approx(2, rel=1e-4)


def test_a_pickled_solver_takes_releases_at_any_time():
    tank = Axis(0, 2, dispersion=1, boundary=WALLS)
    solver = fpde.Solver(Problem(Time(3), tank, source=Release(0.5, time=1)))
    solver = pickle.loads(pickle.dumps(solver))
    assert solver.solve().mass([0.9, 3]) == pytest.approx([0, 1], abs=1e-7)
    assert solver.solve(Release(0.5, 3, time=1)).mass(3) == pytest.approx(3, rel=1e-7)
    late = Release(0.5, time=2.1234)
    assert solver.solve(late).mass([2.1, 3]) == pytest.approx([0, 1], abs=1e-6)
    with pytest.raises(ValueError, match="no break at the time of the Release"):
        fpde.Solver(
            Problem(Time(3, breaks=[1]), tank), bases=(*solver.bases[:1], fpde.bases.Legendre(8))
        ).solve(late)


def test_a_release_that_has_no_meaning_is_refused():
    rod = Axis(0, 2, dispersion=1)
    for time, release, cause in [
        (None, Release(1), "steady"),
        (Time(3), Release(1, time=3), "before the end"),
        (Time(3), Release(2), "Dirichlet end"),
        (Time(3), Release((1, 1)), "one coordinate for each"),
    ]:
        with pytest.raises(ValueError, match=cause):
            Problem(time, rod, source=release)
    with pytest.raises(ValueError, match="cannot take a Release"):
        fpde.solve(Problem(Time(3), rod, source=Release(1)), modes=8)
