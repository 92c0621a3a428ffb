"""Choosing the bases: refine each axis where the error of what is read lies."""

from .doubt import warn_if_doubtful
from .fixed import estimate_error, goal_on, solve_on_given
from .loop import Refined, solve_to_tolerance
from .recheck import Recheck
from .soundness import check_solution
