"""The hyperbola on which Laplace's transform is inverted, and the wedge that it must go round."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util import Array

Complex = NDArray[np.complex128]
Symbol = Callable[[Any], Any]

# The angles past the imaginary axis up to which a transform may be taken to be analytic.
OPENINGS = 1.4 * 0.82 ** np.arange(31)
# From this one on a wedge is thin, and takes thousands of nodes. Only a Region is worth them.
THIN = 15
# The strip of hyperbolas reaches this far right of the wedge's apex, in units of 1 / span.
BULGE = 3.0
# A wedge is tried on these rays, in units of 1 / the time to cross the axis.
# Where its edge passes left of their
# origin, the transform of a front may grow by about the exponential of that.
TRIED_RAYS = 3.0 + np.outer(1j * np.exp(1j * OPENINGS[:THIN]), np.geomspace(1, 1e5, 12))
# The operator's symbol is taken at these multiples of 1 / length.
WAVENUMBERS = np.geomspace(1e-3, 1e15, 46)
# Each check weighs the solution by the density of a sum of so many exponential waits.
WAITS = 4
# A companion's contour ends at rates that are this many times slower.
SHORTENING = 6.0
TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Contour:
    """f(t) = Re sum of weights exp(rates t) F(rates), in units in which the span is 1.

    `nodes` are the rates and then some real points, whose `weights` are 1. By Cauchy's formula,
    Re(checks @ (weights F(nodes))) is zero, unless F is singular outside the contour or too large
    beside it. It is then about as large as the error in f.
    """

    rates: Complex
    nodes: Complex
    weights: Complex
    checks: Complex
    # What the weights are multiplied by for a companion, whose contour ends sooner.
    shortened: Array


@lru_cache(maxsize=256)
def hyperbola(opening: int, digits: int, apex: int, shortest: int, checked: int) -> Contour:
    """The trapezoidal rule of Weideman and Trefethen, for times from 2^-shortest to 1.

    F must be analytic right of `apex`, and up to OPENINGS[opening] past the vertical through it.
    The checks cover times from 2^-checked on.
    """
    angle, rightmost = float(OPENINGS[opening]), apex + BULGE
    exponent, radius = digits * math.log(10), BULGE / math.sin(angle)
    step = math.pi * angle / (exponent + rightmost)
    exponent -= math.log(step)  # the last term will stand for about 1 / step more
    reach = math.acosh((exponent * 2.0**shortest + rightmost) / (radius * math.sin(angle / 2)))
    along = 1j * step * (np.arange(reach / step) + 0.5) - angle / 2
    rates: Any = rightmost + radius * np.sin(along)
    points = rightmost * 2.0 ** np.arange(1, max(checked - math.log2(rightmost), 1) + WAITS + 1)
    weights: Any = np.append(step / math.pi * radius * np.cos(along), np.ones(len(points)))
    # Where data change steadily, the terms beyond the last are a geometric series.
    tail, shortened = -1 / math.expm1(-step), np.ones(len(weights))
    weights[len(rates) - 1] *= tail
    last = len(rates) - 1 - math.ceil(math.log(SHORTENING) / step)
    shortened[last], shortened[last + 1 :] = tail, 0
    return Contour(rates, np.append(rates, points), weights, _checks(rates, points), shortened)


def _checks(rates: Complex, points: Array) -> Complex:
    """The product of p / (p - z) over successive points, less its residues there."""
    rows = np.zeros((len(points) - WAITS + 1, len(rates) + len(points)), complex)
    for k, row in enumerate(rows):
        own = points[k : k + WAITS]
        row[: len(rates)] = (own[:, None] / (own[:, None] - rates)).prod(axis=0)
        gaps = own[:, None] - own + np.eye(WAITS)
        row[len(rates) + k :][:WAITS] = -own.prod() / gaps.prod(axis=0)
    return rows


def widest_opening(symbol: Symbol, terms: Sequence[Any], length: float, crossing: float) -> int:
    """The first of OPENINGS whose edge -symbol maps clear of the terms' numerical range, or THIN.

    That range is the hull of their Fourier symbols. The coefficients are typical ones, so this is
    a first guess, which the contour's checks confirm.
    """
    wavenumbers, damping, drift = WAVENUMBERS / length, TINY * WAVENUMBERS, TINY * WAVENUMBERS
    for term in terms:
        if term.magnitude(1.0):
            own = getattr(term, "symbol", term.magnitude)(wavenumbers)
            damping, drift = damping + np.maximum(own.real, 0), drift + np.abs(own.imag)
    values = symbol(TRIED_RAYS / crossing)
    depths = np.log(np.maximum(-values.real, TINY))
    heights = np.exp(np.interp(depths, np.log(damping), np.log(drift), left=-math.inf))
    is_clear = (values.imag > heights).all(axis=1)
    return int(is_clear.argmax()) if is_clear.any() else THIN
