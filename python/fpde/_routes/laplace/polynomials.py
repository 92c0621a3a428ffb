"""From reduced solutions in Laplace's domain to polynomials in time, with a coarser companion."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._util import Array
from ..base import Declined
from .contour import OPENINGS, Contour, hyperbola
from .inversion import Probes, Response, converge, part_of
from .signals import Signal
from .time_mesh import TimeMesh

# The reductions' last vectors, and the contour, may each err by this share of the tolerance,
ACCURACY_SHARE = 0.03
# but are asked for no less than this.
ROUNDING = 3e-15
# The terms that the companion lacks may be this share of the tolerance,
DROPPED_SHARE = 0.3
# and Cauchy's formula may miss by this share.
MISS_SHARE = 0.2
# Neither need be less than this.
NOISE = 1e-13
# Rounding leaves this error, which the companion shares.
LEAST_ERROR = 4e-13
# A contour that fails its checks gives way to one that is so many openings narrower,
NARROWING = 2
# and has so many more digits,
MORE_DIGITS = 2
# at most this often.
RETRIES = 3
# Data that vary add up the contour's errors, and need so many more digits.
DIGITS_FOR_SIGNALS = 1
# The elements of time are split at most this often.
MOST_SPLITS = 12

Driven = Sequence[tuple[Signal, Response]]


class Wedge(NamedTuple):
    """Where the transform may be singular: the first two arguments of a `hyperbola`."""

    opening: int
    apex: int


def contour_for(
    wedge: Wedge, signals: Sequence[Signal], times: tuple[float, float], accuracy: float, retry: int
) -> Contour:
    """Each `retry` is more cautious. `times` are the shortest after a jump, and the margin."""
    (shortest, margin), digits = times, math.ceil(-math.log10(accuracy)) + MORE_DIGITS * retry
    if retry > RETRIES:
        raise Declined("no contour goes round its spectrum")
    if steepest := max(signal.steepest(margin) for signal in signals):
        shortest = min(shortest, accuracy / ACCURACY_SHARE / steepest)
        digits += DIGITS_FOR_SIGNALS
    opening = min(wedge.opening + NARROWING * retry, len(OPENINGS) - 1)
    powers = math.ceil(-math.log2(shortest)), math.ceil(-math.log2(margin))
    return hyperbola(opening, digits, wedge.apex + retry, *powers)


class Inverted(NamedTuple):
    """The coefficients of the mesh's Legendre polynomials, each with a row in space."""

    mesh: TimeMesh
    fine: Array
    coarse: Array
    error: float


def invert(
    driven: Driven,
    companions: Callable[[], Sequence[Response]],
    wedge: Wedge,
    mesh: TimeMesh,
    span: float,
    probes: Probes,
    tolerance: float,
) -> Inverted:
    """`companions` gives the responses to the same loads in a coarser space.

    The coarser solution also lacks the top terms in time.
    """
    signals = [signal for signal, _ in driven]
    accuracy, allowed = max(ACCURACY_SHARE * tolerance, ROUNDING), max(tolerance, NOISE)
    margin, retry = float(mesh.margins.min()), 0
    for _ in range(MOST_SPLITS):
        contour = contour_for(wedge, signals, (mesh.shortest, margin), accuracy, retry)
        tables = [mesh.table(signal, contour) for signal in signals]
        found = converge(driven, contour, span, tables, mesh.measured_rows, probes, accuracy)
        if not found.miss <= MISS_SHARE * allowed:
            retry += 1
        elif finer := mesh.split(found.sizes, DROPPED_SHARE * allowed):
            mesh = finer
        else:
            break
    else:
        raise Declined("it is not smooth enough in time")
    rows: slice | Array = slice(None)
    if not all(signal.is_first_step for signal in signals):
        mesh, rows = mesh.trimmed(found.sizes, ACCURACY_SHARE * allowed)
    coarse, vectors = [], []
    for (signal, response), companion, table in zip(driven, companions(), tables, strict=True):
        companion.extend(response.steps)
        part = part_of(signal, companion, contour, span)
        coarse.append(part.through(table)[rows])
        coarse[-1][mesh.dropped_rows] = 0
        vectors.append(part.vectors)
    fine = _product([own[rows] for own in found.amplitudes], [p.vectors for p in found.parts])
    return Inverted(
        mesh, fine, _product(coarse, vectors), max(found.error + found.miss, accuracy, LEAST_ERROR)
    )


def _product(amplitudes: Sequence[Array], vectors: Sequence[Array]) -> Array:
    if len(vectors) == 1:
        return amplitudes[0] @ vectors[0]
    return np.hstack(amplitudes) @ np.vstack(vectors)
