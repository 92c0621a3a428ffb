"""A function on lines along one axis, and how far it is from a polynomial on each panel."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model import SPACE_MARGIN, Domain, Sampler, Time, open_ends
from .._util import Array
from ..bases import RATIO, gauss, legendre
from . import policy


class Course(NamedTuple):
    """An axis as the survey sees it."""

    domain: Domain
    singular: Array  # its anchors
    length: float  # the time or distance on which the solution varies
    terms: tuple[Any, ...] = ()  # of a space axis, with typical coefficients

    @property
    def extent(self) -> float:
        return float(self.singular[-1] - self.singular[0])

    def steps(self) -> Array:
        """Points at growing distances from the singular ones, if the axis dwarfs its scale."""
        if isinstance(self.domain, Time) and len(self.singular) > policy.MANY_SINGULAR:
            return np.empty(0)
        count = math.floor(math.log(self.extent / self.length, 1 / RATIO)) - 1
        gaps = policy.FIRST_STEP * self.length / RATIO ** np.arange(max(count, 0))
        far = np.zeros(len(self.singular), bool)
        far[[0, -1]] = (
            open_ends(self.domain)[0],
            open_ends(self.domain)[1] or isinstance(self.domain, Time),
        )
        found = []
        for k, (lower, upper) in enumerate(pairwise(self.singular)):
            sides = [
                (x, sign)
                for x, sign, skip in ((lower, 1, far[k]), (upper, -1, far[k + 1]))
                if not skip
            ]
            sides = sides or [(0.0, 1), (0.0, -1)]
            found += [x + sign * gaps[gaps < (upper - lower) * RATIO] for x, sign in sides]
        return np.concatenate(found)

    def likely(self) -> Array:
        """`steps`, and as many round 0, near which users tend to put things."""
        if isinstance(self.domain, Time) or not self.singular[0] < 0 < self.singular[-1]:
            return self.steps()
        return self._replace(singular=np.union1d(self.singular, 0.0)).steps()

    def known(self) -> tuple[float, float]:
        """The first and last singular point that is not a cut-off; or 0."""
        far = open_ends(self.domain)
        known = self.singular[int(far[0]) : len(self.singular) - int(far[1])].tolist() or [0.0]
        return known[0], known[-1]

    def core(self) -> tuple[float, float]:
        """The axis, or as much of an infinite one as the widest scan can cover."""
        reach = self.length * policy.WIDEST_SCAN / policy.SCAN_A_LENGTH / 2
        known = self.known()
        return max(self.singular[0], known[0] - reach), min(self.singular[-1], known[-1] + reach)

    def panels(self, count: int) -> Array:
        """Edges over the `core`: even, but toward an infinite end ever wider."""
        (lower, upper), far = self.core(), open_ends(self.domain)
        if not any(far):
            return np.linspace(lower, upper, count + 1)
        known = self.known()
        centre, scale = (known[0] + known[-1]) / 2, max(self.length, known[-1] - known[0])
        first, last = np.arcsinh((np.array([lower, upper]) - centre) / scale)
        return centre + scale * np.sinh(np.linspace(first, last, count + 1))

    def scatter(self, count: int, random: np.random.Generator) -> Array:
        """Points all over the axis; if it dwarfs its scale, half of them near the singular ones."""
        lower, upper = self.core()
        shares = random.uniform(policy.OFF_EDGE, 1 - policy.OFF_EDGE, count)
        x = lower + (upper - lower) * shares
        if len(steps := self.likely()):
            edges = np.union1d(steps[(steps > lower) & (steps < upper)], [lower, upper])
            panel = random.integers(len(edges) - 1, size=count)
            x = np.where(
                random.random(count) < 0.5, x, edges[panel] + np.diff(edges)[panel] * shares
            )
        return x


class Misfits(NamedTuple):
    """For each panel and line. Integrals are weighed by their influence on the solution."""

    misfit: Array  # the integral of |f - its polynomial|
    size: Array  # the integral of |f|
    largest: Array  # the largest |f - its polynomial|


def lines_through(
    sampler: Sampler, courses: Sequence[Course], random: np.random.Generator, count: int
) -> Array:
    """A column of coordinates for each line: two at the extremes of a cloud, the rest at random."""
    through = np.array([course.scatter(policy.LINES, random) for course in courses])
    sampler(list(through))  # shows whether it takes arrays
    if len(courses) == 1:
        return through[:, :1]
    for size in (policy.CLOUD,) * (count // policy.CLOUD):
        cloud = np.array([course.scatter(affordable(sampler, size), random) for course in courses])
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
    return points // policy.POINTWISE_SAVING if sampler.pointwise else points


class Lines:
    def __init__(
        self, sampler: Sampler, through: Array, along: int, course: Course, least: float = 0.0
    ) -> None:
        """Misfits are judged as if |f| were larger by `least`."""
        self.sampler, self.through, self.along, self.course = sampler, through, along, course
        self.peak, self.summit = 0.0, through[:, 0].copy()  # the largest |f| seen, and where
        self.least = least
        self._witnesses = np.empty(0), np.empty(0), np.empty((0, through.shape[1]))

    def values(self, x: Array) -> Array:
        return on_lines(self.sampler, self.through, self.along, x)

    def on(self, through: Array, x: Array) -> Array:
        """Each row of x on the line through a column of `through`."""
        coordinates = [row[:, None] for row in through]
        coordinates[self.along] = x
        return np.broadcast_to(self.sampler(coordinates), x.shape)

    def scan(self, widest: bool = False) -> None:
        """Sample densely, and keep the roughest points: any panel that holds one must match it."""
        course, (lower, upper) = self.course, self.course.core()
        wanted = math.inf if widest else policy.SCAN_A_LENGTH * (upper - lower) / course.length
        count = max(min(wanted, policy.WIDEST_SCAN / self.through.shape[1]), policy.SCAN)
        count = affordable(self.sampler, int(count))
        self._scan(lower, upper, count)
        if len(steps := course.likely()):  # as finely near the singular points as on a short axis
            edges = np.union1d(steps, course.singular)
            for start, stop in pairwise(edges[(edges >= lower) & (edges <= upper)]):
                beside = len(course.singular) <= policy.MANY_SINGULAR and (
                    start in course.singular or stop in course.singular
                )
                part = policy.SCAN if beside else policy.SCAN // len(edges)
                if (stop - start) * count < (upper - lower) * part:
                    self._scan(start, stop, affordable(self.sampler, part))

    def _scan(self, lower: float, upper: float, count: int) -> None:
        blocks = max(count // policy.SCAN_BLOCK, 1)
        spacing = (upper - lower) / (blocks * policy.SCAN_BLOCK + 4)
        x = lower + spacing * (np.arange(blocks * policy.SCAN_BLOCK + 4) + policy.SPLIT_AT)
        values = self.values(x)
        point, line = divmod(int(np.abs(values).argmax()), values.shape[1])
        if (peak := abs(float(values[point, line]))) > self.peak:
            self.peak, self.summit = peak, self.through[:, line].copy()
            self.summit[self.along] = x[point]
        rough = np.abs(np.diff(values, 4, axis=0)).reshape(blocks, -1)
        best = rough.argmax(axis=1)
        levels = rough[np.arange(blocks), best]
        kept = np.flatnonzero(levels > policy.DATA_ROUNDING * self.peak)
        kept = kept[np.argsort(-levels[kept])[: policy.MOST_WITNESSES]]
        kept = kept * policy.SCAN_BLOCK + best[kept] // values.shape[1]
        kept = (kept[:, None] + [1, 2, 3]).ravel()  # beside a step, the middle one may lie off it
        found = x[kept], np.full(len(kept), spacing), values[kept]
        x, spacings, values = map(np.concatenate, zip(self._witnesses, found, strict=True))
        order = np.argsort(x)
        self._witnesses = x[order], spacings[order], values[order]

    def singular_sides(self, lowers: Array, uppers: Array) -> NDArray[np.intp]:
        """1 if just the lower edge is a singular point, -1 if just the upper, else 0."""
        singular = self.course.singular
        lower, upper = (singular[np.searchsorted(singular, x)] == x for x in (lowers, uppers))
        return lower.astype(np.intp) - upper

    def misfits(self, lowers: Array, uppers: Array) -> Misfits:
        """The panels rise, and do not overlap."""
        z, to_series, to_checks = _panel_rule()
        widths = uppers - lowers
        x = inside(lowers, uppers, (1 + z) / 2)
        values = self.values(x.ravel()).reshape(*x.shape, -1)
        self.peak = max(self.peak, float(np.abs(values[:, : policy.TERMS]).max()))
        series, x, values = (
            to_series @ values[:, : policy.TERMS],
            x[:, policy.TERMS :],
            values[:, policy.TERMS :],
        )
        influence = self._influence(x)[..., None]
        misfits, sizes = np.abs(to_checks @ series - values), np.abs(values) * influence
        largest = misfits.max(axis=1)
        misfits *= influence
        sides = self.singular_sides(lowers, uppers) * (
            widths < policy.POWER_LAW * self.course.length
        )
        for k in np.flatnonzero(sides).tolist():
            side = int(sides[k])
            distances = (x[k] - lowers[k] if side == 1 else uppers[k] - x[k])[::side] / widths[k]
            misfits[k, ::side][0] = policy.CHECKS * _missed_integral(
                distances[:2], sizes[k, ::side][:2]
            )
        misfit, size = (widths[:, None] * part.mean(axis=1) for part in (misfits, sizes[:, 1:-1]))
        x, spacings, values = self._witnesses
        panel = np.searchsorted(lowers, x) - 1
        if (held := (panel >= 0) & (x < uppers[panel])).any():
            x, spacings, values, panel = x[held], spacings[held], values[held], panel[held]
            table = legendre(policy.TERMS, 2 * (x - lowers[panel]) / widths[panel] - 1)
            missed = np.abs((table[:, None] @ series[panel])[:, 0] - values)
            np.maximum.at(largest, panel, missed)
            weights = np.minimum(spacings, widths[panel] / policy.CHECKS) * self._influence(x)
            np.maximum.at(misfit, panel, missed * weights[:, None])
        size = np.maximum(size + self.least * widths[:, None], misfit / policy.CHECKS)
        return Misfits(misfit, size, largest)

    def _influence(self, x: Array) -> Array:
        """The influence of data at x. A held end absorbs what lies beside it."""
        axis, influence = self.course.domain, np.ones(x.shape)
        if isinstance(axis, Time) or not self.course.terms[1].size:
            return influence
        advection, dispersion, *_ = self.course.terms
        reach = SPACE_MARGIN * self.course.length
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
    z, weights = gauss(policy.TERMS)
    checks = np.linspace(-1, 1, policy.CHECKS) * (1 - policy.OFF_EDGE)
    return (
        np.append(z, checks),
        legendre(policy.TERMS, z).T * weights,
        legendre(policy.TERMS, checks),
    )


def _missed_integral(distances: Array, sizes: Array) -> Array:
    """What Gauss's rule misses on (0, 1) of the power c s^-g that has these two sizes."""
    near, far = np.maximum(sizes, 1e-300)
    if not distances[0] < distances[1]:
        return near
    powers = (np.log(near) - np.log(far)) / np.log(distances[1] / distances[0])
    powers = np.clip(powers, 0, policy.STEEPEST_POWER)
    z, weights = gauss(policy.TERMS)
    captured = ((1 + z) / 2) ** -powers[:, None] @ weights / 2
    return sizes[0] * distances[0] ** powers * np.abs(1 / (1 - powers) - captured)
