"""Reading an expansion whose x and y share one set of functions, on a mesh."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model import place_text
from .._util import Array, batches, require_memory
from ..bases import AxisFunctions, Piece, PlaneFunctions, Spots, TriangleMesh, section_rule

if TYPE_CHECKING:
    from .expansion import Expansion

# Points are tabulated this many at a time.
BATCH = 1 << 15


def side_of_box(lower: float, upper: float, size: int) -> AxisFunctions:
    """What stands for x or y among an expansion's functions. It only gives the limits."""
    pieces = np.array([Piece(0.0, upper - lower, True, 1)], float)
    return AxisFunctions(lower, upper, pieces, np.zeros((1, size)))


def plane_of(u: "Expansion") -> PlaneFunctions:
    assert u.plane is not None
    return u.plane


def parted(u: "Expansion", each: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """Of one thing for each coordinate: those of x and y, and those of time and depth."""
    k = int(not u.steady)
    return list(each[k : k + 2]), [*each[:k], *each[k + 2 :]]


def amplitudes(u: "Expansion", others: Sequence[Array]) -> Array:
    """At flat arrays of times and depths, a row of factors for the plane's functions."""
    tensor, functions = u.coefficients.held()[0], parted(u, u.functions)[1]
    count = plane_of(u).combination.shape[2]
    rows = tensor.reshape(1, -1)
    if not u.steady:
        times, where = np.unique(others[0], return_inverse=True)
        rows = functions[0].table(times) @ tensor.reshape(len(tensor), -1)
    if len(others) == (not u.steady):
        return rows if u.steady else rows[where]
    depths, found = functions[-1](others[-1]), np.empty((len(others[-1]), count))
    for k, row in enumerate(rows):
        own = slice(None) if u.steady else where == k
        found[own] = depths[own] @ row.reshape(count, -1).T
    return found


def values_at(u: "Expansion", arrays: Sequence[Array]) -> Array:
    """At points whose coordinates broadcast. Outside the region they are NaN."""
    plane, (in_plane, others) = plane_of(u), parted(u, arrays)
    (points, where), (moments, when) = _distinct(in_plane), _distinct(others)
    spots, columns = plane.mesh.locate(plane.offsets(*points)), plane.columns
    shape, places, instants = (
        np.broadcast_shapes(where.shape, when.shape),
        len(points[0]),
        when.max() + 1,
    )
    if places * instants > 4 * math.prod(shape) or instants > BATCH:
        where, when = (np.broadcast_to(index, shape).ravel() for index in (where, when))
        parts = []
        for part in batches(len(where), BATCH):
            own, back = np.unique(where[part], return_inverse=True)
            factors = amplitudes(u, [x[when[part]] for x in moments])
            rows = (plane.table(spots.part(own)) @ columns)[back]
            parts.append(np.einsum("pm,pm->p", rows, factors))
        return np.concatenate(parts).reshape(shape)
    require_memory(16 * places * instants, f"values of shape {shape}")
    factors = amplitudes(u, moments).T
    if instants < len(factors) and places > len(plane.mesh):
        columns, factors = columns @ factors, np.eye(instants)
    tables = (plane.table(spots.part(part)) for part in batches(places, BATCH))
    return np.vstack([table @ columns @ factors for table in tables])[where, when]


def integral_rows(plane: PlaneFunctions, limits: Sequence[Sequence[Array]]) -> tuple[Array, Array]:
    """The (integrals, functions) table, and the rows' numbers in the shape of the limits.

    `limits` has (lowers, uppers) or (places,) for x and for y. What is outside counts as 0.
    """
    shape = np.broadcast_shapes(*(x.shape for own in limits for x in own))
    table = np.zeros((math.prod(shape), plane.columns.shape[1]))
    for row, (spots, weights) in zip(
        table, section_rules(plane.mesh, limits, plane.degree), strict=True
    ):
        modes = sum(
            weights[part] @ plane.table(spots.part(part)) for part in batches(len(weights), BATCH)
        )
        row += modes @ plane.columns if len(weights) else 0
    return table, np.arange(len(table), dtype=float).reshape(shape)


def section_rules(
    mesh: TriangleMesh, limits: Sequence[Sequence[Array]], degree: int, most: float = math.inf
) -> list[tuple[Spots, Array]]:
    """A rule for each integral, or for about `most` of them."""
    flat = [x.ravel() for x in np.broadcast_arrays(*limits[0], *limits[1])]
    table = np.column_stack(flat) - np.repeat(mesh.origin, list(map(len, limits)))
    rows, split = table[:: 1 + int(len(table) / most)].tolist(), len(limits[0])
    return [section_rule(mesh, (row[:split], row[split:]), degree) for row in rows]


def check_inside(mesh: TriangleMesh, x: Any, y: Any) -> None:
    points = np.column_stack(_distinct([x, y])[0])
    if len(outside := points[mesh.locate(points - mesh.origin).elements < 0]):
        raise ValueError(
            f"(x, y) = {place_text(outside[0])} lies outside the region. For "
            "NaN at such points, use grid"
        )


def _distinct(arrays: Sequence[Array]) -> tuple[list[Array], Any]:
    """The distinct tuples among at most two arrays that broadcast, and where each entry is."""
    pairs = np.zeros(np.broadcast_shapes(*(x.shape for x in arrays)), complex)
    for part, x in zip((pairs.real, pairs.imag), arrays, strict=False):
        part[...] = x
    found, where = np.unique(pairs, return_inverse=True)
    return [found.real.copy(), found.imag.copy()][: len(arrays)], where.reshape(pairs.shape)
