"""The elements in space, and their refinement as the solution comes to need it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._discrete import Equation, Species
from ..._model import (
    Axis,
    PointMass,
    Problem,
    Release,
    Varying,
    items_of,
    named_coefficients,
    open_ends,
)
from ..._util import Array
from ...bases import Basis, Elements, GradedSpace, Legendre, ruler
from ..base import Goal
from .equations import Equations
from .grid import Grid
from .line import Line
from .narrow import Window, skips
from .ring import Ring

# Once one element must be refined, so is each whose error is this share of what is allowed.
NEARLY = 0.02
# No element's errors are relative to more than this many times the least scale in it.
WIDEST_RANGE = 30.0
# Each mode is taken to be at least this share of the one before.
FASTEST_DECAY = 0.15
# A degree rises by this much at once.
RISE = 3
# It rises twice as much if the error is this many times too large.
GROSS = 100.0
# Otherwise it rises by one if all are below this, as on a field of many cells.
LOW_DEGREE = 6
# The halves of an element have this share of its degree, at which they keep its integral exactly.
HALVED = 0.75
# Layers round a point mass reach in to this share of the margin,
INNERMOST = 1e-3
# each so many times as wide as the last,
LAYER_RATIO = 0.3
# and their degrees fall to this.
INNER_DEGREE = 4
# A rough mesh has that degree, and so many elements along each of one, two or more axes.
EVEN_ELEMENTS = 64, 20, 6
# Fourier's modes are read from elements of this degree, with so many of their points to each.
RING_DEGREE, POINTS_AN_ELEMENT = 11, 6
# Their number grows by this factor at once,
RING_GROWTH = 1.15
# up to so many elements. A solution that needs more is not smooth.
MOST_RING_ELEMENTS = 72
# The most unknowns on a line, on one with a term that is not local, and in all.
MOST_LOCAL, MOST_DENSE, MOST_UNKNOWNS = 2800, 600, 2e5


def left_out(sizes: Array, most: float) -> Array:
    """The sum of the modes that follow these last four, which fall as they do; or `most` times one.

    They count in pairs, since symmetry can empty every other one.
    """
    pairs = np.maximum(sizes[2], sizes[3]) / np.maximum(np.maximum(sizes[0], sizes[1]), 1e-300)
    decay = np.minimum(np.maximum(np.sqrt(pairs), FASTEST_DECAY), most / (1 + most))
    return np.maximum(sizes[3], decay * sizes[2]) * decay / (1 - decay)


def elements_of(basis: Basis, domain: Axis, places: Sequence[float]) -> Elements:
    """Graded elements stand in for functions that are singular at the ends."""
    if isinstance(basis, Elements):
        return basis
    if isinstance(basis, GradedSpace):
        return basis.elements(domain, places)
    size = basis.size(domain, places)  # which refuses a basis for time
    if any(open_ends(domain)):
        basis.discretise(domain, places)  # which refuses an infinite axis
    if isinstance(basis, Legendre):
        segments = ruler(domain, places).segments
        return Elements(range(segments + 1), [basis.modes + 1] * segments)
    return GradedSpace(max(size // 2, 2), 12).elements(domain, places)


def enriched(species: Species, bases: Sequence[Basis]) -> list[Basis]:
    """Space a step finer everywhere, for a pass that checks the one before."""
    finer: list[Basis] = []
    for j in species.space_axes:
        basis = bases[j]
        assert isinstance(basis, Elements)
        rise = 2 if len(species.space_axes) == 1 or len(basis.degrees) < 3 else 1
        finer.append(basis.enriched(species.domains[j], species.places[j], rise, layers=1))
    return finer


def masses_of(problem: Problem) -> list[PointMass | Release]:
    items = *items_of(problem.initial), *items_of(problem.source)
    return [item for item in items if isinstance(item, PointMass | Release)]


def graded_to_masses(equation: Equation, bases: Sequence[Basis], goal: Goal) -> list[Basis]:
    """With layers round each point mass whose transport depends on u, and so on its true height."""
    found = list(bases)
    for species in equation.species:
        problem = species.problem
        varying = [own.coefficient for own in named_coefficients(problem)]
        if not any(isinstance(own, Varying) and own.is_nonlinear for own in varying):
            continue
        for mass in masses_of(problem):
            for j, x in zip(species.space_axes, mass.at, strict=True):
                found[j] = _layered(found[j], species, j, x, INNERMOST * goal.margins[j])
    return found


def _layered(basis: Basis, species: Species, j: int, x: float, least: float) -> Elements:
    """The elements beside a singular point, split toward it down to the `least` width."""
    assert isinstance(basis, Elements)
    scale, edges = ruler(species.domains[j], species.places[j]), np.array(basis.edges)
    mark, widths, parts = scale.marks(x).round().item(), np.diff(scale.offsets(edges)), {}
    for e in np.flatnonzero((edges[:-1] == mark) | (edges[1:] == mark)).tolist():
        side = 1 if edges[e] == mark else -1
        if widths[e] > least:
            count = math.ceil(math.log(least / widths[e], LAYER_RATIO))
            inner = mark + side * (edges[e + 1] - edges[e]) * LAYER_RATIO ** np.arange(count, 0, -1)
            degrees = np.linspace(INNER_DEGREE, basis.degrees[e], count + 1).round().astype(int)
            parts[e] = inner[::side].tolist(), degrees[::side].tolist()
    return basis.replaced(np.array(basis.degrees), parts)


class AxisMesh:
    """A line with its elements. Within `margin` of a singular point, errors are not measured."""

    def __init__(self, basis: Elements, domain: Axis, places: Sequence[float], margin: float):
        self.basis, self._arguments = basis, (domain, places, margin)
        self.line = Line(basis.mesh(domain, places).raised(), domain)
        scale = ruler(domain, places)
        self._edges = np.array(basis.edges)
        self._is_kept = np.diff(scale.offsets(self._edges)) > 0  # rounding may close an element
        marks = np.union1d(np.arange(scale.segments + 1), basis.jumps)
        far = [is_far or self.line.is_ring for is_far in open_ends(domain)]
        self._singular = scale.offsets(marks[int(far[0]) : len(marks) - far[1]])
        self._margin = margin

    @cached_property
    def is_measured(self) -> NDArray[np.bool_]:
        """For each point."""
        offsets = self.line.offsets
        bounds = np.concatenate([[-np.inf], self._singular, [np.inf]])
        above = np.searchsorted(bounds, offsets)
        return np.minimum(bounds[above] - offsets, offsets - bounds[above - 1]) >= self._margin

    @cached_property
    def weights(self) -> tuple[Array, Array]:
        """What each element's error counts: a small one's in a margin not at all, or a little."""
        mesh = self.line.mesh
        is_clear = np.logical_and.reduceat(self.is_measured, mesh.starts[:-1])
        is_divisible = np.diff(self._edges)[self._is_kept] > 1e-11
        counts = is_divisible * (is_clear | (mesh.widths > self._margin))
        return counts.astype(float), np.where(
            counts, 1.0, is_divisible * mesh.widths / self._margin
        )

    def refined(self, excess: Array, highest: int) -> "AxisMesh":
        """Given each element's error over what is allowed: a higher degree, or else halves."""
        degrees, every = np.array(self.basis.degrees), np.zeros(len(self.basis.degrees))
        every[self._is_kept] = excess
        marked, parts = every > NEARLY, {}
        for e in np.flatnonzero(marked & (degrees >= highest)).tolist():
            parts[e] = [float(self._edges[e : e + 2].mean())], [math.ceil(HALVED * degrees[e])] * 2
        rises = np.where(every > GROSS, 2 * RISE, 1 if degrees.max() < LOW_DEGREE else RISE)
        degrees = np.maximum(degrees, marked * np.minimum(degrees + rises, highest))
        return AxisMesh(self.basis.replaced(degrees, parts), *self._arguments)

    def even(self, count: int) -> "AxisMesh":
        """About so many elements, between the singular points."""
        marks = self.basis.singular_marks()
        each = math.ceil(count / (len(marks) - 1))
        edges = np.interp(
            np.arange(each * (len(marks) - 1) + 1) / each, np.arange(len(marks)), marks
        )
        return AxisMesh(
            self.basis.remeshed(edges, [INNER_DEGREE] * (len(edges) - 1)), *self._arguments
        )


class RingMesh(AxisMesh):
    """Fourier's modes in place of `count` equal elements."""

    def __init__(self, count: int, like: Elements, *arguments: Any) -> None:
        edges = np.linspace(0, 1, count + 1)
        super().__init__(like.remeshed(edges, [RING_DEGREE] * count), *arguments)
        self.line = Ring(self.line, POINTS_AN_ELEMENT * count - 1)

    @classmethod
    def if_smooth(cls, basis: Elements, *arguments: Any) -> AxisMesh:
        """With as many unknowns as the basis, and an element for the data's narrowest panel."""
        narrowest = np.diff([0, *basis.cuts, 1]).min()
        count = math.ceil(max(sum(basis.degrees) / RING_DEGREE, 1 / narrowest - 1e-6, 2))
        if len(basis.singular_marks()) > 2 or count > MOST_RING_ELEMENTS:
            return AxisMesh(basis, *arguments)
        return cls(count, basis, *arguments)

    def as_elements(self) -> AxisMesh:
        return AxisMesh(self.basis, *self._arguments)

    @cached_property
    def weights(self) -> tuple[Array, Array]:
        return (np.ones(self.line.size),) * 2

    def refined(self, excess: Array, highest: int) -> AxisMesh:
        count = math.ceil(len(self.basis.degrees) * RING_GROWTH ** (1 + (excess.max() > GROSS)))
        finer = RingMesh(count, self.basis, *self._arguments)
        return finer if count <= MOST_RING_ELEMENTS else finer.as_elements()


def _suits_fourier(species: Species, k: int) -> bool:
    """Whether an axis is one of several, and a ring with classical terms that are numbers."""
    problem, axis = species.problem, species.problem.space[k]
    parts = [part for term in axis.terms for part in term.parts() if part.coefficient]
    return (
        axis.boundary[0].joins
        and len(problem.space) > 1
        and problem.time is not None
        and problem.diffusion is None
        and all(part.kernel == 0 and isinstance(part.coefficient, float) for part in parts)
    )


class Meshes:
    """One for each space axis, and their grid."""

    def __init__(self, axes: Sequence[AxisMesh], is_final: bool = False) -> None:
        self._is_final = is_final
        self.axes, self.grid = tuple(axes), Grid([axis.line for axis in axes])

    @classmethod
    def of(cls, equation: Equation, bases: Sequence[Basis], goal: Goal) -> "Meshes":
        first, axes = equation.first, []
        for k, j in enumerate(first.space_axes):
            domain, places = first.domains[j], first.places[j]
            assert isinstance(domain, Axis)
            is_ring = goal.may_remesh and all(_suits_fourier(own, k) for own in equation.species)
            make = RingMesh.if_smooth if is_ring else AxisMesh
            axes.append(
                make(elements_of(bases[j], domain, places), domain, places, goal.margins[j])
            )
        return cls(axes)

    @cached_property
    def is_measured(self) -> NDArray[np.bool_]:
        """For each node."""
        return self.grid.average(self.grid.outer([axis.is_measured for axis in self.axes])) > 0.5

    def errors(self, u: Array, allowed: Array, tail: float, in_margins: bool) -> list[Array]:
        """For each axis and element, the modes that u lacks, over what is `allowed` there.

        Both are at the points, and broadcast.
        """
        found = []
        for axis, own in enumerate(self.axes, -len(self.axes)):
            starts, most = own.line.mesh.starts[:-1], allowed
            if allowed.shape[axis] > 1:
                least = np.minimum.reduceat(allowed, starts, axis)
                most = np.minimum(np.maximum.reduceat(allowed, starts, axis), WIDEST_RANGE * least)
            modes = np.abs(own.line.last_modes(u, axis)).swapaxes(axis, -1)
            shares = (self._across[axis] / most).swapaxes(axis, -1)
            modes = modes.reshape(*modes.shape[:-1], 4, -1) * shares[..., None, :]
            sizes = modes.reshape(-1, 4, len(starts)).max(axis=0)
            found.append(left_out(sizes, tail) * own.weights[in_margins])
        return found

    @cached_property
    def _across(self) -> list[Array]:
        """For each axis, whether a point is measured along all the others."""
        return [
            Grid.outer([np.ones(1) if other is own else other.is_measured for other in self.axes])
            for own in self.axes
        ]

    def skipping(self, windows: Sequence[Window], u: Array) -> list[Array]:
        """As errors: 2 for each element in which u passes over a window between two points."""
        found = []
        for axis, own in enumerate(self.axes, -len(self.axes)):
            skipped = np.moveaxis(skips(windows, u, axis), axis, 0)
            gaps = skipped.reshape(len(skipped), -1).any(axis=1)
            in_element = np.logical_or.reduceat(gaps, own.line.mesh.starts[:-1])
            found.append(2 * in_element * own.weights[True])
        return found

    def even(self) -> "Meshes":
        """Final ones, with a low degree on elements of about equal width."""
        return Meshes(
            [own.even(EVEN_ELEMENTS[min(len(self.axes), 3) - 1]) for own in self.axes], True
        )

    def as_elements(self) -> "Meshes":
        """Unlike Fourier's modes, they keep the digits of a tail far below the peak."""
        if not any(isinstance(own, RingMesh) for own in self.axes):
            return self
        return Meshes([a.as_elements() if isinstance(a, RingMesh) else a for a in self.axes])

    def refined(
        self, errors: Sequence[Array], tolerance: float, equations: Equations
    ) -> "Meshes | None":
        """None if they are final, or would be too large."""
        if self._is_final:
            return None
        highest = math.ceil(4 - (1.5 if len(self.axes) < 3 else 1.0) * math.log10(tolerance))
        pairs = zip(self.axes, errors, strict=True)
        new = Meshes([a.refined(e, highest) if e.max() > 1 else a for a, e in pairs])
        is_long = max(new.grid.shape) > (MOST_LOCAL if equations.is_local else MOST_DENSE)
        return None if is_long or len(equations.terms) * new.grid.size > MOST_UNKNOWNS else new
