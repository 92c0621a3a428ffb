"""A nonlinear source that holds all the forcing, so that no data give the size of u."""

import numpy as np
import pytest

import fpde


@pytest.mark.parametrize("size", [1e-7, 1e5])
def test_a_far_forcing_is_found_in_any_units(size):
    def exact(x):
        return size * np.exp(-(((x - 40) / 0.5) ** 2))

    def source(u, x):
        spread = 0.3 * (8 - 64 * (x - 40) ** 2) * exact(x)
        return spread + (exact(x) ** 3 - u**3) / size**2 + 0.5 * (exact(x) - u)

    line, x = fpde.Axis(-np.inf, np.inf, dispersion=0.3), np.array([0, 39.2, 40, 40.4])
    u = fpde.solve(fpde.Problem(None, line, source=fpde.Nonlinear(source)), tol=1e-4)
    assert u(x) == pytest.approx(exact(x), abs=1e-4 * size)
