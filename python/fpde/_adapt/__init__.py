"""Choosing the bases: survey the data, then refine each axis where its error lies."""

from .doubt import warn_if_doubtful
from .estimate import estimate_error
from .loop import solve_to_tolerance
from .recheck import Recheck
from .survey import check_settling
