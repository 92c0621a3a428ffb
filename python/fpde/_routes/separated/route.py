"""The separated route: when it applies, what it costs, and one solve."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._discrete import (
    Equation,
    Loads,
    Solved,
    Species,
    has_stand_ins,
)
from ..._model import Time, time_symbol
from ...bases import (
    Basis,
    Elements,
    MarchedAxis,
    ruler,
)
from ..base import Attempt, Cost, Declined, Goal
from ..marching import time_axis
from .chain import ancestry, solve_descendant
from .check import checked
from .data import may_separate, separated
from .evolution import Evolution, MarchedEvolution, ModalEvolution
from .integral import FINE, Integral
from .loads import expander, load_factors

# From so many unknowns on, time is marched. Where it cannot be, it has at most the second figure.
MARCHED_FROM, LONGEST_TIME = 700, 1600
# A rate within so many roundings of zero may be zero.
ROUNDINGS = 100.0
# Elements of time are at most this many e-folds of growth long, but there need be no more of them
# than this: refinement gives up on faster growth.
LONGEST_GROWTH, MOST_GROWTH_STEPS = 1.5, 30
# The share of the slowest decay that growth may cancel, while the bases cannot resolve it.
BORNE_GROWTH = 0.9
# The cost model: elements in s, and one more for so many unknowns on the longest space axis.
ELEMENTS, UNKNOWNS_AN_ELEMENT = 15, 16
# Seconds for each n^3 of factorising an axis; for an element on an axis, and for each of its n^2
# entries and products; and for each entry of the factors, which refinement searches.
FACTORISING, STEPPING, SUBSTITUTING, SEARCHING = 1.5e-9, 2e-4, 1.2e-8, 5e-8
# Seconds for each unknown of marched time, on an element of s.
MARCHING = 1e-5
# So many copies of the factors are held at once, and so many matrices for each axis.
COPIES, MATRICES = 8, 24


class Separated:
    def cost(
        self, equation: Equation, bases: Sequence[Basis], goal: Goal, to_beat: float = math.inf
    ) -> Cost | None:
        if equation.chain is None or not all(map(may_separate, equation.species)):
            return None
        sizes, marched = equation.sizes(bases), _is_marched(equation.first, bases)
        if equation.first.problem.time and not marched and sizes[0] > LONGEST_TIME:
            return None
        if to_beat < math.inf and all(basis.is_in_paper for basis in bases):
            return None  # the paper's bases take the paper's solver wherever it fits
        if to_beat < len(equation.species) * _cost(sizes, 1, marched).seconds:
            return None  # before any function is sampled for its rank
        seconds = bytes_each = 0.0
        for species in equation.species:
            if (data := separated(species)) is None:
                return None
            cost = _cost(sizes, max(sum(len(products) for _, products in data), 1), marched)
            seconds, bytes_each = seconds + cost.seconds, bytes_each + cost.bytes_each
        return Cost(seconds, bytes_each)

    def solve(self, equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
        return Attempt(
            [
                solve_descendant(equation, line, bases, goal)
                if len(line := ancestry(equation, k)) > 1
                else self._solve_alone(species, k, bases, goal)
                for k, species in enumerate(equation.species)
            ]
        )

    def _solve_alone(self, species: Species, k: int, bases: Sequence[Basis], goal: Goal) -> Solved:
        problem, backend, shift = species.problem, species.backend, species.split.shift
        axes: list[Any] = [time_axis(species, bases[0])] if _is_marched(species, bases) else []
        axes += [species.axis(j, bases[j]) for j in range(len(axes), len(bases))]
        loads, timed = Loads(axes, backend.project, backend.threads), problem.time is not None
        if (data := separated(species, loads)) is None:
            raise Declined("the problem cannot be separated, since its data are not of low rank")
        expansion = expander(species, loads, data)
        if not data:
            return Solved(expansion([np.zeros((axis.size, 1)) for axis in axes]), tuple(bases), 0.0)
        load = load_factors(loads, data)
        evolutions = [
            MarchedEvolution(axis, columns, backend.threads)
            if isinstance(axis, MarchedAxis)
            else ModalEvolution(axis, species.factor(j, bases[j]), columns)
            for j, (axis, columns) in enumerate(zip(axes, load, strict=True))
        ]
        rate = _slowest_rate(evolutions, exact=not timed)
        if rate + shift <= 0:
            if not timed or rate <= 0 or not goal.may_remesh:
                raise Declined(
                    "the problem cannot be separated, since it has a mode that does not decay"
                )
            # Time's elements are too long for the growth. Refinement gives up, or splits them.
            shift = -BORNE_GROWTH * rate
        integral = Integral(evolutions, shift)
        if (found := backend.once(partial(checked, goal, k, integral, expansion))) is None:
            raise Declined("the problem cannot be separated, since its fronts are too sharp")
        gap, unknowns = found
        error = integral.backward_error(load, unknowns)
        gap = gap if shift == species.split.shift else math.inf
        return Solved(expansion(unknowns), tuple(bases), error, gap)


def outrunning_growth(species: Species, basis: Basis) -> Basis:
    """The first axis's basis, with elements short enough for their modes to decay despite growth.

    On an element of width h, time's modes decay faster than Phi(2 / h), but hardly faster at a high
    degree. So refinement, which would raise the degree, must start from these.
    """
    time, growth = species.scales.time, -min(species.split.shift, species.scales.reaction)
    if time is None or growth <= 0 or not (may_separate(species) and isinstance(basis, Elements)):
        return basis
    rates = LONGEST_GROWTH / time.end * np.arange(1, MOST_GROWTH_STEPS)
    count = 1 + np.count_nonzero(np.real(time_symbol(time, rates + 0j)) < growth)
    widths = np.diff(ruler(species.domains[0], species.places[0]).offsets(basis.edges))
    parts = np.maximum(np.ceil(widths / time.end * count), 1).astype(np.intp)
    spans = zip(basis.edges, basis.edges[1:], parts, strict=False)
    edges = np.concatenate(
        [*(np.linspace(*span, endpoint=False) for span in spans), basis.edges[-1:]]
    )
    return basis.remeshed(edges, np.repeat(basis.degrees, parts))


def _is_marched(species: Species, bases: Sequence[Basis]) -> bool:
    time, basis = species.domains[0], bases[0]
    return (
        isinstance(time, Time)
        and basis.has_elements
        and basis.size(time, species.places[0]) >= MARCHED_FROM
        and not has_stand_ins(species.problem)
    )


def _slowest_rate(evolutions: Sequence[Evolution], exact: bool) -> float:
    """The least real part in the sum's spectrum; if `exact`, less what rounding may have added."""
    total = 0.0
    for evolution in evolutions:
        rounding = evolution.rounding if exact and isinstance(evolution, ModalEvolution) else 0.0
        total += float((evolution.spectrum.real - ROUNDINGS * rounding).min())
    return total


def _cost(sizes: Sequence[int], products: int, marched: bool) -> Cost:
    elements, dense = ELEMENTS + max(sizes[1:]) / UNKNOWNS_AN_ELEMENT, sizes[marched:]
    squares, entries = sum(n * n for n in dense), elements * FINE * products * sum(sizes)
    stepping = STEPPING * len(sizes) + SUBSTITUTING * squares * products
    stepping += MARCHING * sizes[0] * marched
    return Cost(
        FACTORISING * sum(float(n) ** 3 for n in dense) + elements * stepping + SEARCHING * entries,
        8 * (COPIES * entries + MATRICES * squares),
    )
