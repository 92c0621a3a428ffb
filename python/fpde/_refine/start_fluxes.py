"""The flux of a fractional dispersion at t = 0, from the initial condition as it was given.

One side's flux is minus its coefficient times the integral of k(s) u'(x -+ s) over the distances s
that lie on the axis. By parts, that needs only values of u, which may therefore jump.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import gamma, gammaincc

from .._util import Array
from ..bases import gauss

# Within this share of the narrowest panel, u is taken as straight.
NEAREST = 1e-7
# From there on, panels grow by this ratio,
RATIO = 3.0
# and have so many points each.
POINTS = 16
# A change within that distance by this share of u is a jump, at which the flux is infinite.
JUMP = 1e-3


def kernel_and_fall(order: float, rate: float, s: Array) -> tuple[Array, Array]:
    """k(s) and -k'(s), where k'' is exp(-rate s) s^(-1 - order) / Gamma(-order)."""
    if not rate:
        kernel = s ** (1 - order) / gamma(2 - order)
        return kernel, (order - 1) * kernel / s
    z = rate * s  # and then the incomplete gamma functions of 1 - order and of -order
    first = (gamma(2 - order) * gammaincc(2 - order, z) - z ** (1 - order) * np.exp(-z)) / (
        1 - order
    )
    fall = rate**order * (z**-order * np.exp(-z) - first) / (order * gamma(-order))
    return rate ** (order - 1) * first / gamma(-order) - s * fall, fall


def slopes_toward(
    side: int, order: float, rate: float, values: Callable[[Array], Array], x: Array, edges: Array
) -> Array:
    """The integral of k(s) u' from x to the lower (0) or upper (1) of the `edges`.

    u is smooth between those, and `values` gives it at places with any further leading axes.
    """
    sign, nearest = 2 * side - 1, NEAREST * np.diff(edges).min()
    nearest = max(nearest, np.spacing(np.abs(x).max()) / NEAREST**0.5)
    x = np.clip(x, edges[0], edges[-1])
    column, reach = (-1, *[1] * x.ndim), np.maximum(sign * (edges[-side] - x), nearest)
    graded = nearest * RATIO ** np.arange(math.log(np.ptp(edges) / nearest, RATIO))
    cuts = np.concatenate([graded.reshape(column) + 0 * x, sign * (edges.reshape(column) - x)])
    cuts, own = np.sort(np.clip(cuts, nearest, reach), axis=0), values(x)

    def rises(s: Array) -> Array:
        return sign * (values(np.clip(x + sign * s, edges[0], edges[-1])) - own)

    total = kernel_and_fall(order, rate, reach)[0] * rises(reach)
    z, weights = (part.reshape(column) for part in gauss(POINTS))
    for lower, half in zip(cuts, np.diff(cuts, axis=0) / 2, strict=False):
        s = lower + half * (1 + z)
        total = total + (half * weights * kernel_and_fall(order, rate, s)[1] * rises(s)).sum(axis=0)
    first = rises(np.full(x.shape, nearest))
    total = total + first * kernel_and_fall(order, 0.0, np.array(nearest))[1] * nearest / (
        2 - order
    )
    is_jump = np.abs(first) > JUMP * np.abs(values(edges.reshape(column))).max(initial=0)
    is_jump &= np.abs(first) > np.abs(rises(np.full(x.shape, RATIO * nearest))) / 2
    return np.where(is_jump, np.copysign(math.inf, first), total)
