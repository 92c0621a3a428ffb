"""The mass on infinite axes, which is infinite where u does not fall off fast enough."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._util import Array, warn
from ..bases import AxisFunctions

# u times the distance is the mass for each factor e of distance. The mass has no limit if, at this
# share of the way to the cut-off, that is still the second share of its most within the third.
FAR_SHARE, STILL, INNER_SHARE = 0.1, 0.9, 0.01
# Below this share of the peak, a far value may be just the error of an unrefined element.
NEGLIGIBLE = 1e-12
# A true tail holds ever less, from so many times the extent of what the tolerance can see. One that
# rises again by this factor matters from this share of the mass, or from so many tolerances.
BEYOND, RISE, DOUBTFUL, DOUBTFUL_TOLERANCES = 10.0, 2.0, 1e-3, 3.0
OUTER_SHARES = (0.03, 0.1, 0.3, 0.6, 0.95)


def beyond_cut_off(
    transform: Callable[[Sequence[Array]], Array],
    functions: Sequence[AxisFunctions],
    integrals: Sequence[Array],
) -> Array:
    """For each row of the tables that give the mass, what lies farther out: 0, or an infinity.

    `integrals` holds those tables, one for each axis. Infinities of both signs give NaN.
    """
    total = np.zeros(integrals[0].shape[0])
    for offsets, values, count in _profiles(transform, functions, integrals, (FAR_SHARE,)):
        within, outer = np.split(values * np.abs(offsets), [-count], axis=1)
        grows = np.abs(outer) > STILL * np.abs(within).max(axis=1, keepdims=True)
        grows &= np.abs(values[:, -count:]) > NEGLIGIBLE * np.abs(values).max(axis=1)[:, None]
        with np.errstate(invalid="ignore"):
            total += np.where(grows, np.copysign(np.inf, outer), 0).sum(axis=1)
    return total


def warn_of_faint_mass(
    transform: Callable[[Sequence[Array]], Array],
    functions: Sequence[AxisFunctions],
    integrals: Sequence[Array],
    totals: Array,
    tolerance: float,
) -> None:
    """Values too low for the tolerance to tell from 0 may hold any mass, far enough out."""
    for offsets, values, _ in _profiles(transform, functions, integrals, OUTER_SHARES):
        sizes, distances = np.abs(values), np.abs(offsets)
        masses = sizes * distances
        seen = sizes >= tolerance * sizes.max(axis=1, keepdims=True)
        faint = distances > BEYOND * (distances * seen).max(axis=1, keepdims=True)
        least = max(DOUBTFUL, DOUBTFUL_TOLERANCES * tolerance) * np.maximum(
            np.abs(totals)[:, None], (masses * seen).max(axis=1, keepdims=True)
        )
        for side in (np.flatnonzero(offsets < 0), np.flatnonzero(offsets > 0)):
            side = side[np.argsort(distances[side])]
            held = masses[:, side]
            lowest = np.minimum.accumulate(np.where(faint[:, side], held, np.inf), axis=1)
            if (doubtful := (held > RISE * lowest) & (held > least)).any():
                warn(
                    f"the mass is uncertain: much of it lies far out, in values of up to "
                    f"{sizes[:, side][doubtful].max():.0e}, which tol={tolerance:g} cannot tell "
                    "from 0. Lower tol, or give the axis a finite end"
                )
                return


def _profiles(
    transform: Callable[[Sequence[Array]], Array],
    functions: Sequence[AxisFunctions],
    integrals: Sequence[Array],
    shares: Sequence[float],
) -> Iterator[tuple[Array, Array, int]]:
    """For each open axis: offsets, ending at these shares of its cut-offs; u there; their count."""
    for j, own in enumerate(functions):
        far = np.isinf([own.lower, own.upper])
        if not far.any():
            continue
        middles, ends = own.pieces[:, :2].mean(axis=1), own.pieces[[0, -1], [0, 1]][far]
        inner = middles[np.abs(middles) < INNER_SHARE * np.abs(ends).min()]
        offsets = np.concatenate([inner, INNER_SHARE * ends, np.outer(shares, ends).ravel()])
        tables = [*integrals[:j], own(own.origin + offsets), *integrals[j + 1 :]]
        yield offsets, transform(tables).reshape(integrals[0].shape[0], len(offsets)), len(ends)
