"""A look at the data before any solve, for kinks, jumps and narrow peaks.

Two solves that both miss a feature agree, so comparing them cannot find it. Each function is
sampled densely on some lines along each axis, and quadrature panels are split until a polynomial
matches it on each. What still does not match bounds the accuracy that can be claimed.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from .._model import (
    Function,
    Problem,
    Sampler,
    Separable,
    coordinate_names,
    data_of,
    domains,
    mass_places,
)
from .._util import Array
from ..bases import anchors
from .lines import Lines

# A jump is cornered to this share of the axis; singular data at an end, to rounding, which at a
# lower end of 0 allows far more.
NARROWEST_INSIDE = 2.0**-16
NARROWEST_AT_END = 1e-13
NARROWEST_AT_ZERO = 1e-100
# The most panels on an axis, by the number of coordinates that the widest function takes.
MOST_PANELS = {1: 600, 2: 240, 3: 24}


@dataclass
class Survey:
    cuts: list[list[float]]  # for each axis, counted in segments as `Elements` takes them
    floor: float = 0.0  # the relative error that quadrature may leave
    fault: str = ""  # where the floor comes from, and the remedy
    sampled_axes: int = 0  # the most coordinates that one function takes
    pointwise: bool = False  # whether a function takes only numbers, and so is slow


def survey(problem: Problem, tol: float) -> Survey:
    names = coordinate_names(problem)
    points = [anchors(*part) for part in zip(domains(problem), mass_places(problem), strict=True)]
    panels = [list(p) for p in points]
    functions = list(_functions(problem))
    result = Survey([], sampled_axes=max((len(axes) for _, _, axes in functions), default=0))
    most = MOST_PANELS.get(result.sampled_axes, 6)
    random = np.random.default_rng(0)
    for name, function, axes in functions:
        sampler = Sampler(name, function)
        ends = np.array([points[j][[0, -1]] for j in axes])
        for along, j in enumerate(axes):
            draw = partial(Lines, sampler, ends, along, domains(problem)[j], points[j], random)
            lines = draw()
            panels[j] = _resolve(lines, panels[j], tol / 30, most)
            if len(axes) > 1:  # a curved jump lies elsewhere on other lines
                lines = draw()
            floor, *worst = _unresolved(lines, panels[j])
            if floor > result.floor:
                result.floor, result.fault = floor, _fault(name, names[j], lines, *worst)
        result.pointwise |= sampler.pointwise and len(axes) == result.sampled_axes
    for edges, singular in zip(panels, points, strict=True):
        cuts = np.setdiff1d(edges, singular)
        result.cuts.append(np.interp(cuts, singular, np.arange(len(singular))).tolist())
    return result


def _functions(problem: Problem) -> Iterator[tuple[str, Function, list[int]]]:
    """Each function among the data, with the axes of its arguments."""
    for name, item, axes, *_ in data_of(problem):
        if isinstance(item, Separable):
            for k, j in enumerate(axes):
                for factor in {id(term[k]): term[k] for term in item.terms}.values():
                    if callable(factor):
                        yield f"a factor of {name}", factor, [j]
        elif callable(item) and axes:
            yield name, item, axes


def _resolve(lines: Lines, edges: Sequence[float], target: float, most: int) -> list[float]:
    """Split the worst panel until all match to `target`, or there are too many."""
    queue: list[tuple[float, float, float]] = []
    sizes: dict[float, Array] = {}

    def add(lower: float, upper: float) -> None:
        misfit, sizes[lower] = lines.misfit(lower, upper)
        heapq.heappush(queue, (-misfit.max(), lower, upper))

    for lower, upper in pairwise(edges):
        add(lower, upper)
    while queue and len(sizes) < most + len(lines.singular):
        misfit, lower, upper = heapq.heappop(queue)
        if -misfit <= max(target, 1e-14) * np.sum(list(sizes.values()), axis=0).max():
            break
        share, side = (upper - lower) / lines.length, lines.singular_side(lower, upper)
        narrowest = NARROWEST_AT_END if side else NARROWEST_INSIDE
        if lines.singular[0] == 0 and upper < NARROWEST_INSIDE * lines.length:
            narrowest = NARROWEST_AT_ZERO if side else lower / lines.length / 2
        if share > narrowest and upper - lower > 1000 * np.spacing(max(-lower, upper)):
            # Off centre, so that no jump at a round number is hidden on a cut.
            cut = lower + (upper - lower) * (0.47 - 0.3 * side * (share < 0.05))
            add(lower, cut)
            add(cut, upper)
    return [*sorted(sizes), edges[-1]]


def _unresolved(lines: Lines, edges: Sequence[float]) -> tuple[float, float, float]:
    """The relative error that the misfit may cause, and the edges of the worst panel."""
    panels = list(pairwise(edges))
    misfits, sizes = np.transpose([lines.misfit(*panel) for panel in panels], (1, 0, 2))
    size = sizes.sum(axis=0).max()
    lower, upper = panels[int(misfits.max(axis=1).argmax())]
    return (3 * misfits.sum(axis=0).max() / size if size else 0.0), lower, upper


def _fault(name: str, axis: str, lines: Lines, lower: float, upper: float) -> str:
    """What is wrong with a function whose worst panel is this one, and the remedy."""
    nearest = min(lines.singular, key=lambda point: max(abs(point - lower), abs(point - upper)))
    if max(abs(nearest - lower), abs(nearest - upper)) < 1e-4 * lines.length:
        return (
            f"{name} is too singular at {axis} = {nearest:.6g} to be integrated that well, if at "
            "all. Subtract its singular part, or spread it over a short interval"
        )
    place = f"near {axis} = {(lower + upper) / 2:.6g}"
    if upper - lower > 1e-2 * lines.length:
        place = f"between {axis} = {lower:.6g} and {upper:.6g}"
    return (
        f"{name} jumps or is rough {place}. Add the exact place of a jump, or both sides of a "
        "narrow peak, to that axis's breaks; smooth noise"
    )
