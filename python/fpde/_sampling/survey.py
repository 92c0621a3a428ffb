"""A look at the data and coefficients before any solve, for kinks, jumps and narrow peaks.

Two solves that both miss a feature agree, so comparing them cannot find it. Each function is
sampled densely on some lines along each axis, and quadrature panels are split until a polynomial
matches it on each. What still does not match bounds the accuracy that can be claimed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._model import (
    Function,
    Nonlinear,
    OverRanges,
    Sampler,
    Time,
    coordinate_names,
    data_of,
    data_range,
    grid_knots,
    grids_of,
    inputs_of,
    items_of,
    open_ends,
)
from .._util import Array, warn
from .axis import WIDEST_SCAN, SampledAxis
from .lines import CLOUD, LINES, POWER_LAW, SCAN, Lines, lines_through
from .panels import MISFIT_SAFETY, Panels, resolve, unresolved
from .sampled import Sampled
from .shells import distant_peaks

# The share of the tolerance that quadrature may use.
QUADRATURE_SHARE = 1 / 10
# The most panels on an axis, by the number of coordinates that the widest function takes.
MOST_PANELS = {1: 600, 2: 240, 3: 24}
FEWEST_PANELS = 6
# A long record in time, or profile in space, may have this many if that resolves it.
MOST_IN_RECORD = 60_000
MOST_IN_PROFILE = 2_000
# Panels are checked on fresh lines, and mended for them this many times, as a slanting ridge needs.
FRESH_LINES = 3
# Boundary values count as at least this share of the largest value that the data prescribe, so
# that the rounding in a negligible tail is not taken for jumps.
NEGLIGIBLE_VALUES = 1e-3
# Toward an infinite end, data must vary by less than this share of their size.
SETTLED = 1e-2
# They are compared at these shares of the way to the cut-off.
FAR_SHARES = (0.0613, 0.171, 0.433, 0.977)


@dataclass
class Survey:
    panels: list[Panels]  # for each axis
    floor: float = 0.0  # the relative error that quadrature may leave
    fault: str = ""  # where the floor comes from, and the remedy
    sampled_axes: int = 0  # the most coordinates that one function takes
    pointwise: bool = False  # whether a function takes only numbers, and so is slow
    nonzero: dict[str, bool] = field(default_factory=dict)  # by the function's name


def survey(species: Sequence[Sampled], tol: float, low_rank: bool = False) -> Survey:
    """Of problems that share their singular points.

    With `low_rank`, the solve may take a function as a sum of products.
    """
    result = Survey([Panels(axis.singular) for axis in species[0].axes])
    for datum in (datum for sampled in species for datum in inputs_of(sampled.problem)):
        for grid, indices in grids_of(datum):
            for k, j in enumerate(indices):
                edges, x = result.panels[j].edges, grid_knots(grid, k)
                result.panels[j] = Panels(np.union1d(edges, x[(x > edges[0]) & (x < edges[-1])]))
    functions = [(sampled, *function) for sampled in species for function in sampled.functions()]
    result.sampled_axes = max((len(indices) for *_, indices, _ in functions), default=0)
    if low_rank and result.sampled_axes > 2 and len(species) == 1 and species[0].has_low_rank(tol):
        result.sampled_axes = 1  # a function of low rank is sampled along lines alone
    random = np.random.default_rng(0) if functions else None
    for sampled, name, function, indices, is_data in functions:
        assert random is not None
        sampler = Sampler(name, function)
        result.nonzero[name] = _survey_one(result, sampled, sampler, indices, tol, random, low_rank)
        if is_data and not result.nonzero[name]:
            warn(
                f"{name} is a function, but is zero at all the millions of points tried. If it is "
                "zero, give 0; if it is a narrow peak, put both its sides in the axis's breaks"
            )
        result.pointwise |= sampler.pointwise and len(indices) == result.sampled_axes
    return result


def survey_again(
    known: Survey,
    species: Sequence[Sampled],
    values: Iterable[Array],
    tol: float,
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
    result, random = replace(known, panels=list(known.panels)), np.random.default_rng(0)
    for own, datum, item in terms:
        sampler = Sampler(datum.name, OverRanges(item.function, ranges, own))
        _survey_one(result, species[own], sampler, datum.axes, tol, random, False)
    pairs = zip(result.panels, known.panels, strict=True)
    if all(len(new.edges) <= len(old.edges) for new, old in pairs):
        return None
    return replace(known, panels=result.panels)


def _survey_one(
    result: Survey,
    sampled: Sampled,
    sampler: Sampler,
    indices: Sequence[int],
    tol: float,
    random: np.random.Generator,
    low_rank: bool,
) -> bool:
    """Add what one function needs to `result`, and say whether it is anywhere other than zero."""
    names, every = coordinate_names(sampled.problem), sampled.axes
    axes = [every[j] for j in indices]
    through = lines_through(sampler, axes, random, WIDEST_SCAN)
    distant = distant_peaks(sampler, axes, np.random.default_rng(0))
    least, seen = _least_size(sampled, sampler.name), False
    for along, j in enumerate(indices):
        found = np.hstack([through, distant])
        spanning = (
            _spanning(sampled, sampler.function, found, along, tol) if low_rank else found[:, :0]
        )
        lines = Lines(sampler, np.hstack([found, spanning]), along, every[j], least)
        lines.scan()
        if not lines.peak:
            lines.scan(widest=True)
        if lines.peak > np.abs(sampler(list(through))).max():  # a tail leads on to its peak
            through = np.column_stack([lines.peak_at, through[:, : LINES - 1]])[
                :, : through.shape[1]
            ]
        most = MOST_PANELS.get(result.sampled_axes, FEWEST_PANELS)
        longest = MOST_IN_PROFILE * (result.sampled_axes <= 1)
        if isinstance(every[j].domain, Time):
            longest = MOST_IN_RECORD * (len(indices) <= 2)
        known = result.panels[j]
        start = replace(known, edges=np.union1d(known.edges, every[j].graded_points()))
        target = QUADRATURE_SHARE * tol
        panels = resolve(lines, start, target, most, longest)
        seen |= lines.peak > 0
        for tries_left in range(FRESH_LINES * (len(indices) > 1), -1, -1):
            if len(indices) > 1:  # a curved jump lies elsewhere on other lines
                fresh = lines_through(sampler, axes, random, CLOUD)
                lines = Lines(sampler, fresh, along, every[j], least)
                lines.scan()
            floor, *worst = unresolved(lines, panels.edges)
            room = most - (len(panels.edges) - len(start.edges))
            if not tries_left or floor <= MISFIT_SAFETY * target or room <= 0:
                break
            panels = resolve(lines, panels, target / MISFIT_SAFETY, room, 0)
        result.panels[j] = panels
        if floor > result.floor:
            result.floor, result.fault = floor, _fault(sampler.name, names[j], every[j], *worst)
    return seen


def _spanning(sampled: Sampled, function: Function, seen: Array, along: int, tol: float) -> Array:
    """Points through which lines along an axis show all of a function, if it has low rank.

    Points are columns. The fit is first held to those in `seen`, where something was found.
    """
    for datum, own in sampled.plain_functions():
        if own is function and len(datum.axes) == len(seen):
            fit = sampled.low_rank(datum, function, tol)
            fit.check(seen)
            return fit.spanning(along)
    return seen[:, :0]


def _least_size(sampled: Sampled, name: str) -> float:
    problem = sampled.problem
    if not any(d.name == name and d.end and d.end.essential for d in data_of(problem)):
        return 0.0
    return NEGLIGIBLE_VALUES * max(map(abs, data_range(problem, sampled.scales.lengths)))


def check_settling(sampled: Sampled) -> None:
    """Refuse data that have no limit toward an infinite end."""
    if not any(any(open_ends(domain)) for domain in sampled.domains):
        return
    names, axes = coordinate_names(sampled.problem), sampled.axes
    random = np.random.default_rng(0)
    for name, function, indices, is_data in sampled.functions():
        sampler = Sampler(name, function)
        for along, j in enumerate(indices if is_data else ()):
            for side in np.flatnonzero(open_ends(axes[j].domain)):
                through = lines_through(sampler, [axes[k] for k in indices], random, 0)
                lines, singular = Lines(sampler, through, along, axes[j]), axes[j].singular
                origin = sum(axes[j].scanned_range()) / 2
                far = lines.values(origin + (singular[-side] - origin) * np.array(FAR_SHARES))
                near = lines.values(
                    np.append(axes[j].graded_points(), axes[j].scatter(SCAN, random))
                )
                if np.ptp(far, axis=0).max() > SETTLED * np.abs(near).max():
                    raise ValueError(
                        f"{name} does not settle to a limit as {names[j]} goes to "
                        f"{('-inf', 'inf')[side]}: far out it still varies by "
                        f"{np.ptp(far, axis=0).max():.2g}. Give the axis a finite end there, or "
                        "boundary=Periodic() if the data repeat"
                    )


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
