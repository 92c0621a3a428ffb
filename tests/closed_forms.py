"""Classical solutions, for tests to share."""

from numpy import exp, pi, sqrt
from scipy.special import erfc, erfcx


def gauss(t, x, dispersion, velocity=0):
    """A unit mass released at the origin of the whole line."""
    return exp(-((x - velocity * t) ** 2) / (4 * dispersion * t)) / sqrt(4 * pi * dispersion * t)


def ogata_banks(t, x, dispersion, velocity):
    """A half line whose end is held at 1."""
    spread = sqrt(4 * dispersion * t)
    ahead, behind = (x - velocity * t) / spread, (x + velocity * t) / spread
    return (erfc(ahead) + exp(-(ahead**2)) * erfcx(behind)) / 2
