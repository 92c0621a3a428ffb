"""The integral of a weight times u over a region and its depth."""

import math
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
# The weight is also tried at so many points, since both rules may miss a narrow part of it.
SCATTERED = 100_000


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
        values, sizes, doubts = (own.sum(axis=1).reshape(self.shape) for own in self.by_triangle(u))
        return values, sizes + doubts, doubts

    def by_triangle(self, u: Expansion) -> Array:
        """For each time and triangle: the integral, that of the absolute value, and about how much
        a narrow part of the weight adds that lies between the nodes.
        """
        plane, depths = plane_of(u), self._depth_rule(u)
        mesh, (places, shares) = plane.mesh, triangle_rule(plane.degree + SPARE_NODES)
        offsets, areas = mesh.measures(mesh.everywhere(places))
        x, y = (mesh.origin + offsets).T.reshape(2, len(mesh), -1)
        areas, table = areas.reshape(x.shape) * shares, triangle_modes(plane.degree, places)
        spots = mesh.scattered(SCATTERED // math.isqrt(len(depths)))
        between, owners = (mesh.origin + mesh.mapped(spots)[0]).T[:, None], spots.elements
        found = np.zeros((3, len(self.weights), len(mesh)))
        for k, t in enumerate(self._times(u)):
            weight: Any = self.weights[k].data
            for depth, height in depths:
                moment = [*([] if t is None else [np.array([t])]), *(own[0] for own in depth)]
                values = height * (plane.combination @ amplitudes(u, moment)[0] @ table.T)
                seen = np.broadcast_to(weight(x, y, *depth), x.shape)
                low, high = seen.min(axis=1)[owners], seen.max(axis=1)[owners]
                others = weight(*between, *depth)[0]
                excess = np.maximum(np.maximum(low - others, others - high) - (high - low), 0)
                missed = np.bincount(owners, excess, len(mesh)) * (areas.sum() / len(owners))
                terms = areas * seen * values
                found[:2, k] += terms.sum(axis=1), np.abs(terms).sum(axis=1)
                found[2, k] += missed * np.abs(values).max(axis=1)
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
