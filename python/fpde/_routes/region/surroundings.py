"""A mesh that goes on far beyond the region, and its elements. Only the region's part shows."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util import Array
from ...bases import TriangleMesh
from .elements import FiniteElements
from .mesher import ROUND, Mesher

# The mesh ends at this multiple of the region's size, which changes u by its power -(2 + order).
FAR = 300.0
# Netgen's number for all that is not the region, holes included.
OUTSIDE = 2
# Since u is like a power of the distance from an edge, triangles of side h and degree p there give
# an error everywhere. Its estimate is about this multiple of h / (p^2 size).
EDGE_ERROR = 3.0
# Up to this degree, that error is at least twice as large with two degrees fewer, and so it shows.
DEGREE_WITHOUT_LAYERS = 6
# Thin layers make it small, and higher degrees than this cost too much.
DEGREE_WITH_LAYERS = 8
# The first mesh has up to about so many sides along the edges.
MOST_FIRST_SIDES = 300


class SurroundedMesher(Mesher):
    """`native` covers the surroundings too, and `mesh` is its part in the region."""

    _outside = OUTSIDE

    @property
    def inside(self) -> NDArray[np.bool_]:
        """Whether each of the native triangles lies in the region."""
        return self.native.ngmesh.Elements2D().NumPy()["index"] != OUTSIDE

    @property
    def highest_degree(self) -> int:
        return DEGREE_WITH_LAYERS if self.has_layers else DEGREE_WITHOUT_LAYERS

    def resolve_edges(self, tolerance: float) -> None:
        """Bisect along the edges, if they have no thin layers."""
        wanted = tolerance * DEGREE_WITHOUT_LAYERS**2 * self.edges.size / EDGE_ERROR
        while not self.has_layers:
            starts, stops = self.mesh.outline()[:, [0, -1]].swapaxes(0, 1)
            lengths = np.hypot(*(stops - starts).T)
            is_long = lengths > max(wanted, lengths.sum() / MOST_FIRST_SIDES * 2)
            count = len(self.mesh)
            self.refine((starts + stops)[is_long] / 2, lengths[is_long] ** 2 / 8)
            if len(self.mesh) == count:
                break

    def edge_errors(self, degree: int) -> Array:
        """For each triangle at an edge, the error in u if all there were as wide."""
        mesh, errors = self.mesh, np.zeros(len(self.mesh))
        if not self.has_layers:
            at_edges = mesh.holders(mesh.outline()[:, 0], mesh.slack)[1].elements
            errors[at_edges] = EDGE_ERROR * mesh.widths[at_edges] / (degree**2 * mesh.size)
        return errors

    def evaluated(self, function: Any, rule: Any, kind: Any) -> Array:
        values, inside = super().evaluated(function, rule, kind), self.inside
        if kind != self.ngsolve.VOL:
            return values
        return values[np.repeat(inside, len(values) // len(inside))]

    def _meshed(self, geometry: Any, longest: float) -> Any:
        reach = FAR * self.edges.size / self.unit
        corners = [geometry.AppendPoint(*point) for point in (reach * ROUND[1::2]).tolist()]
        for start, stop in zip(corners, [*corners[1:], corners[0]], strict=True):
            geometry.Append(["line", start, stop], leftdomain=OUTSIDE, bc="ring")
        geometry.SetDomainMaxH(1, longest)
        return super()._meshed(geometry, reach)

    def _bisect(self, flags: NDArray[np.bool_]) -> None:
        everywhere = self.inside
        everywhere[everywhere.copy()] = flags
        super()._bisect(everywhere)

    def _straight(self) -> TriangleMesh:
        """The points keep their order, on which the triangles' functions depend."""
        whole = super()._straight()
        used, triangles = np.unique(whole.triangles[self.inside], return_inverse=True)
        return TriangleMesh(whole.origin, whole.points[used], triangles.reshape(-1, 3))


class SurroundedElements(FiniteElements):
    """Vectors and matrices have the surroundings' functions too. Coefficients must be constant."""

    def __init__(self, mesher: SurroundedMesher, degree: int) -> None:
        super().__init__(mesher, degree)
        self._inside = mesher.inside

    @cached_property
    def confined(self) -> NDArray[np.intp]:
        """The functions that vanish outside the region."""
        return np.setdiff1d(np.arange(self.size), self._all_functions[~self._inside])

    @cached_property
    def _functions(self) -> NDArray[np.intp]:
        return self._all_functions[self._inside]

    def _native(self, element: int) -> int:
        return int(np.flatnonzero(self._inside)[element])

    def _field(self, values: Any, space: Any = None) -> Any:
        """Outside, it keeps its first value. No load there reaches the `confined` functions."""
        if space is None and np.size(values) > 1:
            inner = np.reshape(values, (len(self.mesh), -1))
            whole = np.full((len(self._inside), inner.shape[1]), inner[0, 0])
            whole[self._inside] = inner
            values = whole.ravel()
        return super()._field(values, space)
