"""The route's own error: the gap between two rules for the integral."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._discrete import Expansion, Workspace
from ..._util import Array
from ...bases import AxisFunctions, anchors
from .integral import COARSE, FINE, Integral

# The two rules may differ by this share of the tolerance. Elements aim at the second share, but at
# no less than rounding; and so many times lower at each of so many attempts.
GAP_SHARE, AIM_SHARE, ROUNDING, TIGHTENING, ATTEMPTS = 0.1, 0.1, 1e-14, 300.0, 3


def checked(
    workspace: Workspace, integral: Integral, expansion: Callable[[Sequence[Array]], Expansion]
) -> tuple[float, list[Array]] | None:
    """The relative gap between two rules, and the finer one's factors."""
    accuracy, best = AIM_SHARE * workspace.tolerance, None
    for _ in range(ATTEMPTS):
        if (edges := integral.edges(max(accuracy, ROUNDING))) is None:
            break
        # The finer rule also goes further, so that an end that came too soon would show.
        fine = integral.factors(np.append(edges, 2 * edges[-1]), FINE)
        gap = _gap(workspace, expansion(integral.factors(edges, COARSE)), expansion(fine))
        if best is not None and not gap < best[0] / 2:  # it is rounding
            break
        best = gap, fine
        if gap <= GAP_SHARE * workspace.tolerance or accuracy <= ROUNDING:
            break
        accuracy /= TIGHTENING
    return best


def _gap(workspace: Workspace, coarse: Expansion, fine: Expansion) -> float:
    """max |coarse - fine| / max |fine|, where the tolerance holds."""
    if workspace.distance is not None:
        gap, size = workspace.distance(coarse, fine)
    else:
        tables = [f(_outside_margins(workspace, j, f)) for j, f in enumerate(fine.functions)]
        gap = float(fine.coefficients.gaps(tables, coarse.coefficients, tables)[0].max())
        size = float(fine.coefficients.peaks(tables, 0).max())
    return gap and (gap / size if size > 0 and math.isfinite(gap) else math.inf)


def _outside_margins(workspace: Workspace, index: int, functions: AxisFunctions) -> Array:
    lower, upper = functions.pieces[:, :2].T
    shares = np.linspace(0, 1, int(functions.pieces[:, 3].max()) + 2)[1:, None]
    x = np.unique(functions.origin + lower + shares * (upper - lower))
    singular = anchors(workspace.domains[index], workspace.places[index])
    clear = np.abs(x[:, None] - singular).min(axis=1) >= workspace.scales.margins[index]
    return x[clear] if clear.any() else x
