"""The route on a box: when it applies, what it costs, and one solve with its companion."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import scipy  # which loads sparse when it is first used

from ..._discrete import Equation, Expansion, Solved, Species, rest_flops
from ..._model import Axis, Time
from ..._sampling import check_dispersion_at_data
from ..._util import Array, Indices, even_indices
from ...bases import AxisFunctions, Basis, ConvolvedFunctions, Elements
from ..base import Attempt, Cost, Declined, Goal, declined_by
from ..laplace import (
    COMPANION_SHIFTS,
    LAST_VECTORS,
    VAST_RECORD,
    Probes,
    Signal,
    Timing,
    Wedge,
    invert,
    wedge_if,
)
from ..separated import separates_all
from ..stepping import AxisMesh, Grid, nodal_expansion
from .loads import loads_on, start_on
from .operator import Operator
from .projection import Load, Projection
from .shifts import bands_of

# Rounding in the residuals lets a projection reach no finer tolerance than this.
FINEST_TOLERANCE = 1e-10
# It may take so many steps, which grow by this factor at a time.
MOST_STEPS, MOST_GROWTH = 400, 1.4
# u is probed at about so many nodes.
PROBES = 3000
# The cost model: seconds for each unknown and axis,
ENTRY_SECONDS = 2e-5
# for each n^3 of an axis,
DENSE_SECONDS = 5e-9
# and for each operation of a Laplacian's product;
FLOP_SECONDS = 2e-9
# and bytes for each unknown and axis.
PROJECTION_BYTES = 2500
# The seconds are for so many digits, and decades of time. More of either take more vectors.
USUAL_DIGITS, USUAL_DECADES = 4.0, 3.0


def projects(equation: Equation) -> bool:
    """Whether the equation is of the route's kind, and it has not yet declined."""
    if _wedge(equation) is None or ProjectedLaplace in declined_by(equation):
        return False
    return not separates_all(equation)


class ProjectedLaplace:
    def cost(
        self, equation: Equation, bases: Sequence[Basis], goal: Goal, to_beat: float = math.inf
    ) -> Cost | None:
        if not projects(equation):
            return None
        is_vast = len(equation.first.places[0]) >= VAST_RECORD  # and has no list of elements
        if not all(isinstance(own, Elements) for own in bases[is_vast:]):
            return None
        sizes, count = equation.sizes(bases)[1:], len(equation.species)
        entries = len(sizes) * math.prod(map(float, sizes))
        seconds = ENTRY_SECONDS * entries + DENSE_SECONDS * sum(float(n) ** 3 for n in sizes)
        if equation.first.problem.diffusion:
            seconds += FLOP_SECONDS * rest_flops(sizes)
        decades = math.log10(cast(Time, equation.first.domains[0]).end / goal.margins[0])
        seconds *= max(decades / USUAL_DECADES, 1) ** 2 * -math.log10(goal.tolerance) / USUAL_DIGITS
        return Cost(count * seconds, count * PROJECTION_BYTES * entries, settles_time=True)

    def solve(self, equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
        try:
            return _solve(equation, bases, goal)
        except (Declined, np.linalg.LinAlgError) as cause:
            raise Declined(f"Laplace's transform cannot be inverted, since {cause}") from None


def _wedge(equation: Equation) -> Wedge | None:
    first = equation.first

    def takes(species: Species) -> bool:
        if equation.chain or len(first.domains) < 3 or not species.sampled.is_linear_and_constant:
            return False
        pairs = zip(first.problem.space, species.problem.space, strict=True)
        return all(a.boundary[0].joins == b.boundary[0].joins for a, b in pairs)

    return first.cache.get(
        "wedge on a box", 0, None, lambda: wedge_if(equation, takes, FINEST_TOLERANCE)
    )


def _solve(equation: Equation, bases: Sequence[Basis], goal: Goal) -> Attempt:
    first, wedge, count = equation.first, _wedge(equation), len(equation.species)
    assert wedge is not None
    for species in () if goal.previous else equation.species:
        check_dispersion_at_data(species.sampled)
    goal = replace(goal, tolerance=max(goal.tolerance, FINEST_TOLERANCE))
    timing = Timing.of(
        first, bases[0], goal, wedge, goal.may_remesh or not isinstance(bases[0], Elements)
    )
    timing = replace(timing, most_steps=MOST_STEPS, most_growth=MOST_GROWTH)
    spaces = [cast(list[Elements], list(bases[1:]))]
    if goal.may_remesh:
        spaces.append(list(map(Elements.coarsened, spaces[0], first.domains[1:])))
    levels = [_Level(equation, own, goal.margins[1:]) for own in spaces]
    if not (driven := loads_on([level.operator for level in levels], timing)):
        raise Declined("its data are zero")
    fine, coarse = levels[0], levels[-1]
    responses = fine.project(timing, [(signal, loads[0]) for signal, loads in driven], 1.0)

    def companions() -> list[Projection]:
        return coarse.project(
            timing, [(signal, loads[1]) for signal, loads in driven], COMPANION_SHIFTS
        )

    for response in responses:
        response.extend(timing.first_steps(len(response.bands)))
    seen = scipy.sparse.identity(count * len(fine.probed), format="csr")
    inverted = invert(
        timing,
        [(signal, response) for (signal, _), response in zip(driven, responses, strict=True)],
        companions if goal.may_remesh else None,
        Probes(seen, count, count * LAST_VECTORS),
        None,
    )
    solutions, *others = (
        [
            Solved(u, (inverted.basis, *level.bases), level.backward_error, inverted.error)
            for u in level.expansions(functions, amplitudes)
        ]
        for level, functions, amplitudes in zip(
            levels, inverted.functions, inverted.rows, strict=False
        )
    )
    return Attempt(solutions, (0,), next(iter(others), None))


class _Level:
    """The solution or its companion in space. `probed` are nodes all over the measured region."""

    def __init__(self, equation: Equation, bases: Sequence[Elements], margins: Sequence[float]):
        domains = cast(Sequence[Axis], equation.first.domains[1:])
        axes = list(map(AxisMesh, bases, domains, equation.first.places[1:], margins))
        self.bases, self.operator = bases, Operator(equation, Grid([own.line for own in axes]))
        each = [_spread_nodes(axis, math.ceil(PROBES ** (1 / len(axes)))) for axis in axes]
        self.probed = np.ravel_multi_index(np.ix_(*each), self.operator.grid.shape).ravel()

    def project(
        self, timing: Timing, driven: Sequence[tuple[Signal, Load]], shift_share: float
    ) -> list[Projection]:
        bands = bands_of(self.operator, timing, [signal for signal, _ in driven], shift_share)
        self._start = start_on(self.operator, driven)
        self._responses = [
            Projection(self.operator, load, bands, self.probed) for _, load in driven
        ]
        return self._responses

    @property
    def backward_error(self) -> float:
        return max(response.backward_error for response in self._responses)

    def expansions(self, functions: AxisFunctions, amplitudes: Array) -> list[Expansion]:
        """Each species has a function of time for each of its vectors, and last for the start."""
        equations, found = self.operator.equations, []
        for k, terms in enumerate(equations.terms):
            owned = np.concatenate([*(own.belong_to(k) for own in self._responses), [True]])
            combination = functions.modes() @ amplitudes[:, owned]
            in_time = AxisFunctions(functions.lower, functions.upper, functions.pieces, combination)
            if isinstance(functions, ConvolvedFunctions):
                in_time = replace(functions, combination=combination)
            vectors = np.vstack([*(own.parts_of(k) for own in self._responses), self._start[k]])
            values = vectors.reshape(-1, *terms.grid.shape)
            found.append(nodal_expansion(terms, values, equations.fluxes(k, values), [in_time]))
        return found


def _spread_nodes(axis: AxisMesh, most: int) -> Indices:
    nodes = np.unique(axis.line.nodes[axis.is_measured | ~axis.is_measured.any()])
    return nodes[even_indices(len(nodes), most)]
