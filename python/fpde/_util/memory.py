"""Refuse work that cannot fit in memory before allocating it, rather than be killed part way."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Asking the system costs about as much as a small solve, so requests below this are not checked.
ALWAYS_FITS = 64 * 2**20

PROC = Path("/proc")
CGROUP = Path("/sys/fs/cgroup")


def require_memory(n_bytes: float, what: str) -> None:
    """Raise MemoryError unless `n_bytes` more are available for `what`, such as "the solution"."""
    if n_bytes > ALWAYS_FITS and n_bytes > (available := available_memory()):
        raise MemoryError(
            f"{what} needs {_readable(n_bytes)} of memory, but only {_readable(available)} is "
            "available; use fewer modes or points, or a machine with more memory"
        )


def available_memory() -> int:
    """Bytes that this process can still take, within the limits of its container."""
    return max(0, min([_system_memory(), *_cgroup_headroom()]))


def _system_memory() -> int:
    with suppress(OSError, KeyError, ValueError):
        return 1024 * _fields(PROC / "meminfo")["MemAvailable:"]
    with suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return sys.maxsize


def _cgroup_headroom() -> Iterator[int]:
    """Limit minus use for each control group above this process. File cache is reclaimable."""
    try:
        memberships = (PROC / "self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if not controllers:
            root, limit, used, prefix = CGROUP, "memory.max", "memory.current", ""
        elif "memory" in controllers.split(","):
            root, prefix = CGROUP / "memory", "total_"
            limit, used = "memory.limit_in_bytes", "memory.usage_in_bytes"
        else:
            continue
        own = Path(name.lstrip("/"))
        for group in (root / part for part in (own, *own.parents)):
            with suppress(OSError, ValueError):  # no such group here, or a limit of "max"
                room = int((group / limit).read_text()) - int((group / used).read_text())
                stat = _fields(group / "memory.stat")
                yield room + sum(stat.get(f"{prefix}{k}_file", 0) for k in ("active", "inactive"))


def _fields(path: Path) -> dict[str, int]:
    return {key: int(value) for key, value, *_ in map(str.split, path.read_text().splitlines())}


def _readable(n_bytes: float) -> str:
    for unit, size in (("TB", 10**12), ("GB", 10**9)):
        if n_bytes >= size:
            return f"{n_bytes / size:,.1f} {unit}"
    return f"{n_bytes / 1e6:.0f} MB"
