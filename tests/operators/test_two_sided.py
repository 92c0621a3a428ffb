"""Coefficients outside the derivatives, orders that vary, and each side's own tempering."""

import pickle

import numpy as np
import pytest
from scipy.special import gamma
from scipy.stats import norm

import fpde
from fpde import Axis, Dirichlet, Flux, Nonlinear, Outflow, Problem, Time, TwoSided, solve

X = np.linspace(0.02, 0.98, 25)


def assert_close(values, exact, tol=1e-6):
    assert np.abs(values - np.asarray(exact)).max() <= tol * np.abs(exact).max()


def outside(*arguments, **options):
    return TwoSided(*arguments, **options, conservative=False)


def derivative_of_hump(order, x):
    """The left derivative of x^2 - x^3, with the order frozen at x."""
    return 2 * x ** (2 - order) / gamma(3 - order) - 6 * x ** (3 - order) / gamma(4 - order)


def hump(x):
    return x**2 - x**3


def rising(*coordinates):
    return 1.3 + 0.6 * coordinates[-1]


def test_meerschaert_and_tadjerans_problem():
    def source(t, x):
        y = 2 - x
        powers = x**2 + y**2 - 2.5 * (x**3 + y**3) + 25 / 22 * (x**4 + y**4)
        return -32 * np.exp(-t) * (powers + x**2 * y**2 / 8)

    sides = outside(1.8, lambda t, x: gamma(1.2) * x**1.8, lambda t, x: gamma(1.2) * (2 - x) ** 1.8)
    axis = Axis(0, 2, dispersion=sides)
    problem = Problem(Time(1), axis, source=source, initial=lambda x: 4 * x**2 * (2 - x) ** 2)
    assert_close(solve(problem, tol=1e-9)(1, 2 * X), 64 / np.e * X**2 * (1 - X) ** 2, 1e-9)


def test_black_and_scholes_put_in_the_price():
    price = Axis(
        0,
        np.inf,
        dispersion=outside(2, lambda t, s: 0.045 * s**2),
        advection=outside(1, lambda t, s: -0.05 * s),
        boundary=(Outflow(), Dirichlet(0)),
        breaks=[100],
    )
    put = solve(Problem(Time(1), price, reaction=0.05, initial=lambda s: np.maximum(100 - s, 0)))
    s = np.array([60.0, 100, 150])
    d = (np.log(s / 100) + 0.095) / 0.3
    assert_close(put(1, s), 100 * np.exp(-0.05) * norm.cdf(0.3 - d) - s * norm.cdf(-d))


def test_a_coefficient_that_jumps_outside_the_derivative_with_a_flux_end():
    layers = fpde.Gridded([0, 0.4, 1], [3, 0.05], steps=True)
    flux = -layers(X) * derivative_of_hump(0.6, X)
    ends = Dirichlet(0), Flux(0.05 * derivative_of_hump(0.6, 1))
    axis = Axis(0, 1, dispersion=outside(1.6, layers), boundary=ends)
    u = solve(Problem(None, axis, source=lambda x: -layers(x) * derivative_of_hump(1.6, x)))
    assert_close(u(X), hump(X))
    assert_close(u.flux(X), flux, 1e-4)


def test_coefficients_outside_the_derivatives_on_a_ring():
    def size(x):
        return 2 + np.sin(x)

    sides, flow = TwoSided.riesz(1.4, size, conservative=False), outside(1, size)
    ring = Axis(0, 2 * np.pi, dispersion=sides, advection=flow, boundary=fpde.Periodic())

    def source(x):
        return size(x) * (2**1.4 * np.cos(2 * x) - 2 * np.sin(2 * x)) + np.cos(2 * x)

    assert_close(solve(Problem(None, ring, reaction=1, source=source))(6 * X), np.cos(12 * X))


def test_an_order_that_varies_at_the_place_of_the_flux():
    axis = Axis(0, 1, dispersion=TwoSided(lambda x: 1.4 + 0.4 * x, 0.7, 0.3))
    u = solve(Problem(None, axis, source=1), tol=1e-7)
    exact = [0.0775906161, 0.2237357100, 0.2577228153, 0.0732429430, 0.0087039791]
    assert_close(u([0.01, 0.1, 0.5, 0.9, 0.99]), exact, 1e-7)
    assert_close(u.flux(X) - u.flux(0.5), X - 0.5, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("length", [1e-6, 3e4])
def test_an_order_that_varies_outside_the_derivative_in_any_units(length):
    def order(x):
        return rising(x / length)

    axis = Axis(0, length, dispersion=outside(order, lambda x: length ** order(x)))
    u = solve(Problem(None, axis, source=lambda x: -derivative_of_hump(order(x), x / length)))
    assert_close(u(length * X), hump(X))


def test_layers_of_a_fractional_and_a_classical_order():
    order = fpde.Gridded([0, 0.55, 1], [1.5, 2], steps=True)
    axis = Axis(0, 1, dispersion=outside(order, 1))
    u = solve(Problem(None, axis, source=lambda x: -derivative_of_hump(order(x), x)))
    assert_close(u(X), hump(X))


@pytest.mark.slow
def test_a_varying_order_beside_another_axis():
    def order(t, x, y):
        return rising(y)

    def source(t, x, y):
        rest = 2 * hump(y) - (1 + y) * derivative_of_hump(rising(y), y)
        return np.sin(2 * x) * (t**0.3 / gamma(1.3) * hump(y) + t * rest)

    across = Axis(0, 1, dispersion=outside(order, lambda t, x, y: 1 + y))
    u = solve(Problem(Time(2, 0.7), [Axis(0, np.pi, dispersion=0.5), across], source=source))
    assert_close(u(2, 0.7, X), 2 * np.sin(1.4) * hump(X))


@pytest.mark.parametrize("order", [1.6, rising])
def test_outside_coefficients_among_species_that_react(order):
    def source(t, x):
        own = order(x) if callable(order) else order
        return hump(x) - t * (1 + x) * derivative_of_hump(own, x) + 40 * (t * hump(x)) ** 2

    axis = Axis(0, 1, dispersion=outside(order, lambda t, x: 1 + x))
    species = dict.fromkeys("AB", Problem(Time(1), axis, source=source))

    def reaction(u, t, x):
        return dict.fromkeys("AB", -40 * u["A"] * u["B"])

    u = solve(fpde.Coupled(species, source=reaction), tol=1e-5)
    assert_close(u["B"](1, X), hump(X), 1e-5)


def test_outside_coefficients_that_vary_with_u_and_with_time():
    def source(t, x):
        u, slope = t * hump(x), t * (2 * x - 3 * x**2)
        return hump(x) + 9 * u * slope - (1 + t * x + 20 * u) * t * derivative_of_hump(1.7, x)

    sides = outside(1.7, Nonlinear(lambda u, t, x: 1 + t * x + 20 * u))
    axis = Axis(0, 1, dispersion=sides, advection=outside(1, Nonlinear(lambda u, t, x: 9 * u)))
    assert_close(solve(Problem(Time(1), axis, source=source))(1, X), hump(X))


def test_outside_coefficients_that_vary_along_both_axes():
    def size(x, y):
        return 1 + x * y + 4 * (x > 0.3)

    def source(x, y):
        return size(x, y) * (np.cos(x) - np.sin(x)) * np.sin(y) + np.cos(x) * np.sin(y)

    def leaving(y):
        return size(1, y) * (np.cos(1) + np.sin(1)) * np.sin(y)

    ends = Dirichlet(np.sin), Flux(lambda y: -leaving(y))
    along = Axis(0, 1, dispersion=outside(2, size), advection=outside(1, size), boundary=ends)
    u = solve(Problem(None, [along, Axis(0, np.pi, dispersion=1)], source=source))
    assert_close(u(X, 1), np.cos(X) * np.sin(1))
    assert_close(u.flux(X[1:], 1), size(X[1:], 1) * (np.cos(X) + np.sin(X))[1:] * np.sin(1), 1e-4)


def test_a_varying_order_with_a_coefficient_that_depends_on_u():
    sides = TwoSided.skewed(lambda x: 1.4 + 0.4 * x, Nonlinear(lambda u, x: 1 + 0 * u), 0.4)
    u = solve(Problem(None, Axis(0, 1, dispersion=sides), source=1))
    assert_close(u([0.1, 0.5, 0.9]), [0.2237357100, 0.2577228153, 0.0732429430])


def test_each_side_has_its_own_tempering():
    line = Axis(
        -np.inf, np.inf, dispersion=TwoSided(1.5, 0.6, 0.2, tempering=(0.4, 2)), advection=0.5
    )
    u = solve(Problem(Time(2), line, initial=fpde.PointMass(0)))
    assert_close(u(2, [-1, 0.5, 3]), [0.080710516, 0.340483696, 0.071592533])


def test_one_side_alone_is_tempered_with_an_order_that_is_a_function():
    sides = TwoSided(lambda t, x: 1.5 + 0 * x, 0.6, 0.2, tempering=(0, 2))
    ring = Axis(0, 2 * np.pi, dispersion=sides, boundary=fpde.Periodic())
    rate = 0.6 * 1j**1.5 + 0.2 * ((2 - 1j) ** 1.5 - 2**1.5 + 1.5j * 2**0.5)
    u = solve(Problem(Time(2), ring, initial=np.cos))
    assert_close(u(2, 6 * X), np.exp(2 * rate + 6j * X).real)


@pytest.mark.slow
def test_a_put_under_the_cgmy_process():
    down, up, order, size = 8.8, 9.2, 1.8, gamma(-1.8)
    convexity = sum(
        size * ((rate + sign) ** order - rate**order - sign * order * rate ** (order - 1))
        for rate, sign in ((up, -1), (down, 1))
    )
    sides = TwoSided(order, size, size, tempering=(down, up))
    line = Axis(-np.inf, np.inf, dispersion=sides, advection=convexity - 0.1, breaks=[0])
    problem = Problem(
        Time(0.25), line, reaction=0.1, initial=lambda x: -10 * np.expm1(np.minimum(x, 0))
    )
    assert_close(solve(problem, at=(0.25, 0))(0.25, 0), 4.38984331)


def test_all_three_survive_a_pickle_and_a_file(tmp_path):
    sides = TwoSided.skewed(rising, np.exp, 0.4, tempering=(1, 3), conservative=False)
    problem = Problem(None, Axis(0, 1, dispersion=sides), source=1)
    assert pickle.loads(pickle.dumps(problem)) == problem
    u = pickle.loads(pickle.dumps(fpde.Solver(problem, modes=12))).solve()
    u.save(tmp_path / "u.fpde")
    assert_close(fpde.load(tmp_path / "u.fpde").flux(X), solve(problem, modes=12).flux(X), 1e-12)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"dispersion": TwoSided(lambda t, x: 1.5 + x, 1)}, "reaches 2"),
        ({"dispersion": TwoSided(lambda t, x: 0.5 + 0.2 * x, 1)}, "reaches 0"),
        ({"dispersion": TwoSided(lambda t, x: 1.5 + t / 4, 1)}, "along that axis alone"),
        ({"dispersion": 1, "advection": TwoSided(lambda t, x: 0.5, 1)}, "not that of an advection"),
    ],
)
def test_an_order_that_cannot_be_taken_is_refused(terms, cause):
    with pytest.raises(ValueError, match=cause):
        solve(Problem(Time(1), Axis(0, 1, **terms), source=1))


def test_arguments_of_the_wrong_kind_are_refused():
    with pytest.raises(ValueError, match="pair"):
        TwoSided(1.5, 1, tempering=(1, 2, 3))
    with pytest.raises(TypeError, match="True or False"):
        TwoSided(1.5, 1, conservative="no")
    with pytest.raises(TypeError, match="cannot vary"):
        TwoSided.riesz(rising)
