"""The same solve over MPI, each rank holding a slab of the tensor. Imported only for `comm=`."""

from ._solution import load_slabs
from ._system import SlabWorkspace
from ._team import Team

__all__ = ["SlabWorkspace", "Team", "load_slabs"]
