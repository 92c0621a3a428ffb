"""The cores and the memory that the ranks on one host share."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from .. import _core
from .._util import require_memory

# A host's name, and the cores that a rank may use there.
Whereabouts = tuple[str, frozenset[int]]


def whereabouts(name: str) -> Whereabouts:
    if hasattr(os, "sched_getaffinity"):
        return name, frozenset(os.sched_getaffinity(0))
    return name, frozenset(range(os.cpu_count() or 1))


@dataclass(frozen=True)
class Host:
    ranks: int  # on this host
    threads: int  # this rank's share of its cores
    count: int  # of hosts in all

    @classmethod
    def among(cls, everyone: Sequence[Whereabouts], rank: int) -> "Host":
        name, cores = everyone[rank]
        neighbours = [theirs for host, theirs in everyone if host == name]
        rivals = sum(not cores.isdisjoint(theirs) for theirs in neighbours)
        threads = max(1, min(len(cores) // rivals, _core.default_threads()))
        return cls(len(neighbours), threads, len({host for host, _ in everyone}))

    def require_memory(self, bytes_each: float, what: str) -> None:
        if self.ranks > 1:
            what = f"{what}, on the {self.ranks} ranks of this host together,"
        require_memory(self.ranks * bytes_each, what)
