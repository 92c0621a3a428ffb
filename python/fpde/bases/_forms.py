"""The matrices of a weak form's parts, between continuous functions on a mesh."""

from collections.abc import Iterable

import numpy as np

from .._model import Coefficient, Kernel, Part, Reflected, Varying, along
from .._util import Array
from ._images import space_convolution
from ._mesh import Mesh
from ._quadrature import RICHEST


class Forms:
    """Rows are the tests, and columns the trial functions followed by the lifts.

    `values` and `slopes` hold each function's coefficients on `mesh.raised()` and on `mesh`, and
    `ends` its values at the two ends. The first `size` functions are also the tests.
    """

    def __init__(
        self, mesh: Mesh, values: Array, slopes: Array, ends: Array, size: int, ring: bool
    ) -> None:
        self.mesh, self.raised, self.ring = mesh, mesh.raised(), ring
        self.values, self.slopes, self.ends, self.size = values, slopes, ends, size

    def images(self, parts: Iterable[Part], test: str) -> Array:
        """What the parts with this kind of test make of each function, in that test's terms."""
        rows = self.mesh if test == "slope" else self.raised
        total = np.zeros((rows.size, self.values.shape[1]))
        operators: dict[str, Array] = {}
        integrals: dict[tuple[bool, Kernel | Reflected], Array] = {}
        for part in parts:
            if part.test != test or not part.coefficient:
                continue
            narrow = part.trial == test == "slope"
            if (key := (narrow, part.kernel)) not in integrals:
                mesh = self.mesh if narrow else self.raised
                integrals[key] = space_convolution(mesh, part.kernel, self.ring)
            matrix = integrals[key].T if part.mirrored else integrals[key]
            matrix = self.times(part.sign * part.coefficient, matrix)
            if not narrow:
                within, every = self.mesh.within_raised(), slice(None)
                matrix = matrix[within if test == "slope" else every]
                matrix = matrix[:, within if part.trial == "slope" else every]
            operators[part.trial] = operators.get(part.trial, 0) + matrix
        for trial, operator in operators.items():
            total += operator @ (self.slopes if trial == "slope" else self.values)
        return total

    def times(self, coefficient: Coefficient, columns: Array) -> Array:
        """Piecewise polynomials times a coefficient, projected back on the same polynomials."""
        if not isinstance(coefficient, Varying):
            return coefficient * columns
        mesh = self.mesh if len(columns) == self.mesh.size else self.raised
        nodes, owners, weights, table = mesh.quadrature(RICHEST)
        values = mesh.spread(owners, table)
        return (values.T * (weights * along(coefficient, nodes))) @ values @ columns

    def tested(self, images: Array, test: str) -> Array:
        return (self.slopes if test == "slope" else self.values)[:, : self.size].T @ images

    def at_end(self, side: int) -> Array:
        return np.outer(self.ends[side, : self.size], self.ends[side])
