"""A region's Galerkin equations as the stepper takes them.

The terms and the equations are those of a box whose only line is the depth. The plane's flow and
its edges are added to them.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._discrete import Species
from ..._model import Named, Nonlinear, Problem, data_of, domains, transfer_at
from ..._util import Array, set_fields
from ..stepping import Bounds, Equations, Field, Jacobian, Pointwise, Sorption, Terms, stage_mean
from .assembly import Assembled, AssembledSpecies
from .flow import Edge, Flow
from .grid import Places, PlaneGrid
from .powers import SteppedPower

# A function that is below this at a node vanishes there.
ROUNDING = 1e-9
# An isotherm is smoothed where u is below this multiple of what is negligible.
SMOOTHED = 10.0


class PlaneSorption(Sorption):
    """The unknown is u itself, since with a consistent mass no node has an amount of its own.

    An isotherm's slope may be infinite at 0, so its chord to sqrt(u^2 + least^2) stands for it.
    """

    def __init__(self, isotherm: Nonlinear, grid: PlaneGrid, capacity: Array, bounds: Bounds):
        super().__init__(isotherm, grid, capacity, bounds)
        self._least = SMOOTHED * bounds.negligible

    def sorbed(self, u: Array, coordinates: list[Array] | None = None) -> Array:
        coordinates = coordinates or self._coordinates
        outer = np.copysign(np.sqrt(u * u + self._least**2), u)
        empty = self.function.alone(np.zeros((1,) * coordinates[0].ndim), coordinates)
        return empty + (self.function.alone(outer, coordinates) - empty) * (u / outer)

    def slope(self, u: Array) -> Array:
        """The mean over the stages."""
        step = 1e-4 * (np.abs(u) + self._least)
        slopes = (self.stored(u + step) - self.stored(u)) / step
        if slopes.min() <= 0:
            super().slope(u)  # which refuses an isotherm that truly falls
        return stage_mean(np.abs(slopes))[None]


class PlaneTerms(Terms):
    """One species.

    Attributes:
        power: its fractional Laplacian, if it has one.
        is_free: for each of the elements' functions, whether it is an unknown.
        is_held_in_depth: for each of the depth's nodes, whether it is on a Dirichlet end.
    """

    grid: PlaneGrid

    def __init__(
        self,
        own: AssembledSpecies,
        analogue: Species,
        grid: PlaneGrid,
        bounds: Bounds,
        tolerance: float,
    ) -> None:
        self.own, problem = own, own.terms.problem
        super().__init__(_with_problem(analogue, problem), grid, bounds)
        self.power = None
        if (laplacian := own.terms.fractional) is not None:
            self.power = SteppedPower(grid.elements, own.is_free, laplacian, tolerance)
        if problem.isotherm is not None:
            self.sorption = PlaneSorption(problem.isotherm, grid, self.weight, bounds)
        self.flow = Flow(own, grid, list(self._edges()), bounds, self._field_on)
        self.is_nonlinear |= bool(self.flow.functions)
        self.is_static &= self.flow.is_static
        self.is_free = np.zeros(len(own.is_free), bool)
        self.is_free[grid.elements.confined] = own.is_free[grid.elements.confined]
        self.is_held_in_depth = np.ravel(grid.assemble_in_depth(self._held_ends) > 0)
        others = abs(grid.to_nodes) @ (1.0 - np.isin(np.arange(len(own.is_free)), own.held))
        self.is_held = (grid.along(grid.axis, others) < ROUNDING) | self.is_held_in_depth
        # The ends of the depth need a projection in the plane, which a box's lack.
        self._on_ends, self._values = self._values, []

    def _edges(self) -> Iterator[Edge]:
        first = self.own.terms.samples.plane.start
        for datum in data_of(self.problem):
            if datum.end is not None and datum.normal == first and self.own.terms.moves:
                own = np.flatnonzero(self.own.ends == datum.side)
                places = Places([x[own] for x in self.grid.elements.edge_points], self.grid.depth)
                transfer = transfer_at(datum)
                transfers = [] if transfer is None else self._densities(transfer, places)
                data = self._densities(datum, places) if transfers or not transfer else []
                yield Edge(datum.end, own, data, transfers)

    def _field_on(self, named: Named, places: Places) -> Field:
        given: Any = getattr(named.coefficient, "given", None)
        times = self._probed(named.name, given, range(len(named.coordinates)))
        return Field(places, named.sample, times)

    def _probed(self, name: str, given: Any, axes: Sequence[int]) -> Array | None:
        if self._span is None:
            return None
        varies = 0 in self.own.terms.samples.varying_axes(name, given, axes)
        return self._span * np.array([0.013, 0.987][: 1 + varies])

    def enter(self, times: Array | None, coordinates: list[Array]) -> None:
        super().enter(times, coordinates)
        self.flow.enter(times)

    def with_held(self, u: Array, times: Array | None) -> Array:
        """The function of the elements that is nearest to u, and has the prescribed values."""
        grid = self.grid
        held = grid.across(self.own.held_values, grid.average_in_depth(self.flow.held))
        is_free = grid.along(grid.axis, self.is_free)
        coefficients = np.where(is_free, grid.across(grid.to_functions.dot, u), held)
        u = grid.across(grid.to_nodes.dot, coefficients)
        if not self.is_held_in_depth.any():
            return u
        total = sum((own(times) for own in self._on_ends), np.zeros(self._unit.shape))
        values = grid.nearest_function(total / np.where(self._held_ends > 0, self._held_ends, 1))
        return np.where(self.is_held_in_depth, values, u)

    def plane_loads(self, nodal: Array, level: Array | None) -> Array:
        loads = self.flow.loads(nodal, level)
        if self.power is None:
            return loads
        power, to_functions = self.power, self.grid.to_functions
        image = self.grid.across(lambda u: to_functions.T @ power.times(to_functions @ u), nodal)
        return loads - power.coefficient * image

    def first_values(self) -> Array:
        """The start at the nodes."""
        plain, whole = self.start("initial")
        masses = whole - (self.weight * plain)[0]
        return self.grid.nearest_function(plain + masses / (self.weight[0] + np.finfo(float).tiny))


def _with_problem(analogue: Species, problem: Problem) -> Species:
    """With the analogue's scales and depth. A fractional Laplacian is left to `Power`."""
    problem, sampled = copy.copy(problem), copy.copy(analogue.sampled)
    if problem.diffusion and problem.diffusion.order < 2:
        set_fields(problem, diffusion=None)
    sampled.problem, in_plane = problem, len(domains(problem)) - len(problem.space) + 2
    every = (*domains(problem)[:in_plane], *analogue.domains[in_plane - 1 :])
    return replace(analogue, sampled=sampled, domains=every)


class PlaneEquations(Equations):
    """Attributes:
    linearised_at: the unknowns of the last Jacobian, which lacks the plane's terms.
    """

    grid: PlaneGrid

    def __init__(
        self, level: Assembled, grid: PlaneGrid, bounds: Sequence[Bounds], tolerance: float
    ) -> None:
        self.analogue, reactions = level.equation.analogue, level.equation.reactions
        assert reactions is not None
        parts = zip(level.species, self.analogue.species, bounds, strict=True)
        self.in_plane = [PlaneTerms(own, like, grid, b, tolerance) for own, like, b in parts]
        species = tuple(terms.species for terms in self.in_plane)
        equation = replace(self.analogue, species=species, coupling=reactions.coupling)
        super().__init__(equation, grid, bounds, self.in_plane)
        self.thickens |= any(terms.flow.thickens for terms in self.in_plane)
        self.steepens |= any(terms.flow.steepens for terms in self.in_plane)
        self.moves_itself = self.thickens or self.steepens

    def enter(self, times: Array | None, time_terms: Sequence[Any]) -> None:
        super().enter(times, time_terms)
        self._times = times

    def functions(self) -> Iterator[tuple[Sequence[int], Pointwise]]:
        yield from super().functions()
        for k, terms in enumerate(self.in_plane):
            yield from (([k], function) for function in terms.flow.functions)

    def unknowns(self, u: Array) -> Array:
        pairs = zip(self.in_plane, u, strict=True)
        return np.array([terms.with_held(own, self._times) for terms, own in pairs])

    def values(self, x: Array) -> Array:
        return x

    def stored(self, k: int, x: Array, u: Array) -> Array:
        terms = self.terms[k]
        return terms.weight * u if terms.sorption is None else terms.sorption.stored(u)

    def residual(self, x: Array, with_time: bool = True) -> Array:
        residual = super().residual(x, with_time)
        for k, terms in enumerate(self.in_plane):
            residual[k] += terms.plane_loads(x[k], self._level(k)) * ~terms.is_held
        return residual

    def jacobian(self, x: Array) -> Jacobian:
        self.linearised_at = x
        return super().jacobian(x)

    def lost_share(self, x: Array) -> float:
        """The most of any sorbing species' mass that these unknowns leave unaccounted for."""
        sorbing = [k for k, terms in enumerate(self.terms) if terms.sorption]
        if not sorbing:
            return 0.0
        grid, residual, shares = self.grid, self.residual(x), []
        corners = grid.to_nodes[:, : len(grid.elements.mesh.points)]  # whose functions add up to 1
        for k in sorbing:
            one = corners @ self.in_plane[k].is_free[: corners.shape[1]]
            totals = (grid.along(grid.axis, one) * residual[k]).reshape(len(x[k]), -1).sum(axis=1)
            lost = np.linalg.solve(self.time_terms[k].matrix, totals)[-1]
            mass = grid.assemble(np.abs(self.stored(k, x[k], grid.spread(x[k])))[-1]).sum()
            shares.append(float(abs(lost) / (mass or 1.0)))
        return max(shares)

    def linearised_flow(self, k: int) -> tuple[list[Any], Array]:
        return self.in_plane[k].flow.linearised(
            self.linearised_at[k], self._level(k), self.is_lagged
        )

    def growth_of(self, x: Array, k: int, change: Array, jacobian: Jacobian) -> float:
        """The mass is consistent, where a box's is lumped."""
        masses = self.grid.assemble(jacobian.storage[k] * self.grid.spread(change))
        lumped = self.grid.assemble(jacobian.storage[k]) * change
        if not (stored := np.vdot(change, masses)):
            return 0.0
        return super().growth_of(x, k, change, jacobian) * float(np.vdot(change, lumped) / stored)
