"""Refuse work that cannot fit in memory before allocating it, rather than be killed part way."""

import sys

from .. import _core

# Asking the system costs about as much as a small solve, so requests below this are not checked.
ALWAYS_FITS = 64 * 2**20


def require_memory(n_bytes: float, what: str) -> None:
    """Raise MemoryError unless `n_bytes` more are available for `what`, such as "the solution"."""
    if n_bytes > ALWAYS_FITS and n_bytes > (available := available_memory()):
        raise MemoryError(
            f"{what} needs {_readable(n_bytes)} of memory, but only {_readable(available)} is "
            "available; use fewer modes or points, or a machine with more memory"
        )


def available_memory() -> int:
    """Bytes that this process can still take, within the limits of its container."""
    return int(min(_core.available_memory(), sys.maxsize))


def _readable(n_bytes: float) -> str:
    for unit, size in (("TB", 10**12), ("GB", 10**9)):
        if n_bytes >= size:
            return f"{n_bytes / size:,.1f} {unit}"
    return f"{n_bytes / 1e6:.0f} MB"
