"""The route for what is no Kronecker sum: spectral elements in space, and Radau's steps in time."""

from .breakdown import BreakdownError
from .record import sampled_points
from .route import Stepping
