"""Jumps of the dispersion that cross, where convergence is slow."""

import numpy as np
import pytest

from fpde import Axis, Dirichlet, Flux, Gridded, Nonlinear, Over, Problem, Time, solve


@pytest.mark.parametrize("contrast", [10, pytest.param(100, marks=pytest.mark.slow)])
def test_a_checkerboard_conducts_as_the_geometric_mean(contrast):
    """By Keller's duality."""

    def dispersion(x, y):
        return np.where((x < 0.5) ^ (y < 0.5), contrast, 1.0)

    along = Axis(0, 1, dispersion=dispersion, boundary=(Dirichlet(1), Dirichlet(0)))
    across = Axis(0, 1, dispersion=dispersion, boundary=(Flux(0), Flux(0)))
    u = solve(Problem(None, [along, across]), tol=1e-2)
    assert u.flux(0, Over()) == pytest.approx(contrast**0.5, rel=1e-2)


@pytest.mark.parametrize(
    ("contrast", "tol"), [(10, 1e-2), pytest.param(100, 1e-2, marks=pytest.mark.slow)]
)
def test_a_checkerboard_in_time_is_within_its_estimate(contrast, tol):
    """Once it has settled, it conducts as the geometric mean."""
    field = Gridded([[0, 0.5, 1]] * 2, [[1, contrast], [contrast, 1]], steps=True)
    along = Axis(0, 1, dispersion=field, boundary=(Dirichlet(1), Dirichlet(0)))
    across = Axis(0, 1, dispersion=field, boundary=(Flux(0), Flux(0)))
    u = solve(Problem(Time(3), [along, across]), tol=tol)
    # In the first half, the discharge is the same through every section, and so is its mean.
    y, weights = np.polynomial.legendre.leggauss(12)
    y, weights = np.append(1 + y, 3 + y) / 4, np.tile(weights, 2) / 4
    fall = u(3, 0.1, y) - u(3, 0.4, y)
    discharge = weights @ (field(0.25 + 0 * y, y) * fall) / 0.3
    assert discharge == pytest.approx(contrast**0.5, rel=u.error_estimate)


@pytest.mark.slow
def test_a_checkerboard_that_is_stepped_is_within_tol():
    field = Gridded([[0, 0.5, 1]] * 2, [[1, 10], [10, 1]], steps=True)
    along = Axis(0, 1, dispersion=field, boundary=(Dirichlet(1), Dirichlet(0)))
    across = Axis(0, 1, dispersion=field, boundary=(Flux(0), Flux(0)))
    problem = Problem(Time(3), [along, across], source=Nonlinear(lambda u, t, x, y: 0 * u * u))
    assert solve(problem, tol=1e-2).flux(3, 0, Over()) == pytest.approx(10**0.5, rel=1e-2)
