"""Continuous elements in space. One element with its bubbles is the paper's Legendre basis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from .._model import (
    Axis,
    AxisTerms,
    Coefficient,
    Part,
    PencilAxis,
    Time,
    VariableOrder,
    along,
    is_zero,
    weight_of,
    with_fixed_orders,
)
from .._util import Array, whole_number
from ._base import Basis, DiscreteAxis, Face, Rule, as_space, as_sparse, solve_sparse
from ._forms import Forms, times
from ._functions import AxisFunctions
from ._mesh import Mesh, Quadrature, upwinding
from ._quadrature import RICHEST
from ._shapes import Shapes, shape_functions


@dataclass(frozen=True)
class Legendre(Basis):
    """The paper's space basis, :math:`P_{k+1} - P_{k-1}`, for solutions smooth up to the ends.

    Each end that is not Dirichlet adds a linear function, and a ring a constant. The axis must be
    finite.

    Parameters
    ----------
    modes : int
        The number of those functions: k runs from 1 to `modes`.

    Examples
    --------
    >>> problem = fpde.Problem(None, fpde.Axis(0, np.pi, dispersion=1), source=np.sin)
    >>> print(f"{fpde.solve(problem, bases=[fpde.bases.Legendre(12)])(np.pi / 2):.8f}")
    1.00000000
    """

    modes: int

    is_in_paper = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "modes", whole_number("modes", self.modes))

    def size(self, domain: Time | Axis, places: Sequence[float] = ()) -> int:
        return self.modes + 2 - tied_ends(as_space(self, domain))

    def refined(self, domain: Time | Axis, places: Sequence[float] = ()) -> Basis:
        return Legendre(2 * self.modes + 2)

    def discretise(self, domain: Time | Axis, places: Sequence[float] = ()) -> DiscreteAxis:
        axis = as_space(self, domain)
        return discretise_space(axis, Mesh.single(axis, self.modes + 1), upwind=False)


def held_ends(axis: Axis) -> list[bool]:
    return [end.essential for end in axis.boundary]


def tied_ends(axis: Axis) -> int:
    """How many of the two end values are not unknowns of their own."""
    return sum(held_ends(axis)) + axis.boundary[0].joins


@dataclass(frozen=True, eq=False)
class AssembledAxis:
    """Galerkin's matrices between all the functions whose slopes are polynomials of a mesh.

    These are the vertex functions, then each element's bubbles by rising degree, and last a hat for
    each held end. Only the `free` ones are unknowns. The arrays have a column for each function.
    """

    axis: Axis
    shapes: Shapes
    stiffness: Array
    mass: Array
    free: NDArray[np.intp]
    backflow: Array  # minus the flux, on the mesh
    weighted: Array | None  # the values times the weight, on the raised mesh

    @cached_property
    def functions(self) -> AxisFunctions:
        return self._on_pieces(self.shapes.raised, self.shapes.values)

    @cached_property
    def fluxes(self) -> AxisFunctions | None:
        if self.axis.terms.advection.is_fractional:
            return None
        return self._on_pieces(self.shapes.mesh, self.backflow, -1.0)

    @cached_property
    def weighted_functions(self) -> AxisFunctions | None:
        return None if self.weighted is None else self._on_pieces(self.shapes.raised, self.weighted)

    @cached_property
    def quadrature(self) -> Quadrature:
        return self.shapes.raised.quadrature(RICHEST)

    def tested(self, samples: Array) -> Array:
        """The integrals of the functions with data that were sampled at the quadrature's nodes."""
        (_, owners, weights, table), mesh = self.quadrature, self.shapes.raised
        firsts = owners.searchsorted(np.arange(len(mesh.counts)))
        moments = np.add.reduceat(table * (weights * samples)[:, None], firsts)
        return moments[mesh.owners, mesh.degrees] @ self.shapes.values

    def hat(self, side: int) -> Array:
        """The coefficients of the function that carries a held end's value."""
        return (np.arange(len(self.mass)) >= self.shapes.size) * self.shapes.ends[side]

    def end_load(self, side: int) -> Array:
        """What unit data at an end that is not held add to the load."""
        return self.axis.boundary[side].gain * self.shapes.ends[side]

    def coarser(self, drops: NDArray[np.intp]) -> "AssembledAxis":
        """The same functions, of which each element's top few are no longer unknowns."""
        mesh, _, _, slopes, _, size = self.shapes
        lower = replace(mesh, counts=np.maximum(mesh.counts - drops, 1))
        is_kept = mesh.degrees < lower.counts[mesh.owners]
        bubbles = is_kept[mesh.degrees > 0]
        free = np.flatnonzero(np.concatenate([np.ones(size - len(bubbles), bool), bubbles]))
        tops = mesh.starts[:-1] + (lower.counts - 1)
        diffusivity = _upwind_diffusivity(self.axis.terms, lower) * (mesh.counts > 1)
        # On a linear element it is an error of first order, which only a layer at an end repays.
        diffusivity[1:-1] *= lower.counts[1:-1] > 1
        upwinded = diffusivity[:, None] * slopes[tops]
        backflow = self.backflow * is_kept[:, None]
        backflow[tops] += upwinded
        stiffness = slopes[tops].T @ upwinded
        stiffness += self.stiffness
        return replace(self, stiffness=stiffness, free=free, backflow=backflow)

    def _on_pieces(self, mesh: Mesh, columns: Array, sign: float = 1.0) -> AxisFunctions:
        combination, axis = (sign * mesh.norms)[:, None] * columns, self.axis
        pieces = mesh.pieces(closed=True)
        return AxisFunctions(axis.lower, axis.upper, pieces, combination, mesh.inner_origin)


def assemble_space(
    axis: Axis, mesh: Mesh, upwind: bool, accuracy: float = 0.0, all_hats: bool = True
) -> AssembledAxis:
    """The kernels are right to rounding, or else to a relative `accuracy`.

    Without `all_hats`, an end that is held at zero has none.
    """
    ring, weight = axis.boundary[0].joins, weight_of(axis)
    hats = [end.essential and (all_hats or not is_zero(end.data)) for end in axis.boundary]
    shapes = shape_functions(mesh, held_ends(axis), ring, hats)
    _, raised, values, slopes, ends, size = shapes
    weighted = values if weight == 1 else times(weight, raised, values)
    # With unit energy in every function, a small backward error means a small error.
    scale = _energies(axis, shapes, weighted) ** -0.5
    scale[size:] = 1
    for columns in (values, slopes, ends, *([] if weight == 1 else [weighted])):
        columns *= scale
    forms = Forms(shapes, ring, accuracy)
    stiffness, backflow = _stiffness(axis, forms, upwind)
    mass, own = forms.tested(weighted, "value"), None if weight == 1 else weighted
    return AssembledAxis(axis, shapes, stiffness, mass, np.arange(size), backflow, own)


def discretise_space(axis: Axis, mesh: Mesh, upwind: bool) -> DiscreteAxis:
    """With the hats at held ends made orthogonal to the tests, as lifts."""
    plain, held, weight = assemble_space(axis, mesh, upwind), held_ends(axis), weight_of(axis)
    _, raised, values, _, _, size = plain.shapes
    stiffness, mass = plain.stiffness[:size], plain.mass[:size]
    loads = -stiffness[:, size:]
    if any(held):
        if (sparse := as_sparse(mass[:, :size])) is not None:
            overlaps = solve_sparse(sparse, mass[:, size:])
        else:
            factor = cho_factor(mass[:, :size].T, check_finite=False)
            overlaps = cho_solve(factor, mass[:, size:], check_finite=False)
        loads += stiffness[:, :size] @ overlaps
        for columns in (values, plain.backflow, plain.weighted):
            if columns is not None:
                columns[:, size:] -= columns[:, :size] @ overlaps
    lower, upper = (
        Face(loads[:, lift], lift) if held[side] else Face(plain.end_load(side)[:size])
        for side, lift in enumerate((0, int(held[0])))
    )
    return DiscreteAxis(
        np.ascontiguousarray(stiffness[:, :size]),
        np.ascontiguousarray(mass[:, :size]),
        plain.functions,
        (lower, upper),
        partial(_rule, raised, values[:, :size].T, raised.end_values()[held], weight=weight),
        tests=replace(plain.functions, combination=plain.functions.combination[:, :size]),
        weight=weight,
        fluxes=plain.fluxes,
        weighted=plain.weighted_functions,
    )


def with_plain_kernels(parts: list[Part], axis: Axis, mesh: Mesh) -> list[Part]:
    """The same weak form on this mesh, in parts of fixed orders."""
    if not any(isinstance(part.kernel, VariableOrder) for part in parts):
        return parts
    length = axis.scale if isinstance(axis, PencilAxis) and axis.scale else mesh.length
    nodes = mesh.raised().quadrature(RICHEST).nodes
    return with_fixed_orders(parts, nodes, length, 1 / mesh.top_wavenumbers.max())


def _stiffness(axis: Axis, forms: Forms, upwind: bool) -> tuple[Array, Array]:
    """The matrix of the terms and the ends, and minus each function's flux."""
    mesh, _, _, slopes, ends, size = forms.shapes
    terms = axis.terms
    parts = with_plain_kernels([part for term in terms for part in term.parts()], axis, mesh)
    outside = [part for part in parts if part.outside and part.coefficient]
    parts = [part for part in parts if not part.outside]
    backflow = forms.images(parts, "slope")
    if upwind:
        backflow[mesh.tops] += _upwind_diffusivity(terms, mesh)[:, None] * slopes[mesh.tops]
    stiffness = forms.tested(backflow, "slope")
    if any(part.test == "value" for part in parts):
        stiffness += forms.tested(forms.images(parts, "value"), "value")
    if outside:
        stiffness += forms.tested(forms.outside(outside), "value")
        backflow += forms.images(outside, "slope")
    advection = terms.advection
    for side, (end, outward) in enumerate(zip(axis.boundary, (-1, 1), strict=True)):
        if not end.essential:
            velocity = advection.velocity
            if advection.varies:
                velocity = along(velocity, mesh.place(-side % len(mesh.counts), np.array(side)))
            rows = np.flatnonzero(ends[side, :size])
            stiffness[rows] += end.loss(outward * velocity) * ends[side, rows, None] * ends[side]
    return stiffness, backflow


def _energies(axis: Axis, shapes: Shapes, weighted: Array) -> Array:
    """Each function's energy, from its wavenumber, relative to that of a broad one."""
    mesh, _, values, slopes = shapes[:4]
    length = axis.broadest if isinstance(axis, PencilAxis) and axis.broadest else mesh.length
    squares = np.einsum("ij,ij->j", values, values)
    masses = squares if weighted is values else np.einsum("ij,ij->j", values, weighted)
    wavenumbers = np.maximum(np.sqrt(np.einsum("ij,ij->j", slopes, slopes) / squares), 1 / length)
    terms = axis.terms.fixed(lambda c: np.abs(along(c, mesh.centres)).mean())
    broad = terms.magnitude(1 / length)
    if broad == 0:
        return masses / length
    return masses / length * terms.magnitude(wavenumbers) / broad


def _rule(
    mesh: Mesh, tests: Array, traces: Array, richness: float, weight: Coefficient = 1.0
) -> Rule:
    nodes, owners, weights, table = mesh.quadrature(richness)
    table = table * weights[:, None]
    stops = np.searchsorted(owners, np.arange(len(mesh.counts) + 1)).tolist()
    rows = np.vstack([tests, traces])
    projection = np.empty((len(rows), len(nodes)))
    for block, start, stop in zip(mesh.blocks(), stops, stops[1:], strict=False):
        own = table[start:stop, : block.stop - block.start]
        np.matmul(rows[:, block], own.T, out=projection[:, start:stop])
    at_nodes = None if weight == 1 else np.broadcast_to(along(weight, nodes), nodes.shape)
    return Rule(nodes, projection[: len(tests)], projection[len(tests) :], at_nodes)


def _upwind_diffusivity(terms: AxisTerms, mesh: Mesh) -> Array:
    """Diffusion for each top mode. Without it an unresolved layer pollutes the whole axis."""
    wavenumber = mesh.top_wavenumbers
    local = terms.fixed(lambda c: along(c, mesh.centres))
    return upwinding(local.symbol(wavenumber)) / wavenumber**2
