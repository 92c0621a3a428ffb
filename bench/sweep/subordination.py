"""A case's solution in any dimension, from each axis evolved alone at time order 1.

For data that are a product, u(t) is the integral over s of G(t, s) times the product of the axes'
solutions at time s. G has the transform exp(-s (symbol + reaction)) times that of the signal.
"""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np

from ..laplace import hyperbola
from .case import Case, Datum, evaluate
from .contour import contour, window
from .region import space_margin
from .signals import Signal
from .transform import Line, response, time_rule

HIGHEST_FRACTIONAL_ORDER = 0.9  # nearer to 1, G is too sharply peaked
_DECAY = 45.0  # the integral ends after this many of its slowest time scales
_FINE_RATIO, _COARSE_RATIO = 1.4, 3.0  # of neighbouring panels
_STARTS, _ROUNDS = 12, 3  # of the search for the largest value


def applies(case: Case) -> bool:
    if case.end is None:
        return True
    if case.order == 1:
        smooth = all(d.signal.kind != "power" or d.signal.value % 1 == 0 for d in case.data)
        return smooth and not case.memory
    return case.order <= HIGHEST_FRACTIONAL_ORDER and case.reaction >= 0


def subordinated(
    case: Case,
    lines: list[Line],
    times: np.ndarray,
    accuracy: float,
    narrowest: float,
    paired: bool = False,
) -> np.ndarray:
    """The values at these times, on the grid of the lines' points or with those ``paired``."""
    density, *space = products(case, lines, times, accuracy, narrowest)
    total = _sum_of_products([density, *([np.prod(space, axis=0)] if paired else space)])
    return total if case.end is not None else np.squeeze(total, 0)


def largest(factors: list[np.ndarray]) -> float:
    """The largest size that a search along lines finds in a sum of products; never too large."""
    rows, found = np.argsort(-np.prod([np.abs(f).max(axis=1) for f in factors], axis=0)), 0.0
    for row in rows[np.unique(np.geomspace(1, len(rows), _STARTS).astype(int) - 1)]:
        point = [int(np.abs(factor[row]).argmax()) for factor in factors]
        for j in list(range(len(factors))) * _ROUNDS:
            others = [
                f[:, i] for k, (f, i) in enumerate(zip(factors, point, strict=True)) if k != j
            ]
            line = np.abs(np.prod(others, axis=0) @ factors[j])
            point[j], found = int(line.argmax()), max(found, float(line.max()))
    return found


def products(
    case: Case, lines: list[Line], times: np.ndarray, accuracy: float, narrowest: float
) -> list[np.ndarray]:
    """For time and each line, a matrix with a row for each product and a column for each point."""
    s, weights = _rule(case, lines, times, accuracy)
    classical = case.end is not None and case.order == 1
    if classical:  # where a start's G is a point mass at s = t
        s, weights = np.append(s, times), np.append(weights, 0 * times)
    alone = replace(case, order=1.0, memory=(), data=(Datum("initial", 1.0, ()),))
    factors: list[list[np.ndarray]] = [[] for _ in case.data]
    for j, line in enumerate(lines):
        path = contour(alone, s, line.spectrum, accuracy, narrowest)
        kernel = path.kernel(s)
        # The first panel takes its mean, since the response at a free end is singular at s = 0.
        kernel[:1] = path.kernel(weights[:1]) / (path.nodes * weights[0])
        for datum, found in zip(case.data, factors, strict=True):
            face = (0, datum.face[1]) if datum.face and datum.face[0] == j else None
            part = Datum(datum.role, 1.0, (datum.profiles[j],), Signal(), face)
            found.append(response([line], part, path.nodes, kernel))

    sums = []
    for datum, found in zip(case.data, factors, strict=True):
        if classical and datum.role == "initial":
            density = np.eye(len(times), len(s), len(s) - len(times))
        else:
            density = weights * _density(case, datum, times, s, accuracy)
        sums.append([datum.amplitude * (density * np.exp(-case.reaction * s)).T, *found])
    return [np.vstack(parts) for parts in zip(*sums, strict=True)]


def _density(
    case: Case, datum: Datum, times: np.ndarray, s: np.ndarray, accuracy: float
) -> np.ndarray:
    """G without the reaction, with a row for each time."""
    if case.end is None:
        return np.ones((1, len(s)))
    if case.order == 1:
        earlier = times[:, None] - s
        return (earlier > 0) * evaluate(datum.signal.code(), earlier.clip(min=0), "t")
    opening = min(np.pi / 2 * (1 / case.order - 1), 1.0)  # so that the symbol's real part is > 0
    nodes, kernel = time_rule(
        case, datum, hyperbola(*window(case, times), opening, accuracy), times
    )
    return np.real(kernel @ np.exp(-np.outer(case.symbol(nodes), s)))


def _rule(
    case: Case, lines: list[Line], times: np.ndarray, accuracy: float
) -> tuple[np.ndarray, np.ndarray]:
    """Gauss points in s, on panels that shrink toward 0 and end wherever G has a jump or a kink."""
    early = min(
        space_margin(case, span) ** order / (abs(left) + abs(right))
        for span in case.spans
        for order, left, right in [span.dispersion]
    )
    lags = np.zeros(0)
    if case.end is None:
        last = _DECAY / (case.reaction + sum(max(line.rates.real.min(), 0) for line in lines))
        middle = min(1e2 * early, last / 1e3)
    else:
        first, last = window(case, times)
        middle = 0.1 / case.symbol(1 / first)
        if case.order == 1:
            lags = np.subtract.outer(times, case.delays).ravel()
        else:
            last = _DECAY / case.symbol(1 / last)
    least = min(early, middle) * accuracy**0.5
    graded = [
        np.geomspace(a, b, 2 + int(math.log(b / a, ratio)))
        for a, b, ratio in [(least, middle, _COARSE_RATIO), (middle, last, _FINE_RATIO)]
    ]
    edges = np.unique(np.concatenate([*graded, lags[lags > least]]))
    x, w = np.polynomial.legendre.leggauss(round(-math.log10(accuracy)))
    half = np.diff(edges)[:, None] / 2
    return np.append(least / 2, edges[:-1, None] + half * (1 + x)), np.append(least, half * w)


def _sum_of_products(factors: list[np.ndarray]) -> np.ndarray:
    """The sum over rows of the outer products of the factors' rows."""
    left, right = (
        functools.reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), half)
        for half in (factors[: len(factors) // 2], factors[len(factors) // 2 :])
    )
    return (left.T @ right).reshape([factor.shape[1] for factor in factors])
