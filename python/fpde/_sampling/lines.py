"""A function on lines along one axis, and how far it is from a polynomial on each panel."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model import SPACE_MARGIN, Sampler, Time
from .._util import Array
from ..bases import gauss, legendre
from .axis import MANY_SINGULAR, OFF_EDGE, SCAN_A_LENGTH, WIDEST_SCAN, SampledAxis

# A function is resolved on a panel if a polynomial of this many terms matches it.
TERMS = 16
# The points of a panel at which they are compared.
CHECKS = 24
# The lines on which a function of several coordinates is followed.
LINES = 10
# Two of them pass through the extremes of this many scattered points.
CLOUD = 1 << 16
# The fewest points at which a line is scanned for narrow features.
SCAN = 1 << 14
# A scan keeps the roughest point of each block of this many.
SCAN_BLOCK = 32
MOST_ROUGH_POINTS = 2048
# A function that takes only numbers gets this many times fewer points.
POINTWISE_SAVING = 8
# A misfit below this share of the function is rounding.
DATA_ROUNDING = 1e-13
# At a singular point, a panel narrower than this share of the scale holds a pure power.
POWER_LAW = 1e-4
STEEPEST_POWER = 0.999
# Samples and cuts lie at this share of a step, so that none falls on a jump at a round number.
SPLIT_AT = 0.47


class Misfits(NamedTuple):
    """For each panel and line. Integrals are weighed by their influence on the solution."""

    misfit: Array  # the integral of |f - its polynomial|
    size: Array  # the integral of |f|
    largest: Array  # the largest |f - its polynomial|


def lines_through(
    sampler: Sampler, axes: Sequence[SampledAxis], random: np.random.Generator, count: int
) -> Array:
    """A column of coordinates for each line: two at the extremes of a cloud, the rest at random."""
    through = np.array([axis.scatter(LINES, random) for axis in axes])
    sampler(list(through))  # shows whether it takes arrays
    if len(axes) == 1:
        return through[:, :1]
    for size in (CLOUD,) * (count // CLOUD):
        cloud = np.array([axis.scatter(affordable(sampler, size), random) for axis in axes])
        values = np.broadcast_to(sampler(list(cloud)), cloud.shape[1:])
        through[:, :2] = cloud[:, [np.argmax(values), np.argmin(values)]]
        if values.any():
            break
    return through


def on_lines(sampler: Sampler, through: Array, along: int, x: Array) -> Array:
    """The (points, lines) table of values."""
    coordinates = [row[None] for row in through]
    coordinates[along] = x[:, None]
    values, shape = sampler(coordinates), (len(x), through.shape[1])
    return values if values.shape == shape else np.broadcast_to(values, shape)


def affordable(sampler: Sampler, points: int) -> int:
    return points // POINTWISE_SAVING if sampler.pointwise else points


class Lines:
    def __init__(
        self, sampler: Sampler, through: Array, along: int, axis: SampledAxis, least: float = 0.0
    ) -> None:
        """Misfits are judged as if |f| were larger by `least`."""
        self.sampler, self.through, self.along, self.axis = sampler, through, along, axis
        self.peak, self.peak_at = 0.0, through[:, 0].copy()  # the largest |f| seen, and where
        self.least = least
        self._rough_points = np.empty(0), np.empty(0), np.empty((0, through.shape[1]))

    def values(self, x: Array) -> Array:
        return on_lines(self.sampler, self.through, self.along, x)

    def on(self, through: Array, x: Array) -> Array:
        """Each row of x on the line through a column of `through`."""
        coordinates = [row[:, None] for row in through]
        coordinates[self.along] = x
        return np.broadcast_to(self.sampler(coordinates), x.shape)

    def scan(self, widest: bool = False) -> None:
        """Sample densely, and keep the roughest points: any panel that holds one must match it."""
        axis, (lower, upper) = self.axis, self.axis.scanned_range()
        wanted = math.inf if widest else SCAN_A_LENGTH * (upper - lower) / axis.length
        count = max(min(wanted, WIDEST_SCAN / self.through.shape[1]), SCAN)
        count = affordable(self.sampler, int(count))
        self._scan(lower, upper, count)
        # As finely near the singular points as on a short axis.
        if len(steps := axis.search_points()):
            edges = np.union1d(steps, axis.singular)
            for start, stop in pairwise(edges[(edges >= lower) & (edges <= upper)]):
                beside = len(axis.singular) <= MANY_SINGULAR and (
                    start in axis.singular or stop in axis.singular
                )
                part = SCAN if beside else SCAN // len(edges)
                if (stop - start) * count < (upper - lower) * part:
                    self._scan(start, stop, affordable(self.sampler, part))

    def _scan(self, lower: float, upper: float, count: int) -> None:
        blocks = max(count // SCAN_BLOCK, 1)
        spacing = (upper - lower) / (blocks * SCAN_BLOCK + 4)
        x = lower + spacing * (np.arange(blocks * SCAN_BLOCK + 4) + SPLIT_AT)
        values = self.values(x)
        point, line = divmod(int(np.abs(values).argmax()), values.shape[1])
        if (peak := abs(float(values[point, line]))) > self.peak:
            self.peak, self.peak_at = peak, self.through[:, line].copy()
            self.peak_at[self.along] = x[point]
        rough = np.abs(np.diff(values, 4, axis=0)).reshape(blocks, -1)
        best = rough.argmax(axis=1)
        levels = rough[np.arange(blocks), best]
        kept = np.flatnonzero(levels > DATA_ROUNDING * self.peak)
        kept = kept[np.argsort(-levels[kept])[:MOST_ROUGH_POINTS]]
        kept = kept * SCAN_BLOCK + best[kept] // values.shape[1]
        kept = (kept[:, None] + [1, 2, 3]).ravel()  # beside a step, the middle one may lie off it
        found = x[kept], np.full(len(kept), spacing), values[kept]
        x, spacings, values = map(np.concatenate, zip(self._rough_points, found, strict=True))
        order = np.argsort(x)
        self._rough_points = x[order], spacings[order], values[order]

    def singular_sides(self, lowers: Array, uppers: Array) -> NDArray[np.intp]:
        """1 if just the lower edge is a singular point, -1 if just the upper, else 0."""
        singular = self.axis.singular
        lower, upper = (singular[np.searchsorted(singular, x)] == x for x in (lowers, uppers))
        return lower.astype(np.intp) - upper

    def misfits(self, lowers: Array, uppers: Array) -> Misfits:
        """The panels rise, and do not overlap."""
        z, to_series, to_checks = _panel_rule()
        widths = uppers - lowers
        x = inside(lowers, uppers, (1 + z) / 2)
        values = self.values(x.ravel()).reshape(*x.shape, -1)
        self.peak = max(self.peak, float(np.abs(values[:, :TERMS]).max()))
        series, x, values = (
            to_series @ values[:, :TERMS],
            x[:, TERMS:],
            values[:, TERMS:],
        )
        influence = self._influence(x)[..., None]
        misfits, sizes = np.abs(to_checks @ series - values), np.abs(values) * influence
        largest = misfits.max(axis=1)
        misfits *= influence
        sides = self.singular_sides(lowers, uppers) * (widths < POWER_LAW * self.axis.length)
        for k in np.flatnonzero(sides).tolist():
            side = int(sides[k])
            distances = (x[k] - lowers[k] if side == 1 else uppers[k] - x[k])[::side] / widths[k]
            misfits[k, ::side][0] = CHECKS * _missed_integral(distances[:2], sizes[k, ::side][:2])
        misfit, size = (widths[:, None] * part.mean(axis=1) for part in (misfits, sizes[:, 1:-1]))
        x, spacings, values = self._rough_points
        panel = np.searchsorted(lowers, x) - 1
        if (held := (panel >= 0) & (x < uppers[panel])).any():
            x, spacings, values, panel = x[held], spacings[held], values[held], panel[held]
            table = legendre(TERMS, 2 * (x - lowers[panel]) / widths[panel] - 1)
            missed = np.abs((table[:, None] @ series[panel])[:, 0] - values)
            np.maximum.at(largest, panel, missed)
            weights = np.minimum(spacings, widths[panel] / CHECKS) * self._influence(x)
            np.maximum.at(misfit, panel, missed * weights[:, None])
        size = np.maximum(size + self.least * widths[:, None], misfit / CHECKS)
        return Misfits(misfit, size, largest)

    def _influence(self, x: Array) -> Array:
        """The influence of data at x. A held end absorbs what lies beside it."""
        axis, influence = self.axis.domain, np.ones(x.shape)
        if isinstance(axis, Time) or not self.axis.terms[1].size:
            return influence
        advection, dispersion, *_ = self.axis.terms
        reach = SPACE_MARGIN * self.axis.length
        if advection.size:  # farther out, it may carry the data away first
            gap = dispersion.order - advection.order
            reach *= min(dispersion.size / advection.size / reach**gap, 1) ** (1 / gap)
        distances = x - axis.lower, axis.upper - x
        adjoint_powers = dispersion.end_powers[::-1]
        for end, gaps, power in zip(axis.boundary, distances, adjoint_powers, strict=True):
            if end.essential and reach:
                influence *= np.minimum(gaps / reach, 1) ** power
        return influence


def inside(lowers: Array, uppers: Array, shares: Array) -> Array:
    """The (panels, shares) table of points, kept off the edges by rounding."""
    x = lowers[:, None] + (uppers - lowers)[:, None] * shares
    return np.clip(x, np.nextafter(lowers, uppers)[:, None], np.nextafter(uppers, lowers)[:, None])


@cache
def _panel_rule() -> tuple[Array, Array, Array]:
    """Gauss points and then checks; and the matrices from the first to a series, and on."""
    z, weights = gauss(TERMS)
    checks = np.linspace(-1, 1, CHECKS) * (1 - OFF_EDGE)
    return (
        np.append(z, checks),
        legendre(TERMS, z).T * weights,
        legendre(TERMS, checks),
    )


def _missed_integral(distances: Array, sizes: Array) -> Array:
    """What Gauss's rule misses on (0, 1) of the power c s^-g that has these two sizes."""
    near, far = np.maximum(sizes, 1e-300)
    if not distances[0] < distances[1]:
        return near
    powers = (np.log(near) - np.log(far)) / np.log(distances[1] / distances[0])
    powers = np.clip(powers, 0, STEEPEST_POWER)
    z, weights = gauss(TERMS)
    captured = ((1 + z) / 2) ** -powers[:, None] @ weights / 2
    return sizes[0] * distances[0] ** powers * np.abs(1 / (1 - powers) - captured)
