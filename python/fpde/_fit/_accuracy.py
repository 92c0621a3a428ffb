"""Discretisations judged at the observations, which may lie where `solve` promises nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from .._problem import Problem
from .._refine import seconds_for
from .._solution import Solution
from .._system import Workspace
from ..bases import Basis, Elements
from ..bases._quadrature import Array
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


def settled(
    workspace: Workspace, solution: Solution, allowance: Allowance
) -> tuple[Solution, float]:
    """The first of `solution` and its refinements that the next confirms, and the allowance used.

    If none is confirmed, that is the best of them and the share is above 1.
    """
    problem, observations = workspace.problem, allowance.observations
    best, least = solution, math.inf
    for _ in range(MOST_REFINEMENTS):
        parts = zip(solution.bases, workspace.domains, workspace.places, strict=True)
        bases = [basis.refined(domain, places) for basis, domain, places in parts]
        sizes = workspace.sizes(bases)
        if not workspace.fits(sizes) or seconds_for(sizes) > LONGEST_CHECK:
            break
        finer = workspace.solve(bases)
        used = allowance.used(*(observations.predicted(problem, u) for u in (solution, finer)))
        if used < least:
            best, least = solution, used
        if used <= 1:
            break
        solution = finer
    if math.isinf(least):
        least = solution.error_estimate / allowance.tol
    return best, least


def thinned(workspace: Workspace, solution: Solution, allowance: Allowance) -> Sequence[Basis]:
    """Bases of lower degree that predict the same, since most of the domain is not observed."""
    problem, observations = workspace.problem, allowance.observations
    bases, reference = solution.bases, observations.predicted(problem, solution)
    for share in (0.75, 0.55, 0.4):
        trial = tuple(_lowered(basis, share) for basis in solution.bases)
        if allowance.used(observations.predicted(problem, workspace.solve(trial)), reference) > 0.3:
            break
        bases = trial
    return bases


def _lowered(basis: Basis, share: float) -> Basis:
    if not isinstance(basis, Elements):
        return basis
    return Elements(basis.edges, [max(math.ceil(share * p), 2) for p in basis.degrees], basis.cuts)
