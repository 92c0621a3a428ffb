"""How accurate the solver must be at the observations, and the least bases that are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm

from .._util import Array
from ..bases import Basis, Elements
from ._inputs import Model, Observed
from ._search import INVALID
from ._solving import FixedBases

# Lower degrees are tried in these shares, and kept while they use this share of the allowance.
LOWER_DEGREES, SPENT_ON_THINNING = (0.75, 0.55, 0.4), 0.3
# Weights alone ask for no tolerance below this.
LEAST_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Allowance:
    """How far predictions may be off: `tol` of the largest, and `weighted` in the weighted norm."""

    observations: Observed
    tol: float
    weighted: float = math.inf

    def used(self, predicted: Array, finer: Array) -> float:
        """The share of the allowance that their difference takes."""
        error = predicted - finer
        if not error.any():
            return 0.0
        return max(
            float(np.abs(error / self._largest(finer)).max() / self.tol),
            float(norm(error / self.observations.sigma) / self.weighted),
        )

    def tolerance(self, predicted: Array) -> float:
        """A `tol` for `solve` that keeps within it."""
        whole = float(norm(self._largest(predicted) / self.observations.sigma))
        return min(self.tol, max(self.weighted / whole, LEAST_TOLERANCE))

    def _largest(self, predicted: Array) -> Array:
        """At each observation, the largest value of its species."""
        sizes = np.maximum(np.abs(predicted), np.abs(self.observations.values))
        parts = [np.full(len(own), own.max()) for *_, own in self.observations.split(sizes)]
        return np.maximum(np.concatenate(parts), np.finfo(float).tiny)


def thinned(model: Model, solution: Any, allowance: Allowance) -> Sequence[Basis]:
    """Bases of lower degree that predict the same: a solution's own are those of its check."""
    observations, bases = allowance.observations, solution.bases
    reference = observations.predicted(model, solution)
    for share in LOWER_DEGREES:
        trial = tuple(_lowered(basis, share) for basis in solution.bases)
        try:
            predicted = observations.predicted(model, FixedBases(trial)(model))
        except INVALID:  # Newton's method may need the finer ones
            break
        if not allowance.used(predicted, reference) <= SPENT_ON_THINNING:
            break
        bases = trial
    return bases


def _lowered(basis: Basis, share: float) -> Basis:
    if not isinstance(basis, Elements):
        return basis
    return basis.remeshed(basis.edges, [max(math.ceil(share * p), 2) for p in basis.degrees])
