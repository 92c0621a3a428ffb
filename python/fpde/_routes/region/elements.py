"""NGSolve's continuous elements of one degree, as matrices and loads from samples."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray

from ..._util import Array
from ...bases import Spots, mode_count, triangle_modes, triangle_rule
from .mesher import Mesher

# An entry that is below this share of the largest in its row stands for 0.
ROUNDING = 1e-11
# By the degree and the order of a triangle's corners: from its functions to Dubiner's modes.
_TO_MODES: dict[tuple[int, int], Array] = {}


class FiniteElements:
    """Coefficients and data are numbers, or samples at the `points` or the `edge_points`.

    Attributes:
    points, edge_points: the (x, y) of the quadrature nodes, triangle by triangle and side by side.
    normals: outward, at the `edge_points`.
    edge_names: there, the places of the edges' names among the mesher's, or -1 within the mesh.
    """

    def __init__(self, mesher: Mesher, degree: int) -> None:
        self._ng = ng = mesher.ngsolve
        self.mesh, self.degree, self._unit = mesher.mesh, degree, mesher.unit
        self._space = ng.H1(mesher.native, order=degree)
        self.size = int(self._space.ndof)
        self._inner = ng.comp.IntegrationRuleSpace(mesher.native, order=degree + 1)
        self._outer = ng.comp.IntegrationRuleSpaceSurface(mesher.native, order=degree + 1)
        inner, outer = self._inner.GetIntegrationRules(), self._outer.GetIntegrationRules()
        self._dx, self._ds = ng.dx(intrules=inner), ng.ds(intrules=outer)
        self._places = np.array(list(inner[ng.TRIG].points))[:, :2]
        self._weights = 2 * np.array(list(inner[ng.TRIG].weights))
        offsets = self._unit * mesher.evaluated(ng.CF((ng.x, ng.y)), inner[ng.TRIG], ng.VOL)
        self.points = tuple((self.mesh.origin + offsets).T.copy())
        names = mesher.native.BoundaryCF({f"edge{k}": k for k in range(len(mesher.names))}, -1)
        each = ng.CF((ng.x, ng.y, ng.specialcf.normal(2), names))
        on_edges = mesher.evaluated(each, outer[ng.SEGM], ng.BND)
        self.edge_points = tuple((self.mesh.origin + self._unit * on_edges[:, :2]).T.copy())
        self.normals, self.edge_names = on_edges[:, 2:4], on_edges[:, 4].astype(np.intp)

    def stiffness(self, transport: list[Any], reaction: Any, loss: Array) -> Any:
        """`transport` is as in `PlaneFunctions`, and `loss` times u leaves through the edges."""
        (u, test), grad, unit = self._space.TnT(), self._ng.grad, self._unit
        trials, form = (unit * u, grad(u)[0], grad(u)[1]), self._ng.BilinearForm(self._space)
        terms = [
            -self._field(own) * trials[k % 3] * grad(test)[k // 3]
            for k, own in enumerate(transport)
            if np.any(own)
        ]
        form += sum(terms, self._field(unit**2 * reaction + 1e-300) * u * test) * self._dx
        if loss.any():
            form += self._field(unit * loss, self._outer) * u * test * self._ds
        return _matrix(form)

    def mass(self, weight: Any = 1.0) -> Any:
        u, test = self._space.TnT()
        return _matrix(
            self._ng.BilinearForm(self._field(self._unit**2 * weight) * u * test * self._dx)
        )

    def edge_mass(self, weight: Array) -> Any:
        (u, test), form = self._space.TnT(), self._ng.BilinearForm(self._space)
        form += self._field(self._unit * weight, self._outer) * u * test * self._ds
        return _matrix(form)

    def load(self, values: Any) -> Array:
        return self._vector(self._field(self._unit**2 * values), self._dx)

    def edge_load(self, values: Array) -> Array:
        return self._vector(self._field(self._unit * values, self._outer), self._ds)

    @property
    def rule(self) -> tuple[Array, Array]:
        """The places of each triangle's `points`, and weights that add up to 1."""
        return self._places, self._weights

    @cached_property
    def confined(self) -> NDArray[np.intp]:
        """The functions that vanish outside the region."""
        return np.arange(self.size)

    @cached_property
    def edge_quadrature(self) -> tuple[Any, Array]:
        """The `table` of the `edge_points`, and their weights."""
        test, lengths = self._outer.TestFunction(), self._ng.LinearForm(self._outer)
        form = self._ng.BilinearForm(trialspace=self._space, testspace=self._outer)
        form += self._space.TrialFunction() * test * self._ds
        lengths += test * self._ds
        weights = np.array(lengths.Assemble().vec.FV().NumPy())
        return scipy.sparse.diags(1 / weights) @ _matrix(form), self._unit * weights

    def from_values(self, places: Array, nodes: NDArray[np.intp]) -> Any:
        """The sparse map to coefficients, from values at these places in each triangle.

        `nodes` numbers them, by (triangle, place).
        """
        functions, first = np.unique(self._functions, return_index=True)
        owners, local = np.divmod(first, len(places))
        table, rows = triangle_modes(self.degree, places), np.empty((len(first), len(places)))
        for order in np.unique(self._orders).tolist():
            if len(own := np.flatnonzero(self._orders[owners] == order)):
                rows[own] = np.linalg.inv(table @ self._to_modes(int(owners[own[0]])))[local[own]]
        row, column = np.nonzero(np.abs(rows) > ROUNDING * np.abs(rows).max(axis=1)[:, None])
        entries = rows[row, column], (functions[row], nodes[owners[row], column])
        return scipy.sparse.csr_matrix(entries, shape=(self.size, nodes.max() + 1))

    def point_load(self, place: tuple[float, ...]) -> Array:
        return self.table(self.mesh.locate(np.array([place]) - self.mesh.origin)).toarray()[0]

    def table(self, spots: Spots) -> Any:
        """The sparse (spots, functions) table of values."""
        values, orders = triangle_modes(self.degree, spots.places), self._orders[spots.elements]
        for order in np.unique(orders).tolist():
            own = np.flatnonzero(orders == order)
            values[own] = values[own] @ self._to_modes(int(spots.elements[own[0]]))
        starts = values.shape[1] * np.arange(len(values) + 1)
        parts = values.ravel(), self._functions[spots.elements].ravel(), starts
        return scipy.sparse.csr_matrix(parts, shape=(len(values), self.size))

    def modes(self, vectors: Array) -> Array:
        """Rows of coefficients, as a (triangles, modes, rows) array."""
        found = np.ascontiguousarray(vectors.T)[self._functions]
        for element, own in enumerate(found):
            own[:] = self._to_modes(element) @ own
        return found

    def projected(self, values: Any) -> Array:
        """The (triangles, modes) of the polynomial that is nearest on each triangle."""
        samples = np.broadcast_to(values, self.points[0].shape).reshape(len(self.mesh), -1)
        return samples @ (triangle_modes(self.degree, self._places) * self._weights[:, None])

    def above(self, degree: int, elements: NDArray[np.bool_]) -> NDArray[np.intp]:
        """These triangles' inner functions, and those of their sides above `degree`."""
        on_sides = np.tile(np.arange(2, self.degree + 1), 3) > degree
        is_lost = np.ones(mode_count(self.degree), bool)
        is_lost[: 3 + len(on_sides)] = np.append(np.zeros(3, bool), on_sides)
        return self._functions[elements][:, is_lost].ravel()

    def inner_and_outer(self, species: int = 1) -> list[NDArray[np.intp]]:
        """The functions of each of NGSolve's triangles, for so many species in a row."""
        parts = np.hsplit(self._all_functions, [3 * self.degree])[::-1]
        return [np.hstack([own + k * self.size for k in range(species)]) for own in parts]

    @cached_property
    def _all_functions(self) -> NDArray[np.intp]:
        """Of each triangle: those of the corners, each side's by rising degree, then the inner."""
        return np.array([element.dofs for element in self._space.Elements()], np.intp)

    @property
    def _functions(self) -> NDArray[np.intp]:
        """Of the triangles in the region."""
        return self._all_functions

    @cached_property
    def _orders(self) -> NDArray[np.intp]:
        """A triangle's functions depend only on how its corners are numbered."""
        return self.mesh.triangles.argsort(axis=1) @ np.array([9, 3, 1])

    def _to_modes(self, element: int) -> Array:
        if (key := (self.degree, int(self._orders[element]))) not in _TO_MODES:
            shapes = self._space.GetFE(self._ng.ElementId(self._ng.VOL, self._native(element)))
            places, weights = triangle_rule(self.degree + 1)
            values = [shapes.CalcShape(*place, 0).NumPy().copy() for place in places.tolist()]
            _TO_MODES[key] = (triangle_modes(self.degree, places).T * weights) @ np.array(values)
        return _TO_MODES[key]

    def _native(self, element: int) -> int:
        """NGSolve's number for a triangle."""
        return element

    def _field(self, values: Any, space: Any = None) -> Any:
        if np.size(values) == 1:
            return self._ng.CF(float(np.ravel(values)[0]))
        field = self._ng.GridFunction(self._inner if space is None else space)
        field.vec.FV().NumPy()[:] = values
        return field

    def _vector(self, field: Any, measure: Any) -> Array:
        form = self._ng.LinearForm(self._space)
        form += field * self._space.TestFunction() * measure
        return np.array(form.Assemble().vec.FV().NumPy())


def _matrix(form: Any) -> Any:
    matrix = form.Assemble().mat
    values, columns, starts = matrix.CSR()
    parts = np.array(values.NumPy()), np.array(columns, np.int32), np.array(starts, np.int32)
    return scipy.sparse.csr_matrix(parts, shape=(matrix.height, matrix.width))
