"""Integrals of an expansion over ranges of its coordinates, which may be infinite."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used

from .. import _core
from .._util import Array, require_memory
from ..bases import RICHEST, AxisFunctions, ConvolvedFunctions, whole_axis_rule
from .expansion import Expansion
from .plane import integral_rows, parted


@dataclass(frozen=True, eq=False)
class Range:
    """The limits of integrals along one axis, as two arrays of one shape."""

    lowers: Array
    uppers: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lowers.shape


def share_of_point(
    place: Sequence[float], coordinates: Sequence[Array | Range], axes: Sequence[AxisFunctions]
) -> Array:
    """What is read of a unit mass there: an infinity, unless it is integrated along every axis.

    On a limit of a range, half lies inside; at an end of the axis, all of it.
    """
    held, is_spike = np.ones(()), False
    for at, x, axis in zip(place, coordinates, axes, strict=True):
        if isinstance(x, Range):
            ends = np.array([x.lowers, x.uppers])
            on_edge = 0.0 if at <= axis.lower else 1.0 if at >= axis.upper else 0.5
            below, above = np.where(ends == at, on_edge, ends > at)
            held = held * (above - below)
        else:
            held, is_spike = held * (x == at), True
    return np.where(held, np.copysign(math.inf, held), 0.0) if is_spike else held


@dataclass(frozen=True, eq=False)
class _Rows(AxisFunctions):
    """Functions that are known only by a table, whose rows the coordinate counts."""

    def __call__(self, x: Array) -> Array:
        return self.combination[x.astype(np.intp)]


def rows_as_functions(table: Array) -> _Rows:
    return _Rows(0.0, len(table), np.empty((0, 8)), table)


def integrated(u: Expansion, coordinates: Sequence[Array | Range]) -> Any:
    """u at points along some axes and integrated along the others. All of them broadcast."""
    if u.plane and any(isinstance(x, Range) for x in parted(u, coordinates)[0]):
        return integrated(*_integrated_in_plane(u, coordinates))
    functions, arrays = list(u.functions), list[Array]()
    for j, x in enumerate(coordinates):
        if isinstance(x, Range):
            table = integral_table(functions[j], x.lowers.ravel(), x.uppers.ravel())
            functions[j] = rows_as_functions(table)
            x = np.arange(len(table), dtype=float).reshape(x.shape)
        arrays.append(x)
    tabulated = replace(u, functions=tuple(functions))
    total = tabulated.at(arrays)
    for j, x in enumerate(coordinates):
        if isinstance(x, Range) and (np.isinf(x.lowers).any() or np.isinf(x.uppers).any()):
            along = replace(u, functions=(*functions[:j], u.functions[j], *functions[j + 1 :]))
            with np.errstate(invalid="ignore"):  # infinities of both signs give NaN
                total = total + _beyond_cut_offs(along, arrays, j, x)
    return total


def limits_of(x: Array | Range) -> tuple[Array, ...]:
    return (x.lowers, x.uppers) if isinstance(x, Range) else (x,)


def _integrated_in_plane(
    u: Expansion, coordinates: Sequence[Array | Range]
) -> tuple[Expansion, list[Array | Range]]:
    """The same integrals on a box, in which x counts those over the region."""
    assert u.plane is not None
    k, limits = int(not u.steady), [limits_of(x) for x in parted(u, coordinates)[0]]
    table, counts = integral_rows(u.plane, limits)
    rows = rows_as_functions(table), rows_as_functions(np.ones((1, 1)))
    flat = replace(u, functions=(*u.functions[:k], *rows, *u.functions[k + 2 :]), plane=None)
    return flat, [*coordinates[:k], counts, np.zeros(()), *coordinates[k + 2 :]]


def integral_table(functions: AxisFunctions, lowers: Array, uppers: Array) -> Array:
    """The (ranges, functions) table of integrals. An infinite limit stands at the cut-off."""
    require_memory(16 * len(lowers) * max(functions.size, len(functions.pieces)), "the integrals")
    if isinstance(functions, ConvolvedFunctions):
        antiderivative = functions.filtered(np.reciprocal)
        return antiderivative(uppers) - antiderivative(lowers)
    if functions.is_weighted:
        return _by_quadrature(functions, lowers, uppers)
    starts, stops = functions.pieces[:, :2].T
    counts = functions.counts
    firsts, modes = np.cumsum(counts) - counts, functions.modes()
    limits = [np.clip(x - functions.origin, starts.min(), stops.max()) for x in (lowers, uppers)]
    # Of Legendre's polynomials, only the first has an integral over a whole piece.
    below, above = (np.clip(x[:, None], starts, stops) for x in limits)
    table = np.asarray((above - below) @ modes[firsts])
    # The others count in the pieces that hold a limit: (2n + 1) P_n is (P_(n+1) - P_(n-1))'.
    wide = np.flatnonzero(stops > starts)
    n = np.arange(1, counts.max())
    for sign, x in zip((-1, 1), limits, strict=True):
        piece = wide[np.minimum(np.searchsorted(stops[wide], x), len(wide) - 1)]
        half = (stops - starts)[piece] / 2
        z = ((x - starts[piece]) - (stops[piece] - x)) / (2 * half)
        values = _core.jacobi(0, 0, len(n) + 2, z)
        parts = (values[:, 2:] - values[:, :-2]) / (2 * n + 1) * (sign * half[:, None])
        rows, columns = np.nonzero((n < counts[piece, None]) & (np.abs(z) < 1)[:, None])
        if len(rows):
            entries = parts[rows, columns], (rows, firsts[piece[rows]] + n[columns])
            table = table + scipy.sparse.csr_matrix(entries, (len(x), counts.sum())) @ modes
    return np.asarray(table)


def _by_quadrature(functions: AxisFunctions, lowers: Array, uppers: Array) -> Array:
    """For one series on the whole axis, with fractional powers at its ends."""
    z, weights = whole_axis_rule(int(functions.counts.max()), RICHEST)
    return np.array(
        [
            (upper - lower) / 2 * weights @ functions(lower + (upper - lower) * (1 + z) / 2)
            for lower, upper in zip(lowers.tolist(), uppers.tolist(), strict=True)
        ]
    ).reshape(len(lowers), functions.size)


def _beyond_cut_offs(u: Expansion, arrays: Sequence[Array], j: int, limits: Range) -> Array:
    """What lies farther out along the j-th axis: nothing, the rest of a power, or an infinity."""
    own = u.functions[j]
    rank, total, held = max(x.ndim for x in arrays), np.zeros(()), []
    sides = np.flatnonzero(np.isinf([own.lower, own.upper])).tolist()
    offsets = [_core.decade_edges(own.pieces, side) for side in sides]
    for side, edges in zip(sides, (own.origin + np.array(x) for x in offsets), strict=True):
        table = (2 * side - 1) * integral_table(own, edges[:-1], edges[1:])
        functions = [*u.functions[:j], rows_as_functions(table), *u.functions[j + 1 :]]
        column = np.arange(len(table), dtype=float).reshape(-1, *[1] * rank)
        held.append(u.with_functions(functions).at([*arrays[:j], column, *arrays[j + 1 :]]))
    rests = _core.beyond_cut_offs(offsets, [x.reshape(len(x), x[0].size) for x in held])
    for side, rest in zip(sides, rests.reshape(len(sides), *held[0].shape[1:]), strict=True):
        far_end = (-math.inf, math.inf)[side]
        signs = (limits.uppers == far_end).astype(float) - (limits.lowers == far_end)
        total = total + np.where(signs != 0, rest, 0.0) * signs * (2 * side - 1)
    return total
