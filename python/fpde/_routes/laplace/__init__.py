"""Linear problems that are constant in time: reduce space, and invert Laplace's transform."""

from .grading import Grading
from .route import Laplace, inverts
