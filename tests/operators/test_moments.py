"""Moments of a plume on open axes, whose weights grow without bound."""

import numpy as np
import pytest

import fpde


def spill(dispersion):
    river = fpde.Axis(-np.inf, np.inf, dispersion=dispersion, advection=2)
    return fpde.solve(fpde.Problem(fpde.Time(4), river, initial=fpde.PointMass(1)))


def test_a_gaussian_plume_has_its_central_moments():
    u = spill(0.5)
    moments = [u.mass(4, weight=lambda t, x, n=n: (x - 9) ** n) for n in range(5)]
    assert moments == pytest.approx([1, 0, 4, 0, 48], abs=1e-5)


def test_the_variance_of_a_heavy_tail_gets_a_warning():
    u = spill(fpde.TwoSided(1.8, 0.5, 0.1))
    with pytest.warns(fpde.AccuracyWarning, match="may be infinite"):
        u.mass(4, weight=lambda t, x: x * x)
