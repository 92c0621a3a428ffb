"""The warning on reading a doubtful value where the tolerance was not checked."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from .._discrete import Solved, within
from .._util import Array, warn
from ..bases import AxisFunctions, LocalFunctions

DOUBT_TOLERANCES, DOUBT_SHARE, TOP_MODE_SHARE, MOST_DOUBTED = 100.0, 1e-4, 0.25, 4096
JUST_BEFORE = 1 - 1e-12
HUGE = 1e300  # stands for an infinite end


def warn_if_doubtful(solved: Solved, arrays: Sequence[Array], is_slope: bool = False) -> None:
    """`arrays` broadcast to the points that were read.

    At an end, u may be prescribed, but its slope is in doubt whenever the time is.
    """
    promise, u = solved.promise, solved.expansion
    if promise is None:
        return
    outside = [~within(rows, x) for rows, x in zip(promise.intervals, arrays, strict=True)]
    if not any(part.any() for part in outside):
        return
    # A centre line or a face shares a coordinate with a singular point, but is judged in the rest.
    on = [_among(singular, x) for singular, x in zip(promise.singular, arrays, strict=True)]
    unchecked = reduce(np.logical_or, [a & ~b for a, b in zip(outside, on, strict=True)])
    if not u.steady:
        ends = [
            hit & _among(np.array([f.lower, f.upper]).clip(-HUGE, HUGE), x)
            for hit, f, x in zip(on, u.functions, arrays, strict=True)
        ]
        unchecked = unchecked & ~ends[0] & (is_slope | ~reduce(np.logical_and, ends[1:]))
    chosen = np.flatnonzero(unchecked)
    chosen = chosen[:: 1 + len(chosen) // MOST_DOUBTED]
    if not len(chosen):
        return
    points = [np.broadcast_to(x, unchecked.shape).flat[chosen] for x in arrays]
    if not u.steady:  # at a jump in the data, u is what it was just before
        points[0] = np.where(_among(promise.singular[0], points[0]), JUST_BEFORE, 1) * points[0]
    errors = np.zeros(len(chosen))
    for j, functions in enumerate(u.functions):
        tops = replace(
            u, functions=(*u.functions[:j], _top_modes(functions), *u.functions[j + 1 :])
        )
        counts = is_slope | ~_among(promise.singular[j], points[j])
        errors += TOP_MODE_SHARE * np.abs(tops.at(points)) * counts
    worst = int(np.argmax(errors))
    allowed = max(DOUBT_TOLERANCES * promise.tolerance, DOUBT_SHARE)
    if (error := float(np.max(errors))) > allowed * promise.peak:
        place = ", ".join(f"{x[worst]:.6g}" for x in points)
        warn(
            f"the value at ({', '.join(u.names)}) = ({place}) may be off by {error:.0e} or more, "
            f"against a peak of {promise.peak:.3g}: tol was not checked so near the start, an end, "
            "a break or a point mass, nor away from points given as at. Solve with "
            f"at=({place}) to have it hold there"
        )


def _among(points: Array, x: Array) -> NDArray[np.bool_]:
    """Whether each x is one of the points, but for rounding."""
    if not len(points):
        return np.zeros(x.shape, bool)
    slack = 4 * np.spacing(np.abs(points))
    return within(np.column_stack([points - slack, points + slack]), x)


def _top_modes(functions: AxisFunctions) -> AxisFunctions:
    """Functions that keep only what the highest polynomial of each piece adds.

    An element's is taken at its largest, 1, so that no point lies on a root of it.
    """
    counts = functions.pieces[:, 3].astype(np.intp)
    tops = np.cumsum(counts) - 1
    kept = np.zeros(counts.sum())
    kept[tops[counts > 1]] = 1
    if isinstance(functions, LocalFunctions):
        return replace(functions, combination=functions.combination * kept[: functions.size])
    if functions.pieces[:, 6:].any():  # one weighted series, which converges like a power
        kept[int(0.8 * len(kept)) :] = 1
        return replace(functions, combination=functions.combination * kept[:, None])
    pieces = functions.pieces.copy()
    pieces[:, 3] = 1
    return replace(
        functions, pieces=pieces, combination=functions.combination[tops] * kept[tops, None]
    )
