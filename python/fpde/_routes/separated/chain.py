"""A species of a linear chain, as a sum of products.

If it shares every pencil but the first with its ancestors, their first axes side by side make one
block triangular pencil, and the chain is a single Kronecker sum.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg

from ..._discrete import Expansion, Loads, Solved, Workspace
from ..._util import Array
from ...bases import Basis, DiscreteAxis, Elements
from ...linalg import triangularise
from .check import checked
from .data import may_separate, separated
from .evolution import ModalEvolution
from .integral import Integral
from .loads import expander, joined, load_factors

# The most unknowns on the first axes together, whose pencil is dense.
LONGEST_STACK = 2400


def solve_descendant(
    workspaces: Sequence[Workspace], rates: Array, bases: Sequence[Basis]
) -> Solved | None:
    """The last species, if the chain separates. Species i gains rates[i, j] times species j."""
    own, timed = workspaces[-1], workspaces[-1].problem.time is not None
    if not all(map(may_separate, workspaces)) or (timed and not isinstance(bases[0], Elements)):
        return None
    if len(workspaces) * (size := own.sizes(bases)[0]) > LONGEST_STACK:
        return None
    every = [[w.axis(j, basis) for j, basis in enumerate(bases)] for w in workspaces]
    axes, sums = every[-1], list[list[Array]]()
    if not all(_share_pencils(others, axes) for others in every):
        return None
    for place, (workspace, its_axes) in enumerate(zip(workspaces, every, strict=True)):
        loads = Loads(its_axes, own.backend.project, own.backend.threads)
        if (data := separated(workspace, loads)) is None:
            return None
        if data:
            first, *later = load_factors(loads, data)
            above, below = place * size, (len(workspaces) - 1 - place) * size
            sums.append([np.pad(first, ((above, below), (0, 0))), *later])
    if not sums:
        return None
    assert data is not None
    expand = expander(own, loads, data)

    def expansion(unknowns: Sequence[Array]) -> Expansion:
        return expand([unknowns[0][-size:], *unknowns[1:]])

    decays = np.diag([workspace.split.shift for workspace in workspaces])
    stack, load = _stacked([its_axes[0] for its_axes in every], decays - rates), joined(sums)
    evolutions = [ModalEvolution(stack, triangularise(stack.stiffness, stack.mass), load[0])]
    evolutions += [
        ModalEvolution(axes[j], own.factor(j, bases[j]), load[j]) for j in range(1, len(axes))
    ]
    if sum(evolution.spectrum.real.min() for evolution in evolutions) <= 0:
        return None
    integral = Integral(evolutions, 0.0)
    if (found := checked(own, integral, expansion)) is None:
        return None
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
