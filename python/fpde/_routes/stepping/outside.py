"""A term whose coefficient stands outside the derivative of its flux."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._util import Array
from .grid import Grid
from .line import Line


class Outside:
    """The density of the integral of g (c v)', where g is a table of u.

    That is -c g' within the elements, and the fall of g across each edge times the mean of c there.
    """

    def __init__(
        self,
        line: Line,
        summands: Sequence[tuple[Array, Array]],
        table: Callable[[Array], Callable[[Array, int], Array]],
    ) -> None:
        """g is the sum of shares * entries, and the shares stand outside too."""
        self._line, mesh = line, line.mesh
        signs = np.zeros(mesh.size)
        signs[mesh.starts[:-1]], signs[mesh.tops] = -1, 1
        within, at_edges = [], []
        for shares, entries in summands:
            falls = (signs / line.weights)[:, None] * entries
            within.append(shares[:, None] * (line.against_slopes(entries, -2) - falls))
            at_edges.append(self._continuous(shares, -1)[:, None] * falls)
        self._entries = np.sum(within, axis=0), np.sum(at_edges, axis=0)
        self._tables = [table(entries) for entries in self._entries]

    def density(self, c: Array, u: Array, axis: int) -> Array:
        within, at_edges = (table(u, axis) for table in self._tables)
        return c * within + self._continuous(c, axis) * at_edges

    def derivative(self, u: Array, axis: int) -> Array:
        """What a continuous c multiplies, made continuous: the large falls at an edge cancel."""
        within, at_edges = (table(u, axis) for table in self._tables)
        return self._continuous(within + at_edges, axis)

    def entries(self, c: Array, axis: int) -> Array:
        """Those of `density`, with one more axis for the columns."""
        within, at_edges = (e.reshape(len(e), *[1] * (-axis - 1), -1) for e in self._entries)
        return c[..., None] * within + self._continuous(c, axis)[..., None] * at_edges

    def diagonal(self, c: Array, axis: int) -> Array:
        within, at_edges = (Grid.along(axis, self._line.diagonal(e)) for e in self._entries)
        return c * within + self._continuous(c, axis) * at_edges

    def _continuous(self, c: Array, axis: int) -> Array:
        if c.shape[axis] == 1:
            return c
        line = self._line
        return line.spread(line.assemble(c, axis) / Grid.along(axis, line.node_weights), axis)
