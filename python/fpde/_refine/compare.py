"""The one comparison of two resolutions: all over the measured region, or in a reading."""

import math
from dataclasses import replace

import numpy as np

from .._discrete import Expansion, Range, Reading, integral_table
from .._util import Array
from ..bases import AxisFunctions
from .measured import MeasuredRegion, tables

# Two solutions are compared on about so many points, or on half as many as they have coefficients.
COMPARED_POINTS = 2e6
# Two solutions may cross at a point by chance. So with up to this many, they are also compared
FEW_POINTS = 64
# at these multiples of the spacing of the polynomials' roots to the side.
SIDESTEPS = np.array([0.0, -0.35, 0.35])
# A quantity that vanishes is still known to this share of the size that u's would give it.
ROUNDING = 1e-13
# `rtol` holds down to this share of the peak.
DEEPEST_TAIL = 1e-12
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
) -> tuple[float, float]:
    """max |coarse - fine|, and the size that this is relative to.

    What a reading asks beyond `tolerance`, or less than it, scales the first.
    """
    if reading is None:
        grid = region.grid(fine, max(COMPARED_POINTS, math.prod(map(float, fine.shape)) / 2))
        own = tables(fine, grid)
        gaps = fine.coefficients.gaps(own, coarse.coefficients, tables(coarse, grid))[0]
        return float(gaps.max()), float(fine.coefficients.peaks(own, 0).max())
    gaps, sizes = differences(reading, coarse, fine)
    slack = max(reading.quantity.slack, reading.tolerance / tolerance)
    gap, size = float(gaps.max()) / slack, float(sizes.max())
    if gap > tolerance * size or reading.rtol:
        peak = largest(region, reading, tolerance, fine)
        size = max(size, reading.peak_share * peak)
        if reading.rtol and size:
            shares = gaps / np.maximum(sizes, DEEPEST_TAIL * max(peak, size))
            gap = max(gap, float(shares.max()) / reading.rtol * tolerance * size)
    return gap, size


def differences(reading: Reading, coarse: Expansion, fine: Expansion) -> tuple[Array, Array]:
    """|coarse - fine| and |fine| for each value, or 0 where it does not count or is infinite."""
    shape = reading.shape
    beside = _with_sidesteps(reading, fine) if math.prod(shape) <= FEW_POINTS else reading
    rough, values = (np.reshape(beside.values(u), (-1, *shape)) for u in (coarse, fine))
    with np.errstate(invalid="ignore"):
        gaps = np.where(np.isfinite(values) | np.isfinite(rough), np.abs(rough - values), 0.0)
    gaps = np.nan_to_num(gaps.max(axis=0), nan=math.inf, posinf=math.inf)
    sizes = np.where(np.isfinite(values[0]), np.abs(values[0]), 0.0)
    return (gaps if reading.counted is None else np.where(reading.counted, gaps, 0.0)), sizes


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
    return replace(
        reading, coordinates=tuple(x if isinstance(x, Range) else stepped(f, x) for f, x in pairs)
    )


def largest(region: MeasuredRegion, reading: Reading, tolerance: float, u: Expansion) -> float:
    """The size of a reading's quantity, with its points anywhere in the measured region."""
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
    if quantity is u or quantity.coefficients is not u.coefficients:
        return size
    plain = rows(u)
    gain = math.prod(
        float(np.median(np.abs(a).max(axis=0) / (np.abs(b).max(axis=0) + 1e-300)))
        for a, b, f, g in zip(own, plain, quantity.functions, u.functions, strict=True)
        if f is not g
    )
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
