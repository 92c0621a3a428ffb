"""The load and the prescribed values as sums of products."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._discrete import (
    Expansion,
    FaceData,
    Loads,
    Products,
    Species,
    active_lifts,
    expansion_of,
    projection_of,
)
from ..._util import Array
from ...bases import DiscreteAxis, gauss
from .data import Separation
from .evolution import distinct


def load_factors(loads: Loads, data: Separation) -> list[Array]:
    """One (unknowns, products) matrix for each axis."""
    sums = []
    for datum, products in data:
        factors = loads.factors(datum.name, products, datum.normal, projection_of(datum))
        if datum.normal is not None:
            face = loads.axes[datum.normal].faces[datum.side]
            factors.insert(datum.normal, np.tile(face.load[:, None], len(products)))
        sums.append(factors)
    return _merged(joined(sums))


def expander(
    species: Species, loads: Loads, data: Separation
) -> Callable[[Sequence[Array]], Expansion]:
    """What makes the solution from the factors of its unknowns, by adding the prescribed values."""
    timed = species.problem.time is not None
    lifts = _lifts(loads, data, timed)
    lifted = _lifted_factors(loads, data, lifts, timed)

    def expansion(unknowns: Sequence[Array]) -> Expansion:
        if lifted:
            pairs = zip(unknowns, lifts, strict=True)
            padded = [np.pad(x, ((0, len(active)), (0, 0))) for x, active in pairs]
            unknowns = joined([padded, *lifted])
        tensor = Products(tuple(map(np.ascontiguousarray, unknowns)), species.backend.threads)
        axes: Sequence[Any] = loads.axes
        return expansion_of(species.problem, axes, lifts, tensor)

    return expansion


def _lifts(loads: Loads, data: Separation, timed: bool) -> list[list[int]]:
    """For each axis, the lifts that carry data."""
    faces = [
        FaceData(datum.normal, loads.axes[datum.normal].faces[datum.side], np.empty(0))
        for datum, _ in data
        if datum.normal is not None
    ]
    return active_lifts(faces, len(loads.axes), timed)


def _lifted_factors(
    loads: Loads, data: Separation, lifts: Sequence[list[int]], timed: bool
) -> list[list[Array]]:
    """What each face's prescribed values add to the coefficients.

    Where m other ends meet an end, its share is 1 / (1 + m): the integral of w^m over (0, 1), which
    Gauss's rule turns into a few products.
    """
    z, weights = gauss(sum(map(bool, lifts[timed:])) // 2 + 1)
    sums = []
    for (name, _, _, normal, side, end), products in data:
        if normal is None or (lift := loads.axes[normal].faces[side].lift) is None:
            continue
        columns = iter(loads.factors(name, products, normal, "coefficients" if end else "values"))
        factors = []
        for j, (axis, active) in enumerate(zip(loads.axes, lifts, strict=True)):
            factor = np.zeros((axis.size + len(active), len(products), len(z) if end else 1))
            if j == normal:
                factor[axis.size + active.index(lift)] = weights / 2 if end else 1
            elif end is None:
                assert isinstance(axis, DiscreteAxis)
                factor[: axis.size, :, 0] = axis.inverse_mass @ next(columns)
            else:
                used = [*range(axis.size), *(axis.size + k for k in active)]
                factor[...] = next(columns)[used, :, None]
                factor[axis.size :] *= (1 + z) / 2 if j >= timed else 1
            factors.append(factor.reshape(len(factor), -1))
        sums.append(factors)
    return sums


def joined(sums: Sequence[Sequence[Array]]) -> list[Array]:
    return [np.hstack(factors) for factors in zip(*sums, strict=True)]


def _merged(factors: list[Array]) -> list[Array]:
    """The same sum, with the products that differ along one axis alone added up."""
    if factors[0].shape[1] == 1:
        return factors
    kinds = np.array([distinct(factor.T)[1] for factor in factors])
    for j in range(len(factors)):
        first, groups = distinct(np.delete(kinds, j, axis=0).T)
        total = factors[j] @ (groups[:, None] == groups[first])
        factors = [total if k == j else factor[:, first] for k, factor in enumerate(factors)]
        kinds = kinds[:, first]
        kinds[j] = distinct(total.T)[1]
    return factors
