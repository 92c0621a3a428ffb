"""Time steppers for D_t^order u = -A u, to which pycaputo's may add growth(u).

Each yields (t, u) after every step.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from .grunwald import Solve, System

Steps = Iterator[tuple[float, np.ndarray]]

HISTORY_BLOCK = 32  # steps whose sums over the older history are one gemm
ITERATION_ERROR = 0.02  # over the number of cells


def graded_mesh(times: Sequence[float], steps: int, grading: float) -> np.ndarray:
    """About end (k / steps)^grading, but even between the `times`, and between tenths below them.

    So the times are nodes, and only a few step sizes need a factorisation.
    """
    marks, end = list(times[::-1]), times[-1]
    while grading > 1 and steps * (marks[-1] / end) ** (1 / grading) > 4:
        marks.append(marks[-1] / 10)
    mesh = [np.zeros(1)]
    for lower, upper in pairwise([0.0, *marks[::-1]]):
        share = (upper / end) ** (1 / grading) - (lower / end) ** (1 / grading)
        mesh.append(np.linspace(lower, upper, max(round(steps * share), 1) + 1)[1:])
    return np.concatenate(mesh)


def _remember_last(factorise: Callable[[float], Solve]) -> Callable[[float], Solve]:
    kept: dict[float, Solve] = {}

    def solver(shift: float) -> Solve:
        if not any(math.isclose(shift, known, rel_tol=1e-6) for known in kept):
            kept.clear()
            kept[shift] = factorise(shift)
        return next(iter(kept.values()))

    return solver


def l1(system: System, order: float, times: Sequence[float], steps: int) -> Steps:
    """The L1 scheme, with the optimal grading (2 - order) / order. At order 1, backward Euler."""
    mesh = graded_mesh(times, steps, (2 - order) / order)
    widths, solver, u = np.diff(mesh), _remember_last(system.factorise), system.start
    if order == 1:
        for t, width in zip(mesh[1:], widths, strict=True):
            u = solver(1 / width)(u)
            yield t, u
        return
    increments = np.empty((len(widths), len(u)))
    for first in range(0, len(widths), HISTORY_BLOCK):
        block = mesh[first + 1 : first + 1 + HISTORY_BLOCK]
        stop = first + len(block)
        powers = np.maximum(block[:, None] - mesh[: stop + 1], 0) ** (1 - order)
        weights = -np.diff(powers) / widths[:stop] / math.gamma(2 - order)
        older = weights[:, :first] @ increments[:first]
        for row, n in enumerate(range(first, stop)):
            history = older[row] + weights[row, first:n] @ increments[first:n]
            following = solver(weights[row, n])(u - history / weights[row, n])
            increments[n], u = following - u, following
            yield block[row], u


def pycaputo_trapezoidal(
    system: System, order: float, times: Sequence[float], steps: int, growth: Solve | None = None
) -> Steps:
    """pycaputo's second-order implicit method, with the direct solves in place of root finding.

    Growth is iterated round them, until u changes by far less than the grid's error.
    """
    from pycaputo.controller import GivenStepController
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepAccepted
    from pycaputo.fode.caputo import Trapezoidal
    from pycaputo.history import ProductIntegrationHistory
    from pycaputo.stepping import evolve

    solver = _remember_last(system.factorise)

    class Direct(Trapezoidal):
        alpha = np.array([order])  # one set of weights for all components, not one each

        def __post_init__(self) -> None:
            """Skips the check for an order a component."""

        def solve(self, t: float, y0: np.ndarray, c: np.ndarray, r: np.ndarray) -> np.ndarray:
            linear = solver(1 / float(c))
            if growth is None:
                return linear(r)
            u, change = y0, np.inf
            while change > ITERATION_ERROR / len(u):
                previous, u = u, linear(r + c * growth(u))
                change = np.abs(u - previous).max()
            return u

    widths = np.diff(graded_mesh(times, steps, 2.0))
    method = Direct(
        ds=(CaputoDerivative(order),),
        control=GivenStepController(tstart=0, tfinal=None, nsteps=len(widths), timesteps=widths),
        source=lambda t, u: (growth(u) if growth else 0) - system.apply(u),
        source_jac=None,
        y0=(system.start,),
    )
    history = ProductIntegrationHistory.empty_like(system.start, n=len(widths) + 2)
    for event in evolve(method, history=history, dtinit=widths[0]):
        if isinstance(event, StepAccepted):
            yield event.t, event.y
