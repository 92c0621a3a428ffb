"""Problems made of any features, with the source for which u = T(t) X(x) Y(y).

X is a bump, or on a ring a wave. Each convolution of it is a plain quadrature of the kernel in
space, or a Fourier series, so none of fpde's matrices or contours enters.
"""

from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import gamma, gammaincc, roots_legendre
from transformed import dispersion_symbol, inverted

import fpde
from fpde import Axis, Dirichlet, Outflow, Separable, TwoSided

LOWER, UPPER, WIDTH, END = 0.5, 2.5, 1.5, 1.25  # WIDTH is the period along y
LENGTH, ACROSS = UPPER - LOWER, 2 * np.pi / WIDTH
FADING_LOGS = -70, 4
_S = np.arange(-17, 12) / 4  # the tanh-sinh rule on (0, 1)
NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_S)))
WEIGHTS = np.pi * np.cosh(_S) / 4 * NODES / (1 + np.exp(np.pi * np.sinh(_S)))
_Z, _W = roots_legendre(24)


def bump(x, slopes=0):
    """(1 - s^2)^7 (1 + 0.4 s) for s from -1 to 1 over the axis, or a derivative of it."""
    s = np.clip((x - LOWER) * 2 / LENGTH - 1, -1, 1)
    square, line = 1 - s * s, 1 + 0.4 * s
    if slopes == 0:
        rest = square * square * line
    elif slopes == 1:
        rest = square * (0.4 * square - 14 * s * line)
    else:
        rest = (168 * s * s - 14 * square) * line - 11.2 * s * square
    return (square * square) ** 2 * square * rest * (2 / LENGTH) ** slopes


def kernel(r, order, tempering):
    """The function whose convolution with u' is the flux of a one-sided derivative."""
    power = r ** (1 - order) / gamma(2 - order)
    if not tempering:
        return power
    return power * _fading(order)(np.clip(np.log(tempering * r), *FADING_LOGS))


@cache
def _fading(b):
    """The integral of (y - s) exp(-y) y^(-b-1) / Gamma(-b) over y > s, as a share of the power."""
    logs = np.linspace(*FADING_LOGS, 8000)
    s = np.exp(logs)
    first = (gammaincc(2 - b, s) * gamma(2 - b) * s ** (b - 1) - np.exp(-s)) / (1 - b)
    return CubicSpline(logs, (first + (s * first - np.exp(-s)) / b) * b * (b - 1))


def gathered(function, x, slopes, side):
    """The integral over r > 0 of function(r) times that derivative of the bump at x - side r."""
    x = np.asarray(x, float)[..., None]
    far, close = (x - LOWER, x - UPPER) if side == 1 else (UPPER - x, LOWER - x)
    far, close = np.maximum(far, 0), np.maximum(close, 0)
    length = np.minimum(far, LENGTH)
    total = 0
    for shares, weights in ((NODES / 8, WEIGHTS / 8), ((9 + 7 * _Z) / 16, 7 * _W / 16)):
        r = np.maximum(close + length * shares, 1e-100)
        place = np.clip(x, LOWER, UPPER) - side * length * shares
        total += (function(r) * bump(place, slopes) * length) @ weights
    return total


@dataclass
class Made:
    """What the features have chosen. Functions of x come with their slopes."""

    time: dict | None = field(default_factory=lambda: {"order": 0.9})
    memory: list = field(default_factory=list)  # terms, each with its symbol
    order: float = 1.6
    left: float = 0.25
    right: float = 0.1
    tempering: float = 0.0
    velocity: float = 0.6
    advection_order: float = 1.0
    limits: tuple = (LOWER, UPPER)
    end: str = "Dirichlet"
    laplacian: fpde.Laplacian | None = None
    plane: bool = False
    varying: set = field(default_factory=set)

    @property
    def level(self):
        """What X is far from the bump."""
        return 0.0 if self.laplacian else 0.3

    def phi(self, z):
        if "symbol" in self.time:
            return self.time["symbol"](z)
        order, tempering = self.time["order"], self.time.get("tempering", 0.0)
        return (z + tempering) ** order - tempering**order + sum(f(z) for _, f in self.memory)

    def along_t(self, t):
        return 1 + t**3 / 2

    def along_x(self, x, slopes=0):
        if self.end == "Periodic":
            return self._waves(x, lambda k: (1j * k) ** slopes) + self.level * (slopes == 0)
        return bump(x, slopes) + self.level * (slopes == 0)

    def along_y(self, y):
        return np.cos(ACROSS * y + 0.4)

    def _waves(self, x, multiplier):
        k = 2 * np.pi / LENGTH * np.arange(1, 3)
        return (np.exp(1j * np.multiply.outer(x, k)) @ (multiplier(k) * [0.5, 0.2j])).real

    def _dispersive(self, x, slopes=0):
        """A derivative of the flux q, for constant coefficients."""
        if self.end == "Periodic":
            sides = self.order, self.left, self.right, self.tempering
            return self._waves(x, lambda k: dispersion_symbol(k, *sides) * (1j * k) ** (slopes - 1))
        own = partial(kernel, order=self.order, tempering=self.tempering)
        left, right = (gathered(own, x, slopes + 1, side) for side in (1, -1))
        return -self.left * left - self.right * right

    def _factor(self, name, x, slopes=0):
        if name not in self.varying:
            return 0 * x + (slopes == 0)
        s = np.pi * x
        if np.isfinite(self.limits).all():
            return 0.3 * np.pi * np.cos(s) if slopes else 1 + 0.3 * np.sin(s)
        return 0.3 * (1 - np.tanh(x - 1) ** 2) if slopes else 1 + 0.3 * np.tanh(x - 1)

    def q(self, x):
        return self._factor("dispersion", x) * self._dispersive(x)

    def _q_slope(self, x):
        own = self._factor("dispersion", x) * self._dispersive(x, 1)
        return own + self._factor("dispersion", x, 1) * self._dispersive(x)

    def _advected(self, x):
        m = self.advection_order
        if m == 1:
            return self.along_x(x, 1)
        if self.end == "Periodic":
            return self._waves(x, lambda k: (1j * k) ** m)
        return gathered(partial(kernel, order=1 + m, tempering=0), x, 1, 1)

    def _diffused(self, x):
        b, across = self.laplacian.order, ACROSS * self.plane

        def multiplier(k):
            return self.laplacian.coefficient * (k**2 + across**2) ** (b / 2)

        if self.end == "Periodic":
            return self._waves(x, multiplier)
        signs = [self.laplacian.kind == "spectral" and np.isfinite(e) for e in self.limits]
        if all(signs):
            return self._series(x, multiplier, LENGTH)
        if signs[0]:
            return self._unbounded(x, multiplier) - self._unbounded(2 * LOWER - x, multiplier)
        return self._unbounded(x, multiplier)

    def _unbounded(self, x, multiplier):
        b = self.laplacian.order
        if self.plane:  # the kernel falls like exp(-ACROSS r)
            inside = abs(x - LOWER - LENGTH / 2) < 3 * LENGTH
            return inside * self._series(x, multiplier, 7 * LENGTH, LOWER - 3 * LENGTH)

        def own(r):
            return -np.log(r) / np.pi if b == 1 else kernel(r, b, 0) / -2 / np.cos(np.pi * b / 2)

        def jumps(r):  # its second derivative, which does not cancel far from the bump
            return gamma(1 + b) * np.sin(np.pi * b / 2) / np.pi * r ** (-1 - b)

        inside = sum(gathered(own, x, 2, side) for side in (1, -1))
        outside = sum(gathered(jumps, x, 0, side) for side in (1, -1))
        return -self.laplacian.coefficient * np.where((x > LOWER) & (x < UPPER), inside, outside)

    def _series(self, x, multiplier, length, origin=LOWER):
        k = np.pi / length * np.arange(1, 50 * length)
        z, weights = roots_legendre(160)
        y = LOWER + LENGTH * (1 + z) / 2
        amplitudes = np.sin(np.outer(k, y - origin)) @ (weights * bump(y)) * LENGTH / length
        return np.sin(np.multiply.outer(x - origin, k)) @ (amplitudes * multiplier(k))

    def v(self, t):
        return self.velocity * (1 + 0.5 * np.sin(2 * t) * ("velocity" in self.varying))

    def _data(self, products, with_x=True):
        """Products of (function of t, function of x), as data."""
        rows = []
        for of_t, of_x in products:
            row = [of_t] * (self.time is not None) + [of_x] * with_x + [self.along_y] * self.plane
            scale = (1.0 if self.time else of_t(0.0)) * (1.0 if with_x else float(of_x))
            if not row:
                rows.append(scale)
                continue
            rows.append((lambda s, f=row[0], scale=scale: scale * f(s), *row[1:]))
        return sum(rows) if not isinstance(rows[0], tuple) else Separable(rows)

    def _ends(self):
        if self.end == "Periodic":
            return fpde.Periodic()
        ends = []
        for inward, x in zip((1, -1), self.limits, strict=True):
            if np.isinf(x):
                ends.append(Outflow())
                continue
            x = np.array(x)
            if self.end == "Dirichlet":
                value = self._data([(self.along_t, self.level)], False) if self.level else 0
                ends.append(Dirichlet(value))
            elif self.end == "Robin":
                outside = self.level + inward * self.q(x) / 1.5
                ends.append(fpde.Robin(1.5, self._data([(self.along_t, outside)], False)))
            else:
                carried = (lambda t: self.v(t) * self.along_t(t), inward * self.level)
                total = self._data([carried, (self.along_t, inward * self.q(x))], False)
                ends.append(fpde.Flux(total))
        return ends

    def _coefficient(self, name, size):
        if name not in self.varying:
            return size
        return lambda *at: size * self._factor(name, at[self.time is not None])

    def exact(self, *at):
        t, x, *y = at if self.time else (0.0, *at)
        return self.along_t(t) * self.along_x(x) * (self.along_y(*y) if y else 1)

    def flux(self, *at):
        t, x, *y = at if self.time else (0.0, *at)
        total = self.v(t) * self.along_x(x) + self.q(x)
        return self.along_t(t) * total * (self.along_y(*y) if y else 1)

    def _tabulated(self, function):
        """A spline, which is quick to sample. It is constant beyond 1e4."""
        lower, upper = np.arcsinh(np.clip(self.limits, -1e4, 1e4))
        knots = np.linspace(lower, upper, int(300 * (upper - lower)))
        spline = CubicSpline(knots, function(np.sinh(knots)))
        return lambda x: spline(np.clip(np.arcsinh(x), lower, upper))

    def problem(self):
        own, timed = self.along_t, self.time is not None
        loss = 0.4 + 0.05 * ACROSS**2 * self.plane
        products = [
            (own, self._tabulated(lambda x: self._q_slope(x) + loss * self.along_x(x))),
            (lambda t: self.v(t) * own(t), self._tabulated(self._advected)),
        ]
        if self.laplacian:
            products.append((own, self._tabulated(self._diffused)))
        if timed:
            stored = partial(inverted, lambda z: self.phi(z) * 3 / z**4)
            products.append((stored, lambda x: self._factor("capacity", x) * self.along_x(x)))
        source = [self._data(products)]
        if "nonlinear" in self.varying:
            source.append(fpde.Nonlinear(lambda u, *at: self.exact(*at) ** 3 - u**3))
        sides = (self._coefficient("dispersion", side) for side in (self.left, self.right))
        advection = TwoSided(self.advection_order, self.velocity)
        if "velocity" in self.varying and timed:
            advection = TwoSided(self.advection_order, lambda t, *_: self.v(t))
        dispersion = TwoSided(self.order, *sides, tempering=self.tempering)
        space = [
            Axis(*self.limits, dispersion=dispersion, advection=advection, boundary=self._ends())
        ]
        space += [Axis(0, WIDTH, dispersion=0.05, boundary=fpde.Periodic())] * self.plane
        more = {"reaction": 0.4, "source": source, "diffusion": self.laplacian}
        if not timed:
            return fpde.Problem(None, space, **more)
        return fpde.Problem(
            fpde.Time(END, **self.time, memory=[term for term, _ in self.memory]),
            space,
            initial=Separable([(self.along_x, *[self.along_y] * self.plane)]),
            capacity=self._coefficient("capacity", 1.0),
            **more,
        )
