"""Sums on extremely graded meshes, against a scaled LU solve of one time element after another."""

import numpy as np
import pytest
import scipy.linalg

from fpde import Axis, Dirichlet, Outflow, Time, TwoSided
from fpde.bases import Elements
from fpde.linalg import KroneckerSum, solve_once, triangularise

BLOCK = 2  # unknowns in a time element


def time_axis(order, smallest):
    edges = [0, *np.geomspace(smallest, 1, 16)]
    return Elements(edges, [BLOCK - 1] * 16).discretise(Time(2, order))


def graded_axis(order, smallest, **more):
    half = np.geomspace(smallest, 0.5, 16)
    edges = [0, *half, *(1 - half[-2::-1]), 1]
    axis = Axis(0, 2, dispersion=TwoSided(order, 0.7, 0.2), **more)
    return Elements(edges, [2] * 32).discretise(axis)


def spreading_axis(order, **more):
    """A core of length 2, then elements that grow by 4 to 1e8 times that."""
    half = np.r_[0.01, 0.1, 0.5, 4.0 ** np.arange(15)]
    ends, reach = (Outflow(), Outflow()), half[-1]
    axis = Axis(-reach, reach, dispersion=TwoSided(order, 0.07, 0.02), boundary=ends, **more)
    return Elements(np.r_[-half[::-1], 0, half] / (2 * reach) + 0.5, [2] * 36).discretise(axis)


def marched(time, space, f):
    u = np.zeros_like(f)
    for start in range(0, len(f), BLOCK):
        now = slice(start, start + BLOCK)
        matrix = np.kron(time.stiffness[now, now], space.mass)
        matrix += np.kron(time.mass[now, now], space.stiffness)
        scale = np.abs(matrix.diagonal()) ** -0.5
        factors = scipy.linalg.lu_factor(scale[:, None] * matrix * scale)
        for _ in range(2):
            image = time.stiffness[now] @ u @ space.mass.T + time.mass[now] @ u @ space.stiffness.T
            change = scale * scipy.linalg.lu_solve(factors, scale * (f[now] - image).ravel())
            u[now] += change.reshape(BLOCK, -1)
    return u


def check(time, space, f, bound=1e-9):
    pencils = [(axis.stiffness, axis.mass) for axis in (time, space)]
    at_times = time.functions(np.array([1e-3, 0.1, 2]))[:, : time.size]
    at_places = space.functions(np.array([1e-9, 0.01, 0.7, 1.9]))[:, : space.size]
    expected = at_times @ marched(time, space, f) @ at_places.T
    factors = [triangularise(*pencil) for pencil in pencils]
    once, _ = solve_once(pencils, factors.__getitem__, 0.0, f, None, remedy="", may_grow=False)
    for u in (KroneckerSum(pencils).solve(f), once):
        assert np.abs(at_times @ u @ at_places.T - expected).max() < bound * np.abs(expected).max()


@pytest.mark.parametrize("smallest", [(2e-12, 1e-13), (1e-14, 1e-14)], ids=str)
@pytest.mark.parametrize("orders", [(0.3, 2), (1, 1.1), (1.6, 1.6), (1.9, 2)], ids=str)
def test_tiny_elements(orders, smallest):
    time, space = time_axis(orders[0], smallest[0]), graded_axis(orders[1], smallest[1])
    check(time, space, np.outer(time.faces[0].load, space.rule(1).projection.sum(axis=1)))
    space = graded_axis(orders[1], smallest[1], advection=20, boundary=(Dirichlet(1), Outflow()))
    check(time, space, np.outer(time.rule(1).projection.sum(axis=1), space.faces[0].load))


@pytest.mark.parametrize("advection", [0, 1])
@pytest.mark.parametrize("orders", [(0.5, 2), (1, 2), (1.6, 1.2)], ids=str)
def test_huge_elements(orders, advection):
    time, space = time_axis(orders[0], 1e-14), spreading_axis(orders[1], advection=advection)
    check(time, space, np.outer(time.faces[0].load, space.tests(np.zeros(1))[0]))


@pytest.mark.parametrize("order", [1.6, 1.9])
def test_a_residual_of_mere_rounding_is_no_sign_of_a_singular_system(order):
    """Noise on the tiny elements makes u huge there, and K u cancels by 12 digits or more."""
    time = time_axis(order, 2e-12)
    space = graded_axis(2, 1e-13, advection=20, boundary=(Dirichlet(1), Outflow()))
    check(time, space, np.random.default_rng(0).standard_normal((time.size, space.size)), 1e-6)
