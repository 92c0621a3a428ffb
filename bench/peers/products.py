"""Mode products by NumPy and by three libraries. Each function returns the call to time."""

import math
import string
import timeit
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from functools import partial

import numpy as np

Product = Callable[[], np.ndarray]


class Workspace:
    """Two buffers that take turns as the output, so that a chain of products never allocates."""

    def __init__(self, entries: int, dtype: np.dtype | type) -> None:
        self._buffers = [np.ones(entries, dtype).view(float) for _ in range(2)]

    def take(self, shape: Sequence[int], dtype: np.dtype) -> np.ndarray:
        self._buffers.reverse()
        return self._buffers[0].view(dtype)[: math.prod(shape)].reshape(shape)

    def matmul(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        shape = (*b.shape[:-2], len(a), b.shape[-1])
        return np.matmul(a, b, out=self.take(shape, np.result_type(a, b)))

    def first_to_last(self, x: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
        """Multiplies the leading axes in turn; each product moves its axis to the end."""
        for matrix in matrices:
            x = self.matmul(x.reshape(matrix.shape[1], -1).T, matrix.T)
        return x

    def last_to_first(self, x: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
        """Multiplies the trailing axes in turn; each product moves its axis to the front."""
        for matrix in reversed(matrices):
            x = self.matmul(matrix, x.reshape(-1, matrix.shape[1]).T)
        return x


def _workspace(x: np.ndarray, matrices: Sequence[np.ndarray]) -> Workspace:
    return Workspace(math.prod(max(matrix.shape) for matrix in matrices), x.dtype)


def numpy_loop(x: np.ndarray, matrices: Sequence[np.ndarray]) -> Product:
    """One matmul an axis and no copies, the axes rotating in whichever direction is faster."""
    workspace = _workspace(x, matrices)
    loops = [partial(f, x, matrices) for f in (workspace.first_to_last, workspace.last_to_first)]
    calls = 1 if x.size > 4e6 else 3
    fastest = min(loops, key=lambda loop: min(timeit.repeat(loop, number=1, repeat=calls)))
    shape = [len(matrix) for matrix in matrices]
    return lambda: fastest().reshape(shape)


def tblis_loop(x: np.ndarray, matrices: Sequence[np.ndarray]) -> Product:
    import pytblis

    workspace = _workspace(x, matrices)
    labels = string.ascii_lowercase[: x.ndim]

    def product() -> np.ndarray:
        y = x
        for matrix in matrices:
            out = workspace.take((*y.shape[1:], len(matrix)), y.dtype)
            pytblis.contract(f"{labels},za->{labels[1:]}z", y, matrix, out=out)
            y = out
        return y

    return product


def tensorly_dot(x: np.ndarray, matrices: Sequence[np.ndarray]) -> Product:
    from tensorly.tenalg import multi_mode_dot

    return partial(multi_mode_dot, x, matrices)


def kronecker_operator(x: np.ndarray, matrices: Sequence[np.ndarray]) -> Product:
    """Square matrices only."""
    with redirect_stdout(None):  # it announces its backend
        from pykronecker import KroneckerProduct

    operator = KroneckerProduct(list(matrices))
    return lambda: operator @ x
