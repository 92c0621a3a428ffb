"""The species of a linear system on one space axis, side by side in one pencil."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import scipy  # which loads sparse when it is first used

from ..._discrete import Equation, Species
from ..._model import Axis, Time, capacity_of
from ...bases import AssembledAxis
from ...linalg import Pencil, pencil_of


def time_and_axis(species: Species) -> tuple[Time, Axis]:
    time, axis = species.domains
    assert isinstance(time, Time)
    assert isinstance(axis, Axis)
    return time, axis


def capacity_ratio(species: Species, first: Species) -> float:
    own, other = (cast(Time, one.domains[0]) for one in (species, first))
    return capacity_of(own) / capacity_of(other)


def can_stack(equation: Equation, other: Species) -> bool:
    """Whether it and the first are both rings or both not; and, if they are to be reduced, whether
    their time operators differ at most by a capacity.
    """
    (time, axis), (its_time, its_axis) = time_and_axis(equation.first), time_and_axis(other)
    is_alike = equation.has_varying_memory or time.terms == its_time.terms
    return is_alike and axis.boundary[0].joins == its_axis.boundary[0].joins


def growth_of(equation: Equation) -> float:
    """The fastest growth that the reactions together allow, as a value of the symbol.

    A contour's checks would miss a mode that the data hardly excite, however far it then grows.
    """
    assert equation.rates is not None
    reactions = [one.sampled.least_reaction for one in equation.species]
    if len(reactions) == 1:
        return max(-reactions[0], 0.0)
    ratios = np.array([capacity_ratio(one, equation.first) for one in equation.species])
    rates = np.linalg.eigvals((equation.rates - np.diag(reactions)) / ratios[:, None])
    return max(float(rates.real.max()), 0.0)


def stacked(equation: Equation, axes: Sequence[AssembledAxis], reaction: float) -> Pencil:
    """Less the first species' time operator, and this much of the reaction."""
    if len(axes) == 1:
        return pencil_of(axes[0].stiffness, axes[0].mass, axes[0].free)
    assert equation.rates is not None
    blocks: list[list[Any]] = [[None] * len(axes) for _ in axes]
    masses, size, sparse = [], len(axes[0].mass), scipy.sparse.coo_matrix
    for i, (species, own) in enumerate(zip(equation.species, axes, strict=True)):
        masses.append(capacity_ratio(species, equation.first) * own.mass)
        blocks[i][i] = sparse(own.stiffness + species.split.shift * own.mass - reaction * masses[i])
        for j in np.flatnonzero(equation.rates[i]).tolist():
            overlaps = own.shapes.values.T @ axes[j].shapes.values
            blocks[i][j] = sparse(-equation.rates[i, j] * overlaps)
    stiffness = scipy.sparse.bmat(blocks, "csr")
    mass = scipy.sparse.block_diag(list(map(sparse, masses)), "csr")
    free = np.concatenate([own.free + k * size for k, own in enumerate(axes)])
    return pencil_of(stiffness, mass, free)
