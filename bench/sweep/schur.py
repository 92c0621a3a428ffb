"""Solve the elements' systems for many Laplace nodes at once, through one Schur form an axis."""

from __future__ import annotations

import numpy as np
from scipy import linalg

_BLOCK = 16


class SchurAxis:
    """The Schur form of (stiffness + shift mass)^-1 mass, scaled by the diagonal."""

    def __init__(self, stiffness: np.ndarray, mass: np.ndarray, shift: float) -> None:
        self.shift = shift
        shifted = stiffness + shift * mass
        self._scale = np.abs(np.diag(shifted)) ** -0.5
        scaling = np.outer(self._scale, self._scale)
        self._factors = linalg.lu_factor(shifted * scaling)
        compact = linalg.lu_solve(self._factors, mass * scaling)
        self.triangle, self._vectors = linalg.rsf2csf(*linalg.schur(compact))

    def slowest_rates(self) -> np.ndarray:
        diagonal = np.diag(self.triangle)
        return 1 / diagonal[np.argsort(-np.abs(diagonal))[:4]] - self.shift

    def reduce(self, load: np.ndarray) -> np.ndarray:
        return (linalg.lu_solve(self._factors, self._scale * load) @ self._vectors).conj()

    def output(self, table: np.ndarray) -> np.ndarray:
        """The matrix from reduced solutions to the points at which ``table`` has the functions."""
        return (table * self._scale) @ self._vectors


def solve(axes: list[SchurAxis], symbol: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    """Invert symbol + the axes' operators, in place. The last index of rhs runs over the symbol."""
    z = symbol - sum(axis.shift for axis in axes)
    if len(axes) == 1:
        _back_substitute(axes[0].triangle, np.ones_like(z), z, rhs)
        return rhs
    # (I x B + A x (I + z B)) U = F, row by row of A; coupled[i] is (I + z B) U[i].
    a, b = (axis.triangle for axis in axes)
    coupled = np.empty_like(rhs)
    for stop in range(len(a), 0, -_BLOCK):
        start = max(stop - _BLOCK, 0)
        rhs[start:stop] -= np.tensordot(a[start:stop, stop:], coupled[stop:], axes=1)
        for i in reversed(range(start, stop)):
            rhs[i] -= np.tensordot(a[i, i + 1 : stop], coupled[i + 1 : stop], axes=1)
            _back_substitute(b, np.full_like(z, a[i, i]), 1 + z * a[i, i], rhs[i])
            coupled[i] = rhs[i] + z * (b @ rhs[i])
    return rhs


def _back_substitute(t: np.ndarray, alpha: np.ndarray, beta: np.ndarray, x: np.ndarray) -> None:
    """Solve (alpha_k I + beta_k T) x_k = x_k in place, for each column k."""
    if len(t) <= _BLOCK:
        pivots = alpha + np.outer(np.diag(t), beta)
        for i in reversed(range(len(t))):
            x[i] = (x[i] - beta * (t[i, i + 1 :] @ x[i + 1 :])) / pivots[i]
        return
    half = len(t) // 2
    _back_substitute(t[half:, half:], alpha, beta, x[half:])
    x[:half] -= beta * (t[:half, half:] @ x[half:])
    _back_substitute(t[:half, :half], alpha, beta, x[:half])
