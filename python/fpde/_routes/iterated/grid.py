"""The quadrature grid on which coefficients multiply functions, one axis at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._model import Axis, Part
from ..._util import Array
from ...bases import (
    Basis,
    DiscreteAxis,
    Elements,
    GradedSpace,
    Legendre,
    Mesh,
    space_convolution,
)
from ...linalg import products

# A basis with no mesh is sampled by its own rule of this richness.
RICHNESS = 1.0


@dataclass(frozen=True, eq=False)
class Tables:
    """`trial` takes coefficients to the `nodes`, and `test` takes samples there to a load."""

    nodes: Array
    trial: Array
    test: Array
    known_product: Array | None = None
    disperses: bool = False  # whether both are of slopes

    @cached_property
    def product(self) -> Array:
        return self.test @ self.trial if self.known_product is None else self.known_product

    def weighted(self, weights: Array) -> Array:
        """The matrix for a coefficient with these values at the nodes, or this one value."""
        if weights.size == 1:
            return weights.item() * self.product
        return (self.test * weights.ravel()) @ self.trial


def point_count(modes: Any, in_time: bool) -> Any:
    """The Gauss points on an element with so many polynomials: about half as many again."""
    return np.maximum(modes, 3 * modes // 2 - 3 if in_time else 3 * (modes - 1) // 2 - 1)


def sampled(mesh: Mesh, counts: Array) -> Tables:
    """The mesh's polynomials at the Gauss points for so many on each element."""
    cuts = mesh.cuts or (float(mesh.edges[0]),)  # which rules out the rule for a whole axis
    finer = Mesh(mesh.anchors, mesh.edges, counts.astype(np.intp), cuts, mesh.inner_origin)
    nodes, owners, weights, table = finer.quadrature(0.0)
    trial = mesh.spread(owners, table)
    return Tables(nodes, trial, np.ascontiguousarray(trial.T * weights))


class GridAxis:
    """A space axis's functions, lifts included, at 3p/2 Gauss points on an element of degree p."""

    def __init__(
        self, axis: DiscreteAxis, basis: Basis, domain: Axis, places: Sequence[float]
    ) -> None:
        self.axis, self.basis, self.size = axis, basis, axis.size
        self._mesh = _mesh_of(basis, domain, places)
        self._ring = domain.boundary[0].joins
        self._convolutions: dict[object, Array] = {}
        self.mass = np.zeros((axis.size, axis.functions.size))  # lifts are orthogonal to the tests
        self.mass[:, : axis.size] = axis.mass
        self.stiffness = np.zeros_like(self.mass)
        self.stiffness[:, : axis.size] = axis.stiffness
        for face in axis.faces:
            if face.lift is not None:
                self.stiffness[:, axis.size + face.lift] = -face.load

    @cached_property
    def values(self) -> Tables:
        if self._mesh is None:
            rule = self.axis.rule(RICHNESS)
            return Tables(rule.nodes, self.axis.functions(rule.nodes), rule.projection, self.mass)
        modes, grid = self._modes["value"], self._polynomials
        return Tables(grid.nodes, grid.trial @ modes, modes.T[: self.size] @ grid.test, self.mass)

    @cached_property
    def heights(self) -> Array:
        """The largest value of each function."""
        return np.abs(self.values.trial).max(axis=0)

    def of_parts(self, parts: Sequence[tuple[float, Part]], as_flux: bool = False) -> Tables:
        """The sum of parts that are tested with slopes, each with a number for its coefficient.

        `as_flux` gives their flux instead, in the P_k of the pieces of the axis's `fluxes`.
        """
        if self._mesh is None:
            raise ValueError(
                f"{type(self.basis).__name__} cannot take an advection or dispersion that varies "
                "with time, another axis or u: give tol, or GradedSpace for that axis"
            )
        grid, tests = self._polynomials, self._modes["slope"].T[: self.size]
        if as_flux:
            tests = -np.delete(np.diag(self._mesh.norms), self._mesh.tops, axis=0)
        if all(part.trial == "value" and part.kernel == 0 for _, part in parts):
            total = sum(number * part.sign for number, part in parts)
            return Tables(grid.nodes, self.values.trial, total * tests @ grid.test)
        images = sum(number * part.sign * self._image(part) for number, part in parts)
        return Tables(grid.nodes, grid.trial @ images, tests @ grid.test, disperses=True)

    @cached_property
    def projected(self) -> Tables | None:
        """Values, projected on the plain polynomials P_k of the elements, if there are any."""
        if self._mesh is None:
            return None
        grid, norms = self._polynomials, self._mesh.norms[:, None]
        return Tables(
            grid.nodes, self.values.trial, norms * grid.test, self.axis.functions.combination
        )

    def at_end(self, side: int, factor: float) -> Tables:
        assert self._mesh is not None
        inside = self._mesh.place(side * (len(self._mesh.counts) - 1), np.array([float(side)]))
        values = self._mesh.end_values()[side : side + 1] @ self._modes["value"]
        return Tables(inside, values, factor * values.T[: self.size])

    def _image(self, part: Part) -> Array:
        assert self._mesh is not None
        if part.kernel == 0:
            return self._modes[part.trial]
        if part.kernel not in self._convolutions:
            self._convolutions[part.kernel] = space_convolution(self._mesh, part.kernel, self._ring)
        matrix = self._convolutions[part.kernel]
        return (matrix.T if part.mirrored else matrix) @ self._modes[part.trial]

    @cached_property
    def _polynomials(self) -> Tables:
        assert self._mesh is not None
        return sampled(self._mesh, point_count(self._mesh.counts, in_time=False))

    @cached_property
    def _modes(self) -> dict[str, Array]:
        """The functions and their slopes in the mesh's orthonormal polynomials."""
        mesh = self._mesh
        assert mesh is not None
        values = self.axis.functions.combination / mesh.norms[:, None]
        gaps = mesh.degrees - mesh.degrees[:, None]
        feeds = (mesh.owners == mesh.owners[:, None]) & (gaps > 0) & (gaps % 2 == 1)
        return {"value": values, "slope": 2 * np.outer(mesh.norms, mesh.norms) * feeds @ values}


def _mesh_of(basis: Basis, domain: Axis, places: Sequence[float]) -> Mesh | None:
    if isinstance(basis, GradedSpace):
        basis = basis.elements(domain, places)
    if isinstance(basis, Elements):
        return basis.mesh(domain, places).raised()
    return Mesh.single(domain, basis.modes + 2) if isinstance(basis, Legendre) else None


class Product:
    """u -> test(field * trial(u)), for a field on the grid of time and space.

    Along an axis on which the field is constant, the two tables are one matrix. So they are where
    it varies along time alone, or along one axis if it is to be used `often`. `own` is the space
    axis on which the tables are not plain values, if there is one.
    """

    def __init__(
        self,
        tables: Sequence[Tables | None],
        field: Array,
        own: int | None = None,
        often: bool = False,
    ) -> None:
        self.tables, self.field, self.own = tables, field, own
        varying = [j for j, count in enumerate(field.shape) if count > 1]
        self._folded = varying in ([], [0]) or (often and len(varying) == 1)
        self._before: list[Array | None] = []
        self._after: list[Array | None] = []
        for j, table in enumerate(tables):
            if table is None or j not in varying:
                self._before.append(table.product if table is not None and j else None)
                self._after.append(None)
            else:
                self._before.append(table.weighted(field) if self._folded else table.trial)
                self._after.append(table.test)

    def __call__(self, u: Array, threads: int | None) -> Array:
        image = products(u, self._before, threads=threads)
        if self._folded and self.field.size > 1:
            return image
        image *= self.field
        return image if self._folded else products(image, self._after, threads=threads)
