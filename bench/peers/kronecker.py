"""Stable solvers for a Kronecker sum of pencils, in NumPy and SciPy.

Each pencil is reduced once to a diagonal or a triangle. A solve is then one matmul an axis, a back
substitution, and one matmul an axis again, with no allocation that grows with the tensor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import linalg

from ..tensors import Pencil
from .products import Workspace

WORST_CONDITION = 1e5  # of the eigenvectors of an axis that is diagonalised
ROWS = 16  # of a block of the substitution: gemm between blocks, gemv within
COLUMNS = 4096  # substituted at a time, to stay in cache
SYLVESTER_BLOCK = 32


@dataclass
class Reduction:
    """forward @ mass @ back = I and forward @ stiffness @ back = core."""

    forward: np.ndarray
    core: np.ndarray  # a vector of eigenvalues, or an upper (quasi-)triangle
    back: np.ndarray


def _balanced(pencil: Pencil) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    scale = np.abs(np.diag(pencil[0])) ** -0.5
    return scale, scale[:, None] * pencil[0] * scale, scale[:, None] * pencil[1] * scale


def diagonalise(pencil: Pencil) -> Reduction | None:
    """From the eigenvectors of S^-1 M, which suits graded meshes; None if ill-conditioned."""
    scale, stiffness, mass = _balanced(pencil)
    if all(linalg.issymmetric(a, atol=1e-12 * np.abs(a).max()) for a in (stiffness, mass)):
        values, vectors = linalg.eigh(mass, stiffness)
    else:
        values, vectors = np.linalg.eig(np.linalg.solve(stiffness, mass))
        if np.linalg.cond(vectors) > WORST_CONDITION:
            return None
    forward = np.linalg.inv(stiffness @ vectors) / values[:, None]
    return Reduction(forward * scale, 1 / values, scale[:, None] * vectors)


def triangularise(pencil: Pencil, field: str) -> Reduction:
    scale, stiffness, mass = _balanced(pencil)
    # Graded meshes keep their accuracy if the entries fall along the diagonal, and the Schur form
    # is that of the transpose, reversed: substitution then meets the stiffest modes last.
    order = np.argsort(-np.abs(np.diag(mass)))
    ordered = np.linalg.solve(stiffness, mass)[np.ix_(order, order)]
    triangle, vectors = linalg.schur(ordered.T, output=field)
    core, vectors = np.linalg.inv(triangle.T[::-1, ::-1]), vectors.conj()[np.argsort(order), ::-1]
    forward = core @ np.linalg.inv(stiffness @ vectors)
    return Reduction(forward * scale, core, scale[:, None] * vectors)


class NumpySolver:
    """The first axis is triangular, as is every axis up to the last ill-conditioned one.

    Arithmetic is real if there is one triangle and the other eigenvalues are real. If the last
    axis has complex eigenvalues, only one of each conjugate pair is solved for, as in a real FFT.
    """

    def __init__(self, pencils: Sequence[Pencil]) -> None:
        diagonal: list[Reduction] = []
        while len(diagonal) < len(pencils) - 1:
            if (axis := diagonalise(pencils[-1 - len(diagonal)])) is None:
                break
            diagonal.insert(0, axis)
        self.triangular_axes = count = len(pencils) - len(diagonal)
        real = count == 1 and all(np.isrealobj(axis.core) for axis in diagonal)
        axes = [triangularise(p, "real" if real else "complex") for p in pencils[:count]] + diagonal
        self._triangles = [axis.core for axis in axes[:count]]
        self._halved = bool(diagonal) and np.iscomplexobj(diagonal[-1].core)
        if self._halved:
            self._last = _halve(axes.pop())
            diagonal = [self._last, *diagonal[:-1]]  # the order of the axes during substitution
        elif any(np.iscomplexobj(axis.core) for axis in diagonal):
            raise ValueError("put an axis with complex eigenvalues last")
        self._forward = [axis.forward for axis in axes]
        self._back = [axis.back for axis in axes]
        shifts = reduce(np.add.outer, [axis.core for axis in diagonal], np.zeros(()))
        self._shifts = shifts.reshape(len(self._last.core) if self._halved else 1, -1)
        self._sizes = [len(triangle) for triangle in self._triangles]
        self._workspace = Workspace(math.prod(self._sizes) * shifts.size, complex)
        if real:
            self._blocks = _inverse_blocks(self._triangles[0], self._shifts[0])
        else:
            pivots = reduce(np.add.outer, map(np.diag, self._triangles))
            self._reciprocals = [1 / np.add.outer(pivots, slab) for slab in self._shifts]

    def solve(self, f: np.ndarray) -> np.ndarray:
        """The result lives in the workspace until the next call."""
        work, count = self._workspace, self.triangular_axes
        if self._halved:
            y = work.matmul(f.reshape(-1, f.shape[-1]), self._last.forward).view(complex)
            y = self._substitute(work.first_to_last(y, self._forward))
            y = work.last_to_first(y, self._back).reshape(-1, len(self._last.core))
            return work.matmul(y.view(float), self._last.back).reshape(f.shape)
        y = self._substitute(work.last_to_first(f, self._forward))
        if np.isrealobj(y):
            return work.last_to_first(y, self._back).reshape(f.shape)
        y = work.first_to_last(y, self._back[:count])
        real_part = work.take(y.shape, f.dtype)
        real_part[...] = y.real
        return work.first_to_last(real_part, self._back[count:]).reshape(f.shape)

    def _substitute(self, y: np.ndarray) -> np.ndarray:
        for k, slab in enumerate(y.reshape(len(self._shifts), *self._sizes, -1)):
            if len(self._triangles) > 1:
                _substitute(self._triangles, slab, self._reciprocals[k], self._shifts[k, 0])
                continue
            for start in range(0, slab.shape[1], COLUMNS):
                part = np.s_[..., start : start + COLUMNS]
                if np.isrealobj(y):
                    blocks = [(i, inverse[part]) for i, inverse in self._blocks]
                    _substitute_real(self._triangles[0], slab[part], blocks)
                else:
                    _substitute(self._triangles, slab[part], self._reciprocals[k][part], 0)
        return y


def _halve(axis: Reduction) -> Reduction:
    """Real matrices, applied from the right, to and from interleaved real and imaginary parts."""
    kept = axis.core.imag >= 0
    back = axis.back[:, kept] * np.where(axis.core[kept].imag > 0, 2, 1)
    forward = np.ascontiguousarray(axis.forward[kept].T).view(float)
    return Reduction(forward, axis.core[kept], np.ascontiguousarray(back.conj()).view(float).T)


def _inverse_blocks(triangle: np.ndarray, shifts: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """The first row of each diagonal block, last block first, and its inverse at every shift."""
    starts = [i for i in range(len(triangle)) if i == 0 or triangle[i, i - 1] == 0]
    blocks = []
    for i, stop in zip(starts, [*starts[1:], len(triangle)], strict=True):
        if stop - i == 1:
            blocks.append((i, 1 / (triangle[i, i] + shifts)[None, None]))
            continue
        (a, b), (c, d) = triangle[i:stop, i:stop, None] + np.eye(2)[..., None] * shifts
        blocks.append((i, np.array([[d, -b], [-c, a]]) / (a * d - b * c)))
    return blocks[::-1]


def _substitute_real(
    triangle: np.ndarray, y: np.ndarray, blocks: list[tuple[int, np.ndarray]]
) -> None:
    for i, inverse in blocks:
        stop = i + len(inverse)
        rows = y[i:stop] - triangle[i:stop, stop:] @ y[stop:]
        np.einsum("ijk,jk->ik", inverse, rows, out=y[i:stop])


def _substitute(
    triangles: list[np.ndarray], y: np.ndarray, reciprocals: np.ndarray, shift: complex
) -> None:
    """Solves in place for y, which has an axis for each triangle and a last one of columns."""
    triangle, *others = triangles
    if len(others) == 1 and y.shape[-1] == 1:
        _sylvester(triangle + shift * np.eye(len(triangle)), others[0].conj(), y[..., 0])
        return
    rows = y.reshape(len(y), -1)
    for stop in range(len(y), 0, -ROWS):
        start = max(stop - ROWS, 0)
        if stop < len(y):
            rows[start:stop] -= triangle[start:stop, stop:] @ rows[stop:]
        for i in reversed(range(start, stop)):
            if i + 1 < stop:
                rows[i] -= triangle[i, i + 1 : stop] @ rows[i + 1 : stop]
            if others:
                _substitute(others, y[i], reciprocals[i], shift + triangle[i, i])
            else:
                y[i] *= reciprocals[i]


def _sylvester(a: np.ndarray, b: np.ndarray, y: np.ndarray) -> None:
    """Overwrites y by x, where a x + x b^H = y, halving down to blocks that suit LAPACK."""
    m, n = y.shape
    if max(m, n) <= SYLVESTER_BLOCK:
        y[...] = linalg.lapack.ztrsyl(a, b, y, tranb="C")[0]
    elif m >= n:
        _sylvester(a[m // 2 :, m // 2 :], b, y[m // 2 :])
        y[: m // 2] -= a[: m // 2, m // 2 :] @ y[m // 2 :]
        _sylvester(a[: m // 2, : m // 2], b, y[: m // 2])
    else:
        _sylvester(a, b[n // 2 :, n // 2 :], y[:, n // 2 :])
        y[:, : n // 2] -= y[:, n // 2 :] @ b[: n // 2, n // 2 :].conj().T
        _sylvester(a, b[: n // 2, : n // 2], y[:, : n // 2])


class SylvesterSolver:
    """scipy.linalg.solve_sylvester, for two axes. It factorises again in every call."""

    def __init__(self, pencils: Sequence[Pencil]) -> None:
        self._inverses = [np.linalg.inv(stiffness) for stiffness, _ in pencils]
        self._a, self._b = (np.linalg.solve(stiffness, mass) for stiffness, mass in pencils)

    def solve(self, f: np.ndarray) -> np.ndarray:
        left, right = self._inverses
        return linalg.solve_sylvester(self._a, self._b.T, left @ f @ right.T)
