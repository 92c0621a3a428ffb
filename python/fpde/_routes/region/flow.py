"""One species' advection and dispersion in the plane, with what crosses the region's edges."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._model import Coefficient, End, Named, Nonlinear, Varying, named_in
from ..._util import Array
from ..stepping import Bounds, Field, Pointwise
from .assembly import AssembledSpecies
from .grid import Places, PlaneGrid

# The derivative of the flux by u is taken over this share of the largest |u|.
STEP = 1e-7

# From a step's times to a density with a first axis for them.
Density = Callable[[Array | None], Array]
# From a coefficient and some places to its field there.
FieldOn = Callable[[Named, Places], Field]


class Coefficients:
    """Some of a problem's coefficients, at some places. A number stays one."""

    def __init__(
        self, named: Sequence[Named], places: Places, bounds: Bounds, field_on: FieldOn
    ) -> None:
        self._named, self._places = named, places
        self._each: list[Coefficient | Field | Pointwise] = []
        for own in named:
            if not isinstance(coefficient := own.coefficient, Varying):
                self._each.append(coefficient)
            elif isinstance(coefficient.given, Nonlinear):
                given = own.name, coefficient.given.function
                self._each.append(bounds.function(*given, "dispersion" if own.sign else "other"))
            else:
                self._each.append(field_on(own, places))
        self.functions = [own for own in self._each if isinstance(own, Pointwise)]
        self.is_static = all(own.is_static for own in self._each if isinstance(own, Field))

    def enter(self, times: Array | None) -> None:
        self._coordinates = self._places.coordinates(times)
        self._values = [own(times) if isinstance(own, Field) else own for own in self._each]

    def at(self, u: Array) -> list[Any]:
        """Where u or a projection undershoots, a coefficient keeps the sign that it must have."""
        found = []
        for named, own in zip(self._named, self._values, strict=True):
            values: Any = own.alone(u, self._coordinates) if isinstance(own, Pointwise) else own
            found.append(np.abs(values) if named.sign else values)
        return found


class Edge(NamedTuple):
    """Where one boundary condition holds: its `own` among the edges' points, and its data there."""

    end: End
    own: Any
    data: list[Density]
    transfer: list[Density]


class Flow:
    """Attributes:
    functions: the coefficients that depend on u.
    steepens, thickens: whether one of them is of the velocity, and of the dispersion.
    held: at the stages last entered, the values that the edges prescribe, at the edges' points.
    """

    def __init__(
        self,
        species: AssembledSpecies,
        grid: PlaneGrid,
        edges: Sequence[Edge],
        bounds: Bounds,
        field_on: FieldOn,
    ) -> None:
        self._terms, self._grid, self._edges = species.terms, grid, edges
        elements, problem = grid.elements, species.terms.problem
        named = [named_in(problem, own) for _, own, _ in self._terms.region.coefficients()]
        self._rim = Places(elements.edge_points, grid.depth)
        self._inner = Coefficients(named, grid, bounds, field_on)
        self._velocity = Coefficients(named[:2], self._rim, bounds, field_on)
        self.functions = self._inner.functions
        self.steepens = bool(self._velocity.functions)
        self.thickens = len(self.functions) > len(self._velocity.functions)
        self.is_static = self._inner.is_static
        table, lengths = elements.edge_quadrature
        self._to_edges = table @ grid.to_functions
        self._from_edges = self._to_edges.multiply(lengths[:, None]).T.tocsr()
        self._normals = [grid.along(grid.axis, own) for own in elements.normals.T]
        # The share of the outward velocity that carries u out.
        self._crosses = np.zeros(self._normals[0].shape)
        for end, own, _, _ in edges:
            self._crosses[own] = 0.0 if end.essential else end.loss(1.0) - end.loss(0.0)
        self._entries: list[Any] = []

    def enter(self, times: Array | None) -> None:
        self._inner.enter(times)
        self._velocity.enter(times)
        if not self.functions and not (self.is_static and self._entries):
            self._entries = self._terms.flux_entries(self._inner.at(np.zeros(1)))
        shape = (1 if times is None else len(times), *self._rim.point_shape)
        self.held, self._gains, self._transfers = np.zeros((3, *shape))
        for end, own, data, transfer in self._edges:
            values, transfers = (sum(one(times) for one in each) for each in (data, transfer))
            if end.essential:
                self.held[:, own] = values
            else:
                self._gains[:, own] = values * (transfers if transfer else 1.0)
                self._transfers[:, own] = transfers

    def fluxes(self, nodal: Array, level: Array | None = None) -> list[Array]:
        """Along x and y, at the points. Coefficients see `level` in u's place."""
        values = [self._grid.spread(nodal), *self._grid.slopes(nodal)]
        return _combined(self._entries_at(values[0] if level is None else level), values)

    def loads(self, nodal: Array, level: Array | None = None) -> Array:
        """What flows toward each node's function, from within and through the edges."""
        grid, u = self._grid, self._at_edges(nodal)
        inward = self._gains - self._loss(u if level is None else level) * u
        loads = grid.assemble_in_depth(grid.across(self._from_edges.dot, inward))
        if self._terms.has_planar_transport:
            flows = grid.across(self._stiffness.dot, nodal)
            return loads - (flows if grid.depth is None else flows * grid.depth.node_weights)
        return loads + grid.against_slopes(*self.fluxes(nodal, level))

    @cached_property
    def _stiffness(self) -> Any:
        """Between the nodes, for coefficients that depend on x and y alone."""
        elements, to_functions = self._grid.elements, self._grid.to_functions
        matrix = elements.stiffness([np.ravel(own) for own in self._entries], 0.0, np.zeros(1))
        return (to_functions.T @ matrix @ to_functions).tocsr()

    def linearised(
        self, nodal: Array, level: Array | None, is_lagged: bool
    ) -> tuple[list[Any], Array]:
        """The derivatives of the flux, as in `flux_entries`, and of what leaves at the edges.

        If they are lagged, they leave out how the coefficients change with u.
        """
        u, rim = self._grid.spread(nodal), self._at_edges(nodal)
        if level is not None or not self.functions:
            return self._entries_at(level), self._loss(level)
        if is_lagged:
            return self._entries_at(u), self._loss(rim)
        step = STEP * (float(np.abs(u).max()) or 1.0)
        entries, slopes = self._entries_at(u), self._grid.slopes(nodal)
        before = _combined(entries, [u, *slopes])
        after = _combined(self._entries_at(u + step), [u + step, *slopes])
        entries[::3] = [(new - old) / step for new, old in zip(after, before, strict=True)]
        return entries, (self._loss(rim + step) * (rim + step) - self._loss(rim) * rim) / step

    def _at_edges(self, nodal: Array) -> Array:
        return self._grid.spread_in_depth(self._grid.across(self._to_edges.dot, nodal))

    def _entries_at(self, u: Any) -> list[Any]:
        return self._terms.flux_entries(self._inner.at(u)) if self.functions else self._entries

    def _loss(self, u: Any) -> Array:
        """What leaves through the edges for each unit of u."""
        (vx, vy), (nx, ny) = self._velocity.at(u), self._normals
        return self._transfers + self._crosses * (vx * nx + vy * ny)


def _combined(entries: Sequence[Any], values: Sequence[Array]) -> list[Array]:
    """The two fluxes, from u and its two slopes."""
    fluxes = [entries[k] * values[0] for k in (0, 3)]
    for k in (1, 2, 4, 5):
        if np.size(entries[k]) > 1 or entries[k]:
            fluxes[k // 3] += entries[k] * values[k % 3]
    return fluxes
