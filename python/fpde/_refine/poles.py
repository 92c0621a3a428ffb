"""Where point data make a solution infinite, and where a boundary makes its slope so."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from .._discrete import VALUE, Expansion, Range, Reading, Slope, Solved
from .._model import (
    LEAST_MARGIN,
    PointData,
    PointMass,
    PointSource,
    Problem,
    Release,
    Varying,
    items_of,
    sample_factor,
)
from .._sampling import Sampled, memory_sum
from .._util import Array, Mask

# A memory that changes the time operator by less than this share counts as none.
NEGLIGIBLE_MEMORY = 1e-5
# Where a quantity is infinite, a finer solution is larger than a coarser by more than this share.
POLE_GROWTH = 1e-3


def with_poles(
    problem: Problem, reading: Reading, solved: Solved, values: Array, unchecked: Mask
) -> tuple[Array, Mask]:
    """With an infinity at each, and what is left to check. A slope or a flux has no value there."""
    has_sign = reading.quantity.index is None
    suspects = _poles(problem, reading, solved.expansion) & unchecked
    is_cusp = sum(not isinstance(x, Range) for x in reading.coordinates[-len(problem.space) :]) == 1
    sized = reading if has_sign or is_cusp else replace(reading, quantity=VALUE)
    on_pole = _grows(sized, solved, suspects)
    infinite = np.copysign(math.inf, values) if has_sign else math.nan
    return np.where(on_pole, infinite, values), unchecked & ~on_pole


def with_steep_ends(
    problem: Problem, reading: Reading, solved: Solved, slopes: Array, unchecked: Mask
) -> tuple[Array, Mask]:
    """The same for slopes on an end that u leaves like a power below 1 of the distance."""
    u, j, coordinates = solved.expansion, reading.quantity.index, list(reading.coordinates)
    assert j is not None
    assert solved.promise is not None
    k, x = j - (not u.steady), coordinates[j]
    axis = problem.space[k]
    if isinstance(x, Range) or axis.boundary[0].joins or not axis.terms.dispersion.is_fractional:
        return slopes, unchecked
    for side, end in enumerate((axis.lower, axis.upper)):
        suspects = unchecked & (x == end) & math.isfinite(end)
        if not suspects.any():
            continue
        scales, promise = Sampled(problem).scales, solved.promise
        if scales.terms[k].dispersion.end_powers[side] < 1 - LEAST_MARGIN:
            suspects &= np.abs(slopes) > promise.tolerance * promise.peak / scales.lengths[k]
            measured = promise.region[j].ravel()
            coordinates[j] = np.full(x.shape, measured[measured != end][-side])
            inside = replace(reading, coordinates=tuple(coordinates)).values(u)
            is_steep = _grows(reading, solved, suspects & (np.abs(slopes) > np.abs(inside)))
            slopes = np.where(is_steep, np.copysign(math.inf, slopes), slopes)
            unchecked = unchecked & ~is_steep
    return slopes, unchecked


def _grows(reading: Reading, solved: Solved, suspects: Mask) -> Mask:
    """Those of the suspects at which the solution is larger than its coarser one."""
    if not suspects.any() or solved.coarser is None:
        return suspects
    fine, coarse = (reading.values(own.expansion) for own in (solved, solved.coarser))
    return suspects & (np.abs(fine) > (1 + POLE_GROWTH) * np.abs(coarse))


def _poles(problem: Problem, reading: Reading, u: Expansion) -> Mask:
    """Which points lie on point data, along so many axes that u is infinite there.

    While a point feeds u, that is so if the axes' 1 / order add up to 1 or more. A memory or a
    fractional time order keeps returning what has been fed, which makes a pole from 2 on.
    A fractional dispersion along one axis makes a cusp, at which only the slope is infinite.
    """
    space = zip(reading.coordinates[not u.steady :], problem.space, strict=True)
    points = {k: x for k, (x, _) in enumerate(space) if not isinstance(x, Range)}
    found = np.zeros((), bool)
    along, is_slope = reading.quantity.index, isinstance(reading.quantity, Slope)
    if along is not None and (along - (not u.steady) not in points or len(points) + is_slope < 2):
        return found
    when = None if u.steady else reading.coordinates[0]
    for item in (*items_of(problem.initial), *items_of(problem.source)):
        if not isinstance(item, PointData):
            continue
        strength = sum(1 / _order_at(problem, k, item.at) for k in points)
        if strength >= 1 or (is_slope and strength > 1 / 2):
            near = [
                np.abs(x - item.at[k]) <= LEAST_MARGIN * np.abs(x[np.isfinite(x)]).max(initial=0)
                for k, x in points.items()
            ]
            returns = _has_memory_at(problem, item.at)
            is_kept = reading.quantity.gathers_past or (returns and strength >= 2)
            is_infinite = _feeds(item, when, returns) | is_kept
            found = found | reduce(np.logical_and, near, is_infinite)
    return found


def _feeds(item: PointData, when: Array | Range | None, returns: bool) -> Any:
    """Whether it acts at these times. The memory is in balance with a start, so that stays."""
    if when is None or (returns and isinstance(item, PointMass)):
        return True
    if isinstance(item, PointSource):
        if isinstance(when, Range):
            return True
        just_before = np.nextafter(when, 0).ravel()
        return sample_factor("rate", item.rate, just_before).reshape(when.shape) != 0
    if not isinstance(when, Range):
        return False
    instant = item.time if isinstance(item, Release) else 0.0
    return (when.lowers > instant) != (when.uppers > instant)


def _has_memory_at(problem: Problem, place: Sequence[float]) -> bool:
    """Whether the time operator there is other than a multiple of d/dt."""
    if problem.time is None:
        return False
    terms = memory_sum(problem, [np.array([x]) for x in (0.0, *place)], NEGLIGIBLE_MEMORY**2)
    z = np.array([1, 1e3], complex) / problem.time.end
    slow, fast = np.sum([weight * term.symbol(z) / z for term, weight in terms], axis=0)
    return bool(abs(slow - fast) > NEGLIGIBLE_MEMORY * abs(fast))


def _order_at(problem: Problem, k: int, place: Sequence[float]) -> float:
    """That of the dispersion along the k-th space axis, or of a `Laplacian` if it is lower."""
    order = problem.space[k].dispersion.order
    if isinstance(order, Varying):
        coordinates = [0.0] * (problem.time is not None) + list(place)
        order = float(order.sample("order", [np.array([x]) for x in coordinates])[0])
    return min(order, problem.diffusion.order if problem.diffusion else 2.0)
