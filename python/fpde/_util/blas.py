"""Keeps OpenBLAS on one thread while fpde works.

NumPy and SciPy each bundle an OpenBLAS whose idle threads spin against each other and the core's.
On the small matrices of one axis that doubles the time, and ties the last bits to the thread count.
Other BLAS libraries are left as they are.
"""

import ctypes
import itertools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads both libraries)

# Extension modules that link to BLAS; looking up a symbol in one searches what it links to.
_LINKED = ("numpy.linalg._umath_linalg", "scipy.linalg._flapack")

_lock = threading.Lock()
_users = 0
_before: list[int] = []


@cache
def _controls() -> list[tuple[Any, Any]]:
    """The getter and setter of each OpenBLAS's thread count."""
    found = []
    for module, prefix, suffix in itertools.product(_LINKED, ("scipy_", ""), ("64_", "")):
        with suppress(KeyError, OSError, AttributeError):
            library = ctypes.CDLL(sys.modules[module].__file__)
            name = f"{prefix}openblas_%s_num_threads{suffix}"
            found.append((library[name % "get"], library[name % "set"]))
    return found


@contextmanager
def serial_blas() -> Iterator[None]:
    """The setting is global, so the first thread in changes it and the last one out restores it."""
    global _users
    with _lock:
        if not _users:
            _before[:] = [get() for get, _ in _controls()]
            _set([1] * len(_before))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _set(_before)


def _set(counts: list[int]) -> None:
    for (get, put), count in zip(_controls(), counts, strict=True):
        if get() != count:
            put(count)


def _new_lock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_lock)
