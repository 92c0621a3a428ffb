"""Linear problems that are constant in time: reduce space, and invert Laplace's transform."""

from .drives import STARTS, Drive, DriveSums, skeleton
from .evolve import COMPANION_SHIFTS, invert
from .inversion import LAST_VECTORS, Probes
from .records import VAST_RECORD
from .route import Laplace, inverted_on, inverts, wedge_if
from .signals import Signal
from .species import growth_of
from .time_mesh import graded_time
from .timing import Timing, Wedge, wedge_of
