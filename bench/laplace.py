"""Laplace inversion by the trapezoid rule on a hyperbola, for the independent true values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

BULGE = 3.0  # times 1 / last: how far right of the shift the strip of hyperbolas reaches


@dataclass(frozen=True)
class Contour:
    """f(t) = Re sum(weights exp(nodes t) F(nodes)). The nodes lie in the upper half plane."""

    nodes: np.ndarray
    weights: np.ndarray

    def kernel(
        self, times: np.ndarray, delays: Sequence[float] = (0.0,), sizes: Sequence[float] = (1.0,)
    ) -> np.ndarray:
        """The matrix from F at the nodes to the sum of sizes[k] f(t - delays[k]); delays rise."""
        latest = np.searchsorted(delays, times) - 1
        kernel = np.zeros((len(times), len(self.nodes)), complex)
        carried = np.zeros_like(self.nodes)
        for k, (delay, size) in enumerate(zip(delays, sizes, strict=True)):
            carried = size + carried * np.exp((delay - delays[max(k - 1, 0)]) * self.nodes)
            rows = latest == k
            kernel[rows] = carried * np.exp(np.outer(times[rows] - delay, self.nodes))
        return kernel * self.weights

    def pole_kernel(self, times: np.ndarray, pole: complex) -> np.ndarray:
        """What the rule misses of a pair of poles: add Re(this times the residue at `pole`)."""
        kernel = self.kernel(times)
        seen = kernel @ (1 / (self.nodes - pole)) + kernel.conj() @ (1 / (self.nodes.conj() - pole))
        return 2 * np.exp(pole * times) - seen


def hyperbola(
    first: float, last: float, opening: float, accuracy: float, shift: float = 1.0
) -> Contour:
    """A rule for first <= t <= last, whose work goes as log(last / first) / opening.

    F must be analytic right of shift / last, and up to `opening` past the imaginary axis.
    """
    decades = -np.log(accuracy)
    step = np.pi * opening / (decades + shift + BULGE)
    radius = BULGE / np.sin(opening)
    reach = np.arccosh((decades * last / first + shift + BULGE) / (radius * np.sin(opening / 2)))
    angle = 1j * np.arange(step / 2, reach + step, step) - opening / 2
    nodes = shift + BULGE + radius * np.sin(angle)
    return Contour(nodes / last, step / np.pi * radius * np.cos(angle) / last)


def slope_changes(knots: Sequence[float], values: Sequence[float]) -> np.ndarray:
    """A broken line is its first value plus ramps of these slopes, from each knot but the last."""
    return np.diff(np.diff(values) / np.diff(knots), prepend=0)
