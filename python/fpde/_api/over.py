"""`Over`: a range in place of a coordinate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._discrete import Expansion, Range


@dataclass(frozen=True, eq=False)
class Over:
    """In place of a coordinate in `u(...)`, `flux`, `derivative` or `immobile`: the integral.

    Parameters
    ----------
    lower, upper : array_like
        The limits, which broadcast with each other and with the other coordinates. By default they
        are the ends of the axis.

    Examples
    --------
    What has left a rod through its upper end by t = 1, and the mean of u over each half:

    >>> rod = fpde.Axis(0, np.pi, dispersion=1)
    >>> u = fpde.solve(fpde.Problem(fpde.Time(1), rod, initial=np.sin))
    >>> print(f"{u.flux(fpde.Over(0, 1), np.pi):.5f}")  # 1 - 1 / e
    0.63212
    >>> edges = np.array([0, 0.5, 1]) * np.pi
    >>> (u(1, fpde.Over(edges[:-1], edges[1:])) / np.diff(edges)).round(4).tolist()
    [0.2342, 0.2342]
    """

    lower: ArrayLike | None = None
    upper: ArrayLike | None = None


def range_of(over: Over, u: Expansion, axis: int) -> Range:
    """The limits, checked against the axis."""
    own = u.functions[axis]
    limits = [
        u.coordinate(axis, end if given is None else given)
        for given, end in ((over.lower, own.lower), (over.upper, own.upper))
    ]
    try:
        return Range(*np.broadcast_arrays(*limits))
    except ValueError:
        raise ValueError(
            f"the limits of Over along {u.names[axis]} have the shapes {limits[0].shape} and "
            f"{limits[1].shape}, which do not broadcast"
        ) from None
