"""The integral Laplacian on a region, against closed forms and against a box."""

import math

import numpy as np
import pytest
from optional import needs

import fpde
from fpde import Axis, Circle, Laplacian, Polygon, Problem, Region, Time

pytestmark = needs("ngsolve")


def exit_time(order, coefficient, radius, r):
    """Getoor's solution for a unit source in a disc."""
    scale = coefficient * 2**order * math.gamma(1 + order / 2) ** 2
    return (radius**2 - r**2) ** (order / 2) / scale


@pytest.mark.parametrize("order", [pytest.param(0.4, marks=pytest.mark.slow), 1.5])
def test_a_disc_has_its_closed_form(order):
    disc, r = Region(Circle((5e5, -2), 30)), np.array([0, 10, 20, 27])
    problem = Problem(None, disc, diffusion=Laplacian(order, 0.7), source=1)
    u, true = fpde.solve(problem, tol=1e-2), exit_time(order, 0.7, 30, r)
    error = np.abs(u(5e5 + 0.6 * r, -2 + 0.8 * r) - true).max() / true[0]
    assert error < u.error_estimate <= 1e-2
    assert u.mass() == pytest.approx(math.pi * 30**2 * true[0] / (1 + order / 2), rel=1e-2)


@pytest.mark.slow
def test_a_rectangle_in_time_is_as_on_a_box():
    terms = {
        "diffusion": Laplacian(1.3, 0.4),
        "initial": lambda x, y: x * (3 - x) * y,
        "source": lambda t, x, y: np.sin(2 * t) * (1 + x),
        "reaction": 0.3,
        "capacity": 2,
    }
    rectangle = Region(Polygon([(0, 0), (3, 0), (3, 2), (0, 2)]))
    points = np.array([[0.1], [0.7], [2]]), np.array([0.4, 1.5, 2.6]), np.array([0.5, 1, 1.7])
    u, on_box = (
        fpde.solve(Problem(Time(2, 0.8), space, **terms), tol=tol, at=points)(*points)
        for space, tol in ((rectangle, 3e-3), ([Axis(0, 3), Axis(0, 2)], 1e-3))
    )
    assert np.abs(u - on_box).max() < 3e-3 * on_box.max()


def test_a_point_source_has_greens_function_on_its_mesh_too():
    source, r = fpde.PointSource((0, 0), 1), 0.4
    problem = Problem(None, Region(Circle((0, 0), 1)), diffusion=Laplacian(1), source=source)
    u = fpde.solve(problem, tol=5e-2, at=(r, 0))
    assert u(r, 0) == pytest.approx(math.acos(r) / (math.pi**2 * r), rel=5e-2)
    assert fpde.solve(problem, bases=u.bases)(r, 0) == pytest.approx(u(r, 0), rel=1e-2)


@pytest.mark.slow
def test_triangles_are_as_on_a_box():
    points = [(-1, -1), (0, 0.1), (2, -1), (2, 1), (-1, 1)]
    mesh = fpde.Triangles(points, [(0, 2, 1), (2, 3, 1), (3, 4, 1), (4, 0, 1)])
    at = np.array([0, 0.4, 1.7]), np.array([0.1, -0.6, 0.3])
    u, on_box = (
        fpde.solve(Problem(None, space, diffusion=Laplacian(1.5), source=1), tol=3e-3, at=at)(*at)
        for space in (Region(mesh), [Axis(-1, 2), Axis(-1, 1)])
    )
    assert np.abs(u - on_box).max() < 3e-3 * on_box.max()
