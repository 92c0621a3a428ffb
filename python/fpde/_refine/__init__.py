"""Choosing the bases: refine each axis where the error of what is read lies."""

from .answers import Answers
from .fixed import estimate_error, goal_on, solve_on_given
from .further import Refiner
from .recheck import Recheck
from .region import solve_on_triangulation, solve_region
from .soundness import check_solution
from .tolerance import solve_to_tolerance
from .weights import weights_at
