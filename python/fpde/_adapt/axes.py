"""How a solution judges the basis of each axis, and the step finer that checks them all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads sparse when it is first used

from .._discrete import Solved, Workspace, within
from .._model import Axis, Time
from .._sampling import Survey
from .._util import Array
from ..bases import RATIO, Basis, Elements, WeightedJacobi, ruler
from . import policy
from .elements import ElementErrors, clipped, element_errors
from .estimate import tables
from .influence import reaching, space_influence, time_influence, typical_shifts
from .region import Region
from .start import first_elements, is_fractional


def takes_long_steps(bases: Sequence[Basis]) -> bool:
    """Whether `enriched` adds two degrees and layers, not one, as it can with few axes."""
    return len(bases) <= 2


def enriched(
    workspace: Workspace,
    bases: Sequence[Basis],
    margins: Sequence[float],
    negligible: Sequence[Any] = (),
) -> list[Basis]:
    """A step finer everywhere, to measure the error against; a short one where `negligible`."""
    finer: list[Basis] = []
    for basis, domain, places, margin, spare in zip(
        bases,
        workspace.domains,
        workspace.places,
        margins,
        negligible or [False] * len(bases),
        strict=True,
    ):
        if isinstance(basis, Elements):
            step = 2 if takes_long_steps(bases) or len(basis.degrees) < 3 else 1
            widths = np.diff(ruler(domain, places).offsets(basis.edges))
            deep = (widths < policy.DEEP_IN_MARGIN * margin) & isinstance(domain, Axis)
            finer.append(
                basis.enriched(domain, places, degrees=np.where(deep | spare, 1, step), layers=step)
            )
        else:
            finer.append(WeightedJacobi(int(basis.size(domain) / policy.JACOBI_CUT_SHARES[1]) + 2))
    return finer


@dataclass(frozen=True)
class JacobiErrors:
    """Weighted Jacobi polynomials converge like a power of their number."""

    modes: int
    worst: float
    power: float
    fallback: Callable[[], Elements]
    unreachable = algebraic = 0.0

    @property
    def errors(self) -> float:
        return self.worst

    def merged(self, other: "JacobiErrors") -> "JacobiErrors":
        return other if other.worst > self.worst else self

    def adapted(self, target: float, spare_below: float) -> Basis:
        if self.worst <= policy.JACOBI_SLACK * target:
            return WeightedJacobi(self.modes)
        needed = self.modes * (policy.JACOBI_SAFETY * self.worst / target) ** (1 / self.power)
        if self.modes >= policy.JACOBI_TRIED and needed > policy.ELEMENTS_A_DIGIT * math.log10(
            1 / target
        ):
            return self.fallback()
        return WeightedJacobi(math.ceil(min(needed, policy.JACOBI_GROWTH * self.modes)))


AxisErrors = ElementErrors | JacobiErrors


class Judgement(NamedTuple):
    axes: list[AxisErrors]
    peak: float  # the largest |u| in the region
    largest: float  # the same, at any time


def judge(
    workspace: Workspace,
    data: Survey,
    region: Region,
    wider: Region,
    solved: Solved,
    distrust: float = 1.0,
    least_peak: float = 0.0,
) -> Judgement:
    """Each axis's share of the error, from the decay of the solution's coefficients.

    They are looked at in the `wider` region, since a flow carries errors out of the margins.
    The errors of elements outside the region, which are less certain, count `distrust` times.
    """
    u = solved.expansion
    points = wider.grid(u, policy.JUDGED_POINTS)
    grid = plain = tables(u, points)
    if wider is not region or region.points is not None:
        grid = _as_seen(workspace, region, solved, points, grid)
        plain = [
            table[within(rows, x)]
            for table, rows, x in zip(plain, region.intervals, points, strict=True)
        ]
    peaks = u.coefficients.peaks(grid, 0)
    peak = largest = float(peaks.max())
    if growth := workspace.scales.growth:  # an early error grows as u does
        left = growth * (points[0][-1] - points[0])
        gains = np.minimum(
            peak / np.maximum(peaks, 1e-300 + 1e-30 * peak),
            np.exp(np.minimum(left, policy.MOST_GROWTH)),
        )
        grid = [scipy.sparse.diags(gains) @ grid[0], *grid[1:]]

    # Where two faces' data disagree, the product of their lifts holds a jump that no layer mends.
    first, sizes = int(not u.steady), workspace.sizes(solved.bases)
    unlifted = list(grid)
    for j in range(first, len(grid)) if len(grid) > first + 1 else ():
        unlifted[j] = grid[j] * (np.arange(u.shape[j]) < sizes[j])

    def amplitudes(j: int, rows: Array) -> Array:
        """The largest relative value of each of these rows applied along axis j."""
        others = unlifted if j >= first else grid
        values = u.coefficients.peaks([*others[:j], rows, *others[j + 1 :]], j)
        return values / (max(peak, least_peak) or 1.0)

    errors: list[AxisErrors] = []
    for j, basis in enumerate(solved.bases):
        if isinstance(basis, Elements):
            modes = amplitudes(j, u.functions[j].modes())
            if j == 0 and not u.steady:
                largest = max(largest, float(modes.max()) * max(peak, least_peak))
                if growth:
                    ends = ruler(workspace.domains[0], workspace.places[0]).offsets(basis.edges[1:])
                    own = np.repeat(np.interp(ends, points[0], gains), np.add(basis.degrees, 1))
                    modes = modes[: len(own)] * own
            errors.append(_judge_elements(workspace, j, basis, region, modes, plain[j], distrust))
            continue
        count = u.shape[j]
        # What cutting the series short would change.
        starts = [min(int(share * count), count - 2) for share in policy.JACOBI_CUT_SHARES]
        half, late = (amplitudes(j, grid[j] * (np.arange(count) >= n)).max() for n in starts)
        power = math.log(max(half, 1e-300) / max(late, 1e-300)) / math.log(starts[1] / starts[0])
        power = clipped(power, policy.JACOBI_POWERS)
        fallback = partial(first_elements, [workspace], j, data.panels[j], region.margins[j], 2)
        errors.append(JacobiErrors(count, late * (starts[1] / count) ** power, power, fallback))
    return Judgement(errors, peak, largest)


def _as_seen(
    workspace: Workspace, region: Region, solved: Solved, points: Sequence[Array], grid: list[Array]
) -> list[Array]:
    """The tables, with each row weighted by how much of it is seen where the tolerance holds."""
    u, grid = solved.expansion, list(grid)
    for j in range(not u.steady, len(grid)) if region.points is not None else ():
        shift = typical_shifts(workspace.scales, j - len(grid), region.margins[0], region.front)[0]
        axis, targets = workspace.axis(j, solved.bases[j]), _few(region.targets(j)[:, 0])
        grid[j] = grid[j] * reaching(axis, targets, points[j], shift)[:, None]
    if not u.steady:  # an error from before those times decays as u does
        peaks, times = u.coefficients.peaks(grid, 0), points[0]
        if region.points is None:
            counts = within(region.intervals[0], times)
        else:
            counts = times >= min(region.points[0].min(), times[-1])
        weights = np.minimum(peaks[counts].max(initial=1e-300) / np.maximum(peaks, 1e-300), 1.0)
        grid[0] = scipy.sparse.diags(weights) @ grid[0]
    return grid


def _few(targets: Array) -> Array:
    x = np.unique(targets)
    return x[:: 1 + len(x) // policy.MOST_TARGETS]


def influence_of(
    workspace: Workspace, index: int, basis: Elements, region: Region, table: Array
) -> Array:
    """`table` has the axis's functions at the region's points."""
    domain = workspace.domains[index]
    if isinstance(domain, Time):
        edges = ruler(domain, workspace.places[index]).offsets(basis.edges)
        return time_influence(workspace.scales, edges, region.targets(index))
    axis = workspace.axis(index, basis)
    if region.points is not None:
        table = axis.functions(_few(region.points[index]))
    shifts = typical_shifts(
        workspace.scales, index - len(workspace.domains), region.margins[0], region.front
    )
    return space_influence(axis, table, shifts)


def _judge_elements(
    workspace: Workspace,
    index: int,
    basis: Elements,
    region: Region,
    modes: Array,
    table: Array,
    distrust: float,
) -> ElementErrors:
    domain = workspace.domains[index]
    scale = ruler(domain, workspace.places[index])
    influence = influence_of(workspace, index, basis, region, table)
    influence = np.maximum(influence, np.minimum(influence * distrust, policy.MOST_DISTRUSTED))
    classical = isinstance(domain, Axis) and not is_fractional(workspace, index)
    edges = np.array(basis.edges)
    widths = np.diff(scale.offsets(edges))
    middles = scale.coordinates((edges[:-1] + edges[1:]) / 2)
    # At a kink, which has no margin, layers are needed only if the element is narrow already.
    narrow = widths * RATIO <= region.margins[index]
    if isinstance(domain, Time):
        narrow &= ~within(region.intervals[index], middles - widths / 2 * (1 - RATIO))
    judged = element_errors(basis, domain, modes, influence, classical)
    return ElementErrors(
        basis, domain, classical, scale.shares[edges[:-1].astype(np.intp)], narrow, *judged
    )
