"""A time operator that varies in space, as a sum: Phi(z, x) = sum of w_l(x) Phi_l(z).

In zones, each distinct term is one Phi_l, and the sum is exact. Numbers that vary smoothly are
interpolated between a few of their own values, which a cross approximation picks.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._model import Named, Problem, TimeTerm, coordinate_names, local_terms
from .._util import Array, Indices, even_indices
from .low_rank import cross_pivots

# Up to so many distinct terms are all kept.
MOST_ZONES = 8
# Orders are interpolated within bands of this width, in each of which the symbols stay comparable.
# One band ends at 1, above which a term also takes the initial rate.
ORDER_BAND = 0.2
# The interpolation may err by this share of the tolerance,
MISFIT_SHARE = 1e-4
# but is asked for no less than this.
ROUNDING = 2e-14
# It holds for these z, in units of 1 / span. No contour passes nearer the negative axis.
RATES = np.exp(0.75j * math.pi) * np.geomspace(0.02, 1e18, 160)
# The terms are picked from so many more candidates at a time,
CANDIDATES = 96
# until all others fit at every so many of those z,
CHECKED_EVERY = 9
# within so many times the error that was aimed at.
MISFIT_SLACK = 30.0


class WeightedTerm(NamedTuple):
    term: TimeTerm
    weights: Array


def memory_sum(
    problem: Problem,
    coordinates: Sequence[Array],
    tolerance: float,
    sample: Callable[[Named, Sequence[Array]], Array] = Named.sample,
) -> list[WeightedTerm]:
    """The terms, with their weights at these coordinates, which broadcast."""
    assert problem.time is not None
    rates, accuracy = RATES / problem.time.end, max(MISFIT_SHARE * tolerance, ROUNDING)
    unit, found = np.ones((1,) * coordinates[0].ndim), []
    for local in local_terms(problem.time, coordinate_names(problem), coordinates, sample):
        is_used = local.symbol(abs(rates[0])) != 0
        if not np.ndim(is_used):  # the same everywhere
            found += [WeightedTerm(local, unit)] * bool(is_used)
            continue
        weight, *others, is_used = np.broadcast_arrays(*local.numbers, is_used)
        rows = np.column_stack([own[is_used] for own in others])
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        for numbers, shares in _shares(local, distinct, rates, accuracy):
            weights = np.zeros(weight.shape)
            weights[is_used] = weight[is_used] * shares[which.ravel()]
            found.append(WeightedTerm(local.with_numbers(1.0, *numbers.tolist()), weights))
    return found


def _shares(
    kind: TimeTerm, rows: Array, rates: Array, accuracy: float
) -> Iterator[tuple[Array, Array]]:
    """Some of the `rows` of a term's numbers, each with its share in every row's symbol."""
    orders = kind.with_numbers(1.0, *rows.T).order + np.zeros(len(rows))
    bands = np.ceil((orders - 1) / ORDER_BAND)
    for band in np.unique(bands):
        members = np.flatnonzero(bands == band)
        if len(members) <= MOST_ZONES:
            chosen: Indices = np.arange(len(members))
            table = np.eye(len(members))
        else:
            chosen, table = _interpolation(kind, rows[members], rates, accuracy)
        shares = np.zeros((len(chosen), len(rows)))
        shares[:, members] = table
        yield from zip(rows[members[chosen]], shares, strict=True)


def _interpolation(
    kind: TimeTerm, rows: Array, rates: Array, accuracy: float
) -> tuple[Indices, Array]:
    """The indices of some rows, and the (those, all rows) table that combines their symbols."""

    def symbols(rows: Array, columns: Indices) -> Array:
        """Even columns are real parts at the `rates`, and odd ones imaginary parts."""
        values = kind.with_numbers(1.0, *rows.T[:, :, None]).symbol(rates[columns // 2])
        return np.where(columns % 2, values.imag, values.real)

    checked = np.arange(0, 2 * len(rates), CHECKED_EVERY)
    candidates = even_indices(len(rows), CANDIDATES)
    expected = symbols(rows, checked)
    while True:
        values = kind.with_numbers(1.0, *rows[candidates].T[:, :, None]).symbol(rates)
        sizes = np.abs(values).max(axis=0).repeat(2)
        matrix = np.ascontiguousarray(values).view(float) / sizes
        picked, pivots = map(np.array, cross_pivots(matrix, accuracy, len(candidates)))
        right = symbols(rows, pivots) / sizes[pivots]
        table = np.linalg.solve(matrix[np.ix_(picked, pivots)].T, right.T)
        misfits = np.abs(table.T @ matrix[np.ix_(picked, checked)] - expected / sizes[checked])
        misfits[candidates] = 0
        worst = np.argsort(-misfits.max(axis=1))[:CANDIDATES]
        if misfits[worst[0]].max() <= MISFIT_SLACK * accuracy:
            return candidates[picked], table
        candidates = np.union1d(candidates, worst)
