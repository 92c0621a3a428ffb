"""The route's own error: the gap between two rules for the integral."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._discrete import Expansion, relative
from ..._util import Array
from ..base import Goal
from .integral import COARSE, FINE, Integral

# The two rules may differ by this share of the tolerance. Elements aim at the second share, but at
# no less than rounding; and so many times lower at each of so many attempts.
GAP_SHARE, AIM_SHARE, ROUNDING, TIGHTENING, ATTEMPTS = 0.1, 0.05, 1e-14, 300.0, 3


def checked(
    goal: Goal, k: int, integral: Integral, expansion: Callable[[Sequence[Array]], Expansion]
) -> tuple[float, list[Array]] | None:
    """The relative gap between two rules, and the finer one's factors, for the k-th species."""
    accuracy, best = AIM_SHARE * goal.tolerance, None
    for _ in range(ATTEMPTS):
        if (edges := integral.edges(max(accuracy, ROUNDING))) is None:
            break
        # The finer rule also goes further, so that an end that came too soon would show.
        fine = integral.factors(np.append(edges, 2 * edges[-1]), FINE)
        coarse = integral.factors(edges, COARSE)
        gap = relative(*goal.distance(k, expansion(coarse), expansion(fine)))
        if best is not None and not gap < best[0] / 2:  # it is rounding
            break
        best = gap, fine
        if gap <= GAP_SHARE * goal.tolerance or accuracy <= ROUNDING:
            break
        accuracy /= TIGHTENING
    return best
