"""The route's own error: the gap between two rules for the integral."""

import math
from collections.abc import Callable, Sequence

from ..._discrete import Expansion, relative
from ..._util import Array
from ..base import Goal
from .integral import COARSE, FINE, Integral

# The two rules may differ by this share of the tolerance.
GAP_SHARE = 0.1
# Elements aim at this share,
AIM_SHARE = 0.05
# but at no less than rounding.
ROUNDING = 1e-14
# Each further attempt aims so many times lower.
TIGHTENING = 300.0
ATTEMPTS = 3


def checked(
    goal: Goal,
    count: int,
    integral: Integral,
    expansion: Callable[[int, Sequence[Array]], Expansion],
) -> tuple[float, list[Array]] | None:
    """The largest relative gap between two rules in so many species, and the finer's factors.

    Refinement's first solve takes the coarse rule, and its check the fine one. Their comparison
    then shows the gap, which is not found here.
    """
    accuracy, best = AIM_SHARE * goal.tolerance, None
    is_first = goal.may_remesh and not goal.previous
    is_check_of_first = any(math.isnan(solved.error_estimate) for solved in goal.previous)
    for _ in range(ATTEMPTS):
        if (edges := integral.edges(max(accuracy, ROUNDING))) is None:
            break
        if is_first:
            return math.nan, integral.factors(edges, COARSE)
        fine = integral.factors(integral.extended(edges), FINE)
        if is_check_of_first:
            return 0.0, fine
        coarse = integral.factors(edges, COARSE)
        gap = max(
            relative(*goal.distance(k, expansion(k, coarse), expansion(k, fine)))
            for k in range(count)
        )
        if best is not None and not gap < best[0] / 2:  # it is rounding
            break
        best = gap, fine
        if gap <= GAP_SHARE * goal.tolerance or accuracy <= ROUNDING:
            break
        accuracy /= TIGHTENING
    return best
