"""Where a region's functions are looked at before any solve."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy  # which loads ndimage when it is first used

from ..._model import (
    Data,
    Finite,
    Gridded,
    Problem,
    Sampler,
    Series,
    evaluate,
    grid_knots,
    region_in,
)
from ..._sampling import Inputs, SampledFunction
from ..._util import Array
from ...bases import TriangleMesh, triangle_rule
from .mesher import Mesher

# A function is sampled at so many points in the region,
CLOUD = 40_000
# or at about so many along the edges, and at least so many on each.
ALONG_EDGES = 8000
FEWEST_ON_EDGE = 16
# One that takes only numbers is searched for features at so many points in the region.
POINTWISE_CLOUD = 1000
# A Gridded is looked at in up to so many of its own points too.
MOST_PEAKS = 4000
# Features are sought at the times and depths of so many of its features, and at as many others.
MOMENTS = 4
# Along an edge, a step between samples is a jump if bisecting so often leaves half of it.
BISECTIONS = 44
MOST_JUMPS = 200
# A triangle's nodes have seen a value that lies within this share of their range beyond it.
SEEN = 0.5
SEEING_NODES = 5

# A function of (x, y), on flat arrays.
Profile = Callable[[Array, Array], Array]


class Samples:
    """Points of a problem, as arrays with a row for each of its coordinates."""

    def __init__(self, problem: Problem, mesh: TriangleMesh) -> None:
        region = region_in(problem.space)
        assert region is not None
        self.region, self.mesh, self._inputs = region, mesh, Inputs(problem)
        self.plane = slice(problem.time is not None, 2 + (problem.time is not None))
        self._varying: dict[tuple[int, ...], set[int]] = {}

    @cached_property
    def cloud(self) -> Array:
        return self._at(self.mesh.mapped(self.mesh.scattered(CLOUD))[0])

    def along(self, edge: int, shares: Array) -> Array:
        """The offsets at these shares of the way along an edge."""
        edges = self.region.edges
        if edge < len(edges.sides):
            start, stop = edges.points[edges.sides[edge]]
            return start + np.outer(shares, stop - start)
        circle, angles = edges.circles[edge - len(edges.sides)], 2 * np.pi * shares
        return circle[:2] + abs(circle[2]) * np.column_stack([np.cos(angles), np.sin(angles)])

    def shares_on(self, end: int) -> dict[int, Array]:
        """For each edge that has this end, even steps along it, just clear of its corners."""
        edges = [k for k, own in enumerate(self.region.end_indices) if own == end]
        count = max(ALONG_EDGES // len(edges), FEWEST_ON_EDGE)
        return {edge: np.linspace(1e-9, 1 - 1e-9, count) for edge in edges}

    def on_edges(self, end: int) -> Array:
        offsets = np.vstack([self.along(*pair) for pair in self.shares_on(end).items()])
        return self._at(np.random.default_rng(0).permutation(offsets))

    def features(self, name: str, data: Data, axes: Sequence[int]) -> Array:
        """Points in the region at which a function stands out, as tracing it shows."""
        if isinstance(data, Series) or not callable(data):
            return self.cloud[:, :0]
        if isinstance(data, Gridded):
            axes = axes[-len(data.coordinates) :]
            found = _peaks(data, self.cloud[list(axes)])
        else:
            found = self._sampled(name, data, axes).features
        points = self.cloud[:, : found.shape[1]].copy()
        points[list(axes)] = found
        return points[:, self.mesh.locate(points[self.plane].T - self.mesh.origin).elements >= 0]

    def varying_axes(self, name: str, data: Data, axes: Sequence[int] = ()) -> set[int]:
        """Among the problem's. The function takes these `axes`, or else all."""
        axes = list(axes or range(len(self.cloud)))
        if isinstance(data, Gridded):
            return {axes[k] for k in range(-len(data.coordinates), 0) if len(grid_knots(data, k))}
        if isinstance(data, Series):
            return {0}
        if (key := (id(data), *axes)) not in self._varying:
            self._varying[key] = {axes[k] for k in self._sampled(name, data, axes).varying_axes}
        return self._varying[key]

    def profile(self, name: str, function: Data, is_planar: bool) -> tuple[Profile, Array]:
        """A function of (x, y) that has the features of this one, and where to look at it."""
        features = self.features(name, function, range(len(self.cloud)))
        moments = np.hstack([features[:, :MOMENTS], self.cloud[:, :MOMENTS]])
        sample: Any = partial(evaluate, name, function)
        count = CLOUD
        if callable(function) and not isinstance(function, Series):
            sample = sampler = Sampler(name, function)
            sampler(list(self.cloud[:, :MOMENTS]))
            count = POINTWISE_CLOUD if sampler.pointwise else count
        profile = partial(self._summed, sample, self.cloud[:, :1] if is_planar else moments)
        return profile, np.hstack([features, self.cloud[:, :count]])[self.plane]

    def _summed(self, sample: Any, moments: Array, x: Array, y: Array) -> Array:
        coordinates = list(moments[:, :, None])
        coordinates[self.plane] = x[None], y[None]
        return np.broadcast_to(sample(coordinates).sum(axis=0), x.shape)

    def _sampled(self, name: str, data: Any, axes: Sequence[int]) -> SampledFunction:
        """On the box round the region, outside of which it need have no value."""
        function = Finite(data) if callable(data) else partial(_evaluated, name, data)
        return SampledFunction(name, function, axes, self._inputs.box)

    def _at(self, offsets: Array) -> Array:
        points = np.array(self._inputs.box.cloud(len(offsets)))
        points[self.plane] = (self.mesh.origin + offsets).T
        return points

    def jumps(self, profile: Profile, end: int, floor: float) -> tuple[Array, Array, Array]:
        """Along the edges of one end: the offsets of the jumps that pass the share `floor`; and
        those of the other steep places, with an area that resolves each.
        """
        origin, jumps, steep, areas = self.mesh.origin, [], [], []
        lines = {edge: (s, self.along(edge, s)) for edge, s in self.shares_on(end).items()}
        values = {edge: profile(*(origin + line).T) for edge, (_, line) in lines.items()}
        size = max(np.abs(own).max() for own in values.values())
        for edge, (shares, line) in lines.items():
            steps = np.abs(np.diff(values[edge]))
            beside = np.minimum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
            tried = np.flatnonzero(steps > 2 * beside + floor * size)[:MOST_JUMPS]
            limits = np.array([shares[tried], shares[tried + 1]])
            ends = np.array([values[edge][tried], values[edge][tried + 1]])
            for _ in range(BISECTIONS if len(tried) else 0):
                middles = limits.mean(axis=0)
                there = profile(*(origin + self.along(edge, middles)).T)
                moved = np.abs(there - ends).argmin(axis=0), np.arange(len(tried))
                limits[moved], ends[moved] = middles, there
            jumps.append(self.along(edge, limits[0, np.ptp(ends, axis=0) > steps[tried] / 2]))
            is_steep = steps > SEEN * size / len(steps) ** 0.5
            steep.append(line[:-1][is_steep])
            areas.append((np.linalg.norm(line[1] - line[0]) * size / steps[is_steep]) ** 2 * 16)
        return np.vstack(jumps), np.vstack(steep), np.concatenate(areas)


def _peaks(field: Gridded, cloud: Array) -> Array:
    """The cells or points that differ most from their neighbours, moved into the cloud's range."""
    heights = np.abs(scipy.ndimage.laplace(field.values)).ravel()
    chosen = np.argsort(-heights)[: min(np.count_nonzero(heights), MOST_PEAKS)]
    places = [(x[1:] + x[:-1]) / 2 if field.steps else x for x in field.coordinates]
    rows = zip(places, np.unravel_index(chosen, field.values.shape), strict=True)
    found = np.array([x[index] for x, index in rows])
    return np.clip(found, cloud.min(axis=1, keepdims=True), cloud.max(axis=1, keepdims=True))


def _evaluated(name: str, data: Data, *coordinates: Any) -> Array:
    return evaluate(name, data, np.atleast_1d(*coordinates))


def refine_until_seen(mesher: Mesher, profile: Profile, points: Array, floor: float) -> None:
    """Until each triangle's nodes show what the function does at these (x, y) in it.

    Two solves that both miss a narrow feature agree. Less than the share `floor` of it is ignored.
    """
    values, offsets = profile(*points), points.T - mesher.mesh.origin
    least, places = floor * np.abs(values).max(), triangle_rule(SEEING_NODES)[0]
    while len(values):
        mesh = mesher.mesh
        elements = mesh.locate(offsets).elements
        nodes = mesh.origin + mesh.mapped(mesh.everywhere(places))[0]
        seen = profile(*nodes.T).reshape(len(mesh), -1)
        low, high = seen.min(axis=1)[elements], seen.max(axis=1)[elements]
        is_missed = np.maximum(low - values, values - high) > SEEN * (high - low) + least
        is_missed &= (elements >= 0) & (mesh.radii[elements] > 1e3 * mesh.slack)
        values, offsets, count = values[is_missed], offsets[is_missed], len(mesh)
        mesher.refine(offsets, mesh.areas[elements[is_missed]] / 3)
        if len(mesher.mesh) == count:
            return
