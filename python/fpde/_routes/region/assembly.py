"""The species of a region side by side in one pencil, and the loads of their data."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray

from ..._model import is_zero
from ..._util import Array
from ...bases import DiscreteAxis, Triangulation, mode_degrees, triangle_modes
from ...linalg import CondensedPencil, SparsePencil, sparse_factors
from .data import Product
from .elements import FiniteElements
from .equation import RegionEquation
from .surroundings import SurroundedElements
from .terms import Points, Terms

# A coefficient jumps in a triangle if its two top degrees are this share of it.
ROUGH = 0.01
# A matrix takes a constant to zero if the result is below this share of its entries.
ROUNDING = 1e-11
NO_LEVEL = (
    "this steady problem has no unique solution, since nothing fixes the level of u: give an edge "
    "a Dirichlet or a Robin end, or the Problem a reaction or a Time"
)


class AssembledSpecies:
    """The mass is divided by the `capacity` of the time operator. Without one, it is plain."""

    def __init__(
        self,
        terms: Terms,
        elements: FiniteElements,
        names: list[str | None],
        capacity: float | None,
    ) -> None:
        self._capacity = capacity
        self.terms, self.elements, region = terms, elements, terms.region
        self.transport = terms.transport(elements.points)
        indices = dict(zip(region.edges.names, region.end_indices, strict=True))
        self.ends = np.array([*(indices[name] for name in names), -1])[elements.edge_names]
        # A species that does not move has no boundary conditions.
        if not terms.moves and not all(is_zero(end.data) for _, end in region.ends):
            raise ValueError(
                "the region has no dispersion or advection, so its boundary data cannot enter it: "
                "give it a dispersion, or leave boundary out"
            )
        is_held = np.array([*(end.essential and terms.moves for _, end in region.ends), 0])[
            self.ends
        ]
        self._edge_mass = elements.edge_mass(is_held.astype(float))
        self.is_free = self._edge_mass.diagonal() == 0
        self.held = np.flatnonzero(~self.is_free)

    def weight(self, points: Points) -> Any:
        """Of the mass, and of a start."""
        terms, capacity = self.terms, self._capacity
        return terms.sample(terms.problem.capacity, points) / capacity if capacity else 1.0

    def stiffness(self) -> Any:
        terms, elements = self.terms, self.elements
        vx, vy = terms.velocity(elements.edge_points)
        outward, loss = vx * elements.normals[:, 0] + vy * elements.normals[:, 1], 0.0 * self.ends
        for k, (_, end) in enumerate(terms.region.ends):
            if terms.moves and not end.essential:
                is_own = self.ends == k
                gain = terms.gain(end, [x[is_own] for x in elements.edge_points])
                loss[is_own] = end.loss(outward[is_own]) + (gain - end.gain)
        reaction = terms.sample(terms.problem.reaction, elements.points)
        is_powered = terms.problem.diffusion is not None and terms.problem.diffusion.order < 2
        return elements.stiffness(self.transport, 0.0 if is_powered else reaction, loss)

    @cached_property
    def transport_modes(self) -> Array:
        if all(np.size(own) == 1 for own in self.transport):
            return np.tile(np.hstack(self.transport), (len(self.elements.mesh), 1, 1))
        return np.stack([self.elements.projected(own) for own in self.transport], axis=2)

    def is_rough(self) -> NDArray[np.bool_]:
        """Whether the dispersion jumps within each triangle."""
        squares = (self.transport_modes[:, :, [1, 2, 4, 5]] ** 2).sum(axis=2)
        is_top = mode_degrees(self.elements.degree)[: squares.shape[1]] >= self.elements.degree - 1
        return squares[:, is_top].sum(axis=1) > ROUGH**2 * squares.sum(axis=1)

    def load(self, product: Product) -> tuple[Array, bool]:
        """And whether it holds prescribed values instead."""
        elements, profile, datum = self.elements, product.in_plane, product.datum
        is_start = product.is_start
        if isinstance(profile, tuple):
            there = self.weight(np.reshape(profile, (2, 1)))
            return product.mass * (there if is_start else 1) * elements.point_load(profile), False
        if product.end is None:
            weight = self.weight(elements.points) if is_start else 1.0
            return elements.load(weight * profile(*elements.points)), False
        assert datum.end is not None
        values, is_own = np.zeros(len(self.ends)), self.ends == product.end
        points = [x[is_own] for x in elements.edge_points]
        values[is_own] = self.terms.gain(datum.end, points) * profile(*points)
        if datum.end.essential:
            return self.held_values(values[:, None])[:, 0], True
        return elements.edge_load(values), False

    def held_values(self, samples: Array) -> Array:
        """From columns of values at the edges' points, the nearest functions that are held."""
        found = np.zeros((self.elements.size, samples.shape[1]))
        if len(self.held):
            table, lengths = self.elements.edge_quadrature
            loads = table.T @ (lengths[:, None] * samples)
            found[self.held] = self._held_mass.solve(loads[self.held])
        return found

    @cached_property
    def _held_mass(self) -> Any:
        return sparse_factors(self._edge_mass[self.held][:, self.held])

    def modes(self, product: Product) -> Array:
        """Its factor in the plane, as a polynomial on each triangle."""
        elements, mesh = self.elements, self.elements.mesh
        if not isinstance(product.in_plane, tuple):
            return elements.projected(product.in_plane(*elements.points))
        spots, modes = (
            mesh.locate(np.array([product.in_plane]) - mesh.origin),
            elements.projected(0),
        )
        modes[spots.elements] = triangle_modes(elements.degree, spots.places)
        return modes * (product.mass / mesh.measures(spots)[1])


class Assembled:
    """The plane and the depth, with degrees that are `dropped` below those of a basis."""

    def __init__(
        self, equation: RegionEquation, basis: Triangulation, dropped: int, capacity: float | None
    ) -> None:
        self.equation, self.in_depth = equation, basis.depth
        kind: Any = SurroundedElements if equation.surrounded else FiniteElements
        elements: FiniteElements = kind(equation.mesher, basis.degree - dropped)
        self.elements = elements
        self.species = [
            AssembledSpecies(t, elements, equation.mesher.names, capacity) for t in equation.terms
        ]
        self.size = len(self.species) * elements.size
        if basis.depth is not None:
            degrees = np.array(basis.depth.degrees) - dropped
            self.in_depth = basis.depth.remeshed(basis.depth.edges, degrees)

    @cached_property
    def depth(self) -> DiscreteAxis | None:
        species = self.equation.analogue.first
        return species.axis(len(species.domains) - 1, self.in_depth) if self.in_depth else None

    def lower(self, triangles: NDArray[np.bool_], degree: int) -> None:
        for one in self.species:
            one.is_free[self.elements.above(degree, triangles)] = False

    def pencil(self) -> CondensedPencil:
        rates, elements = self.equation.rates, self.elements
        masses = [elements.mass(one.weight(elements.points)) for one in self.species]
        free = np.flatnonzero([one.is_free for one in self.species])
        functions = elements.inner_and_outer(len(self.species))
        if len(rates) == 1 and not rates.any():
            return CondensedPencil(self.species[0].stiffness(), masses[0], free, *functions)
        own = scipy.sparse.block_diag([one.stiffness() for one in self.species], "csr")
        stiffness = own - scipy.sparse.kron(scipy.sparse.coo_matrix(rates), elements.mass(), "csr")
        mass = scipy.sparse.block_diag(masses, "csr")
        return CondensedPencil(stiffness, mass, free, *functions)

    def leaves_level_open(self, pencil: SparsePencil) -> bool:
        """Whether the operator takes some constants to zero, or conserves a sum of masses."""
        constants = np.zeros((len(self.species), len(self.species), self.elements.size))
        is_open = [not len(one.held) for one in self.species]
        for k in range(len(self.species)):
            constants[k, k, : len(self.elements.mesh.points)] = 1
        columns = constants[is_open].reshape(-1, self.size).T
        size = ROUNDING * np.linalg.norm(abs(pencil.stiffness) @ columns)
        images = (matrix @ columns for matrix in (pencil.stiffness, pencil.stiffness.T))
        return any(is_open) and any(np.linalg.svd(own, False, False)[-1] <= size for own in images)
