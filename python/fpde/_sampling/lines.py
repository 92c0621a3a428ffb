"""A function on lines along one axis, and how far it is from a polynomial on each panel."""

import math
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model import SPACE_MARGIN, Axis, Sampler
from .._util import Array
from ..bases import gauss, legendre
from .axis import (
    MANY_SINGULAR,
    OFF_EDGE,
    OFF_ROUND,
    SCAN_A_LENGTH,
    WIDEST_SCAN,
    SampledAxis,
    lines_along,
)

# A function is resolved on a panel if a polynomial of this many terms matches it.
TERMS = 16
# The points of a panel at which they are compared.
CHECKS = 24
# The scattered points among which a function's extremes are sought, if tracing loses it.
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


class Weights(NamedTuple):
    """How much a function's misfits matter."""

    least: float = 0.0  # they are judged as if |f| were larger by this
    end_power: float = 0.0  # toward a held end, they fade by this much more than a source's
    within: tuple[float, float] = -math.inf, math.inf  # elsewhere they count for nothing


class Misfits(NamedTuple):
    """For each panel and line. Integrals are weighed by their influence on the solution."""

    misfit: Array  # the integral of |f - its polynomial|
    size: Array  # the integral of |f|
    largest: Array  # the largest |f - its polynomial|


def on_lines(sampler: Sampler, through: Array, along: int, x: Array) -> Array:
    """The (lines, points) table of values. Each line may have its own row of x."""
    values, shape = sampler(lines_along(along, x, through)), (through.shape[1], x.shape[-1])
    return values if values.shape == shape else np.broadcast_to(values, shape)


def affordable(sampler: Sampler, points: int, savings: int = 1) -> int:
    return points // POINTWISE_SAVING**savings if sampler.pointwise else points


class Lines:
    """A panel must match the function at the rough points that it holds, as well as at its own."""

    def __init__(
        self, sampler: Sampler, through: Array, along: int, axis: SampledAxis, weights: Weights
    ) -> None:
        self.sampler, self.through, self.along, self.axis = sampler, through, along, axis
        self.peak, self.peak_at = 0.0, through[:, 0].copy()  # the largest |f| seen, and where
        self.weights = weights
        self.places = np.empty(0)  # at which a panel is best cut
        self._rough_points = np.empty(0), np.empty(0), np.empty((0, through.shape[1]))

    def on_others(self, through: Array) -> "Lines":
        others = Lines(self.sampler, through, self.along, self.axis, self.weights)
        others.peak, others.places = self.peak, self.places
        return others

    def values(self, x: Array) -> Array:
        return on_lines(self.sampler, self.through, self.along, x)

    def add_places(self, places: Array) -> None:
        self.places, gaps = places, np.diff(places)
        self._add_rough_points(places[:-1] + OFF_ROUND * gaps, gaps)

    def _add_rough_points(self, x: Array, spacings: Array) -> None:
        if len(x):
            parts = zip(self._rough_points, (x, spacings, self.values(x).T), strict=True)
            x, spacings, values = map(np.concatenate, parts)
            order = np.argsort(x)
            self._rough_points = x[order], spacings[order], values[order]

    def scan(self, is_light: bool = False, widest: bool = False) -> None:
        """Sample densely, and keep the roughest points. A light scan serves after a full trace."""
        axis, (lower, upper) = self.axis, self.axis.scanned_range
        if is_light:
            self._scan(*axis.within(axis.length * SCAN / SCAN_A_LENGTH / 2), SCAN, 1)
            return
        lines = self.through.shape[1]
        wanted = math.inf if widest else SCAN_A_LENGTH * (upper - lower) / axis.length
        count = affordable(self.sampler, int(max(min(wanted, WIDEST_SCAN / lines), SCAN)))
        self._scan(lower, upper, count, lines)
        # As finely near the singular points as on a short axis.
        for start, stop in pairwise(axis.segments) if len(axis.search_points) else ():
            beside = len(axis.singular) <= MANY_SINGULAR and (
                start in axis.singular or stop in axis.singular
            )
            part = SCAN if beside else SCAN // len(axis.segments)
            if (stop - start) * count < (upper - lower) * part:
                self._scan(start, stop, affordable(self.sampler, part), lines)

    def _scan(self, lower: float, upper: float, count: int, lines: int) -> None:
        blocks = max(count // SCAN_BLOCK, 1)
        spacing = (upper - lower) / (blocks * SCAN_BLOCK + 4)
        x = lower + spacing * np.arange(OFF_ROUND, blocks * SCAN_BLOCK + 4)
        values = on_lines(self.sampler, self.through[:, :lines], self.along, x)
        line, point = divmod(int(np.abs(values).argmax()), len(x))
        if (peak := abs(float(values[line, point]))) > self.peak:
            self.peak, self.peak_at = peak, self.through[:, line].copy()
            self.peak_at[self.along] = x[point]
        rough = np.abs(np.diff(values, 4)).max(axis=0).reshape(blocks, -1)
        if rough.max() <= DATA_ROUNDING * self.peak:
            return
        best, levels = rough.argmax(axis=1), rough.max(axis=1)
        kept = np.flatnonzero(levels > DATA_ROUNDING * self.peak)
        kept = kept[np.argsort(-levels[kept])[:MOST_ROUGH_POINTS]]
        kept = kept * SCAN_BLOCK + best[kept]
        kept = (kept[:, None] + [1, 2, 3]).ravel()  # beside a step, the middle one may lie off it
        self._add_rough_points(x[kept], np.full(len(kept), spacing))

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
        values = self.values(x.ravel()).T.reshape(*x.shape, -1)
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
        size = np.maximum(size + self.weights.least * widths[:, None], misfit / CHECKS)
        counts = ((uppers > self.weights.within[0]) & (lowers < self.weights.within[1]))[:, None]
        return Misfits(misfit * counts, size * counts, largest * counts)

    def _influence(self, x: Array) -> Array:
        """The influence of data at x. A held end absorbs what lies beside it."""
        axis, terms, influence = self.axis.domain, self.axis.terms, np.ones(x.shape)
        if terms is None or not isinstance(axis, Axis) or not terms.dispersion.size:
            return influence
        reach = SPACE_MARGIN * self.axis.length
        if terms.advection.size:  # farther out, it may carry the data away first
            reach = min(reach, terms.balance)
        distances = x - axis.lower, axis.upper - x
        adjoint_powers = terms.dispersion.end_powers[::-1]
        for end, gaps, power in zip(axis.boundary, distances, adjoint_powers, strict=True):
            if end.essential:
                influence *= np.minimum(gaps / reach, 1) ** (power + self.weights.end_power)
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
