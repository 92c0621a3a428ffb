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
# u is level if it keeps this share between those places. That matters from this share of the mass,
# or from so many tolerances.
LEVEL, DOUBTFUL, DOUBTFUL_TOLERANCES = 0.5, 1e-3, 10.0


def beyond_cut_off(
    transform: Callable[[Sequence[Array]], Array],
    functions: Sequence[AxisFunctions],
    integrals: Sequence[Array],
) -> Array:
    """For each row of the tables that give the mass, what lies farther out: 0, or an infinity.

    `integrals` holds those tables, one for each axis. Infinities of both signs give NaN.
    """
    total = np.zeros(integrals[0].shape[0])
    for offsets, values, count in _profiles(transform, functions, integrals):
        within, outer = np.split(values * np.abs(offsets), [-count], axis=1)
        grows = np.abs(outer) > STILL * np.abs(within).max(axis=1, keepdims=True)
        grows &= np.abs(values[:, -count:]) > NEGLIGIBLE * np.abs(values).max(axis=1)[:, None]
        with np.errstate(invalid="ignore"):
            total += np.where(grows, np.copysign(np.inf, outer), 0).sum(axis=1)
    return total


def warn_of_level_tail(
    transform: Callable[[Sequence[Array]], Array],
    functions: Sequence[AxisFunctions],
    integrals: Sequence[Array],
    tolerance: float,
) -> None:
    """A level too low for the tolerance to tell from 0 adds mass all the way to the cut-off."""
    for offsets, values, count in _profiles(transform, functions, integrals):
        sizes, masses = np.abs(values), np.abs(transform(integrals)).reshape(-1, 1)
        nearer, far = sizes[:, -2 * count : -count], sizes[:, -count:]
        unknown = (far > LEVEL * nearer) & (far < tolerance * sizes.max(axis=1, keepdims=True))
        least = max(DOUBTFUL, DOUBTFUL_TOLERANCES * tolerance) * masses
        if np.any(doubtful := unknown & (far * np.abs(offsets[-count:]) / FAR_SHARE > least)):
            warn(
                f"the mass is uncertain: far out, u levels off at {far[doubtful].max():.0e}, which "
                f"tol={tolerance:g} cannot tell from 0. Lower tol, or give the axis a finite end"
            )
            return


def _profiles(
    transform: Callable[[Sequence[Array]], Array],
    functions: Sequence[AxisFunctions],
    integrals: Sequence[Array],
) -> Iterator[tuple[Array, Array, int]]:
    """For each open axis: offsets, the last toward its infinite ends; u there; and their count."""
    for j, own in enumerate(functions):
        far = np.isinf([own.lower, own.upper])
        if not far.any():
            continue
        middles, ends = own.pieces[:, :2].mean(axis=1), own.pieces[[0, -1], [0, 1]][far]
        inner = middles[np.abs(middles) < INNER_SHARE * np.abs(ends).min()]
        offsets = np.concatenate([inner, INNER_SHARE * ends, FAR_SHARE * ends])
        tables = [*integrals[:j], own(own.origin + offsets), *integrals[j + 1 :]]
        yield offsets, transform(tables).reshape(integrals[0].shape[0], len(offsets)), len(ends)
