"""Time of order 1 on the separated route, where the integral runs over time itself."""

import math

import numpy as np
import pytest
from scipy.special import erfc

import fpde
from fpde import Axis, Dirichlet, PointMass, PointSource, Problem, Time
from fpde._discrete import Products, largest
from fpde._routes.separated import integral, reduced

SPREADS = np.array([0.8, 0.1, 0.02])
OPEN = [Axis(-np.inf, np.inf, dispersion=d) for d in SPREADS]


def distance(points, place):
    return np.linalg.norm((points - place) / np.sqrt(SPREADS), axis=-1)


def leak(t, r, decay):
    ahead, late = r / np.sqrt(4 * t), np.sqrt(decay * t + 0j)
    waves = sum(np.exp(2 * sign * ahead * late) * erfc(ahead + sign * late) for sign in (-1, 1))
    return waves.real / (8 * np.pi * r * np.sqrt(SPREADS.prod()))


def puff(t, r, decay):
    return np.exp(-(r**2) / (4 * t) - decay * t) / np.sqrt((4 * np.pi * t) ** 3 * SPREADS.prod())


@pytest.mark.parametrize(("decay", "capacity"), [(0.3, 1.0), (-0.2, 2.5)])
def test_sources_and_a_mass_at_points(decay, capacity):
    wells, spill = {(0, 0, 0): 1.0, (3, 0.5, -0.2): 0.6}, (-2, 0.5, 0.3)
    problem = Problem(
        Time(8),
        OPEN,
        source=[PointSource(*well) for well in wells.items()],
        initial=PointMass(spill, 0.01),
        reaction=decay,
        capacity=capacity,
    )
    u = fpde.solve(problem, tol=1e-5)
    assert isinstance(u._answers.first.expansion.coefficients, Products)
    t = np.array([[0.1], [1.3], [8]])
    points = np.array([[0.1, 0.03, 0.02], [-1.5, 0.4, 0.2], [4, -1, 0.1], [0.2, 0, 0]])
    true = 0.01 * puff(t / capacity, distance(points, spill), decay) + sum(
        rate * leak(t / capacity, distance(points, at), decay) for at, rate in wells.items()
    )
    assert np.abs(u(t, *points.T) - true).max() < 1e-5 * true.max()
    left = np.exp(-decay * t[:, 0] / capacity)
    assert u.mass(t[:, 0]) == pytest.approx(0.01 * left + 1.6 * (1 - left) / decay, rel=1e-5)


@pytest.mark.slow
def test_a_point_far_inside_the_margins():
    u = fpde.solve(Problem(Time(8), OPEN, source=PointSource((0, 0, 0)), reaction=0.3), tol=1e-5)
    t, point = np.array([0.1, 1.3, 8]), np.array([1e-3, 2e-4, 0])
    assert u(t, *point) == pytest.approx(leak(t, distance(point, 0), 0.3), rel=1e-5)


def test_a_reduction_that_defeats_the_integral_is_done_without(monkeypatch):
    edges = integral.Integral.edges

    def failing(self, accuracy):
        is_reduced = any(isinstance(e, reduced.ReducedEvolution) for e in self.evolutions)
        failures.append(is_reduced)
        return None if is_reduced else edges(self, accuracy)

    failures = []
    monkeypatch.setattr(integral.Integral, "edges", failing)
    u = fpde.solve(Problem(Time(8), OPEN, source=PointSource((0, 0, 0))), tol=1e-3)
    point = np.array([0.1, 0.03, 0.02])
    assert any(failures)
    assert u(8, *point) == pytest.approx(leak(8, distance(point, 0), 0), rel=1e-3)


def test_a_held_face():
    inlet = Axis(0, np.inf, dispersion=0.8, boundary=(Dirichlet(3), fpde.Outflow()))
    u = fpde.solve(Problem(Time(5), [inlet, *OPEN[1:]], initial=1))
    t, x = np.array([[0.05], [0.7], [5]]), np.array([0.05, 0.4, 3])
    assert np.abs(u(t, x, 0.3, -1) - 1 - 2 * erfc(x / np.sqrt(3.2 * t))).max() < 3e-6


@pytest.mark.slow
def test_a_point_mass_in_eight_dimensions():
    space = [Axis(-np.inf, np.inf, dispersion=1)] * 8
    u = fpde.solve(Problem(Time(1), space, initial=PointMass((0,) * 8)))
    t = np.geomspace(0.01, 1, 9)
    true = np.exp(-8 * 0.03**2 / (4 * t)) / (4 * math.pi * t) ** 4
    assert np.abs(u(t, *[0.03] * 8) - true).max() < 1e-6 * true.max()


def test_a_search_through_sparse_tables_finds_what_the_formed_values_do(monkeypatch):
    random = np.random.default_rng(0)
    one, other = (tuple(random.normal(size=(n, r)) for n in (9, 700, 600)) for r in (40, 30))
    tables = [np.eye(len(f))[::-1] + np.eye(len(f), k=1) for f in one]

    def search():
        u = Products(one)
        return [u.peaks(tables, 1), *u.gaps(tables, Products(other), tables)]

    formed = search()
    monkeypatch.setattr(largest, "FORMED_TERMS", 0)
    for found, expected in zip(search(), formed, strict=True):
        assert found == pytest.approx(expected)


@pytest.mark.slow
def test_more_wells_than_a_dense_axis_could_hold():
    places = np.random.default_rng(0).uniform([0, -6, -1], [40, 6, 1], (28, 3)).round(2)
    sources = [PointSource(tuple(place)) for place in places]
    u = fpde.solve(Problem(Time(100), OPEN, source=sources), tol=1e-4, progress=False)
    points = places[:5] + np.array([0.503, 0.103, 0.053])
    true = sum(leak(100, distance(points, place), 0) for place in places)
    assert max(u._answers.first.expansion.shape) > 1600
    assert np.abs(u(100, *points.T) - true).max() < 1e-4 * true.max()
