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


def test_an_order_that_varies_is_read_at_an_end_and_at_a_point_source():
    dispersion = fpde.TwoSided(lambda t, x: 1.7 + 0.2 * x, 1, 1)
    axis = fpde.Axis(0, 1, dispersion=dispersion, boundary=(fpde.Dirichlet(0), fpde.Flux(0)))
    u = fpde.solve(fpde.Problem(fpde.Time(1), axis, source=fpde.PointSource(0.5)), tol=1e-2)
    assert u.mass(1) - u.flux(fpde.Over(), 0) == pytest.approx(1, abs=1e-2)
    assert u(1, 0.5) == pytest.approx(u(1, 0.5001), rel=2e-2)


def test_a_range_is_refused_by_name_where_it_cannot_stand():
    u = fpde.solve(fpde.Problem(fpde.Time(1), fpde.Axis(0, 1, dispersion=1), source=1), modes=4)
    with pytest.raises(TypeError, match="Over"):
        u.grid([0.5, 1], fpde.Over())
    with pytest.raises(TypeError, match="Over"):
        u.mass(fpde.Over(), weight=lambda t, x: x)


PLANE = [fpde.Axis(-np.inf, np.inf, dispersion=1)] * 2


def test_a_release_leaves_no_pole_though_time_is_fractional():
    problem = fpde.Problem(fpde.Time(2, 0.6), PLANE, source=fpde.Release((0, 0)))
    u = fpde.solve(problem, tol=1e-2)
    assert u(1, 0, 0) == pytest.approx(0.6 / (4 * np.pi), rel=1e-2)
    assert u(fpde.Over(0.5, 1), 0, 0) == pytest.approx(0.6 * np.log(2) / (4 * np.pi), rel=1e-2)


def test_a_point_source_is_a_pole_only_while_it_runs():
    leak = fpde.PointSource((0, 0), fpde.Series([0, 1], [1, 0], steps=True))
    u = fpde.solve(fpde.Problem(fpde.Time(2), PLANE, source=leak), tol=1e-2)
    assert u([0.5, 1, 2], 0, 0) == pytest.approx(
        [np.inf, np.inf, np.log(2) / (4 * np.pi)], rel=1e-2
    )


def test_a_flux_has_no_value_at_a_well():
    line = fpde.Axis(-np.inf, np.inf, dispersion=1)
    time = fpde.Time(1, memory=[fpde.Exchange(1, 1)])
    u = fpde.solve(fpde.Problem(time, [line, line], source=fpde.PointSource((0, 0))), tol=1e-2)
    assert u.flux(1, [0, 0.02], 0) == pytest.approx([np.nan, 25 / np.pi], rel=2e-2, nan_ok=True)
    assert u.immobile(1, 0, 0) == np.inf


def test_a_memory_of_no_capacity_keeps_no_pole():
    time = fpde.Time(1, memory=[fpde.Exchange(0, 1)])
    u = fpde.solve(fpde.Problem(time, PLANE, initial=fpde.PointMass((0, 0))), tol=1e-2)
    assert u(1, 0, 0) == pytest.approx(1 / (4 * np.pi), rel=1e-2)
