"""One of a user's functions, which is sampled once for each thing that is asked of it."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from .._model import Function, Gridded, Sampler, Series, grid_knots
from .._util import MOST_DIMENSIONS, Array
from .axis import LINES, OFF_EDGE, WIDEST_SCAN, Box, lines_along
from .lines import CLOUD, affordable
from .low_rank import LowRank, fit_low_rank
from .shells import distant_peaks
from .tracing import ACCURACY, Trace, trace

# The scattered points that show a function's range.
SAMPLES = 1024
# Where a result's shape does not tell on what it depends, values are compared on this many lines of
# this many points. The long lines find a thin layer across them, and the many lines one along them.
SEARCHES = ((8, 8), (8, 8192), (8192, 8), (256, 256))
# Values that differ by this share are the same but for rounding.
ROUNDING = 1e-14
# The most points of the grid of traced places, and the most features that are kept from it.
LARGEST_GRID = 1 << 20
MOST_FEATURES = 64
# A sum of products may miss the function by this share of the tolerance, relative to its mean size.
MISFIT_SHARE = 1e-3


class SampledFunction:
    """`indices` are the problem's axes that its arguments stand for. Its own count from 0."""

    def __init__(self, name: str, function: Function, indices: Sequence[int], box: Box) -> None:
        if len(indices) > MOST_DIMENSIONS:
            raise ValueError(
                f"{name} is a function of {len(indices)} coordinates, but NumPy's arrays allow "
                f"{MOST_DIMENSIONS}: give it as a number or a Separable"
            )
        self.name, self.indices, self.box = name, list(indices), box.part(indices)
        self.sampler = Sampler(name, function)
        self._fit: tuple[float, LowRank] | None = None

    def at(self, points: Array) -> Array:
        return np.broadcast_to(self.sampler(list(points)), points.shape[1:])

    @cached_property
    def _cloud(self) -> Array:
        return self.box.cloud(SAMPLES)

    @cached_property
    def read_axes(self) -> list[int]:
        """Those that it uses at all, as the shape of its result shows if it broadcasts."""
        if isinstance(self.sampler.function, Series):
            return [0]
        if isinstance(field := self.sampler.function, Gridded):
            sizes = enumerate(field.values.shape, len(self.box) - field.values.ndim)
            return [k for k, size in sizes if size > 1]
        through, count = self._cloud[:, : SEARCHES[0][0]], SEARCHES[0][1]
        lines = (lines_along(k, x[-count:], through) for k, x in enumerate(self._cloud))
        return [k for k, line in enumerate(lines) if self.sampler(line).shape[1] > 1]

    @cached_property
    def varying_axes(self) -> list[int]:
        """Those along which its values were seen to change."""
        read = self.read_axes
        if len(read) < len(self.box) or len(read) == 1:
            return read
        return [k for k in read if any(map(varies, self._searches(k)))]

    def _searches(self, along: int) -> Iterator[Array]:
        for lines, count in SEARCHES:
            if self.sampler.pointwise and lines * count > SAMPLES:
                lines, count = max(lines // 3, 4), max(count // 3, 4)
            x = self.box[along].points(count)
            yield self.sampler(lines_along(along, x, self.box.cloud(lines)))
        x = np.append(x[0], self.features[along])
        yield self.sampler(lines_along(along, x, np.hstack([self.features, self._cloud[:, :1]])))

    @cached_property
    def traces(self) -> list[Trace]:
        """For each axis, the places at which it may change abruptly."""
        function, traces = self.sampler.function, [Trace(np.empty(0), True)] * len(self.box)
        for k in self.read_axes:
            if isinstance(function, Gridded):
                x, singular = grid_knots(function, k - len(self.box)), self.box[k].singular
                traces[k] = Trace(x[(x > singular[0]) & (x < singular[-1])], True)
            else:
                traces[k] = trace(function, self.box[k], k, self._cloud[:, :2])
        return traces

    @cached_property
    def is_traced(self) -> bool:
        """Whether the places name all its narrow features, so that a light scan will do."""
        return all(own.is_complete for own in self.traces)

    @cached_property
    def features(self) -> Array:
        """Points on and between the places, at which the function stands out the most."""
        if not any(len(own.places) for own in self.traces):
            return self._cloud[:, :0]
        grid = [self._grid_along(k) for k in range(len(self.box))]
        while math.prod(map(len, grid)) > affordable(self.sampler, LARGEST_GRID, 2):
            longest = int(np.argmax([len(x) for x in grid]))
            grid[longest] = grid[longest][len(grid[longest]) > 2 :: 2]
        try:
            values = np.broadcast_to(self.sampler(np.ix_(*grid)), [len(x) for x in grid])
        except (ValueError, ArithmeticError):  # it has no value so near to a place
            return self._cloud[:, :0]
        chosen = [values.argmin(), values.argmax()]
        for k in (k for k, x in enumerate(grid) if len(x) > 2):
            # In each plane across the axis, the point that differs most from both its neighbours.
            steps = np.abs(np.diff(np.moveaxis(values, k, 0), axis=0))
            heights = np.minimum(steps[:-1], steps[1:]).reshape(len(steps) - 1, -1)
            flat = np.moveaxis(np.arange(values.size).reshape(values.shape), k, 0)[1:-1]
            planes = np.argsort(-heights.max(axis=1))[:MOST_FEATURES]
            chosen += flat.reshape(heights.shape)[planes, heights[planes].argmax(axis=1)].tolist()
        index = np.unravel_index(np.unique(chosen), values.shape)
        return np.array([x[i] for x, i in zip(grid, index, strict=True)])

    def _grid_along(self, k: int) -> Array:
        """A point midway in each gap between the places, and one just beyond each place."""
        places, axis = self.traces[k].places, self.box[k]
        if not len(places):
            return self._cloud[k, : 1 + (k in self.read_axes)]
        lower = max(axis.singular[0], places[0] - axis.length)
        edges = np.concatenate(
            [[lower], places, [min(axis.singular[-1], places[-1] + axis.length)]]
        )
        gaps = np.diff(edges)
        beyond = np.minimum(OFF_EDGE * gaps[1:], 8 * ACCURACY * (np.abs(places) + axis.length))
        beyond = np.maximum(beyond, 2 * np.spacing(np.abs(places)))
        return np.sort(np.append(edges[:-1] + gaps / 2, places + beyond))

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """Scattered points and the features, and its values there."""
        points = np.hstack([self._cloud, self.features])
        return points, self.at(points)

    def lines(self) -> Array:
        """A point on each line to follow: two at its extremes, and the rest scattered."""
        if len(self.read_axes) < 2:
            return self._cloud[:, :1]
        points, values = self.samples
        for tried in range(0, WIDEST_SCAN, CLOUD) if not self.is_traced else ():
            points = np.hstack(
                [self.box.cloud(affordable(self.sampler, CLOUD), tried), self.features]
            )
            if (values := self.at(points)).any():
                break
        return np.hstack([points[:, [values.argmax(), values.argmin()]], self._cloud[:, 2:LINES]])

    @cached_property
    def peaks(self) -> Array:
        """Points through which lines must pass too, since each may lie in a feature of its own."""
        if len(self.read_axes) < 2:
            return self._cloud[:, :0]
        if self.is_traced:
            return self.features
        return np.hstack([self.features, distant_peaks(self.sampler, self.box)])

    def low_rank(self, tol: float) -> LowRank:
        """As a sum of products. It is fitted anew only for a tighter `tol`."""
        if self._fit is None or tol < self._fit[0]:
            fit = fit_low_rank(self.sampler, self.box, self.features, MISFIT_SHARE * tol)
            self._fit = tol, fit
        return self._fit[1]


def varies(values: Array) -> bool:
    """Whether any row changes."""
    return bool((np.abs(values - values[:, :1]) > ROUNDING * np.abs(values)).any())
