"""The measured region: all but the margins round singular points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._discrete import Expansion, Species, within
from .._model import (
    LEAST_MARGIN,
    Axis,
    Nonlinear,
    Time,
    Varying,
    is_zero,
    knots,
    open_ends,
    series_of,
)
from .._sampling import FAR_SHARES, LINES
from .._util import Array
from ..bases import AxisFunctions, Basis, Elements, Ruler, ruler
from .cells import FINEST_SHARE

# Segments that lie wholly in margins are measured at their middles if they are this much of an
# axis.
UNMEASURED_SHARE = 0.1
# An end is measured if the layer at it can be resolved to this share of the tolerance.
END_ACCURACY = 0.1
# A dispersion that rises this much in a decade of distance from an end vanishes there.
POLE_RISE = 3.0
# A grid has between so many points for each polynomial. One that is searched has the most.
LEAST_DENSITY = 0.4
MOST_DENSITY = 2.0
# A discontinuous element errs most just inside its lower edge, at this Chebyshev angle.
FIRST_ANGLE = 1e-3


@dataclass(frozen=True, eq=False)
class MeasuredRegion:
    intervals: tuple[Array, ...]  # for each axis, rising rows (lower, upper)
    singular: tuple[Array, ...]  # for each axis, the rising points at which u may have no value

    def grid(self, u: Expansion, count: float) -> list[Array]:
        """Points for each axis, sparser on large tensors so that there are about `count` in all."""
        density = (count / math.prod(map(float, u.shape))) ** (1 / len(u.shape))
        least = MOST_DENSITY if u.coefficients.is_searched else LEAST_DENSITY
        density = min(max(density, least), MOST_DENSITY)
        return [points_in(*pair, density) for pair in zip(self.intervals, u.functions, strict=True)]

    def peak(self, u: Expansion) -> float:
        return float(u.coefficients.peaks(tables(u, self.grid(u, 0)), 0).max())

    def until(self, time: float) -> "MeasuredRegion":
        rows = np.minimum(self.intervals[0][self.intervals[0][:, 0] <= time], time)
        rows = rows if len(rows) else np.array([[time, time]])
        return MeasuredRegion((rows, *self.intervals[1:]), self.singular)


def tables(u: Expansion, grid: Sequence[Array]) -> list[Array]:
    return [functions.table(x) for functions, x in zip(u.functions, grid, strict=True)]


def measured_region(
    species: Species, bases: Sequence[Basis], margins: Sequence[float]
) -> MeasuredRegion:
    intervals, singular = [], []
    for j, (domain, basis) in enumerate(zip(species.domains, bases, strict=True)):
        scale = ruler(domain, species.places[j])
        found = scale.coordinates(basis.jumps if isinstance(basis, Elements) else ())
        if isinstance(domain, Time):
            steps = [knots(series) for series in series_of(species.problem) if series.steps]
            own = np.unique(np.concatenate([[0.0], domain.breaks, found, *steps]))
            own = own[(own >= 0) & (own < domain.end)]
            rows = _between(own + margins[j], np.append(own[1:], domain.end), own)
        else:
            ends = _measured_ends(species, j)
            own, rows = _space_intervals(domain, species.places[j], scale, found, margins[j], ends)
        intervals.append(rows)
        singular.append(own)
    return MeasuredRegion(tuple(intervals), tuple(singular))


def _space_intervals(
    axis: Axis,
    places: Sequence[float],
    scale: Ruler,
    found: Array,
    margin: float,
    measured: list[bool],
) -> tuple[Array, Array]:
    """The singular points, and the intervals between their margins."""
    # Beyond this share of the way to a cut-off end, `cut_off_error` measures u.
    limits = scale.points[[0, -1]]
    core = scale.origin + np.array(scale.core)
    limits = np.where(open_ends(axis), core + FAR_SHARES[0] * (limits - core), limits)
    inner = np.concatenate([axis.breaks, places, found])
    ends = np.array(
        [not (far or end.joins) for far, end in zip(open_ends(axis), axis.boundary, strict=True)]
    )
    if axis.boundary[0].joins:  # a point near the seam has a margin on its other side too
        inner = np.concatenate([inner + turns * (limits[1] - limits[0]) for turns in (-1, 0, 1)])
    points = np.unique(np.concatenate([inner, limits[ends]]))
    starts = np.clip(np.append(-np.inf, points + margin), *limits)
    stops = np.clip(np.append(points - margin, np.inf), *limits)
    edges = np.clip(np.append(-np.inf, points), *limits)
    real = np.diff(edges, append=limits[1]) > 0
    rows = _between(
        starts[real], np.where(starts < limits[1], stops, -np.inf)[real], edges[real], limits[1]
    )
    valued = [
        x
        for x, m in zip(limits, measured, strict=True)
        if m and (np.abs(inner - x) >= margin).all()
    ]
    rows = np.vstack([rows, *([x, x] for x in valued)])
    return np.setdiff1d(points, valued), rows[np.argsort(rows[:, 0], kind="stable")]


def _between(starts: Array, stops: Array, edges: Array, last: float | None = None) -> Array:
    """Rows (start, stop) for the segments that begin at `edges`, without those left empty."""
    lengths = np.diff(edges, append=stops[-1] if last is None else last)
    empty = starts >= stops
    if lengths[empty].sum() < UNMEASURED_SHARE * lengths.sum() and not empty.all():
        return np.column_stack([starts, stops])[~empty]
    middles = edges + lengths / 2
    later = stops if last is None else middles  # time is singular only after a point
    return np.column_stack([np.where(empty, middles, starts), np.where(empty, later, stops)])


def _measured_ends(species: Species, index: int) -> list[bool]:
    """Whether each end is free, with a value that elements can resolve."""
    axis, k = species.domains[index], index - (species.problem.time is not None)
    assert isinstance(axis, Axis)
    terms, length = species.scales.terms[k], species.scales.lengths[k]
    advection, dispersion = terms.advection, terms.dispersion
    finest = FINEST_SHARE * (length if any(open_ends(axis)) else axis.upper - axis.lower)
    measured = []
    for side, (end, far) in enumerate(zip(axis.boundary, open_ends(axis), strict=True)):
        if end.essential or end.joins or far or _is_pole(species, k, side):
            measured.append(False)
        elif end.stops_dispersion and advection.velocity * (2 * side - 1) >= 0:
            measured.append(not advection.is_fractional or dispersion.size > 0)
        elif dispersion.size > 0:
            # With a dispersive flux, u leaves its end value like (distance / layer)^power.
            log_layer = min(math.log(length), terms.log_layer)
            power = dispersion.end_powers[side] * (1 + (dispersion.order == 2))
            left = power * (math.log(finest) - log_layer)
            measured.append(left < math.log(END_ACCURACY * species.tolerance))
        else:
            measured.append(False)
    return measured


def _is_pole(species: Species, k: int, side: int) -> bool:
    """Whether a flux enters where the dispersion vanishes, as at a well of no radius."""
    axis, lengths = species.problem.space[k], species.scales.lengths
    end, given = axis.boundary[side], axis.dispersion.left or axis.dispersion.right
    if not end.stops_flow or is_zero(end.data) or not isinstance(given, Varying):
        return False
    if isinstance(given.given, Nonlinear):
        return False
    points = [x[:, None] for x in species.sampled.box.near(LINES)]
    inward = (1 - 2 * side) * lengths[k] * np.array([[LEAST_MARGIN, 10 * LEAST_MARGIN]])
    points[k - len(lengths)] = (axis.lower, axis.upper)[side] + inward
    values = np.broadcast_to(given.sample("the dispersion", points), (LINES, 2))
    return bool(np.any(values[:, 1] > POLE_RISE * values[:, 0]))


def points_in(intervals: Array, functions: AxisFunctions, density: float) -> Array:
    """The intervals' edges, and in them about `density` Chebyshev points for each polynomial."""
    counts = (density * functions.counts).astype(np.intp) + 2
    owners = np.repeat(np.arange(len(counts)), counts)
    steps = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]) / (counts - 1)[owners]
    angles = FIRST_ANGLE + (np.pi - FIRST_ANGLE) * steps
    lower, upper = functions.pieces[owners, :2].T
    x = functions.origin + lower + (upper - lower) * (1 - np.cos(angles)) / 2
    limits = intervals[:: 1 + len(intervals) // (len(counts) + 1)]  # a long record has more
    return np.unique(np.concatenate([limits.ravel(), x[within(intervals, x)]]))
