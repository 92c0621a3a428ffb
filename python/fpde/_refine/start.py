"""The bases that refinement starts from: small, but graded down to the problem's own scales."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._discrete import Equation, Reading, Species
from .._model import LEAST_MARGIN, Axis, mass_places, open_ends, series_of
from .._routes import (
    PROJECTION_BYTES,
    VAST_RECORD,
    graded_time,
    inverts,
    outrunning_growth,
    projects,
    separates_all,
)
from .._sampling import Panels, Survey
from .._util import Array, clearance
from ..bases import RATIO, Basis, Elements, GradedTime, Ruler, ruler
from .advice import MANY_BREAKS
from .cells import LOWEST_DEGREE
from .corners import graded_into_corners
from .fronts import DEGREE, Fronts
from .grading import Grading
from .rough import cut_at, data_points, for_field, is_smooth, resolving_coefficients

# Where data enter, u has features as narrow as so many margins: if they vary in time,
SHARPEST_FOR_SIGNAL = 2.5
# if they have more than so many knots,
DENSE_RECORD = 100
SHARPEST_FOR_RECORD = 0.04
# and on several axes, where coarser elements would let a point source leak into the region.
SHARPEST_ON_AXES = 0.1
# On several axes the check is a finer solve, so the first may be graded for a looser tolerance.
SLACK_ON_AXES = 2.0
SLACK_IN_TIME = 10.0
# Between many point masses, the elements are so short that it may be this much looser again.
SLACK_IF_MANY = 30.0
# Their time is graded after each jump if it has no more marks than this.
FEW_JUMPS = 5

# The width of the innermost elements, in margins.
FIRST_IN_TIME = 0.1
FIRST_AT_FRACTIONAL_END = 0.4
FIRST_IN_SPACE = 100.0
FIRST_IN_SPACE_FOR_RECORD = 3.0  # a record in time makes a layer in space
# With more singular points than this, the innermost elements in time are so many times wider.
MANY_SINGULAR = 8
WIDER_IF_MANY = 64.0
# Space is graded toward the jumps and kinks of the data only while there are no more than this.
MOST_FOUND_IN_SPACE = 24

# Degrees, by the number of space axes.
TIME_DEGREES = (6, 6, 4)
GRADED_DEGREES = (8, 6)
PLAIN_DEGREES = (10, 10, 10, 7)
# In a box with a field of many cells, degrees fall to leave an axis about so many unknowns,
MANY_UNKNOWNS = 160
# but not below this.
DEGREE_IF_MANY = 3
# A lone axis of many layers starts with about so many.
UNKNOWNS_FOR_LAYERS = 1200
# A first mesh that is meant to suffice for fields has fewer unknowns than this.
MOST_FOR_FIELDS = 8e5
# The degree rises from the lowest over so many layers.
RISING_LAYERS = 4
# Beyond so many spreading distances,
FAR_LENGTHS = 8.0
# it falls by this much a layer.
FAR_FALL = 2

# An element with so many of the survey's panels is cut at them,
SEEDING_PANELS = 4
# or with so many, if the first mesh is meant to be the last,
SEEDING_AT_ONCE = 2
# but leaves no sliver under this share of a panel.
SLIVER = 0.3
# In space, where detail soon spreads, those cuts are at least so many margins apart,
SEED_SPACING = 4.0
# or as much more as leaves this many.
MOST_SEEDS = 48
# A panel is narrow if under a margin, and under this share of its distance from a singular point.
NARROW_SHARE = 0.2
# More of those than this are a fine grid of data, and no narrow feature.
MOST_NARROW = 200


def first_bases(
    equation: Equation, data: Survey, margins: Sequence[float], at: Reading | None = None
) -> list[Basis]:
    """Meant to suffice where a route makes large bases cheap, and otherwise small."""
    first = equation.first
    is_projected, is_separated = projects(equation), separates_all(equation)
    is_inverted = inverts(equation) or is_projected
    fronts = Fronts.of(equation, at)
    for_fields = _for_fields(equation, data, margins) if is_projected else {}
    bases: list[Basis] = []
    for j, (panels, margin) in enumerate(zip(data.panels, margins, strict=True)):
        scale = ruler(first.domains[j], first.places[j])
        is_time, is_plain = j not in first.space_axes, len(panels.edges) == len(scale.points)
        if is_inverted and is_time and is_plain and scale.segments > VAST_RECORD:
            bases.append(GradedTime())
            continue
        marks = _Marks.of(scale, panels, is_time)
        layout = None
        if is_time and is_inverted:  # the route needs only the marks
            bases.append(marks.elements(marks.singular, np.full(len(marks.singular) - 1, 1)))
            continue
        if j in for_fields:
            bases.append(for_fields[j])
            continue
        if fronts:
            layout = _Layout(fronts.in_time if is_time else fronts.in_space, DEGREE, SEEDING_PANELS)
        elif is_time and is_separated:
            layout = _windows(equation, marks, margin)
        elif (is_inverted and not is_projected) or is_separated:
            layout = _graded_space(equation, data, j, marks, margins)
        if layout is None:
            layout = _small(equation, data, j, margin, len(marks.singular) > MANY_SINGULAR)
        bases.append(marks.elements(*_elements(first, j, marks, layout, margin)))
    for species in equation.species:
        bases[0] = outrunning_growth(species, bases[0])
    # Steps on such layers need a sparse factorisation, which only a plane can afford.
    is_iterated = first.problem.time and not is_projected and len(first.space_axes) > 2
    return bases if is_iterated else graded_into_corners(equation, bases)


class _Marks(NamedTuple):
    """What the survey found along an axis, as marks. `singular` includes the whole numbers."""

    scale: Ruler
    panels: Panels
    singular: Array
    cuts: Array
    jumps: Array
    kinks: Array

    @classmethod
    def of(cls, scale: Ruler, panels: Panels, is_time: bool) -> "_Marks":
        whole = np.arange(scale.segments + 1.0)
        cuts = jumps = kinks = whole[:0]
        if len(panels.edges) == len(whole):
            return cls(scale, panels, whole, cuts, jumps, kinks)
        found = panels.edges, panels.jumps, panels.kinks
        cuts, jumps, kinks = (np.unique(x[x % 1 != 0]) for x in map(scale.marks, found))
        if not is_time:
            kinks = kinks[: len(kinks) * (len(jumps) + len(kinks) <= MOST_FOUND_IN_SPACE)]
            jumps = jumps[: len(jumps) * (len(jumps) <= MOST_FOUND_IN_SPACE)]
        singular = np.unique(np.concatenate([whole, jumps, kinks]))
        return cls(scale, panels, singular, cuts, jumps, kinks)

    def elements(self, edges: Array, degrees: NDArray[np.intp]) -> Elements:
        return Elements(edges, degrees, self.cuts, jumps=self.jumps, kinks=self.kinks)


class _Layout(NamedTuple):
    """`stretch` gives the inner edges and the degrees between two singular points, given whether
    each is an end. An element with `crowd` of the survey's panels is cut at them, with `degree`.
    """

    stretch: Callable[[float, float, tuple[bool, bool]], tuple[list[float], list[int]]]
    degree: int
    crowd: int


def _elements(
    species: Species, index: int, marks: _Marks, layout: _Layout, margin: float
) -> tuple[Array, NDArray[np.intp]]:
    scale, singular = marks.scale, marks.singular
    offsets, degrees, stops = [0.0], [], [0]
    for k, (lower, upper) in enumerate(pairwise(scale.offsets(singular).tolist())):
        inner, own = layout.stretch(lower, upper, (k == 0, k == len(singular) - 2))
        offsets += [*inner, upper]
        degrees += own
        stops.append(len(degrees))
    edges, counts = scale.marks_at(np.array(offsets)), np.array(degrees)
    edges[stops] = singular
    is_time = index not in species.space_axes
    if len(marks.cuts):
        points = scale.coordinates(singular)
        seeds = _thinned(marks.panels.edges, points, margin, is_time)
        if species.split.remainder and not is_time:
            seeds = np.union1d(seeds, _round_narrow(marks.panels.edges, points, margin))
        edges, counts = _seeded(edges, counts, scale.marks(seeds), layout.degree, layout.crowd)
    if len(species.space_axes) == 1 and not is_time:
        edges, counts = _with_layers(marks, edges, counts)
    is_gridded = len(singular) + len(marks.cuts) > MOST_FOUND_IN_SPACE and species.split.remainder
    if is_gridded and len(species.space_axes) > 1 and not is_time:
        counts = np.minimum(counts, max(MANY_UNKNOWNS // len(counts), DEGREE_IF_MANY))
    if len(species.space_axes) > 2 and not is_time:
        edges, counts = _into_walls(species, index, edges, counts)
    return edges, counts


def _for_fields(equation: Equation, data: Survey, margins: Sequence[float]) -> dict[int, Elements]:
    """For each axis whose terms leave u smooth; or none, if that would be too costly a guess."""
    axes = [
        j for j in equation.first.space_axes if all(is_smooth(own, j) for own in equation.species)
    ]
    found = {j: _for_field(equation, data, j, margins) for j in axes}
    unknowns = len(equation.species) * math.prod(sum(own.degrees) for own in found.values())
    fits = equation.backend.fits(PROJECTION_BYTES * len(axes) * unknowns)
    return found if fits and unknowns < MOST_FOR_FIELDS else {}


def _for_field(equation: Equation, data: Survey, index: int, margins: Sequence[float]) -> Elements:
    """Graded for the data alone: where a coefficient jumps or turns, u has no layer."""
    first, margin = equation.first, margins[index]
    scale = ruler(first.domains[index], first.places[index])
    graded = np.setdiff1d(first.sampled.axes[index].graded_points, scale.points)
    marks, of_data = (
        _Marks.of(scale, own, False)._replace(
            panels=replace(own, edges=np.setdiff1d(own.edges, graded))  # which need be no edges
        )
        for own in (data.panels[index], data.data_panels[index])
    )
    places = [x for one in equation.species for x in data_points(one.problem, index)]
    kept = np.append(np.rint(scale.marks(places)), [0, scale.segments])
    of_data = of_data._replace(singular=np.unique([*kept, *of_data.jumps, *of_data.kinks]))
    layout = _graded_space(equation, data, index, of_data, margins) or _small(
        equation, data, index, margin, many=True
    )
    edges, degrees = _elements(first, index, of_data, layout, margin)
    cuts = scale.marks(_thinned(marks.panels.edges, scale.points[[0, -1]], margin, False))
    narrow = _round_narrow(marks.panels.edges, scale.coordinates(marks.singular), margin)
    required = np.union1d(marks.singular, scale.marks(narrow))
    basis = marks.elements(*cut_at(edges, degrees, required, cuts))
    return resolving_coefficients(equation, index, basis)


def _with_layers(
    marks: _Marks, edges: Array, degrees: NDArray[np.intp]
) -> tuple[Array, NDArray[np.intp]]:
    """With lower degrees, and an edge at each of many breaks, which halving would never find."""
    jumps = np.union1d(
        marks.singular, marks.scale.marks(np.append(marks.panels.jumps, marks.panels.kinks))
    )
    if not MOST_FOUND_IN_SPACE < len(jumps) <= UNKNOWNS_FOR_LAYERS:
        return edges, degrees
    layered = np.union1d(edges, jumps)
    degrees = degrees[np.searchsorted(edges, layered[:-1], side="right") - 1]
    return layered, np.minimum(degrees, max(UNKNOWNS_FOR_LAYERS // len(degrees), DEGREE_IF_MANY))


def _graded_space(
    equation: Equation, data: Survey, index: int, marks: _Marks, margins: Sequence[float]
) -> _Layout | None:
    first, tolerance = equation.first, equation.tolerance
    count, masses = len(first.space_axes), len(mass_places(first.problem)[index])
    if len(marks.singular) - masses * (count > 1) > MANY_SINGULAR:
        return None
    if count > 1 and (masses or not projects(equation)):
        sharpest = SHARPEST_ON_AXES
        tolerance *= SLACK_ON_AXES * (SLACK_IF_MANY if masses > MANY_SINGULAR else 1)
    elif len(times := data.panels[0].edges) > DENSE_RECORD:
        sharpest = SHARPEST_FOR_RECORD
    else:
        sharpest = SHARPEST_FOR_SIGNAL if len(times) > 2 else math.inf
    grading = Grading.of(equation, index, margins, tolerance, sharpest)
    if projects(equation):  # whose cost grows with the product of the axes' sizes
        grading = for_field(grading, equation, index)
    return _Layout(grading.stretch, grading.degree, SEEDING_AT_ONCE)


def _windows(equation: Equation, marks: _Marks, margin: float) -> _Layout | None:
    """For time on several axes, unless it has kinks or many jumps."""
    records = (series for one in equation.species for series in series_of(one.problem))
    if len(marks.singular) > FEW_JUMPS or len(marks.kinks) or not all(s.steps for s in records):
        return None
    if (
        graded := graded_time(equation.species, margin, SLACK_IN_TIME * equation.tolerance)
    ) is None:
        return None

    def stretch(lower: float, upper: float, _: object) -> tuple[list[float], list[int]]:
        gaps, degrees = graded(upper - lower)
        return [lower + gap for gap in gaps], degrees

    return _Layout(stretch, max(graded(margin)[1]), SEEDING_AT_ONCE)


def _small(equation: Equation, data: Survey, index: int, margin: float, many: bool) -> _Layout:
    """The more axes, the smaller."""
    first, length = equation.first, math.inf
    count, k = len(first.space_axes), index - len(first.domains)
    if is_time := index not in first.space_axes:
        finest = FIRST_IN_TIME * (WIDER_IF_MANY if many else 1)
        degree = _by_count(TIME_DEGREES, count)
    else:
        length = max(one.scales.lengths[k] for one in equation.species)
        finest, degree = FIRST_IN_SPACE, _by_count(PLAIN_DEGREES, count)
        is_fractional = any(one.scales.terms[k].is_fractional for one in equation.species)
        if count < 3 and not many and is_fractional:
            finest, degree = FIRST_AT_FRACTIONAL_END, _by_count(GRADED_DEGREES, count)
        elif count == 1 and first.problem.time and len(data.panels[0].edges) > MANY_BREAKS:
            finest = FIRST_IN_SPACE_FOR_RECORD
    side = partial(_graded, finest=finest * margin, degree=degree, rising=finest < 1, length=length)
    below, above = open_ends(first.domains[index])

    def stretch(lower: float, upper: float, ends: Sequence[bool]) -> tuple[list[float], list[int]]:
        from_upper = not (is_time or (ends[1] and above))
        return _stretch(lower, upper, not (ends[0] and below), from_upper, side)

    return _Layout(stretch, degree, SEEDING_PANELS)


def _by_count(choices: Sequence[int], count: int) -> int:
    return choices[min(count, len(choices)) - 1]


def _into_walls(
    species: Species, index: int, edges: Array, degrees: NDArray[np.intp]
) -> tuple[Array, NDArray[np.intp]]:
    """Graded down to the layer that a flow piles up at a `Flux` end.

    An element much wider than that has a mode that falsely grows, and cannot be separated.
    """
    axis = species.domains[index]
    assert isinstance(axis, Axis)
    k = index - len(species.domains)
    terms, length = species.scales.terms[k], species.scales.lengths[k]
    side = int(terms.advection.velocity > 0)
    if not (terms.advection.velocity and terms.dispersion.size and axis.boundary[side].stops_flow):
        return edges, degrees
    ends = edges[[-1, -2]] if side else edges[[0, 1]]
    width = float(np.ptp(ruler(axis, species.places[index]).offsets(ends)))
    log_layer = max(terms.log_layer, math.log(LEAST_MARGIN * length))
    layers = max(math.ceil((log_layer - math.log(width)) / math.log(RATIO)), 0)
    graded = np.union1d(edges, ends[0] + (ends[1] - ends[0]) * RATIO ** np.arange(1.0, layers + 1))
    return graded, degrees[np.searchsorted(edges, graded[:-1], side="right") - 1]


def _stretch(
    lower: float,
    upper: float,
    from_lower: bool,
    from_upper: bool,
    side: Callable[[float], tuple[list[float], list[int]]],
) -> tuple[list[float], list[int]]:
    """The inner edges and the degrees between two points, graded toward those that are singular."""
    if from_lower != from_upper:
        gaps, degrees = side(upper - lower)
        if from_lower:
            return [lower + gap for gap in gaps], degrees
        return [upper - gap for gap in gaps[::-1]], degrees[::-1]
    gaps, degrees = side((upper - lower) / 2)
    middle = (lower + upper) / 2
    if not from_lower:  # the whole line, with no singular point
        return [*(middle - g for g in gaps[::-1]), middle, *(middle + g for g in gaps)], degrees[
            ::-1
        ] + degrees
    if not gaps:
        return [], degrees
    return [
        *(lower + g for g in gaps),
        middle,
        *(upper - g for g in gaps[::-1]),
    ], degrees + degrees[::-1]


def _graded(
    reach: float, finest: float, degree: int, rising: bool, length: float
) -> tuple[list[float], list[int]]:
    """Inner edges as distances from a singular point, and the degrees outward."""
    layers = max(math.ceil(math.log(reach / finest, 1 / RATIO) - 1e-6), 0)
    gaps = [reach * RATIO**k for k in range(layers, 0, -1)]
    low, degrees = LOWEST_DEGREE, []
    for k, gap in enumerate([0.0, *gaps]):
        near = low + math.ceil((degree - low) * k / max(min(layers, RISING_LAYERS), 1))
        beyond = math.log(max(gap / (FAR_LENGTHS * length), RATIO), 1 / RATIO) + 1
        far = degree - FAR_FALL * math.ceil(beyond - 1e-6)
        degrees.append(max(min(near if rising and layers else degree, far), low))
    return gaps, degrees


def _thinned(edges: Array, singular: Array, margin: float, in_time: bool) -> Array:
    """The survey's cuts, but for those in margins; and in space, those too close together."""
    edges = edges[clearance(edges, singular) > margin]
    spacing = SEED_SPACING * margin
    while not in_time:
        kept = [-math.inf]
        for x in edges.tolist():
            kept += [x] * (x - kept[-1] > spacing)
        if len(kept) <= MOST_SEEDS + 2 * math.log(max(np.ptp(singular) / spacing, 1), 1 / RATIO):
            return np.array(kept[1:])
        spacing *= 2
    return edges


def _round_narrow(edges: Array, singular: Array, margin: float) -> Array:
    """The cuts beside narrow panels. A remainder is sampled at nodes, which must not skip those."""
    reach = np.minimum(NARROW_SHARE * clearance((edges[:-1] + edges[1:]) / 2, singular), margin)
    narrow = np.flatnonzero(np.diff(edges) < reach)
    return edges[np.union1d(narrow, narrow + 1)] if len(narrow) <= MOST_NARROW else edges[:0]


def _seeded(
    edges: Array, degrees: NDArray[np.intp], cuts: Array, degree: int, least: int
) -> tuple[Array, NDArray[np.intp]]:
    """With the cuts as edges in each element that the data vary too much for."""
    owners = np.searchsorted(edges, cuts, side="right") - 1
    crowded = np.bincount(owners, minlength=len(degrees)) >= least
    if not crowded.any():
        return edges, degrees
    widths = np.diff(cuts, prepend=-math.inf, append=math.inf)
    clear = np.minimum(cuts - edges[owners], edges[owners + 1] - cuts)
    seeded = np.union1d(
        edges, cuts[crowded[owners] & (clear > SLIVER * np.minimum(widths[:-1], widths[1:]))]
    )
    owners = np.searchsorted(edges, seeded[:-1], side="right") - 1
    return seeded, np.where(crowded, degree, degrees)[owners]
