"""SciPy's LAPACK, called so that Ctrl-C and other threads need not wait for it.

`scipy.linalg.schur` and `eigh` hold the GIL, for seconds on an axis of a thousand unknowns. The
same routines from `cython_lapack` release it when ctypes calls them.
"""

import atexit
import ctypes
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cython_lapack, lapack

from .._util import serial_blas

Matrix = NDArray[np.float64]
Result = TypeVar("Result")

# A smaller matrix is factorised in a small part of a second.
SLOW_SIZE = 400
# Below this size, ctypes would take longer than LAPACK.
TINY_SIZE = 40
# An endless wait can miss a signal, and on Windows always does.
SIGNAL_SECONDS = 0.1
_THREAD_NAME = "fpde factorisation"


def interruptible(size: int, work: Callable[..., Result], *arguments: Any) -> Result:
    """work(*arguments), on a thread that an interrupt abandons if its matrices are large."""
    if size < SLOW_SIZE:
        return work(*arguments)
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            with serial_blas():
                result = work(*arguments)
            outcome.set_result(result)
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name=_THREAD_NAME, daemon=True).start()
    while not wait([outcome], SIGNAL_SECONDS).done:
        pass
    return outcome.result()


@atexit.register
def _await_abandoned() -> None:
    """An orderly exit frees BLAS's buffers, which they use. An exit by Ctrl-C does not."""
    if not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt) or hasattr(sys, "ps1"):
        for thread in threading.enumerate():
            if thread.name == _THREAD_NAME:
                thread.join()


def schur(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """The real Schur form and its vectors."""
    if len(matrix) < TINY_SIZE:
        form, *_, vectors, _, status = lapack.dgees(lambda *_: 0, matrix, lwork=80 * TINY_SIZE)
        _check("dgees", status)
        return form, vectors
    n, form = len(matrix), np.array(matrix, np.float64, order="F")
    vectors, values, work = np.empty_like(form), np.empty((2, n)), np.empty(80 * n + 5000)
    _call("dgees", b"V", b"N", None, n, form, n, 0, *values, vectors, n, work, len(work), None)
    return form, vectors


def hessenberg(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """H and Q with matrix = Q H Q^T. What lies below the subdiagonal of H is not part of it."""
    n = len(matrix)
    if 1 < n < SLOW_SIZE:
        form, scales, _ = lapack.dgehrd(matrix, lwork=80 * n + 5000)
        return form, lapack.dorghr(form, scales, lwork=80 * n)[0]
    form, scales, work = (
        np.array(matrix, np.float64, order="F"),
        np.empty(n),
        np.empty(80 * n + 5000),
    )
    _call("dgehrd", n, 1, n, form, n, scales, work, len(work))
    vectors = form.copy(order="F")
    _call("dorghr", n, 1, n, vectors, n, scales, work, len(work))
    return form, vectors


def eigh(a: Matrix, b: Matrix, graded: bool) -> tuple[Matrix, Matrix]:
    """a x = value b x, for definite b. Only the slower QR iteration suits `graded` matrices."""
    n, (vectors, b) = len(a), (np.array(m, np.float64, order="F") for m in (a, b))
    values, work = np.empty(n), np.empty(80 * n + (0 if graded else 2 * n * n))
    arguments = (1, b"V", b"L", n, vectors, n, b, n, values, work, len(work))
    if graded:
        _call("dsygv", *arguments)
    else:
        _call("dsygvd", *arguments, np.empty(5 * n + 3, np.int64), 5 * n + 3)
    return values, vectors


def _call(name: str, *arguments: bytes | int | NDArray[Any] | None) -> None:
    """Integers go as 64 bits, which a little-endian LAPACK of either width reads rightly."""
    status = np.zeros(1, np.int64)
    held = [np.array(a, np.int64) if isinstance(a, int) else a for a in (*arguments, status)]
    _routine(name, len(held))(*(a.ctypes.data if isinstance(a, np.ndarray) else a for a in held))
    _check(name, status[0])


def _check(name: str, status: int) -> None:
    if status:
        raise np.linalg.LinAlgError(f"LAPACK's {name} could not factorise a pencil")


@cache
def _routine(name: str, count: int) -> Any:
    capsule, api = cython_lapack.__pyx_capi__[name], ctypes.pythonapi
    label = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(pointer(capsule, label(capsule)))
