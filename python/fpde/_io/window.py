"""The part of a huge axis or a long span that a plot or an export shows by default."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._discrete import Expansion, Solved
from .._util import Array
from .event import VISIBLE, earliest_time, event_times, regular_points

# The window holds all of u that differs visibly from its far value at these shares of the times,
WINDOW_TIMES = (0.1, 0.5, 1.0)
# and this share of its own width more on each side.
PADDING = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Shown(Expansion):
    """An expansion whose grids are read through its solution, and so are checked and refined."""

    read: Callable[..., Any]  # takes the coordinates, and further fields of a Reading by name

    @classmethod
    def of(cls, u: Expansion, read: Callable[..., Any]) -> "Shown":
        return cls(*(getattr(u, field.name) for field in fields(u)), read=read)

    def grid(self, *coordinates: ArrayLike, **demands: Any) -> Any:
        return self.read(coordinates, **demands)


def windowed(
    solved: Solved, given: Sequence[Array | None], share: float = 0.0, is_whole_span: bool = False
) -> Expansion:
    """The expansion with time narrowed to the event, and each infinite axis to where u varies.

    So is a finite axis, if that leaves less than `share` of it.
    """
    u = solved.expansion
    functions = list(u.functions)
    times: Any = [None]
    if not u.steady:
        own = functions[0]
        lower, upper = own.lower, own.upper
        if not is_whole_span:
            lower, upper = event_times(solved, given, earliest_time(solved, given))
        functions[0] = own.on_interval(lower, upper)
        times = lower + np.multiply(WINDOW_TIMES, upper - lower)
        if given[0] is not None and (given[0] > 0).any():
            times = np.quantile(given[0][given[0] > 0], WINDOW_TIMES)
    for j in range(not u.steady, len(functions)):
        own = functions[j]
        if share or math.isinf(own.upper - own.lower):
            lower, upper = _window(solved, j, times)
            if upper - lower < share * (own.upper - own.lower) or math.isinf(own.upper - own.lower):
                functions[j] = own.on_interval(lower, upper)
    return replace(u, functions=tuple(functions))


def _window(solved: Solved, axis: int, times: Any) -> tuple[float, float]:
    u, own = solved.expansion, solved.expansion.functions[axis]
    points = [regular_points(solved, j) for j in range(len(u.functions))]
    tables = [f.table(x) for f, x in zip(u.functions, points, strict=True)]
    x, table = points[axis], tables[axis]
    limits = [x[0], x[-1]]
    for side, end in enumerate((0, -1)):
        tables[axis], visible = table - table[end], np.zeros(len(x), bool)
        for time in times:
            if time is not None:
                tables[0] = u.functions[0](np.array([time]))
            change = u.coefficients.peaks(tables, axis)
            visible |= change > VISIBLE * change.max()
        if visible.any():
            limits[side] = x[np.clip(np.flatnonzero(visible)[end] + (-1, 1)[side], 0, len(x) - 1)]
    padding = PADDING * (limits[1] - limits[0])
    return max(own.lower, float(limits[0] - padding)), min(own.upper, float(limits[1] + padding))
