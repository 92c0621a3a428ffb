"""A line through a point source is not itself singular."""

import numpy as np
import pytest

import fpde


@pytest.mark.parametrize("top", [np.inf, 0])
def test_a_doubtful_value_on_the_centre_line_warns(top):
    line = fpde.Axis(-np.inf, np.inf, dispersion=1)
    depth = fpde.Axis(-np.inf, top, dispersion=1, boundary=(fpde.Outflow(), fpde.Outflow()))
    leak = fpde.Problem(
        None, [line, line, depth], source=fpde.PointSource((0, 0, 0)), reaction=1e-9
    )
    u = fpde.solve(leak, tol=1e-4)
    u(0, 0, 0)
    with pytest.warns(fpde.AccuracyWarning, match="may be off"):
        u(1, 0, 0)


@pytest.mark.parametrize("point", [(450, 500), (500, 450)])
@pytest.mark.xfail(reason="top modes do not show the error of a reduction")
def test_a_point_on_a_break_is_judged_in_its_other_coordinate(point):
    ends = fpde.Dirichlet(fpde.Series([0, 500], [1, 0], steps=True)), fpde.Outflow()
    river = fpde.Axis(0, np.inf, dispersion=1, advection=1, boundary=ends, breaks=[500])
    u = fpde.solve(fpde.Problem(fpde.Time(1000), river), at=(np.linspace(5, 50, 10), 20))
    with pytest.warns(fpde.AccuracyWarning, match="may be off"):
        u(*point)


def test_an_early_value_at_a_point_mass_is_doubted():
    line = fpde.Axis(-np.inf, np.inf, dispersion=1, advection=0.1)
    u = fpde.solve(fpde.Problem(fpde.Time(1e3), line, initial=fpde.PointMass(0)))
    with pytest.warns(fpde.AccuracyWarning, match="may be off"):
        u(3e-3, 0)
