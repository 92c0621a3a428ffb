"""A species of a linear chain, as a sum of products.

If it shares every pencil but the first with its ancestors, their first axes side by side make one
block triangular pencil, and the chain is a single Kronecker sum.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg

from ..._discrete import Equation, Expansion, Loads, Solved
from ..._util import Array
from ...bases import Basis, DiscreteAxis
from ...linalg import triangularise
from ..base import Declined, Goal
from .check import checked
from .data import separated
from .evolution import ModalEvolution
from .integral import Integral
from .loads import expander, joined, load_factors

# The most unknowns on the first axes together, whose pencil is dense.
LONGEST_STACK = 2400


def ancestry(equation: Equation, k: int) -> list[int]:
    """The k-th species' ancestors in an order of solution, and last itself."""
    assert equation.rates is not None
    chain, kin = equation.chain or [], {k}
    for other in reversed(chain):
        if other in kin:
            kin.update(np.flatnonzero(equation.rates[other]).tolist())
    return [other for other in chain if other in kin]


def solve_descendant(
    equation: Equation, line: Sequence[int], bases: Sequence[Basis], goal: Goal
) -> Solved:
    """The last species of an `ancestry`."""
    assert equation.rates is not None
    kin, rates = [equation.species[k] for k in line], equation.rates[np.ix_(line, line)]
    own, size = kin[-1], equation.sizes(bases)[0]
    if len(kin) * size > LONGEST_STACK:
        raise Declined("the chain cannot be separated, since its first axis is too long")
    every = [[one.axis(j, basis) for j, basis in enumerate(bases)] for one in kin]
    axes, sums = every[-1], list[list[Array]]()
    if not all(_share_pencils(others, axes) for others in every):
        raise Declined("the chain cannot be separated, since its species move differently")
    for place, (species, its_axes) in enumerate(zip(kin, every, strict=True)):
        loads = Loads(its_axes, own.backend.project, own.backend.threads)
        if (data := separated(species, loads)) is None:
            raise Declined("the chain cannot be separated, since its data are not of low rank")
        if data:
            first, *later = load_factors(loads, data)
            above, below = place * size, (len(kin) - 1 - place) * size
            sums.append([np.pad(first, ((above, below), (0, 0))), *later])
    assert data is not None
    expand = expander(own, loads, data)
    if not sums:
        return Solved(expand([np.zeros((axis.size, 1)) for axis in axes]), tuple(bases), 0.0)

    def expansion(unknowns: Sequence[Array]) -> Expansion:
        return expand([unknowns[0][-size:], *unknowns[1:]])

    decays = np.diag([species.split.shift for species in kin])
    stack, load = _stacked([its_axes[0] for its_axes in every], decays - rates), joined(sums)
    evolutions = [ModalEvolution(stack, triangularise(stack.stiffness, stack.mass), load[0])]
    evolutions += [
        ModalEvolution(axes[j], own.factor(j, bases[j]), load[j]) for j in range(1, len(axes))
    ]
    if sum(evolution.spectrum.real.min() for evolution in evolutions) <= 0:
        raise Declined("the chain cannot be separated, since it has a mode that does not decay")
    integral = Integral(evolutions, 0.0)
    if (found := checked(goal, line[-1], integral, expansion)) is None:
        raise Declined("the chain cannot be separated, since its fronts are too sharp")
    gap, unknowns = found
    return Solved(expansion(unknowns), tuple(bases), integral.backward_error(load, unknowns), gap)


def _share_pencils(first: Sequence[DiscreteAxis], second: Sequence[DiscreteAxis]) -> bool:
    """On the first axis, the functions alone. Sources have no weight, so the masses may not."""
    return all(
        a.weighted is None
        and a.size == b.size
        and np.array_equal(a.functions.modes()[:, : a.size], b.functions.modes()[:, : b.size])
        and (j == 0 or np.array_equal(a.stiffness, b.stiffness))
        for j, (a, b) in enumerate(zip(first, second, strict=True))
    )


def _stacked(axes: Sequence[DiscreteAxis], losses: Array) -> DiscreteAxis:
    """As much of an axis as an evolution needs."""
    stiffness = scipy.linalg.block_diag(*(axis.stiffness for axis in axes))
    stiffness += np.vstack([np.kron(row, a.mass) for row, a in zip(losses, axes, strict=True)])
    modes = scipy.linalg.block_diag(*(axis.functions.modes()[:, : axis.size] for axis in axes))
    return replace(
        axes[0],
        stiffness=stiffness,
        mass=scipy.linalg.block_diag(*(axis.mass for axis in axes)),
        functions=replace(axes[0].functions, combination=modes),
    )
