"""A look at the data before any solve, for kinks, jumps and narrow peaks.

Two solves that both miss a feature agree, so comparing them cannot find it. Each function is
sampled densely on some lines along each axis, and quadrature panels are split until a polynomial
matches it on each. What still does not match bounds the accuracy that can be claimed.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._data import Function, Separable, end_data
from .._problem import Problem, coordinate_names, domains, mass_places
from .._sampling import Sampler
from ..bases._mesh import anchors
from ..bases._quadrature import Array, gauss, legendre

TERMS = 16
LINES = 10
# Points on a whole line at which the polynomials are checked.
CHECKS = 2048
# A jump is cornered to this share of the axis; singular data at an end, to rounding.
NARROWEST_INSIDE = 2.0**-16
NARROWEST_AT_END = 1e-13
# The most panels on an axis, by the number of coordinates that the widest function takes.
MOST_PANELS = {1: 600, 2: 120, 3: 24}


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
            lines = _Lines(sampler, ends, along, random)
            panels[j] = _resolve(lines, panels[j], points[j], tol / 30, most)
            if len(axes) > 1:  # a curved jump lies elsewhere on other lines
                lines = _Lines(sampler, ends, along, random)
            floor, place = _unresolved(lines, panels[j], points[j])
            if floor > result.floor:
                result.floor = floor
                result.fault = (
                    f"{name} jumps or is rough near {names[j]} = {place:.6g}: if it jumps there, "
                    "add the exact place to that axis's breaks; if it is noisy, smooth it"
                )
        result.pointwise |= sampler.pointwise and len(axes) == result.sampled_axes
    for edges, singular in zip(panels, points, strict=True):
        cuts = np.setdiff1d(edges, singular)
        result.cuts.append(np.interp(cuts, singular, np.arange(len(singular))).tolist())
    return result


def _functions(problem: Problem) -> Iterator[tuple[str, Function, list[int]]]:
    """Each function among the data, with the axes of its arguments."""
    names = coordinate_names(problem)
    every = list(range(len(names)))
    data = [
        ("source", problem.source, every),
        ("initial", problem.initial, every[1:]),
        ("initial_rate", problem.initial_rate, every[1:]),
    ]
    for j, axis in enumerate(problem.space, start=len(names) - len(problem.space)):
        for side, end in zip(("lower", "upper"), axis.boundary, strict=True):
            others = [k for k in every if k != j]
            data.append((f"the {side} boundary of {names[j]}", end_data(end), others))
    for name, item, axes in data:
        if isinstance(item, Separable):
            for k, j in enumerate(axes):
                for factor in {id(term[k]): term[k] for term in item.terms}.values():
                    if callable(factor):
                        yield f"a factor of {name}", factor, [j]
        elif callable(item) and axes:
            yield name, item, axes


class _Lines:
    """A function on some lines along one axis: two through its extremes, the rest at random."""

    def __init__(self, sampler: Sampler, ends: Array, along: int, random: np.random.Generator):
        self.sampler, self.along = sampler, along
        self.length = float(ends[along, 1] - ends[along, 0])
        self.through = np.zeros((1, 1))
        if len(ends) > 1:
            shares = random.uniform(1e-6, 1 - 1e-6, (len(ends), 8192))
            cloud = ends[:, :1] + np.diff(ends) * shares
            values = sampler(list(cloud))
            self.through = cloud[:, [np.argmax(values), np.argmin(values), *range(LINES - 2)]]

    def misfit(self, lower: float, upper: float) -> tuple[Array, Array]:
        """On each line, the integrals over the panel of |f - its polynomial| and of |f|."""
        width = upper - lower
        z, weights = gauss(TERMS)
        checks = np.linspace(-1, 1, max(int(CHECKS * width / self.length), 12)) * (1 - 1e-6)
        x = lower + width * (1 + np.concatenate([z, checks])) / 2
        x = np.clip(x, np.nextafter(lower, upper), np.nextafter(upper, lower))
        coordinates = [row[:, None] for row in self.through]
        coordinates[self.along] = x[None]
        values = np.broadcast_to(self.sampler(coordinates), (self.through.shape[1], len(x)))
        fitted = (values[:, :TERMS] * weights) @ legendre(TERMS, z) @ legendre(TERMS, checks).T
        misfit = np.abs(fitted - values[:, TERMS:]).mean(axis=1)
        return width * misfit, width * np.abs(values).mean(axis=1)


def _resolve(
    lines: _Lines, edges: Sequence[float], singular: Array, target: float, most: int
) -> list[float]:
    """Split the worst panel until all match to `target`, or there are too many."""
    queue: list[tuple[float, float, float]] = []
    sizes: dict[float, Array] = {}

    def add(lower: float, upper: float) -> None:
        misfit, sizes[lower] = lines.misfit(lower, upper)
        heapq.heappush(queue, (-misfit.max(), lower, upper))

    for lower, upper in pairwise(edges):
        add(lower, upper)
    while queue and len(sizes) < most + len(singular):
        misfit, lower, upper = heapq.heappop(queue)
        if -misfit <= max(target, 1e-14) * np.sum(list(sizes.values()), axis=0).max():
            break
        share, side = (upper - lower) / lines.length, int(lower in singular) - (upper in singular)
        # Off centre, so that no jump at a round number is hidden on a cut.
        cut = lower + (upper - lower) * (0.47 - 0.3 * side * (share < 0.05))
        if share > (NARROWEST_AT_END if side else NARROWEST_INSIDE) and lower < cut < upper:
            add(lower, cut)
            add(cut, upper)
    return [*sorted(sizes), edges[-1]]


def _unresolved(lines: _Lines, edges: Sequence[float], singular: Array) -> tuple[float, float]:
    """The relative error that the misfit may cause, and where it is worst.

    A small panel at a singular point is left to the graded mesh.
    """
    panels = list(pairwise(edges))
    misfits, sizes = np.transpose([lines.misfit(*panel) for panel in panels], (1, 0, 2))
    for k, (lower, upper) in enumerate(panels):
        if (lower in singular or upper in singular) and upper - lower < 1e-4 * lines.length:
            misfits[k] = 0
    size = sizes.sum(axis=0).max()
    worst = panels[int(misfits.max(axis=1).argmax())]
    return (3 * misfits.sum(axis=0).max() / size if size else 0.0), sum(worst) / 2
