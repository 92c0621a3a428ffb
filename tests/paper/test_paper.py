"""The paper's manufactured solutions: their forcing, and convergence to them."""

import mpmath
import numpy as np
import pytest

import fpde
from fpde._paper import cases, studies, tables, timings


def left_derivative(function, lower, x, order):
    """Riemann-Liouville, for function(lower) = 0: the first derivative of an integral of f'."""
    whole = int(np.ceil(order))
    power = whole - mpmath.mpf(order)

    def integral(y):  # I^power of the slope, with (y - s)^power as the variable
        slope = lambda r: mpmath.diff(function, y - (y - lower) * r ** (1 / power))  # noqa: E731
        return (y - lower) ** power * mpmath.quad(slope, [0, 1]) / mpmath.gamma(power + 1)

    with mpmath.workdps(25):
        x, step = mpmath.mpf(x), mpmath.mpf("1e-8")
        value = (
            integral(x) if whole == 1 else (integral(x + step) - integral(x - step)) / (2 * step)
        )
        return float(mpmath.re(value))


def bump(p, q):
    return lambda x: (1 + x) ** p - mpmath.mpf(2) ** (p - q) * (1 + x) ** q


@pytest.mark.parametrize(
    ("case", "factors"),
    [
        (cases.case_one(1.1, 0.9, 1.1), [lambda t: t ** (23 / 3), bump(19 / 3, 44 / 7)]),
        (cases.case_two(0.1, 1.9), [lambda t: t ** (19 / 3), lambda x: mpmath.sinpi(1 + x)]),
        (
            cases.case_three([0.3, 0.5, 0.7], [1.4, 1.6, 1.9]),
            [lambda t: t ** (23 / 3), bump(19 / 3, 44 / 7), bump(7.8, 50 / 7), bump(7.6, 50 / 7)],
        ),
        (cases.case_four(2), [lambda t: t**4, bump(10 / 3, 23 / 7), bump(10 / 3, 23 / 7)]),
    ],
    ids=["I", "II", "III", "IV"],
)
def test_forcing_agrees_with_quadrature_of_the_definition(case, factors):
    point = [1.3, 0.8, -0.2, 0.45][: len(factors)]
    images = [left_derivative(factors[0], 0, point[0], case.time_order)]
    for f, x, a, b in zip(factors[1:], point[1:], case.advection, case.dispersion, strict=True):
        images.append(left_derivative(f, -1, x, a) - left_derivative(f, -1, x, b))
    values = np.array([float(f(x)) for f, x in zip(factors, point, strict=True)])
    terms = case.problem().source.terms
    source = sum(np.prod([f(x) for f, x in zip(term, point, strict=True)]) for term in terms)
    assert source == pytest.approx(values.prod() * np.sum(images / values), rel=1e-10)


class Zero:
    def grid(self, *points):
        return np.zeros([len(p) for p in points])


def test_errors_of_zero_are_the_norms_of_the_solution():
    case, p = cases.case_two(), 19 / 3
    l2_norm = np.sqrt(2 ** (2 * p + 1) / (2 * p + 1))
    assert case.l2_error(Zero()).absolute == pytest.approx(l2_norm, rel=1e-12)
    assert case.max_error(Zero()).absolute == pytest.approx(2**p, rel=1e-12)
    assert case.l2_error(Zero()).relative == case.max_error(Zero()).relative == 1


@pytest.mark.parametrize("time_order", [0.1, 0.6, 0.9, 1.1])
def test_more_modes_do_not_cost_accuracy_in_case_one(time_order):
    case = cases.case_one(time_order)
    problem = case.problem()
    errors = {n: case.max_error(fpde.solve(problem, modes=n)).relative for n in range(23, 65)}
    assert {n: error for n, error in errors.items() if not error <= 5e-12} == {}


# The relative error that every curve of a figure must reach, by number of modes.
REACHED = {
    1: {9: 1e-6, 15: 1e-10, 23: 5e-12},
    2: {9: 1e-6, 15: 1e-9, 23: 5e-12},
    3: {7: 1e-3, 11: 1e-6, 15: 1e-8},
    4: {9: 1e-6, 15: 1e-10, 23: 5e-12},
    5: {9: 1e-6, 15: 1e-10, 23: 5e-12},
}


@pytest.mark.parametrize("study", studies.STUDIES, ids=lambda study: study.title)
def test_every_study_converges(study):
    curves = study.run()
    for curve in curves:
        errors = dict(zip(studies.SIZES, (e.relative for e in curve.errors), strict=True))
        assert all(errors[n + 2] < errors[n] / 5 for n in range(3, 13, 2))
        assert all(errors[n] < bound for n, bound in REACHED[study.figure].items())
        assert bool(curve.warnings) == (study.figure == 1 and curve.order == 1.9)
    assert ("ill-posed" in tables.study_table(study, curves)) == (study.figure == 1)


def integrals(tests, power, order):
    """Of D^order s^power against each s^a (2 - s)^b on (0, 2), where `tests` lists (a, b)."""
    lowered = mpmath.mpf(power) - order
    factor = mpmath.rf(lowered + 1, order)
    return np.array(
        [
            factor * 2 ** (lowered + a + b + 1) * mpmath.beta(lowered + a + 1, b + 1)
            for a, b in tests
        ]
    )


def dense_case_four(modes, t, x):
    """The paper's method with powers for functions, exact integrals and one dense solve."""
    k, half = range(modes), mpmath.mpf(0.3)
    # Rows of P_n(1 - s) in powers of s: combining powers so keeps the matrix well conditioned.
    legendre = np.array(
        [
            [mpmath.rf(-n, j) * mpmath.rf(n + 1, j) / (2**j * mpmath.fac(j) ** 2) for j in k]
            for n in k
        ]
    )

    def in_time(power, order):
        return legendre @ integrals([(j, half) for j in k], power, order)

    def in_space(power, order):
        return legendre @ integrals([(j + 1, 1) for j in k], power, order)

    def matrices(order):  # trial functions are t^0.3 P_n, and s (2 - s) P_n with s = 1 + x
        time = [in_time(half + j, order) for j in k]
        space = [2 * in_space(j + 1, order) - in_space(j + 2, order) for j in k]
        return [(legendre @ np.array(columns)).T.astype(float) for columns in (time, space)]

    def on_bump(order):
        p, q = mpmath.mpf(10) / 3, mpmath.mpf(23) / 7
        return (in_space(p, order) - 2 ** (p - q) * in_space(q, order)).astype(float)

    time_mass, mass = matrices(0)
    matrix = np.kron(matrices(0.6)[0], mass)
    matrix += np.kron(time_mass, matrices(0.5)[1] - matrices(1.5)[1])
    load = np.kron(in_time(4, 0.6).astype(float), on_bump(0))
    load += np.kron(in_time(4, 0).astype(float), on_bump(0.5) - on_bump(1.5))
    coefficients = np.linalg.solve(matrix, load).reshape(modes, modes)
    vander = np.polynomial.legendre.legvander
    values = vander(1 - t, modes - 1) @ coefficients @ vander(-x, modes - 1).T
    return np.outer(t**0.3, 1 - x**2) * values


@pytest.mark.parametrize("modes", [5, 7, 9, 15])
def test_case_four_agrees_with_an_independent_dense_solve(modes):
    t, x = np.linspace(0, 2, 101), np.linspace(-1, 1, 101)
    with mpmath.workdps(40):
        dense = dense_case_four(modes, t, x)
    case = cases.case_four(1)
    exact = np.outer(case.factors[0](t), case.factors[1](x))
    error = np.abs(dense - exact).max()
    assert np.abs(fpde.solve(case.problem(), modes=modes).grid(t, x) - dense).max() < error / 1000
    assert timings.measure_row(1, modes).error.absolute == pytest.approx(error, rel=1e-3)


@pytest.mark.parametrize("dimensions", [3, 5])
def test_relative_errors_of_case_four_do_not_depend_on_the_dimension(dimensions):
    for modes in (5, 9):
        errors = [timings.measure_row(d, modes).error.relative for d in (1, dimensions)]
        assert errors[1] == pytest.approx(errors[0], rel=0.5)
