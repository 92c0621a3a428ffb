"""The backend for MPI, in which each rank holds a slab of the tensor."""

from .backend import Ranks
