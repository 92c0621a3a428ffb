"""The figure that `tol` bounds, estimated from the distance between two solutions."""

import math
from collections.abc import Sequence

import numpy as np

from .._discrete import Expansion, Solved, Workspace
from .._model import open_ends
from .._routes import solve_on
from .._util import Array, serial_blas
from . import policy
from .region import Region, region_of


def tables(u: Expansion, grid: Sequence[Array]) -> list[Array]:
    return [functions.table(x) for functions, x in zip(u.functions, grid, strict=True)]


def distance(region: Region, coarse: Expansion, fine: Expansion) -> tuple[float, float]:
    """max |coarse - fine| and max |fine|, where the tolerance holds."""
    if region.points is not None:
        values = fine.at(region.points)
        return float(np.abs(coarse.at(region.points) - values).max()), float(np.abs(values).max())
    grid = region.grid(fine, max(policy.COMPARED_POINTS, math.prod(fine.shape) / 2))
    own = tables(fine, grid)
    gaps = fine.coefficients.gaps(own, coarse.coefficients, tables(coarse, grid))
    return float(gaps[0].max()), float(fine.coefficients.peaks(own, 0).max())


def relative(difference: float, size: float) -> float:
    if difference == 0:
        return 0.0
    return difference / size if size > 0 and math.isfinite(difference) else math.inf


def cut_off_error(workspace: Workspace, region: Region, u: Expansion) -> tuple[float, int]:
    """How much u still changes toward the places where infinite ends are cut off; and the axis."""
    worst = 0.0, 0
    for j, domain in enumerate(workspace.domains):
        if any(far := open_ends(domain)):
            functions, own = u.functions[j], tables(u, region.grid(u, 0))
            ends = functions.pieces[[0, -1], [0, 1]][list(far)]
            own[j] = functions(functions.origin + ends * policy.FAR_SHARES[0])
            own[j] -= functions(functions.origin + ends)
            worst = max(worst, (float(u.coefficients.peaks(own, j).max()), j))
    return worst


@serial_blas()
def estimate_error(workspace: Workspace, solved: Solved) -> float:
    """The sum over the axes of the change that a finer basis on that axis makes."""
    region = region_of(workspace, solved.bases, policy.DOUBT_SHARE)
    total = float(np.nan_to_num(solved.error_estimate))  # the route's own, if it has any
    for j, (domain, places) in enumerate(zip(workspace.domains, workspace.places, strict=True)):
        bases = list(solved.bases)
        bases[j] = bases[j].refined(domain, places)
        fine = solve_on(workspace, bases).expansion
        change = relative(*distance(region, solved.expansion, fine))
        if (
            change > policy.SLOW_CHANGE
            and fine.shape[j] < policy.SLOW_SIZE
            and len(bases) <= policy.SLOW_AXES
        ):
            bases[j] = bases[j].refined(domain, places)
            ratio = relative(*distance(region, fine, solve_on(workspace, bases).expansion)) / change
            change /= 1 - min(ratio, policy.SLOWEST_RATIO)
        total += change
    return total
