"""A ring as Fourier's modes, which need half the points that elements do for a smooth solution."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.linalg import circulant

from ..._util import Array
from ...bases import AxisFunctions, Mesh
from .line import Line, Table, dense_product

# The last modes are judged in bands of this share of them all.
BAND = 1 / 12


class Ring(Line):
    """Values at an odd number of even points, each an element of its own. All matrices are dense.

    Data come, and the solution goes, by way of `elements` that resolve every mode.
    """

    def __init__(self, elements: Line, size: int) -> None:
        self._elements, self.size, known = elements, size, elements.mesh
        edges = np.linspace(0, known.length, size + 1)
        self.mesh = Mesh(known.anchors, edges, np.ones(size, np.intp))
        self.domain, self.is_ring, self.shares = elements.domain, True, np.zeros(size)
        self.points = self.mesh.place(np.arange(size), self.shares)
        self.weights = self.node_weights = np.full(size, known.length / size)
        self.nodes, self.columns = np.arange(size), np.tile(np.arange(size), (size, 1))
        self.spread: Any = lambda u, axis: u
        self.assemble: Any = lambda density, axis: density * self.weights[0]
        self._numbers = np.arange(size // 2 + 1)
        self.identity, self.top_slopes = np.eye(size), np.zeros((size, size))
        self.slopes = self._multiplier(2j * np.pi / known.length * self._numbers)
        self.against_slopes = self.table(-self.slopes)

    def _multiplier(self, factors: Any) -> Array:
        return circulant(np.fft.irfft(factors, self.size))

    def table(self, entries: Array) -> Table:
        return partial(dense_product, entries)

    def _at(self, offsets: Array) -> Array:
        """The matrix from the values to those at other places."""
        phases = np.outer(offsets / self.mesh.length, self._numbers)
        return np.fft.irfft(np.exp(-2j * np.pi * phases), self.size)

    def values_on(self, other: Line) -> Table:
        return self.table(self._at(other.offsets))

    @cached_property
    def _on_elements(self) -> Array:
        return self._at(self._elements.offsets)

    @cached_property
    def to_modes(self) -> Array:
        return self._elements.table(self._elements.to_modes)(self._on_elements, -2)

    @cached_property
    def flux_modes(self) -> Table:
        return self.table(self._elements.flux_modes(self._on_elements, -2))

    @cached_property
    def last_modes(self) -> Table:
        """At each point, what each of the last four bands adds."""
        bands = (self._numbers[-1] - self._numbers) // max(round(BAND * len(self._numbers)), 1)
        return self.table(np.vstack([self._multiplier(1.0 * (bands == k)) for k in (3, 2, 1, 0)]))

    @cached_property
    def projection(self) -> tuple[Array, Table]:
        nodes, to_elements = self._elements.projection
        onward = self.table(self._on_elements.T * self._elements.weights / self.weights[0])
        return nodes, lambda samples, axis: onward(to_elements(samples, axis), axis)

    def functions(self, combination: Array, dropped: int = 0) -> AxisFunctions:
        return self._elements.functions(combination, dropped)

    def on_nodes(self, entries: Array) -> Array:
        return entries
