"""Moments of a plume on open axes, whose weights grow without bound."""

import numpy as np
import pytest

import fpde


def spill(dispersion, tol=1e-6):
    river = fpde.Axis(-np.inf, np.inf, dispersion=dispersion, advection=2)
    return fpde.solve(fpde.Problem(fpde.Time(4), river, initial=fpde.PointMass(1)), tol=tol)


def test_a_gaussian_plume_has_its_central_moments():
    u = spill(0.5)
    moments = [u.mass(4, weight=lambda t, x, n=n: (x - 9) ** n) for n in range(5)]
    assert moments == pytest.approx([1, 0, 4, 0, 48], abs=1e-5)


@pytest.mark.parametrize("order", [1.8, 1.5])
def test_a_heavy_tail_has_its_mean_and_no_variance(order):
    u = spill(fpde.TwoSided(order, 0.5, 0.1), 1e-4)
    assert u.mass(4, weight=lambda t, x: x * x) == np.inf
    assert u.mass(4, weight=lambda t, x: x) == pytest.approx(9, rel=1e-4)
