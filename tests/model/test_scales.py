"""Coefficients and inputs that set a problem's scales in unusual ways."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gamma, j0, jn_zeros

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Series, Time, TwoSided
from fpde._sampling import Sampled

INF = np.inf


@pytest.mark.parametrize(
    ("velocity", "dispersion", "span", "density"),
    [
        (lambda t, x: -x, 1, 30, lambda x: np.exp(-x * x / 2)),
        (lambda t, x: (4 - x) / 1000, 0.01, 3e4, lambda x: np.exp(-((x - 4) ** 2) / 20)),
        (lambda t, x: x - x**3, 0.5, 90, lambda x: np.exp(x * x - x**4 / 2)),
        (lambda t, x: -2 * np.tanh(x), 1, 300, lambda x: np.cosh(x) ** -2),
    ],
    ids=["Ornstein-Uhlenbeck", "slow", "double well", "bounded"],
)
def test_a_confining_flow_reaches_its_equilibrium(velocity, dispersion, span, density):
    line = Axis(-INF, INF, dispersion=dispersion, advection=velocity)
    u, x = fpde.solve(Problem(Time(span), line, initial=PointMass(2))), np.array([-1, 0.5, 3, 300])
    assert u(span, x) == pytest.approx(density(x) / quad(density, -40, 40)[0], abs=1e-6)
    assert u.mass(span) == pytest.approx(1, rel=1e-6)


def test_a_confining_flow_leaves_the_tails_of_long_jumps():
    line = Axis(-INF, INF, dispersion=TwoSided.riesz(1.5), advection=lambda t, x: -x)
    u = fpde.solve(Problem(Time(30), line, initial=PointMass(2)))
    for x in (0.5, 9):
        expected = quad(lambda k: np.exp(-(k**1.5) / 1.5), 0, 30, weight="cos", wvar=x)[0] / np.pi
        assert u(30, x) == pytest.approx(expected, abs=1e-6)


def test_a_confining_flow_piles_up_what_fills_the_axis():
    line = Axis(-INF, INF, dispersion=1, advection=lambda t, x: -x)
    assert fpde.solve(Problem(Time(2), line, initial=1))(2, 1) == pytest.approx(np.exp(2), rel=1e-6)


def test_a_capacity_may_have_a_pole_at_a_held_end():
    def capacity(t, x):
        return 6 / (gamma(2.2) * x**2.8)

    ends = Dirichlet(0), Dirichlet(lambda t: np.exp(-t))
    problem = Problem(
        Time(1),
        Axis(0, 1, dispersion=TwoSided(1.8, 1, 0), boundary=ends),
        initial=lambda x: x**3,
        capacity=capacity,
        source=lambda t, x: -(1 + x) * np.exp(-t) * x**3 * capacity(t, x),
    )
    x = np.array([0.05, 0.5, 0.9])
    assert fpde.solve(problem)(1, x) == pytest.approx(x**3 / np.e, abs=1e-6)


def test_a_capacity_may_underflow_far_out():
    """With R = exp(-x), J0(k exp(-x / 2)) decays at the rate k^2 / 4."""
    k = jn_zeros(0, 1)[0]

    def mode(x):
        return j0(k * np.exp(-x / 2))

    half = Axis(0, INF, dispersion=1)
    u = fpde.solve(Problem(Time(1), half, capacity=lambda t, x: np.exp(-x), initial=mode))
    x = np.array([0.5, 4, 2000])
    assert u(1, x) == pytest.approx(mode(x) * np.exp(-k * k / 4), abs=1e-6)


def test_where_no_term_is_left_the_problem_is_refused():
    def bell(t, x):
        return np.exp(-x * x)

    with pytest.raises(ValueError, match="undetermined"):
        fpde.solve(Problem(Time(1), Axis(-INF, INF, dispersion=bell), capacity=bell, initial=1))


@pytest.mark.parametrize(("end", "margin"), [(Dirichlet(35), 10), (Flux(0), 10), (Outflow(), 5e3)])
def test_the_margin_follows_the_layer_against_an_end(end, margin):
    river = Axis(0, 1e6, dispersion=10, advection=-0.1, boundary=(end, Dirichlet(0)))
    assert Sampled(Problem(Time(3e7), river)).scales.margins[1] == pytest.approx(margin)


def test_on_an_infinite_axis_the_margins_follow_a_brief_input_and_the_way_to_an_end():
    def margins(inlet, **data):
        reach = Axis(0, INF, dispersion=0.02, advection=1, boundary=(inlet, Outflow()))
        return Sampled(Problem(Time(1e4), reach, **data)).scales.margins

    assert margins(Dirichlet(1)) == pytest.approx((100, 50))
    assert margins(Dirichlet(Series([0, 2, 1e4], [1, 0, 0], steps=True))) == pytest.approx(
        (0.2, 0.1)
    )
    assert margins(Flux(0), initial=PointMass(300)) == pytest.approx((3, 1.5))
