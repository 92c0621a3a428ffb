"""A line through a point source is not itself singular."""

import numpy as np
import pytest
from closed_forms import gauss, ogata_banks

import fpde


@pytest.mark.parametrize("top", [np.inf, 0])
def test_the_centre_line_is_right_and_the_source_infinite(top):
    line = fpde.Axis(-np.inf, np.inf, dispersion=1)
    depth = fpde.Axis(-np.inf, top, dispersion=1, boundary=(fpde.Outflow(), fpde.Outflow()))
    leak = fpde.Problem(
        None, [line, line, depth], source=fpde.PointSource((0, 0, 0)), reaction=1e-9
    )
    u = fpde.solve(leak, tol=1e-4)
    assert u(0, 0, 0) == np.inf
    assert u(1, 0, 0) == pytest.approx((1 + (top == 0)) / (4 * np.pi), rel=1e-4)


@pytest.mark.parametrize("point", [(450, 500), (500, 450)])
def test_a_point_on_a_break_is_right_far_from_at(point):
    ends = fpde.Dirichlet(fpde.Series([0, 500], [1, 0], steps=True)), fpde.Outflow()
    river = fpde.Axis(0, np.inf, dispersion=1, advection=1, boundary=ends, breaks=[500])
    u = fpde.solve(fpde.Problem(fpde.Time(1000), river), at=(np.linspace(5, 50, 10), 20))
    assert u(*point) == pytest.approx(ogata_banks(*point, 1, 1), abs=1e-6)


def test_an_early_value_at_a_point_mass_is_right():
    line = fpde.Axis(-np.inf, np.inf, dispersion=1, advection=0.1)
    u = fpde.solve(fpde.Problem(fpde.Time(1e3), line, initial=fpde.PointMass(0)))
    assert u(3e-3, 0) == pytest.approx(gauss(3e-3, 0, 1, 0.1), rel=1e-6)
