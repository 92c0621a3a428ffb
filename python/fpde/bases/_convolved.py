"""Functions of time that follow a long record, and are evaluated when they are read."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._util import Array
from ._functions import AxisFunctions

# The states are kept at about so many of a record's knots.
CHECKPOINTS = 2048


@dataclass(frozen=True, eq=False)
class Convolution:
    """The states: for each of the `rates`, the integral up to t of exp(rate (t - s)) dg(s).

    g is a polynomial on each (edges[p], edges[p + 1]], and 0 before. Row p of `terms` has its jump
    at edges[p], then its derivatives there, each times that power of the piece's width.
    """

    rates: NDArray[np.complex128]
    edges: Array
    terms: Array

    def __call__(self, times: Array, weights: NDArray[Any] | None = None) -> NDArray[Any]:
        """A row of states for each time; or the real part of that table times the `weights`."""
        if (times[1:] < times[:-1]).any():  # rising times share their steps
            order = times.argsort()
            return self(times[order], weights)[order.argsort()]
        return _core.convolve(
            self.rates, self.edges, self.terms, *self._checkpoints, times, weights
        )

    @cached_property
    def _checkpoints(self) -> tuple[NDArray[Any], int]:
        """The states at every so many edges."""
        start, count = np.zeros((1, len(self.rates)), complex), len(self.edges)
        if count < CHECKPOINTS // 8:
            return start, count
        stride = math.ceil(count / CHECKPOINTS)
        times = self.edges[::stride]
        return _core.convolve(self.rates, self.edges, self.terms, start, count, times, None), stride


@dataclass(frozen=True, eq=False)
class ConvolvedFunctions(AxisFunctions):
    """Combinations of the states of some convolutions, whose unit of time is the span.

    `combination` has a row for the real and then the imaginary part of each state in turn, and last
    one for the function that is 1 at t = 0 alone. The `pieces` only say where to sample them.
    """

    convolutions: tuple[Convolution, ...] = ()

    def __call__(self, x: Array) -> Array:
        times, weights = np.ravel(x) / self.upper, self._weights()
        first, *others = self.convolutions
        table = first(times, weights[0])
        for convolution, own in zip(others, weights[1:], strict=True):
            table += convolution(times, own)
        table[times <= 0] = self.combination[-1]
        return table

    def filtered(self, transform: Any) -> "ConvolvedFunctions":
        """Each function convolved with the kernel that has this Laplace transform."""
        factors = np.array([transform(own.rates / self.upper) for own in self.convolutions])
        return replace(self, combination=combination_of(self._weights() * factors[..., None]))

    def of_step(self, transform: Any) -> "ConvolvedFunctions":
        """The one function that is the integral from 0 of such a kernel."""
        rates = self.convolutions[0].rates
        # The rates are even steps h along a hyperbola. Their central differences are the rule's
        # weights but for a factor sinh(h) / h, which makes the step's own inverse 1.
        around = np.concatenate([rates[:1].conj(), rates, [2 * rates[-1] - rates[-2]]])
        unit = (around[2:] - around[:-2]) / (1j * rates)
        unit /= (unit @ np.exp(rates / 2)).real
        step = Convolution(rates, np.array([0.0, 1.0]), np.ones((1, 1)))
        weights = unit * transform(rates / self.upper)
        return replace(self, combination=combination_of(weights[:, None]), convolutions=(step,))

    def _weights(self) -> NDArray[np.complex128]:
        pairs = self.combination[:-1].reshape(len(self.convolutions), -1, 2, self.size)
        return pairs[:, :, 0] - 1j * pairs[:, :, 1]


def combination_of(weights: NDArray[np.complex128]) -> Array:
    """For the functions Re(states @ weights), which are 0 at the start."""
    rows = np.stack([weights.real, -weights.imag], axis=-2).reshape(-1, weights.shape[-1])
    return np.vstack([rows, np.zeros(weights.shape[-1])])
