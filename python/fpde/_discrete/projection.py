"""Data times one matrix an axis, by sum factorisation, without ever holding the full grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .._model import Function, Problem, Sampler, data_of
from .._util import Array, batches
from ..linalg import products
from .products import outer_rows

# The most samples taken in one call of a user's function.
MOST_SAMPLES = 1 << 18


@dataclass(frozen=True, eq=False)
class Projected:
    """Stands in for a function that cannot be pickled: all that one Solver needs of it."""

    values: Array
    coefficients: Array | None = None  # of boundary values, as in FaceData

    def __call__(self, *coordinates: Array) -> NoReturn:
        raise RuntimeError(
            "this function could not be pickled, so only its projection came along; "
            "define it at the top level of a module to keep it"
        )


def has_stand_ins(problem: Problem) -> bool:
    return any(isinstance(datum.data, Projected) for datum in data_of(problem))


def project(
    name: str,
    data: Function,
    nodes: Sequence[Array],
    matrices: Sequence[Array],
    threads: int | None,
) -> Array:
    """A new tensor: the samples of `data` on the grid of `nodes`, times a matrix on each axis."""
    if not nodes:
        return np.array(Sampler(name, data)([]))
    return _in_slabs(Sampler(name, data), [], nodes, matrices, threads)


def sum_of_products(factors: Sequence[Array], threads: int | None) -> Array:
    """sum over r of the outer product of the factors' r-th columns, as one matrix product."""
    rank, split = factors[0].shape[1], len(factors) // 2
    halves = factors[:split], factors[split:]
    left, right = (outer_rows([np.ones((1, rank)), *half]) for half in halves)
    product = products(right.T, [left, None], threads=threads)
    return product.reshape([len(factor) for factor in factors])


def _in_slabs(
    sampler: Sampler,
    fixed: list[Array],
    nodes: Sequence[Array],
    matrices: Sequence[Array],
    threads: int | None,
) -> Array:
    """Project along the axes of `nodes`, with the earlier coordinates `fixed` at one point."""
    first, rest = nodes[0], nodes[1:]
    across = math.prod(len(x) for x in rest)
    if across * len(first) <= MOST_SAMPLES or not rest:
        return _on_grid(sampler, fixed, nodes, matrices, threads)
    partial = np.empty([len(first), *(len(matrix) for matrix in matrices[1:])])
    step = max(MOST_SAMPLES // across, 1)
    for part in batches(len(first), step):
        if across > MOST_SAMPLES:
            partial[part] = _in_slabs(sampler, [*fixed, first[part]], rest, matrices[1:], threads)
        else:
            partial[part] = _on_grid(
                sampler, fixed, [first[part], *rest], [None, *matrices[1:]], threads
            )
    return _times(partial, [matrices[0], *[None] * len(rest)], threads)


def _on_grid(
    sampler: Sampler,
    fixed: list[Array],
    nodes: Sequence[Array],
    matrices: Sequence[Array | None],
    threads: int | None,
) -> Array:
    values = sampler(np.ix_(*fixed, *nodes))
    values = values.reshape(values.shape[len(fixed) :])
    applied = [
        _row_sums(matrix) if matrix is not None and values.shape[j] == 1 else matrix
        for j, matrix in enumerate(matrices)
    ]
    return _times(values, applied, threads)


def _row_sums(matrix: Any) -> Array:
    return np.asarray(matrix.sum(axis=1)).reshape(-1, 1)


def _times(values: Array, matrices: Sequence[Any], threads: int | None) -> Array:
    """Mode products, of which the first may be by a sparse matrix."""
    first, *others = matrices
    if first is None or isinstance(first, np.ndarray):
        return products(values, matrices, threads=threads)
    values = (first @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
    return products(values, [None, *others], threads=threads) if others else values
