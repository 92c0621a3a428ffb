"""The ways to solve a discrete system, and the one place that chooses among them."""

from .base import Cost
from .choice import cheapest, check_kronecker_sum, solve_on, system_on
from .iterated import BreakdownError, Call, notes_of, point_count
from .separated import may_separate, outrunning_growth
from .species import SpeciesSystem
from .whole import WholeTensor
