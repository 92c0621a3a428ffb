"""Functions whose fractional derivatives are known. A manufactured problem starts with these."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special


def inverse_transform(x, power, order, tempering):
    """The function of x whose Laplace transform is (z + tempering)^order / z^power."""
    plain = x ** (power - order - 1) * special.rgamma(power - order)
    return plain * special.hyp1f1(-order, power - order, -tempering * x) if tempering else plain


@dataclass
class History:
    """start + the sum of size * t^power over ``powers``, and a time operator."""

    start: float
    powers: tuple = ()
    terms: tuple = ()  # (weight, order, tempering)
    zones: tuple = ()  # (capacity, rate)

    def value(self, t):
        return self.start + sum(size * t**power for size, power in self.powers)

    def stored(self, t):
        """The time operator, applied to it."""
        total = 0.0
        for size, power in self.powers:
            scale = size * math.gamma(power + 1)
            for weight, order, tempering in self.terms:
                total = total + weight * scale * inverse_transform(t, power + 1, order, tempering)
                total = total - weight * size * tempering**order * t**power
            for capacity, rate in self.zones:
                total = total + capacity * rate * scale * inverse_transform(t, power, -1, rate)
        return total


@dataclass
class Profile:
    """A function of s = (x - lower) / length, and a dispersion (order, left, right, tempering).

    Each kind has ``shape(s, n)``, its derivative of order n = 0 or 1, and ``one_sided(s, n, way)``,
    the same of the integral of its slope from the left (way = 1) or from the right (way = -1).
    """

    lower: float
    length: float
    dispersion: tuple
    numbers: tuple

    def value(self, x, n=0):
        return self.shape((x - self.lower) / self.length, n) / self.length**n

    def dispersed(self, x, n=0):
        """The dispersive flux, or for n = 1 its derivative."""
        order, left, right, _ = self.dispersion
        s = (x - self.lower) / self.length
        total = sum(c * self.one_sided(s, n, way) for c, way in ((left, 1), (right, -1)) if c)
        return -total / self.length ** (order - 1 + n)


class Polynomial(Profile):
    """On an interval, with these coefficients."""

    def shape(self, s, n):
        return np.polynomial.Polynomial(self.numbers).deriv(n)(s)

    def one_sided(self, s, n, way):
        order, rate = self.dispersion[0], self.dispersion[3] * self.length
        polynomial, s = np.polynomial.Polynomial(self.numbers), np.clip(s, 0, 1)
        if order == 2:
            return polynomial.deriv(n + 1)(s)
        if way < 0:
            polynomial, s = polynomial(np.polynomial.Polynomial([1, -1])), 1 - s
        total = 0.0
        for degree, size in list(enumerate(polynomial.coef))[2:]:  # it is level at both ends
            power = degree + 2 - n
            term = inverse_transform(s, power, order, rate)
            term = term - rate**order * inverse_transform(s, power, 0, 0)
            term = term - order * rate ** (order - 1) * inverse_transform(s, power, 1, 0)
            total = total + size * math.factorial(degree) * term
        return way ** (n + 1) * total


class Cosine(Profile):
    """On a ring: level + height cos(2 pi periods s + phase)."""

    def shape(self, s, n):
        return self.numbers[0] * (n == 0) + self._wave(s, lambda z: z**n)

    def one_sided(self, s, n, way):
        b, rate = self.dispersion[0], self.dispersion[3] * self.length

        def symbol(z):
            return ((rate + way * z) ** b - rate**b - b * rate ** (b - 1) * way * z) * z ** (n - 1)

        return self._wave(s, symbol)

    def _wave(self, s, symbol):
        _, height, periods, phase = self.numbers
        z = 2j * np.pi * periods
        return height * np.real(symbol(z) * np.exp(z * s + 1j * phase))


class Bell(Profile):
    """On a line, without tempering: exp(-((s - 1/2) / width)^2)."""

    def shape(self, s, n):
        (width,) = self.numbers
        z = (s - 0.5) / width
        return (-2 * z / width) ** n * np.exp(-(z**2))

    def one_sided(self, s, n, way):
        (width,), p = self.numbers, self.dispersion[0] - 1 + n
        z = (s - 0.5) / width
        if self.dispersion[0] == 2:  # here SciPy's hyp1f1 takes a time that grows like z^2
            return (4 * z**2 - 2) / width**2 * self.shape(s, 0) if n else self.shape(s, 1)
        # The operators with the Fourier symbols |k|^p and i sign(k) |k|^p.
        even = math.gamma((1 + p) / 2) * special.hyp1f1((1 + p) / 2, 0.5, -(z**2))
        odd = -2 * z * math.gamma(1 + p / 2) * special.hyp1f1(1 + p / 2, 1.5, -(z**2))
        turned = math.cos(math.pi * p / 2) * even + way * math.sin(math.pi * p / 2) * odd
        return way ** (n + 1) * (2 / width) ** p / math.sqrt(math.pi) * turned


@dataclass
class Product:
    """u = size * history * profiles, of which w = u / size.

    Each velocity is multiplied by 1 + steepening w, and each dispersion by 1 + thickening w^2.
    """

    size: float
    history: History
    profiles: list
    velocities: list
    steepening: float
    thickening: float

    def value(self, t, *x):
        return self.history.value(t) * self._across(None, x)

    def dispersed(self, axis, t, *x):
        linear = self.history.value(t) * self._across(axis, x)
        linear = linear * self.profiles[axis].dispersed(x[axis])
        return (1 + self.thickening * (self.value(t, *x) / self.size) ** 2) * linear

    def flux(self, axis, t, *x):
        u = self.value(t, *x)
        carried = self.velocities[axis] * (1 + self.steepening * u / self.size) * u
        return carried + self.dispersed(axis, t, *x)

    def balance(self, t, *x):
        """The time operator plus the divergence of the flux."""
        total, w = self.history.stored(t) * self._across(None, x), self.value(t, *x) / self.size
        for axis, profile in enumerate(self.profiles):
            others = self.history.value(t) * self._across(axis, x)
            slope = others * profile.value(x[axis], 1)
            total = total + self.velocities[axis] * (1 + 2 * self.steepening * w) * slope
            spread = (1 + self.thickening * w**2) * profile.dispersed(x[axis], 1)
            if self.thickening:
                change = 2 * self.thickening * w * slope / self.size
                spread = spread + change * profile.dispersed(x[axis])
            total = total + others * spread
        return total

    def _across(self, axis, x):
        factors = (p.value(x[j]) for j, p in enumerate(self.profiles) if j != axis)
        return self.size * math.prod(factors)
