"""Scales that the span and the box do not show: a layer at a wall, and a local reaction."""

import numpy as np
import pytest

import fpde


def test_a_flow_into_a_wall_still_separates():
    walls = fpde.Flux(0), fpde.Flux(0)
    spread = fpde.TwoSided(1.25, 0.001, 0.001)
    piling = fpde.Axis(0, 0.5, dispersion=spread, advection=0.14, boundary=walls)
    level = fpde.Axis(0, 1, dispersion=0.1, boundary=walls)
    time = fpde.Time(0.5, 0.6)
    u = fpde.solve(fpde.Problem(time, [piling, *[level] * 5], initial=1), tol=1e-4)
    alone = fpde.solve(fpde.Problem(time, piling, initial=1))
    x = np.array([0.05, 0.3, 0.49])
    assert u(0.5, x, *[0.3] * 5) == pytest.approx(alone(0.5, x), abs=1e-3)


def test_a_local_reaction_leaves_a_sphere_its_far_field():
    ends = fpde.Dirichlet(1), fpde.Dirichlet(0)
    radius = fpde.Axis(1, np.inf, dispersion=lambda r: r * r, boundary=ends)
    u = fpde.solve(fpde.Problem(None, radius, reaction=lambda r: 1e-6 * (r < 2)))
    assert u([2, 50]) == pytest.approx([0.5, 0.02], abs=2e-6)
