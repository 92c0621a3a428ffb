"""The basis that each axis starts from, and how a solution judges and improves it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._discrete import Solved, Workspace
from .._model import ZERO_ENDS, Axis, Dispersion, Problem, Time
from .._util import Array
from ..bases import Basis, Elements, GradedSpace, GradedTime, WeightedJacobi, anchors
from .elements import ElementErrors, element_errors
from .estimate import measured_grid, peak, slabs, tables
from .survey import Survey

# Time elements are solved one after another, which is cheaper.
LONGEST_AXIS = {Time: 3200, Axis: 1600}


def first_bases(workspace: Workspace, data: Survey) -> list[Basis]:
    """Small bases: the more axes, the smaller."""
    count = len(workspace.problem.space)
    bases: list[Basis] = []
    for domain, places, cuts in zip(workspace.domains, workspace.places, data.cuts, strict=True):
        if isinstance(domain, Axis) and count > 1 and _suits_jacobi(domain, places, cuts):
            bases.append(WeightedJacobi(16 if count < 4 else 8))
        else:
            bases.append(_first_elements(domain, places, cuts, count))
    return bases


def _suits_jacobi(axis: Axis, places: Sequence[float], cuts: Sequence[float]) -> bool:
    return (
        axis.boundary == ZERO_ENDS
        and Dispersion(axis.dispersion).is_fractional
        and axis.advection.left == axis.advection.right == 0
        and not (places or axis.breaks or len(cuts) > 3)
    )


def _first_elements(
    domain: Time | Axis, places: Sequence[float], cuts: Sequence[float], count: int
) -> Elements:
    segments = len(anchors(domain, places)) - 1
    room = LONGEST_AXIS[type(domain)] // segments
    if room < 40:  # leave room to enrich
        mesh = Elements(range(segments + 1), [min(max(room - 4, 2), 10)] * segments)
    elif isinstance(domain, Time):
        mesh = GradedTime(6 if count < 3 else 4, 5 if segments < 8 else 2).elements(domain)
    elif count < 3 and Dispersion(domain.dispersion).is_fractional and segments < 8:
        mesh = GradedSpace(8 if count == 1 else 6, 4).elements(domain, places)
    else:
        mesh = Elements(range(segments + 1), [10 if count < 4 else 7] * segments)
    return Elements(mesh.edges, mesh.degrees, cuts)


def takes_long_steps(bases: Sequence[Basis]) -> bool:
    """Whether `enriched` adds two degrees and layers, not one, as it can with few axes."""
    return len(bases) <= 2


def enriched(workspace: Workspace, bases: Sequence[Basis]) -> list[Basis]:
    """A step finer everywhere, to measure the error against."""
    finer: list[Basis] = []
    for basis, domain, places in zip(bases, workspace.domains, workspace.places, strict=True):
        if isinstance(basis, Elements):
            step = 2 if takes_long_steps(bases) or len(basis.degrees) < 3 else 1
            finer.append(basis.enriched(domain, places, degrees=step, layers=step))
        else:
            size = basis.size(domain)
            finer.append(WeightedJacobi(size + size // 4 + 2))
    return finer


@dataclass(frozen=True)
class JacobiErrors:
    """Weighted Jacobi polynomials converge like a power of their number."""

    modes: int
    worst: float
    power: float
    fallback: Elements

    def adapted(self, target: float, coarsen: bool) -> Basis:
        if self.worst <= 1.5 * target:
            return WeightedJacobi(self.modes)
        needed = self.modes * (1.2 * self.worst / target) ** (1 / self.power)
        if self.modes >= 30 and needed > 25 * math.log10(1 / target):  # what grading would take
            return self.fallback
        return WeightedJacobi(math.ceil(min(needed, 2.5 * self.modes)))


AxisErrors = ElementErrors | JacobiErrors


def axis_errors(
    workspace: Workspace, data: Survey, solution: Solved, distrust: float = 1.0
) -> list[AxisErrors]:
    """Each axis's share of the error, from the decay of the solution's coefficients.

    The errors of elements outside the measured region, which are less certain, count `distrust`
    times.
    """
    problem = workspace.problem
    grid = tables(solution, measured_grid(problem, solution, 2e5))
    size = max(float(peak(slab)) for slab in slabs(solution, grid)) or 1.0

    def amplitudes(j: int, rows: Array) -> Array:
        """The largest relative value of each of these rows applied along axis j."""
        others = tuple(k for k in range(len(grid)) if k != j)
        parts = slabs(solution, [*grid[:j], rows, *grid[j + 1 :]], axis=j)
        return np.concatenate([peak(part, others) for part in parts]) / size

    errors: list[AxisErrors] = []
    for j, basis in enumerate(solution.bases):
        domain, places = workspace.domains[j], workspace.places[j]
        if isinstance(basis, Elements):
            axis = workspace.axis(j, basis)
            modes = amplitudes(j, solution.expansion.functions[j].combination)
            table, shifts = grid[j][:, : axis.size], _shifts(problem, domain)
            errors.append(
                element_errors(basis, domain, places, axis, modes, table, shifts, distrust)
            )
            continue
        count = basis.size(domain)
        # What cutting the series at a half and at about four fifths of its modes would change.
        starts = count // 2, min(4 * count // 5, count - 2)
        half, late = (amplitudes(j, grid[j] * (np.arange(count) >= n)).max() for n in starts)
        power = math.log(max(half, 1e-300) / max(late, 1e-300)) / math.log(starts[1] / starts[0])
        power = min(max(power, 2.5), 8)
        fallback = _first_elements(domain, places, data.cuts[j], 2)
        errors.append(JacobiErrors(count, late * (starts[1] / count) ** power, power, fallback))
    return errors


def _shifts(problem: Problem, domain: Time | Axis) -> list[complex]:
    """Typical sums of the other axes' eigenvalues, for the influence of an element."""
    if isinstance(domain, Time):  # space has modes of every stiffness
        return [stiffness * domain.end**-domain.order for stiffness in (1, 1e2, 1e4)]
    length = domain.upper - domain.lower
    own = sum(
        (abs(term.left) + abs(term.right)) * length**-term.order
        for term in (domain.dispersion, domain.advection)
    )
    least = max(problem.reaction, 0) + 0.1 * own
    if problem.time is None:
        return [least or 1.0]
    # A flow or a wave carries fast changes much farther than slow ones would suggest.
    end, order = problem.time.end, problem.time.order
    return [least + (rate / end) ** order for rate in (1, 10 + 100j, 30 + 1000j)]
