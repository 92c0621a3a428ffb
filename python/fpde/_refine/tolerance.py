"""A first solve to a tolerance: survey the data, refine, and say what is promised."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from .._discrete import Equation, Expansion, Reading, Species, relative, unknowns_text
from .._model import open_ends
from .._routes import may_separate
from .._sampling import FAR_SHARES, Survey, survey, survey_again
from .._util import Array, Progress, warn
from .advice import cut_off_advice, route_advice
from .loop import Refined, Refinement
from .measured import tables
from .start import first_bases
from .target import shared_margins

# A solve starts anew at most so often, for what nonlinear terms show at the values that u took.
LATER_SURVEYS = 2
# The data's own error is named as the cause if it is at least this share of the estimate.
FLOOR_BLAMED = 1 / 30


def surveyed(equation: Equation, may_vanish: bool = False) -> Survey:
    sampled = [species.sampled for species in equation.species]
    low_rank = all(map(may_separate, equation.species))
    return survey(sampled, equation.tolerance, low_rank, may_vanish, bool(equation.chain))


def solve_to_tolerance(
    equation: Equation, progress: Progress, at: Reading | None = None
) -> Refined:
    """To the equation's tolerance, in the measured region or `at` points.

    Each species' error is relative to its own peak.
    """
    tol, sampled = equation.tolerance, [species.sampled for species in equation.species]
    progress.update(f"tol {tol:g}: surveying the data")
    data = surveyed(equation)
    for surveys_left in range(LATER_SURVEYS, -1, -1):
        first = first_bases(equation, data, shared_margins(equation, at), at)
        refined = Refinement(equation, data, [at] * len(sampled), first, progress).run()
        region = refined.targets[0].region
        values = (s.expansion.grid(*region.grid(s.expansion, 0)) for s in refined.solutions)
        if not surveys_left or not math.isfinite(refined.estimate):
            break
        if not (more := survey_again(data, sampled, values, tol)):
            break
        # Passes that meet a missed jump only by chance disagree. No other obstacle would yield.
        pairs = zip(more.panels, data.panels, strict=True)
        if refined.obstacle and all(len(new.jumps) <= len(old.jumps) for new, old in pairs):
            break
        data = more
    return _with_promises(equation, refined)


def _with_promises(equation: Equation, refined: Refined) -> Refined:
    """With the errors that no comparison shows, and a warning if any is too large."""
    tol, data, solutions = equation.tolerance, refined.data, []
    estimate, obstacle = max(refined.estimate, data.floor), refined.obstacle
    if data.floor > max(tol, FLOOR_BLAMED * refined.estimate):
        obstacle = data.fault
    if estimate > tol and data.floor <= tol and (error := refined.error_beside_peak) <= tol:
        estimate = error
    for species, target, solved in zip(
        equation.species, refined.targets, refined.solutions, strict=True
    ):
        grid = tables(solved.expansion, target.region.grid(solved.expansion, 0))
        peak = float(solved.expansion.coefficients.peaks(grid, 0).max())
        solutions.append(replace(solved, promise=target.promise(tol, peak)))
        if solved.error_estimate > estimate:
            estimate, obstacle = solved.error_estimate, route_advice(equation)
        if target.reading is None:
            far, axis = _cut_off_error(species, grid, solved.expansion)
            if relative(far, peak) > estimate:
                estimate, obstacle = relative(far, peak), cut_off_advice(species, axis)
    if estimate > tol:
        warn(
            f"tol={tol:g} was not reached: the estimated error is {estimate:.1e}, with "
            f"{unknowns_text(equation.sizes(solutions[0].bases))}. The cause: {obstacle}"
        )
    pairs = zip_longest(solutions, refined.coarser or ())
    solutions = [replace(fine, error_estimate=estimate, coarser=coarse) for fine, coarse in pairs]
    return replace(refined, solutions=solutions, estimate=estimate, obstacle=obstacle)


def _cut_off_error(species: Species, grid: Sequence[Array], u: Expansion) -> tuple[float, int]:
    """How much u still changes toward the places where infinite ends are cut off; and the axis."""
    worst = 0.0, 0
    for j, domain in enumerate(species.domains):
        if any(far := open_ends(domain)):
            functions, own = u.functions[j], list(grid)
            ends = functions.pieces[[0, -1], [0, 1]][list(far)]
            own[j] = functions(functions.origin + ends * FAR_SHARES[0])
            own[j] -= functions(functions.origin + ends)
            worst = max(worst, (float(u.coefficients.peaks(own, j).max()), j))
    return worst
