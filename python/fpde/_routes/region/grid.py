"""A region and its depth as the stepper's grid: values at nodes, and densities at points."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray

from ..._util import Array
from ...bases import Spots, TriangleMesh, gauss, triangle_lattice, triangle_modes, triangle_slopes
from ...linalg import sparse_factors
from ..stepping import Grid, Line
from .elements import FiniteElements
from .terms import Points


class Places(Grid):
    """Some points of the plane, at each of those of a `depth`, if there is one.

    Tensors end with an axis for the plane, and then one for the depth.
    """

    def __init__(self, in_plane: Points, depth: Line | None) -> None:
        super().__init__([] if depth is None else [depth])
        self.in_plane, self.depth, self.axis = in_plane, depth, -1 - len(self.lines)
        self.shape = (len(in_plane[0]), *self.shape)
        self.point_shape = (len(in_plane[0]), *self.point_shape)

    def coordinates(self, times: Array | None) -> list[Array]:
        return self._with(times, [line.points for line in self.lines])

    def projected(self, sample: Callable[[Sequence[Array]], Array], times: Array | None) -> Array:
        values = sample(self._with(times, [line.projection[0] for line in self.lines]))
        if self.depth is None or values.shape[-1] == 1:
            return values
        return self.depth.projection[1](values, -1)

    def _with(self, times: Array | None, depths: Sequence[Array]) -> list[Array]:
        first = [] if times is None else [self.along(self.axis - 1, times)]
        in_plane = [self.along(self.axis, x)[None] for x in self.in_plane]
        return [*first, *in_plane, *(z[None, None] for z in depths)]

    def places(self, picks: Sequence[Any]) -> list[Array]:
        return [*(x[picks[0]] for x in self.in_plane), *super().places(picks[1:])]

    def face(self, axis: int) -> "Places":
        return Places(self.in_plane, None)

    def across(self, apply: Callable[[Array], Array], tensor: Array) -> Array:
        """Along the plane's axis, with what maps the columns of a matrix."""
        moved = np.moveaxis(tensor, self.axis, 0)
        found = apply(moved.reshape(len(moved), -1)).reshape(-1, *moved.shape[1:])
        return np.ascontiguousarray(np.moveaxis(found, 0, self.axis))

    def spread_in_depth(self, u: Array) -> Array:
        return super().spread(u)

    def assemble_in_depth(self, density: Array) -> Array:
        return super().assemble(density)

    def average_in_depth(self, density: Array) -> Array:
        if self.depth is None:
            return density
        return self.assemble_in_depth(density) / self.depth.node_weights


class PlaneGrid(Places):
    """The nodes are a lattice in each triangle, so that one table serves all triangles.

    Attributes:
        to_nodes, to_functions: sparse, between the coefficients of the elements' functions and the
            values at the nodes.
        areas: the weights of the plane's points.
    """

    def __init__(self, elements: FiniteElements, depth: Line | None) -> None:
        super().__init__(elements.points, depth)
        self.elements, mesh, degree = elements, elements.mesh, elements.degree
        lattice, self._nodes = _lattice(degree), _numbered(mesh, degree)
        owners, local = np.divmod(np.unique(self._nodes, return_index=True)[1], len(lattice))
        self.to_nodes = elements.table(Spots(owners, lattice[local]))
        self._to_modes = np.linalg.inv(triangle_modes(degree, lattice))
        self.to_functions = elements.from_values(lattice, self._nodes)
        self.shape = (len(owners), *self.shape[1:])
        self.size = int(np.prod(self.shape))
        places, shares = elements.rule
        modes = triangle_modes(degree, places)
        self._table = modes @ self._to_modes
        self._slopes = modes @ triangle_slopes(degree) @ self._to_modes
        entries = np.arange(self._nodes.size)
        self._sums = scipy.sparse.csr_matrix((1.0 + 0 * entries, (self._nodes.ravel(), entries)))
        gaps = np.linalg.norm(lattice[:, None] - places, axis=2)
        self._nearest = owners * len(places) + gaps.argmin(axis=1)[local]
        jacobians = mesh.mapped(mesh.everywhere(places))[1]
        self.areas = np.abs(np.linalg.det(jacobians)) / 2 * np.tile(shares, len(mesh))
        self._areas = self.along(self.axis, self.areas)
        inverses = np.linalg.inv(jacobians).transpose(1, 2, 0).copy()
        self._inverses = inverses.reshape(2, 2, *self._areas.shape)  # by (place, offset)

    def spread(self, u: Array) -> Array:
        return self._in_each(self._table, self.spread_in_depth(u).take(self._nodes, self.axis))

    def slopes(self, u: Array) -> list[Array]:
        """From the nodes, those along x and y at the points."""
        own = self.spread_in_depth(u).take(self._nodes, self.axis)
        first, second = (self._in_each(table, own) for table in self._slopes)
        return [self._inverses[0, k] * first + self._inverses[1, k] * second for k in range(2)]

    def assemble(self, density: Array) -> Array:
        return self._added(self._in_each(self._table.T, self._by_triangle(density * self._areas)))

    def against_slopes(self, along_x: Array, along_y: Array) -> Array:
        """The integrals of a vector against the gradients of the nodes' functions."""
        parts = [
            self._in_each(table.T, self._by_triangle(self._areas * (x * along_x + y * along_y)))
            for table, (x, y) in zip(self._slopes, self._inverses, strict=True)
        ]
        return self._added(parts[0] + parts[1])

    def average(self, density: Array) -> Array:
        """In the plane, the value at the nearest point, which unlike a projection keeps a sign."""
        whole = density + np.zeros(self.point_shape)
        return self.average_in_depth(whole.take(self._nearest, self.axis))

    def nearest_function(self, density: Array) -> Array:
        """At the nodes, the projection of a density."""
        found = self._with_loads(self.assemble(density))
        return found if self.depth is None else found / self.depth.node_weights

    def at_place(self, place: Sequence[float]) -> Array:
        coefficients = self._solve_mass(self.elements.point_load(tuple(place[:2]))[:, None])
        values = (self.to_nodes @ coefficients)[self._nodes, 0] @ self._table.T
        in_depth = (line.at_place(z) for line, z in zip(self.lines, place[2:], strict=True))
        return self.outer([values.ravel(), *in_depth])

    def modes(self, columns: Array) -> Array:
        """From (nodes, functions) values to the (triangles, modes, functions) coefficients."""
        return self._to_modes @ columns[self._nodes]

    def nearest_modes(self, density: Array) -> Array:
        """Along the plane's axis, each triangle's modes of the polynomial that is nearest."""
        places, shares = self.elements.rule
        table = triangle_modes(self.elements.degree, places).T * shares
        return self._in_each(table, self._by_triangle(density + np.zeros(self.point_shape)))

    def _with_loads(self, loads: Array) -> Array:
        return self.across(lambda b: self.to_nodes @ self._solve_mass(self.to_nodes.T @ b), loads)

    def _solve_mass(self, loads: Array) -> Array:
        (scales, factors), own = self._mass, self.elements.confined
        found = np.zeros(loads.shape)
        found[own] = scales * factors.solve(scales * loads[own])
        return found

    @cached_property
    def _mass(self) -> tuple[Array, Any]:
        """Triangles differ vastly in area, which must not steer the pivots."""
        own = self.elements.confined
        mass = self.elements.mass()[own][:, own]
        scales = mass.diagonal() ** -0.5
        scaling = scipy.sparse.diags(scales)
        return scales[:, None], sparse_factors(scaling @ mass @ scaling)

    def _by_triangle(self, tensor: Array) -> Array:
        before, after = tensor.shape[: self.axis], tensor.shape[self.axis :][1:]
        return tensor.reshape(*before, len(self._nodes), -1, *after)

    def _in_each(self, table: Array, blocks: Array) -> Array:
        """A table times each triangle's block, with the results along one axis for the plane."""
        before, after = blocks.shape[: self.axis - 1], blocks.shape[self.axis :][1:]
        found = table @ blocks if after else blocks.reshape(-1, blocks.shape[-1]) @ table.T
        return found.reshape(*before, -1, *after)

    def _added(self, parts: Array) -> Array:
        """From each triangle's integrals, as densities in depth."""
        return self.assemble_in_depth(self.across(self._sums.dot, parts))


def _counts(degree: int) -> NDArray[np.intp]:
    """For each node of a triangle, how many steps it is from the side opposite each corner."""
    steps = np.rint(degree * triangle_lattice(degree)).astype(np.intp)
    return np.column_stack([degree - steps.sum(axis=1), steps])


def _lattice(degree: int) -> Array:
    """Blyth and Pozrikidis's nodes, which on each side are Lobatto's."""
    inner = gauss(degree - 1, 1.0, 1.0)[0]
    shares = np.concatenate([[0.0], (1 + inner) / 2, [1.0]])[_counts(degree)]
    return shares[:, 1:] + (1 - shares.sum(axis=1, keepdims=True)) / 3


def _numbered(mesh: TriangleMesh, degree: int) -> NDArray[np.intp]:
    """The (triangles, lattice) numbers of the nodes. Each is known by its steps toward corners."""
    counts = _counts(degree)
    keys = np.sort((mesh.triangles[:, None] * (degree + 1) + counts) * (counts > 0), axis=2)
    return np.unique(keys.reshape(-1, 3), axis=0, return_inverse=True)[1].reshape(len(mesh), -1)
