"""Varying coefficients that keep the Kronecker sum, and the errors for bad ones."""

import math

import numpy as np
import pytest
from scipy.special import j0, jn_zeros

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, Problem, Separable, Time, TwoSided
from fpde._sampling import Sampled
from fpde.bases import GradedSpace, GradedTime, Legendre

WALLS = (Flux(0), Flux(0))


def remainder(problem):
    return Sampled(problem).split.remainder


def column(dispersion=1.0, advection=0.0, breaks=(), **more):
    return Problem(
        Time(2), Axis(1, 3, dispersion=dispersion, advection=advection, breaks=breaks), **more
    )


@pytest.mark.parametrize(
    "function",
    [
        lambda t, x: x,
        lambda t, x: x + 0 * t,
        lambda t, x: 2.0 if x < 2 else 1.0,
        lambda t, x: math.exp(x),
        lambda t, x: 3,
        np.vectorize(lambda t, x: 2.0 if x < 2 else 1.0),
        Separable([(2, np.exp), (1, np.sqrt)]),
    ],
)
def test_functions_of_the_place_alone_stay_in_the_pencil(function):
    assert not remainder(column(function, function, capacity=function, reaction=function))


@pytest.mark.parametrize(
    "function",
    [
        lambda t, x: np.where(abs(t - 0.7) < 1e-9, 9, 1),
        lambda t, x: np.where(abs(t - 0.7) < 2e-4, 9, 1) * x,
        lambda t, x: np.where(abs(x - 1.7) < 2e-4, 1 + t, 1),
        lambda t, x: np.where((abs(x - 1.7) < 0.01) & (abs(t - 0.3) < 0.01), 9, 1),
        lambda t, x: 1 + t if abs(x - 1.7) < 1e-3 else 1,
        lambda t, x: np.where((x > 2.5) & (x < 2.5 + 1e-9), 1 + t, 1),
        fpde.Series([0, 2], [1, 2]),
    ],
)
def test_brief_pulses_and_thin_layers_are_not_missed(function):
    assert remainder(column(function, breaks=[2.5, 2.5 + 1e-9])) == "the dispersion along x"


def test_solver_refuses_a_remainder_by_name():
    problem = column(advection=lambda t, x: np.sin(t), reaction=lambda t, x: t * x)
    with pytest.raises(ValueError, match="the advection along x and the reaction"):
        fpde.Solver(problem, modes=5)


def test_layered_column():
    layers = TwoSided.skewed(1.7, lambda t, x: np.where(x < 0.4, 0.2, 0.02), 0.5)
    ends = (Dirichlet(1), Outflow())
    axis = Axis(0, 1, dispersion=layers, advection=0.5, breaks=[0.4], boundary=ends)
    problem = Problem(Time(2, 0.8), axis, capacity=lambda t, x: np.where(x < 0.4, 1, 2.5))
    u = fpde.Solver(problem, bases=[GradedTime(11, 8), GradedSpace(9)]).solve()
    values = u([0.1, 0.5, 0.5, 1, 2, 2], [0.15, 0.35, 0.45, 0.6, 0.42, 0.9])
    true = [0.449326421, 0.668981832, 0.469703829, 0.312812825, 0.928063120, 0.176402085]
    assert values == pytest.approx(true, abs=1e-6)


@pytest.mark.parametrize("steady", [False, True])
def test_a_cylinder_is_a_kronecker_sum(steady):
    """With the weight r, J0(k r) sin(pi z / 2) is a mode."""
    k = jn_zeros(0, 1)[0] / 3
    rate = 0.5 * k**2 + 0.2 * (np.pi / 2) ** 2 + 0.3

    def mode(r, z):
        return j0(k * r) * np.sin(np.pi * z / 2)

    def radial(number):
        return lambda *at: number * at[-2]

    space = [
        Axis(0, 3, dispersion=radial(0.5), boundary=(Flux(0), Dirichlet(0))),
        Axis(0, 2, dispersion=radial(0.2)),
    ]
    r, z = np.array([0.1, 1.2, 2.5]), np.array([0.3, 1.0, 1.9])
    if steady:
        problem = Problem(None, space, reaction=radial(0.3), source=lambda r, z: r * mode(r, z))
        u = fpde.Solver(problem, modes=14).solve()
        assert u(r, z) == pytest.approx(mode(r, z) / rate, abs=1e-9)
    else:
        problem = Problem(Time(1), space, capacity=radial(2), reaction=radial(0.3), initial=mode)
        u = fpde.Solver(problem, bases=[GradedTime(8, 1), Legendre(14), Legendre(15)]).solve()
        assert u(0.8, r, z) == pytest.approx(mode(r, z) * np.exp(-0.4 * rate), abs=1e-9)


def test_a_capacity_in_two_dimensions_is_a_remainder_unless_the_other_axis_shares_it():
    space = [Axis(0, 1, dispersion=lambda t, x, y: 1 + x), Axis(0, 1, dispersion=1)]
    assert not remainder(Problem(Time(1), space, reaction=lambda t, x, y: y))
    assert remainder(Problem(Time(1), space, capacity=lambda t, x, y: 1 + x))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"capacity": lambda t, x: x - 2}, r"capacity must be positive.* at t = .*, x = 1\.0"),
        ({"capacity": lambda t, x: np.maximum(x - 2, 0)}, "capacity must be positive"),
        ({"capacity": lambda t, x: 2 - t * x}, r"capacity must be positive.*x = 2\.99|t = 1\.99"),
        ({"dispersion": lambda t, x: 2.9 - x}, r"dispersion along x must be 0 or more.*x = 2\.99"),
        ({"dispersion": TwoSided(1.5, lambda t, x: x, -0.1)}, "must be 0 or more, not -0.1"),
        (
            {"advection": lambda t, x: np.sqrt(2 - x)},
            r"advection along x returned nan at \(.*, 2\.",
        ),
        ({"reaction": lambda t, x: np.ones(3)}, r"reaction returned shape \(3,\)"),
    ],
)
def test_bad_coefficients_are_named_with_the_place(more, message):
    with pytest.raises(ValueError, match=message):
        fpde.solve(column(**more), modes=4)
