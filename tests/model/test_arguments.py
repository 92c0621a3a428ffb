"""An argument that would be misread is refused, and one that is only unusual is not."""

import math
from functools import partial

import numpy as np
import pytest
from optional import needs
from scipy.interpolate import CubicSpline

import fpde
from fpde import Axis, Dirichlet, Nonlinear, PointSource, Problem, Separable, Series, Time

ROD = Axis(0, np.pi, dispersion=1)
SPLINE = CubicSpline([0, 1, 2, 4], [0, 1, 0, 2])
MASKED = np.ma.array([0.2, 0.5], mask=[False, True])


class Quantity(np.ndarray):
    units = object()


def fed(value):
    return Axis(0, 1, dispersion=1, boundary=(Dirichlet(value), Dirichlet(0)))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"source": lambda x, k=2: np.sin(k * x)}, "default"),
        ({"source": SPLINE}, "default"),
        ({"source": np.vectorize(lambda x, k=2: k * x)}, "default"),
        ({"source": lambda x, t: t}, "x would stand for t"),
        ({"source": np.vectorize(lambda x, t: t)}, "x would stand for t"),
        ({"source": partial(lambda k, z, time: z, 2)}, "time would stand for x"),
        ({"source": lambda x, y: x}, "x would stand for t"),
        ({"source": lambda u, x: u * (1 - u)}, "Nonlinear"),
        ({"reaction": lambda c, x: c}, "Nonlinear"),
        ({"initial": lambda t: t}, "t would stand for x"),
        ({"source": Nonlinear(lambda t, x, u: u)}, "t would stand for u"),
        ({"source": Separable([(lambda x: x, lambda t: t)])}, "factor for x"),
        ({"initial": np.sin(np.linspace(0, np.pi, 50)).tolist()}, "Gridded"),
        ({"initial": np.ones(5)}, "Gridded"),
        ({"source": [[1, 2], [3, 4]]}, "Gridded"),
        ({"reaction": np.timedelta64(1, "h")}, "timedelta64"),
        ({"capacity": np.array(2.0).view(Quantity)}, "unit"),
    ],
)
def test_what_would_be_misread_is_refused(data, cause):
    with pytest.raises(TypeError, match=cause):
        Problem(Time(1), ROD, **data)


def test_swapped_axes_are_refused():
    with pytest.raises(TypeError, match="y would stand for x"):
        Problem(None, [ROD, ROD], source=lambda y, x: x)


def test_other_names_and_spare_parameters_are_taken_by_position():
    def ramp(x):
        return x

    Problem(Time(1), [ROD, ROD], source=lambda time, z, x, k=2: x, initial=lambda r, depth: r)
    Problem(Time(1), [fed(lambda t, x: x), ROD], source=Nonlinear(lambda c, s, x, y: c))
    Problem(
        Time(1), fed(SPLINE), source=[1, PointSource(0.5, ramp), lambda *given: 1], initial=math.sin
    )
    Problem(Time(1), [ROD] * 3, source=lambda t, a, b, c: c, initial=lambda u, v, w: u)
    Problem(Time(1), fed(ramp), source=Separable([(ramp, ramp), (SPLINE, 2)]))
    Problem(None, Axis(0, 1, dispersion=1, name="c"), source=lambda c: c)


def test_numbers_that_would_lose_their_meaning_are_refused():
    u = fpde.solve(Problem(None, ROD, source=1))
    for make, cause in [
        (lambda: Time(np.timedelta64(3, "D")), "timedelta64"),
        (lambda: Time(1, breaks=MASKED), "masked"),
        (lambda: Problem(Time(1), ROD, initial=np.ma.masked), "masked"),
        (lambda: Series([0, 1], MASKED), "masked"),
        (lambda: Series(np.arange(2.0).view(Quantity), [1, 2]), "unit"),
        (lambda: u(MASKED), "masked"),
        (lambda: u(np.ones(2).view(Quantity)), "unit"),
        (lambda: fpde.solve(Problem(None, ROD, source=lambda x: np.ma.sqrt(x - 1))), "masked"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cause):
            make()


@needs("xarray")
def test_coordinates_of_unlike_dimensions_are_not_paired():
    import xarray

    problem = Problem(Time(1), ROD, initial=np.sin)
    t, x = xarray.DataArray([0.5, 1], dims="t"), xarray.DataArray([1.0, 2], dims="x")
    u = fpde.solve(problem)
    for read in (u, u.flux, lambda *at: fpde.solve(problem, at=at)):
        with pytest.raises(ValueError, match="dimensions"):
            read(t, x)
    assert u(*xarray.broadcast(t, x)) == pytest.approx(
        np.exp(-t.data[:, None]) * np.sin(x.data), 1e-5
    )
