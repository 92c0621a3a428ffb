"""Reduce one pencil (S, M) to (T, I), with T quasi-triangular.

Graded meshes give eigenvalues of every size, and only the small ones shape the solution. So the
matrix that is factorised is (S + shift M)^-1 M, in which they are the large ones, after scaling.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from ._lapack import eigh, interruptible, schur

Matrix = NDArray[np.float64]

EPSILON = float(np.finfo(float).eps)
# A shift that leaves the scaled S + shift M this well conditioned ends the search for one.
GOOD_CONDITION = 1e5
# A singular M is moved by this much, which refinement undoes in a step or two.
PERTURBATION = 1e-8


@dataclass(frozen=True)
class Factor:
    """to_modal M from_modal = I and to_modal S from_modal = form."""

    to_modal: Matrix
    form: Matrix
    from_modal: Matrix


def triangularise(stiffness: Matrix, mass: Matrix) -> Factor:
    """A real factor whose form is upper quasi-triangular; diagonal if the pencil is definite."""
    return interruptible(len(mass), _block_factor, stiffness, mass)


def _block_factor(stiffness: Matrix, mass: Matrix) -> Factor:
    blocks = _irreducible_blocks((stiffness != 0) | (mass != 0))
    if len(blocks) == 1:
        return _irreducible_factor(stiffness, mass)
    size = len(mass)
    left, form, right = np.zeros((3, size, size))
    stops = np.cumsum([len(block) for block in blocks])
    spans = [slice(stop - len(block), stop) for block, stop in zip(blocks, stops, strict=True)]
    parts = list(zip(blocks, spans, strict=True))
    for block, rows in parts:
        within = np.ix_(block, block)
        factor = _irreducible_factor(stiffness[within], mass[within])
        left[rows, block], right[block, rows] = factor.to_modal, factor.from_modal
        form[rows, rows] = factor.form
    # Both matrices are now block upper triangular, M with unit diagonal blocks: divide it out.
    coupled_stiffness, coupled_mass = coupled = np.empty((2, size, size))
    for matrix, product in zip((stiffness, mass), coupled, strict=True):
        half = np.vstack([left[rows, block] @ matrix[block] for block, rows in parts])
        for block, columns in parts:
            product[:, columns] = half[:, block] @ right[block, columns]
    for rows in spans:
        coupled_stiffness[rows, rows] = form[rows, rows]
        coupled_mass[rows, rows] = 0
    both = scipy.linalg.solve_triangular(
        coupled_mass, np.hstack([left, coupled_stiffness]), unit_diagonal=True, check_finite=False
    )
    return Factor(np.ascontiguousarray(both[:, :size]), both[:, size:].copy(), right)


def _irreducible_blocks(pattern: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """Index sets in an order that makes the pattern block upper triangular."""
    both_ways = pattern & pattern.T
    if both_ways.diagonal(1).all():
        return [np.arange(len(pattern))]
    count, labels = connected_components(pattern, connection="strong")
    rows, columns = np.nonzero(pattern)
    needs = np.zeros((count, count), dtype=bool)
    needs[labels[rows], labels[columns]] = True
    np.fill_diagonal(needs, False)
    order: list[int] = []
    waiting = np.ones(count, dtype=bool)
    while waiting.any():
        ready = np.flatnonzero(waiting & ~needs[waiting].any(axis=0))
        order.extend(ready)
        waiting[ready] = False
    return [np.flatnonzero(labels == label) for label in order]


def _irreducible_factor(stiffness: Matrix, mass: Matrix) -> Factor:
    mass = _regular(mass)
    shift, rows, columns = _shift_and_scales(stiffness, mass)
    shifted = rows[:, None] * (stiffness + shift * mass) * columns
    mass = rows[:, None] * mass * columns
    # The QR iteration keeps small eigenvalues accurate when the entries fall down the diagonal.
    order = np.argsort(-np.abs(mass).max(axis=1), kind="stable")
    shifted, mass = shifted[order][:, order], mass[order][:, order]
    factor = _definite_factor(shifted, mass) or _schur_factor(shifted, mass)
    restore = np.argsort(order)
    return Factor(
        np.ascontiguousarray(factor.to_modal[:, restore] * rows),
        np.ascontiguousarray(factor.form - shift * np.eye(len(mass))),
        np.ascontiguousarray(columns[:, None] * factor.from_modal[restore]),
    )


def _equilibrate(size: Matrix) -> tuple[Matrix, Matrix]:
    """Powers of two for the rows and columns that bring the largest entry of each near 1."""
    diagonal = size.diagonal()
    if diagonal.min() > 0:
        scale = np.exp2(np.round(-0.5 * np.log2(diagonal)))
        if (scale[:, None] * size * scale).max() < 1e3:
            return scale, scale
    rows, columns = np.ones((2, len(size)))
    for _ in range(8):
        scaled = rows[:, None] * size * columns
        for scale, largest in ((rows, scaled.max(axis=1)), (columns, scaled.max(axis=0))):
            scale *= np.exp2(np.round(-0.5 * np.log2(np.where(largest > 0, largest, 1))))
    return rows, columns


def _reciprocal_condition(matrix: Matrix) -> float:
    factors, _, singular = lapack.dgetrf(matrix)
    return 0.0 if singular else float(lapack.dgecon(factors, np.abs(matrix).sum(axis=0).max())[0])


def _regular(mass: Matrix) -> Matrix:
    """`mass`, moved a little if it is singular however it is scaled."""
    rows, columns = _equilibrate(np.abs(mass))
    if _reciprocal_condition(rows[:, None] * mass * columns) > 8 * EPSILON:
        return mass
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal(mass.shape))[0]
    size = np.abs(mass).max() or PERTURBATION
    return mass + PERTURBATION * size * rotation


def _shift_and_scales(stiffness: Matrix, mass: Matrix) -> tuple[float, Matrix, Matrix]:
    """A shift on the scale of the small eigenvalues that makes S + shift M well conditioned."""
    size_s, size_m = np.abs(stiffness), np.abs(mass)
    row_s, row_m = size_s.max(axis=1), size_m.max(axis=1)
    live = row_s > 1e3 * EPSILON * np.sort(row_s)[len(row_s) // 2]
    unit = float((row_s[live] / row_m[live]).min()) if live.any() else 1.0
    best = (-1.0, 0.0, row_s, row_s)
    for multiple in (0.0, 1.0, 7.0, -0.6, 53.0):
        rows, columns = _equilibrate(size_s + max(abs(multiple), 1) * unit * size_m)
        shifted = rows[:, None] * (stiffness + multiple * unit * mass) * columns
        quality = _reciprocal_condition(shifted) * min(1.0, np.abs(shifted).max())
        if quality > 10 * best[0]:
            best = (quality, multiple * unit, rows, columns)
        if best[0] * GOOD_CONDITION > 1:
            break
    return best[1:]


def _is_symmetric(matrix: Matrix) -> bool:
    size = np.sqrt(np.abs(matrix.diagonal()))
    return bool((np.abs(matrix - matrix.T) <= 16 * EPSILON * np.outer(size, size)).all())


def _definite_factor(shifted: Matrix, mass: Matrix) -> Factor | None:
    if not (_is_symmetric(shifted) and _is_symmetric(mass)):
        return None
    graded = not mass.diagonal().min() > 1e-6 * mass.diagonal().max()
    try:
        values, vectors = eigh(mass, shifted, graded)
    except np.linalg.LinAlgError:  # not definite
        return None
    if not values.all():
        return None
    return Factor(vectors.T / values[:, None], np.diag(1 / values), vectors)


def _schur_factor(shifted: Matrix, mass: Matrix) -> Factor:
    factors = lapack.dgetrf(shifted)[:2]
    # Factorising the transpose, and reversing, puts the stiff modes first. Back substitution then
    # finds the smooth modes without them, and so without the rounding of their huge entries.
    transposed, vectors = schur(lapack.dgetrs(*factors, mass)[0].T)
    inverse_form, vectors = transposed.T[::-1, ::-1], vectors[:, ::-1]
    form = np.triu(np.linalg.inv(inverse_form), -1)
    below = np.arange(len(form) - 1)
    form[below + 1, below] *= inverse_form.diagonal(-1) != 0
    to_modal = form @ lapack.dgetrs(*factors, vectors, trans=1)[0].T
    return Factor(to_modal, form, vectors)
