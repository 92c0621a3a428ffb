"""A fractional Laplacian that the axes' modes diagonalise is solved as a sum of products."""

import numpy as np
import pytest
from scipy import special

import fpde
from fpde import Axis, Flux, Laplacian, Periodic, Problem, Time

WALLS = Flux(0), Flux(0)


def test_three_unlike_axes_with_a_constant_mode():
    space = [
        Axis(1, 3, boundary=Periodic()),
        Axis(0, 1, boundary=WALLS),
        Axis(0, 4, boundary=WALLS),
    ]

    def wave(x, y, z):
        return np.sin(np.pi * x + 1) * np.cos(2 * np.pi * y) * np.cos(np.pi * z / 4)

    problem = Problem(
        Time(2, 0.5),
        space,
        diffusion=Laplacian(0.8, 0.3, kind="spectral"),
        initial=[2, wave],
    )
    u = fpde.solve(problem, tol=1e-5)
    t, *place = np.ix_([0.05, 2], [1.2, 2.5], [0.1, 0.6], [0.5, 3.3])
    rate = 0.3 * (np.pi * np.sqrt(5 + 1 / 16)) ** 0.8
    true = 2 + special.erfcx(rate * np.sqrt(t)) * wave(*place)
    assert u(t, *place) == pytest.approx(true, abs=3e-5)
    assert fpde.solve(problem, bases=u.bases)(t, *place) == pytest.approx(true, abs=3e-5)


def test_a_start_that_is_singular_at_the_ends():
    square, diffusion = [Axis(0, np.pi)] * 2, Laplacian(0.4, 5, kind="spectral")
    u = fpde.solve(Problem(Time(1), square, diffusion=diffusion, reaction=0.5, initial=1), tol=1e-5)
    n, m = np.ix_(*[np.arange(1, 600, 2)] * 2)
    terms = np.sin(0.1 * n) * np.sin(m) / (n * m) * np.exp(-(5 * np.hypot(n, m) ** 0.4 + 0.5) / 2)
    assert u(0.5, 0.1, 1) == pytest.approx(16 / np.pi**2 * terms.sum(), abs=1e-5)


def test_a_steady_state_in_five_dimensions():
    source = fpde.Separable([(np.sin,) * 5])
    diffusion = Laplacian(1.2, kind="spectral")
    u = fpde.solve(
        Problem(None, [Axis(0, np.pi)] * 5, diffusion=diffusion, source=source), tol=1e-4
    )
    assert u(*[1.5] * 5) == pytest.approx(np.sin(1.5) ** 5 / 5**0.6, rel=1e-4)
