"""One problem's terms in space: its pencils as matrices, and all else on the grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._discrete import Species as Workspace
from ..._discrete import laplacian_rest
from ..._model import (
    Advection,
    Axis,
    Coefficient,
    Leftover,
    Named,
    Nonlinear,
    Part,
    Varying,
    coordinate_names,
)
from ..._util import Array
from ...bases import Basis
from ...linalg import products
from .functions import Pointwise, one_result
from .grid import GridAxis, Product, Tables
from .notes import notes_of


@dataclass(frozen=True, eq=False)
class Term:
    """A coefficient between tables, which are those of plain values but on the axis `own`."""

    named: Named
    tables: list[Tables]
    own: int | None
    axes: Sequence[int]  # on which it depends, with time as 0 and space from 1 on
    # If it depends on u: that function, and tables for `own` that take u itself to the same test.
    function: Pointwise | None = None
    values: Tables | None = None

    def coordinates(self, time: Tables | None) -> list[Array]:
        """An open grid with an axis for time, even if there is no such coordinate."""
        nodes = [np.zeros(1) if time is None else time.nodes, *(t.nodes for t in self.tables)]
        grid = np.ix_(*(x if j in self.axes else x[len(x) // 2 :][:1] for j, x in enumerate(nodes)))
        return list(grid[len(nodes) - len(self.named.coordinates) :])

    def sampled(self, time: Tables | None, often: bool = False) -> Product:
        field = self.named.sample(self.coordinates(time))
        return Product([time, *self.tables], field, self.own, often)


class Species:
    """Tensors have an axis for time's polynomials, then those of space with all their lifts.

    Attributes:
        matrices: for each axis, what the Kronecker sum holds.
        fixed: the other terms that are linear and the same at all times.
        changing: the linear ones that are not.
        nonlinear: the terms whose coefficient depends on u.
        laplacian: what an isotropic Laplacian adds to the Kronecker sum.
        fluxes: for each axis whose flux is not its pencil's: a matrix on each axis, and terms.
    """

    def __init__(self, workspace: Workspace, bases: Sequence[Basis]) -> None:
        self.workspace, self.threads = workspace, workspace.backend.threads
        self.problem = problem = workspace.problem
        self.grids: list[GridAxis] = []
        for j, (domain, basis) in enumerate(zip(workspace.domains, bases, strict=True)):
            if isinstance(domain, Axis):
                axis = workspace.axis(j, basis)
                self.grids.append(GridAxis(axis, basis, domain, workspace.places[j]))
        self.shape = tuple(grid.axis.functions.size for grid in self.grids)
        self.unknowns = (slice(None), *(slice(grid.size) for grid in self.grids))
        self.values = [grid.values for grid in self.grids]
        self.notes = notes_of(workspace)
        self.notes.is_mirrored = self.notes.keeps_sign
        self.matrices = [grid.stiffness for grid in self.grids]
        self.fixed: list[Product] = []
        self.changing: list[Term] = []
        self.nonlinear: list[Term] = []
        self.laplacian: Callable[[Array], Array] | None = None
        if "diffusion" in workspace.split.remainder:
            self.laplacian = laplacian_rest(workspace, bases)
        self.fluxes: dict[int, tuple[list[Array], list[Term]]] = {}
        for leftover in workspace.split.leftovers:
            self._add_leftover(leftover)
        if problem.reaction:
            self._add(self._term("reaction", problem.reaction, self.values, None))
        capacity = 1.0 if problem.time is None else problem.capacity
        self._capacity = self._term("capacity", capacity, self.values, None)
        self._fixed_capacity = (
            None if 0 in self._capacity.axes else self._capacity.sampled(None, True)
        )

    def capacity(self, time: Tables | None) -> Product:
        return self._fixed_capacity or self._capacity.sampled(time)

    @property
    def is_static(self) -> bool:
        """Whether its terms are linear, and the same at all times."""
        return not (self.changing or self.nonlinear) and self._fixed_capacity is not None

    def kronecker_sum(self, u: Array, stiffnesses: Sequence[Array]) -> Array:
        """Axis by axis: total <- M total + S masses, and masses <- M masses."""

        def along(k: int, matrix: Array, x: Array) -> Array:
            matrices = [matrix if j == k + 1 else None for j in range(x.ndim)]
            return products(x, matrices, threads=self.threads)

        total, masses = along(0, stiffnesses[0], u), u
        for k in range(1, len(self.grids)):
            masses = along(k - 1, self.grids[k - 1].mass, masses)
            total = along(k, self.grids[k].mass, total)
            total += along(k, stiffnesses[k], masses)
        return total

    def _add_leftover(self, leftover: Leftover) -> None:
        """Take the typical term out of the axis's matrix, and put the true one on the grid."""
        k, grid = leftover.k, self.grids[leftover.k]
        groups: dict[int, list[tuple[Part, Part]]] = {}
        for part, typical in zip(leftover.term.parts(), leftover.typical.parts(), strict=True):
            if isinstance(part.coefficient, Varying):
                groups.setdefault(id(part.coefficient.given), []).append((part, typical))
        for group in groups.values():
            first, held = group[0][0].coefficient, group[0][1].coefficient
            assert isinstance(first, Varying)
            assert isinstance(held, float)
            shares = [(_factor(part.coefficient) / first.factor, part) for part, _ in group]
            own = [grid.of_parts(shares)]
            if isinstance(leftover.term, Advection):
                own += self._outflows(k)
            for tables in own:
                self.matrices[k] = self.matrices[k] - held * tables.product
                every = [*self.values[:k], tables, *self.values[k + 1 :]]
                self._add(self._term(leftover.name, first, every, k))
            self._add_flux(leftover, first, held, grid.of_parts(shares, as_flux=True))

    def _add_flux(self, leftover: Leftover, true: Varying, held: float, own: Tables) -> None:
        k, pencils = leftover.k, self.grids[leftover.k].axis.fluxes
        tables = [own if j == k else grid.projected for j, grid in enumerate(self.grids)]
        every = [table for table in tables if table is not None]
        if pencils is None or len(every) < len(tables):
            return
        whole = [pencils.combination if table is own else table.product for table in every]
        matrices, terms = self.fluxes.setdefault(k, (whole, []))
        matrices[k] = matrices[k] - held * own.product
        terms.append(self._term(leftover.name, true, every, k))

    def flux(self, k: int, u: Array, time: Tables | None) -> Array:
        """The total flux along the k-th space axis, in plain polynomials on every space axis."""
        matrices, terms = self.fluxes[k]
        total = products(u, [None, *matrices], threads=self.threads)
        for term in terms:
            if term.function is None:
                total += term.sampled(time)(u, self.threads)
                continue
            trials = [time.trial if time else None, *(table.trial for table in self.values)]
            values = products(u, trials, threads=self.threads)
            (field,) = term.function([values], term.coordinates(time))
            assert field is not None
            field = _factor(term.named.coefficient) * field
            total += Product([time, *term.tables], field)(u, self.threads)
        return total

    def _outflows(self, k: int) -> list[Tables]:
        """What the velocity carries out through the ends."""
        axis = self.workspace.domains[k - len(self.grids)]
        assert isinstance(axis, Axis)
        return [
            self.grids[k].at_end(side, factor)
            for side, end in enumerate(axis.boundary)
            if not end.essential and (factor := end.loss(2.0 * side - 1) - end.loss(0.0))
        ]

    def _term(
        self, name: str, coefficient: Coefficient, tables: list[Tables], own: int | None
    ) -> Term:
        named = Named(name, coefficient, coordinate_names(self.problem))
        if not isinstance(coefficient, Varying):
            return Term(named, tables, own, ())
        if isinstance(given := coefficient.given, Nonlinear):
            call = one_result(name, given.function)
            assert own is not None
            values = tables[own]
            if values.disperses:
                values = Tables(values.nodes, self.values[own].trial, values.test)
            function = Pointwise(call, [self.notes], False, 0.0 if named.must_be else None)
            return Term(named, tables, own, range(len(tables) + 1), function, values)
        axes = self.workspace.split.dependence[id(given)]
        return Term(named, tables, own, [j + (self.problem.time is None) for j in axes])

    def _add(self, term: Term) -> None:
        if term.function is not None:
            self.nonlinear.append(term)
        elif 0 in term.axes:
            self.changing.append(term)
        elif term.own is None and len(term.axes) <= 1:
            k = term.axes[0] - 1 if term.axes else 0
            field = term.named.sample(term.coordinates(None))
            self.matrices[k] = self.matrices[k] + self.values[k].weighted(field)
        else:
            self.fixed.append(term.sampled(None, often=True))


def _factor(coefficient: Coefficient) -> float:
    assert isinstance(coefficient, Varying)
    return coefficient.factor
