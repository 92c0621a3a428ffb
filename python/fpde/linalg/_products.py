"""A matrix applied along each axis of a tensor."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util import require_memory
from ._arrays import Array, Shape, check_out, deliver, dense, numeric, result_buffer, thread_count
from ._gemm import blas_for, one_thread_of


def mode_products(
    X: ArrayLike,
    matrices: Iterable[ArrayLike | None],
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    r"""Apply a matrix along each axis of a tensor.

    .. math:: Y_{ij\ldots} = \sum_{p, q, \ldots} A^{(0)}_{ip} A^{(1)}_{jq} \cdots X_{pq\ldots}

    As in ``numpy.matmul``, values that are not finite pass through to the result.

    Parameters
    ----------
    X : array_like
        The tensor, real or complex, in any layout.
    matrices : list
        For each axis of ``X``, a matrix, which may be rectangular, or None to leave the axis alone.
    out : ndarray, optional
        Where to put the result. ``out=X`` works in place.
    threads : int, optional
        The most threads to use. By default, one for each CPU that the process may use.

    Returns
    -------
    ndarray
        Of complex128 if any input is complex, and otherwise of float64.

    Examples
    --------
    >>> X = np.arange(6).reshape(2, 3)
    >>> fpde.linalg.mode_products(X, [None, [[1, 1, 1], [0, 0, 2]]]).tolist()
    [[3.0, 4.0], [12.0, 10.0]]
    """
    return products(X, matrices, out, threads, may_use_blas=True)


def products(
    X: ArrayLike,
    matrices: Iterable[ArrayLike | None],
    out: Array | None = None,
    threads: int | None = None,
    may_use_blas: bool = False,
) -> Array:
    """`mode_products`, by default with the bits that an exported plan gets, which has no BLAS."""
    count = thread_count(threads)
    x = numeric("X", X)
    checked = _checked_matrices(matrices, x.shape)
    is_complex = any(a is not None and a.dtype.kind == "c" for a in (x, *checked))
    dtype = np.complex128 if is_complex else np.float64
    shape = tuple(n if a is None else len(a) for n, a in zip(x.shape, checked, strict=True))
    if out is not None:
        check_out(out, shape, dtype)
    x = dense("X", x, dtype)
    y = result_buffer(out, x, shape)
    if shape != x.shape:
        entries = _intermediate_entries(x.shape, shape) + (0 if y is out else y.size)
        require_memory(entries * y.itemsize, "the result with its intermediate tensors")
    if x.size and y.size:
        ready = [None if a is None else dense("a matrix", a, dtype) for a in checked]
        blas = blas_for(x.shape) if may_use_blas else None
        with one_thread_of(blas):
            _core.mode_products(x, ready, y, count, blas)
    else:
        y[...] = 0
    return deliver(y, out)


def _checked_matrices(matrices: Iterable[ArrayLike | None], shape: Shape) -> list[Array | None]:
    if not np.iterable(matrices):
        raise TypeError(f"matrices must be a list with one entry for each axis, not {matrices!r}")
    checked = [None if a is None else numeric(f"matrices[{j}]", a) for j, a in enumerate(matrices)]
    if len(checked) != len(shape):
        raise ValueError(
            f"matrices has {len(checked)} entries, but X of shape {shape} has {len(shape)} axes; "
            "give one for each axis, None to skip it"
        )
    for axis, (matrix, size) in enumerate(zip(checked, shape, strict=True)):
        if matrix is not None and (matrix.ndim != 2 or matrix.shape[1] != size):
            raise ValueError(
                f"matrices[{axis}] must have shape (any, {size}) to act on axis {axis} of X, "
                f"not {matrix.shape}"
            )
    return checked


def _intermediate_entries(before: Shape, after: Shape) -> int:
    """About the largest tensor between two passes. Shrinking axes go first, so it is at an end."""
    changes = [(n, m) for n, m in zip(before, after, strict=True) if n != m and n and m]
    if len(changes) < 2:
        return 0
    changes.sort(key=lambda sizes: 1 / sizes[0] - 1 / sizes[1])
    (n_first, m_first), (n_last, m_last) = changes[0], changes[-1]
    return max(math.prod(before) // n_first * m_first, math.prod(after) // m_last * n_last)
