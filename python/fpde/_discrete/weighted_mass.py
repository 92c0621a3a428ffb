"""The integral over space of u times a weight, such as the capacity."""

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._model import Data, as_data, check_coordinates, evaluate, expanded, sample_factor
from .._util import Array, warn
from ..bases import AxisFunctions, Piece, gauss
from .expansion import Expansion
from .projection import project

# Rules with so many spare points on an element are tried, until two agree to this share.
SPARE_POINTS, AGREEMENT = (4, 12, 40, 200), 1e-9
# A disagreement above this share gets a warning.
DOUBTFUL = 1e-6
# Far out, a weight that grows would magnify the rounding in u, so the integral stops early. It
# grows if it rises by this factor over the last few elements, on lines through these shares of the
# other axes' elements.
GROWTH, LAST_FEW, LINES = 2.0, 3, np.array([0.3, 0.45, 0.6, 0.7])
# What is left out holds at most this share of the plain mass.
TAIL_SHARE = 1e-6

Rule = tuple[Array, Array]  # nodes, and the matrix from samples to integrals against each function


class Window(NamedTuple):
    lower: float
    upper: float
    doubt: float  # what its last elements add


def weighted_mass(u: Expansion, weight: Any, times: Array | None, tolerance: float) -> Any:
    weight = as_data("weight", weight)
    check_coordinates("weight", weight, u.names)
    if isinstance(weight, float):
        return weight * u.mass(times, tolerance)
    if not np.isfinite(u.mass(times, tolerance)).all():
        raise ValueError("mass takes no weight where u does not vanish toward an infinite end")
    moments = [None] if times is None else times.ravel().tolist()
    masses, change, size = np.full(len(moments), np.inf), np.inf, 0.0
    space = u.functions[not u.steady :]
    rules = [_rule(functions, SPARE_POINTS[0]) for functions in space]
    windows = [[_window(u, weight, t, k, rules) for k in range(len(space))] for t in moments]
    for spare in SPARE_POINTS:
        rules = [_rule(functions, spare) for functions in space]
        found = [
            _integral(u, weight, t, list(map(_within, rules, own)))
            for t, own in zip(moments, windows, strict=True)
        ]
        finer, sizes = np.reshape(found, (-1, 2)).T
        change, size, masses = np.abs(finer - masses).max(initial=0), sizes.max(initial=0), finer
        if change <= AGREEMENT * size:
            break
    tail = max((window.doubt for own in windows for window in own), default=0.0)
    if tail > DOUBTFUL * size:
        warn(
            f"the weighted mass is uncertain by {tail:.1e} or more, since the weight grows toward "
            "an infinite end. Under a heavy tail it may be infinite; otherwise tighten tol"
        )
    elif change > DOUBTFUL * size:
        warn(
            f"the weighted mass is uncertain by {change:.1e}, since the weight jumps or is rough "
            "inside an element: solve with those places among the axis's breaks"
        )
    return float(masses[0]) if times is None else masses.reshape(times.shape)[()]


def _window(u: Expansion, weight: Data, t: float | None, k: int, rules: list[Rule]) -> Window:
    """The part of the k-th space axis that counts: out to the element that adds the least."""
    space, when = u.functions[not u.steady :], [] if t is None else [np.array([t])]
    own, (nodes, matrix) = space[k], rules[k]
    limits, doubt = [own.lower, own.upper], 0.0
    if np.isfinite(limits).all():
        return Window(own.lower, own.upper, doubt)
    # The other axes are summed unevenly, so that a dipole does not cancel.
    rows = [(m @ np.linspace(1, 2, len(x)))[None] for x, m in rules]
    rows[k] = matrix.T
    shares = np.abs(u.transform([*map(u.functions[0].table, when), *rows])).ravel()
    points = [np.quantile(x, LINES)[:, None] for x, _ in rules]
    points[k] = nodes[None]
    values = evaluate("weight", weight, [x[None] for x in when] + points)
    heights = np.broadcast_to(np.abs(values), (len(LINES), len(nodes))).max(axis=0)
    counts = own.pieces[:, 3].astype(np.intp) + SPARE_POINTS[0]
    starts = np.cumsum(counts) - counts
    shares, heights = np.add.reduceat(shares, starts), np.maximum.reduceat(heights, starts)
    for side, outward in enumerate((-1, 1)):
        share, height = shares[::outward], heights[::outward]
        if np.isfinite(limits[side]) or height[-1] <= GROWTH * height[-LAST_FEW:][0]:
            continue
        beyond = np.cumsum(share[::-1])[::-1] - share
        may_end = (beyond <= TAIL_SHARE * share.sum()) & (height > 0)
        adds = np.where(may_end, share * height, np.inf)
        last = int(adds.argmin())
        limits[side] = own.origin + own.pieces[::outward][last, side]
        doubt += float(adds[last])
    return Window(limits[0], limits[1], doubt)


def _within(rule: Rule, window: Window) -> Rule:
    nodes, matrix = rule
    kept = (window.lower <= nodes) & (nodes <= window.upper)
    return nodes[kept], matrix[:, kept]


def _integral(
    u: Expansion, weight: Data, t: float | None, rules: list[Rule]
) -> tuple[float, float]:
    """The integral at one time, and the size of the terms that add up to it."""
    when = [] if t is None else [np.array([t])]
    rows = [u.functions[0].table(x) for x in when]
    products, functions = expanded(weight, len(u.names))
    terms = []
    for product in products:
        own = [(x, np.ones((1, 1))) for x in when] + rules
        vectors = [
            m @ sample_factor("weight", f, x) for f, (x, m) in zip(product, own, strict=True)
        ]
        scale = vectors.pop(0) if when else 1.0
        diagonal = [np.diag(vectors[0]), *(vector[None] for vector in vectors[1:])]
        terms.append(scale * u.transform([*rows, *diagonal]).ravel())
    for function in functions:
        nodes, matrices = map(list, zip(*rules, strict=True))
        tested = project("weight", function, when + nodes, [np.eye(1)] * len(when) + matrices, None)
        terms.append((tested * u.transform([*rows, *(np.eye(len(m)) for m in matrices)])).ravel())
    every = np.concatenate(terms)
    return float(every.sum()), float(np.abs(every).sum())


def _rule(functions: AxisFunctions, spare: int) -> Rule:
    nodes, columns, start = [], [], 0
    for piece in map(Piece._make, functions.pieces):
        count, half = int(piece.modes), (piece.upper - piece.lower) / 2
        z, weights = gauss(count + spare, piece.upper_power, piece.lower_power)
        values = _core.jacobi(piece.alpha, piece.beta, count, z) * (half * weights[:, None])
        nodes.append(functions.origin + piece.lower + half * (1 + z))
        columns.append((values @ functions.combination[start : start + count]).T)
        start += count
    return np.concatenate(nodes), np.hstack(columns)
