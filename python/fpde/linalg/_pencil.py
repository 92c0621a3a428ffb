"""Reduce one pencil (S, M) to (T, I), with T quasi-triangular.

Graded meshes give eigenvalues of every size, and only the small ones shape the solution. So the
matrix that is factorised is (S + shift M)^-1 M, in which they are the large ones, after scaling.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from .. import _core
from ._lapack import eigh, interruptible, schur

Matrix = NDArray[np.float64]
Pencil = tuple[Matrix, Matrix]

EPSILON = float(np.finfo(float).eps)
# A shift that leaves the scaled S + shift M this well conditioned ends the search for one.
GOOD_CONDITION = 1e5
# A singular M is moved by this much, which refinement undoes in a step or two.
PERTURBATION = 1e-8
# A block of up to this size, such as a time element's, is first tried as it stands.
SMALL_BLOCK = 32
# It needs no shift or scaling if the condition of S is below this,
PLAIN_CONDITION = 1e2
# and that of S^-1 M below this.
PLAIN_SPREAD = 1e8
# Where eigenvalues spread further, the QR iteration mixes the stiffest modes.
WIDEST_SPECTRUM = 1e20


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
    blocks = _core.irreducible_blocks(stiffness, mass)
    if len(blocks) == 1:
        return _irreducible_factor(stiffness, mass)
    size, order = len(mass), np.concatenate(blocks)
    spans = [slice(*ends) for ends in pairwise(accumulate(map(len, blocks), initial=0))]
    both = np.stack([stiffness, mass]).take(order, axis=1).take(order, axis=2)
    left, right = np.zeros((2, size, size))
    for span in spans:
        block = both[0, span, span], both[1, span, span]
        factor = _plain_factor(*block) or _irreducible_factor(*block)
        left[span, span], right[span, span] = factor.to_modal, factor.from_modal
        before, after = slice(span.start), slice(span.stop, None)
        both[:, span, after] = factor.to_modal @ both[:, span, after]
        both[:, before, span] = both[:, before, span] @ factor.from_modal
        both[0, span, span] = factor.form
        both[1, span, span] = 0
    # Both matrices are now block upper triangular, M with unit diagonal blocks: divide it out.
    left, form = (
        blas.dtrsm(1.0, both[1].T, matrix.T, side=1, lower=1, diag=1).T
        for matrix in (left, both[0])
    )
    restore = np.argsort(order)
    return Factor(left.take(restore, axis=1), form, right.take(restore, axis=0))


def _plain_factor(stiffness: Matrix, mass: Matrix) -> Factor | None:
    """For a small, well scaled pencil that is clearly not symmetric."""
    size = lapack.dlange("1", mass)
    if len(mass) > SMALL_BLOCK or not lapack.dlange("1", mass - mass.T) > PERTURBATION * size:
        return None
    factors, pivots, singular = lapack.dgetrf(stiffness)
    norm = lapack.dlange("1", stiffness)
    if singular or not lapack.dgecon(factors, norm)[0] * PLAIN_CONDITION > 1:
        return None
    try:
        factor = _schur_factor((factors, pivots), mass)
    except np.linalg.LinAlgError:
        return None
    return factor if lapack.dlange("1", factor.form) * size < PLAIN_SPREAD * norm else None


def _irreducible_factor(stiffness: Matrix, mass: Matrix) -> Factor:
    mass = _regular(mass)
    shift, rows, columns = _shift_and_scales(stiffness, mass)
    shifted = rows[:, None] * (stiffness + shift * mass) * columns
    mass = rows[:, None] * mass * columns
    # The QR iteration keeps small eigenvalues accurate when the entries fall down the diagonal.
    order = np.argsort(-np.abs(mass).max(axis=1), kind="stable")
    shifted, mass = shifted[order][:, order], mass[order][:, order]
    factor = _definite_factor(shifted, mass) or _schur_factor(lapack.dgetrf(shifted)[:2], mass)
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
    if graded and np.abs(values).max() > WIDEST_SPECTRUM * np.abs(values).min():
        values, vectors = _polished(mass, values, vectors)
    if not values.all():
        return None
    return Factor(vectors.T / values[:, None], np.diag(1 / values), vectors)


def _polished(mass: Matrix, values: Matrix, vectors: Matrix) -> tuple[Matrix, Matrix]:
    """The stiffest modes too made orthogonal in M, by Jacobi's method, which no scaling harms."""
    root, indefinite = lapack.dpotrf(vectors.T @ mass @ vectors)
    if indefinite:
        return values, vectors
    _, _, rotation, _, _, failed = lapack.dgejsv(root, joba=0, jobu=3, jobr=0, jobp=0)
    return (values, vectors) if failed else (((root @ rotation) ** 2).sum(0), vectors @ rotation)


def _schur_factor(factors: tuple[Matrix, NDArray[np.intc]], mass: Matrix) -> Factor:
    """From the LU factors of the shifted S."""
    # Factorising the transpose, and reversing, puts the stiff modes first. Back substitution then
    # finds the smooth modes without them, and so without the rounding of their huge entries.
    transposed, vectors = schur(lapack.dgetrs(*factors, mass)[0].T)
    inverse_form, vectors = transposed.T[::-1, ::-1], vectors[:, ::-1]
    # Rows swap only within 2 x 2 blocks, so the zeros below them stay exact.
    form: Matrix = np.asarray(np.linalg.inv(inverse_form), np.float64)
    to_modal = form @ lapack.dgetrs(*factors, vectors, trans=1)[0].T
    return Factor(to_modal, form, vectors)
