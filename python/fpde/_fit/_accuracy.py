"""Discretisations judged at the observations, which may lie where `solve` promises nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from .._adapt import estimate_error
from .._discrete import Solved, Workspace
from .._model import Axis, Time, margin
from .._routes import cheapest, solve_on
from .._util import Array
from ..bases import RATIO, Basis, Elements, anchors, layer_edges
from ._inputs import Observations

MOST_REFINEMENTS = 5
# A fit solves dozens of times, so no check may take longer than this, in modelled seconds.
LONGEST_CHECK = 20.0


@dataclass(frozen=True)
class Allowance:
    """How far predictions may be off: `tol` of the largest, and `weighted` in the weighted norm."""

    observations: Observations
    tol: float
    weighted: float = math.inf

    def used(self, predicted: Array, finer: Array) -> float:
        """The share of the allowance that their difference takes."""
        error = predicted - finer
        if not error.any():
            return 0.0
        largest = max(np.abs(finer).max(), np.abs(self.observations.values).max())
        return max(
            float(np.abs(error).max() / (self.tol * largest)),
            float(norm(error / self.observations.sigma) / self.weighted),
        )


def settled(workspace: Workspace, solution: Solved, allowance: Allowance) -> tuple[Solved, float]:
    """The first refinement that agrees with the one before, and the allowance that they use.

    If none does, that is the best of them and the share is above 1.
    """
    problem, observations = workspace.problem, allowance.observations
    best, least = solution, math.inf
    for _ in range(MOST_REFINEMENTS):
        axes = solution.bases, workspace.domains, workspace.places, observations.points
        bases = [_refined(*axis) for axis in zip(*axes, strict=True)]
        cost = cheapest(workspace, bases)[1]
        if not workspace.backend.fits(cost.bytes_each) or cost.seconds > LONGEST_CHECK:
            break
        finer = solve_on(workspace, bases)
        used = allowance.used(*(observations.predicted(problem, u) for u in (solution, finer)))
        if used < least:
            best, least = finer, used
        if used <= 1:
            break
        solution = finer
    if math.isinf(least):
        least = estimate_error(workspace, solution) / allowance.tol
    return best, least


def _refined(basis: Basis, domain: Time | Axis, places: Sequence[float], x: Array) -> Basis:
    """A step finer, and graded past any observation that is very near a singular point."""
    finer = basis.refined(domain, places)
    if not isinstance(finer, Elements):
        return finer
    points = anchors(domain, places)
    marks = np.interp(x, points, np.arange(len(points)))
    shares = np.diff(points) / np.ptp(points)
    edges, degrees = [0.0], []
    for e, degree in enumerate(finer.degrees):
        lower, upper = finer.edges[e : e + 2]
        share, inner = shares[int(lower)], set()
        for side, end in ((1, lower), (-1, upper)):
            gaps = side * (marks - end)
            gap = gaps[gaps > 0].min(initial=math.inf)
            singular = end.is_integer() and (side == 1 or isinstance(domain, Axis))
            if singular and gap < min(upper - lower, margin(domain) / share):
                layers = math.ceil(math.log(gap / (upper - lower), RATIO)) + 1
                inner.update(layer_edges(lower, upper, side, layers, share))
        edges += [*sorted(inner), upper]
        degrees += [degree] * (len(inner) + 1)
    return Elements(edges, degrees, finer.cuts)


def thinned(workspace: Workspace, solution: Solved, allowance: Allowance) -> Sequence[Basis]:
    """Bases of lower degree that predict the same, since most of the domain is not observed."""
    problem, observations = workspace.problem, allowance.observations
    bases, reference = solution.bases, observations.predicted(problem, solution)
    for share in (0.75, 0.55, 0.4):
        trial = tuple(_lowered(basis, share) for basis in solution.bases)
        if (
            allowance.used(observations.predicted(problem, solve_on(workspace, trial)), reference)
            > 0.3
        ):
            break
        bases = trial
    return bases


def _lowered(basis: Basis, share: float) -> Basis:
    if not isinstance(basis, Elements):
        return basis
    return Elements(basis.edges, [max(math.ceil(share * p), 2) for p in basis.degrees], basis.cuts)
