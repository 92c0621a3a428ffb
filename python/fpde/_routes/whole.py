"""The whole space-time tensor at once, by the fast solver for Kronecker sums."""

import math
from collections.abc import Sequence

from .._discrete import Serial, Solved, Species, System, solve_alone
from .._model import data_of, is_zero
from ..bases import Basis, Elements
from .base import Cost, Goal
from .in_turn import InTurn

# Seconds for each n^3 of factorising an axis,
FACTORISING = 1.5e-9
# and the share of that which triangular time takes.
TRIANGULAR_SHARE = 0.25
# Seconds for each unknown,
PASSING = 3e-8
# and for each unknown and row of a matrix applied to it.
MULTIPLYING = 2.5e-10
# A solve holds the load, the unknowns and a residual;
TENSORS = 3
# and this many matrices for each axis.
MATRICES = 24


class WholeTensor(InTurn):
    def species_cost(self, species: Species, bases: Sequence[Basis]) -> Cost:
        problem, sizes = species.problem, species.sizes(bases)
        total, cubes = math.prod(sizes), [float(n) ** 3 for n in sizes]
        cubes[0] *= 1 if problem.time is None else TRIANGULAR_SHARE
        faces = sum(  # prescribed values are held as a load and as coefficients
            total // sizes[datum.normal] * (1 + (datum.end is not None and datum.end.essential))
            for datum in data_of(problem)
            if datum.normal is not None and not is_zero(datum.data)
        )
        entries = TENSORS * species.backend.share(sizes, faces // TENSORS)[1]
        return Cost(
            FACTORISING * sum(cubes) + total * (PASSING + MULTIPLYING * sum(sizes)),
            8 * (entries + MATRICES * sum(n * n for n in sizes)),
        )

    def solve_species(self, species: Species, bases: Sequence[Basis], goal: Goal) -> Solved:
        # Bases that users choose give the same bits as in a Solver; refinement's, the quicker way.
        if isinstance(species.backend, Serial) and isinstance(bases[-1], Elements):
            return solve_alone(species, bases)
        return System.on(species, bases).solve(species.problem)
