"""Linear problems that are constant in time: reduce space, and invert Laplace's transform."""

from .records import VAST_RECORD
from .route import Laplace, inverts
from .time_mesh import graded_time
