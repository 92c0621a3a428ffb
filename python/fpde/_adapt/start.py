"""The bases that refinement starts from: small, but graded down to the problem's own scales."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .._discrete import Workspace
from .._model import LEAST_MARGIN, SPACE_MARGIN, ZERO_ENDS, Axis, Dispersion, Flux, Time, open_ends
from .._routes import outrunning_growth
from .._sampling import Panels, Survey
from .._util import Array
from ..bases import RATIO, Basis, Elements, WeightedJacobi, ruler
from . import policy


def first_bases(
    workspaces: Sequence[Workspace], data: Survey, margins: Sequence[float]
) -> list[Basis]:
    """The more axes, the smaller."""
    count = len(workspaces[0].problem.space)
    has_record = (
        count == 1
        and bool(workspaces[0].problem.time)
        and len(data.panels[0].edges) > policy.MANY_BREAKS
    )
    bases: list[Basis] = [
        WeightedJacobi(_by_count(policy.JACOBI_MODES, count))
        if count > 1 and all(_suits_jacobi(w, j, data.panels[j]) for w in workspaces)
        else first_elements(workspaces, j, data.panels[j], margins[j], count, has_record)
        for j in range(len(margins))
    ]
    for workspace in workspaces:
        bases[0] = outrunning_growth(workspace, bases[0])
    return bases


def _by_count(choices: Sequence[int], count: int) -> int:
    return choices[min(count, len(choices)) - 1]


def _suits_jacobi(workspace: Workspace, index: int, panels: Panels) -> bool:
    axis = workspace.domains[index]
    if type(axis) is not Axis or workspace.split.remainder or workspace.problem.diffusion:
        return False
    dispersion = Dispersion(axis.dispersion)
    return (
        axis.boundary == ZERO_ENDS
        and dispersion.is_fractional
        and not (dispersion.varies or dispersion.is_tempered)
        and axis.advection.left == axis.advection.right == 0
        and not (workspace.places[index] or axis.breaks or len(panels.jumps) or len(panels.kinks))
        and len(panels.edges) - 2 <= policy.JACOBI_CUTS
        and workspace.scales.margins[index] > SPACE_MARGIN * (axis.upper - axis.lower) * RATIO**2
    )


def is_fractional(workspace: Workspace, index: int) -> bool:
    """Whether a term makes the solution singular at the ends of this space axis."""
    terms = workspace.scales.terms[index - (workspace.problem.time is not None)]
    return any(term.order not in (1, 2) and term.magnitude(1.0) > 0 for term in terms)


def first_elements(
    workspaces: Sequence[Workspace],
    index: int,
    panels: Panels,
    margin: float,
    count: int,
    has_record: bool = False,
) -> Elements:
    domain = workspaces[0].domains[index]
    scale, in_time = ruler(domain, workspaces[0].places[index]), isinstance(domain, Time)
    whole = np.arange(scale.segments + 1.0)
    jumps, kinks = (np.setdiff1d(scale.marks(x), whole) for x in (panels.jumps, panels.kinks))
    if not in_time:
        kinks = kinks[: len(kinks) * (len(jumps) + len(kinks) <= policy.MOST_FOUND_IN_SPACE)]
        jumps = jumps[: len(jumps) * (len(jumps) <= policy.MOST_FOUND_IN_SPACE)]
    marks = np.unique(np.concatenate([whole, jumps, kinks]))
    many = len(marks) > policy.MANY_SINGULAR
    if in_time:
        finest, degree = policy.FIRST_IN_TIME * margin, _by_count(policy.TIME_DEGREES, count)
    elif count < 3 and not many and any(is_fractional(w, index) for w in workspaces):
        finest, degree = (
            policy.FIRST_AT_FRACTIONAL * margin,
            _by_count(policy.GRADED_DEGREES, count),
        )
    else:
        finest, degree = policy.FIRST_IN_SPACE * margin, _by_count(policy.PLAIN_DEGREES, count)
        finest = policy.FIRST_FOR_RECORD * margin if has_record else finest
    finest *= policy.WIDER_IF_MANY if many and in_time else 1
    length = (
        max(w.scales.lengths[index - len(w.domains)] for w in workspaces)
        if not in_time
        else math.inf
    )
    rising = finest < margin
    edges, degrees = [0.0], []
    for k, (lower, upper) in enumerate(pairwise(scale.offsets(marks).tolist())):
        from_lower = not (k == 0 and open_ends(domain)[0])
        from_upper = not (in_time or (k == len(marks) - 2 and open_ends(domain)[1]))
        side = partial(_graded, finest=finest, degree=degree, rising=rising, length=length)
        inner, new = _stretch(lower, upper, from_lower, from_upper, side)
        edges += [*(scale.marks_at(np.array(inner)).tolist() if inner else ()), marks[k + 1]]
        degrees += new
    cuts = np.setdiff1d(scale.marks(panels.edges), whole)
    seeds = scale.marks(_thinned(panels.edges, scale.coordinates(marks), margin, in_time))
    all_edges, all_degrees = _seeded(np.array(edges), np.array(degrees), seeds, degree)
    if count > 2 and not in_time:
        all_edges, all_degrees = _into_walls(workspaces[0], index, all_edges, all_degrees)
    return Elements(all_edges, all_degrees, cuts, jumps=jumps, kinks=kinks)


def _into_walls(
    workspace: Workspace, index: int, edges: Array, degrees: NDArray[np.intp]
) -> tuple[Array, NDArray[np.intp]]:
    """Graded down to the layer that a flow piles up at a `Flux` end.

    An element much wider than that has a mode that falsely grows, and cannot be separated.
    """
    axis = workspace.domains[index]
    assert isinstance(axis, Axis)
    advection, dispersion, *_ = workspace.scales.terms[index - len(workspace.domains)]
    side = int(advection.velocity > 0)
    if not (advection.velocity and dispersion.size and isinstance(axis.boundary[side], Flux)):
        return edges, degrees
    ends = edges[[-1, -2]] if side else edges[[0, 1]]
    width = float(np.ptp(ruler(axis, workspace.places[index]).offsets(ends)))
    log_layer = math.log(dispersion.size / advection.size) / (dispersion.order - 1)
    log_layer = max(
        log_layer, math.log(LEAST_MARGIN * workspace.scales.lengths[index - len(workspace.domains)])
    )
    layers = max(math.ceil((log_layer - math.log(width)) / math.log(RATIO)), 0)
    graded = np.union1d(edges, ends[0] + (ends[1] - ends[0]) * RATIO ** np.arange(1.0, layers + 1))
    return graded, degrees[np.searchsorted(edges, graded[:-1], side="right") - 1]


def _stretch(
    lower: float,
    upper: float,
    from_lower: bool,
    from_upper: bool,
    side: Callable[[float], tuple[list[float], list[int]]],
) -> tuple[list[float], list[int]]:
    """The inner edges and the degrees between two points, graded toward those that are singular."""
    if from_lower != from_upper:
        gaps, degrees = side(upper - lower)
        if from_lower:
            return [lower + gap for gap in gaps], degrees
        return [upper - gap for gap in gaps[::-1]], degrees[::-1]
    gaps, degrees = side((upper - lower) / 2)
    middle = (lower + upper) / 2
    if not from_lower:  # the whole line, with no singular point
        return [*(middle - g for g in gaps[::-1]), middle, *(middle + g for g in gaps)], degrees[
            ::-1
        ] + degrees
    if not gaps:
        return [], degrees
    return [
        *(lower + g for g in gaps),
        middle,
        *(upper - g for g in gaps[::-1]),
    ], degrees + degrees[::-1]


def _graded(
    reach: float, finest: float, degree: int, rising: bool, length: float
) -> tuple[list[float], list[int]]:
    """Inner edges as distances from a singular point, and the degrees outward."""
    layers = max(math.ceil(math.log(reach / finest, 1 / RATIO) - 1e-6), 0)
    gaps = [reach * RATIO**k for k in range(layers, 0, -1)]
    low, degrees = policy.LOWEST_DEGREE, []
    for k, gap in enumerate([0.0, *gaps]):
        near = low + math.ceil((degree - low) * k / max(min(layers, policy.RISING_LAYERS), 1))
        beyond = math.log(max(gap / (policy.FAR_LENGTHS * length), RATIO), 1 / RATIO) + 1
        far = degree - policy.FAR_FALL * math.ceil(beyond - 1e-6)
        degrees.append(max(min(near if rising and layers else degree, far), low))
    return gaps, degrees


def _thinned(edges: Array, singular: Array, margin: float, in_time: bool) -> Array:
    """The survey's cuts, but for those in margins; and in space, those too close together."""
    above = np.clip(np.searchsorted(singular, edges), 1, len(singular) - 1)
    edges = edges[np.minimum(edges - singular[above - 1], singular[above] - edges) > margin]
    spacing = policy.SEED_SPACING * margin
    while not in_time:
        kept = [-math.inf]
        for x in edges.tolist():
            kept += [x] * (x - kept[-1] > spacing)
        if len(kept) <= policy.MOST_SEEDS + 2 * math.log(
            max(np.ptp(singular) / spacing, 1), 1 / RATIO
        ):
            return np.array(kept[1:])
        spacing *= 2
    return edges


def _seeded(
    edges: Array, degrees: NDArray[np.intp], cuts: Array, degree: int
) -> tuple[Array, NDArray[np.intp]]:
    """With the cuts as edges in each element that the data vary too much for."""
    owners = np.searchsorted(edges, cuts, side="right") - 1
    crowded = np.bincount(owners, minlength=len(degrees)) >= policy.SEEDING_PANELS
    if not crowded.any():
        return edges, degrees
    widths = np.diff(cuts, prepend=-math.inf, append=math.inf)
    clear = np.minimum(cuts - edges[owners], edges[owners + 1] - cuts)
    seeded = np.union1d(
        edges, cuts[crowded[owners] & (clear > policy.SLIVER * np.minimum(widths[:-1], widths[1:]))]
    )
    owners = np.searchsorted(edges, seeded[:-1], side="right") - 1
    return seeded, np.where(crowded, degree, degrees)[owners]
