"""A well of no radius, and new data far out on an open axis."""

import numpy as np
import pytest
from scipy.special import k0

import fpde


def test_a_well_of_no_radius_raises_no_alarm():
    ends = fpde.Flux(1), fpde.Dirichlet(0)
    aquifer = fpde.Axis(0, np.inf, dispersion=lambda r: r, boundary=ends)
    u = fpde.solve(fpde.Problem(None, aquifer, reaction=lambda r: r / 1e4))
    assert u([10, 100]) == pytest.approx(k0([0.1, 1]), abs=5e-6)


def test_a_solver_notices_a_second_spill_far_away():
    line = fpde.Axis(-np.inf, np.inf, dispersion=1)
    solver = fpde.Solver(fpde.Problem(fpde.Time(1), line, initial=lambda x: np.exp(-x * x)))
    u = solver.solve(initial=lambda x: np.exp(-x * x) + np.exp(-((x - 200) ** 2)))
    assert u(1, [0, 200]) == pytest.approx(5**-0.5, abs=1e-6)
