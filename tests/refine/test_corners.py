"""Jumps of the dispersion that cross, where convergence is slow."""

import numpy as np
import pytest

from fpde import Axis, Dirichlet, Flux, Over, Problem, solve


@pytest.mark.parametrize("contrast", [10, pytest.param(100, marks=pytest.mark.slow)])
def test_a_checkerboard_conducts_as_the_geometric_mean(contrast):
    """By Keller's duality."""

    def dispersion(x, y):
        return np.where((x < 0.5) ^ (y < 0.5), contrast, 1.0)

    along = Axis(0, 1, dispersion=dispersion, boundary=(Dirichlet(1), Dirichlet(0)))
    across = Axis(0, 1, dispersion=dispersion, boundary=(Flux(0), Flux(0)))
    u = solve(Problem(None, [along, across]), tol=1e-2)
    assert u.flux(0, Over()) == pytest.approx(contrast**0.5, rel=1e-2)
