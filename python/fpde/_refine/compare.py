"""The one comparison of two resolutions: all over the measured region, or in a reading."""

import math
import operator
from dataclasses import replace

import numpy as np

from .._discrete import (
    VALUE,
    Dense,
    Expansion,
    Range,
    Reading,
    Solved,
    WeightedReading,
    integral_table,
)
from .._util import Array
from ..bases import AxisFunctions
from .measured import MeasuredRegion, tables
from .region_readings import largest_on_region, stepped_aside

# A reading is judged by few values, so their distance from the coarser ones counts so many times.
SAFETY = 4.0
# Two solutions are compared on about so many points, or on half as many as they have coefficients.
COMPARED_POINTS = 2e6
# Two solutions may cross at a point by chance. So with up to this many, they are also compared
FEW_POINTS = 64
# at these multiples of the spacing of the polynomials' roots to the side.
SIDESTEPS = np.array([0.0, -0.35, 0.35])
# A quantity that vanishes is still known to this share of the size that u's would give it.
ROUNDING = 1e-12
# An integral over a range where there is next to nothing counts as this share of one elsewhere.
FAINT_INTEGRAL = 1e-3
# The size of an integral is found from at most about so many ranges and elements.
MOST_RANGES = 100


def distance(
    region: MeasuredRegion,
    reading: Reading | None,
    tolerance: float,
    coarse: Expansion,
    fine: Expansion,
    own_error: float = 0.0,
) -> tuple[float, float]:
    """max |coarse - fine|, and the size that this is relative to."""
    if reading is not None:
        _, gaps, sizes = differences(reading, coarse, fine)
        return weighed(region, reading, tolerance, fine, gaps, sizes, own_error)
    grid = region.grid(fine, max(COMPARED_POINTS, math.prod(map(float, fine.shape)) / 2))
    own = tables(fine, grid)
    a, b = coarse.coefficients, fine.coefficients
    if type(a) is type(b) is Dense and all(map(operator.is_, coarse.functions, fine.functions)):
        gaps = Dense(a.values - b.values, b.threads).peaks(own, 0)
    else:
        gaps = b.gaps(own, a, tables(coarse, grid))[0]
    return float(gaps.max()), float(fine.coefficients.peaks(own, 0).max())


def differences(
    reading: Reading, coarse: Expansion, fine: Expansion, values: Array | None = None
) -> tuple[Array, Array, Array]:
    """The finer `values`, their errors where they count, and their sizes where they are finite."""
    if isinstance(reading, WeightedReading):
        values, sizes, doubts = reading.measured(fine)
        gaps = np.maximum(_gaps(reading.values(coarse), values), doubts)
    else:
        values = np.asarray(reading.values(fine) if values is None else values)
        sizes = np.where(np.isfinite(values), np.abs(values), 0.0)
        if values.size > FEW_POINTS:
            gaps = _gaps(reading.values(coarse), values)
        else:
            beside = _with_sidesteps(reading, fine)
            gaps = _gaps(beside.values(coarse), beside.values(fine)).reshape(-1, *values.shape)
            gaps = gaps.max(axis=0)
    counted = True if reading.counted is None else reading.counted
    return values, np.where(counted, gaps, 0.0), sizes


def _gaps(coarse: Array, fine: Array) -> Array:
    """Two infinities agree, and so do two that have no value."""
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(np.abs(coarse - fine), nan=math.inf, posinf=math.inf)
    return np.where((coarse == fine) | (np.isnan(coarse) & np.isnan(fine)), 0.0, gaps)


def weighed(
    region: MeasuredRegion,
    reading: Reading,
    tolerance: float,
    fine: Expansion,
    gaps: Array,
    sizes: Array,
    own_error: float,
    peak_of_u: float | None = None,
) -> tuple[float, float]:
    """The largest gap and its size. What a reading asks beyond `tolerance`, or less, scales it.

    `own_error` is the route's, relative to the peak. It counts where small values must be right.
    """
    slack = max(reading.quantity.slack, reading.tolerance / tolerance)
    gap, size = float(gaps.max()) / slack, float(sizes.max())
    own_error *= bool(reading.rtol) or reading.peak_share < 1
    is_settled = SAFETY * gap <= tolerance * size and not (reading.rtol or own_error)
    if isinstance(reading, WeightedReading) or is_settled:
        return gap, size
    is_known = peak_of_u and reading.quantity is VALUE and not reading.is_integral
    peak = peak_of_u if peak_of_u and is_known else _largest(region, reading, tolerance, fine)
    gap, size = max(gap, own_error * peak / slack), max(size, reading.peak_share * peak)
    if reading.rtol and size:
        gaps = np.maximum(gaps, own_error * peak)
        shares = gaps / np.maximum(sizes, reading.depth * max(peak, size))
        gap = max(gap, float(shares.max()) / reading.rtol * tolerance * size)
    return gap, size


def route_error(coarser: Solved | None, is_own_reading: bool = True) -> float:
    """What a route reports of an error that its two solutions may share, relative to the peak.

    For the reading that it was solved for, one that was measured in that reading counts as it is.
    """
    if coarser is None or (is_own_reading and coarser.is_estimated_in_reading):
        return 0.0
    return 0.0 if math.isnan(coarser.error_estimate) else coarser.error_estimate


def _with_sidesteps(reading: Reading, u: Expansion) -> Reading:
    """With a first axis along which each point steps aside within its element."""
    steps = SIDESTEPS.reshape(-1, *[1] * len(reading.shape))

    def stepped(functions: AxisFunctions, x: Array) -> Array:
        pieces = functions.pieces[functions.pieces[:, 1] > functions.pieces[:, 0]]
        offsets = x - functions.origin
        own = pieces[np.minimum(np.searchsorted(pieces[:, 1], offsets), len(pieces) - 1)]
        room = np.maximum(np.minimum(offsets - own[..., 0], own[..., 1] - offsets), 0)
        return x + steps * np.minimum((own[..., 1] - own[..., 0]) / own[..., 3], room)

    pairs = zip(u.functions, reading.coordinates, strict=True)
    coordinates = [x if isinstance(x, Range) else stepped(f, x) for f, x in pairs]
    if u.plane:
        in_plane = slice(not u.steady, 2 + (not u.steady))
        x, y = reading.coordinates[in_plane]
        coordinates[in_plane] = stepped_aside(u, x, y, len(reading.shape))
    return replace(reading, coordinates=tuple(coordinates), is_grid=False)


def _largest(region: MeasuredRegion, reading: Reading, tolerance: float, u: Expansion) -> float:
    """The size of a reading's quantity, with its points anywhere in the measured region."""
    if u.plane:
        return largest_on_region(region, reading, tolerance, u)
    quantity, grid = reading.quantity.of(u), region.grid(u, 0)

    def rows(expansion: Expansion) -> list[Array]:
        return [
            _partial_integrals(functions, reading.targets(j))
            if isinstance(reading.coordinates[j], Range)
            else functions.table(grid[j])
            for j, functions in enumerate(expansion.functions)
        ]

    own = rows(quantity)
    size = float(quantity.coefficients.peaks(own, 0).max())
    if (j := reading.quantity.index) is None or quantity.coefficients is not u.coefficients:
        return size
    plain = rows(u)
    tops, plain_tops = (np.abs(table[j]).max(axis=0) for table in (own, plain))
    gain = float(np.median(tops[plain_tops > 0] / plain_tops[plain_tops > 0]))
    return max(size, ROUNDING / tolerance * gain * float(u.coefficients.peaks(plain, 0).max()))


def _partial_integrals(functions: AxisFunctions, ranges: Array) -> Array:
    """Integrals of which none exceeds that of the absolute value, though a range's may cancel."""
    edges = np.unique(functions.origin + functions.pieces[:, :2])
    edges = np.union1d(edges[:: 1 + len(edges) // MOST_RANGES], edges[-1])
    ranges = np.sort(np.clip(ranges, edges[0], edges[-1]), axis=1)
    lower, upper = ranges[np.diff(ranges).argmax()]
    ranges, parts = ranges[:: 1 + len(ranges) // MOST_RANGES], np.clip(edges, lower, upper)
    faint = FAINT_INTEGRAL * np.minimum((upper - lower) / np.diff(edges), 1)
    table = integral_table(
        functions,
        np.concatenate([ranges[:, 0], parts[:-1], edges[:-1]]),
        np.concatenate([ranges[:, 1], parts[1:], edges[1:]]),
    )
    table[-len(faint) :] *= faint[:, None]
    return table
