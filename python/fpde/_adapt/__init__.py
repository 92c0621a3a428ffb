"""Choosing the bases: survey the data, then refine each axis where its error lies."""

from .doubt import warn_if_doubtful
from .estimate import estimate_error, estimate_together
from .loop import solve_to_tolerance, solve_together
from .recheck import Recheck
from .soundness import check_solution
