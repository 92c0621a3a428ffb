"""A look at the data and coefficients before any solve, for kinks, jumps and narrow peaks.

Two solves that both miss a feature agree, so comparing them cannot find it. Each function is
sampled densely on some lines along each axis, and quadrature panels are split until a polynomial
matches it on each. What still does not match bounds the accuracy that can be claimed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._discrete import Solved, Workspace
from .._model import (
    Datum,
    Function,
    Nonlinear,
    OverRanges,
    Sampler,
    Series,
    Time,
    coordinate_names,
    data_of,
    data_range,
    expanded,
    inputs_of,
    items_of,
    open_ends,
    views_of,
)
from .._routes import separates, spanning_lines
from .._util import warn
from ..bases import anchors
from . import policy
from .lines import Course, Lines, lines_through
from .panels import Panels, resolve, unresolved
from .region import Region
from .shells import distant_peaks


@dataclass
class Survey:
    panels: list[Panels]  # for each axis
    floor: float = 0.0  # the relative error that quadrature may leave
    fault: str = ""  # where the floor comes from, and the remedy
    sampled_axes: int = 0  # the most coordinates that one function takes
    pointwise: bool = False  # whether a function takes only numbers, and so is slow
    nonzero: dict[str, bool] = field(default_factory=dict)  # by the function's name


def courses_of(workspace: Workspace) -> list[Course]:
    scales = workspace.scales
    own: list[Any] = list(zip(scales.lengths, scales.terms, strict=True))
    own = own if scales.time is None else [(scales.duration, ()), *own]
    parts = zip(workspace.domains, workspace.places, own, strict=True)
    return [Course(domain, anchors(domain, places), *rest) for domain, places, rest in parts]


def survey(workspaces: Sequence[Workspace], tol: float) -> Survey:
    """Of problems that share their singular points."""
    result = Survey([Panels(course.singular) for course in courses_of(workspaces[0])])
    functions = [(w, *function) for w in workspaces for function in functions_of(w)]
    result.sampled_axes = max((len(axes) for *_, axes, _ in functions), default=0)
    if result.sampled_axes > 2 and len(workspaces) == 1 and separates(workspaces[0]):
        result.sampled_axes = 1  # a function of low rank is sampled along lines alone
    random = np.random.default_rng(0) if functions else None
    for workspace, name, function, axes, is_data in functions:
        assert random is not None
        sampler = Sampler(name, function)
        result.nonzero[name] = _survey_one(result, workspace, sampler, axes, tol, random)
        if is_data and not result.nonzero[name]:
            warn(
                f"{name} is a function, but is zero at all the millions of points tried. If it is "
                "zero, give 0; if it is a narrow peak, put both its sides in the axis's breaks"
            )
        result.pointwise |= sampler.pointwise and len(axes) == result.sampled_axes
    return result


def survey_again(
    known: Survey,
    workspaces: Sequence[Workspace],
    solutions: Sequence[Solved],
    region: Region,
    tol: float,
) -> Survey | None:
    """With what nonlinear terms show only at the values that u took; None if that is nothing."""
    terms = [
        (own, datum, item)
        for own, workspace in enumerate(workspaces)
        for datum in inputs_of(workspace.problem)
        for item in items_of(datum.data)
        if isinstance(item, Nonlinear)
    ]
    if not terms:
        return None
    grids = (solved.expansion.grid(*region.grid(solved.expansion, 0)) for solved in solutions)
    ranges = [(float(values.min()), float(values.max())) for values in grids]
    result, random = replace(known, panels=list(known.panels)), np.random.default_rng(0)
    for own, datum, item in terms:
        sampler = Sampler(datum.name, OverRanges(item.function, ranges, own))
        _survey_one(result, workspaces[own], sampler, datum.axes, tol, random)
    pairs = zip(result.panels, known.panels, strict=True)
    if all(len(new.edges) <= len(old.edges) for new, old in pairs):
        return None
    return replace(known, panels=result.panels)


def _survey_one(
    result: Survey,
    workspace: Workspace,
    sampler: Sampler,
    axes: Sequence[int],
    tol: float,
    random: np.random.Generator,
) -> bool:
    """Add what one function needs to `result`, and say whether it is anywhere other than zero."""
    names, every = coordinate_names(workspace.problem), courses_of(workspace)
    courses = [every[j] for j in axes]
    through = lines_through(sampler, courses, random, policy.WIDEST_SCAN)
    distant = distant_peaks(sampler, courses, np.random.default_rng(0))
    least, seen = _least_size(workspace, sampler.name), False
    for along, j in enumerate(axes):
        found = np.hstack([through, distant])
        spanning = spanning_lines(workspace, sampler.function, found, along)
        lines = Lines(sampler, np.hstack([found, spanning]), along, every[j], least)
        lines.scan()
        if not lines.peak:
            lines.scan(widest=True)
        if lines.peak > np.abs(sampler(list(through))).max():  # a tail leads on to its peak
            through = np.column_stack([lines.summit, through[:, : policy.LINES - 1]])[
                :, : through.shape[1]
            ]
        most = policy.MOST_PANELS.get(result.sampled_axes, policy.FEWEST_PANELS)
        longest = policy.MOST_IN_PROFILE * (result.sampled_axes <= 1)
        if isinstance(every[j].domain, Time):
            longest = policy.MOST_IN_RECORD * (len(axes) <= 2)
        known = result.panels[j]
        start = replace(known, edges=np.union1d(known.edges, every[j].steps()))
        target = policy.QUADRATURE_SHARE * tol
        panels = resolve(lines, start, target, most, longest)
        seen |= lines.peak > 0
        for tries_left in range(policy.FRESH_LINES * (len(axes) > 1), -1, -1):
            if len(axes) > 1:  # a curved jump lies elsewhere on other lines
                fresh = lines_through(sampler, courses, random, policy.CLOUD)
                lines = Lines(sampler, fresh, along, every[j], least)
                lines.scan()
            floor, *worst = unresolved(lines, panels.edges)
            room = most - (len(panels.edges) - len(start.edges))
            if not tries_left or floor <= policy.MISFIT_SAFETY * target or room <= 0:
                break
            panels = resolve(lines, panels, target / policy.MISFIT_SAFETY, room, 0)
        result.panels[j] = panels
        if floor > result.floor:
            result.floor, result.fault = floor, _fault(sampler.name, names[j], every[j], *worst)
    return seen


def _least_size(workspace: Workspace, name: str) -> float:
    problem = workspace.problem
    if not any(d.name == name and d.end and d.end.essential for d in data_of(problem)):
        return 0.0
    return policy.NEGLIGIBLE_VALUES * max(map(abs, data_range(problem, workspace.scales.lengths)))


def functions_of(workspace: Workspace) -> Iterator[tuple[str, Function, list[int], bool]]:
    """Each function, with the axes of its arguments and whether it is data, not a coefficient."""
    problem = workspace.problem
    count = len(data_of(problem))
    for position, datum in enumerate(inputs_of(problem)):
        for function in functions_in(datum):
            yield *function, position < count
        for view in views_of(problem, datum, workspace.scales.lengths):
            yield datum.name, view, datum.axes, False


def functions_in(datum: Datum, records: bool = False) -> Iterator[tuple[str, Function, list[int]]]:
    """With the axes of their arguments. A Series brings its own breaks, and needs `records`."""
    products, functions = expanded(datum.data, len(datum.axes)) if datum.axes else ([], [])
    for k, j in enumerate(datum.axes):
        for factor in {id(product[k]): product[k] for product in products}.values():
            if callable(factor) and (records or not isinstance(factor, Series)):
                yield f"a factor of {datum.name}", factor, [j]
    for function in functions:
        yield datum.name, function, datum.axes


def check_settling(workspace: Workspace) -> None:
    """Refuse data that have no limit toward an infinite end."""
    if not any(any(open_ends(domain)) for domain in workspace.domains):
        return
    names, courses = coordinate_names(workspace.problem), courses_of(workspace)
    random = np.random.default_rng(0)
    for name, function, axes, is_data in functions_of(workspace):
        sampler = Sampler(name, function)
        for along, j in enumerate(axes if is_data else ()):
            for side in np.flatnonzero(open_ends(courses[j].domain)):
                through = lines_through(sampler, [courses[k] for k in axes], random, 0)
                lines, singular = Lines(sampler, through, along, courses[j]), courses[j].singular
                origin = sum(courses[j].core()) / 2
                far = lines.values(
                    origin + (singular[-side] - origin) * np.array(policy.FAR_SHARES)
                )
                near = lines.values(
                    np.append(courses[j].steps(), courses[j].scatter(policy.SCAN, random))
                )
                if np.ptp(far, axis=0).max() > policy.SETTLED * np.abs(near).max():
                    raise ValueError(
                        f"{name} does not settle to a limit as {names[j]} goes to "
                        f"{('-inf', 'inf')[side]}: far out it still varies by "
                        f"{np.ptp(far, axis=0).max():.2g}. Give the axis a finite end there, or "
                        "boundary=Periodic() if the data repeat"
                    )


def _fault(name: str, axis: str, course: Course, lower: float, upper: float) -> str:
    """What is wrong with a function whose worst panel is this one, and the remedy."""
    gaps = np.maximum(np.abs(course.singular - lower), np.abs(course.singular - upper))
    if gaps.min() < policy.POWER_LAW * course.length:
        return (
            f"{name} is too singular at {axis} = {course.singular[gaps.argmin()]:.6g} to be "
            "integrated that well, if at all. Subtract its singular part, or spread it over a "
            "short interval"
        )
    return (
        f"{name} is noisy, or jumps or is rough along a curve, between {axis} = {lower:.6g} and "
        f"{upper:.6g}. Smooth it; give a measured record as a Series"
    )
