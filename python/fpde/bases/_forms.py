"""The matrices of a weak form's parts, between continuous functions on a mesh."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._core import add_sparse_product
from .._model import Coefficient, Kernel, Part, Reflected, VariableOrder, Varying, along
from .._util import Array
from ._images import space_convolution
from ._mesh import Mesh
from ._quadrature import RICHEST
from ._shapes import Shapes


class Forms:
    """Rows are the tests, and columns the trial functions."""

    def __init__(self, shapes: Shapes, ring: bool, accuracy: float = 0.0) -> None:
        self.shapes, self.ring, self._accuracy = shapes, ring, accuracy
        self._convolutions: dict[tuple[bool, Kernel | Reflected], Array] = {}

    def images(self, parts: Iterable[Part], test: str) -> Array:
        """What the parts with this kind of test make of each function, in that test's terms."""
        mesh, raised, values, slopes = self.shapes[:4]
        narrow = np.zeros(slopes.shape) if test == "slope" else None
        wide = None  # on the raised mesh
        for part in parts:
            if part.test != test or not part.coefficient:
                continue
            if narrow is not None and part.trial == "slope":
                self._add(narrow, part, mesh, slopes)
                continue
            trial = values
            if part.trial == "slope":
                trial = np.zeros(values.shape)
                trial[mesh.within_raised()] = slopes
            wide = np.zeros(values.shape) if wide is None else wide
            self._add(wide, part, raised, trial)
        if narrow is None:
            return np.zeros(values.shape) if wide is None else wide
        if wide is not None:
            narrow += wide[mesh.within_raised()]
        return narrow

    def _add(self, total: Array, part: Part, mesh: Mesh, trial: Array) -> None:
        coefficient = part.sign * part.coefficient
        assert not isinstance(part.kernel, VariableOrder)
        if part.kernel == 0:
            total += times(coefficient, mesh, trial)
            return
        if (key := (mesh is self.shapes.mesh, part.kernel)) not in self._convolutions:
            self._convolutions[key] = space_convolution(
                mesh, part.kernel, self.ring, self._accuracy
            )
        transposed = self._convolutions[key] if part.mirrored else self._convolutions[key].T
        if isinstance(coefficient, Varying):
            total += times(coefficient, mesh, sparse_product(trial, transposed).T)
        else:
            add_sparse_product(total.T, coefficient, trial, transposed)

    def outside(self, parts: Iterable[Part]) -> Array:
        """As `images` for tests by value, of parts whose coefficient c stands outside.

        On an element, the integral of g (c v)' is [g c v] less that of c g' v. At an edge where c
        jumps, its mean is taken: the true g is continuous there.
        """
        mesh, raised, values, _, ends, size = self.shapes
        elements, signs = np.arange(len(mesh.counts)), (-1.0) ** raised.degrees
        at_edges = np.array([raised.norms * signs, raised.norms])[..., None]
        gaps = raised.degrees - raised.degrees[:, None]
        feeds = (raised.owners == raised.owners[:, None]) & (gaps > 0) & (gaps % 2 == 1)
        derivative = 2 * np.outer(raised.norms, raised.norms) * feeds
        total = np.zeros(values.shape)
        for part in parts:
            g = np.zeros(values.shape)
            if part.trial == "value":
                self._add(g, replace(part, coefficient=1.0), raised, values)
            else:
                g[mesh.within_raised()] = self.images([replace(part, coefficient=1.0)], "slope")
            total -= times(part.coefficient, raised, sparse_product(derivative.T.copy(), g))
            lower, upper = np.add.reduceat(at_edges * g, raised.starts[:-1], axis=1)
            # Each side of an edge takes half of the fall of g across it, and an end takes all.
            half_falls = (np.roll(upper, 1, axis=0) - lower) / 2
            shares = np.array([half_falls, np.roll(half_falls, -1, axis=0)])
            if not self.ring:
                shares[0, 0], shares[1, -1] = -lower[0], upper[-1]
            for side in (0, 1):
                # At a held end no test function is left, and c may be infinite.
                is_held = (elements == side * elements[-1]) & ~ends[side, :size].any()
                c = along(part.coefficient, mesh.place(elements, np.where(is_held, 0.5, side)))
                total += at_edges[side] * ((c * ~is_held)[:, None] * shares[side])[raised.owners]
        return total

    def tested(self, images: Array, test: str) -> Array:
        return sparse_product(self.shapes.slopes if test == "slope" else self.shapes.values, images)


def times(coefficient: Coefficient, mesh: Mesh, columns: Array) -> Array:
    """The mesh's polynomials times a coefficient, projected back on the same polynomials."""
    if not isinstance(coefficient, Varying):
        return coefficient * columns
    nodes, owners, weights, table = mesh.quadrature(RICHEST)
    weighted = table * (weights * along(coefficient, nodes))[:, None]
    stops = np.searchsorted(owners, np.arange(len(mesh.counts) + 1)).tolist()
    product = np.empty(columns.shape)
    for block, start, stop in zip(mesh.blocks(), stops, stops[1:], strict=False):
        part = slice(start, stop), slice(block.stop - block.start)
        product[block] = weighted[part].T @ table[part] @ columns[block]
    return product


def sparse_product(sparse: Array, dense: Array) -> Array:
    """sparse.T @ dense, at no cost for the zeros of the first."""
    product = np.zeros((sparse.shape[1], dense.shape[1]))
    add_sparse_product(product, 1.0, sparse, dense)
    return product
