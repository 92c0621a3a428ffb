"""Why refinement ended short of the tolerance, and what to try."""

import numpy as np

from .._discrete import Solved, Workspace
from .._model import Problem, coordinate_names, domains
from .estimate import measured_grid, peak

MANY_BREAKS = 20
# Below this share of its start, u has too few digits left for an ordinary tolerance.
DECAYED = 1e-4
# Growth by more e-folds than this drowns the early values in the rounding of the late ones.
MOST_GROWTH = 45


def limit_advice(problem: Problem, solution: Solved, axis: int, limit: str) -> str:
    """For a refinement that met `limit` with most of its error along `axis`."""
    name = coordinate_names(problem)[axis]
    remedy = (
        "Shorten the domain or the time span around a narrow plume, choose the sizes yourself "
        "with bases=, or loosen tol"
    )
    if (breaks := len(domains(problem)[axis].breaks)) >= MANY_BREAKS:
        remedy = f"Each of its {breaks} breaks needs elements of its own: use fewer, or loosen tol"
    return (
        _decay(problem, solution) or f"{limit}, and most of the error lies along {name}. {remedy}"
    )


def stall_advice(problem: Problem, solution: Solved, change: float) -> str:
    """For a refinement whose solutions stopped drawing closer, at this distance."""
    if decay := _decay(problem, solution):
        return decay
    if change < 1e-9:
        return "rounding error allows no more. Loosen tol"
    return (
        "finer bases stopped helping. Declare any jump in breaks; if there is none, the problem "
        "amplifies rounding error, so shorten the time span or loosen tol"
    )


def runaway_advice(workspace: Workspace, solution: Solved) -> str:
    """For a mode that grows too fast. Long elements damp it, so solves can agree without it."""
    time, reaction = workspace.problem.time, workspace.problem.reaction
    if time is None or reaction >= 0:
        return ""
    rate = MOST_GROWTH / time.end
    damping = sum(weight * rate**order for weight, order in ((1, time.order), *time.memory))
    for j, basis in enumerate(solution.bases[1:], start=1):
        decay_rates = workspace.factor(j, basis).form.diagonal()
        # Rounding gives the stiffest modes either sign.
        damping += decay_rates[decay_rates > reaction].min(initial=np.inf)
    if damping + reaction > 0:
        return ""
    return (
        f"with reaction={reaction:g}, a mode grows more than exp({MOST_GROWTH}) times, which "
        "rounding does not allow. Shorten the time span"
    )


def _decay(problem: Problem, solution: Solved) -> str:
    if problem.time is None:
        return ""
    times, *space = measured_grid(problem, solution, 1e5)
    times = times[:: 1 + len(times) // 20]
    start, *later = (float(peak(solution.expansion.grid(t, *space))) for t in (0.0, *times))
    if not np.max(later) < DECAYED * start:
        return ""
    return (
        f"u has decayed to {max(later) / start:.0e} of its start by t = {times[0]:g}, where tol "
        "begins to count, and tol is relative to what is left. Shorten the time span"
    )
