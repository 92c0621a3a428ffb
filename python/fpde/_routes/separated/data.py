"""The data, the load and the prescribed values as sums of products."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..._discrete import FaceData, Loads, Workspace, active_lifts, projection_of
from ..._model import Datum, Function, Problem, Product, Sampler, data_of, expanded, is_zero
from ..._util import Array
from ...bases import RICHEST, Ruler, gauss, ruler
from .evolution import distinct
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
    key = function, workspace.tolerance, [workspace.domains[j] for j in datum.axes]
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


def load_factors(loads: Loads, data: Separation) -> list[Array]:
    """One (unknowns, products) matrix for each axis."""
    sums = []
    for datum, products in data:
        factors = loads.factors(datum.name, products, datum.normal, projection_of(datum))
        if datum.normal is not None:
            face = loads.axes[datum.normal].faces[datum.side]
            factors.insert(datum.normal, np.tile(face.load[:, None], len(products)))
        sums.append(factors)
    return _merged(joined(sums))


def lifts_of(loads: Loads, data: Separation, timed: bool) -> list[list[int]]:
    """For each axis, the lifts that carry data."""
    faces = [
        FaceData(datum.normal, loads.axes[datum.normal].faces[datum.side], np.empty(0))
        for datum, _ in data
        if datum.normal is not None
    ]
    return active_lifts(faces, len(loads.axes), timed)


def lifted_factors(
    loads: Loads, data: Separation, lifts: Sequence[list[int]], timed: bool
) -> list[list[Array]]:
    """What each face's prescribed values add to the coefficients.

    Where m other ends meet an end, its share is 1 / (1 + m): the integral of w^m over (0, 1), which
    Gauss's rule turns into a few products.
    """
    z, weights = gauss(sum(map(bool, lifts[timed:])) // 2 + 1)
    sums = []
    for (name, _, _, normal, side, end), products in data:
        if normal is None or (lift := loads.axes[normal].faces[side].lift) is None:
            continue
        columns = iter(loads.factors(name, products, normal, "coefficients" if end else "values"))
        factors = []
        for j, (axis, active) in enumerate(zip(loads.axes, lifts, strict=True)):
            factor = np.zeros((axis.size + len(active), len(products), len(z) if end else 1))
            if j == normal:
                factor[axis.size + active.index(lift)] = weights / 2 if end else 1
            elif end is None:
                factor[: axis.size, :, 0] = axis.inverse_mass @ next(columns)
            else:
                used = [*range(axis.size), *(axis.size + k for k in active)]
                factor[...] = next(columns)[used, :, None]
                factor[axis.size :] *= (1 + z) / 2 if j >= timed else 1
            factors.append(factor.reshape(len(factor), -1))
        sums.append(factors)
    return sums


def joined(sums: Sequence[Sequence[Array]]) -> list[Array]:
    return [np.hstack(factors) for factors in zip(*sums, strict=True)]


def _merged(factors: list[Array]) -> list[Array]:
    """The same sum, with the products that differ along one axis alone added up."""
    if factors[0].shape[1] == 1:
        return factors
    kinds = np.array([distinct(factor.T)[1] for factor in factors])
    for j in range(len(factors)):
        first, groups = distinct(np.delete(kinds, j, axis=0).T)
        total = factors[j] @ (groups[:, None] == groups[first])
        factors = [total if k == j else factor[:, first] for k, factor in enumerate(factors)]
        kinds = kinds[:, first]
        kinds[j] = distinct(total.T)[1]
    return factors
