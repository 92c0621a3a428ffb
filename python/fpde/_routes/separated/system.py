"""A linear equation as one Kronecker sum: an evolution for each axis, and one for the species.

Species that move alike and share their time operator are one more axis, whose pencil is their
matrix of rates. If only their time operators differ, their time axes side by side make one pencil.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from ..._discrete import Equation, Expansion, Loads, Species, has_stand_ins
from ..._model import Axis, Time, capacity_of, weight_of
from ..._util import Array
from ...bases import Basis, DiscreteAxis, MarchedAxis
from ...linalg import triangularise
from ..base import Declined, Goal
from ..marching import time_axis
from .data import separated
from .evolution import Evolution, MarchedEvolution, ModalEvolution
from .exact_time import exact_time
from .loads import expander, joined, load_factors
from .reduced import reduced_evolution

# From so many unknowns on, time is marched.
MARCHED_FROM = 700


@dataclass(frozen=True, eq=False)
class System:
    """`loads` has a (size, products) matrix for each evolution. `expansion` makes the k-th species
    from such factors of the unknowns.
    """

    evolutions: list[Evolution]
    shift: float
    loads: list[Array]
    expansion: Callable[[int, Sequence[Array]], Expansion]


def move_alike(equation: Equation) -> bool:
    """Whether the species have one operator in space. A source has no weight, so nor may they."""

    def operator(axis: Any) -> object:
        assert isinstance(axis, Axis)
        ends = [end.with_data(0.0) if end.data_field else end for end in axis.boundary]
        return axis.terms, ends, weight_of(axis)

    if len(equation.species) == 1:
        return True
    axes = equation.first.space_axes
    first, *others = ([operator(one.domains[j]) for j in axes] for one in equation.species)
    unweighted = all(weight_of(equation.first.domains[j]) == 1 for j in axes)  # type: ignore[arg-type]
    return unweighted and all(own == first for own in others)


def share_time(equation: Equation) -> bool:
    times = [one.domains[0] for one in equation.species]
    operators = [(t.terms, capacity_of(t)) for t in times if isinstance(t, Time)]
    return all(own == operators[0] for own in operators)


def is_marched(equation: Equation, bases: Sequence[Basis]) -> bool:
    return (
        isinstance(equation.first.domains[0], Time)
        and bases[0].has_elements
        and equation.sizes(bases)[0] >= MARCHED_FROM
        and share_time(equation)
        and not any(has_stand_ins(one.problem) for one in equation.species)
    )


def system_of(equation: Equation, bases: Sequence[Basis], goal: Goal, may_reduce: bool) -> System:
    """With no evolutions if all the data are zero."""
    assert equation.rates is not None
    first, count, backend = equation.first, len(equation.species), equation.backend
    axes: list[Any] = [time_axis(first, bases[0])] if is_marched(equation, bases) else []
    axes += [first.axis(j, bases[j]) for j in range(len(axes), len(bases))]
    is_stacked, size = not share_time(equation), axes[0].size
    shared = Loads(axes, backend.project, backend.threads)
    times, expanders, sums = [], [], []
    for k, species in enumerate(equation.species):
        loads = shared
        if is_stacked:
            times.append(species.axis(0, bases[0]))
            loads = Loads([times[k], *axes[1:]], backend.project, backend.threads)
        if (data := separated(species, loads)) is None:
            raise Declined("its data are not of low rank")
        expanders.append(expander(species, loads, data))
        if data:
            sums.append(_placed(load_factors(loads, data), k, count, is_stacked))

    def expansion(k: int, factors: Sequence[Array]) -> Expansion:
        if not sums:
            return expanders[k]([np.zeros((axis.size, 1)) for axis in axes])
        if is_stacked:
            return expanders[k]([factors[0][k * size : (k + 1) * size], *factors[1:]])
        if count > 1:
            return expanders[k]([factors[0] * factors[-1][k], *factors[1:-1]])
        return expanders[k](factors)

    shift = min(one.split.shift for one in equation.species)
    if not sums:
        return System([], shift, [], expansion)
    columns = joined(sums)
    losses = np.diag([one.split.shift - shift for one in equation.species]) - equation.rates
    own_goal = goal if may_reduce and goal.may_remesh else None
    others = [
        _evolution(first, j, bases[j], axes[j], columns[j], own_goal) for j in range(1, len(axes))
    ]
    if count > 1 and not is_stacked:
        pencil = losses, np.eye(count)
        others.append(ModalEvolution(pencil, triangularise(*pencil), columns[-1], pencil[1]))
    leading = _stacked(times, losses, columns[0]) if is_stacked else None
    if leading is None and goal.may_remesh and isinstance(axes[0], DiscreteAxis):
        growth = max(-shift - sum(other.spectrum.real.min() for other in others), 0)
        leading = exact_time(first, axes[0], columns[0], growth)
    leading = leading or _evolution(first, 0, bases[0], axes[0], columns[0], own_goal)
    return System([leading, *others], shift, columns, expansion)


def _placed(factors: list[Array], k: int, count: int, is_stacked: bool) -> list[Array]:
    """The k-th species' load among all."""
    if count == 1:
        return factors
    own = np.eye(count)[:, k : k + 1]
    if is_stacked:
        return [np.vstack([share * factors[0] for share in own[:, 0]]), *factors[1:]]
    return [*factors, np.tile(own, factors[0].shape[1])]


def _evolution(
    species: Species, j: int, basis: Basis, axis: Any, loads: Array, goal: Goal | None
) -> Evolution:
    """Reduced only if there is a `goal` for that."""
    if isinstance(axis, MarchedAxis):
        return MarchedEvolution(axis, loads, species.backend.threads)
    is_space = j in species.space_axes
    if goal and is_space and (reduced := reduced_evolution(species, j, axis, loads, goal)):
        return reduced
    pencil = axis.stiffness, axis.mass
    return ModalEvolution(pencil, species.factor(j, basis), loads, _modes(axis))


def _modes(axis: DiscreteAxis) -> Array:
    return axis.functions.modes()[:, : axis.size]


def _stacked(axes: Sequence[DiscreteAxis], losses: Array, loads: Array) -> Evolution:
    stiffness = scipy.linalg.block_diag(*(axis.stiffness for axis in axes))
    stiffness += np.vstack([np.kron(row, a.mass) for row, a in zip(losses, axes, strict=True)])
    pencil = stiffness, scipy.linalg.block_diag(*(axis.mass for axis in axes))
    modes = scipy.linalg.block_diag(*map(_modes, axes))
    return ModalEvolution(pencil, triangularise(*pencil), loads, modes)
