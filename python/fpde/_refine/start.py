"""The bases that refinement starts from: small, but graded down to the problem's own scales."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .._discrete import Equation, Species
from .._model import LEAST_MARGIN, Axis, Time, open_ends
from .._routes import Grading, inverts, outrunning_growth
from .._sampling import Panels, Survey
from .._util import Array
from ..bases import RATIO, Basis, Elements, ruler
from .advice import MANY_BREAKS
from .cells import LOWEST_DEGREE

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


def first_bases(equation: Equation, data: Survey, margins: Sequence[float]) -> list[Basis]:
    """The more axes, the smaller."""
    problem = equation.first.problem
    count = len(problem.space)
    has_record = count == 1 and bool(problem.time) and len(data.panels[0].edges) > MANY_BREAKS
    gradings: list[Grading | None] = [None] * len(margins)
    if inverts(equation):
        has_signals = len(data.panels[0].edges) > 2
        gradings[1] = Grading.of(equation.first, 1, list(margins), has_signals)
    bases: list[Basis] = [
        _first_elements(equation.species, j, data.panels[j], margin, count, has_record, gradings[j])
        for j, margin in enumerate(margins)
    ]
    for species in equation.species:
        bases[0] = outrunning_growth(species, bases[0])
    return bases


def _by_count(choices: Sequence[int], count: int) -> int:
    return choices[min(count, len(choices)) - 1]


def _is_fractional(species: Species, index: int) -> bool:
    """Whether a term makes the solution singular at the ends of this space axis."""
    return species.scales.terms[index - len(species.domains)].is_fractional


def _first_elements(
    species: Sequence[Species],
    index: int,
    panels: Panels,
    margin: float,
    count: int,
    has_record: bool,
    grading: Grading | None,
) -> Elements:
    domain = species[0].domains[index]
    scale, in_time = ruler(domain, species[0].places[index]), isinstance(domain, Time)
    whole = np.arange(scale.segments + 1.0)
    jumps, kinks = (np.setdiff1d(scale.marks(x), whole) for x in (panels.jumps, panels.kinks))
    if not in_time:
        kinks = kinks[: len(kinks) * (len(jumps) + len(kinks) <= MOST_FOUND_IN_SPACE)]
        jumps = jumps[: len(jumps) * (len(jumps) <= MOST_FOUND_IN_SPACE)]
    marks = np.unique(np.concatenate([whole, jumps, kinks]))
    many = len(marks) > MANY_SINGULAR
    if in_time:
        finest, degree = FIRST_IN_TIME * margin, _by_count(TIME_DEGREES, count)
    elif count < 3 and not many and any(_is_fractional(one, index) for one in species):
        finest, degree = (
            FIRST_AT_FRACTIONAL_END * margin,
            _by_count(GRADED_DEGREES, count),
        )
    else:
        finest, degree = FIRST_IN_SPACE * margin, _by_count(PLAIN_DEGREES, count)
        finest = FIRST_IN_SPACE_FOR_RECORD * margin if has_record else finest
    finest *= WIDER_IF_MANY if many and in_time else 1
    length = (
        max(one.scales.lengths[index - len(one.domains)] for one in species)
        if not in_time
        else math.inf
    )
    rising = finest < margin
    edges, degrees = [0.0], []
    for k, (lower, upper) in enumerate(pairwise(scale.offsets(marks).tolist())):
        from_lower = not (k == 0 and open_ends(domain)[0])
        from_upper = not (in_time or (k == len(marks) - 2 and open_ends(domain)[1]))
        side = partial(_graded, finest=finest, degree=degree, rising=rising, length=length)
        if grading and not many:
            inner, new = grading.stretch(lower, upper, (k == 0, k == len(marks) - 2))
            degree = grading.degree
        else:
            inner, new = _stretch(lower, upper, from_lower, from_upper, side)
        edges += [*(scale.marks_at(np.array(inner)).tolist() if inner else ()), marks[k + 1]]
        degrees += new
    cuts = np.setdiff1d(scale.marks(panels.edges), whole)
    seeds = scale.marks(_thinned(panels.edges, scale.coordinates(marks), margin, in_time))
    all_edges, all_degrees = _seeded(
        np.array(edges),
        np.array(degrees),
        seeds,
        degree,
        SEEDING_AT_ONCE if grading else SEEDING_PANELS,
    )
    if count > 2 and not in_time:
        all_edges, all_degrees = _into_walls(species[0], index, all_edges, all_degrees)
    return Elements(all_edges, all_degrees, cuts, jumps=jumps, kinks=kinks)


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
    above = np.clip(np.searchsorted(singular, edges), 1, len(singular) - 1)
    edges = edges[np.minimum(edges - singular[above - 1], singular[above] - edges) > margin]
    spacing = SEED_SPACING * margin
    while not in_time:
        kept = [-math.inf]
        for x in edges.tolist():
            kept += [x] * (x - kept[-1] > spacing)
        if len(kept) <= MOST_SEEDS + 2 * math.log(max(np.ptp(singular) / spacing, 1), 1 / RATIO):
            return np.array(kept[1:])
        spacing *= 2
    return edges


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
