"""A look at the data and coefficients before any solve, for kinks, jumps and narrow peaks.

Two solves that both miss a feature agree, so comparing them cannot find it. Each function is traced
and scanned on some lines along each axis, and quadrature panels are split until a polynomial
matches it on each. What still does not match bounds the accuracy that can be claimed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._model import (
    Gridded,
    Nonlinear,
    Time,
    coordinate_names,
    data_of,
    inputs_of,
    items_of,
    open_ends,
)
from .._util import Array, warn
from .axis import LINES, SampledAxis, even_shares
from .curves import Curved
from .function import SampledFunction
from .levels import data_range
from .lines import POWER_LAW, Lines, Weights, inside
from .open_axes import range_of_solution
from .panels import MISFIT_SAFETY, Panels, resolve, unresolved
from .places import with_places
from .sampled import Sampled
from .views import OverRanges, views_of

# The share of the tolerance that quadrature may use.
QUADRATURE_SHARE = 1 / 10
# The most panels on an axis, by the number of coordinates that the widest function reads.
MOST_PANELS = {1: 600, 2: 240, 3: 24}
FEWEST_PANELS = 6
# A long record in time, or profile in space, may have this many if that resolves it.
MOST_IN_RECORD = 60_000
MOST_IN_PROFILE = 2_000
# Panels are checked on fresh lines, and mended for them this many times, as a slanting ridge needs.
# Each time takes twice as many lines.
FRESH_LINES = 7
# Boundary values count as at least this share of the largest value that the data prescribe, so
# that the rounding in a negligible tail is not taken for jumps.
NEGLIGIBLE_VALUES = 1e-3
# At a held end, du/dt falls as the capacity grows, so a pole of this order is harmless.
CAPACITY_POWER = 3.0
# A range of u whose ends have moved by less than this share of it has been seen already.
SAME_RANGE = 1e-3


@dataclass
class Survey:
    panels: list[Panels]  # for each axis
    floor: float = 0.0  # the relative error that quadrature may leave
    fault: str = ""  # where the floor comes from, and the remedy
    sampled_axes: int = 0  # the most coordinates that one function reads
    pointwise: bool = False  # whether a function takes only numbers, and so is slow
    nonzero: dict[str, bool] = field(default_factory=dict)  # by the function's name
    data_panels: list[Panels] = field(default_factory=list)  # without the coefficients' own
    ranges: Array | None = None  # of each species, over which nonlinear terms were last seen


@dataclass(frozen=True)
class _Task:
    sampled: Sampled
    function: SampledFunction
    is_data: bool = False
    weights: Weights = field(default_factory=Weights)
    curved: Curved | None = None


def survey(
    species: Sequence[Sampled],
    tol: float,
    low_rank: bool = False,
    may_vanish: bool = False,
    cuts_cells: bool = False,
) -> Survey:
    """Of problems that share their singular points.

    With `low_rank`, the solve may take a function as a sum of products. Data that seem to be
    zero get a warning, unless they `may_vanish`. A curve in an initial condition needs no panels,
    nor does one in other data if the solve `cuts_cells` for those too.
    """
    result = Survey([Panels(axis.singular) for axis in species[0].axes])
    tasks = [task for sampled in species for task in _tasks(sampled, cuts_cells)]
    result.sampled_axes = max((len(task.function.read_axes) or 1 for task in tasks), default=0)
    plain = [f for sampled in species for f in sampled.plain_functions()] if low_rank else []
    if (
        low_rank
        and result.sampled_axes > 2
        and len(species) == 1
        and all(function.low_rank(tol).products is not None for function in plain)
    ):
        result.sampled_axes = 1  # a function of low rank is sampled along lines alone
    result.data_panels = list(result.panels)
    for task in sorted(tasks, key=lambda task: not task.is_data):
        function = task.function
        result.nonzero[function.name] = _survey_one(result, task, tol, function in plain)
        if task.is_data and not (result.nonzero[function.name] or function.is_traced or may_vanish):
            warn(
                f"{function.name} is a function, but is zero at all the millions of points tried. "
                "If it is zero, give 0; if it is a narrow peak, put both its sides in the axis's "
                "breaks"
            )
        result.data_panels = list(result.panels) if task.is_data else result.data_panels
        is_widest = len(function.read_axes) == result.sampled_axes
        result.pointwise |= function.sampler.pointwise and is_widest
    return result


def _tasks(sampled: Sampled, cuts_cells: bool) -> list[_Task]:
    tasks, data_count = [], len(data_of(sampled.problem))
    capacity = getattr(sampled.problem.capacity, "given", None)
    for position, datum in enumerate(inputs_of(sampled.problem)):
        for function in sampled.functions_in(datum):
            weights = Weights(end_power=CAPACITY_POWER if datum.data is capacity else 0.0)
            if datum.gives_values and datum.end is not None:
                weights = Weights(NEGLIGIBLE_VALUES * max(map(abs, data_range(sampled))))
            is_data, is_start = position < data_count, datum.normal == 0 and datum.end is None
            curves = sampled.curves if is_data and (cuts_cells or is_start) else {}
            curved = curves.get(id(function.sampler.function))
            tasks.append(_Task(sampled, function, is_data, weights, curved))
    return tasks + [_Task(sampled, view) for view in views_of(sampled)]


def survey_again(
    known: Survey, species: Sequence[Sampled], values: Iterable[Array], tol: float
) -> Survey | None:
    """With what nonlinear terms show only at the `values` that each species took; or None."""
    terms = [
        (own, datum, item)
        for own, sampled in enumerate(species)
        for datum in inputs_of(sampled.problem)
        for item in items_of(datum.data)
        if isinstance(item, Nonlinear)
    ]
    if not terms:
        return None
    ranges = [(float(u.min()), float(u.max())) for u in values]
    if known.ranges is not None:
        moved = np.abs(known.ranges - ranges).max(axis=1)
        if (moved <= SAME_RANGE * np.ptp(known.ranges, axis=1)).all():
            return None
    result = replace(known, panels=list(known.panels))
    for own, datum, item in terms:
        view = species[own].function(datum.name, OverRanges(item.function, ranges, own), datum.axes)
        _survey_one(result, _Task(species[own], view), tol, False)
    pairs = zip(result.panels, known.panels, strict=True)
    if all(len(new.edges) <= len(old.edges) for new, old in pairs):
        return None
    return replace(known, panels=result.panels, ranges=np.array(ranges))


def _survey_one(result: Survey, task: _Task, tol: float, low_rank: bool) -> bool:
    """Add what one function needs to `result`, and say whether it is anywhere other than zero."""
    function, target, seen = task.function, QUADRATURE_SHARE * tol, False
    if isinstance(function.sampler.function, Gridded):  # a polynomial between its knots
        for j, own in zip(function.indices, function.traces, strict=True):
            result.panels[j] = result.panels[j].with_edges(own.places)
        return True
    through = function.lines()
    if task.curved and (floor := task.curved.error(target)) > result.floor:
        result.floor = floor
        result.fault = f"{function.name} is too rough along a curve to be integrated. Smooth it"
    for along in function.read_axes or [0]:
        j = function.indices[along]
        axis, found = task.sampled.axes[j], np.hstack([through, function.peaks])
        if low_rank:  # the lines of its factors show all of the function
            function.low_rank(tol).check(found)
            found = np.hstack([found, function.low_rank(tol).spanning(along)])
        lines = Lines(function.sampler, found, along, axis, task.weights)
        lines.scan(is_light=function.is_traced)
        most, longest = _most_panels(axis, len(function.read_axes), result.sampled_axes)
        start = result.panels[j].with_edges(axis.graded_points)
        start = with_places(lines, start, function.traces[along].places, target, max(most, longest))
        if task.curved and along in task.curved.plane:
            result.panels[j], seen = start, True
            continue
        if not (lines.peak or function.is_traced):
            lines.scan(widest=True)
        if through.shape[1] > 1 and lines.peak > np.abs(function.at(through)).max():
            through = np.column_stack([lines.peak_at, through[:, : LINES - 1]])  # a tail led to it
        panels, (floor, *worst) = resolve(lines, start, target, most, longest)
        if floor > tol and not task.is_data and any(open_ends(axis.domain)):
            # A coefficient that never settles, such as a wave, matters only where u varies.
            near = range_of_solution(task.sampled, task.sampled.scales, j, tol)
            if worst[0] > near[1] or worst[1] < near[0]:
                lines.weights = task.weights._replace(within=near)
                panels, (floor, *worst) = resolve(lines, start, target, most, longest)
        seen |= lines.peak > 0
        for fresh in range(1, 2 + FRESH_LINES) if through.shape[1] > 1 else ():
            lines = lines.on_others(_fresh_lines(function, through, result.panels, fresh))
            if not function.is_traced:
                lines.scan(is_light=True)
            floor, *worst = unresolved(lines, panels.edges)
            room = most - (len(panels.edges) - len(start.edges))
            if fresh > FRESH_LINES or floor <= MISFIT_SAFETY * target or room <= 0:
                break
            panels = resolve(lines, panels, target / MISFIT_SAFETY, room, 0)[0]
        result.panels[j] = panels
        if floor > result.floor:
            coordinate = coordinate_names(task.sampled.problem)[j]
            result.floor, result.fault = floor, _fault(function.name, coordinate, axis, *worst)
    return seen


def _fresh_lines(
    function: SampledFunction, through: Array, panels: Sequence[Panels], fresh: int
) -> Array:
    """Other lines, on which a curved jump lies elsewhere.

    Those through the function's extremes and peaks move only within their panels.
    """
    moved = np.hstack([through[:, :2], function.peaks])
    shares = even_shares(len(moved), moved.shape[1], fresh * moved.shape[1])
    for x, j, own in zip(moved, function.indices, shares, strict=True):
        edges = panels[j].edges
        k = np.searchsorted(edges[1:-1], x)
        x[:] = inside(edges[k], edges[k + 1], own[:, None])[:, 0]
    count = (LINES - 2) << (fresh - 1)
    return np.hstack([moved, function.box.cloud(count, count + LINES)])


def _most_panels(axis: SampledAxis, own_axes: int, most_axes: int) -> tuple[int, int]:
    """How many to add at most; and how many if they then resolve the function."""
    most = MOST_PANELS.get(most_axes, FEWEST_PANELS)
    if isinstance(axis.domain, Time):
        return most, MOST_IN_RECORD * (own_axes <= 2)
    return most, MOST_IN_PROFILE * (most_axes <= 1)


def _fault(name: str, coordinate: str, axis: SampledAxis, lower: float, upper: float) -> str:
    """What is wrong with a function whose worst panel is this one, and the remedy."""
    gaps = np.maximum(np.abs(axis.singular - lower), np.abs(axis.singular - upper))
    if gaps.min() < POWER_LAW * axis.length:
        return (
            f"{name} is too singular at {coordinate} = {axis.singular[gaps.argmin()]:.6g} to be "
            "integrated that well, if at all. Subtract its singular part, or spread it over a "
            "short interval"
        )
    return (
        f"{name} is noisy, or jumps or is rough along a curve, between {coordinate} = "
        f"{lower:.6g} and {upper:.6g}. Smooth it; give a measured record as a Series"
    )
