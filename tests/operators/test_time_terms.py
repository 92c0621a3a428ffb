"""Tempering, exchange and any symbol in time, against the inverse Laplace transform."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import ive
from transformed import inverted, near

import fpde
from fpde import Axis, Dirichlet, Exchange, Flux, Outflow, Problem, Tempered, Time

ROD = Axis(1, 1 + np.pi, dispersion=0.7)
TIMES = np.array([0.05, 0.8, 2.0])


def mode(x):
    return np.sin(x - 1)


def tempered(z, order, rate):
    return (z + rate) ** order - rate**order


def distributed(z):
    """Orders spread evenly from 0.2 to 0.9."""
    return (z**0.9 - z**0.2) / (0.7 * np.log(z))


def through_zero(z):
    return (2 * z - 1) / np.log(2 * z)


def cylinders(z):
    """SciPy's Bessel functions are NaN for huge z."""
    return z + 2 * np.sqrt(z) * ive(1, np.sqrt(z)) / ive(0, np.sqrt(z))


OPERATORS = {
    "tempered": (Time(2, 0.6, tempering=1.5), lambda z: tempered(z, 0.6, 1.5)),
    "barely tempered": (Time(2, 0.6, tempering=1e-9), lambda z: tempered(z, 0.6, 1e-9)),
    "strongly tempered": (Time(2, 0.8, tempering=1e3), lambda z: tempered(z, 0.8, 1e3)),
    "tempered order 1": (Time(2, tempering=3), lambda z: z),
    "tempered wave": (Time(2, 1.4, tempering=0.5), lambda z: tempered(z, 1.4, 0.5)),
    "Tempered": (Time(2, memory=[Tempered(0.4, 0.3, 2)]), lambda z: z + 0.4 * tempered(z, 0.3, 2)),
    "Exchange": (Time(2, 0.7, memory=[Exchange(2, 5)]), lambda z: z**0.7 + 10 * z / (z + 5)),
    "idle Exchange": (Time(2, memory=[Exchange(2, 0), Exchange(0, 3)]), lambda z: z),
    "all kinds": (
        Time(2, 0.9, tempering=0.1, memory=[(0.2, 0.5), Exchange(1, 1e4), Tempered(1, 0.2, 0)]),
        lambda z: tempered(z, 0.9, 0.1) + 0.2 * z**0.5 + 1e4 * z / (z + 1e4) + z**0.2,
    ),
    "distributed order": (Time(2, symbol=distributed), distributed),
    "diffusion into slabs": (
        Time(2, symbol=lambda z: z + np.sqrt(z) * np.tanh(np.sqrt(z))),
        lambda z: z + np.sqrt(z) * np.tanh(np.sqrt(z)),
    ),
    "0 / 0 at 1 / span": (Time(2, symbol=through_zero), through_zero),
    "into cylinders": (Time(2, symbol=cylinders), cylinders),
    "symbol of numbers": (Time(2, symbol=lambda z: complex(z) ** 0.5), np.sqrt),
    "oscillating": (Time(2, symbol=lambda z: z**1.7 + 0.2 * z), lambda z: z**1.7 + 0.2 * z),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_a_mode_relaxes(name):
    time, phi = OPERATORS[name]
    u = fpde.solve(Problem(time, ROD, initial=mode, source=lambda t, x: t * mode(x)), tol=1e-7)
    exact = inverted(lambda z: (phi(z) / z + z**-2) / (phi(z) + 0.7), TIMES)
    assert u(TIMES, 2.3) == near(exact * mode(2.3), 1e-7)


@pytest.mark.parametrize("name", ["tempered", "Tempered", "Exchange", "distributed order"])
def test_the_papers_bases_take_them(name):
    time, phi = OPERATORS[name]
    u = fpde.solve(Problem(time, ROD, source=lambda t, x: t**4 * mode(x)), modes=(24, 14))
    exact = inverted(lambda z: 24 / z**5 / (phi(z) + 0.7), TIMES)
    assert u(TIMES, 2.3) == near(exact * mode(2.3), 1e-7)


@pytest.mark.parametrize(("way", "share"), [({}, 1e-6), ({"modes": (60, 14)}, 1e-5)])
def test_only_orders_above_1_start_from_the_rate(way, share):
    time = Time(2, 1.6, memory=[Tempered(0.3, 1.2, 2), Tempered(0.5, 0.4, 1), Exchange(1, 3)])

    def transform(z):
        high = z**1.6 + 0.3 * tempered(z, 1.2, 2)
        low = 0.5 * tempered(z, 0.4, 1) + 3 * z / (z + 3)
        return high / z**2 / (high + low + 0.7)

    u = fpde.solve(Problem(time, ROD, initial_rate=mode), **way)
    assert u(TIMES, 2.3) == near(inverted(transform, TIMES) * mode(2.3), share)


def test_zones_obey_their_own_equations_and_start_in_balance():
    capacities, rates = np.array([0.5, 2.0]), np.array([4.0, 0.3])
    matrix = np.diag([-0.7 - capacities @ rates, *-rates])
    matrix[0, 1:], matrix[1:, 0] = capacities * rates, rates
    time = Time(2, memory=list(map(Exchange, capacities, rates)))
    u = fpde.solve(Problem(time, ROD, initial=mode))
    assert u(TIMES, 2.3) == near([expm(matrix * t)[0].sum() * mode(2.3) for t in TIMES])


@pytest.mark.parametrize("unit", [1, 86400])
def test_multirate_column_in_any_unit_of_time(unit):
    memory = [
        Tempered(0.4 / unit**0.5, 0.5, 0.8 / unit),
        Exchange(0.5, 2 / unit),
        Exchange(0.3, 0.2 / unit),
    ]
    ends = Dirichlet(1), Outflow()
    column = Axis(0, 1, dispersion=0.05 / unit, advection=1 / unit, boundary=ends)
    u = fpde.solve(Problem(Time(3 * unit, memory=memory), column), tol=1e-8)
    table = [[0.8446889847, 0.5785651195, 0.1408806851], [0.9864311766, 0.9626629248, 0.8904152285]]
    assert u.grid([0.75 * unit, 3 * unit], [0.25, 0.5, 0.9]) == near(table, 1e-8)


def test_a_long_record_marches_with_them():
    knots = np.linspace(0, 2, 121)
    rates = np.random.default_rng(3).uniform(0, 1, len(knots))
    time, phi = OPERATORS["all kinds"]
    tank = Axis(0, 1, dispersion=1, boundary=(Flux(fpde.Series(knots, rates, steps=True)), Flux(0)))
    u = fpde.solve(Problem(time, tank), tol=1e-4)
    steps = inverted(lambda z: 1 / z / phi(z), 1.995 - knots[:-1])
    assert u.mass(1.995) == pytest.approx(np.diff(rates[:-1], prepend=0) @ steps, rel=1e-5)


BAD_SYMBOLS = {
    "resonance": (lambda z: z + 1 / (z * z + 25), "analytic off the negative real axis"),
    "faint resonance": (lambda z: z + 1e-3 * z / ((z + 0.1) ** 2 + 900), "cannot be inverted"),
    "growth": (lambda z: z * (z + 1) / (z - 30), "cannot be inverted"),
    "branch points": (lambda z: np.sqrt(z * z + 4), "cannot be inverted"),
    "modulus": (lambda z: abs(z) ** 0.7, "cannot be inverted"),
    "complex": (lambda z: z**0.7 + 1j, "real on the positive"),
    "rounded": (lambda z: np.round(z**0.7, 6), "computed to rounding"),
    "delay": (lambda z: z + 0.5 * np.exp(-z), "must be finite"),
    "overflow": (lambda z: z + z**0.5 * np.sinh(z**0.5) / np.cosh(z**0.5), "write it with tanh"),
    "NaN": (lambda z: z * np.nan, "symbol returned"),
    "negative": (lambda z: -z, "must be positive"),
    "bounded": (lambda z: z / (z + 1), "grow like a power"),
    "third order": (lambda z: z**3, "grow like a power"),
}


@pytest.mark.parametrize("name", BAD_SYMBOLS)
@pytest.mark.parametrize("way", [{}, {"modes": 8}])
def test_a_symbol_that_the_contour_cannot_take_is_refused(name, way):
    symbol, words = BAD_SYMBOLS[name]
    with pytest.raises(ValueError, match=words):
        fpde.solve(Problem(Time(2, symbol=symbol), ROD, initial=mode), **way)


@pytest.mark.parametrize("seed", range(16))
def test_random_poles_are_solved_rightly_or_refused(seed):
    """z + w z / ((z - p) (z - conj p)) is three ordinary equations, wherever p lies."""
    random = np.random.default_rng(seed)
    size, weight = 10 ** random.uniform(-1, 2), 10 ** random.uniform(-3, 0)
    angle = np.pi * random.uniform(0.4, 0.9)
    twice, square = 2 * size * np.cos(angle), size**2
    time = Time(2, symbol=lambda z: z + weight * square * z / (z * z - twice * z + square))
    try:
        u = fpde.solve(Problem(time, ROD, source=lambda t, x: mode(x)))
    except ValueError as error:
        assert "cannot be inverted" in str(error)  # noqa: PT017
        assert angle < 0.65 * np.pi
        return
    matrix = [[-0.7, 0, -weight, 1], [0, 0, 1, 0], [square, -square, twice, 0], [0, 0, 0, 0]]
    assert u(TIMES, 2.3) == near([expm(np.multiply(matrix, t))[0, 3] * mode(2.3) for t in TIMES])


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Time(1, 0.5, tempering=-1), ValueError, "tempering"),
        (lambda: Time(1, symbol=3), TypeError, "symbol must be a function"),
        (lambda: Time(1, 0.9, symbol=np.sqrt), ValueError, "in place of order"),
        (lambda: Time(1, 0.5, memory=[Tempered(1, 0.7, 1)]), ValueError, "time order, 0.5"),
        (lambda: Time(1, memory=Exchange(1, 1)), TypeError, "memory must be a list"),
        (lambda: Tempered(1, 0, 1), ValueError, "Tempered order"),
        (lambda: Tempered(1, 0.5, np.nan), ValueError, "Tempered tempering"),
        (lambda: Exchange(-1, 1), ValueError, "Exchange capacity"),
        (lambda: Exchange(1, np.inf), ValueError, "Exchange rate"),
    ],
)
def test_bad_arguments(make, error, words):
    with pytest.raises(error, match=words):
        make()
