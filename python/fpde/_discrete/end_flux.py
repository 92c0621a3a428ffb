"""The flux at the very end of a graded axis, without the noise of its innermost elements.

On an element of width h, a flux has the noise of u over a power of h. But it is smooth up to the
end, so a polynomial that is fitted over several elements averages that away. As with a difference
quotient, the best width is that at which the result changes least.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._util import Array, Mask
from ..bases import AxisFunctions, gauss, legendre
from .expansion import Expansion
from .integrals import Range, integrated, rows_as_functions

# The fit has so many terms, and spans at most so many elements.
TERMS = 4
MOST_ELEMENTS = 14
# Noise holds at most this share of the flux's integral over them. More is a true, thin layer.
NOISE = 1e-7


def with_smooth_ends(
    flux: Expansion, j: int, coordinates: Sequence[Array | Range], values: Array
) -> Array:
    """The `values` of the flux along the j-th axis, with those at its ends from the fit."""
    x, functions = coordinates[j], flux.functions[j]
    if isinstance(x, Range) or flux.plane or functions.is_weighted or len(functions.pieces) < 4:
        return values
    for side, end in enumerate((functions.lower, functions.upper)):
        if not (x == end).any():
            continue
        is_end = np.broadcast_to(x == end, np.shape(values))
        chosen = [_chosen(own, is_end) for own in coordinates]
        rows = _fits_and_sums(functions, side)
        chosen[j] = np.arange(float(len(rows)))[:, None]
        tabulated = (*flux.functions[:j], rows_as_functions(rows), *flux.functions[j + 1 :])
        found = integrated(replace(flux, functions=tabulated), chosen)
        fits, sums = np.split(found, [len(rows) // 2 + 1])
        changes = np.abs(np.diff(fits, axis=0))
        changes = np.maximum(changes[:-1], changes[1:])
        changes[np.abs(fits[:-2] - fits[0]) > NOISE * np.abs(sums).sum(axis=0).max()] = np.inf
        values = np.array(values)
        values[is_end] = np.take_along_axis(fits, changes.argmin(axis=0)[None], 0)[0]
    return values[()]


def _chosen(x: Array | Range, mask: Mask) -> Array | Range:
    if isinstance(x, Range):
        return Range(*(np.broadcast_to(own, mask.shape)[mask] for own in (x.lowers, x.uppers)))
    return np.broadcast_to(x, mask.shape)[mask]


def _fits_and_sums(functions: AxisFunctions, side: int) -> Array:
    """Rows of each function's value at an end, and then of its fits there over ever more elements.

    Last come its integrals over those elements, in units of the innermost one's width.
    """
    inward, counts = -1.0 if side else 1.0, functions.counts
    elements = np.arange(len(counts))[:: int(inward)][:MOST_ELEMENTS]
    starts, widths = np.cumsum(counts) - counts, np.diff(functions.pieces[elements, :2])[:, 0]
    reaches, at_end = np.cumsum(widths), legendre(TERMS, np.array([-1.0]))[0]
    fits, sums = np.zeros((len(widths) + 1, counts.sum())), np.zeros((len(widths), counts.sum()))
    sums[np.arange(len(widths)), starts[elements]] = widths / widths[0]
    for k, e in enumerate(elements.tolist()):
        modes, (z, weights) = slice(starts[e], starts[e] + counts[e]), gauss(counts[e] + TERMS)
        if not k:
            fits[0, modes] = (-inward) ** np.arange(counts[e])
        shares = (reaches[k] - widths[k] * (1 - z) / 2) / reaches[k:, None]
        kernels = (legendre(TERMS, 2 * shares.ravel() - 1) @ at_end).reshape(shares.shape)
        table = np.polynomial.legendre.legvander(inward * z, counts[e] - 1)
        fits[k + 1 :, modes] = widths[k] / reaches[k:, None] * (kernels * weights) @ table
    return np.vstack([fits, sums]) @ functions.modes()
