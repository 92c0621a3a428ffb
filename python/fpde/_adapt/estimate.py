"""The figure that `tol` bounds: where it is measured, and how it is estimated."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._discrete import Solved, Workspace
from .._model import Axis, Problem, Time, domains, margin, mass_places, span
from .._routes import solve_on
from .._util import Array, serial_blas
from ..bases import AxisFunctions, Piece, anchors

# About the most values held at once.
SLAB = 1 << 22


def measured_points(
    domain: Time | Axis, places: Sequence[float], functions: AxisFunctions, density: float
) -> Array:
    """Points of the measured region: its edges, and about `density` for each polynomial."""
    lower, upper = span(domain)
    singular, gap = anchors(domain, places), margin(domain) * (upper - lower)
    starts, stops = singular[:-1] + gap, singular[1:] - gap * isinstance(domain, Axis)
    roomy = starts <= stops
    if not roomy.any():
        return (singular[:-1] + singular[1:]) / 2
    starts, stops = starts[roomy], stops[roomy]
    points = [starts, stops]
    for piece in map(Piece._make, functions.pieces):
        # Chebyshev points; the first is just inside, where a discontinuous element errs most.
        angles = np.linspace(1e-3, np.pi, int(density * piece.modes) + 2)
        x = lower + piece.lower + (piece.upper - piece.lower) * (1 - np.cos(angles)) / 2
        points.append(x[((x[:, None] > starts) & (x[:, None] < stops)).any(axis=1)])
    return np.unique(np.concatenate(points))


def measured_grid(problem: Problem, solution: Solved, budget: float) -> list[Array]:
    """Points for each axis, sparser on large tensors so that there are about `budget` in all."""
    sizes = [functions.size for functions in solution.expansion.functions]
    density = min(max((budget / math.prod(sizes)) ** (1 / len(sizes)), 0.4), 2.0)
    parts = zip(domains(problem), mass_places(problem), solution.expansion.functions, strict=True)
    return [measured_points(*part, density) for part in parts]


def tables(solution: Solved, grid: Sequence[Array]) -> list[Array]:
    return [functions(x) for functions, x in zip(solution.expansion.functions, grid, strict=True)]


def slabs(solution: Solved, matrices: Sequence[Array], axis: int = 0) -> Iterator[Array]:
    """The solution's tensor times the matrices, some rows of the one on `axis` at a time."""
    rows = len(matrices[axis])
    step = max(1, SLAB * rows // math.prod(len(matrix) for matrix in matrices))
    for start in range(0, rows, step):
        part = matrices[axis][start : start + step]
        yield solution.expansion.transform([*matrices[:axis], part, *matrices[axis + 1 :]])


def peak(values: Array, axis: tuple[int, ...] | None = None) -> Array:
    return np.maximum(values.max(axis=axis), -values.min(axis=axis))


def distance(problem: Problem, coarse: Solved, fine: Solved) -> float:
    """max |coarse - fine| / max |fine| over the measured region."""
    unknowns = math.prod(functions.size for functions in fine.expansion.functions)
    grid = measured_grid(problem, fine, max(2e6, unknowns / 2))
    differences, sizes = [], []
    for one, other in zip(*(slabs(u, tables(u, grid)) for u in (coarse, fine)), strict=True):
        sizes.append(peak(other))
        differences.append(peak(np.subtract(one, other, out=one)))
    difference, size = float(np.max(differences)), float(np.max(sizes))
    if difference == 0:
        return 0.0
    return difference / size if size > 0 and math.isfinite(difference) else math.inf


@serial_blas()
def estimate_error(workspace: Workspace, solution: Solved) -> float:
    """The sum over the axes of the change that a finer basis on that axis makes."""
    problem, total = workspace.problem, 0.0
    for j, (domain, places) in enumerate(zip(workspace.domains, workspace.places, strict=True)):
        bases = list(solution.bases)
        bases[j] = bases[j].refined(domain, places)
        fine = solve_on(workspace, bases)
        change = distance(problem, solution, fine)
        if change > 1e-7 and fine.expansion.functions[j].size < 300 and len(bases) <= 4:
            # Singular solutions converge so slowly that the later changes matter too.
            bases[j] = bases[j].refined(domain, places)
            ratio = distance(problem, fine, solve_on(workspace, bases)) / change
            change /= 1 - min(ratio, 0.8)
        total += change
    return total
