"""Laplace's transform of the solution on one mesh, as a response to each drive."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used

from ..._model import time_symbol
from ..._util import Array, require_memory
from ...bases import Spots, triangle_modes
from ...linalg import Reduction, Shifts, triangularise
from ..laplace import Drive, Signal, Timing
from .assembly import NO_LEVEL, Assembled
from .drives import Part, summed
from .responses import Layer, Powered, Prescribed, Reduced, WithDepth

# A shift serves a range of this ratio.
SHIFT_RANGE = 200.0
# In a narrower wedge than this, fronts need higher shifts, in inverse proportion.
FRONT_OPENING = 0.33
# A steady problem is reduced about this share of its slowest rate, which takes a few steps.
STEADY_SHIFT = 1e-3
# Each unknown takes about so many bytes for each shift and each degree.
BYTES = 300
# A rate in depth counts as 0 below this share of the slowest that matters.
ROUNDING = 1e-9


class Transform:
    """`driven` has a response for each drive and each of the first `layers` functions of the depth,
    and then for each product that prescribes a value at one of its ends.
    """

    least_error = 0.0  # which the companion may share

    def __init__(
        self,
        level: Assembled,
        drives: Sequence[tuple[Drive, Array]],
        timing: Timing | None,
        growth: float,
        probes: tuple[Spots, Array],
        tolerance: float,
        layers: int = 0,
        shift_share: float = 1.0,
    ) -> None:
        self.level, self._timing, self._growth = level, timing, growth
        self._probes, self._tolerance, self._is_companion = probes, tolerance, bool(layers)
        self.layers = layers or (level.depth.size if level.depth else 1)
        self._heights = level.depth.functions(probes[1]) if level.depth else np.ones((1, 1))
        self.backward_error, self.shift_count = 0.0, 0
        self.driven: list[tuple[Signal, Any]] = []
        if drives:
            self.driven += [*self._reduced(drives, shift_share), *self._prescribed()]

    def companion(
        self, level: Assembled, drives: Sequence[tuple[Drive, Array]], shift_share: float
    ) -> "Transform":
        """With as many responses, of which those for functions that its depth lacks are 0."""
        shared = self._timing, self._growth, self._probes, self._tolerance
        return type(self)(level, drives, *shared, self.layers, shift_share)

    def _symbol(self, z: Any) -> Any:
        """The pencil of a fractional Laplacian has no reaction."""
        equation = self.level.equation
        reaction = equation.first.reaction if equation.laplacian else 0.0
        return reaction + (time_symbol(self._timing.time, z) if self._timing else 0 * z)

    def _reduced(
        self, drives: Sequence[tuple[Drive, Array]], shift_share: float
    ) -> Iterator[tuple[Signal, Layer]]:
        level, timing, laplacian = self.level, self._timing, self.level.equation.laplacian
        slowest, depth = self._slowest_rate(), level.depth
        factor = depth and triangularise(depth.stiffness, depth.mass)
        values = shift_share * self._shifts([drive for drive, _ in drives], slowest)
        self.shift_count = len(values)
        needed = BYTES * level.size * len(values) * level.elements.degree
        require_memory(needed, f"a solve with {level.size} unknowns on a region")
        pencil = level.pencil()
        least = abs(self._symbol(0.0) if timing is None else math.inf)
        least += np.abs(factor.form.diagonal()).min() if factor else 0
        if least < ROUNDING * slowest and level.leaves_level_open(pencil):
            raise ValueError(NO_LEVEL)
        shifts = Shifts(pencil, values + (0 if laplacian else self._growth))
        table = level.elements.table(self._probes[0])
        probes = scipy.sparse.block_diag([table] * len(level.species), "csr")
        count = depth.size if depth else 1
        heights = np.pad(self._heights.T[:count], [(0, self.layers - count), (0, 0)])
        for drive, profile in drives:
            load, held, shared = drive.load, drive.held, (self._symbol, probes)
            if laplacian:
                reduced: Reduced = Powered(shifts, load, laplacian, *shared)
            elif depth and factor:
                lifts = np.empty((0, len(load))) if held is None else pencil.lifted(held)[None]
                reduced = WithDepth(shifts, load, lifts, depth, factor, profile, *shared)
            else:
                reduced = Reduced(Reduction(shifts, load, held), drive.is_start, *shared)
            if not self._is_companion:
                steps = timing.first_steps(len(values)) if timing else 2 * len(values) + 1
                reduced.reduction.extend(steps)
                self.backward_error = max(self.backward_error, reduced.reduction.backward_error())
            yield from ((drive.signal, Layer(reduced, j, row)) for j, row in enumerate(heights))

    def _slowest_rate(self) -> float:
        """Of the span, of decay, or else of crossing an axis."""
        scales = self.level.equation.analogue.first.scales
        pairs = zip(scales.terms, scales.lengths, strict=True)
        crossings = [float(terms.magnitude(1 / length)) for terms, length in pairs]
        return max(scales.rate, min(filter(None, crossings), default=0.0)) or 1.0

    def _shifts(self, drives: Sequence[Drive], slowest: float) -> Array:
        equation, mesh = self.level.equation, self.level.elements.mesh
        if equation.laplacian:
            return _spread(mesh.size**-2, self.level.elements.degree**3 / mesh.widths.min() ** 2)
        shifts = np.array([STEADY_SHIFT * slowest])
        if timing := self._timing:
            shifts = timing.shifts([drive.signal for drive in drives]) * max(
                FRONT_OPENING / timing.opening, 1
            )
        if not equation.has_depth:
            return shifts
        scales = equation.analogue.first.scales
        fastest = max(float(scales.terms[-1].magnitude(1 / scales.margins[-1])), slowest)
        if any(drive.held is not None for drive in drives):  # which the stiffest modes share in
            fastest *= self.level.elements.degree**4
        if self._timing is None:
            return _spread(slowest, fastest)
        served = shifts[-1] * math.sqrt(SHIFT_RANGE)
        return np.append(shifts, _spread(served, fastest) if fastest > served * 10 else ())

    def _prescribed(self) -> Iterator[tuple[Signal, Prescribed]]:
        level, spots = self.level, self._probes[0]
        table = triangle_modes(level.elements.degree, spots.places)
        for k, products in enumerate(level.equation.products):
            for product in (product for product in products if product.holds_depth):
                assert level.depth is not None
                index = level.depth.size + level.depth.faces[product.in_depth].lift  # type: ignore[operator]
                is_own = np.arange(len(level.species)) == k
                unit = Part(product.datum.name, product.in_time, np.ones(1))
                for drive in summed([unit], 1, self._timing):
                    modes = np.multiply.outer(drive.load * is_own, level.species[k].modes(product))
                    values = (modes[:, spots.elements] * table).sum(axis=2).ravel()
                    seen = np.kron(values, self._heights[:, index])
                    yield drive.signal, Prescribed(modes, index, seen)


def _spread(low: float, high: float) -> Array:
    count = max(round(math.log(high / low, SHIFT_RANGE)), 1)
    return low * (high / low) ** ((np.arange(count) + 0.5) / count)
