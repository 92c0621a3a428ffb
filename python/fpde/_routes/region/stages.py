"""A region's Galerkin equations as the stepper takes them: by the values at quadrature points.

Those values always belong to a function of the elements, so its coefficients follow from them.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray

from ..._model import Point, sample_factor
from ..._util import Array
from ...linalg import sparse_factors
from ..laplace import STARTS
from ..stepping import (
    SAME_TIME,
    Bounds,
    Equations,
    Grid,
    Jacobian,
    Newton,
    Pointwise,
    Shifts,
    Terms,
)
from .assembly import Assembled
from .elements import FiniteElements

# Seconds for each entry of a complex sparse LU.
FILL_SECONDS = 1.5e-7


class PlaneGrid(Grid):
    """One axis holds all the points. Coefficients and loads end with an axis of the functions."""

    def __init__(self, elements: FiniteElements) -> None:
        super().__init__([])
        self.elements = elements
        self._table, self.node_weights = elements.quadrature()
        self.size = len(self.node_weights)
        self.shape = self.point_shape = (self.size,)
        mass = elements.mass()
        # Triangles differ vastly in area, which must not steer the pivots.
        self._scales = mass.diagonal() ** -0.5
        scaling = scipy.sparse.diags(self._scales)
        self._mass = sparse_factors(scaling @ mass @ scaling)

    def assemble(self, density: Array) -> Array:
        """Each point's part of the integral."""
        return density * self.node_weights

    def coordinates(self, times: Array | None) -> list[Array]:
        places = [x[None] for x in self.elements.points]
        return places if times is None else [times[:, None], *places]

    def places(self, picks: Sequence[Any]) -> list[Array]:
        return [x[picks[0]] for x in self.elements.points]

    def values(self, coefficients: Array) -> Array:
        return _along_last(self._table.dot, coefficients)

    def loads(self, parts: Array) -> Array:
        """From what `assemble` gives."""
        return _along_last(self._table.T.dot, parts)

    def with_loads(self, loads: Array) -> Array:
        """The coefficients of the function that has these loads."""
        return self._scales * _along_last(self._mass.solve, self._scales * loads)

    def coefficients(self, u: Array) -> Array:
        return self.with_loads(self.loads(self.assemble(u)))


def _along_last(apply: Callable[[Array], Array], rows: Array) -> Array:
    return apply(rows.reshape(-1, rows.shape[-1]).T).T.reshape(*rows.shape[:-1], -1)


class PlaneTerms(Terms):
    """One species. Its transport and its data act on the functions, and all else at the points.

    Attributes:
        stiffness, mass: of the transport alone, and of what is stored.
        loads, held_values: at the stages last entered.
    """

    grid: PlaneGrid

    def __init__(self, level: Assembled, k: int, grid: PlaneGrid) -> None:
        equation, elements = level.equation, level.elements
        self.own = own = level.species[k]
        self.species, self.problem = equation.analogue.species[k], equation.problems[k]
        self.grid, self.transports, self.load = grid, [], None
        self.laplacian = self.sorption = self.capacity = None
        self.is_nonlinear, self.is_static = False, True
        self.is_held = np.zeros(grid.shape, bool)
        ones = np.ones((1, grid.size))
        self.weight = ones * own.weight(elements.points)
        self.reaction = ones * own.terms.sample(self.problem.reaction, elements.points)
        self.stiffness = own.stiffness() - elements.mass(self.reaction[0])
        self.mass = elements.mass(self.weight[0])
        self.data = [(product, *own.load(product)) for product in equation.products[k]]

    def enter(self, times: Array | None, coordinates: list[Array]) -> None:
        times = np.zeros(1) if times is None else times
        sums = np.zeros((2, len(times), self.grid.elements.size))
        for product, vector, is_held in self.data:
            if not (product.is_start or isinstance(product.in_time, Point)):
                factors = sample_factor(product.datum.name, product.in_time, times)
                sums[int(is_held)] += np.outer(factors, vector)
        self.loads, self.held_values = sums

    def released(self, time: float) -> Array | None:
        assert self.problem.time is not None
        loads = [
            product.in_time.mass * vector
            for product, vector, _ in self.data
            if isinstance(product.in_time, Point)
            and abs(product.in_time.at - time) <= SAME_TIME * self.problem.time.end
        ]
        return self._density(np.sum(loads, axis=0)) if loads else None

    def start(self, name: str) -> tuple[Array, Array]:
        plain, masses = np.zeros((2, self.grid.size))
        for product, vector, _ in self.data:
            if product.is_start and product.in_time == STARTS[name == "initial_rate"]:
                if isinstance(product.in_plane, tuple):
                    masses += self._density(vector)
                else:
                    plain += product.in_plane(*self.grid.elements.points)
        return plain, self.weight[0] * plain + masses

    def _density(self, loads: Array) -> Array:
        return self.grid.values(self.grid.with_loads(loads))


class PlaneEquations(Equations):
    """The residual is against the elements' functions, and is ignored where they are not free."""

    grid: PlaneGrid

    def __init__(
        self, level: Assembled, terms: Sequence[PlaneTerms], bounds: Sequence[Bounds]
    ) -> None:
        super().__init__(level.equation.analogue, terms[0].grid, bounds, terms)
        assert level.equation.reactions is not None
        self.in_plane = terms
        self.is_free = np.array([own.is_free for own in level.species])
        self._sources = [
            (members, Pointwise(function, [bounds[k] for k in members], True))
            for members, function in level.equation.reactions.sources
        ]
        self.has_sources, self.is_linear, self.is_static = True, False, False

    def unknowns(self, u: Array) -> Array:
        held = np.array([terms.held_values for terms in self.in_plane])
        return self.grid.values(np.where(self.is_free[:, None], self.grid.coefficients(u), held))

    def residual(self, x: Array, with_time: bool = True) -> Array:
        loads = self.grid.loads(super().residual(x, with_time))
        for k, coefficients in enumerate(self.grid.coefficients(x)):
            loads[k] += self.in_plane[k].loads - (self.in_plane[k].stiffness @ coefficients.T).T
        return loads * self.is_free[:, None]

    def growth_of(self, x: Array, k: int, change: Array, jacobian: Jacobian) -> float:
        coefficients = self.grid.coefficients(change) * self.is_free[k]
        squares = self.grid.assemble(self.grid.values(coefficients) ** 2)
        loss = coefficients @ (self.in_plane[k].stiffness @ coefficients)
        loss += (squares * jacobian.decay[k, k]).sum()
        return float(-loss / ((squares * jacobian.storage[k]).sum() or 1.0))


class PlaneNewton(Newton):
    """With a sparse LU of all species for each shift. The species share their time operator."""

    equations: PlaneEquations

    def _factorised(self, jacobian: Jacobian, shifts: Shifts) -> Callable[[Array], Array]:
        self.is_direct, terms, grid = True, self.equations.in_plane, self.equations.grid
        free = np.flatnonzero(self.equations.is_free)
        blocks: list[list[Any]] = [[None] * len(terms) for _ in terms]
        for (row, column), decay in jacobian.decay.items():
            own = grid.elements.mass(np.ravel(decay))
            blocks[row][column] = own + terms[row].stiffness if row == column else own
        fixed = scipy.sparse.bmat(blocks, "csr")[free][:, free]
        factors = []
        for values in shifts.values.T:
            masses = [value * own.mass for value, own in zip(values, terms, strict=True)]
            mass = scipy.sparse.block_diag(masses, "csr")[free][:, free]
            factors.append(sparse_factors(fixed + mass))
            self.work.seconds += FILL_SECONDS * factors[-1].nnz
        solve = partial(_substituted, factors, free)
        return lambda load: grid.values(shifts.around(solve, load))


def _substituted(factors: Sequence[Any], free: NDArray[np.intp], loads: Any) -> Any:
    """With the axes (species, shifts, functions)."""
    flat = loads.swapaxes(0, 1).reshape(len(factors), -1)
    found = np.zeros_like(flat)
    found[:, free] = [own.solve(load[free]) for own, load in zip(factors, flat, strict=True)]
    return found.reshape(len(factors), len(loads), -1).swapaxes(0, 1)
