"""Steady radial problems, in which the widening of space lets u fall to 0 far out."""

import math

import numpy as np
import pytest

import fpde


def around(weight, end):
    axis = fpde.Axis(1, np.inf, dispersion=weight, boundary=(end, fpde.Dirichlet(0)))
    return fpde.Problem(None, axis)


@pytest.mark.parametrize("power", [1.5, 2, 3])
def test_a_sphere_dissolves_into_clean_water(power):
    r = np.array([1.2, 2, 50])
    for end in fpde.Dirichlet(1), fpde.Flux(power - 1):
        u = fpde.solve(around(lambda r: r**power, end))
        assert u(r) == pytest.approx(r ** (1 - power), abs=1e-6)


def test_a_well_in_a_plane_has_no_steady_state():
    with pytest.raises(ValueError, match="no solution"):
        fpde.solve(around(lambda r: r, fpde.Flux(1)))


def test_a_cloud_in_cylindrical_coordinates():
    ends = fpde.Flux(0), fpde.Dirichlet(0)
    radius = fpde.Axis(0, np.inf, dispersion=lambda r, z: r, boundary=ends)
    height = fpde.Axis(-np.inf, np.inf, dispersion=lambda r, z: r)
    cloud = fpde.Problem(None, [radius, height], source=lambda r, z: r * np.exp(-r * r - z * z))
    true = math.sqrt(math.pi) / 4 * math.erf(1)
    assert fpde.solve(cloud, tol=1e-4)(1, 0) == pytest.approx(true, abs=5e-5)
