"""The reference solver, refined until two of its resolutions agree."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from . import subordination
from .case import Case
from .contour import contour, numerical_range
from .mesh import Mesh, Resolution
from .transform import Line, inverted
from .trial import Probe

# Each level changes the mesh, the degree and the contour, so two levels share no error.
LEVELS = (
    (Resolution(degree=5, depth=1e-5, cells=5), 1e-6, 0.1),
    (Resolution(degree=7, depth=1e-7, cells=7), 1e-8, 0.07),
    (Resolution(degree=9, depth=1e-9, cells=10), 1e-10, 0.05),
    (Resolution(degree=11, depth=1e-11, cells=14), 1e-12, 0.04),
    (Resolution(degree=13, depth=1e-12, cells=21), 1e-13, 0.01),
    (Resolution(degree=15, depth=1e-13, cells=32), 1e-13, 0.004),
    (Resolution(degree=17, depth=1e-13, cells=48), 1e-13, 0.003),
)
_MOST_UNKNOWNS = 2200  # on an axis: about five seconds
_MOST_ALONE = 3400  # on the only axis: about half a minute
_SYLVESTER_WORK = 1.2e8  # unknowns times Laplace nodes times data: about fifteen seconds
_RESOLVABLE_ORDER = 1.3  # below it, u approaches its value at a free end too slowly to measure
_SETTLED = 0.01  # if two levels agree so well on that value, it still counts toward the peak
_NO_PEAK = 1e-150
_BEST_GAIN = 100  # from one level to the next, on a problem that is not yet resolved


@dataclass(frozen=True)
class Reference:
    grid: list[np.ndarray]
    values: np.ndarray
    peak: float  # max |u|, counting the free ends that were left out of the grid
    uncertainty: float  # the distance to the level below, over the peak


def reference(case: Case, grid: list[np.ndarray], target: float) -> Reference:
    """Refine until two levels agree to ``target``; failing that, take the closest pair."""
    top = affordable_levels(case, grid)
    first = first_level(target, top)
    try:
        coarse = solve_at(case, grid, first)
    except MemoryError:  # beyond this solver: nothing agrees with it, and it contradicts nothing
        return Reference(grid, np.zeros([len(points) for points in grid]), _NO_PEAK, np.inf)
    best = replace(_without_doubtful_ends(case, grid, coarse, coarse, target), uncertainty=np.inf)
    for level in range(first + 1, top):
        fine = solve_at(case, grid, level)
        found = _without_doubtful_ends(case, grid, coarse, fine, target)
        if found.uncertainty < best.uncertainty:
            best = found
        if not target < best.uncertainty < target * _BEST_GAIN ** (top - 1 - level):
            break
        coarse = fine
    return best


def first_level(target: float, top: int) -> int:
    """The lowest that may reach the target, and still has a level above it."""
    return min(sum(target < reached for reached in (3e-5, 3e-7, 3e-9)), max(top - 2, 0))


def _without_doubtful_ends(
    case: Case, grid: list[np.ndarray], coarse: np.ndarray, fine: np.ndarray, target: float
) -> Reference:
    """A free end is measured only where the two levels resolve its value."""
    kept, ends, slow = [np.ones(len(points), bool) for points in grid], [], []
    for axis, span in enumerate(case.spans, len(grid) - len(case.spans)):
        for index in np.flatnonzero(np.isin(grid[axis], [span.lower, span.upper])):
            (ends if span.dispersion[0] >= _RESOLVABLE_ORDER else slow).append((axis, index))
    for axis, index in slow:
        kept[axis][index] = False
    peak = float(np.abs(fine[np.ix_(*kept)]).max())
    for axis, index in slow:
        face = np.ix_(*kept[:axis], [index], *kept[axis + 1 :])
        if distance(coarse[face], fine[face]) <= _SETTLED:
            peak = max(peak, float(np.abs(fine[face]).max()))
    for axis, index in ends:
        kept[axis][index] = False
    inner = distance(coarse[np.ix_(*kept)], fine[np.ix_(*kept)], peak)
    for axis, index in ends:
        kept[axis][index] = True
        chosen = np.ix_(*kept)
        kept[axis][index] = distance(coarse[chosen], fine[chosen], peak) <= max(target, inner)
    chosen, points = np.ix_(*kept), [x[keep] for x, keep in zip(grid, kept, strict=True)]
    return Reference(points, fine[chosen], peak, distance(coarse[chosen], fine[chosen], peak))


def affordable_levels(case: Case, grid: list[np.ndarray]) -> int:
    """One alone judges nothing."""
    for level, (resolution, accuracy, narrowest) in enumerate(LEVELS[1:], start=1):
        sizes = [int(Mesh(case, j, resolution).degrees.sum()) for j in range(len(case.spans))]
        if level > 1 and max(sizes) > (_MOST_UNKNOWNS if len(sizes) > 1 else _MOST_ALONE):
            return level
        if len(sizes) > 1 and not subordination.applies(case):
            spectrum = np.add.outer(*(numerical_range(case, span) for span in case.spans)).ravel()
            nodes = contour(case, grid[0], spectrum, accuracy, narrowest).nodes
            if math.prod(sizes) * len(nodes) * len(case.data) > _SYLVESTER_WORK:
                return level
    return len(LEVELS)


def distance(values: np.ndarray, exact: np.ndarray, peak: float | None = None) -> float:
    """max |error| / max |u|, and infinity where either is not finite."""
    with np.errstate(all="ignore"):
        ratio = float(np.abs(values - exact).max() / (peak or np.abs(exact).max()))
    return ratio if np.isfinite(ratio) else np.inf


def largest(case: Case, grid: list[np.ndarray], kind: str) -> float:
    """Of values or fluxes inside the box, on a grid too large to form. It needs subordination."""
    resolution, accuracy, narrowest = LEVELS[0]
    times, *space = grid if case.end is not None else [np.zeros(1), *grid]
    inner = [np.setdiff1d(x, [s.lower, s.upper]) for x, s in zip(space, case.spans, strict=True)]
    probes = [Probe(inner[0], kind), *map(Probe, inner[1:])]
    with threadpool_limits(1):
        lines = [Line(case, j, resolution, [probe]) for j, probe in enumerate(probes)]
        return subordination.largest(
            subordination.products(case, lines, times, accuracy, narrowest)
        )


def solve_at(case: Case, grid: list[np.ndarray], level: int) -> np.ndarray:
    """The solution on a tensor grid that lies in the region where ``tol`` holds."""
    return solve_probes(case, [[Probe(points)] for points in grid], level)


def solve_probes(
    case: Case, probes: list[list[Probe]], level: int, margin_share: float = 1.0
) -> np.ndarray:
    """A tensor with the rows of each coordinate's probes. In time, they read values."""
    resolution, accuracy, narrowest = LEVELS[level]
    resolution = replace(resolution, margin_share=margin_share)
    dimensions = len(case.spans)
    method = inverted
    if dimensions > 1 and subordination.applies(case):
        method = subordination.subordinated
    times = np.zeros(1) if case.end is None else np.concatenate([p.places for p in probes[0]])
    with threadpool_limits(1):  # its many small solves run slower on several threads
        lines = [Line(case, j, resolution, own) for j, own in enumerate(probes[-dimensions:])]
        values = method(case, lines, times, accuracy, narrowest)
    height, frequency = case.tide
    if height:  # a tide changes only the clock of u, but it also multiplies the flux
        is_flux = np.concatenate([[p.kind == "flux"] * len(p.places) for p in probes[1]])
        values = values * (1 + height * np.outer(np.sin(frequency * times), is_flux))
    return values
