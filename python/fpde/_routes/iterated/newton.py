"""Newton's method, with each step by GMRES on the preconditioned equations."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import accumulate, pairwise

import numpy as np

from ..._util import Array
from ...linalg import gmres
from .breakdown import NoConvergence
from .equations import Equations, Linearised, Slab
from .preconditioner import Preconditioner

# A nonlinear step's linear solve gains this factor, or more once the error is smaller than it.
FORCING = 1e-2
# The most steps of GMRES: in a nonlinear step, and on linear equations.
MOST_INNER, MOST_LINEAR = 240, 2000
# A step that does not lower the residual to this share is halved, at most so many times.
DESCENT, MOST_HALVINGS = 0.9, 3
# A residual under this share of the solution that no longer falls is rounding.
ROUNDING = 1e-10
# But not if the step that it asks for is this share: the equations are then singular.
UNSETTLED = 1e-3
# No solve aims lower than this.
SMALLEST_GOAL = 2e-15


class Newton:
    """Errors are measured in the heights of the basis functions, relative to each species' size.

    Attributes:
        worst: the largest relative error that any solve was left with.
        steps: of GMRES, in all solves.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations, self.preconditioner = equations, Preconditioner(equations)
        self._heights = [
            reduce(np.multiply.outer, [grid.heights for grid in one.grids])
            for one in equations.species
        ]
        self.worst, self.steps = 0.0, 0

    def solve(self, slab: Slab, guess: Sequence[Array], goal: float, most: int) -> list[Array]:
        """`guess` has the lifts' values. Raises NoConvergence after `most` steps."""
        self.equations.enter(slab)
        try:
            with np.errstate(all="ignore"):
                return self._iterate(list(guess), max(goal, SMALLEST_GOAL), most)
        except (NoConvergence, np.linalg.LinAlgError) as error:
            self.preconditioner.after_failure()
            raise NoConvergence(str(error) * isinstance(error, NoConvergence)) from None

    def _iterate(self, state: list[Array], goal: float, most: int) -> list[Array]:
        equations, preconditioner = self.equations, self.preconditioner
        residuals, linearised = equations.residual(state)
        preconditioner.prepare(linearised, new_slab=True)
        changes, gain = preconditioner(residuals), 1.0
        for step in range(most + 1):
            scales = self._scales(state, changes)
            load = _flat(changes, scales)
            size = float(np.linalg.norm(load))
            if not math.isfinite(size):
                break
            if size == 0 or (step and size <= goal * gain):
                self.worst = max(self.worst, size / gain)
                return [u + change for u, change in zip(state, changes, strict=True)]
            if step == most:
                break
            aim = goal / 2 if equations.is_linear else max(goal / 2, size * min(FORCING, size))
            change, error, gain = self._linear_step(linearised, load, scales, min(aim, size / 2))
            if equations.is_linear and error <= max(goal, ROUNDING):
                self.worst = max(self.worst, error)
                return [u + part for u, part in zip(state, change, strict=True)]
            if (found := self._descend(state, change, scales, size)) is None:
                left = float(np.linalg.norm(_flat(change, scales)))
                if size > ROUNDING or left > UNSETTLED:
                    break
                self.worst = max(self.worst, size)
                return state
            state, residuals, linearised, changes = found
            if preconditioner.prepare(linearised, new_slab=False):
                changes = preconditioner(residuals)
        raise NoConvergence

    def _linear_step(
        self, linearised: Linearised, load: Array, scales: list[Array], goal: float
    ) -> tuple[list[Array], float, float]:
        def apply(vector: Array) -> Array:
            images = self.equations.derivative(linearised, _tensors(vector, scales))
            return _flat(self.preconditioner(images), scales)

        found = gmres(apply, load, goal, MOST_LINEAR if self.equations.is_linear else MOST_INNER)
        self.steps += found.steps
        digits = math.log10(float(np.linalg.norm(load)) / goal)
        self.preconditioner.count(found.steps, digits, found.error <= goal)
        return _tensors(found.solution, scales), found.error, found.least_gain

    def _descend(
        self, state: list[Array], change: list[Array], scales: list[Array], size: float
    ) -> tuple[list[Array], list[Array], Linearised, list[Array]] | None:
        """The new state, with its residuals, their derivative, and their preconditioned image."""
        fault = None
        for halvings in range(MOST_HALVINGS + 1 if size > ROUNDING else 1):
            share = 0.5**halvings
            trial = [u + share * part for u, part in zip(state, change, strict=True)]
            try:
                residuals, linearised = self.equations.residual(trial)
            except NoConvergence as error:
                fault = error
                continue
            changes = self.preconditioner([residual.copy() for residual in residuals])
            if np.linalg.norm(_flat(changes, scales)) <= (1 - (1 - DESCENT) * share) * size:
                return trial, residuals, linearised, changes
        if fault is not None:
            raise fault
        return None

    def growth(self, s: int, shape: Array) -> float:
        """As `Equations.growth`, at the last solution; 0 if no source grows at that rate."""
        equations, linearised = self.equations, self.preconditioner.linearised
        if (slope := linearised.sources.get((s, s))) is None or not shape.any():
            return 0.0
        if (-slope / equations.capacities[s].field).max() < equations.slab.derivatives[s][0, 0]:
            return 0.0
        return equations.growth(linearised, s, shape / np.abs(shape).max())

    def mode_sizes(self, s: int, u: Array) -> Array:
        """For each polynomial in time, about its largest value in a species' u."""
        return np.abs(self._heights_here(s) * u).reshape(len(u), -1).max(axis=1)

    def _heights_here(self, s: int) -> Array:
        time = self.equations.slab.time
        in_time = np.ones(1) if time is None else np.abs(time.trial).max(axis=0)
        return np.multiply.outer(in_time, self._heights[s])

    def _scales(self, state: Sequence[Array], changes: Sequence[Array]) -> list[Array]:
        """What makes each coefficient a share of its species' size."""
        heights = [self._heights_here(s) for s in range(len(state))]
        sizes = [
            max(np.abs(height * u).max(), np.abs(height * (u + change)).max())
            for height, u, change in zip(heights, state, changes, strict=True)
        ]
        # A species that is still 0 may appear at any size, so it counts like the largest.
        return [
            height / max(size or max(sizes), 1e-290)
            for height, size in zip(heights, sizes, strict=True)
        ]


def _flat(tensors: Sequence[Array], scales: Sequence[Array]) -> Array:
    parts = [(tensor * scale).ravel() for tensor, scale in zip(tensors, scales, strict=True)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _tensors(vector: Array, scales: Sequence[Array]) -> list[Array]:
    bounds = pairwise(accumulate((scale.size for scale in scales), initial=0))
    return [
        vector[start:stop].reshape(scale.shape) / scale
        for (start, stop), scale in zip(bounds, scales, strict=True)
    ]
