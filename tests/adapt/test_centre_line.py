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
