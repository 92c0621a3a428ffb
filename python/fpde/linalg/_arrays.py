"""Turn what callers pass into the dense arrays that the compiled core takes."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._util import require_memory, whole_number

Array = NDArray[Any]
Shape = tuple[int, ...]

MOST_THREADS = 4096


def thread_count(threads: int | None) -> int:
    """The core's code for `threads`, in which 0 is the default count."""
    return 0 if threads is None else min(whole_number("threads", threads), MOST_THREADS)


def numeric(name: str, values: ArrayLike) -> Array:
    """`values` as an array of real or complex numbers, without copying an array."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        kind = f"dtype {array.dtype}" if array.ndim else type(values).__name__
        raise TypeError(f"{name} must be a dense array of numbers, not of {kind}")
    return array


def real(name: str, values: ArrayLike) -> Array:
    array = numeric(name, values)
    if array.dtype.kind == "c":
        raise TypeError(
            f"{name} must be real, not of dtype {array.dtype}; "
            "treat the real and imaginary parts separately"
        )
    return array


def largest_entry(name: str, array: Array) -> float:
    """The largest magnitude, which must be finite."""
    low, high = float(array.min()), float(array.max())
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return max(-low, high)


def is_dense(array: Array, dtype: DTypeLike) -> bool:
    return array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned


def dense(name: str, array: Array, dtype: DTypeLike = np.float64) -> Array:
    """`array` itself if the core can read it, or else a converted copy."""
    if is_dense(array, dtype):
        return array
    copy = allocate(f"a contiguous copy of {name}", array.shape, dtype)
    copy[...] = array
    return copy


def allocate(what: str, shape: Shape, dtype: DTypeLike = np.float64) -> Array:
    require_memory(math.prod(shape) * np.dtype(dtype).itemsize, what)
    return np.empty(shape, dtype)


def check_out(out: Any, shape: Shape, dtype: DTypeLike) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array or None, not {type(out).__name__}")
    if out.dtype != dtype:
        raise TypeError(f"out must have dtype {np.dtype(dtype)}, not {out.dtype}")
    if out.shape != shape:
        raise ValueError(f"out must have shape {shape}, not {out.shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only; pass a writeable array, or None")


def result_buffer(out: Array | None, source: Array, shape: Shape) -> Array:
    """Where the core should write: `out` if it is dense and either `source` or clear of it."""
    if out is not None and is_dense(out, source.dtype):
        if not np.may_share_memory(out, source):
            return out
        if shape == source.shape and out.ctypes.data == source.ctypes.data:
            return out
    return allocate("the result", shape, source.dtype)


def deliver(result: Array, out: Array | None) -> Array:
    if out is None or out is result:
        return result
    out[...] = result
    return out
