"""A long space axis, reduced for each of its loads to the few vectors that the load needs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used

from ..._discrete import Species
from ..._util import Array
from ...bases import DiscreteAxis
from ...linalg import Reduction, Shifts, pencil_of, triangularise
from ..base import Goal
from .evolution import Evolution, ModalEvolution, distinct

# A reduction may err by this share of the tolerance,
ACCURACY_SHARE = 0.03
# but cannot reach less than this.
ROUNDING = 1e-12
# Rates matter up to that of this wavenumber, in units of 1 / margin. The error at higher ones
# reaches far along the axis, and shows on the lines through a point source.
FINEST_WAVENUMBER = 100.0
# A shift serves rates in about this ratio.
SHIFT_RANGE = 100.0
# A reduction starts with so many steps for each shift and digit,
STEPS_A_DIGIT = 2.0
# and grows by this factor at a time.
GROWTH = 1.25
# It saves nothing once it has this share of the unknowns.
LARGEST_SHARE = 0.55
# Its error is taken at so many rates for each shift, from so many of its last vectors.
TESTED_RATES = 12
LAST_VECTORS = 2
# A reduction leaves noise on tiny elements, which readings near singular points feel and which
# refinement would chase. So unless the first bases suffice, only so long an axis is reduced.
SHORTEST_IF_REFINED = 900


class ReducedEvolution(Evolution):
    """Each distinct load evolves in a small pencil of its own. States are padded to one length."""

    def __init__(self, axis: DiscreteAxis, loads: Array, reductions: Sequence[Reduction]) -> None:
        super().__init__(loads)
        self.pencil, modes = (axis.stiffness, axis.mass), axis.functions.modes()[:, : axis.size]
        self._parts, self._to_full, modes = [], [], scipy.sparse.csr_matrix(modes)
        for reduction in reductions:
            *small, load, to_vectors = reduction.pencil()
            to_full = reduction.vectors()[:-1].T @ to_vectors
            pencil, factor = (small[0], small[1]), triangularise(*small)
            self._parts.append(ModalEvolution(pencil, factor, load[:, None], modes @ to_full))
            self._parts[-1].keep_peaks()
            self._to_full.append(to_full)
        self._sizes = [part.start.shape[1] for part in self._parts]
        self.start = np.zeros((len(self._parts), max(self._sizes)))
        for row, part in zip(self.start, self._parts, strict=True):
            row[: part.start.shape[1]] = part.start[0]
        self.spectrum = np.concatenate([part.spectrum for part in self._parts])
        self.solve_error = max(reduction.backward_error() for reduction in reductions)

    def shift_by(self, shift: float) -> None:
        super().shift_by(shift)
        for part in self._parts:
            part.shift_by(shift)

    def step(self, states: Array, width: float, count: int) -> Array:
        step = np.zeros((*states.shape, count))
        for k, (part, size) in enumerate(zip(self._parts, self._sizes, strict=True)):
            step[k, :size] = part.step(states[k : k + 1, :size].copy(), width, count)[0]
        return step

    def sizes(self, step: Array) -> Array:
        parts = zip(self._parts, self._own(step), strict=True)
        return np.vstack([part.sizes(own[None]) for part, own in parts])[self.rows]

    def factor(self, states: Array, weights: Array | float = 1.0) -> Array:
        own = self._own(states * weights)
        values = np.empty((len(self._to_full[0]), len(self.rows), states.shape[2]))
        for k, row in enumerate(self.rows):
            np.matmul(self._to_full[row], self._parts[row].factor(own[row][None]), out=values[:, k])
        return values.reshape(len(values), -1)

    def _own(self, states: Array) -> list[Array]:
        return [row[:size] for row, size in zip(states, self._sizes, strict=True)]


def reduced_evolution(
    species: Species, index: int, axis: DiscreteAxis, loads: Array, goal: Goal
) -> ReducedEvolution | None:
    """None if that would save nothing.

    The other axes shift this one's pencil by rates in the right half-plane. The error there is
    largest on its edge, where it is tested.
    """
    if not goal.is_first_try and axis.size < SHORTEST_IF_REFINED:
        return None
    scales, k = species.scales, index - len(species.domains)
    low = scales.rate
    if not low and math.isfinite(axis.functions.upper - axis.functions.lower):
        low = scales.terms[k].magnitude(1 / scales.lengths[k])
    high = scales.terms[k].magnitude(FINEST_WAVENUMBER / goal.margins[index])
    accuracy = ACCURACY_SHARE * goal.tolerance
    if not 0 < low < high or accuracy < ROUNDING or species.split.shift < 0:
        return None
    count = max(round(math.log(high / low, SHIFT_RANGE)), 1)
    steps = math.ceil(-STEPS_A_DIGIT * count * math.log10(accuracy))
    most = LARGEST_SHARE * axis.size
    if GROWTH * steps > most or not loads.any(axis=0).all():
        return None
    pencil = pencil_of(axis.stiffness, axis.mass, np.arange(axis.size))
    shifts = Shifts(pencil, low * (high / low) ** ((np.arange(count) + 0.5) / count))
    rates = low + 1j * (np.geomspace(low, high, TESTED_RATES * count) - low)
    reductions = [Reduction(shifts, load) for load in loads.T[distinct(loads.T)[0]]]
    for reduction in reductions:
        reduction.extend(steps)
        while not reduction.is_exact and _error(reduction, rates) > accuracy:
            if GROWTH * reduction.steps > most:
                return None
            reduction.extend(math.ceil(GROWTH * reduction.steps))
    return ReducedEvolution(axis, loads, reductions)


def _error(reduction: Reduction, rates: Any) -> float:
    sizes = np.abs(reduction.at(rates))
    return float((sizes[-LAST_VECTORS:].max(axis=0) / sizes.max(axis=0)).max())
