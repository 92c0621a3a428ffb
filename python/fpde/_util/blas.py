"""Keeps BLAS on one thread while fpde works.

Its idle threads spin against the core's, and against each other where NumPy and SciPy each bundle
a library. On the small matrices of one axis that doubles the time, and ties the last bits to the
thread count.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import scipy.linalg  # noqa: F401  (loads NumPy's library and SciPy's, for threadpoolctl to find)
from threadpoolctl import ThreadpoolController

Undo = Callable[[], object]

_lock = threading.Lock()
# The threads that are inside `serial_blas`, and how to lift the limits that they share.
_inside: set[int] = set()
_shared_undos: list[Undo] = []


@contextmanager
def serial_blas() -> Iterator[None]:
    """Where one limit serves the process, the first thread in sets it and the last out lifts it."""
    thread = threading.get_ident()
    if thread in _inside:
        yield
        return
    per_thread, shared = _libraries()
    undos = [_limit(library) for library in per_thread]
    try:
        with _lock:
            _inside.add(thread)
            _shared_undos.extend(_limit(one) for one in shared if one.get_num_threads() != 1)
        yield
    finally:
        with _lock:
            _inside.discard(thread)
            _lift_if_unused()
        for undo in reversed(undos):
            undo()


@cache
def _libraries() -> tuple[list[Any], list[Any]]:
    """Those that have a limit for each thread, and the rest. The search takes milliseconds."""
    per_thread: list[Any] = []
    shared: list[Any] = []
    for library in ThreadpoolController().select(user_api="blas").lib_controllers:
        on_openmp = getattr(library, "threading_layer", None) == "openmp"
        is_own = library.internal_api == "mkl" or (on_openmp and library.internal_api == "openblas")
        (per_thread if is_own else shared).append(library)
    return per_thread, shared


def _limit(library: Any) -> Undo:
    if library.internal_api == "mkl":  # this also restores "no limit of the thread's own"
        swap = (getattr(library, "dynlib", None) or library._dynlib).MKL_Set_Num_Threads_Local
        return partial(_swap_back, swap, swap(1))
    before = library.get_num_threads()
    _change(library, before, 1)
    return partial(_change, library, 1, before)


def _swap_back(swap: Callable[[int], int], before: int) -> None:
    if (set_since := swap(before)) != 1:
        swap(set_since)


def _change(library: Any, old: int, new: int) -> None:
    """A count that is no longer `old` has been set by someone else, and stays."""
    if old != new and library.get_num_threads() == old:
        # From threadpoolctl 3.8, only the thread that last set OpenBLAS's count can set it again.
        release = getattr(library, "clear_controlling_thread", lambda force=False: None)
        release(force=True)
        library.set_num_threads(new)
        release()


def _lift_if_unused() -> None:
    while _shared_undos and not _inside:
        _shared_undos.pop()()


def _after_fork_in_child() -> None:
    """Only the thread that forked lives on."""
    _inside.intersection_update({threading.get_ident()})
    _lift_if_unused()
    _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_after_fork_in_child
    )
