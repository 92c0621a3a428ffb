"""The basis functions of one axis as plain data, which the core evaluates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._util import Array
from ._quadrature import gauss


class Piece(NamedTuple):
    """(1 - z)^upper_power (1 + z)^lower_power P_k^(alpha, beta)(z) for k < modes, on one interval.

    z runs from -1 to 1 over (lower, upper], measured from the axis's lower end. A closed piece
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
    """Functions on [lower, upper]: each column of `combination` combines those of the pieces."""

    lower: float
    upper: float
    pieces: Array  # one Piece a row
    combination: Array

    @property
    def size(self) -> int:
        return self.combination.shape[1]

    def __call__(self, x: Array) -> Array:
        """The (points, functions) table of values."""
        return _core.tabulate(self.lower, self.pieces, self.combination, x)

    def select(self, columns: list[int]) -> "AxisFunctions":
        return AxisFunctions(self.lower, self.upper, self.pieces, self.combination.take(columns, 1))

    def integrals(self) -> Array:
        """The integral of each function over the axis."""
        parts = []
        for piece in map(Piece._make, self.pieces):
            count = int(piece.modes)
            z, weights = gauss(count // 2 + 1, piece.upper_power, piece.lower_power)
            values = _core.jacobi(piece.alpha, piece.beta, count, z)
            parts.append((piece.upper - piece.lower) / 2 * weights @ values)
        return np.concatenate(parts) @ self.combination
