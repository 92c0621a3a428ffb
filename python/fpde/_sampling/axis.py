"""Where to sample along one axis."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._model import Domain, Time, open_ends
from .._util import Array
from ..bases import RATIO

# Samples keep this share of a panel away from its edges, where a function may be infinite.
OFF_EDGE = 1e-6
# The most points that a scan takes.
WIDEST_SCAN = 1 << 21
# The points that a scan wants in each distance that the solution spreads.
SCAN_A_LENGTH = 16
# The first graded point lies at this multiple of the scale, which is not a round number.
FIRST_STEP = 1.0472
# With more singular points than this, none gets a search of its own.
MANY_SINGULAR = 8


class SampledAxis(NamedTuple):
    """An axis, with the places and the scale that say where to sample it."""

    domain: Domain
    singular: Array  # its anchors
    length: float  # the time or distance on which the solution varies
    terms: tuple[Any, ...] = ()  # of a space axis, with typical coefficients

    @property
    def extent(self) -> float:
        return float(self.singular[-1] - self.singular[0])

    def graded_points(self) -> Array:
        """Points at growing distances from the singular ones, if the axis dwarfs its scale."""
        if isinstance(self.domain, Time) and len(self.singular) > MANY_SINGULAR:
            return np.empty(0)
        count = math.floor(math.log(self.extent / self.length, 1 / RATIO)) - 1
        gaps = FIRST_STEP * self.length / RATIO ** np.arange(max(count, 0))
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

    def search_points(self) -> Array:
        """`graded_points`, and as many round 0, near which users tend to put things."""
        if isinstance(self.domain, Time) or not self.singular[0] < 0 < self.singular[-1]:
            return self.graded_points()
        return self._replace(singular=np.union1d(self.singular, 0.0)).graded_points()

    def finite_range(self) -> tuple[float, float]:
        """The first and last singular point that is not a cut-off; or 0."""
        far = open_ends(self.domain)
        known = self.singular[int(far[0]) : len(self.singular) - int(far[1])].tolist() or [0.0]
        return known[0], known[-1]

    def scanned_range(self) -> tuple[float, float]:
        """The axis, or as much of an infinite one as the widest scan can cover."""
        reach = self.length * WIDEST_SCAN / SCAN_A_LENGTH / 2
        known = self.finite_range()
        return max(self.singular[0], known[0] - reach), min(self.singular[-1], known[-1] + reach)

    def panels(self, count: int) -> Array:
        """Edges over the scanned range: even, but toward an infinite end ever wider."""
        (lower, upper), far = self.scanned_range(), open_ends(self.domain)
        if not any(far):
            return np.linspace(lower, upper, count + 1)
        known = self.finite_range()
        centre, scale = (known[0] + known[-1]) / 2, max(self.length, known[-1] - known[0])
        first, last = np.arcsinh((np.array([lower, upper]) - centre) / scale)
        return centre + scale * np.sinh(np.linspace(first, last, count + 1))

    def scatter(self, count: int, random: np.random.Generator) -> Array:
        """Points all over the axis; if it dwarfs its scale, half of them near the singular ones."""
        lower, upper = self.scanned_range()
        shares = random.uniform(OFF_EDGE, 1 - OFF_EDGE, count)
        x = lower + (upper - lower) * shares
        if len(steps := self.search_points()):
            edges = np.union1d(steps[(steps > lower) & (steps < upper)], [lower, upper])
            panel = random.integers(len(edges) - 1, size=count)
            x = np.where(
                random.random(count) < 0.5, x, edges[panel] + np.diff(edges)[panel] * shares
            )
        return x
