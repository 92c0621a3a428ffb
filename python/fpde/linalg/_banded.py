"""Time steps on one space axis whose matrices are sparse, at a cost that is linear in its size."""

from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray

from .. import _core
from ._arrays import Array

# This share of a step's largest load is added to all, lest u turn subnormal and slow far from it.
NEGLIGIBLE = 1e-60
# For the same reason, a solution that has decayed below this is cut to zero.
SMALLEST = 1e-280


class BandedMarcher:
    """Solves M (w + shift u) + S u = f for u and w = D u, like the core's `Marcher`.

    With the Schur form of D on an element, each eigenvalue z takes one LU of S + z M. That does not
    pivot, so the real parts of z + shift and of S must be positive.
    """

    def __init__(self, past: _core.Past, stiffness: Any, mass: Any, shift: float) -> None:
        self._past, self._mass, self._shift = past, mass, shift
        parts = stiffness.tocoo(), mass.tocoo()
        rows = np.concatenate([part.row for part in parts]).astype(np.intp)
        columns = np.concatenate([part.col for part in parts]).astype(np.intp)
        self._skyline = _core.Skyline(rows, columns, mass.shape[0])
        self._entries = np.concatenate([part.data for part in parts])
        self._owners = np.repeat(np.arange(2), [part.nnz for part in parts])
        self.done = 0

    def advance(
        self, widths: Array, counts: NDArray[np.intp], own: Array | None, values: Array, _: int
    ) -> tuple[Array, Array]:
        """Overwrites f with u. Gives w too, and the size of D on each element."""
        derivatives, sizes, start = np.empty_like(values), np.empty(len(widths)), 0
        for e, count in enumerate(counts.tolist()):
            rows = slice(start, start + count)
            block = None if own is None else own[e, :count, :count]
            matrix, past = self._past.prepare(widths[e], count, block)
            values[rows] = self._step(matrix, values[rows] - (self._mass @ past.T).T)
            derivatives[rows], sizes[e] = self._past.absorb(values[rows]), np.abs(matrix).max()
            start, self.done = rows.stop, self.done + 1
        return derivatives, sizes

    def _step(self, matrix: Array, load: Array) -> Array:
        form, vectors = scipy.linalg.schur(matrix, check_finite=False)
        y, stop = vectors.T @ load + NEGLIGIBLE * np.abs(load).max(), len(form)
        while stop:
            first = stop - 1 - (stop > 1 and form[stop - 1, stop - 2] != 0)
            for row in range(first, stop):
                y[row] -= self._mass @ (form[row, stop:] @ y[stop:])
            if first == stop - 1:
                y[first] = self._solve(form[first, first], y[first] + 0j).real
            else:  # the block [[a, b], [c, a]] multiplies y1 + i r y2 by a + i r c, if r^2 = -b / c
                (a, b), (c, _) = form[first:stop, first:stop]
                ratio = np.sqrt(-b / c)
                pair = self._solve(a + 1j * ratio * c, y[first] + 1j * ratio * y[first + 1])
                y[first], y[first + 1] = pair.real, pair.imag / ratio
            stop = first
        return vectors @ y * (np.abs(y).max() >= SMALLEST)

    def _solve(self, rate: complex, load: NDArray[Any]) -> NDArray[Any]:
        weights, loads = np.array([[1, rate + self._shift]], complex), load[None, None]
        return self._skyline.solve_each(self._entries, self._owners, weights, loads)[0, 0]
