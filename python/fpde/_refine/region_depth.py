"""The elements of the axis that follows a region."""

import math

import numpy as np

from .._discrete import Expansion, Species, plane_of
from .._routes import SLIVER, SMOOTH_POWER
from .._util import Array
from ..bases import RATIO, Basis, Elements, Spots, ruler

# The companion's elements need a degree of 2.
LOWEST_DEGREE = 4
# An element gains at most so many layers in a step,
MOST_LAYERS = 4
# and is not split below this share of its segment.
FINEST = 1e-8
# The first elements are graded only toward so many singular points.
MOST_GRADED = 6


def first_depth(species: Species, given: Basis, degree: int, margin: float) -> Elements:
    """Of one degree, with layers down to the margin. The depth is the species' last axis."""
    assert isinstance(given, Elements)
    edges = np.array(given.edges)
    is_apart = np.diff(edges, prepend=-1) > SLIVER
    edges = edges[is_apart | (edges % 1 == 0)]
    edges = np.union1d(edges, [0.5] if len(edges) == 2 else [])
    jumps, kinks = (np.intersect1d(own, edges) for own in (given.jumps, given.kinks))
    degrees = np.full(len(edges) - 1, max(degree, LOWEST_DEGREE))
    depth = Elements(edges, degrees, given.cuts, jumps=jumps, kinks=kinks)
    if len(depth.singular_marks()) > MOST_GRADED:
        return depth
    widths = np.diff(depths_at(species, edges))
    is_singular = depth.singular_sides(species.domains[-1]) != 0
    return split_depth(species, depth, is_singular * (widths / margin) ** SMOOTH_POWER)


def depths_at(species: Species, marks: Array) -> Array:
    return ruler(species.domains[-1], species.places[-1]).coordinates(marks)


def split_depth(species: Species, depth: Elements, excess: Array) -> Elements:
    """Each element whose `excess` is above 1 gets layers toward a singular point, or is halved."""
    sides, edges, parts = depth.singular_sides(species.domains[-1]), depth.edges, {}
    for e in np.flatnonzero((excess > 1) & (np.diff(edges) > FINEST)).tolist():
        layers = min(math.ceil(math.log(excess[e], RATIO**-SMOOTH_POWER)), MOST_LAYERS)
        shares = RATIO ** np.arange(layers, 0, -1) if sides[e] else np.array([0.5])
        shares = 1 - shares[::-1] if sides[e] < 0 else shares
        inner = edges[e] + (edges[e + 1] - edges[e]) * shares
        parts[e] = inner.tolist(), [depth.degrees[e]] * (len(inner) + 1)
    return depth.replaced(np.array(depth.degrees), parts)


def depth_errors(u: Expansion, times: Array | None, spots: Spots, read: Array) -> Array:
    """Each element's two top modes, faded with its distance from the `read` rows (lower, upper)."""
    plane, functions, tensor = plane_of(u), u.functions[-1], u.coefficients.held()[0]
    if times is not None:
        tensor = u.functions[0].table(times) @ tensor.reshape(len(tensor), -1)
    tensor = tensor.reshape(-1, plane.columns.shape[1], functions.size)
    stops = np.cumsum(functions.pieces[:, 3].astype(np.intp))
    tops = functions.modes()[np.concatenate([stops - 1, stops - 2])]
    modes = np.abs(plane.table(spots) @ plane.columns @ (tensor @ tops.T))
    lower, upper = functions.origin + functions.pieces[:, :2].T
    gaps = np.maximum(read[:, 0] - upper[:, None], lower[:, None] - read[:, 1]).min(axis=1)
    fading = ((upper - lower) / (upper - lower + np.maximum(gaps, 0))) ** SMOOTH_POWER
    return modes.max(axis=(0, 1)).reshape(2, -1).sum(axis=0) * fading
