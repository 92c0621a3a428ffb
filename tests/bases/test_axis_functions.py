"""Functions as data: their tables and integrals, and the shortcuts that loads take with them."""

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import integrate, special

import fpde
from fpde._discrete import Loads, Serial
from fpde.bases import AxisFunctions, Elements, LocalFunctions, MarchedAxis, Piece
from fpde.bases._quadrature import gamma_ratios

EDGES, COUNTS = [0, 0.1, 0.7, 3], [2, 5, 3]
PIECES = np.array([*map(Piece, EDGES, EDGES[1:], [False] * 3, COUNTS), Piece(0, 0, True, 1)])


@pytest.mark.parametrize("size", [10, 11])
def test_local_functions_are_legendre_polynomials(size):
    factors, t = np.arange(1.0, size + 1), np.array([3, 0, 0.05, 0.1, 0.3, 0.7, 2])
    columns = []
    for lower, upper, count in zip(EDGES, EDGES[1:], COUNTS, strict=False):
        table = legendre.legvander(2 * (t - lower) / (upper - lower) - 1, count - 1)
        columns.append(table * ((t > lower) & (t <= upper))[:, None])
    expected = np.column_stack([*columns, t == 0])[:, :size] * factors
    local = LocalFunctions(0, 3, PIECES, factors)
    dense = AxisFunctions(0, 3, PIECES, np.eye(11, size) * factors)
    for functions in local, dense:
        assert functions(t) == pytest.approx(expected, abs=1e-13)
        assert functions(t[:0]).shape == (0, size)
        assert functions.integrals()[:8] == pytest.approx([0.1, 0, 1.8, 0, 0, 0, 0, 18.4])


def test_integrals_of_weighted_and_plain_pieces():
    pieces = np.array([Piece(0, 1, True, 3), Piece(1, 2.5, False, 4, 0.3, 0.8, 0.3, 0.8)])
    functions = AxisFunctions(2, 4.5, pieces, np.random.default_rng(0).standard_normal((7, 3)))
    exact = integrate.quad_vec(lambda x: functions(np.array([x]))[0], 2, 4.5, points=[3])[0]
    assert functions.integrals() == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("how", ["load", "values", "coefficients"])
def test_a_constant_is_projected_as_a_function_is(how):
    time, elements = fpde.Time(3, 0.6), Elements([0, 0.01, 0.4, 1], [2, 5, 3])
    space = fpde.Axis(2, 7, dispersion=1, boundary=(fpde.Flux(0), fpde.Dirichlet(0)))
    axes = [MarchedAxis(time, elements.mesh(time)), elements.discretise(space)]
    loads = Loads(axes, Serial().project, 1)
    sampled = loads.project("f", lambda t, x: 2.5 + 0 * t * x, None, how)
    assert loads.project("f", 2.5, None, how) == pytest.approx(sampled, abs=1e-11)


def test_gamma_ratios():
    assert gamma_ratios(900, 1.7) == pytest.approx(special.poch(np.arange(1, 901), 1.7), rel=1e-11)
