"""The measured region: all but the margins round singular points, or the points of `at`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._discrete import Expansion, Promise, Workspace, within
from .._model import (
    LEAST_MARGIN,
    SPACE_MARGIN,
    Axis,
    Flux,
    Nonlinear,
    Outflow,
    Time,
    Varying,
    is_zero,
    knots,
    open_ends,
    scattered,
    series_of,
)
from .._sampling import FAR_SHARES, LINES
from .._util import Array
from ..bases import AxisFunctions, Basis, Elements, Piece, Ruler, anchors, ruler
from . import policy
from .influence import smearing


@dataclass(frozen=True, eq=False)
class Region:
    """Elements are judged in `intervals`. With `points`, the tolerance holds at those alone."""

    intervals: tuple[Array, ...]  # for each axis, rising rows (lower, upper)
    singular: tuple[Array, ...]
    margins: tuple[float, ...]
    front: float  # the `smearing` of time's margin
    points: Sequence[Array] | None = None

    def grid(self, u: Expansion, count: float) -> list[Array]:
        """Points for each axis, sparser on large tensors so that there are about `count` in all."""
        density = (count / math.prod(map(float, u.shape))) ** (1 / len(u.shape))
        density = min(
            max(density, policy.DENSITIES[u.coefficients.is_searched]), policy.DENSITIES[1]
        )
        return [points_in(*pair, density) for pair in zip(self.intervals, u.functions, strict=True)]

    def targets(self, axis: int) -> Array:
        """The intervals of one axis in which the tolerance holds."""
        if self.points is None:
            return self.intervals[axis]
        return np.repeat(np.unique(self.points[axis])[:, None], 2, axis=1)

    def promise(self, tolerance: float, peak: float) -> Promise:
        intervals = tuple(map(self.targets, range(len(self.intervals))))
        return Promise(tolerance, peak, intervals, self.singular)


def margins_for(workspace: Workspace, points: Sequence[Array] | None) -> list[float]:
    """The problem's margins, narrowed so that they hold none of the points."""
    margins = list(workspace.scales.margins)
    for j, x in enumerate(points or ()):
        singular = anchors(workspace.domains[j], workspace.places[j])
        above = np.clip(np.searchsorted(singular, x), 1, len(singular) - 1)
        gaps = x - singular[above - 1]
        if isinstance(workspace.domains[j], Axis):
            gaps = np.minimum(gaps, singular[above] - x)
        least = LEAST_MARGIN * margins[j] / SPACE_MARGIN
        margins[j] = float(gaps[gaps > least].min(initial=margins[j]))
    return margins


def region_of(
    workspace: Workspace,
    bases: Sequence[Basis],
    tolerance: float,
    points: Sequence[Array] | None = None,
    narrowed: float = 1.0,
) -> Region:
    """With margins that are `narrowed` by this factor."""
    margins = [narrowed * margin for margin in margins_for(workspace, points)]
    intervals, singular = [], []
    for j, (domain, basis) in enumerate(zip(workspace.domains, bases, strict=True)):
        scale = ruler(domain, workspace.places[j])
        found = scale.coordinates(basis.jumps if isinstance(basis, Elements) else ())
        if isinstance(domain, Time):
            steps = [knots(series) for series in series_of(workspace.problem) if series.steps]
            own = np.unique(np.concatenate([[0.0], domain.breaks, found, *steps]))
            own = own[(own >= 0) & (own < domain.end)]
            rows = _between(own + margins[j], np.append(own[1:], domain.end), own)
            if points is not None:
                rows = _until(rows, points[j])
        else:
            ends = _measured_ends(workspace, j, tolerance)
            own, rows = _space_intervals(
                domain, workspace.places[j], scale, found, margins[j], ends
            )
        intervals.append(rows)
        singular.append(own)
    front = smearing(workspace.scales, np.array(margins[:1]))[0] if workspace.scales.time else 1.0
    return Region(tuple(intervals), tuple(singular), tuple(margins), front, points)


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
    if lengths[empty].sum() < policy.UNMEASURED_SHARE * lengths.sum() and not empty.all():
        return np.column_stack([starts, stops])[~empty]
    middles = edges + lengths / 2
    later = stops if last is None else middles  # time is singular only after a point
    return np.column_stack([np.where(empty, middles, starts), np.where(empty, later, stops)])


def _until(rows: Array, times: Array) -> Array:
    """Time's intervals up to the latest of these times."""
    last = times.max()
    rows = np.minimum(rows[rows[:, 0] <= last], last)
    return rows if len(rows) else np.array([[last, last]])


def _measured_ends(workspace: Workspace, index: int, tolerance: float) -> list[bool]:
    """Whether each end is free, with a value that elements can resolve."""
    axis, k = workspace.domains[index], index - (workspace.problem.time is not None)
    assert isinstance(axis, Axis)
    advection, dispersion, *_ = workspace.scales.terms[k]
    length = workspace.scales.lengths[k]
    finest = policy.FINEST_SHARE * (length if any(open_ends(axis)) else axis.upper - axis.lower)
    measured = []
    for side, (end, far) in enumerate(zip(axis.boundary, open_ends(axis), strict=True)):
        if end.essential or end.joins or far or _is_pole(workspace, k, side):
            measured.append(False)
        elif end == Outflow() and advection.velocity * (2 * side - 1) >= 0:
            measured.append(not advection.is_fractional or dispersion.size > 0)
        elif dispersion.size > 0:
            # With a dispersive flux, u leaves its end value like (distance / layer)^power.
            log_layer = math.log(length)
            if advection.size:
                gap = dispersion.order - advection.order
                log_layer = min(log_layer, math.log(dispersion.size / advection.size) / gap)
            power = dispersion.end_powers[side] * (1 + (dispersion.order == 2))
            left = power * (math.log(finest) - log_layer)
            measured.append(left < math.log(policy.END_ACCURACY * tolerance))
        else:
            measured.append(False)
    return measured


def _is_pole(workspace: Workspace, k: int, side: int) -> bool:
    """Whether a flux enters where the dispersion vanishes, as at a well of no radius."""
    axis, lengths = workspace.problem.space[k], workspace.scales.lengths
    end, given = axis.boundary[side], axis.dispersion.left or axis.dispersion.right
    if not isinstance(end, Flux) or is_zero(end.inward) or not isinstance(given, Varying):
        return False
    if isinstance(given.given, Nonlinear):
        return False
    points = [x[:, None] for x in scattered(workspace.problem, lengths, LINES)]
    inward = (1 - 2 * side) * lengths[k] * np.array([[LEAST_MARGIN, 10 * LEAST_MARGIN]])
    points[k - len(lengths)] = (axis.lower, axis.upper)[side] + inward
    values = np.broadcast_to(given.sample("the dispersion", points), (LINES, 2))
    return bool(np.any(values[:, 1] > policy.POLE_RISE * values[:, 0]))


def points_in(intervals: Array, functions: AxisFunctions, density: float) -> Array:
    """The intervals' edges, and in them about `density` Chebyshev points for each polynomial."""
    pieces = Piece(*functions.pieces.T)
    counts = (density * np.asarray(pieces.modes)).astype(np.intp) + 2
    owners = np.repeat(np.arange(len(counts)), counts)
    steps = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]) / (counts - 1)[owners]
    angles = policy.FIRST_ANGLE + (np.pi - policy.FIRST_ANGLE) * steps
    lower, upper = functions.pieces[owners, :2].T
    x = functions.origin + lower + (upper - lower) * (1 - np.cos(angles)) / 2
    return np.unique(np.concatenate([intervals.ravel(), x[within(intervals, x)]]))
