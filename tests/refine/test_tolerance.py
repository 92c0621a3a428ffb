"""`solve(tol=...)` on singular problems, and what it says when it falls short."""

import numpy as np
import pytest
from tabulated import REFERENCES

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Separable, Time, TwoSided
from fpde.bases import GradedSpace, GradedTime

CLOSED = (Flux(0), Flux(0))


@pytest.mark.parametrize("name", ["slab", "heated", "spill", "column", "tank", "wave", "cube"])
def test_reference_problems(name):
    reference, tol = REFERENCES[name], 1e-5 if name == "cube" else 1e-8
    u = fpde.solve(reference.problem, tol=tol)
    assert reference.error(reference.sample(u)) < tol
    assert u.error_estimate <= tol
    assert u.backward_error <= 1e-13


@pytest.mark.parametrize("name", ["column", "spill"])
def test_a_closed_second_axis_changes_nothing(name):
    reference = REFERENCES[name]
    line = reference.problem
    if name == "spill":  # the spill spreads across; its integral is the 1-D solution
        across, initial = Axis(0, 1, dispersion=0.5, boundary=CLOSED), PointMass([1, 0])
    else:
        across, initial = Axis(0, 1, dispersion=TwoSided(1.4, 1, 0.3), boundary=CLOSED), 0
    u = fpde.solve(Problem(line.time, [*line.space, across], initial=initial), tol=1e-6)
    z, w = np.polynomial.legendre.leggauss(40)
    values = u.grid(reference.times, np.ravel(reference.places), (1 + z) / 2)
    assert reference.error(values @ w / 2) < 1e-6


def test_the_chosen_bases_reproduce_the_solution():
    problem = REFERENCES["tank"].problem
    u = fpde.solve(problem, tol=1e-4)
    again = fpde.solve(problem, bases=u.bases)
    assert again.coefficients.shape == u.coefficients.shape
    assert REFERENCES["tank"].error(REFERENCES["tank"].sample(again)) < 1e-4


def test_units_do_not_matter():
    def solve(length, end, value, origin):
        speed = length * end**-0.8
        inlet = Flux(lambda t: value * speed * (t < 0.4 * end))
        axis = Axis(
            origin,
            origin + length,
            dispersion=TwoSided.skewed(1.6, 1e-2 * length**0.6 * speed, 0.5),
            advection=speed,
            boundary=(inlet, Dirichlet(0.5 * value)),
        )
        time = Time(end, 0.8, memory=[(0.2 * end**-0.5, 0.3)], breaks=[0.4 * end])
        problem = Problem(
            time,
            axis,
            reaction=end**-0.8,
            initial=lambda x: value * np.cos((x - origin) / length),
        )
        shares = np.linspace(0.03, 0.97, 12)
        return fpde.solve(problem, tol=1e-6).grid(end * shares, origin + length * shares) / value

    plain = solve(1, 1, 1, 0)
    assert np.abs(solve(1e4, 1e8, 1e-12, 5e6) - plain).max() < 1e-10
    assert np.abs(solve(1e-6, 1e-3, 1e20, 0) - plain).max() < 1e-10


@pytest.mark.parametrize("order", [0.3, 1, 1.3])
@pytest.mark.parametrize(("initial", "mass"), [(PointMass(1.2, 2.5), 2.5), (lambda x: x, 4)])
def test_mass_between_reflecting_ends_is_conserved(order, initial, mass):
    axis = Axis(1, 3, dispersion=TwoSided(1.7, 0.3, 0.1), advection=0.8, boundary=CLOSED)
    problem = Problem(Time(2, order), axis, initial=initial)
    u = fpde.solve(problem, tol=1e-3)
    for found, error in ((u, 1e-3), (fpde.solve(problem, bases=u.bases), 1e-11)):
        assert np.abs(found.mass([0, 1e-6, 0.01, 0.7, 2]) / mass - 1).max() < error


@pytest.mark.parametrize("way", [{"modes": 7}, {"tol": 1e-6}])
def test_a_constant_state_stays_constant(way):
    axes = [
        Axis(
            0,
            2,
            dispersion=TwoSided(1.3, 1, 0.2),
            advection=TwoSided(0.6, 1, 3),
            boundary=[Dirichlet(3)] * 2,
        ),
        Axis(1, 2, dispersion=TwoSided(1.8, 0, 1), advection=2, boundary=(Flux(6), Outflow())),
        Axis(-1, 0, dispersion=1, boundary=(Outflow(), Dirichlet(3))),
    ]
    u = fpde.solve(Problem(Time(1, 0.6, memory=[(1, 0.2)]), axes, initial=3), **way)
    values = u.grid([0, 0.001, 1], [0, 0.3, 2], [1, 1.4, 2], [-1, -0.2, 0])
    assert np.abs(values - 3).max() < 1e-11


def test_the_start_and_the_ends_take_their_values():
    ends = Dirichlet(np.cos), Dirichlet(2)
    axis = Axis(0, 1, dispersion=TwoSided(1.4, 0.2, 1), boundary=ends)
    u = fpde.solve(Problem(Time(3, 0.2), axis, initial=np.exp))
    ts, xs = np.linspace(0.03, 3, 20), np.linspace(0.01, 0.99, 20)
    assert np.abs(u(ts, 0) - np.cos(ts)).max() < 1e-6
    assert np.abs(u(ts, 1) - 2).max() < 1e-6
    assert np.abs(u(0, xs) - np.exp(xs)).max() < 1e-4


@pytest.mark.parametrize("order", [0.5, 1, 1.5])
def test_a_pulse_is_the_difference_of_two_steps(order):
    def solve(inlet, breaks):
        axis = Axis(
            0, 1, dispersion=TwoSided(1.9, 0.3, 0.2), boundary=(Dirichlet(inlet), Outflow())
        )
        return fpde.solve(Problem(Time(1, order, breaks=breaks), axis), tol=1e-5)

    step, pulse = solve(1, []), solve(lambda t: 1 if t < 0.3 else 0, [0.3])
    ts, xs = np.linspace(0.31, 1, 30), np.linspace(0.005, 0.995, 30)
    assert np.abs(pulse.grid(ts, xs) - step.grid(ts, xs) + step.grid(ts - 0.3, xs)).max() < 2e-5


def heat_kernel_integral(t, x, profile, lower, upper):
    z, w = np.polynomial.legendre.leggauss(200)
    y = lower + (upper - lower) * (1 + z) / 2
    kernel = np.exp(-((x[:, None] - y) ** 2) / (4 * t)) / np.sqrt(4 * np.pi * t)
    return kernel @ (w * profile(y)) * (upper - lower) / 2


@pytest.mark.parametrize(
    ("profile", "support"),
    [
        (lambda x: np.exp(-(((x - 0.813) / 0.01) ** 2)), (0.7, 0.9)),
        (lambda x: np.maximum(0, (x - 0.11) * (1.37 - x)), (0.11, 1.37)),
    ],
    ids=["narrow peak", "kinks"],
)
def test_features_of_the_data_are_found(profile, support):
    u = fpde.solve(Problem(Time(0.3), Axis(-7, 9, dispersion=1), initial=profile), tol=1e-7)
    x = np.linspace(-2, 3, 201)
    expected = np.array([heat_kernel_integral(t, x, profile, *support) for t in (0.003, 0.3)])
    assert np.abs(u.grid([0.003, 0.3], x) - expected).max() < 1e-7 * expected.max()


def test_an_undeclared_jump_becomes_a_break():
    axis = Axis(0, 1, dispersion=TwoSided(1.5, 0.6, 0.3))
    problem = Problem(Time(1, 0.8), axis, initial=lambda x: x < 0.3712)
    u = fpde.solve(problem, tol=1e-8)
    assert u.bases[1].jumps == (0.3712,)
    declared = Axis(0, 1, dispersion=axis.dispersion, breaks=[0.3712])
    exact = fpde.solve(Problem(Time(1, 0.8), declared, initial=lambda x: x < 0.3712), tol=1e-8)
    grid = np.geomspace(0.01, 1, 10), np.linspace(0.005, 0.995, 100)
    for found in (u, fpde.solve(problem, bases=u.bases)):
        assert np.abs(found.grid(*grid) - exact.grid(*grid)).max() < 1e-8


@pytest.mark.slow
def test_noise_warns():
    axes = [Axis(0, 1, dispersion=1), Axis(0, 2, dispersion=1)]
    noise = Problem(None, axes, source=Separable([(lambda x: np.sin(1e9 * x * x), 1)]))
    with pytest.warns(fpde.AccuracyWarning, match="rough") as caught:
        assert fpde.solve(noise, tol=1e-8).error_estimate > 1e-8
    assert caught[0].filename == __file__


def test_a_tolerance_below_rounding_warns_and_gives_the_best():
    problem = Problem(None, Axis(-1, 1, dispersion=TwoSided.riesz(1.5)), source=1)
    with pytest.warns(fpde.AccuracyWarning, match="rounding"):
        u = fpde.solve(problem, tol=1e-17)
    assert u(0.3) == pytest.approx(0.91**0.75 / 1.329340388179137, rel=1e-11)


def test_too_little_memory_warns_and_gives_the_best(monkeypatch):
    monkeypatch.setattr("fpde._discrete.backend.available_memory", lambda: 0)
    reference = REFERENCES["spill"]
    with pytest.warns(fpde.AccuracyWarning, match="memory"):
        u = fpde.solve(reference.problem, tol=1e-11)
    assert reference.error(reference.sample(u)) < u.error_estimate < 1e-3


def test_zero_data_give_zero():
    u = fpde.solve(Problem(Time(1, 0.5), Axis(0, 1, dispersion=TwoSided(1.5, 1))))
    assert (u(0.5, 0.5), u.error_estimate) == (0, 0)


def test_graded_bases_converge_exponentially():
    reference = REFERENCES["slab"]
    solutions = [
        fpde.solve(reference.problem, bases=[GradedTime(p), GradedSpace(p)]) for p in (4, 8, 12)
    ]
    errors = [reference.error(reference.sample(u)) for u in solutions]
    assert errors[0] > 30 * errors[1] > 900 * errors[2]
