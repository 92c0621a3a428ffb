"""Quadrature over the part of a mesh that lies on a line or in a rectangle."""

from collections.abc import Sequence

import numpy as np

from .._util import Array
from ._quadrature import gauss
from ._triangle import triangle_rule
from ._triangles import CORNERS, NEWTON_STEPS, SIDES, ChartedMesh, Indices, Spots, TriangleMesh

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
    corners = mesh.mapped(mesh.everywhere(CORNERS))[0].reshape(-1, 3, 2)
    least, most = corners.min(axis=1), corners.max(axis=1)
    is_whole = ((least >= limits[:, 0] - mesh.slack) & (most <= limits[:, 1] + mesh.slack)).all(1)
    cut = np.flatnonzero(~is_whole & ((most > limits[:, 0]) & (least < limits[:, 1])).all(axis=1))
    places, shares = triangle_rule(count)
    spots = Spots.in_each(np.flatnonzero(is_whole), places)
    weights = mesh.measures(spots)[1] * np.tile(shares, is_whole.sum())
    if not len(cut):
        return spots, weights
    turns = corners[cut, :, 0].ravel(), _crossings(mesh, cut, 1, limits[1])[1]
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
    places, every = lines[0], np.arange(len(lines[0]))
    owners, edges = _crossings(mesh, elements, fixed, places)
    owners = np.concatenate([owners, every, every])
    edges = np.clip(np.append(edges, np.repeat(limits, len(every))), limits[0], limits[1])
    order = np.lexsort((edges, owners))
    owners, edges = owners[order], edges[order]
    is_part = (np.diff(owners) == 0) & (np.diff(edges) > 0)
    nodes, weights = (own[is_part].ravel() for own in _composite(edges, count))
    owners = np.repeat(owners[1:][is_part], count)
    spots = mesh.locate(np.column_stack([places[owners], nodes])[:, :: 1 - 2 * fixed])
    is_counted = np.isin(spots.elements, elements)
    return spots.part(is_counted), (lines[1][owners] * weights)[is_counted]


def _crossings(
    mesh: TriangleMesh, elements: Indices, fixed: int, places: Array
) -> tuple[Indices, Array]:
    """Each line that meets a side of these triangles or a circle, and where along it."""
    corners = mesh.mapped(Spots.in_each(elements, CORNERS))[0].reshape(-1, 3, 2)
    starts, stops = (own.reshape(-1, 2) for own in (corners, np.roll(corners, -1, axis=1)))
    lower, upper = np.sort([starts[:, fixed], stops[:, fixed]], axis=0)
    lines, met = np.nonzero((lower < places[:, None]) & (places[:, None] < upper))
    shares = (places[lines] - starts[met, fixed]) / (stops - starts)[met, fixed]
    crossed = starts[met] + shares[:, None] * (stops - starts)[met]
    for _ in range(NEWTON_STEPS if isinstance(mesh, ChartedMesh) else 0):
        sides = SIDES[met % 3]
        spots = Spots(elements[met // 3], CORNERS[met % 3] + shares[:, None] * sides)
        crossed, jacobians = mesh.mapped(spots)
        slopes = (jacobians[:, fixed] * sides).sum(axis=1)
        steps = (places[lines] - crossed[:, fixed]) / np.where(slopes, slopes, np.inf)
        shares = np.clip(shares + steps, shares / 2, (1 + shares) / 2)
    touching, touched = np.nonzero(np.abs(starts[:, fixed] - places[:, None]) <= mesh.slack)
    squares = mesh.circles[:, 2] ** 2 - (mesh.circles[:, fixed] - places[:, None]) ** 2
    cutting, cut = np.nonzero(squares > 0)
    centres, halves = mesh.circles[cut, 1 - fixed], np.sqrt(squares[cutting, cut])
    along = crossed[:, 1 - fixed], starts[touched, 1 - fixed], centres - halves, centres + halves
    return np.concatenate([lines, touching, cutting, cutting]), np.concatenate(along)


def _composite(edges: Array, count: int) -> tuple[Array, Array]:
    """A row of nodes, and one of weights, for each interval."""
    (z, weights), halves = gauss(count), np.diff(edges) / 2
    return edges[:-1, None] + np.outer(halves, 1 + z), np.outer(halves, weights)
