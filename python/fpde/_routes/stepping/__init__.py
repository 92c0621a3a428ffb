"""The route for what is no Kronecker sum: spectral elements in space, and Radau's steps in time."""

from .breakdown import BreakdownError
from .route import Stepping
