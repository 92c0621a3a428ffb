"""How much an error in each element changes the solution where it is measured."""

from collections.abc import Sequence

import numpy as np

from .._model import TIME_MARGIN, Scales, time_symbol
from .._util import Array
from ..bases import DiscreteAxis, solve_scaled
from . import policy


def time_influence(edges: Array, targets: Array) -> Array:
    """1 for an element that holds a target, less the earlier it ends, and 0 after the last."""
    following = np.searchsorted(targets[:, 1], edges[:-1], side="right")
    gaps = np.append(targets[:, 0], np.inf)[following] - edges[1:]
    widths = np.diff(edges)
    ratios = widths / np.maximum(gaps, widths * policy.FINEST_SHARE)
    return np.minimum(policy.TIME_INFLUENCE * ratios**policy.TIME_INFLUENCE_POWER, 1)


def space_influence(axis: DiscreteAxis, table: Array, shifts: Sequence[complex]) -> Array:
    """The largest change at the table's points from dropping a unit of each element's top mode.

    With G = (S + shift M)^-1, dropping unknown m changes the rest by G[:, m] / G[m, m] times it.
    """
    rows = np.cumsum(axis.functions.pieces[:, 3]).astype(np.intp) - 1
    legendre_tops = axis.functions.combination[rows, : axis.size]
    tops = np.abs(legendre_tops).argmax(axis=1)
    elements = np.arange(len(tops))
    influence = np.zeros(len(tops))
    for shift in shifts:
        green = solve_scaled(axis.stiffness + shift * axis.mass, np.eye(axis.size)[:, tops])
        unit = np.abs(green[tops, elements] * legendre_tops[elements, tops])
        influence = np.maximum(influence, np.abs(table[:, : axis.size] @ green).max(axis=0) / unit)
    return np.minimum(np.nan_to_num(influence, nan=1.0), policy.MOST_INFLUENCE)


def typical_shifts(scales: Scales, index: int, margin: float) -> list[complex]:
    """Typical sums of the other axes' eigenvalues, for this space axis. `margin` is time's."""
    own = sum(term.magnitude(1 / scales.lengths[index]) for term in scales.terms[index])
    least = max(scales.reaction, 0) + policy.OWN_RATE_SHARE * own
    if scales.time is None:
        return [least or 1.0]
    slowest, *others = policy.INFLUENCE_RATES
    rates = [slowest / scales.time.end, *(rate * TIME_MARGIN / margin for rate in others)]
    return [least + time_symbol(scales.time, rate) for rate in rates]
