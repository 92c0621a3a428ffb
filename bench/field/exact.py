"""Closed forms, in time or as Laplace transforms. Each gives a row for each time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..laplace import Contour, hyperbola, slope_changes

OPENING = 0.12  # narrow enough for Péclet numbers of a few hundred
ACCURACY = 1e-13


def contour_for(times: np.ndarray, delays: Sequence[float] = (0.0,)) -> Contour:
    lags = np.subtract.outer(times, delays)
    return hyperbola(lags[lags > 0].min(), lags.max(), OPENING, ACCURACY)


@dataclass(frozen=True)
class Column:
    """Classical transport on (0, length), fed at 0 by a value or a flux, with a free outlet."""

    length: float
    dispersion: float
    velocity: float
    flux_inlet: bool = False
    symbol: Callable[[np.ndarray], np.ndarray] = np.positive
    reaction: float = 0.0

    def transfer(self, s: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The transform of u over that of the inlet's data."""
        d, v, length = self.dispersion, self.velocity, self.length
        rate = (self.symbol(s) + self.reaction)[:, None]
        root = np.sqrt(v**2 + 4 * d * rate)
        falling, rising = -2 * rate / (v + root), (v + root) / (2 * d)
        echo = -falling / rising * np.exp(falling * length)  # makes the slope 0 at the outlet
        far = echo * np.exp(-rising * length)
        inlet = v - d * falling + (v - d * rising) * far if self.flux_inlet else 1 + far
        return (np.exp(falling * x) + echo * np.exp(rising * (x - length))) / inlet

    def pulse(self, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        """After a unit mass is put at a closed inlet."""
        contour = contour_for(t)
        s = contour.nodes
        return np.real(contour.kernel(t) * self.symbol(s) / s @ self.transfer(s, x))

    def steps(
        self,
        t: np.ndarray,
        x: np.ndarray,
        delays: Sequence[float] = (0.0,),
        sizes: Sequence[float] = (1.0,),
    ) -> np.ndarray:
        contour = contour_for(t, delays)
        s = contour.nodes
        return np.real(contour.kernel(t, delays, sizes) / s @ self.transfer(s, x))

    def record(
        self, t: np.ndarray, x: np.ndarray, knots: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """The inlet's data are straight between the knots."""
        contour = contour_for(t, knots)
        s = contour.nodes
        ramps = contour.kernel(t, knots[:-1], slope_changes(knots, values)) / s**2
        return np.real((values[0] * contour.kernel(t) / s + ramps) @ self.transfer(s, x))

    def sine(self, t: np.ndarray, x: np.ndarray, frequency: float) -> np.ndarray:
        contour, pole = contour_for(t), 1j * frequency
        s = contour.nodes
        ruled = contour.kernel(t) * frequency / (s**2 + frequency**2) @ self.transfer(s, x)
        residue = self.transfer(np.array([pole]), x) / 2j
        return np.real(ruled + contour.pole_kernel(t, pole)[:, None] * residue)


def ogata_banks(t: np.ndarray, x: np.ndarray, dispersion: float, velocity: float) -> np.ndarray:
    """The half line with the value 1 at its inlet."""
    t = t[:, None]
    behind, ahead = ((x + sign * velocity * t) / np.sqrt(4 * dispersion * t) for sign in (-1, 1))
    return (special.erfc(behind) + special.erfcx(ahead) * np.exp(-(behind**2))) / 2


def symmetric_stable(x: np.ndarray, order: float) -> np.ndarray:
    """The density whose Fourier transform is exp(-|k|^order), along a ray on which it decays."""
    step = 0.05
    k = np.exp(np.arange(-34, 4, step) + 1j * np.pi / (4 * order))
    waves = np.exp(1j * np.abs(x)[..., None] * k - k**order)
    return np.real(waves @ k) * step / np.pi


def leak(
    t: np.ndarray,
    place: Sequence[np.ndarray],
    dispersions: Sequence[float],
    velocity: float,
    symbol: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """A unit source at the origin of all space from t = 0 on, in a flow along the first axis."""
    x, *_ = grid = np.ix_(*place)
    distance = np.sqrt(sum(y**2 / d for y, d in zip(grid, dispersions, strict=True)))
    contour = contour_for(t)
    s = contour.nodes
    decay = np.sqrt(symbol(s) + velocity**2 / (4 * dispersions[0]))
    waves = np.exp(velocity * x / (2 * dispersions[0]) - np.multiply.outer(decay, distance))
    values = np.tensordot(contour.kernel(t) / s, waves, 1).real
    return values / (4 * np.pi * distance * np.sqrt(np.prod(dispersions)))
