"""The mass on infinite axes, which is infinite where u does not fall off fast enough."""

from collections.abc import Callable, Sequence

import numpy as np

from .._util import Array
from ..bases import AxisFunctions

# u times the distance is the mass for each factor e of distance. The mass has no limit if, at this
# share of the way to the cut-off, that is still the second share of its most within the third.
FAR_SHARE, STILL, INNER_SHARE = 0.1, 0.9, 0.01
# Below this share of the peak, a far value may be just the error of an unrefined element.
NEGLIGIBLE = 1e-12


def beyond_cut_off(
    transform: Callable[[Sequence[Array]], Array],
    functions: Sequence[AxisFunctions],
    integrals: Sequence[Array],
) -> Array:
    """For each row of the tables that give the mass, what lies farther out: 0, or an infinity.

    `integrals` holds those tables, one for each axis. Infinities of both signs give NaN.
    """
    total = np.zeros(integrals[0].shape[0])
    for j, own in enumerate(functions):
        far = np.isinf([own.lower, own.upper])
        if not far.any():
            continue
        middles, ends = own.pieces[:, :2].mean(axis=1), own.pieces[[0, -1], [0, 1]][far]
        inner = middles[np.abs(middles) < INNER_SHARE * np.abs(ends).min()]
        offsets = np.concatenate([inner, INNER_SHARE * ends, FAR_SHARE * ends])
        tables = [*integrals[:j], own(own.origin + offsets), *integrals[j + 1 :]]
        values = transform(tables).reshape(len(total), len(offsets))
        within, outer = np.split(values * np.abs(offsets), [-len(ends)], axis=1)
        grows = np.abs(outer) > STILL * np.abs(within).max(axis=1, keepdims=True)
        grows &= np.abs(values[:, -len(ends) :]) > NEGLIGIBLE * np.abs(values).max(axis=1)[:, None]
        with np.errstate(invalid="ignore"):
            total += np.where(grows, np.copysign(np.inf, outer), 0).sum(axis=1)
    return total
