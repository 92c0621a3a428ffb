"""What refinement may spend: memory, and seconds by a model so that results repeat."""

import math
from collections.abc import Sequence

import numpy as np

from .._discrete import Equation, unknowns_text
from .._routes import Goal, cheapest
from .._sampling import Survey
from ..bases import Basis
from .cells import Cells

# Refinement may take so many modelled seconds for each species, times (space axes)^1.5,
SECONDS = 30.0
# but no more than this.
MOST_SECONDS = 150.0
# Data whose own error is above this are perhaps noise,
NOISE_FLOOR = 0.1
# and get only this share of the time.
NOISE_SHARE = 0.1
# From this share of the longest axis on, it is foreseen whether an unresolved one would pass it.
FORESEEN_FROM = 1 / 6


class MemoryLimit(str):
    """The text of a limit that memory sets, and not time."""

    __slots__ = ()


class Budget:
    def __init__(self, equation: Equation, data: Survey, seconds: float) -> None:
        self.equation = equation
        each = min(SECONDS * max(len(equation.first.problem.space), 1) ** 1.5, MOST_SECONDS)
        each *= equation.backend.hosts * (NOISE_SHARE if data.floor > NOISE_FLOOR else 1)
        self.seconds = min(each * len(equation.species), seconds)

    def spend(self, bases: Sequence[Basis], goal: Goal) -> float:
        seconds = cheapest(self.equation, bases, goal)[1].seconds
        self.seconds -= seconds
        return seconds

    def foresee(
        self, bases: Sequence[Basis], goal: Goal, cells: dict[int, Cells], tolerance: float
    ) -> None:
        """Spend no more if an axis would grow too long.

        Dispersion damps wavenumber k like exp(-k^order), so the digits grow like that power
        of the unknowns in the elements that are unresolved.
        """
        most = cheapest(self.equation, bases, goal)[1].longest_axis
        species = self.equation.first
        for j, terms in zip(species.space_axes, species.scales.terms, strict=True):
            if (own := cells.get(j)) and sum(own.basis.degrees) > FORESEEN_FROM * most:
                digits = math.log(tolerance) / math.log(min(own.worst, 1 / math.e))
                growth = np.where(
                    own.errors > tolerance, max(digits, 1) ** (1 / terms.dispersion.order), 1
                )
                if growth @ own.basis.degrees > most:
                    self.seconds = 0.0

    def _longest(self, bases: Sequence[Basis]) -> int:
        sizes = self.equation.sizes(bases)
        return max((sizes[j] for j in self.equation.first.space_axes), default=0)

    def limit(self, bases: Sequence[Basis], goal: Goal, solves: float = 1) -> str:
        """What forbids so many more solves on these bases, if anything."""
        sizes, cost = self.equation.sizes(bases), cheapest(self.equation, bases, goal)[1]
        if not self.equation.backend.fits(cost.bytes_each):
            return MemoryLimit(f"{unknowns_text(sizes)} would not fit in memory")
        if self._longest(bases) > cost.longest_axis or solves * cost.seconds > self.seconds:
            return f"going on to {unknowns_text(sizes)} would take too long"
        return ""
