"""The paper's method, `modes=`, against manufactured solutions."""

import math
import warnings

import numpy as np
import pytest
from manufactured import as_function, bump, manufacture, relative_error
from scipy.special import erfcx

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, Problem, Time, TwoSided

AXES = [
    Axis(0.5, 2, dispersion=TwoSided(1.6, 0.8, 0.1), advection=TwoSided(0.4, 0.2, 0.9)),
    Axis(-3, 1, dispersion=TwoSided(1.2, 0.3, 1.1), advection=-0.7),
    Axis(0, 0.7, dispersion=TwoSided(1.9, 0, 0.4), advection=TwoSided(0.8, 1)),
    Axis(1, 2, dispersion=0.3, advection=TwoSided(1, 0.5, 2)),
    Axis(-1, 1.5, dispersion=TwoSided(1.4, 0.5, 0.5)),
]
PROFILES = [bump(3, 4), bump(4, 3), bump(3, 3), bump(1, 2), bump(2, 2)]


@pytest.mark.parametrize(
    "form", [lambda source: source, as_function], ids=["separable", "function"]
)
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_unequal_sides(dimensions, form):
    time, axes = Time(1.7, 0.6, memory=[(0.4, 0.2)]), AXES[:dimensions]
    exact, source = manufacture(time, axes, PROFILES[:dimensions], reaction=0.3)
    problem = Problem(time, axes, reaction=0.3, source=form(source))
    modes = (26, 8, 7, 6)[: dimensions + 1]
    u = fpde.solve(problem, modes=modes)
    assert u.coefficients.shape == modes
    assert relative_error(u, exact, problem) < 1e-11
    assert u.backward_error < 1e-13


def test_five_dimensions():
    time = Time(2, 0.8)
    exact, source = manufacture(time, AXES, PROFILES, power=3.4)
    problem = Problem(time, AXES, source=source)
    u = fpde.solve(problem, modes=(4, 6, 7, 5, 2, 3))
    assert relative_error(u, exact, problem, count=5) < 1e-11


@pytest.mark.parametrize("time", [None, 0.001, 0.999, 1, 1.001, 1.5, 1.999])
@pytest.mark.parametrize(("dispersion", "advection"), [(2, 1), (1.999, 0.999), (1.001, 0.001)])
def test_limits_of_the_orders(time, dispersion, advection):
    time = time and Time(0.8, time)
    axis = Axis(1, 3, dispersion=TwoSided(dispersion, 1, 1), advection=TwoSided(advection, 2, 0.5))
    exact, source = manufacture(time, [axis], [bump(3, 4)], reaction=1)
    problem = Problem(time, axis, reaction=1, source=source)
    assert relative_error(fpde.solve(problem, modes=30), exact, problem) < 1e-11


def test_a_source_that_is_unbounded_at_the_ends():
    axis = Axis(0, 3, dispersion=TwoSided(1.9, 0.7, 0.2))
    exact, source = manufacture(None, [axis], [bump(1, 1)])
    problem = Problem(None, axis, source=source)
    assert relative_error(fpde.solve(problem, modes=12), exact, problem) < 1e-11


@pytest.mark.parametrize("seed", range(5))
def test_mirroring_the_domain_and_swapping_sides_mirrors_the_solution(seed):
    a, b, c, d, order = np.random.default_rng(seed).uniform(0.1, 0.95, 5)

    def solve(sign):
        axis = Axis(
            *sorted([sign * 1, sign * 3]),
            dispersion=TwoSided(1 + order, *(a, b)[::sign]),
            advection=TwoSided(order, *(c, d)[::sign]),
        )
        problem = Problem(Time(1, 0.7), axis, source=lambda t, x: t * np.exp(sign * x))
        return fpde.solve(problem, modes=(9, 14)).grid([0.3, 1], sign * np.linspace(1, 3, 11))

    assert np.abs(solve(1) - solve(-1)).max() < 1e-12
    assert np.abs(solve(1) - solve(1)[:, ::-1]).max() > 1e-2


def test_starts_and_boundary_values_that_vary_along_the_faces():
    def exact(t, x, y):
        return (1 + 2 * t) * (1 + x * y + x * x)

    memory = 0.5 * 2 / math.gamma(1.4)  # 0.5 D^0.6 of 1 + 2t, over t^0.4

    def source(t, x, y):
        return memory * t**0.4 * (1 + x * y + x * x) + (1 + 2 * t) * (3 * (y + 2 * x) - x - 1.4)

    x_ends = Dirichlet(lambda t, y: exact(t, 1, y)), Dirichlet(lambda t, y: exact(t, 2, y))
    y_ends = (
        Dirichlet(lambda t, x: exact(t, x, -1)),
        Flux(lambda t, x: exact(t, x, 2) + 0.2 * (1 + 2 * t) * x),
    )
    problem = Problem(
        Time(1.5, 1.3, memory=[(0.5, 0.6)]),
        [
            Axis(1, 2, dispersion=0.7, advection=3, boundary=x_ends),
            Axis(-1, 2, dispersion=0.2, advection=-1, boundary=y_ends),
        ],
        source=source,
        initial=lambda x, y: exact(0, x, y),
        initial_rate=lambda x, y: 2 * exact(0, x, y),
    )
    assert relative_error(fpde.solve(problem, modes=(5, 4, 3)), exact, problem) < 1e-9
    assert relative_error(fpde.solve(problem, tol=1e-8), exact, problem, margin=0.01) < 1e-8


@pytest.mark.parametrize("modes", [8, 32])
def test_the_error_estimate_is_honest_where_the_bases_converge_slowly(modes):
    problem = Problem(Time(0.2, 0.5), Axis(0, 1, dispersion=1), initial=lambda x: np.sin(np.pi * x))
    u = fpde.solve(problem, modes=modes)
    error = relative_error(
        u, lambda t, x: erfcx(np.pi**2 * np.sqrt(t)) * np.sin(np.pi * x), problem, 200, 0.01
    )
    assert error > 1e-4
    assert error / 2 < u.error_estimate < 10 * error


def test_an_ill_posed_pairing_warns_and_its_neighbour_does_not():
    def solve(order):
        axis = Axis(0, 1, dispersion=TwoSided(1.5, 1))
        fpde.solve(Problem(Time(1, order), axis, source=1), modes=5)

    with pytest.warns(fpde.AccuracyWarning, match="ill-posed.*at most 1.5"):
        solve(1.51)
    with warnings.catch_warnings(record=True) as caught:
        solve(1.5)
    assert not caught


@pytest.mark.parametrize("ends", [(Flux(0), Flux(1)), (Outflow(), Outflow())])
@pytest.mark.parametrize("way", [{"modes": 6}, {}])
def test_a_singular_problem_is_refused(ends, way):
    axis = Axis(0, 1, dispersion=TwoSided(1.5, 1, 0.5), advection=1, boundary=ends)
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        fpde.solve(Problem(None, axis, source=1), **way)


def test_a_reaction_that_cancels_an_eigenvalue_is_singular():
    problem = Problem(None, Axis(0, 1, dispersion=1), reaction=-(np.pi**2), source=1)
    with pytest.raises(np.linalg.LinAlgError):
        fpde.solve(problem, modes=20)
