"""The figure that `tol` bounds, estimated from the distance between two solutions."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._discrete import Expansion, Solved, Workspace
from .._model import open_ends
from .._routes import solve_on
from .._sampling import FAR_SHARES
from .._util import Array, serial_blas
from ..bases import Basis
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


def largest_in(region: Region, u: Expansion) -> float:
    return float(u.coefficients.peaks(tables(u, region.grid(u, 0)), 0).max())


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
            own[j] = functions(functions.origin + ends * FAR_SHARES[0])
            own[j] -= functions(functions.origin + ends)
            worst = max(worst, (float(u.coefficients.peaks(own, j).max()), j))
    return worst


def estimate_error(workspace: Workspace, solved: Solved) -> float:
    return estimate_together([workspace], lambda bases: [solve_on(workspace, bases)], [solved])


@serial_blas()
def estimate_together(
    workspaces: Sequence[Workspace],
    solve: Callable[[Sequence[Basis]], list[Solved]],
    solutions: Sequence[Solved],
) -> float:
    """The sum over the axes of the largest change that a finer basis on that axis makes."""
    first, given = workspaces[0], solutions[0].bases
    regions = [region_of(workspace, given, policy.DOUBT_SHARE) for workspace in workspaces]

    def between(coarse: Sequence[Solved], fine: Sequence[Solved]) -> float:
        parts = zip(regions, coarse, fine, strict=True)
        return max(relative(*distance(region, a.expansion, b.expansion)) for region, a, b in parts)

    # The routes' own errors, if they have any.
    total = max(float(np.nan_to_num(solved.error_estimate)) for solved in solutions)
    for j, (domain, places) in enumerate(zip(first.domains, first.places, strict=True)):
        bases = list(given)
        bases[j] = bases[j].refined(domain, places)
        fine = solve(bases)
        change = between(solutions, fine)
        if (
            change > policy.SLOW_CHANGE
            and fine[0].expansion.shape[j] < policy.SLOW_SIZE
            and len(bases) <= policy.SLOW_AXES
        ):
            bases[j] = bases[j].refined(domain, places)
            change /= 1 - min(between(fine, solve(bases)) / change, policy.SLOWEST_RATIO)
        total += change
    return total
