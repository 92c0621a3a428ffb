"""Infinite axes: where they are cut off, and what stands for the ends that they lack."""

import math
from itertools import islice, product

import numpy as np

from .._model import (
    SPACE_MARGIN,
    Axis,
    AxisTerms,
    Coefficient,
    Dirichlet,
    Nonlinear,
    Outflow,
    PointSource,
    Problem,
    Scales,
    Varying,
    data_of,
    evaluate,
    extended,
    inputs_of,
    items_of,
    named_in,
    open_ends,
    outward_signs,
)
from .._util import Array
from .axis import LINES, lines_along
from .inputs import FARTHEST, Inputs

# A tail is cut off where it has fallen to this.
FAR_VALUE = 1e-9
# The nearest cut-off, in lengths. If anything decays the farthest is `FARTHEST`, beyond which
# rounding in the far values would spoil the mass.
NEAREST_CUT = 1e6
FARTHEST_WITHOUT_DECAY = 1e45
# A tempered tail is gone well before this multiple of 1 / tempering.
TEMPERED_CUT = 1e3
# Data are followed outward at these multiples of the length.
DECADES = 0.73 * 10.0 ** np.arange(math.log10(FARTHEST) + 1)
# The cut-off lies this many times farther out than the last feature of a function, or of u.
BEYOND = 20.0
# An inward flow confines u from where its Peclet number stays above this.
CONFINING_PECLET = 10.0
# From this on, nothing is left of u unless it makes long jumps.
EMPTY_PECLET = 100.0
# The flow is sampled at the length times the powers of this ratio, up to this many each way.
STEP = 1.2
STEPS = 75
# Feeds whose sum is under this share of their sizes cancel.
CANCELLED = 1e-12
# The most corners at infinity at which feeds are summed.
MOST_CORNERS = 8


def cut_off(inputs: Inputs, scales: Scales, k: int) -> Axis:
    """The k-th space axis with something to stand for each infinite end."""
    problem, terms = inputs.problem, scales.terms[k]
    if not any(open_ends(axis := problem.space[k])):
        return axis
    if is_bounded := decays(problem, scales):
        power, zeros, farthest = terms.tail_order, (False, False), FARTHEST
    else:
        power, zeros = _settling_power(inputs, scales, k), _far_zeros(inputs, scales, k)
        farthest = FARTHEST_WITHOUT_DECAY
    tail = FAR_VALUE ** (-1 / max(power, math.log(1 / FAR_VALUE, farthest)))
    if all(zeros) and _is_plain_pole(problem, scales):  # it falls like that from its margin on
        tail *= SPACE_MARGIN
    length = scales.lengths[k]
    j, nearest = k + (problem.time is not None), max(tail, NEAREST_CUT)
    if is_bounded and math.isfinite(confinement(inputs, terms, k)) and _data_vanish(inputs, j):
        zeros = True, True  # a free end would let rounding errors in, and the flow pile them up
        if terms.tail_order == 2:
            nearest = min(nearest, BEYOND * confinement(inputs, terms, k, EMPTY_PECLET) / length)
    reach = length * max(nearest, _extent_of_data(inputs, j))
    if not is_bounded and terms.dispersion.least_tempering:
        reach = max(reach, min(TEMPERED_CUT / terms.dispersion.least_tempering, farthest * length))
    ends = [
        (Dirichlet(0.0) if held else Outflow()) if far else end
        for end, far, held in zip(axis.boundary, open_ends(axis), zeros, strict=True)
    ]
    broadest = length if is_bounded else reach
    return extended(axis, boundary=tuple(ends), scale=length, reach=reach, broadest=broadest)


def confinement(
    inputs: Inputs, terms: AxisTerms, k: int, peclet: float = CONFINING_PECLET
) -> float:
    """Beyond this, a varying flow from every infinite end has at least that Peclet number."""
    problem, j = inputs.problem, k + (inputs.problem.time is not None)
    velocity, signs = problem.space[k].advection.left, outward_signs(problem.space[k])
    if not (signs and isinstance(velocity, Varying)) or velocity.is_nonlinear:
        return math.inf
    axis, named, farthest = inputs.box[j], named_in(problem, velocity), 0.0
    distances = axis.length * STEP ** np.arange(-STEPS, STEPS)
    for sign in signs:
        x = axis.finite_range[sign > 0] + sign * distances
        inward = -sign * named.sample(lines_along(j, x, inputs.box.near(LINES)))
        needed = peclet * distances * terms.dispersion.magnitude(1 / distances)
        is_passed = (inward <= needed).any(axis=0)
        if is_passed[-1] or not terms.dispersion.size:
            return math.inf
        farthest = max(farthest, STEP * distances[is_passed].max(initial=distances[0]))
    return float(farthest)


def _data_vanish(inputs: Inputs, j: int) -> bool:
    """Whether nothing feeds u toward the infinite ends of an axis."""
    axis = inputs.box[j]
    far = inputs.box.outward({j: FARTHEST * axis.length * np.array(outward_signs(axis.domain))})
    for datum, _, values in inputs.data:
        if any(isinstance(item, Nonlinear) for item in items_of(datum.data)):
            return False
        if j in datum.axes:
            largest = np.abs(evaluate(datum.name, datum.data, list(far[datum.axes]))).max()
            if largest > FAR_VALUE**2 * np.abs(values).max():
                return False
    return True


def _is_plain_pole(problem: Problem, scales: Scales) -> bool:
    """Whether only point sources feed u, and only one term along each axis spreads it."""
    return all(isinstance(item, PointSource) for item in items_of(problem.source)) and all(
        len(terms.acting) == 1 and not terms.advection.size for terms in scales.terms
    )


def _extent_of_data(inputs: Inputs, j: int) -> float:
    """How many lengths out the last feature lies, or the last share of the data's mass."""
    extent, data_count = 0.0, len(data_of(inputs.problem))
    functions = [
        (function, position < data_count)
        for position, datum in enumerate(inputs_of(inputs.problem))
        for function in inputs.functions_in(datum)
        if j in function.indices
    ]
    for function, is_data in [*functions, *((forcing, False) for _, forcing in inputs.forcings)]:
        along, axis = function.indices.index(j), inputs.box[j]
        (first, last), places = axis.finite_range, function.traces[along].places
        distance = np.maximum(first - places, places - last).max(initial=0.0)
        extent = max(extent, BEYOND * distance / axis.length)
        for sign in outward_signs(axis.domain) if is_data else ():
            x = (first + last) / 2 + sign * (axis.length * DECADES + (last - first) / 2)
            values = function.sampler(lines_along(along, x, function.box.near(LINES)))
            masses = np.abs(np.diff(values + 0 * x)).max(axis=0) * DECADES[:-1]
            extent = 10 * DECADES[1:][masses > FAR_VALUE * masses.max()].max(initial=extent / 10)
    return min(extent, FARTHEST)


def range_of_solution(inputs: Inputs, scales: Scales, j: int, share: float) -> tuple[float, float]:
    """The part of the j-th axis beyond which u varies by less than about this share of its peak."""
    if not decays(inputs.problem, scales):
        return -math.inf, math.inf
    axis, places = inputs.box[j], [np.array(inputs.box[j].finite_range)]
    for datum, points, values in inputs.data:
        if j in datum.axes and values.size > 1:
            limits = values[[points[j].argmin(), points[j].argmax()], None]
            places.append(points[j, np.abs(values - limits).min(axis=0) > share * np.ptp(values)])
            own = (f for f in inputs.functions_in(datum) if j in f.indices)
            places += [f.traces[f.indices.index(j)].places for f in own]
    order = scales.terms[j - len(inputs.box)].tail_order
    reach = axis.length * max(2 - math.log(share), share ** (-1 / (1 + order)) * (order < 2))
    x = np.concatenate(places)
    return x.min() - reach, x.max() + reach


def far_source(inputs: Inputs) -> float:
    """In a steady problem, the limit at infinity of the source, with what the banks let in.

    It is 0 unless there is one, with a sign.
    """
    problem, feeds = inputs.problem, []
    for datum in data_of(problem):
        if datum.normal is None or datum.end is None:
            feeds.append((datum, 1.0))
        elif not datum.end.essential:
            across = problem.space[datum.normal]
            feeds.append((datum, datum.end.gain / (across.upper - across.lower)))
    distances = np.array([FARTHEST / 1e3, FARTHEST])
    for signs in islice(product(*(outward_signs(a) or [0] for a in problem.space)), MOST_CORNERS):
        moves = {k: sign * inputs.box[k].length * distances for k, sign in enumerate(signs)}
        points, far, gross = inputs.box.outward(moves), np.zeros((LINES, 2)), 0.0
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


def _drains(axis: Axis, terms: AxisTerms) -> bool:
    (lower, upper), velocity = axis.boundary, terms.advection.velocity
    leaks = lower.fixes_level or upper.fixes_level or lower.loss(-velocity) + upper.loss(velocity)
    return bool(leaks and terms.acting)


def _far_values(inputs: Inputs, coefficient: Coefficient, k: int, sign: int) -> Array | None:
    """In a steady problem, at the nearest cut-off and a tenth of the way; if it varies."""
    if not isinstance(coefficient, Varying) or coefficient.is_nonlinear:
        return None
    points = inputs.box.outward({k: sign * NEAREST_CUT * inputs.box[k].length * np.array([0.1, 1])})
    values = coefficient.sample(named_in(inputs.problem, coefficient).name, list(points))
    return np.broadcast_to(values, points.shape[1:]).mean(axis=0)


def _spreading(inputs: Inputs, scales: Scales) -> float:
    """A random walk covers a volume like t to this power. Up to 1, it returns for sure."""
    orders = {
        k: terms.far_orders[0]
        for k, terms in enumerate(scales.terms)
        if any(open_ends(inputs.problem.space[k])) and terms.acting
    }
    widening = max((_widening(inputs, k) / b for k, b in orders.items()), default=0.0)
    return sum(1 / b for b in orders.values()) + widening


def _widening(inputs: Inputs, k: int) -> float:
    """The power with which the k-th dispersion grows far out, as a sphere's does with its area."""
    axis, powers = inputs.problem.space[k], []
    for sign in outward_signs(axis):
        values = _far_values(inputs, axis.dispersion.left or axis.dispersion.right, k, sign)
        near, far = values if values is not None and axis.dispersion.conservative else (0.0, 0.0)
        powers.append(round(math.log10(far / near), 2) if far > near > 0 else 0.0)
    return min(powers)


def _settling_power(inputs: Inputs, scales: Scales, k: int) -> float:
    """With no decay, u nears its limit along the k-th axis like the distance to minus this."""
    orders, spreading = scales.terms[k].far_orders, _spreading(inputs, scales)
    if not orders:
        return math.inf
    if spreading > 1:
        return orders[0] * (spreading - 1)
    if scales.terms[k].advection.velocity:  # what jumps against the flow
        return orders[1] - 1 if len(orders) > 1 and orders[1] < 2 else math.inf
    if orders[0] == 2:  # beside an absorbing end: level on a half line, a dipole on a half plane
        return 1.0 if spreading == 1 else math.inf
    return (2 - orders[0]) / 4  # 1 - order / 2, but the skewness can halve or double it


def _far_zeros(inputs: Inputs, scales: Scales, k: int) -> tuple[bool, bool]:
    """With no decay, whether u is held to 0 at the lower and the upper infinite end.

    It is 0 upstream, and all round if a random walk need never return. Elsewhere it settles to a
    level of its own.
    """
    if scales.terms[k].advection.velocity:
        escapes = scales.terms[k].far_orders[0] < 1
        lower, upper = far_inflow(inputs, scales, k)
        return escapes or lower, escapes or upper
    return (_spreading(inputs, scales) > 1,) * 2


def far_inflow(inputs: Inputs, scales: Scales, k: int) -> tuple[bool, bool]:
    """Whether a steady flow along the k-th axis comes from an infinite lower end, and an upper."""
    axis, inflow = inputs.problem.space[k], {-1: False, 1: False}
    for sign in outward_signs(axis):
        values = _far_values(inputs, axis.advection.left, k, sign)
        velocity = (0.0 if values is None else values[1]) or scales.terms[k].advection.velocity
        inflow[sign] = bool(sign * velocity < 0)
    return inflow[-1], inflow[1]
