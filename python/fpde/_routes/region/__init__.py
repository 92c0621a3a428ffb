"""A region as one more pencil: NGSolve meshes and assembles, and Laplace's transform gives time."""

from .equation import RegionEquation
from .route import OutOfReachError, Pass, solve_on_mesh
from .singular import SMOOTH_POWER
