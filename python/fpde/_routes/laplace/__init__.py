"""Linear problems that are constant in time: reduce space, and invert Laplace's transform."""

from .records import LONG_RECORD, basis_for_record
from .route import Laplace, inverts
from .time_mesh import graded_time
