"""One space axis as spectral elements: values at Lobatto's points, and his rule for integrals."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legder
from numpy.typing import NDArray

from ..._core import SparseRows, jacobi
from ..._model import Axis
from ..._util import Array, whole
from ...bases import AxisFunctions, Mesh, gauss, space_convolution

Indices = NDArray[np.intp]
# A matrix, as what applies it along an axis that is counted from the end.
Table = Callable[[Array, int], Array]

# Nonlinear terms are sampled this share of an element inside its edges, at which they may jump.
INSIDE = 1e-11
# Far from 0, as at a map's northings, a jump is placed only to so many roundings of its coordinate.
ROUNDINGS = 256
# No point is moved by more than this share of its element.
MOST_INSIDE = 1e-4


class Reference(NamedTuple):
    """On (0, 1), for each number of points, padded with zeros to the largest."""

    shares: Array
    weights: Array
    to_modes: Array  # from values to the coefficients of Legendre's polynomials
    from_modes: Array
    slopes: Array  # from values to slopes


@lru_cache(maxsize=256)
def _lobatto(count: int) -> Reference:
    inner = gauss(count - 2, 1.0, 1.0)[0] if count > 2 else np.zeros(0)
    z = np.concatenate([[-1.0], inner, [1.0]])
    from_modes = jacobi(0, 0, count, z)
    weights = 1 / (count * (count - 1) * from_modes[:, -1] ** 2)
    to_modes = np.asarray(np.linalg.inv(from_modes), float)
    slopes = 2 * from_modes[:, :-1] @ legder(to_modes)
    slopes -= np.diag(slopes.sum(axis=1))  # so that a constant has no slope, to the last bit
    return Reference((1 + z) / 2, weights, to_modes, from_modes, slopes)


@lru_cache(maxsize=64)
def _references(counts: tuple[int, ...]) -> Reference:
    most = max(counts)
    stacks = [np.zeros((len(counts), *[most] * part.ndim)) for part in _lobatto(most)]
    for place, count in enumerate(counts):
        for stack, part in zip(stacks, _lobatto(count), strict=True):
            stack[place][whole(part.shape)] = part
    return Reference(*stacks)


class Line:
    """The `points` are each element's own, so an inner edge has two. They share one node.

    A local matrix between points is kept as `entries`: a row for each point, whose `columns` are
    the points of the same element. Tables act along an axis that is counted from the end.
    """

    def __init__(self, mesh: Mesh, domain: Axis) -> None:
        self.mesh, self.domain, self.is_ring = mesh, domain, domain.boundary[0].joins
        distinct, kinds = np.unique(mesh.counts, return_inverse=True)
        self._reference, self._kinds = _references(tuple(distinct.tolist())), kinds[mesh.owners]
        self._rows = self._kinds, mesh.degrees
        self._widths = mesh.widths[mesh.owners]
        self.shares = self._reference.shares[self._rows]
        self.weights = self._reference.weights[self._rows] * self._widths
        slack = ROUNDINGS * np.spacing(abs(mesh.origin))
        inside = np.clip(slack / self._widths, INSIDE, MOST_INSIDE)
        self.points = mesh.place(mesh.owners, np.clip(self.shares, inside, 1 - inside))
        self.size = mesh.size - len(mesh.counts) + (not self.is_ring)
        self.nodes = (np.arange(mesh.size) - mesh.owners) % self.size
        self.columns = _columns(mesh, mesh.owners)
        self.spread = SparseRows(np.ones((mesh.size, 1)), self.nodes[:, None])
        self.assemble = self._assembly()
        self.node_weights = self.assemble(np.ones(mesh.size), -1)
        self._convolutions: dict[Any, Array] = {}

    def _assembly(self) -> Table:
        """From a density at the points to its integrals against the nodes' functions."""
        entries, columns = np.zeros((self.size, 2)), np.zeros((self.size, 2), np.intp)
        is_last = np.zeros(self.mesh.size, np.intp)
        is_last[self.mesh.tops] = 1
        entries[self.nodes, is_last] = self.weights
        columns[self.nodes, is_last] = np.arange(self.mesh.size)
        return SparseRows(entries, columns)

    def table(self, entries: Array) -> Table:
        return SparseRows(entries, self.columns)

    def dense(self, entries: Array) -> Array:
        return _added_up(entries, self.columns, self.mesh.size)

    @cached_property
    def identity(self) -> Array:
        return np.eye(self.columns.shape[1])[self.mesh.degrees]

    @cached_property
    def slopes(self) -> Array:
        return self._reference.slopes[self._rows] / self._widths[:, None]

    @cached_property
    def top_slopes(self) -> Array:
        """The highest Legendre mode of the slope."""
        reference, top = self._reference, self.mesh.counts[self.mesh.owners] - 1
        shape = reference.from_modes[(*self._rows, top - 1)] * 2 * (2 * top - 1) / self._widths
        return shape[:, None] * reference.to_modes[self._kinds, top]

    @cached_property
    def against_slopes(self) -> Table:
        """From g to the density whose integral against any v is that of g v'."""
        reference = self._reference
        transposed = reference.slopes[self._kinds, :, self.mesh.degrees]
        return self.table(transposed * reference.weights[self._kinds] / self.weights[:, None])

    @cached_property
    def to_modes(self) -> Array:
        return self._reference.to_modes[self._rows]

    @cached_property
    def last_modes(self) -> Table:
        """Each element's last four modes, one lot after another. The slope stands for any lower."""
        rows = np.maximum(self.mesh.tops - np.arange(4)[::-1, None], self.mesh.starts[:-1] + 1)
        rows = rows.ravel()
        return SparseRows(self.to_modes[rows], self.columns[rows])

    @cached_property
    def flux_modes(self) -> Table:
        """All but each element's last mode, which no slope of a test function feels."""
        rows = np.delete(np.arange(self.mesh.size), self.mesh.tops)
        return SparseRows(self.to_modes[rows], self.columns[rows])

    @cached_property
    def antiderivative(self) -> Table:
        """From weights times a density to the g of no mean in each element, and a degree less,
        whose integral against the slope of any bubble is minus the density's against that bubble.
        """
        values = self._reference.from_modes  # the bubble P(k + 1) - P(k - 1) has a slope like P(k)
        is_kept = values[:, :1, 2:] != 0
        matrices = (is_kept * values[..., 1:-1]) @ (values[..., :-2] - values[..., 2:]).swapaxes(
            1, 2
        )
        return self.table(matrices[self._rows] / 2)

    def convolution(self, kernel: Any, mirrored: bool) -> Array:
        """The dense matrix from values to the density of Galerkin's form of a convolution."""
        if kernel not in self._convolutions:
            matrix = space_convolution(self.mesh, kernel, self.is_ring)
            transposed = self.table(
                self._reference.to_modes[self._kinds, :, self.mesh.degrees]
                / self.mesh.norms[self.columns]
            )
            self._convolutions[kernel] = transposed(transposed(matrix, -1), -2)
        matrix = self._convolutions[kernel]
        return (matrix.T if mirrored else matrix) / self.weights[:, None]

    def at_end(self, side: int) -> Array:
        """The density of a unit flux through one end."""
        density = np.zeros(self.mesh.size)
        density[-side] = 1 / self.weights[-side]
        return density

    def at_place(self, x: float) -> Array:
        """The density of a unit mass at an edge, or inside an element."""
        mesh, offset = self.mesh, np.array([x - self.mesh.origin])
        (owner,) = owners = _owners(mesh, offset)
        share = np.clip((offset - mesh.edges[owner]) / mesh.widths[owner], 0, 1)
        values = self._cardinal(owners, share)[0, : mesh.counts[owner]]
        density = np.zeros(mesh.size)
        density[mesh.starts[owner] : mesh.starts[owner + 1]] = values
        return density / self.weights

    @cached_property
    def projection(self) -> tuple[Array, Table]:
        """Gauss points that resolve the data, and the table from samples there to a density.

        Lobatto's rule for that density times a function of the mesh is the data's true integral.
        """
        mesh = self.mesh
        nodes, owners, weights, table = mesh.quadrature(0.0)
        modes = table / np.sqrt((2 * np.arange(table.shape[1]) + 1) / mesh.widths[owners, None])
        tested = self._from_modes(owners, modes) * weights[:, None]
        bounds = np.searchsorted(owners, np.arange(len(mesh.counts) + 1))
        columns = bounds[mesh.owners, None] + np.arange(np.diff(bounds).max())
        is_own = columns < bounds[mesh.owners + 1, None]
        columns = np.minimum(columns, len(nodes) - 1)
        entries = is_own * tested[columns, mesh.degrees[:, None]] / self.weights[:, None]
        return nodes, SparseRows(entries, columns)

    @cached_property
    def offsets(self) -> Array:
        """Of the points, from the mesh's origin."""
        return self.mesh.edges[self.mesh.owners] + self.mesh.widths[self.mesh.owners] * self.shares

    @cached_property
    def gaps(self) -> Array:
        """From the node before to each node. None is quite 0."""
        places = np.zeros(self.size)
        places[self.nodes[::-1]] = self.points[::-1]
        return np.maximum(places - np.append(places[0], places[:-1]), 1e-300)

    def values_on(self, other: "Line") -> Table:
        """From values at these points to values at those of another mesh of the axis."""
        mesh, new = self.mesh, other.mesh
        lowers, widths = new.edges[new.owners], new.widths[new.owners]
        owners = _owners(mesh, lowers + widths * np.clip(other.shares, 1e-3, 1 - 1e-3))
        shares = (lowers - mesh.edges[owners] + widths * other.shares) / mesh.widths[owners]
        return SparseRows(self._cardinal(owners, shares), _columns(mesh, owners))

    def _cardinal(self, owners: Indices, shares: Array) -> Array:
        """Lagrange's polynomials of some elements, each at one share of it."""
        return self._from_modes(owners, jacobi(0, 0, self.columns.shape[1], 2 * shares - 1))

    def _from_modes(self, owners: Indices, modes: Array) -> Array:
        kinds, values = self._kinds[self.mesh.starts[owners]], np.empty_like(modes)
        for kind, to_modes in enumerate(self._reference.to_modes):
            chosen = kinds == kind
            values[chosen] = modes[chosen] @ to_modes
        return values

    def functions(self, combination: Array, dropped: int = 0) -> AxisFunctions:
        """Combinations of the elements' Legendre polynomials, without the last `dropped`."""
        pieces, domain = self.mesh.pieces(closed=True), self.domain
        pieces[:, 3] -= dropped
        origin = self.mesh.inner_origin
        return AxisFunctions(domain.lower, domain.upper, pieces, combination, origin)

    def on_nodes(self, entries: Array) -> Array:
        """A local or a dense matrix between points, as a dense one from nodes to points."""
        size = self.mesh.size
        columns = self.nodes if entries.shape == (size, size) else self.nodes[self.columns]
        return _added_up(entries, columns, self.size)

    def diagonal(self, entries: Array) -> Array:
        """Of such a matrix, each point's entry for its own node."""
        return self.on_nodes(entries)[np.arange(self.mesh.size), self.nodes]

    @cached_property
    def nodal_functions(self) -> AxisFunctions:
        return self.functions(self.on_nodes(self.to_modes))


def dense_product(matrix: Array, u: Array, axis: int) -> Array:
    if axis == -1:
        return (u.reshape(-1, u.shape[-1]) @ matrix.T).reshape(*u.shape[:-1], -1)
    product = matrix @ u.reshape(*u.shape[: axis + 1], -1)
    return product.reshape(*product.shape[:-1], *u.shape[axis + 1 :])


def _added_up(entries: Array, columns: Indices, width: int) -> Array:
    """The dense matrix with each row's entries in these columns, which may repeat."""
    places = np.arange(len(entries))[:, None] * width + columns
    total = np.bincount(places.ravel(), entries.ravel(), len(entries) * width)
    return np.asarray(total, float).reshape(-1, width)


def _owners(mesh: Mesh, offsets: Array) -> Indices:
    return np.searchsorted(mesh.edges[1:-1], offsets, side="right")


def _columns(mesh: Mesh, owners: Indices) -> Indices:
    """The points of each of these elements, padded with its last."""
    padded = mesh.starts[owners, None] + np.arange(mesh.counts.max())
    return np.minimum(padded, mesh.tops[owners, None])
