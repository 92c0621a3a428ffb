"""How much an error in each element changes the solution where it is measured."""

from collections.abc import Sequence

import numpy as np
import scipy  # which loads sparse when it is first used

from .._model import LEAST_MARGIN, TIME_MARGIN, Scales, time_symbol
from .._util import Array
from ..bases import DiscreteAxis

# An element of time that ends g before what is read has the influence factor * (width / g)^power,
# as the Green's matrices of orders 0.1 to 1.8 show.
TIME_FACTOR = 0.04
TIME_POWER = 2.6
# A flow shortens g to the time that its front takes to pass, but to no less than this share.
LEAST_SMEARING = 1e-3
# That time is found among these multiples of the lowest wavenumber.
WAVENUMBERS = np.geomspace(1, 1 / LEAST_MARGIN, 25)
# A front is sharp if it passes in less than this share of its travel time.
SHARP_FRONT = 0.3
# Green's matrix in space is taken at these rates over the shortest time: a flow or a wave carries
# fast changes much farther than slow ones would suggest.
FAST_RATES = (10 + 100j, 30 + 1000j)
# This share of the axis's own rate is added.
OWN_RATE_SHARE = 0.1
# A sharp front adds this frequency, over the time that it takes to pass.
FRONT_FREQUENCY = 3.0


def time_influence(scales: Scales, edges: Array, targets: Array) -> Array:
    """1 for an element that holds a target, less the earlier it ends, and 0 after the last."""
    following = np.searchsorted(targets[:, 1], edges[:-1], side="right")
    gaps = np.append(targets[:, 0], np.inf)[following] - edges[1:]
    widths = np.diff(edges)
    if (before := (gaps > 0) & np.isfinite(gaps)).any():
        gaps[before] *= smearing(scales, gaps[before])
    ratios = widths / np.maximum(gaps, widths * LEAST_MARGIN)
    return np.minimum(TIME_FACTOR * ratios**TIME_POWER, 1)


def smearing(scales: Scales, durations: Array) -> Array:
    """The share of each duration that a front takes to pass, after travelling for that long.

    It is 1 for diffusion, which soon forgets what was brief, and far less for a flow.
    """
    assert scales.time is not None
    shares = np.ones(len(durations))
    if scales.time.order > 1:
        return shares
    symbol = time_symbol(scales.time, 1j / durations)
    for terms, length in zip(scales.terms, scales.lengths, strict=True):
        k = WAVENUMBERS / length
        own = terms.symbol(k)
        if np.any(own):
            damping = np.maximum(own.real, 0)
            cosines = np.interp(np.abs(symbol), damping, damping / np.abs(own))
            shares = np.minimum(shares, cosines + np.abs(symbol.real / symbol))
    return np.maximum(shares, LEAST_SMEARING)


def reaching(axis: DiscreteAxis, table: Array, x: Array, shift: complex) -> Array:
    """How much of what happens at each x reaches the table's rows, as a share of the most."""
    assert axis.tests is not None
    loads = table[:, : axis.size].T
    green = np.abs(axis.tests(x) @ axis.solve(shift, loads, transposed=True))
    largest = green.max(axis=0)
    return (
        (green[:, largest > 0] / largest[largest > 0]).max(axis=1)
        if largest.any()
        else np.ones(len(x))
    )


def space_influence(axis: DiscreteAxis, table: Array, shifts: Sequence[complex]) -> Array:
    """The largest change at the table's points from dropping a unit of each element's top mode.

    With G = (S + shift M)^-1, dropping unknown m changes the rest by G[:, m] / G[m, m] times it.
    """
    rows = np.cumsum(axis.functions.counts) - 1
    legendre_tops = axis.functions.combination[rows, : axis.size]
    tops = np.abs(legendre_tops).argmax(axis=1)
    elements = np.arange(len(tops))
    influence, units = np.zeros(len(tops)), 1.0 * (np.arange(axis.size)[:, None] == tops)
    rows_read = table[:, : axis.size]
    rows_read = scipy.sparse.csr_matrix(rows_read) if axis.sparse_pencil else rows_read
    for shift in shifts:
        green = axis.solve(shift, units)
        unit = np.abs(green[tops, elements] * legendre_tops[elements, tops])
        influence = np.maximum(influence, np.abs(rows_read @ green).max(axis=0) / unit)
    return np.nan_to_num(influence, nan=1.0, posinf=1.0)


def typical_shifts(scales: Scales, index: int, margin: float, share: float) -> list[complex]:
    """Typical sums of the other axes' eigenvalues, for this space axis.

    `margin` is time's, and `share` its `smearing`.
    """
    own = scales.terms[index].magnitude(1 / scales.lengths[index])
    least = max(scales.reaction, 0) + OWN_RATE_SHARE * own
    if scales.time is None:
        return [least or 1.0]
    rates = [1 / scales.time.end, *(rate * TIME_MARGIN / margin for rate in FAST_RATES)]
    if share < SHARP_FRONT:
        top = FRONT_FREQUENCY / share / margin
        rates.append(rates[-1].real + 1j * top)
    return [least + time_symbol(scales.time, rate) for rate in rates]
