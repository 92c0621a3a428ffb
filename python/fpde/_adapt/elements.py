"""The error in each element of an axis, and the mesh that should bring it down to a target.

An element's error is the size of the first mode left out, extrapolated from the decay of those
kept, times that mode's influence on the measured region. The influence is about 1 inside the
region, and falls quickly toward a singular point.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._model import Advection, Axis, Dispersion, Time, margin
from .._util import Array
from ..bases import RATIO, DiscreteAxis, Elements, Mesh, layer_edges, solve_scaled

HIGHEST_DEGREE = 22
# At a singular point, each layer divides the error by about this, and takes this much more degree
# than the one inside it. Time forgets its start much faster than space does an end.
LAYER_GAIN = {Time: 20.0, Axis: 4.0}
LAYER_SLOPE = {Time: 1.5, Axis: 0.6}


@dataclass(frozen=True)
class ElementErrors:
    basis: Elements
    domain: Time | Axis
    mesh: Mesh
    errors: Array
    decay: Array  # the ratio of successive modes
    singular: Array  # whether it needs more layers rather than a higher degree
    linear_errors: Array  # what the error would be at degree 2

    @property
    def worst(self) -> float:
        return float(self.errors.max())

    def adapted(self, target: float, coarsen: bool) -> Elements:
        """The mesh on which each element should err by at most `target`."""
        edges, degrees = [0.0], []
        for e, upper in enumerate(self.basis.edges[1:]):
            inner, chosen = self._replace(e, target, coarsen)
            edges += [*inner, upper]
            degrees += chosen
        return Elements(edges, degrees, self.basis.cuts)

    def _replace(self, e: int, target: float, coarsen: bool) -> tuple[list[float], list[int]]:
        """The inner edges and the degrees of what takes the place of element e."""
        lower, upper = self.basis.edges[e : e + 2]
        degree, excess = self.basis.degrees[e], max(self.errors[e] / target, 1e-30)
        if excess <= 1:
            spare = int(math.log(2 * excess) / math.log(min(self.decay[e], 0.25)))
            return [], [max(degree - max(spare, 0) * coarsen, 2)]
        share = self.mesh.widths[e] / self.mesh.edges[-1]
        if self.singular[e]:
            return self._layers(e, target, share)
        needed = degree + math.ceil(math.log(excess) / -math.log(self.decay[e]))
        if needed <= HIGHEST_DEGREE or degree < 6 or share < 1e-13:
            return [], [min(needed, 2 * degree + 2, HIGHEST_DEGREE)]
        return [(lower + upper) / 2], [min(max(degree, 10), 14)] * 2

    def _layers(self, e: int, target: float, share: float) -> tuple[list[float], list[int]]:
        lower, upper = self.basis.edges[e : e + 2]
        side, degree = self.basis.singular_side(e, self.domain), self.basis.degrees[e]
        if share > margin(self.domain) / RATIO:  # perhaps just a steep profile: go step by step
            inner = layer_edges(lower, upper, side, 1 + (degree < 8), share / (upper - lower))
            return inner, [min(max(degree, 4), 10)] * (len(inner) + 1)
        error = max(self.errors[e], self.linear_errors[e])
        kind = type(self.domain)
        count = min(math.ceil(math.log(error / target, LAYER_GAIN[kind]) + 0.2), 14)
        inner = layer_edges(lower, upper, side, count, share / (upper - lower))
        rising = [2 + int(LAYER_SLOPE[kind] * k) for k in range(len(inner) + 1)]
        return inner, rising[::side] if inner else [degree]


def element_errors(
    basis: Elements,
    domain: Time | Axis,
    places: Sequence[float],
    axis: DiscreteAxis,
    amplitudes: Array,
    table: Array,
    shifts: Sequence[complex],
    distrust: float,
) -> ElementErrors:
    """Judge each element.

    Args:
        amplitudes: the relative size of each Legendre coefficient, element by element.
        table: the trial functions at the measured points.
        shifts: typical sums of the other axes' eigenvalues.
        distrust: a factor on the influence of elements outside the measured region.
    """
    mesh = basis.mesh(domain, places)
    layout = mesh if isinstance(domain, Time) else mesh.raised()
    influence = _influence(axis, layout, table, shifts)
    if isinstance(domain, Time):  # the worst shift holds only a part of the amplitude
        influence *= np.clip(influence, 0.1, 1)
    influence = np.maximum(influence, np.minimum(influence * distrust, 0.5))
    smooth = isinstance(domain, Axis) and not (
        Dispersion(domain.dispersion).is_fractional or Advection(domain.advection).is_fractional
    )
    errors, decay, singular, linear = np.zeros((4, len(mesh.counts)))
    for e, block in enumerate(layout.blocks()):
        modes = amplitudes[block] + 1e-300
        degree = len(modes) - 1
        ratio = _decay(modes)
        if basis.singular_side(e, domain):
            singular[e] = ratio > 0.45 if degree >= 5 else not (smooth and ratio < 0.6)
        decay[e] = ratio = min(max(ratio, 0.1 if degree >= 4 else 0.25), 0.85)
        last = max(modes[-1], ratio * modes[-2] * (degree > 2))
        plateau = ratio > 0.55 and last < 1e-3 * modes[1:].max()
        # The modes of a singular element fall like a power, so their sum is far above the last.
        tail = degree**2 / 3 if singular[e] else min(ratio / (1 - ratio), 1 if plateau else 4)
        errors[e] = influence[e] * last * tail
        linear[e] = influence[e] * modes[2] * 4 / 3
        start = basis.edges[e] % 1
        if isinstance(domain, Time) and plateau and 0 < start < basis.edges[e + 1] - basis.edges[e]:
            # Modes that level off in a layer of time are the wake of the layers before it.
            before = slice(max(e - 2, basis.edges.index(basis.edges[e] - start)), e)
            errors[before] = np.maximum(errors[before], errors[e])
            decay[before.start : e + 1] = 0.3
    return ElementErrors(basis, domain, mesh, errors, decay, singular, linear)


def _decay(modes: Array) -> float:
    """The ratio from one mode to the next, over pairs since symmetry can empty every other."""
    degree = len(modes) - 1
    if degree < 4:
        return float(modes[-1] / modes[1:-1].max()) ** (1 / (degree - 1))
    step = min(degree - 2, 4)
    if modes[-2:].max() < 1e-15:  # rounding
        return 0.0
    return float(modes[-2:].max() / modes[-2 - step : -step].max()) ** (1 / step)


def _influence(axis: DiscreteAxis, layout: Mesh, table: Array, shifts: Sequence[complex]) -> Array:
    """The largest change at the measured points from dropping a unit of each element's top mode.

    With G = (S + shift M)^-1, dropping unknown m changes the rest by G[:, m] / G[m, m] times it.
    """
    legendre_tops = axis.functions.combination[layout.tops, : axis.size]
    tops = np.abs(legendre_tops).argmax(axis=1)
    elements = np.arange(len(tops))
    influence = np.zeros(len(tops))
    for shift in shifts:
        green = solve_scaled(axis.stiffness + shift * axis.mass, np.eye(axis.size)[:, tops])
        unit = np.abs(green[tops, elements] * legendre_tops[elements, tops])
        influence = np.maximum(influence, np.abs(table @ green).max(axis=0) / unit)
    return np.minimum(np.nan_to_num(influence, nan=1.0), 3.0)
