"""Integrating a function of two coordinates that jumps or has a kink along curves.

A cell that a curve crosses is integrated along lines, each of which is split at the curve. The
direction across the lines is split where the curve leaves the cell. That converges as for a smooth
function unless the curve turns back, ends or is met twice; and such a cell is quartered.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from .._util import Array, Mask, batches
from ..bases import gauss, legendre
from .lines import TERMS

# Samples keep this share of a cell away from its edges, on which the function may jump.
OFF_EDGE = 1e-12
# A cell may err by this share of the accuracy.
CELL_SHARE = 0.1
# A break is bracketed to this share of the accuracy,
BRACKET_SHARE = 1e-3
# by steps that each take so many points, and keep a quarter of their span.
ZOOM_POINTS = 9
# No more cells than this are added by quartering, and none is quartered more often than this.
MOST_ADDED = 6000
DEEPEST = 30
# The cells that are sampled at once.
BATCH = 128

# How often a first cell was quartered, and the cell's indices on the grid of that depth.
Cell = tuple[int, int, int]
Function = Callable[[Array, Array], Array]


class Rectangles(NamedTuple):
    """Polynomials that have the function's moments up to the degree TERMS - 1."""

    limits: Array  # (rectangles, axis, side)
    values: Array  # (rectangles, TERMS, TERMS), at Gauss's points
    errors: Array  # of each one's integral

    @property
    def areas(self) -> Array:
        return np.diff(self.limits).prod(axis=(1, 2))

    @property
    def sizes(self) -> Array:
        """About the integrals of the absolute value."""
        weights = gauss(TERMS)[1] / 2
        return self.areas * (np.abs(self.values) @ weights @ weights)

    def taken(self, which: Mask) -> "Rectangles":
        return Rectangles(*(part[which] for part in self))


def cut_cells(f: Function, edges: Sequence[Array], accuracy: float) -> Rectangles:
    """The cells between these edges, quartered until each is right to a share of `accuracy`.

    That is relative to the integral of |f|, or to the peak times the first cell's area if less.
    """
    counts = [len(x) - 1 for x in edges]
    new = list(product([0], range(counts[0]), range(counts[1])))
    cells, quartered, peak = list[Cell](), set[Cell](), 0.0
    done = Rectangles(np.empty((0, 2, 2)), np.empty((0, TERMS, TERMS)), np.empty(0))

    def quarter(depth: int, i: int, j: int) -> None:
        """With the neighbours at most twice as large, so that they see a tip that enters them."""
        is_inside = 0 <= i < counts[0] << depth and 0 <= j < counts[1] << depth
        if not is_inside or (depth, i, j) in quartered:
            return
        for step_i, step_j in product((-1, 1), repeat=2) if depth else ():
            quarter(depth - 1, (i + step_i) >> 1, (j + step_j) >> 1)
        quartered.add((depth, i, j))
        new.extend(product([depth + 1], (2 * i, 2 * i + 1), (2 * j, 2 * j + 1)))

    while new and 4 * len(quartered) <= MOST_ADDED:
        is_kept = np.array([cell not in quartered for cell in cells], bool)
        cells = [cell for cell in cells + new if cell not in quartered]
        new.clear()
        limits, first_areas = _limits(np.array(cells), edges)
        first = int(is_kept.sum())
        done, peak = _with_plain(f, done.taken(is_kept), limits[first:], peak)
        allowed = CELL_SHARE * accuracy * np.minimum(done.sizes.sum(), peak * first_areas)
        rough = first + np.flatnonzero((done.errors > allowed)[first:])
        for part in batches(len(rough), BATCH):
            done.values[rough[part]], errors = _split(f, limits[rough[part]], accuracy)
            done.errors[rough[part]] = errors * done.areas[rough[part]]
        for k in np.flatnonzero(done.errors > allowed).tolist():
            if cells[k][0] < DEEPEST:
                quarter(*cells[k])
    return done.taken(done.values.any(axis=(1, 2)) | (done.errors > 0))


def _limits(cells: Array, edges: Sequence[Array]) -> tuple[Array, Array]:
    """Of each cell; and the area of the first cell that holds it."""
    depths, limits, areas = cells[:, 0], [], np.ones(len(cells))
    for indices, x in zip(cells.T[1:], edges, strict=True):
        first = indices >> depths
        shares = ((indices - (first << depths))[:, None] + [0, 1]) / 2.0 ** depths[:, None]
        limits.append(x[first, None] * (1 - shares) + x[first + 1, None] * shares)
        areas *= np.diff(x)[first]
    return np.stack(limits, axis=1), areas


def _with_plain(
    f: Function, done: Rectangles, limits: Array, peak: float
) -> tuple[Rectangles, float]:
    """With more cells, taken as smooth; and the largest value so far."""
    parts, shares = [done], _rule().shares
    for part in batches(len(limits), BATCH):
        values = _at(f, limits[part], shares[None, :, None], shares[None, None])
        misfits = _misfits(values).mean(axis=1) + _misfits(values.swapaxes(1, 2)).mean(axis=1)
        own = Rectangles(limits[part], values[:, 1:-1, 1:-1], misfits)
        parts.append(own._replace(errors=misfits * own.areas))
        peak = max(peak, float(np.abs(own.values).max()))
    return Rectangles(*map(np.concatenate, zip(*parts, strict=True))), peak


def _split(f: Function, limits: Array, accuracy: float) -> tuple[Array, Array]:
    """The polynomials' values and the mean errors, by lines that cross the curve most steeply."""
    shares, weights, from_series = _rule().shares, _rule().weights, _rule().from_series
    values = _at(f, limits, shares[None, :, None], shares[None, None])
    along_x, along_y = (np.abs(np.diff(values, axis=j)).sum(axis=(1, 2)) for j in (1, 2))
    is_turned = (along_x > along_y)[:, None, None]

    def on_lines(across: Array, along: Array) -> Array:
        x, y = np.where(is_turned, along, across), np.where(is_turned, across, along)
        return _at(f, limits, x, y)

    steps = math.ceil(-math.log(max(BRACKET_SHARE * accuracy, OFF_EDGE), 4))
    gap, sides = 4.0**-steps, np.array([0.0, 1.0])[None, :, None]
    exits = _breaks(partial(on_lines, along=sides), (len(limits), 2), steps)
    across, heights = _parts(np.sort(exits), gap)  # (cells, 3, shares) and (cells, 3)
    lines = across.reshape(len(limits), -1, 1)
    along, widths = _parts(
        _breaks(partial(on_lines, lines), lines.shape[:2], steps)[..., None], gap
    )
    values = on_lines(lines, along.reshape(*lines.shape[:2], -1)).reshape(along.shape)
    weighted = (values * widths[..., None] * weights).reshape(*lines.shape[:2], 1, -1)
    moments = (weighted @ _polynomials(along.reshape(*lines.shape[:2], -1)))[:, :, 0]
    errors = (_misfits(values) * widths).sum(axis=-1).reshape(across.shape) @ weights
    errors += _misfits(moments[..., 0].reshape(across.shape))
    moments *= (heights[..., None] * weights).reshape(lines.shape)
    values = from_series @ _polynomials(lines[..., 0]).swapaxes(1, 2) @ moments @ from_series.T
    return np.where(is_turned, values.swapaxes(1, 2), values), (errors * heights).sum(axis=1)


def _breaks(on_shares: Callable[[Array], Array], shape: tuple[int, ...], steps: int) -> Array:
    """On each line, the share at which the second differences are largest."""
    lowers, spacing = np.zeros(shape), 1 / (ZOOM_POINTS - 1)
    for _ in range(steps):
        values = on_shares(lowers[..., None] + spacing * np.arange(ZOOM_POINTS))
        lowers += spacing * np.abs(np.diff(values, 2)).argmax(axis=-1)
        spacing /= 4
    return lowers + 4 * spacing


def _parts(cuts: Array, gap: float) -> tuple[Array, Array]:
    """The rule's points in each part of (0, 1), with the ends a `gap` inside; and the widths."""
    edges = np.concatenate([0 * cuts[..., :1], cuts, 0 * cuts[..., :1] + 1], axis=-1)
    widths = np.diff(edges)
    inward = np.minimum(gap / (widths[..., None] + OFF_EDGE), _rule().shares[1])
    shares = np.clip(_rule().shares, inward, 1 - inward)
    return edges[..., :-1, None] + widths[..., None] * shares, widths


def _at(f: Function, limits: Array, *shares: Array) -> Array:
    points = []
    for (lower, upper), own in zip(limits.transpose(1, 2, 0)[..., None, None], shares, strict=True):
        off = np.maximum(OFF_EDGE * (upper - lower), np.spacing(np.maximum(-lower, upper)))
        points.append(np.clip(lower + (upper - lower) * own, lower + off, upper - off))
    return np.broadcast_to(f(*points), np.broadcast_shapes(*(x.shape for x in points)))


def _misfits(values: Array) -> Array:
    """How far the polynomial through Gauss's points misses the ends, along the last axis."""
    return np.abs(values[..., 1:-1] @ _rule().to_ends - values[..., [0, -1]]).mean(axis=-1)


def _polynomials(shares: Array) -> Array:
    """Legendre's, orthonormal on (0, 1), along a new last axis."""
    return legendre(TERMS, 2 * shares.ravel() - 1, 1.0).reshape(*shares.shape, TERMS)


class _Rule(NamedTuple):
    shares: Array  # 0, Gauss's points on (0, 1), and 1
    weights: Array
    from_series: Array  # to the values at Gauss's points
    to_ends: Array  # from those values


@cache
def _rule() -> _Rule:
    z, weights = gauss(TERMS)
    shares = np.concatenate([[0.0], (1 + z) / 2, [1.0]])
    table = _polynomials(shares)
    to_ends = (weights[:, None] / 2 * table[1:-1]) @ table[[0, -1]].T
    return _Rule(shares, np.pad(weights / 2, 1), table[1:-1], to_ends)
