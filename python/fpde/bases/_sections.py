"""Quadrature over the part of a mesh that lies on a line or in a rectangle."""

from collections.abc import Sequence

import numpy as np

from .._util import Array
from ._quadrature import gauss
from ._triangle import triangle_rule
from ._triangles import Indices, Spots, TriangleMesh

# Curved triangles, and the ends of circles, take so many more nodes along each direction.
SPARE_NODES = 3


def section_rule(
    mesh: TriangleMesh, limits: Sequence[Sequence[float]], degree: int
) -> tuple[Spots, Array]:
    """`limits` has the offsets along x and y: (lower, upper) to integrate, or (place,) to stay."""
    count = degree // 2 + 1 + SPARE_NODES
    sign = float(np.prod([np.sign(own[1] - own[0]) for own in limits if len(own) == 2]))
    rising = [sorted(own) for own in limits]
    if len(limits[0]) == len(limits[1]):
        spots, weights = _rectangle_rule(mesh, np.array(rising), count)
    else:
        fixed = int(len(limits[1]) == 1)
        lines = np.array(rising[fixed]), np.ones(1)
        spots, weights = _line_rule(
            mesh, np.arange(len(mesh)), fixed, lines, rising[1 - fixed], count
        )
    return spots, sign * weights


def _rectangle_rule(mesh: TriangleMesh, limits: Array, count: int) -> tuple[Spots, Array]:
    """Whole triangles have their own rule. Those that are cut are crossed by lines of fixed x.

    No curved side passes the top or the side of its circle, so the corners bound a triangle.
    """
    least, most = mesh.corners.min(axis=1), mesh.corners.max(axis=1)
    is_whole = ((least >= limits[:, 0] - mesh.slack) & (most <= limits[:, 1] + mesh.slack)).all(1)
    cut = np.flatnonzero(~is_whole & ((most > limits[:, 0]) & (least < limits[:, 1])).all(axis=1))
    places, shares = triangle_rule(count)
    spots = Spots.in_each(np.flatnonzero(is_whole), places)
    weights = mesh.measures(spots)[1] * np.tile(shares, is_whole.sum())
    if not len(cut):
        return spots, weights
    turns = [mesh.corners[cut, :, 0].ravel(), *(_crossings(mesh, cut, 1, y) for y in limits[1])]
    edges = np.unique(np.clip(np.concatenate(turns), *limits[0]))
    # A chord's length is like a square root at the side of a circle, and smooth in this angle.
    angles, arcs = _composite(np.array([0, np.pi]), 3 * count)
    x = edges[:-1, None] + np.outer(np.diff(edges), 1 - np.cos(angles)) / 2
    lines = x.ravel(), np.outer(np.diff(edges), arcs * np.sin(angles)).ravel() / 2
    more, their_weights = _line_rule(mesh, cut, 0, lines, limits[1].tolist(), count)
    return Spots.joined([spots, more]), np.concatenate([weights, their_weights])


def _line_rule(
    mesh: TriangleMesh,
    elements: Indices,
    fixed: int,
    lines: tuple[Array, Array],
    limits: Sequence[float],
    count: int,
) -> tuple[Spots, Array]:
    """Within these triangles, along lines with the given places on one axis, and weights."""
    points, weights = [], []
    for place, weight in zip(*lines, strict=True):
        edges = np.clip(
            np.append(_crossings(mesh, elements, fixed, place), limits), limits[0], limits[1]
        )
        nodes, own = _composite(np.unique(edges), count)
        points.append(np.column_stack([np.full(len(nodes), place), nodes])[:, :: 1 - 2 * fixed])
        weights.append(weight * own)
    spots = mesh.locate(np.vstack(points))
    is_counted = np.isin(spots.elements, elements)
    return spots.part(is_counted), np.concatenate(weights)[is_counted]


def _crossings(mesh: TriangleMesh, elements: Indices, fixed: int, place: float) -> Array:
    """Along a line, where it meets a side of these triangles or a circle."""
    starts = mesh.corners[elements]
    stops = np.roll(starts, -1, axis=1)
    before, after = starts[..., fixed] - place, stops[..., fixed] - place
    is_met = before * after < 0
    shares = before[is_met] / (before - after)[is_met]
    first, last = starts[is_met, 1 - fixed], stops[is_met, 1 - fixed]
    squares = mesh.circles[:, 2] ** 2 - (mesh.circles[:, fixed] - place) ** 2
    centres, halves = mesh.circles[squares > 0, 1 - fixed], np.sqrt(squares[squares > 0])
    touched = starts[np.abs(before) <= mesh.slack, 1 - fixed]
    crossed = first + shares * (last - first)
    return np.concatenate([crossed, touched, centres - halves, centres + halves])


def _composite(edges: Array, count: int) -> tuple[Array, Array]:
    (z, weights), halves = gauss(count), np.diff(edges) / 2
    return (edges[:-1, None] + np.outer(halves, 1 + z)).ravel(), np.outer(halves, weights).ravel()
