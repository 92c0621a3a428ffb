"""The packages that a plain solve does not need, imported when they are first used."""

import importlib
from typing import TYPE_CHECKING, Any


class _OnFirstUse:
    def __init__(self, package: str) -> None:
        self._package = package

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(self._package, __package__), name)


if TYPE_CHECKING:
    from .. import _io as io
    from .. import _mpi as mpi
else:
    io, mpi = _OnFirstUse(".._io"), _OnFirstUse(".._mpi")

__all__ = ["io", "mpi"]
