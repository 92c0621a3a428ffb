"""Each element's modes, weighted by how much they change what is read."""

from collections.abc import Sequence

import numpy as np
import scipy  # which loads sparse when it is first used

from .._discrete import (
    Expansion,
    Range,
    Solved,
    Species,
    TotalFlux,
    WeightedReading,
    integral_table,
    relative,
    within,
)
from .._util import Array, even_indices
from ..bases import AxisFunctions, Elements, ruler
from .advice import MOST_GROWTH
from .influence import reaching, space_influence, time_influence, typical_shifts
from .measured import points_in, tables
from .target import Target

# Modes are looked at on a grid of about so many points.
JUDGED_POINTS = 2e5
# A reading's influence is taken at no more than so many coordinates an axis.
MOST_TARGETS = 100
# That of a weighted mass is taken at no more than so many times.
MOST_WEIGHTS = 4
# Modes below this share of the largest |u| at any time are rounding.
MODE_ROUNDING = 8e-14
# No influence makes a mode below this share of it count.
NOISE = 2e-16
# A dropped mode changes values by at most about this many times its own size.
MOST_INFLUENCE = 3.0


def weighted_modes(
    species: Species, target: Target, solved: Solved, axes: Sequence[int]
) -> dict[int, Array]:
    """For each of these axes, the size of every polynomial's effect, relative to the peak."""
    u, reading = solved.expansion, target.reading
    points = target.judged.grid(u, JUDGED_POINTS)
    grid, peak = tables(u, points), 0.0
    if reading is not None:
        peak = reading.peak_share * target.region.peak(u)
        for j in species.space_axes:
            basis = solved.bases[j]
            axis, shift = species.axis(j, basis), _shifts(species, j, target)[0]
            rows = _target_rows(species, j, target, axis.functions, u)
            grid[j] = grid[j] * reaching(axis, rows, points[j], shift)[:, None]
    peaks = u.coefficients.peaks(grid, 0)
    if u.steady:
        peak, gains = max(peak, float(peaks.max())), np.ones(len(peaks))
    else:
        peak, gains = _in_time(species, target, points[0], peaks, peak)
    if (gains != 1).any():
        grid[0] = scipy.sparse.diags(gains) @ grid[0]
    # Where two faces' data disagree, the product of their lifts holds a jump that no layer mends.
    unlifted, sizes = list(grid), species.sizes(solved.bases)
    for j in species.space_axes if len(species.space_axes) > 1 else ():
        unlifted[j] = grid[j] * (np.arange(u.shape[j]) < sizes[j])

    modes, largest = {}, float(peaks.max())
    for j in axes:
        basis, others = solved.bases[j], unlifted if j in species.space_axes else grid
        assert isinstance(basis, Elements)
        counts = np.add(basis.degrees, 1)
        rows = u.functions[j].modes()[: counts.sum()]
        own = u.coefficients.peaks([*others[:j], rows, *others[j + 1 :]], j)
        own[own < NOISE * largest * (not (reading and reading.rtol))] = 0
        weights = influence_of(species, j, basis, target, u) / _gain(j, target, solved)
        if j not in species.space_axes:
            ends = ruler(species.domains[j], species.places[j]).offsets(basis.edges[1:])
            if solved.is_exact_in_time and not (reading and reading.gathers_past):
                own[np.repeat(ends < points[0][0], counts)] = 0
            largest = max(largest, float(own.max()))
            weights = weights * np.maximum(np.interp(ends, points[0], gains), 1)
        modes[j] = own * np.repeat(weights, counts)
    peak = max(peak, min(MODE_ROUNDING / species.tolerance, 1) * largest)
    return {j: own / (peak or 1.0) for j, own in modes.items()}


def _in_time(
    species: Species, target: Target, times: Array, peaks: Array, least: float
) -> tuple[float, Array]:
    """The peak that counts; and what becomes of an error at each time, which changes as u does."""
    if target.reading is None:
        counts = within(target.region.intervals[0], times)
    else:
        counts = times >= min(target.reading.targets(0).min(), times[-1])
    peak = float(peaks[counts].max(initial=least))
    most = np.exp(np.minimum(species.scales.growth * (times[-1] - times), MOST_GROWTH))
    ratios = (peak + 1e-300) / (peaks + 1e-300 + 1e-30 * peak)
    gains = np.minimum(ratios, most)
    if (reading := target.reading) and reading.rtol:  # each time counts against its own size
        own = np.minimum(ratios, 1 / reading.depth) * species.tolerance / reading.rtol
        gains = np.maximum(gains, own)
    return peak, gains


def influence_of(
    species: Species, index: int, basis: Elements, target: Target, u: Expansion | None = None
) -> Array:
    """For each element, the change in what is read from dropping a unit of its top mode."""
    reading = target.reading
    if index in species.space_axes:
        axis = species.axis(index, basis)
        functions = reading.quantity.along(index, axis) if reading else axis.functions
        rows = _target_rows(species, index, target, functions, u)
        influence = space_influence(axis, rows, _shifts(species, index, target))
        is_integral = reading is not None and isinstance(reading.coordinates[index], Range)
        is_plain = functions is axis.functions and not is_integral
        return np.minimum(influence, MOST_INFLUENCE) if is_plain else influence
    edges = ruler(species.domains[index], species.places[index]).offsets(basis.edges)
    if reading is None:
        return time_influence(species.scales, edges, target.region.intervals[index])
    targets = reading.targets(index)
    limits = np.repeat(np.unique(targets)[:, None], 2, axis=1)
    influence = time_influence(species.scales, edges, limits)
    if (span := np.abs(np.diff(targets)).max()) > 0:
        overlaps = np.diff(np.clip(edges, targets.min(), targets.max()))
        influence = np.maximum(influence, np.minimum(overlaps / span, 1))
    return influence


def _gain(index: int, target: Target, solved: Solved) -> float:
    """About the size of a slope or flux that is read along this axis, over that of u."""
    u, reading = solved.expansion, target.reading
    if reading is None or reading.quantity.index != index:
        return 1.0
    size = max(target.region.peak(reading.quantity.of(u)), np.abs(reading.values(u)).max())
    return reading.quantity.slack * (relative(size, target.region.peak(u)) or 1.0)


def _target_rows(
    species: Species, index: int, target: Target, functions: AxisFunctions, u: Expansion | None
) -> Array:
    """The functions where they are read. Integrals are as means over the solution's own length."""
    if target.reading is None:
        return functions(points_in(target.region.intervals[index], functions, 1.0))
    if isinstance(target.reading, WeightedReading) and u is not None:
        return target.reading.rows(index, functions, u, MOST_WEIGHTS)
    targets = target.reading.targets(index)
    targets = targets[even_indices(len(targets), MOST_TARGETS)]
    if not isinstance(target.reading.coordinates[index], Range):
        gap = _beside_end(species, index, target)
        return functions(np.clip(targets[:, 0], functions.lower + gap, functions.upper - gap))
    length = species.scales.lengths[index - len(species.domains)]
    width = min(float(np.abs(np.diff(targets)).max()), length) or length
    lowers, uppers = targets.T
    for side in np.flatnonzero(np.isinf(targets).any(axis=0)):
        # What lies beyond the cut-off follows from these decades.
        decades = functions.origin + functions.ends[side] * np.array([0.001, 0.01, 0.1])
        lowers, uppers = np.append(lowers, decades[:-1]), np.append(uppers, decades[1:])
    return integral_table(functions, lowers, uppers) / width


def _beside_end(species: Species, index: int, target: Target) -> float:
    """How far inside a flux at an end is judged: the innermost element would show only noise.

    The flux is all but the same there, unless it is read so early that u has not spread that far.
    """
    if not (target.reading and target.reading.quantity == TotalFlux(index)):
        return 0.0
    scales = species.scales
    earliness = 1.0 if scales.time is None else target.margins[0] / scales.margins[0]
    order = scales.terms[index - len(species.domains)].dispersion.order
    return min(target.margins[index], scales.margins[index] * earliness ** (1 / order))


def _shifts(species: Species, index: int, target: Target) -> list[complex]:
    own = index - len(species.domains)
    return typical_shifts(species.scales, own, target.margins[0], target.front)
