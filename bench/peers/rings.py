"""Fourier's method on rings: exponential time differencing, and the product trapezoidal rule.

None of it uses fpde. The equation is D_t^order u = symbol u + gain(u), in Fourier's modes.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

Array = np.ndarray
# The coefficients of Cox and Matthews's method are means over a circle of so many points.
CIRCLE = 16


class Rings:
    """So many axes of one length. Arrays start with one for the species."""

    def __init__(self, length: float, count: int, size: int) -> None:
        self.length, self.size, self.axes = length, size, tuple(range(-count, 0))
        self.points = np.ix_(*[length * np.arange(size) / size] * count)
        numbers = [*[fft.fftfreq(size)] * (count - 1), fft.rfftfreq(size)]
        self.wavenumbers = np.ix_(*(2 * np.pi * size / length * own for own in numbers))
        self.squares = sum(k * k for k in self.wavenumbers)

    def modes(self, u: Sequence[Array]) -> Array:
        return fft.rfftn(u, axes=self.axes)

    def values(self, modes: Array) -> Array:
        return fft.irfftn(modes, axes=self.axes)

    def at(self, found: Sequence[Array], places: Sequence[Array]) -> Array:
        """From the modes at each time, values with the axes (species, times, places...)."""
        u = self.values(np.stack(found, axis=1))
        for x in places:
            phases = np.outer(x / self.length, np.arange(self.size // 2 + 1))
            u = np.tensordot(u, fft.irfft(np.exp(-2j * np.pi * phases)), (2, 1))
        return u


def etdrk4(symbol: Array, gain: Callable, start: Array, times: Array, steps: int) -> list[Array]:
    """The times are multiples of the step."""
    h = times[-1] / steps
    distinct, places = np.unique(h * symbol, return_inverse=True)
    z = distinct[:, None] + np.exp(1j * np.pi * (np.arange(CIRCLE) + 0.5) / CIRCLE)
    e = np.exp(z)
    half, first, middle, last = (
        h * own.mean(axis=1).real[places].reshape(symbol.shape)
        for own in (
            np.expm1(z / 2) / z,
            (e * (4 - 3 * z + z * z) - 4 - z) / z**3,
            2 * (2 + z + e * (z - 2)) / z**3,
            (e * (4 - z) - 4 - 3 * z - z * z) / z**3,
        )
    )
    whole, halfway = np.exp(h * symbol), np.exp(h * symbol / 2)
    u, found, wanted = start, [], set(np.rint(times / h).tolist())
    for step in range(1, steps + 1):
        at_u, carried = gain(u), halfway * u
        at_a = gain(a := carried + half * at_u)
        at_b = gain(carried + half * at_a)
        at_c = gain(halfway * a + half * (2 * at_b - at_u))
        u = whole * u + first * at_u + middle * (at_a + at_b) + last * at_c
        found += [u] * (step in wanted)
    return found


def trapezoidal(
    order: float, symbol: Array, gain: Callable, start: Array, times: Array, steps: int
) -> list[Array]:
    """On quadratically graded steps, with the times among their ends. `gain` is iterated twice."""
    t = times[-1] * (np.arange(steps + 1) / steps) ** 2
    widths, wanted = np.diff(t), set(np.rint(steps * np.sqrt(times / t[-1])).tolist())
    rates, found = np.empty((steps + 1, start.size), complex), []
    now = before = gain(start)
    rates[0] = (symbol * start + now).ravel()
    for n in range(1, steps + 1):
        lags = t[n] - t[:n]
        with np.errstate(divide="ignore"):  # lag^(order + 1) less the next, without cancellation
            falls = -np.expm1((order + 1) * np.log1p(-np.minimum(widths[:n] / lags, 1)))
        means = lags ** (order + 1) * falls / (widths[:n] * math.gamma(order + 2))
        weights = np.append(t[n] ** order / math.gamma(order + 1), means[:-1]) - means
        known = start + (weights @ rates[:n].view(float)).view(complex).reshape(start.shape)
        guess, before = now + (now - before) * widths[n - 1] / widths[max(n - 2, 0)], now
        for _ in range(2):
            u = (known + means[-1] * guess) / (1 - means[-1] * symbol)
            now = guess = gain(u)
        rates[n] = (symbol * u + now).ravel()
        found += [u] * (n in wanted)
    return found
