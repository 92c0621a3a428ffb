"""Independent answers, from Laplace and Fourier transforms. Nothing here calls fpde."""

import numpy as np
import pytest
from scipy.special import comb, roots_legendre

# Euler's summation of the Bromwich integral, after Abate and Whitt, errs by about exp(-SHIFT).
SHIFT, TERMS, AVERAGED = 23.0, 60, 20
_K = np.arange(TERMS + AVERAGED + 1)
_TAIL = np.cumsum(comb(AVERAGED, np.arange(AVERAGED + 1)))[::-1] / 2.0**AVERAGED
_WEIGHTS = (-1.0) ** _K * np.concatenate([[0.5], np.ones(TERMS - 1), _TAIL]) * np.exp(SHIFT / 2)


def inverted(transform, t):
    """The real function of t with this Laplace transform, which gets z with one more axis."""
    t = np.asarray(t, float)
    return transform((SHIFT / 2 + 1j * np.pi * _K) / t[..., None]).real @ _WEIGHTS / t


def relaxed(phi, rates, t):
    """y(t) for phi(d/dt) (y - 1) + rate y = 0, at each of the complex rates."""

    def transform(z, rates):
        return phi(z) / z / (phi(z) + rates[:, None])

    real = inverted(lambda z: transform(z, rates) + transform(z, np.conj(rates)), t)
    imaginary = inverted(lambda z: (transform(z, rates) - transform(z, np.conj(rates))) / 1j, t)
    return (real + 1j * imaginary) / 2


def dispersion_symbol(k, order, left, right, tempering=0.0):
    """What dispersion multiplies exp(i k x) by, on the left of the equation."""

    def side(z):
        drift = order * tempering ** (order - 1) * z
        return (tempering + z) ** order - tempering**order - drift

    return -left * side(1j * k) - right * side(-1j * k)


def wavenumbers(highest, panels=40):
    """Gauss's rule on (0, highest), graded toward 0, where symbols are not smooth."""
    step = highest / panels
    edges = np.concatenate([[0], step * 4.0 ** np.arange(-20, 0), step * np.arange(1, panels + 1)])
    z, weights = roots_legendre(16)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + z)).ravel(), (half * weights).ravel()


def on_line(spectrum, x, highest):
    """The real function of x with this Fourier transform, which is negligible above `highest`."""
    k, weights = wavenumbers(highest)
    return (np.exp(1j * np.multiply.outer(x, k)) @ (weights * spectrum(k))).real / np.pi


def near(expected, share=1e-6):
    """As `tol` is meant: relative to the largest value."""
    return pytest.approx(np.asarray(expected), abs=share * np.abs(expected).max())
