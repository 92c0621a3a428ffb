"""SciPy's dgemm and zgemm, for the core to call from its own threads.

That needs a BLAS that can be held to one thread and called from several: OpenBLAS on pthreads,
as in SciPy's Linux wheels. With any other, the core keeps to its own kernels.
"""

import ctypes
import itertools
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache

from scipy.linalg import cython_blas

from .. import _core
from .._util import serial_blas

PTHREADS = 1  # of openblas_get_parallel
# A capsule's name is its routine's C signature. The core passes 32-bit integers.
SIGNATURE = '"void (char *, char *, int *, int *, int *,'


@cache
def _library() -> tuple[str, _core.Blas] | None:
    capsules = [cython_blas.__pyx_capi__[name] for name in ("dgemm", "zgemm")]
    if not all(SIGNATURE in repr(capsule) for capsule in capsules):
        return None
    for prefix, suffix in itertools.product(("scipy_", ""), ("64_", "")):
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(cython_blas.__file__)
            if library[f"{prefix}openblas_get_parallel{suffix}"]() == PTHREADS:
                configuration = library[f"{prefix}openblas_get_config{suffix}"]
                configuration.restype = ctypes.c_char_p
                return " ".join(configuration().decode().split()[:2]), _core.Blas(*capsules)
    return None


def blas_for(sizes: Iterable[int]) -> _core.Blas | None:
    """The routines, if the core might use them on axes of these sizes."""
    least = _core.blas_size()  # half as many if complex
    library = _library() if least and 2 * max(sizes, default=0) >= least else None
    return library[1] if library else None


def one_thread_of(blas: _core.Blas | None) -> AbstractContextManager[None]:
    return serial_blas() if blas else nullcontext()


def describe_blas() -> str:
    if (library := _library()) is None:
        return "none"
    least = _core.blas_size()
    use = f"for sizes from {least}" if least else "unused at this instruction set"
    return f"{library[0]} from SciPy, {use}"
