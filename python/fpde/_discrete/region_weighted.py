"""The integral of a weight times u over a region and its depth."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._model import Data, evaluate
from .._util import Array
from ..bases import gauss, triangle_modes, triangle_rule
from .expansion import Expansion
from .plane import amplitudes, plane_of
from .weighted_mass import Weight, WeightedReading

# The rules have so many more nodes than the degree. So a coarser solution has another rule, and a
# comparison shows the error of both.
SPARE_NODES = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class RegionWeighted(WeightedReading):
    """The data of its `weights` are all that is used of them."""

    @classmethod
    def of(cls, coordinates: tuple[Any, ...], weight: Data, steady: bool) -> "RegionWeighted":
        """`weight` takes all coordinates."""
        times = [[]] if steady else coordinates[0].reshape(-1, 1).tolist()
        each = [Weight(partial(_at_time, weight, t), (), (), ()) for t in times]
        return cls(coordinates, weights=each, negligible=0.0)

    def measured(self, u: Expansion) -> tuple[Array, Array, Array]:
        values, sizes = (own.sum(axis=1).reshape(self.shape) for own in self.by_triangle(u))
        return values, sizes, np.zeros(self.shape)

    def by_triangle(self, u: Expansion) -> Array:
        """For each time and triangle, the integral; and then the same of the absolute value."""
        plane, times = plane_of(u), self._times(u)
        mesh, (places, shares) = plane.mesh, triangle_rule(plane.degree + SPARE_NODES)
        offsets, areas = mesh.measures(mesh.everywhere(places))
        x, y = (mesh.origin + offsets).T.reshape(2, len(mesh), -1)
        areas, table = areas.reshape(x.shape) * shares, triangle_modes(plane.degree, places)
        found = np.zeros((2, len(times), len(mesh)))
        for k, t in enumerate(times):
            when = [] if t is None else [np.full((1, 1), t)]
            for depth, height in self._depth_rule(u):
                factors = amplitudes(u, [own[0] for own in (*when, *depth)])[0]
                weights = areas * height * self.weights[k].data(x, y, *depth)  # type: ignore[operator]
                terms = weights * (plane.combination @ factors @ table.T)
                found[:, k] += terms.sum(axis=1), np.abs(terms).sum(axis=1)
        return found

    def _depth_rule(self, u: Expansion) -> list[tuple[list[Any], float]]:
        if len(u.names) - (not u.steady) == 2:
            return [([], 1.0)]
        functions = u.functions[-1]
        (z, weights), (lower, upper) = (
            gauss(int(functions.pieces[:, 3].max())),
            functions.pieces.T[:2],
        )
        nodes = functions.origin + lower[:, None] + np.outer(upper - lower, 1 + z) / 2
        pairs = zip(nodes.ravel(), np.outer(upper - lower, weights).ravel() / 2, strict=True)
        return [([np.full((1, 1), node)], weight) for node, weight in pairs]


def _at_time(weight: Data, time: list[float], *space: Array) -> Array:
    return evaluate("weight", weight, [*(np.full((1,) * space[0].ndim, t) for t in time), *space])
