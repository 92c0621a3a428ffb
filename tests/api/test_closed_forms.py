"""solve(tol=...) against exact solutions, over the region in which tol is promised."""

import math

import mpmath
import numpy as np
import pytest
from scipy import optimize, special, stats

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Separable, Time, TwoSided


def inside(lower, upper, count=81):
    """Points that crowd toward 1/200 of the axis from each end."""
    return (lower + upper) / 2 - 0.495 * (upper - lower) * np.cos(np.linspace(0, np.pi, count))


def after(start, end, count=12):
    return np.geomspace(start + end / 100, end, count)


def check(problem, tol, exact, *grid):
    expected = exact(*np.ix_(*grid))
    error = np.abs(fpde.solve(problem, tol=tol).grid(*grid) - expected).max()
    assert error <= tol * np.abs(expected).max()


@np.vectorize
def mittag_leffler(z, a, b=1.0):
    """The power series, with enough digits to survive its cancellation."""
    largest = abs(z) ** (1 / a)  # the logarithm of the largest term
    with mpmath.workdps(25 + int(largest)):
        z, a = mpmath.mpf(z), mpmath.mpf(a)
        count = int((3 * largest + 40) / a)
        return float(mpmath.fsum(z**k * mpmath.rgamma(a * k + b) for k in range(count)))


def test_subdiffusion():
    problem = Problem(Time(0.2, 0.5), Axis(0, 1, dispersion=1), initial=lambda x: np.sin(np.pi * x))

    def exact(t, x):
        return special.erfcx(np.pi**2 * np.sqrt(t)) * np.sin(np.pi * x)

    check(problem, 1e-9, exact, after(0, 0.2), inside(0, 1))


@pytest.mark.parametrize(
    ("order", "dimensions", "tol"),
    [(0.3, 1, 1e-8), (0.999, 1, 1e-8), (1.001, 1, 1e-8), (1.999, 1, 1e-8), (0.7, 2, 1e-6),
     (1.5, 2, 1e-6), (0.8, 3, 1e-5)],
)  # fmt: skip
def test_a_sine_mode_decays_as_mittag_leffler(order, dimensions, tol):
    sides = [(1.0, 3.0, 0.3), (-0.5, 0.5, 0.04), (0.0, 5.0, 0.9)][:dimensions]
    rate = 0.2 + sum(diffusivity * (np.pi / (b - a)) ** 2 for a, b, diffusivity in sides)

    def mode(*places):
        pairs = zip(places, sides, strict=True)
        return math.prod(np.sin(np.pi * (x - a) / (b - a)) for x, (a, b, _) in pairs)

    def exact(t, *places):
        return mittag_leffler(-rate * t**order, order) * mode(*places)

    space = [Axis(a, b, dispersion=diffusivity) for a, b, diffusivity in sides]
    problem = Problem(Time(2.0, order), space, reaction=0.2, initial=mode)
    check(problem, tol, exact, after(0, 2.0), *(inside(a, b, 17) for a, b, _ in sides))


def test_a_struck_cosine_between_reflecting_ends():
    axis = Axis(0, 2, dispersion=0.5, boundary=(Flux(0), Flux(0)))
    problem = Problem(Time(3.0, 1.6), axis, initial=1, initial_rate=lambda x: np.cos(np.pi * x))

    def exact(t, x):
        return 1 + t * mittag_leffler(-0.5 * np.pi**2 * t**1.6, 1.6, 2.0) * np.cos(np.pi * x)

    check(problem, 1e-8, exact, after(0, 3.0), inside(0, 2))


def test_a_source_that_is_switched_off():
    source = Separable([(lambda t: np.where(t < 0.4, 1.0, 0.0), np.sin)])
    problem = Problem(Time(1.0, 0.6, breaks=[0.4]), Axis(0, np.pi, dispersion=2), source=source)

    def exact(t, x):
        on, off = (mittag_leffler(-2 * np.maximum(t - t0, 0) ** 0.6, 0.6) for t0 in (0, 0.4))
        return (off - on) / 2 * np.sin(x)

    times = np.concatenate([np.geomspace(0.01, 0.399, 8), after(0.4, 1.0, 8)])
    check(problem, 1e-8, exact, times, inside(0, np.pi))


@pytest.mark.parametrize("order", [1.001, 1.2, 1.7, 1.999, 2.0])
def test_exit_time(order):
    problem = Problem(None, Axis(-1, 1, dispersion=TwoSided.riesz(order)), source=1)
    check(problem, 1e-8, lambda x: (1 - x**2) ** (order / 2) / math.gamma(1 + order), inside(-1, 1))


def test_tabulated_skewed_exit_time():
    def exact(x):
        return (1 - x) ** 0.8900264628 * (1 + x) ** 0.7099735372 / 1.2044424750

    problem = Problem(None, Axis(-1, 1, dispersion=TwoSided(1.6, 0.7, 0.3)), source=1)
    check(problem, 1e-8, exact, inside(-1, 1))


@pytest.mark.parametrize(("order", "left", "right"), [(1.15, 0.2, 0.9), (1.4, 3.0, 0.0)])
def test_skewed_exit_time(order, left, right):
    def imbalance(q):
        return left * np.sin(np.pi * (order - q)) - right * np.sin(np.pi * q)

    q = optimize.brentq(imbalance, order - 1 - 1e-3, 1 + 1e-3, xtol=1e-15)
    p = order - q
    factor = -(left * np.cos(np.pi * p) + right * np.cos(np.pi * q)) * math.gamma(1 + order)
    problem = Problem(None, Axis(2, 7, dispersion=TwoSided(order, left, right)), source=1)
    check(problem, 1e-8, lambda x: (7 - x) ** p * (x - 2) ** q / factor, inside(2, 7))


@pytest.mark.parametrize("skewness", [-1.0, 0.4])
def test_free_plume(skewness):
    """The ends are far enough that their pull, through the heavy tails, is under the tolerance."""
    order, coefficient, velocity = 1.8, 0.05, 1.0
    dispersion = TwoSided.skewed(order, coefficient, skewness)
    axis = Axis(-20, 24, dispersion=dispersion, advection=velocity)

    def exact(t, x):
        scale = (coefficient * t * abs(np.cos(np.pi * order / 2))) ** (1 / order)
        return stats.levy_stable.pdf(x, order, skewness, loc=velocity * t, scale=scale)

    places = np.array([-1.0, -0.3, 0.3, 0.6, 0.9, 1.4, 1.8, 2.1, 2.6, 4.0])
    check(Problem(Time(2.0), axis, initial=PointMass(0.0)), 1e-5, exact, np.array([0.5, 2]), places)


def front(t, x, diffusivity):
    """The two error-function terms of a front that enters at unit speed, and their Gaussian."""
    behind, ahead = ((x + v * t) / np.sqrt(4 * diffusivity * t) for v in (-1, 1))
    gaussian = np.exp(-(behind**2))
    return special.erfc(behind) / 2, special.erfcx(ahead) * gaussian / 2, gaussian


@pytest.mark.parametrize(("diffusivity", "end"), [(0.01, 0.15), (0.002, 0.6)])
def test_ogata_banks(diffusivity, end):
    axis = Axis(0, 1, dispersion=diffusivity, advection=1, boundary=(Dirichlet(1), Outflow()))

    def exact(t, x):
        return sum(front(t, x, diffusivity)[:2])

    check(Problem(Time(end), axis), 1e-7, exact, after(0, end), inside(0, 1))


def test_a_column_fed_at_a_fixed_flux():
    diffusivity = 0.005
    axis = Axis(0, 1, dispersion=diffusivity, advection=1, boundary=(Flux(1), Outflow()))

    def exact(t, x):
        main, image, gaussian = front(t, x, diffusivity)
        return (
            main
            + np.sqrt(t / (np.pi * diffusivity)) * gaussian
            - (1 + (x + t) / diffusivity) * image
        )

    check(Problem(Time(0.3), axis), 1e-7, exact, after(0, 0.3), inside(0, 1))


def test_a_steady_outflow_layer():
    axis = Axis(0, 1, dispersion=1 / 500, advection=-1, boundary=(Dirichlet(3), Dirichlet(1)))
    check(Problem(None, axis), 1e-9, lambda x: 1 + 2 * np.exp(-500 * x), inside(0, 1))
