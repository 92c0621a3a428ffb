"""The ways to solve an equation on given bases, and the one place that chooses among them."""

from .base import SAMPLE_SECONDS, Attempt, Goal
from .box import PROJECTION_BYTES, projects
from .choice import cheapest, check_kronecker_sum, solve_on, system_on
from .laplace import VAST_RECORD, graded_time, inverted_on, inverts
from .marching import LONGEST_BANDED
from .region import (
    SLIVER,
    SMOOTH_POWER,
    Pass,
    RegionEquation,
    one_at_a_time,
    solve_on_mesh,
)
from .separated import may_separate, outrunning_growth, separates_all
from .stepping import BreakdownError
from .whole import WholeTensor
