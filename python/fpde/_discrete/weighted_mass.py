"""The integral over space of u times a weight, such as the capacity."""

from typing import Any

import numpy as np

from .. import _core
from .._model import Data, as_data, check_coordinates, expanded, sample_factor
from .._util import Array, warn
from ..bases import AxisFunctions, Piece, gauss
from .expansion import Expansion
from .projection import project

# Rules with so many spare points on an element are tried, until two agree to this share.
SPARE_POINTS, AGREEMENT = (4, 12, 40, 200), 1e-9
# A disagreement above this share gets a warning.
DOUBTFUL = 1e-6

Rule = tuple[Array, Array]  # nodes, and the matrix from samples to integrals against each function


def weighted_mass(u: Expansion, weight: Any, times: Array | None) -> Any:
    weight = as_data("weight", weight)
    check_coordinates("weight", weight, u.names)
    if isinstance(weight, float):
        return weight * u.mass(times)
    if not np.isfinite(u.mass(times)).all():
        raise ValueError("mass takes no weight where u does not vanish toward an infinite end")
    moments = [None] if times is None else times.ravel().tolist()
    masses, change, size = np.full(len(moments), np.inf), np.inf, 0.0
    for spare in SPARE_POINTS:
        rules = [_rule(functions, spare) for functions in u.functions[not u.steady :]]
        finer, sizes = np.reshape([_integral(u, weight, t, rules) for t in moments], (-1, 2)).T
        change, size, masses = np.abs(finer - masses).max(initial=0), sizes.max(initial=0), finer
        if change <= AGREEMENT * size:
            break
    if change > DOUBTFUL * size:
        warn(
            f"the weighted mass is uncertain by {change:.1e}, since the weight jumps or is rough "
            "inside an element: solve with those places among the axis's breaks"
        )
    return float(masses[0]) if times is None else masses.reshape(times.shape)[()]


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
