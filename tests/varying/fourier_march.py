"""An independent solver on rings of length 2 pi: Fourier modes, and product integration in time."""

import math

import numpy as np


def ring_points(count):
    return 2 * np.pi * np.arange(count) / count


def wavenumbers(count):
    return np.fft.fftfreq(count, 1 / count)


def dispersion_symbol(term, k):
    return term.left * (1j * k) ** term.order + term.right * (-1j * k) ** term.order


def final_values(time, symbol, nonlinear, start, rate=0.0, steps=80):
    """For D^order u = symbol u + nonlinear(u), where `nonlinear` takes values and gives modes."""
    coarse, fine = (_march(time, symbol, nonlinear, start, rate, n) for n in (steps, 2 * steps))
    return (4 * fine - coarse) / 3


def _march(time, symbol, nonlinear, start, rate, steps):
    """The trapezoid rule on u = start + t rate + I^order (symbol u + nonlinear(u))."""
    a, t = time.order, time.end * np.linspace(0, 1, steps + 1) ** 2
    u = start
    slopes = np.empty((steps + 1, *start.shape), complex)
    slopes[0] = symbol * np.fft.fftn(u) + nonlinear(u)
    for n in range(1, steps + 1):
        ramps = np.diff((t[n] - t[: n + 1]) ** (1 + a)) / np.diff(t[: n + 1])
        rule = np.diff([-(1 + a) * t[n] ** a, *ramps, 0]) / math.gamma(2 + a)
        known = np.fft.fftn(start + t[n] * rate) + np.tensordot(rule[:n], slopes[:n], 1)
        for _ in range(200):
            modes = (known + rule[n] * nonlinear(u)) / (1 - rule[n] * symbol)
            before, u = u, np.fft.ifftn(modes).real
            if np.abs(u - before).max() < 1e-11:
                break
        slopes[n] = symbol * modes + nonlinear(u)
    return u
