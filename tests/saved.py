"""A small solution of each kind that a file can hold, with points at which to read it."""

from dataclasses import replace
from functools import cache

import numpy as np

import fpde
from fpde import Axis, Dirichlet, Outflow, PointMass, Problem, Time, TwoSided
from fpde._discrete import Products
from fpde.bases import (
    Elements,
    GradedSpace,
    GradedTime,
    Legendre,
    LocalFunctions,
    PolyFractonomial,
    WeightedJacobi,
)

SKEWED = TwoSided(1.6, left=0.7, right=0.2)
TIME, RIVER = Time(2, 0.7), Axis(0.5, 3, dispersion=SKEWED, boundary=(Dirichlet(1), Outflow()))


def points(axes):
    return np.random.default_rng(axes).uniform(0.6, 1.9, (12, axes))


def with_expansion(u, **changes):
    u._solved = replace(u._solved, expansion=replace(u._solved.expansion, **changes))
    return u


@cache
def to_a_tolerance():
    return fpde.solve(Problem(TIME, RIVER), tol=1e-3), points(2)


@cache
def weighted():
    across = Axis(0, 2, dispersion=SKEWED, name='"y\\')
    problem = Problem(TIME, [Axis(0.5, 3, dispersion=SKEWED), across], source=1, initial=1)
    return fpde.solve(problem, bases=[PolyFractonomial(5), Legendre(4), WeightedJacobi(6)]), points(
        3
    )


@cache
def steady():
    mesh = Elements([0, 0.3, 0.5, 1], [2, 4, 3], jumps=[0.3], kinks=[0.5])
    return fpde.solve(Problem(None, RIVER, source=1), bases=[mesh]), points(1)


@cache
def infinite():
    line = Axis(-np.inf, np.inf, dispersion=SKEWED)
    problem = Problem(TIME, line, initial=PointMass(1))
    return fpde.solve(problem, bases=[GradedTime(3), GradedSpace(3)]), points(2)


@cache
def local():
    u = fpde.solve(Problem(TIME, RIVER, initial=2), bases=[GradedTime(3), GradedSpace(3)])
    time, space = u._solved.expansion.functions
    factors = time.modes().diagonal().copy()
    time = LocalFunctions(time.lower, time.upper, time.pieces, factors)
    return with_expansion(u, functions=(time, space)), np.vstack([points(2), [[0, 1], [2, 1]]])


@cache
def separated():
    u = fpde.solve(Problem(TIME, [RIVER, RIVER], source=1), modes=(3, 4, 5))
    rng = np.random.default_rng(0)
    factors = tuple(rng.standard_normal((size, 7)) for size in u.coefficients.shape)
    assert u.error_estimate > 0
    return with_expansion(u, coefficients=Products(factors)), points(3)


@cache
def layered():
    """A weight on one axis enters the flux along the other."""
    across = Axis(0, 2, dispersion=lambda t, x, y: 1 + y, advection=0.3)
    problem = Problem(TIME, [RIVER, across], initial=1)
    u = fpde.solve(problem, bases=[GradedTime(2), Legendre(5), Legendre(4)])
    functions = u._solved.expansion.functions[2]
    weighted = replace(functions, combination=functions.combination[::-1].copy())
    return with_expansion(u, weighted=(None, None, weighted)), points(3)


@cache
def nonlinear():
    """Its flux has coefficients of its own."""
    burgers = replace(RIVER, advection=fpde.Nonlinear(lambda u, t, x: u / 2))
    return fpde.solve(Problem(TIME, burgers), bases=[GradedTime(2), GradedSpace(3, 1)]), points(2)


KINDS_OF_SOLUTION = {
    make.__name__: make
    for make in (to_a_tolerance, weighted, steady, infinite, local, separated, layered, nonlinear)
}
