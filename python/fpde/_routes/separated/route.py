"""The separated route: when it applies, what it costs, and one solve."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._discrete import (
    Equation,
    Solved,
    Species,
)
from ..._model import PointData, data_of, is_zero, items_of, time_symbol
from ...bases import (
    Basis,
    Elements,
    ruler,
)
from ..base import Attempt, Cost, Declined, Goal, declined_by
from .check import checked
from .data import is_diagonal, may_separate, separated, separates
from .evolution import Evolution, ModalEvolution
from .exact_time import ExactTime
from .integral import FINE, Integral
from .laplacian import solve_in_modes
from .reduced import ReducedEvolution
from .system import is_marched, move_alike, share_time, system_of

# The most unknowns in time, where it cannot be marched.
LONGEST_TIME = 2400
# A rate within so many roundings of zero may be zero.
ROUNDINGS = 100.0
# Elements of time are at most this many e-folds of growth long,
LONGEST_GROWTH = 1.5
# but there need be no more of them than this: refinement gives up on faster growth.
MOST_GROWTH_STEPS = 30
# The share of the slowest decay that growth may cancel, while the bases cannot resolve it.
BORNE_GROWTH = 0.9
# A point has not spread to its margin until this wavenumber, in units of 1 / margin, has decayed.
UNREAD_WAVENUMBER = 10.0
# The cost model: elements in s,
ELEMENTS = 15
# and one more for so many unknowns on the longest space axis.
UNKNOWNS_AN_ELEMENT = 16
MOST_ELEMENTS = 40
# A space axis is reduced to about this size, which costs this share of factorising it.
REDUCED_SIZE = 120
REDUCING = 0.1
# Seconds for each n^3 of factorising an axis;
FACTORISING = 1.5e-9
# for an element on an axis,
STEPPING = 2e-4
# and for each of its n^2 entries and products;
SUBSTITUTING = 1.2e-8
# and for each entry of the factors, which refinement searches.
SEARCHING = 5e-8
# Seconds for each unknown of marched time, on an element of s.
MARCHING = 1e-5
# So many copies of the factors are held at once,
COPIES = 8
# and so many matrices for each axis.
MATRICES = 24


def separates_all(equation: Equation) -> bool:
    """Whether the equation is of the route's kind, and it has not yet declined."""
    is_kind = _is_kind(equation) and all(map(separates, equation.species))
    return is_kind and Separated not in declined_by(equation)


def _is_kind(equation: Equation) -> bool:
    is_linear = equation.rates is not None and all(map(may_separate, equation.species))
    if any(species.split.remainder for species in equation.species):
        return is_linear and len(equation.species) == 1
    return is_linear and move_alike(equation)


class Separated:
    def cost(
        self, equation: Equation, bases: Sequence[Basis], goal: Goal, to_beat: float = math.inf
    ) -> Cost | None:
        if not _is_kind(equation):
            return None
        sizes, marched = equation.sizes(bases), is_marched(equation, bases)
        count = len(equation.species)
        if is_diagonal(equation.first):
            if not all(basis.has_elements for basis in bases):
                return None
            marched = False
        sizes[0] *= 1 if share_time(equation) else count
        if equation.first.problem.time and not marched and sizes[0] > LONGEST_TIME:
            return None
        if to_beat < math.inf and all(basis.is_in_paper for basis in bases):
            return None  # the paper's bases take the paper's solver wherever it fits
        if to_beat < _cost(sizes, 1, count, marched, goal.may_remesh).seconds:
            return None  # before any function is sampled for its rank
        products = 0
        for species in equation.species:
            if (data := separated(species)) is None:
                return None
            products += sum(len(own) for _, own in data)
        return _cost(sizes, max(products, 1), count, marched, goal.may_remesh)

    def solve(self, equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
        try:
            return Attempt(_solve(equation, bases, goal), is_likely_right=goal.may_remesh)
        except Declined as cause:
            raise Declined(f"the problem cannot be separated, since {cause}") from None


def _solve(
    equation: Equation, bases: Sequence[Basis], goal: Goal, may_reduce: bool = True
) -> list[Solved]:
    if is_diagonal(equation.first):
        return [solve_in_modes(equation.first, bases, goal)]
    system, count = system_of(equation, bases, goal, may_reduce), len(equation.species)
    if not system.evolutions:
        return [Solved(system.expansion(k, ()), tuple(bases), 0.0) for k in range(count)]
    is_timed, shift = equation.first.problem.time is not None, system.shift
    rate = _slowest_rate(system.evolutions, exact=not is_timed)
    if rate + shift <= 0:
        if not is_timed or rate <= 0 or not goal.may_remesh:
            raise Declined("it has a mode that does not decay")
        # Time's elements are too long for the growth. Refinement gives up, or splits them.
        shift = -BORNE_GROWTH * rate
    is_exact = isinstance(system.evolutions[0], ExactTime)
    unread = _unread(equation, goal) if is_exact else 0.0
    integral = Integral(system.evolutions, shift, unread)
    found = equation.backend.once(partial(checked, goal, count, integral, system.expansion))
    if found is None and any(isinstance(own, ReducedEvolution) for own in system.evolutions):
        # Rounding in a reduced pencil can leave stiff modes that ring.
        return _solve(equation, bases, goal, may_reduce=False)
    if found is None:
        raise Declined("its fronts are too sharp")
    gap, unknowns = found
    errors = (
        integral.backward_error(system.loads, unknowns),
        gap if shift == system.shift else math.inf,
    )
    kind: dict[str, Any] = {"is_estimated_in_reading": True, "is_exact_in_time": is_exact}
    return [
        Solved(system.expansion(k, unknowns), tuple(bases), *errors, **kind) for k in range(count)
    ]


def _unread(equation: Equation, goal: Goal) -> float:
    """The s until which the data have not spread to the margins, if they all lie at points.

    It is so brief that what a source adds in it does not count in the mass.
    """
    data = (datum.data for one in equation.species for datum in data_of(one.problem))
    items = (item for given in data if not is_zero(given) for item in items_of(given))
    if not all(isinstance(item, PointData) for item in items):
        return 0.0
    pairs = zip(equation.first.scales.terms, equation.first.space_axes, strict=True)
    rate = max(terms.magnitude(UNREAD_WAVENUMBER / goal.margins[j]) for terms, j in pairs)
    time = equation.first.scales.time
    assert time is not None
    return 1 / max(rate, abs(time_symbol(time, 1 / (goal.tolerance * goal.margins[0]))))


def outrunning_growth(species: Species, basis: Basis) -> Basis:
    """The first axis's basis, with elements short enough for their modes to decay despite growth.

    On an element of width h, time's modes decay faster than Phi(2 / h), but hardly faster at a high
    degree. So refinement, which would raise the degree, must start from these.
    """
    time, growth = species.scales.time, -min(species.split.shift, species.sampled.least_reaction)
    # Growth in a small part of the box does not show in a first solution, and would stay hidden.
    is_needed = may_separate(species) or species.sampled.least_reaction < species.scales.reaction
    if time is None or growth <= 0 or not (is_needed and isinstance(basis, Elements)):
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


def _slowest_rate(evolutions: Sequence[Evolution], exact: bool) -> float:
    """The least real part in the sum's spectrum; if `exact`, less what rounding may have added."""
    total = 0.0
    for evolution in evolutions:
        rounding = evolution.rounding if exact and isinstance(evolution, ModalEvolution) else 0.0
        total += float((evolution.spectrum.real - ROUNDINGS * rounding).min())
    return total


def _cost(sizes: Sequence[int], products: int, species: int, marched: bool, reduces: bool) -> Cost:
    elements, dense = ELEMENTS + max(sizes[1:]) / UNKNOWNS_AN_ELEMENT, sizes[marched:]
    elements = min(elements, MOST_ELEMENTS)
    modal = [min(n, REDUCED_SIZE) if reduces and j else n for j, n in enumerate(sizes)][marched:]
    entries = elements * FINE * products * sum(sizes) * species
    stepping = STEPPING * len(sizes) + SUBSTITUTING * sum(n * n for n in modal) * products
    stepping += MARCHING * sizes[0] * marched
    cubes = sum(float(m) ** 3 + REDUCING * float(n) ** 3 for m, n in zip(modal, dense, strict=True))
    return Cost(
        FACTORISING * cubes + elements * stepping + SEARCHING * entries,
        8 * (COPIES * entries + MATRICES * sum(n * n for n in dense)),
    )
