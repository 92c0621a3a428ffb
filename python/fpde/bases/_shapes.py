"""The continuous functions whose slopes are the polynomials of a mesh."""

from typing import NamedTuple

import numpy as np

from .._core import vertex_functions
from .._util import Array
from ._mesh import Mesh


class Shapes(NamedTuple):
    """The columns are the vertex functions, each element's bubbles, and a hat for each held end."""

    mesh: Mesh
    raised: Mesh
    values: Array  # the coefficients on `raised`
    slopes: Array  # those of the slopes on `mesh`
    ends: Array  # the values at the two ends
    size: int  # how many are not those hats


def shape_functions(
    mesh: Mesh, held: list[bool], ring: bool, hats: list[bool] | None = None
) -> Shapes:
    """A vertex function is piecewise linear, and 1 over a group of edges rather than at one.

    `hats` says which of the held ends get one, if not all.
    """
    hats = held if hats is None else hats
    raised = mesh.raised()
    vertex = _ring_functions(mesh) if ring else vertex_functions(mesh.edges, *held)
    bubbles = np.flatnonzero(mesh.degrees)
    first, size = vertex.shape[1], vertex.shape[1] + len(bubbles)
    at_edges = np.zeros((len(mesh.edges), size + sum(hats)))
    at_edges[:, :first] = vertex
    if hats[0]:
        at_edges[0, size] = 1
    if hats[1]:
        at_edges[-1, -1] = 1
    values = np.zeros((raised.size, at_edges.shape[1]))
    slopes = np.zeros((mesh.size, at_edges.shape[1]))
    roots, rises = np.sqrt(mesh.widths)[:, None], at_edges[1:] - at_edges[:-1]
    values[raised.starts[:-1]] = roots * (at_edges[:-1] + rises / 2)
    values[raised.starts[:-1] + 1] = roots / np.sqrt(12) * rises
    slopes[mesh.starts[:-1]] = rises / roots
    # The bubble (P_(k+1) - P_(k-1)) / sqrt(2k + 1) has the slope 2 L_k / sqrt(width).
    columns, owners = np.arange(first, size), mesh.owners[bubbles]
    rows, scale = bubbles + owners, 1 / np.sqrt(2 * mesh.degrees[bubbles] + 1)
    values[rows + 1, columns] = scale / raised.norms[rows + 1]
    values[rows - 1, columns] = -scale / raised.norms[rows - 1]
    slopes[bubbles, columns] = 2 / roots[owners, 0]
    return Shapes(mesh, raised, values, slopes, at_edges[[0, -1]], size)


def _ring_functions(mesh: Mesh) -> Array:
    """The ring is opened at its widest element, so that groups of edges span the seam."""
    after = int(mesh.widths.argmax()) + 1
    opened = np.concatenate([mesh.edges[after:-1] - mesh.length, mesh.edges[:after]])
    functions = np.roll(vertex_functions(opened, False, False), after, axis=0)
    return np.vstack([functions, functions[:1]])
