"""Rational Arnoldi against direct solves, and the core's convolutions against quadrature."""

import math

import numpy as np
import pytest
import scipy.sparse

from fpde import _core
from fpde.linalg import DensePencil, Reduction, Shifts, SparsePencil


def column(size):
    """Linear elements for u' - 0.05 u'' on an uneven mesh, with the first value held."""
    widths = np.random.default_rng(size).uniform(0.2, 1.8, size - 1) / size
    stiffness, mass = np.zeros((2, size, size))
    for e, width in enumerate(widths):
        stiffness[e : e + 2, e : e + 2] += 0.05 / width * np.array([[1, -1], [-1, 1]]) + [-0.5, 0.5]
        mass[e : e + 2, e : e + 2] += width / 6 * np.array([[2, 1], [1, 2]])
    return stiffness, mass, np.arange(1, size)


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("shifts", [[20.0], [3.0, 200.0, 40.0]])
@pytest.mark.parametrize("size", [5, 83])
def test_a_reduction_solves_at_every_shift(is_sparse, shifts, size):
    stiffness, mass, free = column(size)
    pencil = DensePencil(stiffness, mass, free)
    if is_sparse:
        pencil = SparsePencil(*map(scipy.sparse.csr_matrix, (stiffness, mass)), free)
    load, held = np.eye(size)[size // 2], 0.7 * np.eye(size)[0]
    reduction = Reduction(Shifts(pencil, shifts), load, held)
    reduction.extend(20)
    reduction.extend(70)
    z = np.geomspace(0.5, 300, 37) * np.exp(1.2j)
    for node, u in zip(z, reduction.at(z).T @ reduction.vectors(), strict=True):
        matrix = stiffness + node * mass
        exact = np.linalg.solve(matrix[1:, 1:], (load - matrix @ held)[1:])
        np.testing.assert_allclose(u, [0.7, *exact], atol=1e-9)
    assert reduction.backward_error() < 1e-14
    assert reduction.is_exact == (size == 5)


@pytest.mark.parametrize("orders", [1, 2, 8])
def test_convolutions_are_exact_for_polynomial_pieces(orders):
    random = np.random.default_rng(orders)
    edges, terms = np.cumsum(random.uniform(0.01, 0.4, 12)), random.normal(size=(11, orders))
    rates = np.geomspace(1e-3, 300, 75) * np.exp(1.9j)
    times = np.append(random.uniform(0, edges[-1], 9), edges[[3, 4, 11]])
    z, weights = np.polynomial.legendre.leggauss(120)
    exact = np.zeros((len(times), len(rates)), complex)
    for row, t in zip(exact, times, strict=True):
        for lower, upper, own in zip(edges[edges < t], edges[1:], terms, strict=False):
            share = (min(t, upper) - lower) / (upper - lower)
            s = share * (1 + z) / 2
            slope = sum(c * s**k / math.factorial(k) for k, c in enumerate(own[1:]))
            kernel = np.exp(np.outer(rates, t - lower - s * (upper - lower)))
            row += own[0] * np.exp(rates * (t - lower)) + kernel @ (slope * weights * share / 2)
    signal, start = (rates, edges, terms), np.zeros((1, len(rates)))
    checkpoints = _core.convolve(*signal, start, len(edges), edges[::4], None)
    np.testing.assert_allclose(
        _core.convolve(*signal, checkpoints, 4, times, None), exact, atol=1e-11
    )
    mix = random.normal(size=(len(rates), 6)).view(complex)
    sums = _core.convolve(*signal, checkpoints, 4, times, mix)
    np.testing.assert_allclose(sums, (exact @ mix).real, atol=1e-10)
