"""The basis functions of one axis as plain data, which the core evaluates."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads sparse when it is first used

from .. import _core
from .._util import Array, Indices
from ._quadrature import gauss


class Piece(NamedTuple):
    """(1 - z)^upper_power (1 + z)^lower_power P_k^(alpha, beta)(z) for k < modes, on one interval.

    z runs from -1 to 1 over (lower, upper], measured from the axis's origin. A closed piece
    includes `lower`.
    """

    lower: float
    upper: float
    closed: bool
    modes: int
    alpha: float = 0.0
    beta: float = 0.0
    upper_power: float = 0.0
    lower_power: float = 0.0


@dataclass(frozen=True, eq=False)
class AxisFunctions:
    """Functions on [lower, upper]: each column of `combination` combines those of the pieces.

    Beyond the outermost pieces, toward an infinite end, they keep their last values.
    """

    lower: float
    upper: float
    pieces: Array  # one Piece a row
    combination: Array
    inner_origin: float | None = None  # where the lower end is infinite

    @property
    def origin(self) -> float:
        return self.lower if self.inner_origin is None else self.inner_origin

    @property
    def size(self) -> int:
        return self.combination.shape[1]

    @property
    def counts(self) -> Indices:
        """The number of polynomials on each piece."""
        return self.pieces[:, 3].astype(np.intp)

    @property
    def ends(self) -> Array:
        """In space, where the pieces begin and end, from the origin. Both are finite."""
        return self.pieces[[0, -1], [0, 1]]

    @property
    def edges(self) -> Array:
        """The rising coordinates of all the pieces' edges."""
        return self.origin + np.unique(self.pieces[:, :2])

    @property
    def is_weighted(self) -> bool:
        """Whether its polynomials are not Legendre's, but one series with powers at the ends."""
        return bool(self.pieces[:, 4:].any())

    def on_interval(self, lower: float, upper: float) -> "AxisFunctions":
        """The same functions, with other limits."""
        return replace(self, lower=lower, upper=upper, inner_origin=self.origin)

    def __call__(self, x: Array) -> Array:
        """The (points, functions) table of values."""
        return _core.tabulate(self.origin, self.pieces, self.combination, x)

    @cached_property
    def cells(self) -> _core.AxisCells | None:
        """For scattered points. None for a subclass, whose values need not be its pieces'."""
        if type(self) not in (AxisFunctions, LocalFunctions):
            return None
        return _core.AxisCells(self.origin, self.pieces, self.combination)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def select(self, columns: Any) -> "AxisFunctions":
        return replace(self, combination=self.combination.take(columns, 1))

    def table(self, x: Array) -> Any:
        """The same table for a `Tensor` to take, which is sparse where that is far smaller."""
        return self(x)

    def modes(self) -> Any:
        """The matrix from coefficients of the functions to those of the pieces' polynomials."""
        return self.combination

    def derivative(self) -> "AxisFunctions":
        """The slopes of functions in space. At an edge, they are those of the piece below it."""
        return self._slopes

    @cached_property
    def _slopes(self) -> "AxisFunctions":
        pieces, rows, start = [], [], 0
        for piece in map(Piece._make, self.pieces):
            slope, matrix = _differentiated(piece)
            pieces.append(slope)
            rows.append(matrix @ self.combination[start : start + int(piece.modes)])
            start += int(piece.modes)
        return replace(self, pieces=np.array(pieces), combination=np.vstack(rows))

    def integrals(self) -> Array:
        """The integral of each function over the axis."""
        counts = self.counts
        starts, widths = np.cumsum(counts) - counts, self.pieces[:, 1] - self.pieces[:, 0]
        of_pieces = np.zeros(counts.sum())
        of_pieces[starts] = widths  # of Legendre polynomials, only the first has one
        for k in np.flatnonzero(self.pieces[:, 4:].any(axis=1)):
            piece, count = Piece._make(self.pieces[k]), int(counts[k])
            z, weights = gauss(count // 2 + 1, piece.upper_power, piece.lower_power)
            values = _core.jacobi(piece.alpha, piece.beta, count, z)
            of_pieces[starts[k] : starts[k] + count] = widths[k] / 2 * weights @ values
        return of_pieces @ self.modes()


def _differentiated(piece: Piece) -> tuple[Piece, Array]:
    """A piece that holds this one's slopes, and the matrix that takes coefficients there."""
    count, half = int(piece.modes), (piece.upper - piece.lower) / 2
    n = np.arange(count)
    if not (piece.upper_power or piece.lower_power):  # P_n' is a sum of P_(n-1), P_(n-3), ...
        gap = n - n[:, None]
        return piece, (2 * n[:, None] + 1) * ((gap > 0) & (gap % 2 == 1)) / half
    # Weighted Jacobi polynomials, by Rodrigues's formula. Their slopes may be infinite at the ends,
    # which the piece passes by a rounding error so as to give large numbers there, and not NaN.
    p, q, spare = piece.alpha - 1, piece.beta - 1, 2 * np.spacing(piece.upper)
    slope = Piece(piece.lower - spare, piece.upper + spare, True, count + 1, p, q, p, q)
    return slope, np.eye(count + 1, count, -1) * (-2 * (n + 1) / half)


@dataclass(frozen=True, eq=False)
class LocalFunctions(AxisFunctions):
    """A long time axis, in storage and work that are linear in its length.

    The pieces are Legendre polynomials on successive elements, and last the one that is 1 at the
    start alone. `combination` is a vector: a factor for each polynomial that is in use.
    """

    @property
    def size(self) -> int:
        return len(self.combination)

    def __call__(self, x: Array) -> Array:
        return self.table(x).toarray()

    def select(self, columns: list[int]) -> "LocalFunctions":
        """Only the start's function can be left out."""
        assert len(columns) >= self.counts[:-1].sum()
        return replace(self, combination=self.combination[: len(columns)])

    @cached_property
    def _index(self) -> tuple[Array, Indices]:
        """The elements' upper edges, and where each piece's functions start and the last end."""
        starts = np.append(0, np.cumsum(self.counts))
        return self.pieces[:-1, 1].copy(), np.minimum(starts, self.size)

    def table(self, x: Array) -> Any:
        uppers, starts = self._index
        y = np.clip(x - self.origin, 0, uppers[-1])
        owners = np.where(y > 0, np.searchsorted(uppers, y), len(uppers))
        lower, upper = self.pieces[owners, :2].T
        z = ((y - lower) - (upper - y)) / np.where(y > 0, upper - lower, 1)
        counts = starts[owners + 1] - starts[owners]
        values = _core.jacobi(0, 0, int(counts.max(initial=1)), z)
        table = spread_rows(starts[owners], counts, values, self.size, True)
        table.data *= self.combination[table.indices]
        return table

    def modes(self) -> Any:
        shape = int(self.counts.sum()), self.size
        return scipy.sparse.csr_matrix(scipy.sparse.diags(self.combination, 0, shape))


def spread_rows(starts: Indices, counts: Indices, table: Array, width: int, sparse: bool) -> Any:
    """A matrix whose row p has table[p, :counts[p]] from column starts[p] on."""
    kept = np.arange(table.shape[1]) < counts[:, None]
    rows, degrees = np.nonzero(kept)
    if sparse:
        parts = table[kept], starts[rows] + degrees, np.append(0, np.cumsum(counts))
        return scipy.sparse.csr_matrix(parts, shape=(len(table), width))
    matrix = np.zeros((len(table), width))
    matrix[rows, starts[rows] + degrees] = table[kept]
    return matrix
