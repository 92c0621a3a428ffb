"""Where to sample: along one axis, and in a box. Nothing else draws points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import islice, pairwise

import numpy as np
from numpy.typing import ArrayLike

from .._model import AxisTerms, Domain, Time, open_ends
from .._util import Array
from ..bases import RATIO

# Samples keep this share of a segment away from its edges, where a function may be infinite.
OFF_EDGE = 1e-6
# Even samples lie at this share of a step, so that none falls on a jump at a round number.
OFF_ROUND = 0.47
# The most points that a scan takes.
WIDEST_SCAN = 1 << 21
# The points that a scan wants in each distance that the solution spreads.
SCAN_A_LENGTH = 16
# The first graded point lies at this multiple of the scale, which is not a round number.
FIRST_STEP = 1.0472
# With more singular points than this, none gets a search of its own.
MANY_SINGULAR = 8
# The lines on which a function of several coordinates is followed.
LINES = 10


@dataclass(frozen=True, eq=False)
class SampledAxis:
    """An axis, with the places and the scale that say where to sample it."""

    domain: Domain
    singular: Array  # its anchors
    length: float  # the time or distance on which the solution varies
    terms: AxisTerms | None = None  # of a space axis

    @cached_property
    def graded_points(self) -> Array:
        """Points at growing distances from the singular ones, if the axis dwarfs its scale."""
        in_time, singular = isinstance(self.domain, Time), self.singular
        count = math.floor(math.log((singular[-1] - singular[0]) / self.length, 1 / RATIO)) - 1
        if count <= 0 or (in_time and len(singular) > MANY_SINGULAR):
            return np.empty(0)
        gaps = FIRST_STEP * self.length / RATIO ** np.arange(count)
        far = np.zeros(len(singular), bool)
        far[[0, -1]] = open_ends(self.domain)[0], open_ends(self.domain)[1] or in_time
        found = []
        for k, (lower, upper) in enumerate(pairwise(singular)):
            sides = [(lower, 1)] * (not far[k]) + [(upper, -1)] * (not far[k + 1])
            within = gaps[gaps < (upper - lower) * RATIO]
            found += [x + sign * within for x, sign in sides or [(0.0, 1), (0.0, -1)]]
        return np.concatenate(found)

    @cached_property
    def search_points(self) -> Array:
        """`graded_points`, and as many round 0, near which users tend to put things."""
        if not self.singular[0] < 0 < self.singular[-1]:
            return self.graded_points
        return replace(self, singular=np.union1d(self.singular, 0.0)).graded_points

    @cached_property
    def finite_range(self) -> tuple[float, float]:
        """The first and last singular point that is not a cut-off; or 0."""
        far = open_ends(self.domain)
        finite = self.singular[int(far[0]) : len(self.singular) - int(far[1])]
        return (float(finite[0]), float(finite[-1])) if len(finite) else (0.0, 0.0)

    def within(self, reach: float) -> tuple[float, float]:
        """The axis, but toward an infinite end only this far beyond the `finite_range`."""
        first, last = self.finite_range
        return max(self.singular[0], first - reach), min(self.singular[-1], last + reach)

    @cached_property
    def scanned_range(self) -> tuple[float, float]:
        """The axis, or as much of an infinite one as the widest scan can cover."""
        return self.within(self.length * WIDEST_SCAN / SCAN_A_LENGTH / 2)

    @cached_property
    def segments(self) -> Array:
        """The edges of the parts of the scanned range between singular and search points."""
        if not len(self.search_points):
            return self.singular
        return np.unique(np.clip(np.append(self.singular, self.search_points), *self.scanned_range))

    @cached_property
    def _shares(self) -> Array:
        edges = self.segments
        return ((edges - edges[0]) / (edges[-1] - edges[0]) + np.linspace(0, 1, len(edges))) / 2

    def spread(self, shares: Array) -> Array:
        """Points for shares of (0, 1), which go half by length, and half alike to each segment."""
        edges = self.segments
        if len(edges) == 2:
            return edges[0] + (edges[1] - edges[0]) * (OFF_EDGE + (1 - 2 * OFF_EDGE) * shares)
        marks = np.interp(shares, self._shares, np.arange(len(edges)))
        k = np.minimum(marks.astype(np.intp), len(edges) - 2)
        return edges[k] + (edges[k + 1] - edges[k]) * np.clip(marks - k, OFF_EDGE, 1 - OFF_EDGE)

    def points(self, count: int) -> Array:
        """Rising points, `spread` evenly."""
        return self.spread((np.arange(count) + OFF_ROUND) / count)

    def panels(self, count: int) -> Array:
        """Edges over the scanned range: even, but toward an infinite end ever wider."""
        if not any(open_ends(self.domain)):
            return np.linspace(*self.scanned_range, count + 1)
        first, last = self.finite_range
        centre, scale = (first + last) / 2, max(self.length, last - first)
        lower, upper = np.arcsinh((np.array(self.scanned_range) - centre) / scale)
        return centre + scale * np.sinh(np.linspace(lower, upper, count + 1))


class Box(tuple[SampledAxis, ...]):
    """Points in it are the columns of an array, with a row for each axis."""

    def part(self, indices: Sequence[int]) -> "Box":
        return Box(self[j] for j in indices)

    def cloud(self, count: int, skipped: int = 0) -> Array:
        """Points all over the box. They are the same at each call, but for the first `skipped`."""
        shares = even_shares(len(self), count, skipped)
        return np.array([axis.spread(row) for axis, row in zip(self, shares, strict=True)])

    def near(self, count: int) -> Array:
        """Even points in the box, and toward an infinite end for one length."""
        lower, upper = np.array([axis.within(axis.length) for axis in self]).T[..., None]
        return lower + (upper - lower) * even_shares(len(self), count)

    def outward(self, moves: dict[int, ArrayLike]) -> Array:
        """For each axis, a (lines, distances) table: `near` points, moved along some axes."""
        points = np.repeat(self.near(LINES)[..., None], max(map(np.size, moves.values())), axis=2)
        for j, distances in moves.items():
            points[j] += distances
        return points


def even_shares(dimensions: int, count: int, skipped: int = 0) -> Array:
    shares = _strides(dimensions)[:, None] * np.arange(skipped + 1.0, skipped + count + 1)
    return shares - np.floor(shares)


@cache
def _strides(dimensions: int) -> Array:
    """Multiples of the roots of primes, modulo 1, fill a cube evenly (Richtmyer's sequence)."""
    numbers = range(2, dimensions**2 + 2)
    primes = (n for n in numbers if all(n % k for k in range(2, math.isqrt(n) + 1)))
    return np.sqrt(list(islice(primes, dimensions)))


def lines_along(along: int, x: Array, through: Array) -> list[Array]:
    """Coordinates that broadcast to a (lines, points) table, for lines through these columns."""
    coordinates = [row[:, None] for row in through]
    coordinates[along] = x if x.ndim == 2 else x[None]
    return coordinates
