"""A region as one more pencil: NGSolve meshes and assembles, and Laplace's transform gives time."""

from .equation import RegionEquation
from .mesher import one_at_a_time
from .nonlinear import SLIVER
from .route import Pass, solve_on_mesh
from .singular import SMOOTH_POWER
