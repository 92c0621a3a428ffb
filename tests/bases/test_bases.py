"""The matrices and rules of the bases, against mpmath and against each other."""

import math

import mpmath
import numpy as np
import pytest

import fpde
from fpde import Axis, Problem, Time, TwoSided
from fpde.bases import GradedSpace, Legendre, PolyFractonomial, WeightedJacobi
from fpde.bases._integral import fractional_integral
from fpde.bases._mesh import Mesh
from fpde.bases._quadrature import gauss, whole_axis_rule


def exact_entry(s, test, trial):
    """(L_i, I^s L_j) by parts, as a finite sum over the elements' ends, in 150 digits."""

    def derivatives(lower, upper, degree):
        width = upper - lower
        for k in range(degree + 1):
            top = mpmath.sqrt((2 * degree + 1) / width) / width**k
            top *= mpmath.factorial(degree + k) / mpmath.factorial(degree - k) / math.factorial(k)
            yield k, lower, top * (-1) ** (degree + k)
            yield k, upper, -top

    with mpmath.workdps(150):
        s = mpmath.mpf(s)
        test, trial = ((mpmath.mpf(a), mpmath.mpf(b), int(n)) for a, b, n in (test, trial))
        return float(
            sum(
                (-1) ** (k + 1) * u * v * (x - y) ** (s + k + m + 1) / mpmath.gamma(s + k + m + 2)
                for k, x, u in derivatives(*test)
                for m, y, v in derivatives(*trial)
                if x > y
            )
        )


@pytest.mark.parametrize("order", [0.001, 0.4, 0.999, 1, 1.001, 1.7])
def test_the_fractional_integral_on_a_graded_mesh(order):
    edges = np.array([0, 1e-13, 1e-4, 0.7, 0.7 + 1e-9, 3])
    mesh = Mesh(edges[[0, -1]], edges, np.array([2, 3, 14, 2, 5]))
    functions = [(*edges[e : e + 2], k) for e, k in zip(mesh.owners, mesh.degrees, strict=True)]
    chosen = np.flatnonzero(np.isin(mesh.degrees, [0, 1, 4, 13]))
    expected = [[exact_entry(order, functions[i], functions[j]) for j in chosen] for i in chosen]
    roots = np.sqrt(mesh.widths[mesh.owners[chosen]])
    larger = np.maximum.outer(roots, roots) ** 2
    natural = np.outer(roots, roots) * np.maximum(larger ** (order - 1), 1)
    got = fractional_integral(mesh, order)[np.ix_(chosen, chosen)]
    assert np.abs((got - expected) / natural).max() < 2e-14


@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (0.3, 0), (0.95, 0.001), (1.5, 1.5)])
@pytest.mark.parametrize("rule", ["gauss", 0, 1, 2])
def test_rules_integrate_powers(alpha, beta, rule):
    z, w = gauss(21, alpha, beta) if rule == "gauss" else whole_axis_rule(20, rule, alpha, beta)
    for k in (0, 7, 40):
        exact = 2 ** (alpha + beta + k + 1) * mpmath.beta(alpha + 1, beta + k + 1)
        assert w @ (1 + z) ** k == pytest.approx(float(exact), rel=5e-14)


def test_legendre_matrices_are_the_corrected_ones():
    def discretise(left, right):
        return Legendre(6).discretise(Axis(1, 4, dispersion=TwoSided(1.5, left, right)))

    left, right = discretise(1, 0), discretise(0, 1)
    np.testing.assert_allclose(left.stiffness, right.stiffness.T, atol=1e-14)
    assert np.abs(left.stiffness - right.stiffness).max() > 0.1
    k = np.arange(1, 7)
    mass = np.diag(2 / (2 * k + 3) + 2 / (2 * k - 1)) - np.diag(2 / (2 * k[:4] + 3), 2)

    def unit(matrix):
        return np.triu(matrix) / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))

    np.testing.assert_allclose(unit(left.mass), unit(mass), atol=1e-15)


@pytest.mark.parametrize(
    ("basis", "domain"),
    [
        (PolyFractonomial(9), Time(3, 0.3)),
        (PolyFractonomial(9), Time(0.2, 1.6)),
        (Legendre(7), Axis(2, 5, dispersion=1)),
        (WeightedJacobi(7), Axis(2, 5, dispersion=TwoSided(1.3, 0.9, 0.2))),
        (GradedSpace(4), Axis(2, 5, dispersion=TwoSided(1.3, 0.9, 0.2), breaks=[3])),
    ],
)
def test_projecting_the_functions_gives_the_mass_matrix_and_no_lifts(basis, domain):
    axis = basis.discretise(domain)
    rule = axis.rule(2)
    expected = np.zeros((axis.size, axis.functions.size))
    expected[:, : axis.size] = axis.mass
    assert basis.size(domain) == axis.size
    assert np.abs(rule.projection @ axis.functions(rule.nodes) - expected).max() < 1e-11


def test_one_weighted_jacobi_mode_is_the_skewed_exit_time():
    problem = Problem(None, Axis(-1, 1, dispersion=TwoSided(1.6, 0.7, 0.3)), source=1)
    u, x = fpde.solve(problem, bases=[WeightedJacobi(1)]), np.linspace(-1, 1, 9)
    exact = (1 - x) ** 0.8900264628 * (1 + x) ** 0.7099735372 / 1.2044424750
    assert np.abs(u(x) - exact).max() < 1e-9
    assert u.mass() == pytest.approx(
        2**2.6 * float(mpmath.beta(1.8900264628, 1.7099735372)) / 1.2044424750
    )


@pytest.mark.parametrize(
    ("advection", "bound"), [(0, 1e-8), (TwoSided(0.3, 0.5, 0.2), 1e-7), (-0.6, 1e-6)]
)
def test_weighted_jacobi_agrees_with_graded_elements(advection, bound):
    axis = Axis(1, 4, dispersion=TwoSided(1.7, 0.3, 1), advection=advection)
    problem, x = Problem(None, axis, reaction=1, source=np.cos), np.linspace(1.1, 3.9, 15)
    jacobi, graded = (
        fpde.solve(problem, bases=[basis])(x) for basis in (WeightedJacobi(80), GradedSpace(16))
    )
    assert np.abs(jacobi - graded).max() < bound
