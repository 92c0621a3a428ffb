"""Continuous elements in space. One element with its bubbles is the paper's Legendre basis."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._model import Advection, Axis, Coefficient, PencilAxis, Time, along, weight_of
from .._util import Array, whole_number
from ._base import Basis, DiscreteAxis, Face, Rule, as_space, solve_scaled
from ._forms import Forms
from ._functions import AxisFunctions
from ._mesh import Mesh, upwinding


@dataclass(frozen=True)
class Legendre(Basis):
    """The paper's space basis, P_(k+1) - P_(k-1), for solutions smooth up to the ends.

    Each end that is not Dirichlet adds a linear function to the `modes`, and a ring a constant.
    """

    modes: int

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


def discretise_space(axis: Axis, mesh: Mesh, upwind: bool) -> DiscreteAxis:
    """Galerkin's method for the functions whose derivatives are polynomials of `mesh`.

    The unknowns are the vertex functions, then each element's bubbles by rising degree.
    """
    held, ring = held_ends(axis), axis.boundary[0].joins
    raised = mesh.raised()
    values, slopes, ends = shape_functions(mesh, held, ring)
    size = values.shape[1] - sum(held)
    forms = Forms(mesh, values, slopes, ends, size, ring)
    parts = [part for term in axis.terms for part in term.parts()]
    backflow = forms.images(parts, "slope")  # minus the flux
    if upwind:
        backflow[mesh.tops] += _upwind_diffusivity(axis, mesh)[:, None] * slopes[mesh.tops]
    stiffness = forms.tested(backflow, "slope")
    if any(part.test == "value" for part in parts):
        stiffness += forms.tested(forms.images(parts, "value"), "value")
    inside = mesh.place(np.array([0, len(mesh.counts) - 1]), np.array([0.0, 1.0]))
    velocities = np.broadcast_to(along(Advection(axis.advection).velocity, inside), 2)
    for side, (end, outward) in enumerate(zip(axis.boundary, (-1, 1), strict=True)):
        if not end.essential:
            stiffness += end.loss(outward * velocities[side]) * forms.at_end(side)
    weight = weight_of(axis)
    weighted = forms.times(weight, values)
    mass = forms.tested(weighted, "value")

    # With unit energy in every function, a small backward error means a small error.
    scale = np.ones(values.shape[1])
    scale[:size] = (
        _energies(axis, mesh, mass.diagonal(), values[:, :size], slopes[:, :size]) ** -0.5
    )
    stiffness, mass = (scale[:size, None] * matrix * scale for matrix in (stiffness, mass))

    overlaps = solve_scaled(mass[:, :size], mass[:, size:])
    loads = stiffness[:, :size] @ overlaps - stiffness[:, size:]
    lower, upper = (
        Face(loads[:, lift], lift)
        if held[side]
        else Face(axis.boundary[side].gain * (ends[side] * scale)[:size])
        for side, lift in enumerate((0, int(held[0])))
    )

    def final(columns: Array) -> Array:
        """Scaled, and with the lifts made orthogonal to the tests."""
        columns = columns * scale
        columns[:, size:] -= columns[:, :size] @ overlaps
        return columns

    values = final(values)
    functions = _on_pieces(axis, raised, values)
    has_flux = not Advection(axis.advection).is_fractional
    return DiscreteAxis(
        np.ascontiguousarray(stiffness[:, :size]),
        np.ascontiguousarray(mass[:, :size]),
        functions,
        (lower, upper),
        partial(_rule, raised, values[:, :size].T, raised.end_values()[held], weight=weight),
        tests=functions.select(list(range(size))),
        weight=weight,
        fluxes=_on_pieces(axis, mesh, -final(backflow)) if has_flux else None,
        weighted=None if weight == 1 else _on_pieces(axis, raised, final(weighted)),
    )


def _on_pieces(axis: Axis, mesh: Mesh, columns: Array) -> AxisFunctions:
    pieces, combination = mesh.pieces(closed=True), mesh.norms[:, None] * columns
    return AxisFunctions(axis.lower, axis.upper, pieces, combination, mesh.inner_origin)


def _energies(axis: Axis, mesh: Mesh, masses: Array, values: Array, slopes: Array) -> Array:
    """Each function's energy, from its wavenumber, relative to that of a broad one."""
    length = axis.scale if isinstance(axis, PencilAxis) and axis.scale else mesh.length
    wavenumbers = np.sqrt((slopes**2).sum(axis=0) / (values**2).sum(axis=0))
    terms = [term.fixed(lambda c: np.abs(along(c, mesh.centres)).mean()) for term in axis.terms]
    broad = sum(term.magnitude(1 / length) for term in terms)
    if broad == 0:
        return masses / length
    return (
        masses
        / length
        * sum(term.magnitude(np.maximum(wavenumbers, 1 / length)) for term in terms)
        / broad
    )


def _rule(
    mesh: Mesh, tests: Array, traces: Array, richness: float, weight: Coefficient = 1.0
) -> Rule:
    nodes, projector = mesh.projector(richness)
    weights = None if weight == 1 else np.broadcast_to(along(weight, nodes), nodes.shape)
    return Rule(nodes, tests @ projector, traces @ projector, weights)


def shape_functions(mesh: Mesh, held: list[bool], ring: bool) -> tuple[Array, Array, Array]:
    """Coefficients of the functions on `mesh.raised()` and of their slopes on `mesh`; end values.

    The columns are the vertex functions, the bubbles, and a hat for each held end.
    """
    raised = mesh.raised()
    vertex = _ring_functions(mesh) if ring else _vertex_functions(mesh.edges, held)
    bubbles = np.flatnonzero(mesh.degrees)
    hats = np.eye(len(mesh.edges))[:, [0, -1]][:, held]
    at_edges = np.hstack([vertex, np.zeros((len(mesh.edges), len(bubbles))), hats])
    values = np.zeros((raised.size, at_edges.shape[1]))
    slopes = np.zeros((mesh.size, at_edges.shape[1]))
    roots, rises = np.sqrt(mesh.widths)[:, None], np.diff(at_edges, axis=0)
    values[raised.starts[:-1]] = roots * (at_edges[:-1] + rises / 2)
    values[raised.starts[:-1] + 1] = roots * rises / np.sqrt(12)
    slopes[mesh.starts[:-1]] = rises / roots
    # The bubble (P_(k+1) - P_(k-1)) / sqrt(2k + 1) has the slope 2 L_k / sqrt(width).
    columns = vertex.shape[1] + np.arange(len(bubbles))
    rows, scale = mesh.within_raised()[bubbles], 1 / np.sqrt(2 * mesh.degrees[bubbles] + 1)
    values[rows + 1, columns] = scale / raised.norms[rows + 1]
    values[rows - 1, columns] = -scale / raised.norms[rows - 1]
    slopes[bubbles, columns] = 2 / roots[mesh.owners[bubbles], 0]
    return values, slopes, at_edges[[0, -1]]


def _vertex_functions(edges: Array, held: list[bool]) -> Array:
    """The values at the edges of piecewise linear functions, one for each free edge.

    Hats on tiny elements have huge energies that cancel in their sum, losing it to rounding. So
    edges are joined into groups, across the smallest element first, and at each join the function
    is 1 on the whole of the narrower free group.
    """
    count, widths, reach = len(edges), np.diff(edges), edges.tolist()
    first, last = list(range(count)), list(range(count))  # a group's far edge, kept at its ends
    groups: list[tuple[int, int]] = []

    def support(group: tuple[int, int]) -> float:
        if (held[0] and group[0] == 0) or (held[1] and group[1] == count - 1):
            return np.inf
        return reach[min(group[1] + 1, count - 1)] - reach[max(group[0] - 1, 0)]

    for e in np.argsort(widths, kind="stable").tolist():
        narrower = min((first[e], e), (e + 1, last[e + 1]), key=support)
        if support(narrower) < np.inf:
            groups.append(narrower)
        first[last[e + 1]], last[first[e]] = first[e], last[e + 1]
    if not any(held):
        groups.append((0, count - 1))
    functions = np.zeros((count, len(groups)))
    for column, (start, stop) in enumerate(groups):
        functions[start : stop + 1, column] = 1
    return functions


def _ring_functions(mesh: Mesh) -> Array:
    """The same on a ring, which is opened at its widest element so that groups span the seam."""
    after = int(mesh.widths.argmax()) + 1
    opened = np.concatenate([mesh.edges[after:-1] - mesh.length, mesh.edges[:after]])
    functions = np.roll(_vertex_functions(opened, [False, False]), after, axis=0)
    return np.vstack([functions, functions[:1]])


def _upwind_diffusivity(axis: Axis, mesh: Mesh) -> Array:
    """Diffusion for each top mode. Without it an unresolved layer pollutes the whole axis."""
    wavenumber = mesh.top_wavenumbers
    terms = [term.fixed(lambda c: along(c, mesh.centres)) for term in axis.terms]
    return upwinding(sum(term.symbol(wavenumber) for term in terms)) / wavenumber**2
