"""Whether a problem separates, and its data as sums of products."""

import weakref
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..._discrete import Loads, Workspace
from ..._model import Datum, Function, Problem, Product, Sampler, data_of, expanded, is_zero
from ..._util import Array
from ...bases import RICHEST, Ruler, ruler
from .low_rank import LowRank

# With fewer axes the whole tensor is no larger than the factors.
FEWEST_AXES = 3
# A plain function is checked at so many points in the box, and at so many of each solve's own
# nodes; at this many times fewer if it takes only numbers.
CLOUD, CHECKED_NODES, POINTWISE_SAVING = 1 << 16, 1 << 13, 8
# Then it is searched on a grid of about so many points, if that puts this range of them on an axis.
SEARCHED_GRID, GRID_SIDES = 1 << 23, (6, 1024)
# Points keep this share of a stretch from its ends, where a function may be infinite.
OFF_EDGE = 1e-6
# A misfit may be this share of the tolerance, relative to its mean size.
MISFIT_SHARE = 1e-3

# Each datum that is not zero, with its products.
Separation = Sequence[tuple[Datum, Sequence[Product]]]


def may_separate(workspace: Workspace) -> bool:
    """Whether the operator suits the integral. Above order 1, time has modes that grow in s."""
    time = workspace.problem.time
    return (
        len(workspace.domains) >= FEWEST_AXES
        and not workspace.split.remainder
        and (time is None or time.order <= 1)
    )


def samples_a_volume(problem: Problem) -> bool:
    """Whether some datum is a plain function of three coordinates or more."""
    return any(
        len(datum.axes) >= FEWEST_AXES and expanded(datum.data, len(datum.axes))[1]
        for datum in data_of(problem)
    )


def separates(workspace: Workspace) -> bool:
    return may_separate(workspace) and separated(workspace) is not None


def why_whole(workspace: Workspace) -> str:
    """A clause for the message of a solve that is too large, if separating would have spared it."""
    if len(workspace.domains) < FEWEST_AXES or separates(workspace):
        return ""
    if workspace.split.remainder:
        cause = f"{' and '.join(workspace.split.remainder)} is no Kronecker sum"
    elif may_separate(workspace):
        cause = "a function is not of low rank (give it as a Separable, or a list of its parts)"
    else:
        cause = "the time order is above 1"
    return f", all held at once because {cause},"


def spanning_lines(workspace: Workspace, function: Function, seen: Array, along: int) -> Array:
    """Points through which lines along an axis show all of a datum's function, if it has low rank.

    Points are columns. The fit is first held to those in `seen`, where the caller found something.
    """
    for datum, index, k, own in _functions(workspace.problem) if may_separate(workspace) else ():
        if own is function and len(datum.axes) == len(seen):
            fit = _fit(workspace, datum, index, k, function)[0]
            fit.check(seen)
            return fit.spanning(along)
    return seen[:, :0]


def separated(workspace: Workspace, loads: Loads | None = None) -> Separation | None:
    """None if some function is not of low rank. With `loads`, that is checked at its nodes too."""
    data = {
        index: (datum, expanded(datum.data, len(datum.axes))[0])
        for index, datum in enumerate(data_of(workspace.problem))
        if not is_zero(datum.data)
    }
    for datum, index, k, function in _functions(workspace.problem):
        fit, count = _fit(workspace, datum, index, k, function)
        if loads is not None:
            nodes = [loads.rule(j, RICHEST).nodes for j in datum.axes]
            random = np.random.default_rng(0)
            fit.check(np.array([random.choice(x, count) for x in nodes]))
        if (found := fit.products) is None:
            return None
        data[index][1].extend(found)
    return [(datum, products) for datum, products in data.values() if products]


def _functions(problem: Problem) -> Iterator[tuple[Datum, int, int, Function]]:
    """Each plain function, with its datum, that one's index, and its own index there."""
    for index, datum in enumerate(data_of(problem)):
        for k, function in enumerate(expanded(datum.data, len(datum.axes))[1]):
            yield datum, index, k, function


def _fit(
    workspace: Workspace, datum: Datum, index: int, k: int, function: Function
) -> tuple[LowRank, int]:
    """Kept for this workspace alone: by a Solver's next call, a function may have changed."""
    key = function, weakref.ref(workspace)
    make = partial(_low_rank, workspace, datum, function)
    return workspace.cache.get(f"rank of function {k}", index, key, make)


def _low_rank(workspace: Workspace, datum: Datum, function: Function) -> tuple[LowRank, int]:
    """The fit, and how many points to check it at in each solve."""
    random, sampler = np.random.default_rng(0), Sampler(datum.name, function)
    rulers = [ruler(workspace.domains[j], workspace.places[j]) for j in datum.axes]

    def cloud(count: int) -> Array:
        return np.array([_spread(scale, random.uniform(size=count)) for scale in rulers])

    sampler(list(cloud(POINTWISE_SAVING)))  # shows whether it takes arrays
    saving = POINTWISE_SAVING if sampler.pointwise else 1
    fit = LowRank(sampler, cloud(CLOUD // saving), MISFIT_SHARE * workspace.tolerance)
    if fit.products is not None:
        varies = fit.varies()
        side = int((SEARCHED_GRID / saving**2) ** (1 / max(sum(varies), 1)))
        if side >= GRID_SIDES[0]:
            counts = [min(side, GRID_SIDES[1]) if varied else 1 for varied in varies]
            shares = [(np.arange(n) + random.uniform()) / n for n in counts]
            fit.search(list(map(_spread, rulers, shares)))
    return fit, CHECKED_NODES // saving


def _spread(scale: Ruler, shares: Array) -> Array:
    """Even shares go half by length, and half alike to the stretches between breaks."""
    bounds = np.append(0, np.cumsum(scale.shares + 1 / scale.segments) / 2)
    marks = np.interp(shares, bounds, np.arange(len(bounds)))
    segments = np.minimum(np.floor(marks), scale.segments - 1)
    return scale.coordinates(segments + np.clip(marks - segments, OFF_EDGE, 1 - OFF_EDGE))
