"""Boxes with a periodic axis, on which stepping takes Fourier's modes."""

import numpy as np
import pytest
from fourier_march import final_values, ring_points, wavenumbers

import fpde
from fpde import Axis, Flux, Nonlinear, Periodic, Problem, Time

WALLS = (Flux(0), Flux(0))


def test_values_fluxes_and_mass_beside_walls():
    """u = 1 + exp(-0.2 t - t^2 / 2) sin(2 (x - 0.7 t)) cos y."""
    ring = Axis(3, 3 + np.pi, dispersion=0.05, advection=0.7, boundary=Periodic())
    across = Axis(0, np.pi, dispersion=lambda t, x, y: t, boundary=WALLS)
    problem = Problem(Time(1), [ring, across], initial=lambda x, y: 1 + np.sin(2 * x) * np.cos(y))
    u, x, y = fpde.solve(problem, tol=1e-4), np.array([3, 3.4, 5.9]), 1.1
    sine, cosine = np.exp(-0.7) * np.sin(2 * x - 1.4), np.exp(-0.7) * np.cos(2 * x - 1.4)
    assert u(1, x, y) == pytest.approx(1 + sine * np.cos(y), abs=2e-4)
    assert u.flux(1, x, y) == pytest.approx(0.7 + (0.7 * sine - 0.1 * cosine) * np.cos(y), abs=2e-4)
    assert u.flux(1, x, y, axis=1) == pytest.approx(sine * np.sin(y), abs=2e-4)
    assert u.mass(1) == pytest.approx(np.pi**2, rel=1e-10)


@pytest.mark.slow
def test_fronts_that_sharpen_on_a_torus():
    x, k, time = ring_points(96), wavenumbers(96), Time(2, 0.8)
    rings = [Axis(0, 2 * np.pi, dispersion=own, boundary=Periodic()) for own in (0.03, 0.06)]
    growth = Nonlinear(lambda u, t, x, y: 2 * (u - u**3))
    problem = Problem(time, rings, source=growth, initial=lambda x, y: np.sin(x) * np.cos(y) + 0.2)
    symbol, start = -0.03 * k[:, None] ** 2 - 0.06 * k**2, problem.initial(x[:, None], x)
    true = final_values(time, symbol, lambda u: np.fft.fft2(2 * (u - u**3)), start)
    assert fpde.solve(problem, tol=1e-4).grid(2, x, x) == pytest.approx(true, abs=1e-4)
