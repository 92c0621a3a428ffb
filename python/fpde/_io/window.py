"""The part of a huge axis or a long span that a plot or an export shows by default."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._discrete import Expansion, Solved, within
from .._util import Array

# The window holds all of u that differs from its far value by this share of its range, at these
# shares of the span; and this share of its own width more on each side.
VISIBLE, WINDOW_TIMES, PADDING = 5e-3, (0.1, 0.5, 1.0), 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Shown(Expansion):
    """An expansion whose grids are read through its solution, and so are checked and refined."""

    read: Callable[..., Any]  # takes the coordinates, and further fields of a Reading by name

    @classmethod
    def of(cls, u: Expansion, read: Callable[..., Any]) -> "Shown":
        return cls(*(getattr(u, field.name) for field in fields(u)), read=read)

    def grid(self, *coordinates: ArrayLike, **demands: Any) -> Any:
        return self.read(coordinates, **demands)


def earliest_time(solved: Solved) -> float:
    """Where the measured region begins, if there is one."""
    promise = solved.promise
    return float(promise.region[0][0, 0]) or math.inf if promise else math.inf


def windowed(solved: Solved, share: float = 0.0) -> Expansion:
    """The expansion with each infinite axis narrowed to where u varies.

    So is a finite one, if that leaves less than `share` of it; and time, if u soon washes out.
    """
    u = solved.expansion
    functions = list(u.functions)
    if not u.steady and (end := _washed_out(solved)) < WINDOW_TIMES[0] * functions[0].upper:
        functions[0] = replace(functions[0], upper=end, inner_origin=functions[0].origin)
        solved = replace(solved, expansion=replace(u, functions=tuple(functions)))
    for j in range(not u.steady, len(functions)):
        own = functions[j]
        if share or math.isinf(own.upper - own.lower):
            lower, upper = _window(solved, j)
            if upper - lower < share * (own.upper - own.lower) or math.isinf(own.upper - own.lower):
                functions[j] = replace(own, lower=lower, upper=upper, inner_origin=own.origin)
    return replace(u, functions=tuple(functions))


def _washed_out(solved: Solved) -> float:
    """The time after which nothing is left of u but its error."""
    u, promise = solved.expansion, solved.promise
    if promise is None:
        return math.inf
    points = [_regular_points(solved, j) for j in range(len(u.functions))]
    sizes = u.coefficients.peaks([f.table(x) for f, x in zip(u.functions, points, strict=True)], 0)
    left = np.flatnonzero(sizes > promise.tolerance * promise.peak)
    return points[0][left[-1] + 1] if len(left) and left[-1] + 1 < len(sizes) else math.inf


def _window(solved: Solved, axis: int) -> tuple[float, float]:
    u, own = solved.expansion, solved.expansion.functions[axis]
    points = [_regular_points(solved, j) for j in range(len(u.functions))]
    tables = [f.table(x) for f, x in zip(u.functions, points, strict=True)]
    x, table = points[axis], tables[axis]
    limits = [x[0], x[-1]]
    for side, end in enumerate((0, -1)):
        tables[axis], visible = table - table[end], np.zeros(len(x), bool)
        for time in (None,) if u.steady else WINDOW_TIMES:
            if time is not None:
                tables[0] = u.functions[0](np.array([time * u.functions[0].upper]))
            change = u.coefficients.peaks(tables, axis)
            visible |= change > VISIBLE * change.max()
        if visible.any():
            limits[side] = x[np.clip(np.flatnonzero(visible)[end] + (-1, 1)[side], 0, len(x) - 1)]
    padding = PADDING * (limits[1] - limits[0])
    return max(own.lower, float(limits[0] - padding)), min(own.upper, float(limits[1] + padding))


def _regular_points(solved: Solved, axis: int) -> Array:
    """A few in each piece, clear of the margins, where u may have a spike."""
    functions, promise = solved.expansion.functions[axis], solved.promise
    lower, upper = functions.pieces[:, :2].T
    x = np.unique(
        functions.origin + lower[:, None] + np.outer(upper - lower, np.linspace(0.05, 0.95, 6))
    )
    if promise is None:
        return x
    rows = promise.region[axis]
    clear = x[within(rows, x)]
    return clear if len(clear) > len(rows) else x
