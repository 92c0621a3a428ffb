"""Profiles along one axis, as sums of waves exp(ikx)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..case import evaluate
from ..dice import Dice
from ..trial import Probe
from .formulas import gauss_panels
from .parts import Side

_SAMPLES = 256  # of a period
_NEGLIGIBLE = 1e-15
_HIGHEST_WAVE = 11.5  # times 1 / width: a bell's transform has fallen to 4e-15
_PANEL_PHASE = 14.0  # radians of exp(ikx) in a panel of the Fourier integral


@dataclass(frozen=True)
class Waves:
    """``profile``, an expression in x, is the sum of sizes * exp(ik (x - lower))."""

    side: Side
    profile: str
    k: np.ndarray
    sizes: np.ndarray
    ends: tuple[str, ...] = ()
    mass: float = 0.0  # on a line, where it is the wave k = 0 that has no size

    def table(self, probes: list[Probe]) -> np.ndarray:
        """What the probes read of each wave."""
        return np.vstack([self._rows(probe) for probe in probes])

    def _rows(self, probe: Probe) -> np.ndarray:
        if np.isinf(probe.places).any():
            return self.mass * (self.k == 0)[None]
        x = probe.places - self.side.lower
        if probe.kind == "integral":
            widths, middles = np.diff(x), x.mean(axis=1)
            means = np.exp(1j * np.outer(middles, self.k)) * np.sinc(widths * self.k / (2 * np.pi))
            return widths * means * self.sizes
        values = np.exp(1j * np.outer(x, self.k)) * self.sizes
        if probe.kind == "flux":  # the operator is the flux's derivative
            speeds = np.full(len(self.k), self.side.velocity, complex)
            values *= np.divide(self.side.symbol(self.k), 1j * self.k, speeds, where=self.k != 0)
        return values


def periodic(dice: Dice, side: Side, peaked: bool) -> Waves:
    """On a ring; or between walls, of which it is the even or the odd continuation."""
    ring = side.shape == "ring"
    period = side.length * (1 if ring else 2)
    angle = f"2 * np.pi * (x - {side.lower}) / {period}"
    wave = f"np.cos({angle} + {dice.between(0, 6)})" if ring else f"np.cos({angle})"
    profile = f"(1 + {dice.between(0.3, 1.5)} * {wave})"
    if peaked:
        profile = f"np.exp({dice.scale(1, 40)} * ({wave} - 1))"
    end = dice.choice(["fpde.Dirichlet(0)", "fpde.Flux(0)", "fpde.Outflow()"])
    if not ring and end == "fpde.Dirichlet(0)":
        profile += f" * np.sin({angle})"
    samples = evaluate(profile, side.lower + period * np.arange(_SAMPLES) / _SAMPLES)
    sizes = np.fft.fft(samples) / _SAMPLES
    k = 2 * np.pi * np.fft.fftfreq(_SAMPLES, period / _SAMPLES)
    kept = np.abs(sizes) > _NEGLIGIBLE
    return Waves(side, profile, k[kept], sizes[kept], (end, end))


def bell(side: Side, centre: float, width: float, points: int) -> Waves:
    """On a line, by Fourier's integral, graded toward the kink of a fractional symbol at 0."""
    highest = _HIGHEST_WAVE / width
    panels = math.ceil(highest * side.length / _PANEL_PHASE)
    k, weights = (highest * part for part in gauss_panels(panels, points, graded=(True, False)))
    k, weights = np.concatenate([-k, [0], k]), np.concatenate([weights, [0], weights])
    mass = width * math.sqrt(math.pi)
    transform = mass * np.exp(-((k * width / 2) ** 2) - 1j * k * (centre - side.lower))
    profile = f"np.exp(-((x - {centre}) / {width})**2)"
    return Waves(side, profile, k, weights * transform / (2 * np.pi), mass=mass)


def summed(amplitudes: np.ndarray, tables: list[np.ndarray]) -> np.ndarray:
    """Replace the last indices, which run over each axis's waves, by the rows of its table."""
    for table in reversed(tables):
        amplitudes = np.moveaxis(amplitudes @ table.T, -1, -len(tables))
    return amplitudes
