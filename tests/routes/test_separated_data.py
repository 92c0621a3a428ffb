"""Plain functions as sums of products: their rank, and the narrow features that must be found."""

import math

import numpy as np
import pytest
from scipy.special import erf

import fpde
from fpde import Axis, Flux, Problem, Time
from fpde._discrete import Species
from fpde._routes.separated.data import separated
from fpde.bases import GradedSpace, GradedTime

CENTRE, DISPERSION = np.array([0.4137, 1.5521, -0.6203, 0.47, 0.52, 0.39]), 0.01
BOX = [(0, 1), (1, 2.1), (-1, -0.1), (0, 1), (0, 1), (0, 1)]


def closed(count):
    return [Axis(*ends, dispersion=DISPERSION, boundary=(Flux(0), Flux(0))) for ends in BOX[:count]]


def bell(width, centre=CENTRE):
    return lambda *x: np.exp(-sum((a - b) ** 2 for a, b in zip(x, centre, strict=False)) / width**2)


def brick(half):
    return lambda *x: math.prod(1.0 * (abs(a - b) < half) for a, b in zip(x, CENTRE, strict=False))


def products_of(function, count=3):
    data = separated(Species.of(Problem(Time(1), closed(count), initial=function), None, 1e-6))
    return data and data[0][1]


def misfit(function, products, points):
    total = sum(math.prod(f(x) for f, x in zip(term, points, strict=True)) for term in products)
    return np.abs(total - function(*points)).max()


@pytest.mark.parametrize(
    ("function", "count", "most"),
    [
        (bell(0.2), 6, 1),
        (lambda *x: 3 + bell(0.1)(*x) - bell(0.3, CENTRE + 0.1)(*x), 5, 3),
        (lambda x, y, z: np.sin(x + y + z), 3, 4),
        (lambda x, y, z: math.cos(x) * (y if z > -0.5 else 1), 3, 2),
        (lambda x, y, z: np.exp(-10 * (x - y + 1) ** 2) * z, 3, 20),
    ],
    ids=["bell", "three parts", "wave", "numbers only", "tilted"],
)
def test_low_rank_is_found(function, count, most):
    products = products_of(function, count)
    points = np.random.default_rng(5).uniform(*np.transpose(BOX[:count]), (500, count)).T
    assert len(products) <= most
    assert misfit(np.vectorize(function), products, points) < 1e-8


def test_a_ball_is_not_of_low_rank():
    assert products_of(lambda *x: 1.0 * (bell(0.3)(*x) > 0.5)) is None
    assert products_of(lambda *x: 1 + 1.0 * (bell(0.02)(*x) > 0.5)) is None


@pytest.mark.parametrize(
    ("blob", "level"), [(bell(7e-4), 1), (bell(3e-4), 0), (brick(3e-3), 1), (brick(3e-3), 0)]
)
def test_a_narrow_blob_is_in_the_products(blob, level):
    def function(*x):
        return level + 100 * blob(*x)

    points = CENTRE[:3, None] + np.random.default_rng(5).normal(0, 1e-3, (3, 500))
    assert misfit(function, products_of(function), points) < 1e-8


@pytest.mark.parametrize("kind", ["bell", "brick"])
def test_a_narrow_blob_on_a_background_is_solved_for(kind):
    t, width = np.array([0.011, 0.05, 0.1]), {"bell": 1e-3, "brick": 4e-3}[kind]
    spread = np.sqrt(4 * DISPERSION * t)
    blob, each = bell(width), width / np.hypot(width, spread)
    if kind == "brick":
        blob, each = brick(width), erf(width / spread)
    u = fpde.solve(Problem(Time(1), closed(3), initial=lambda *x: 1 + 100 * blob(*x)), tol=1e-4)
    assert u(t, *CENTRE[:3]) == pytest.approx(1 + 100 * each**3, abs=1e-4)


def test_a_solver_sees_that_a_function_has_changed():
    centre = CENTRE.copy()
    start = bell(0.15, centre)
    bases = [GradedTime(3, 2)] + [GradedSpace(12, 1)] * 6
    solver = fpde.Solver(Problem(Time(0.01), closed(6)), bases=bases)
    first = solver.solve(initial=start)(0.01, *centre)
    centre += 0.05
    assert solver.solve(initial=start)(0.01, *centre) == pytest.approx(first, rel=0.05)


def test_a_tensor_that_is_too_large_says_why_it_is_needed():
    with pytest.raises(MemoryError, match="time order is above 1"):
        fpde.solve(Problem(Time(1, 1.5), closed(6) * 2, initial=1))
    with pytest.raises(MemoryError, match=r"not of low rank.*Separable"):
        fpde.solve(
            Problem(None, closed(6), reaction=1, source=lambda *x: abs(sum(x) - 3)),
            bases=[GradedSpace(20)] * 6,
        )
