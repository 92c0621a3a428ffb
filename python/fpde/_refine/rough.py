"""A first mesh for a field of coefficients on several axes, from its samples along some lines.

The flux is smoother than the dispersion D, so the slope of u is about as rough as 1 / D. A mesh
that falls short costs time, not accuracy.
"""

from dataclasses import replace

import numpy as np

from .._discrete import Equation, Species
from .._model import (
    Named,
    Problem,
    Varying,
    data_places,
    is_zero,
    named_coefficients,
    named_in,
    open_ends,
)
from .._util import Array, Indices
from ..bases import Elements, gauss, legendre, ruler
from .grading import Grading

# Coefficients are sampled on so many lines, at so many points of each element.
LINES, POINTS = 48, 20
# Layers are as thin as this quantile of the dispersion makes them,
LOW = 0.1
# but it counts as at least this share of the typical one.
LEAST_SHARE = 1e-3
# A mode of 1 / D changes u by about so many times its integral over half a wave,
DISPERSION_INFLUENCE = 2.0
# and one of any other coefficient by so many.
OTHER_INFLUENCE = 0.5
# That fades over so many of the solution's lengths from the nearest singular point.
FADING_LENGTHS = 3.0
# An element that needs more than this degree is split,
HIGHEST_DEGREE = 16
# unless the axis has so many unknowns: in a plane, and with more axes.
MOST_IN_PLANE, MOST_IN_SPACE = 160, 64
# The companion lacks so many degrees.
SPARE_DEGREES = 2
LOWEST_DEGREE = 3
# An element is split at a cut of the survey if one lies within this share of it from its centre.
NEAR_CENTRE = 0.25
# No edge is added that leaves less than this share of the gap between its like.
SLIVER = 0.3


def is_smooth(species: Species, index: int) -> bool:
    """Whether an axis has no end at which a fractional term makes u singular for smooth data."""
    k, diffusion = index - len(species.domains), species.problem.diffusion
    own = species.scales.terms[k]
    is_integral = diffusion is not None and diffusion.kind == "integral" and diffusion.order < 2
    is_fractional = own.advection.is_fractional or own.dispersion.is_fractional or is_integral
    return species.problem.space[k].boundary[0].joins or not is_fractional


def data_points(problem: Problem, index: int) -> list[float]:
    """The breaks of a space axis, and the places at which the data are singular."""
    return [*problem.space[index - 1].breaks, *data_places(problem, with_coefficients=False)[index]]


def for_field(grading: Grading, equation: Equation, index: int) -> Grading:
    """With no layers at seams, or at ends that disturb nothing; and thinner ones where D is low."""
    k = index - len(equation.first.domains)

    def is_quiet(species: Species, side: int) -> bool:
        end, terms = species.problem.space[k].boundary[side], species.scales.terms[k]
        is_empty = is_zero(species.problem.initial) and is_zero(species.problem.source)
        is_still = is_zero(end.data) and not terms.advection.size
        return end.joins or (is_still and (is_empty or not end.essential))

    def thinning(species: Species) -> float:
        side, typical = species.problem.space[k].dispersion.left, species.scales.terms[k].dispersion
        if not (isinstance(side, Varying) and typical.sides.left):
            return 1.0
        values = named_in(species.problem, side).sample(list(species.sampled.box.near(LINES)))
        return float(
            np.sqrt(np.clip(np.quantile(values, LOW) / typical.sides.left, LEAST_SHARE, 1))
        )

    quiet = tuple(side for side in (0, 1) if all(is_quiet(one, side) for one in equation.species))
    early = max(grading.early * min(map(thinning, equation.species)), grading.margin)
    return replace(grading, is_fractional=False, quiet_sides=quiet, early=early)


def cut_at(edges: Array, degrees: Indices, marks: Array, cuts: Array) -> tuple[Array, Indices]:
    """With edges at the marks, and at those of the cuts that leave no sliver."""
    parted = np.union1d(marks, _clear_of(marks, edges))
    parted = np.union1d(parted, _clear_of(parted, np.union1d(cuts, edges[[0, -1]])))
    owners = np.searchsorted(edges, parted[:-1] + np.diff(parted) / 2) - 1
    return parted, _lowered(degrees[owners], np.diff(parted) / np.diff(edges)[owners])


def _clear_of(known: Array, edges: Array) -> Array:
    widths = np.diff(edges)
    gaps = np.abs(edges[1:-1, None] - known).min(axis=1)
    return edges[1:-1][gaps > SLIVER * np.minimum(widths[:-1], widths[1:])]


def _lowered(degrees: Indices, shares: Array | float) -> Indices:
    """Those that serve parts of the elements as well."""
    lowered = np.rint(SPARE_DEGREES + (degrees - SPARE_DEGREES) * np.sqrt(shares))
    return np.maximum(lowered, np.minimum(degrees, LOWEST_DEGREE)).astype(np.intp)


def resolving_coefficients(equation: Equation, index: int, basis: Elements) -> Elements:
    """The degrees that the data and the coefficients need add like the sides of a right angle."""
    most = MOST_IN_PLANE if len(equation.first.space_axes) == 2 else MOST_IN_SPACE
    fields = {
        id(named.coefficient.given): (one, named)
        for one in equation.species
        for named in named_coefficients(one.problem)
        if isinstance(named.coefficient, Varying)
    }
    while fields:
        known = np.array(basis.degrees)
        modes = np.max([_felt_modes(*own, index, basis) for own in fields.values()], axis=0)
        needed = SPARE_DEGREES + np.rint(np.hypot(modes, known - SPARE_DEGREES)).astype(np.intp)
        degrees = np.maximum(known, np.minimum(needed, HIGHEST_DEGREE))
        split, halved = np.flatnonzero(needed > degrees).tolist(), _lowered(known, 0.5).tolist()
        if degrees.sum() > most:  # then refinement finds where they count
            share = max(most - known.sum(), 0) / max(degrees.sum() - known.sum(), 1)
            return basis.remeshed(
                basis.edges, known + np.rint(share * (degrees - known)).astype(int)
            )
        if not split:
            return basis.remeshed(basis.edges, degrees)
        basis = basis.replaced(known, {e: ([_middle(basis, e)], [halved[e]] * 2) for e in split})
    return basis


def _middle(basis: Elements, e: int) -> float:
    lower, upper = basis.edges[e : e + 2]
    centre = (lower + upper) / 2
    cut = min(basis.cuts, key=lambda x: abs(x - centre), default=centre)
    return cut if abs(cut - centre) < NEAR_CENTRE * (upper - lower) else centre


def _felt_modes(species: Species, field: Named, index: int, basis: Elements) -> Indices:
    """For each element, how many modes reach to the last that changes u by the tolerance."""
    scale, problem = ruler(species.domains[index], species.places[index]), species.problem
    edges, (z, weights) = scale.coordinates(basis.edges), gauss(POINTS)
    widths, length = np.diff(edges), species.scales.lengths[index - len(species.domains)]
    points: list[Array] = list(species.sampled.box.near(LINES)[:, :, None, None])
    points[index] = (edges[:-1, None] + widths[:, None] * (1 + z) / 2)[None]
    values = field.sample(points) + 0 * points[index]
    sides = [
        side for axis in problem.space for side in (axis.dispersion.left, axis.dispersion.right)
    ]
    least, influence = np.finfo(float).eps * np.abs(values).max() or 1.0, OTHER_INFLUENCE
    if any(field.coefficient is side for side in sides):
        values, influence = 1 / np.maximum(values, least), DISPERSION_INFLUENCE
        values /= values.mean(axis=-1, keepdims=True)
    else:
        values /= max(np.abs(values).max(), least)
    modes = np.abs(values @ (legendre(POINTS, z) * weights[:, None])).max(axis=0)
    far = open_ends(species.domains[index])
    singular = np.append(scale.points[int(far[0]) : len(scale.points) - far[1]], scale.origin)
    gaps = np.maximum(edges[:-1] - singular[:, None], singular[:, None] - edges[1:]).min(axis=0)
    fading = np.exp(-np.maximum(gaps, 0) / (FADING_LENGTHS * length))
    shares = influence * np.minimum(widths / length, 1) * fading
    is_felt = modes * shares[:, None] / np.sqrt(4 * np.arange(POINTS) + 2) > species.tolerance
    return np.where(is_felt[:, 1:].any(axis=1), POINTS - is_felt[:, ::-1].argmax(axis=1), 0)
