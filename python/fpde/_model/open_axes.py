"""Infinite axes: where they are cut off, and what stands for the ends that they lack."""

import math
from collections.abc import Sequence
from itertools import compress, islice, product
from typing import Any

import numpy as np

from .._util import Array
from .coefficients import Varying
from .data import Nonlinear, PointData, PointSource, items_of
from .domain import Axis, open_ends
from .ends import Dirichlet, Flux, Outflow
from .pencil_domain import extended
from .problem import Problem, data_of
from .sampling import evaluate
from .scales import SPACE_MARGIN, Scales, scattered
from .terms import Advection

# A tail is cut off where it has fallen to this, within these multiples of the scale. Farther than
# the second, rounding in the far values would spoil the mass, which is finite if anything decays.
FAR_VALUE, NEAREST_CUT, FARTHEST_CUT, FARTHEST_WITHOUT_DECAY = 1e-9, 1e6, 1e10, 1e45
# A tempered tail is gone well before this multiple of 1 / tempering.
TEMPERED_CUT = 1e3
# Data are followed outward on so many lines, except those of these kinds.
LINES, SAME_FAR = 8, float | PointData | Nonlinear
# Feeds whose sum is under this share of their sizes cancel.
CANCELLED = 1e-12
# New data are sampled at these shares of the way to a cut-off.
OUTWARD = np.array([0, 0.0073, 0.073, 0.73])


def cut_off(problem: Problem, scales: Scales, k: int, axis: Axis) -> Axis:
    """The k-th space axis with something to stand for each infinite end."""
    if not any(open_ends(axis)):
        return axis
    if is_bounded := decays(problem, scales):
        power = min((term.order for term in scales.terms[k] if _has_tail(term)), default=2.0)
        zeros, farthest = (False, False), FARTHEST_CUT
    else:
        power = _settling_power(problem, scales, k)
        zeros, farthest = _far_zeros(problem, scales, k), FARTHEST_WITHOUT_DECAY
    tail = FAR_VALUE ** (-1 / max(power, math.log(1 / FAR_VALUE, farthest)))
    if all(zeros) and _is_plain_pole(problem, scales):  # it falls like that from its margin on
        tail *= SPACE_MARGIN
    length = scales.lengths[k]
    reach = length * max(tail, NEAREST_CUT, _extent_of_data(problem, scales, k))
    for term in () if is_bounded else filter(_is_tempered, scales.terms[k]):
        reach = max(reach, min(TEMPERED_CUT / term.least_tempering, farthest * length))
    ends = [
        (Dirichlet(0.0) if held else Outflow()) if far else end
        for end, far, held in zip(axis.boundary, open_ends(axis), zeros, strict=True)
    ]
    broadest = length if is_bounded else reach
    return extended(axis, boundary=tuple(ends), scale=length, reach=reach, broadest=broadest)


def _is_plain_pole(problem: Problem, scales: Scales) -> bool:
    """Whether only point sources feed u, and only one term along each axis spreads it."""
    return all(isinstance(item, PointSource) for item in items_of(problem.source)) and all(
        len(_far_orders(terms)) == 1 and not terms[0].size for terms in scales.terms
    )


def _extent_of_data(problem: Problem, scales: Scales, k: int) -> float:
    """The multiple of the scale beyond which the data's changes hold no share of their mass."""
    j, extent = k + (problem.time is not None), 0.0
    functions = [
        datum
        for datum in data_of(problem)
        if j in datum.axes and not all(isinstance(item, SAME_FAR) for item in items_of(datum.data))
    ]
    if not functions:
        return extent
    points = [x[:, None] for x in scattered(problem, scales.lengths, LINES)]
    centre, steps = points[j].mean(), 0.73 * 10.0 ** np.arange(math.log10(FARTHEST_CUT) + 1)
    for datum, sign in product(functions, compress((-1, 1), open_ends(problem.space[k]))):
        points[j] = centre + sign * scales.lengths[k] * steps[None]
        values = evaluate(datum.name, datum.data, [points[i] for i in datum.axes])
        values = np.broadcast_to(values, (LINES, len(steps)))
        masses = np.abs(np.diff(values)).max(axis=0) * steps[:-1]
        extent = steps[1:][masses > FAR_VALUE * masses.max()].max(initial=extent)
    return min(10 * extent, FARTHEST_CUT)


def outward_lines(problem: Problem, scales: Scales, cut: Sequence[Any]) -> list[Array]:
    """For each coordinate, a row for each line: a point within, then some near where `cut` ends."""
    near, lines = np.array(scattered(problem, scales.lengths, LINES)), []
    for j, axis in enumerate(cut, len(near) - len(cut)):
        for sign in compress((-1, 1), open_ends(axis)):
            lines.append(np.repeat(near[..., None], len(OUTWARD), axis=2))
            lines[-1][j] += sign * axis.reach * OUTWARD
    return list(np.concatenate(lines, axis=1)) if lines else []


def far_source(problem: Problem, scales: Scales) -> float:
    """The limit far out along all the open axes of the source, with what the banks let in.

    It is 0 unless there is one, with a sign.
    """
    near, feeds = scattered(problem, scales.lengths, LINES), []
    for datum in data_of(problem):
        if datum.normal is None:
            feeds.append((datum, 1.0))
        elif isinstance(datum.end, Flux):
            across = problem.space[datum.normal]
            feeds.append((datum, 1 / (across.upper - across.lower)))
    sides = [list(compress((-1, 1), open_ends(axis))) or [0] for axis in problem.space]
    for signs in islice(product(*sides), LINES):
        steps = np.multiply(signs, scales.lengths)[:, None, None] * [
            FARTHEST_CUT / 1e3,
            FARTHEST_CUT,
        ]
        points, far, gross = np.array(near)[..., None] + steps, np.zeros((LINES, 2)), 0.0
        for datum, share in feeds:
            if share:
                part = share * evaluate(datum.name, datum.data, list(points[datum.axes]))
                far, gross = far + part, gross + np.abs(part).max()
        if abs(far.mean()) <= CANCELLED * gross or (gross > np.abs(far).max() and np.ptp(far)):
            continue  # a few lines cannot tell whether uneven parts cancel
        if np.abs(np.diff(far)).max(initial=0) < abs(far.mean()) / 2 and np.ptp(np.sign(far)) < 2:
            return float(far.mean())
    return 0.0


def decays(problem: Problem, scales: Scales) -> bool:
    """Whether what is added reaches only so far: in a span, by reaction, or through a side."""
    return scales.rate > 0 or any(
        not any(open_ends(axis)) and _drains(axis, terms)
        for axis, terms in zip(problem.space, scales.terms, strict=True)
    )


def _drains(axis: Axis, terms: Sequence[Any]) -> bool:
    lower, upper = axis.boundary
    velocity = terms[0].velocity
    leaks = lower.fixes_level or upper.fixes_level or lower.loss(-velocity) + upper.loss(velocity)
    return bool(leaks) and any(term.magnitude(1.0) for term in terms)


def _has_tail(term: Any) -> bool:
    is_local = term.order == 2 or (term.order == 1 and isinstance(term, Advection))
    return not is_local and term.magnitude(1.0) > 0


def _is_tempered(term: Any) -> bool:
    return bool(getattr(term, "least_tempering", 0.0) and term.magnitude(1.0))


def _far_orders(terms: Sequence[Any]) -> list[float]:
    """The orders with which the terms act over long distances, the strongest first."""
    acting = [term for term in terms if term.magnitude(1.0)]
    return sorted(2.0 if _is_tempered(term) else term.order for term in acting)


def _spreading(problem: Problem, scales: Scales) -> float:
    """A random walk covers a volume like t to this power. Up to 1, it returns for sure."""
    orders = {
        k: _far_orders(terms)[0]
        for k, terms in enumerate(scales.terms)
        if any(open_ends(problem.space[k])) and _far_orders(terms)
    }
    widening = max((_widening(problem, scales, k) / b for k, b in orders.items()), default=0.0)
    return sum(1 / b for b in orders.values()) + widening


def _widening(problem: Problem, scales: Scales, k: int) -> float:
    """The power with which the k-th dispersion grows far out, as a sphere's does with its area."""
    sides = problem.space[k].dispersion
    given = sides.left or sides.right
    if not (sides.conservative and isinstance(given, Varying)) or isinstance(
        given.given, Nonlinear
    ):
        return 0.0
    powers = []
    for outward in compress((-1, 1), open_ends(problem.space[k])):
        points = [x[:, None] for x in scattered(problem, scales.lengths, LINES)]
        points[k] = points[k] + outward * NEAREST_CUT * scales.lengths[k] * np.array([0.1, 1])
        near, far = np.broadcast_to(given.sample("the dispersion", points), (LINES, 2)).mean(axis=0)
        powers.append(round(math.log10(far / near), 2) if far > near > 0 else 0.0)
    return min(powers)


def _settling_power(problem: Problem, scales: Scales, k: int) -> float:
    """With no decay, u nears its limit along the k-th axis like the distance to minus this."""
    orders, spreading = _far_orders(scales.terms[k]), _spreading(problem, scales)
    if not orders:
        return math.inf
    if spreading > 1:
        return orders[0] * (spreading - 1)
    if scales.terms[k][0].velocity:  # what jumps against the flow
        return orders[1] - 1 if len(orders) > 1 and orders[1] < 2 else math.inf
    if orders[0] == 2:  # beside an absorbing end: level on a half line, a dipole on a half plane
        return 1.0 if spreading == 1 else math.inf
    return (2 - orders[0]) / 4  # 1 - order / 2, but the skewness can halve or double it


def _far_zeros(problem: Problem, scales: Scales, k: int) -> tuple[bool, bool]:
    """With no decay, whether u is held to 0 at the lower and the upper infinite end.

    It is 0 upstream, and all round if a random walk need never return. Elsewhere it settles to a
    level of its own.
    """
    if scales.terms[k][0].velocity:
        escapes = _far_orders(scales.terms[k])[0] < 1
        lower, upper = far_inflow(problem, scales, k)
        return escapes or lower, escapes or upper
    return (_spreading(problem, scales) > 1,) * 2


def far_inflow(problem: Problem, scales: Scales, k: int) -> tuple[bool, bool]:
    """Whether a steady flow along the k-th axis comes from an infinite lower end, and an upper."""
    given, typical = problem.space[k].advection.left, scales.terms[k][0].velocity
    inflow = []
    for far, outward in zip(open_ends(problem.space[k]), (-1, 1), strict=True):
        velocity = typical
        if far and isinstance(given, Varying) and not isinstance(given.given, Nonlinear):
            points = scattered(problem, scales.lengths, LINES)
            points[k] += outward * NEAREST_CUT * scales.lengths[k]
            velocity = given.sample("the advection", points).mean() or typical
        inflow.append(bool(far and outward * velocity < 0))
    return inflow[0], inflow[1]
