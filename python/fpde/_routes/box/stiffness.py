"""The product with one species' transport and reaction, from values at the nodes."""

import numpy as np

from ..._util import Array
from ..stepping import Grid, Outside, Terms, dense_product


class Stiffness:
    """Nothing in it changes, so each coefficient is integrated along the other axes beforehand.

    A term is then a matrix along its axis, a product with its coefficient, and another matrix.
    """

    def __init__(self, terms: Terms) -> None:
        self._terms, grid = terms, terms.grid
        unit = np.ones([1] * len(grid.lines))
        self.linearised = [own.linearised(unit) for own in terms.transports]
        losses = [own.loss for own in self.linearised if own.loss is not None]
        losses += [] if terms.reaction is None else [terms.reaction[0]]
        self._diagonal = sum(map(grid.assemble, losses), 0 * unit)
        self._products: list[tuple[int, Array, Array, Array | None]] = []
        self._outside: list[tuple[int, Outside, Array]] = []
        for transport, own in zip(terms.transports, self.linearised, strict=True):
            axis, line = transport.axis, transport.line
            for field, entries in own.terms:
                if field is None:
                    matrix = line.on_nodes(transport.entries([(None, entries)], -1))
                    forward, back, field = line.assemble(matrix, -2), None, unit
                elif isinstance(entries, Outside):
                    self._outside.append((axis, entries, field))
                    continue
                else:
                    forward = line.on_nodes(entries)
                    back = line.assemble(line.against_slopes(np.eye(len(forward)), -2), -2)
                if forward.any():
                    self._products.append((axis, forward, _across(grid, field, axis), back))

    def __call__(self, u: Array) -> Array:
        grid, u = self._terms.grid, u.reshape(1, *self._terms.grid.shape)
        image = self._diagonal * u
        for axis, forward, weights, back in self._products:
            flux = dense_product(forward, u, axis)
            flux *= weights
            image += flux if back is None else dense_product(back, flux, axis)
        for axis, outside, field in self._outside:
            image += grid.assemble(outside.density(field, grid.spread(u), axis))
        if self._terms.laplacian is not None:
            image += self._terms.laplacian(u)
        return image.ravel()


def _across(grid: Grid, field: Array, axis: int) -> Array:
    """Its integrals against the nodes' functions along all axes but one."""
    for other, line in enumerate(grid.lines, -len(grid.lines)):
        if other != axis:
            field = line.assemble(field + Grid.along(other, np.zeros(line.mesh.size)), other)
    return field
