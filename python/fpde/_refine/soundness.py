"""A last look at a solution of varying or nonlinear terms, for what no refinement would show."""

import math
from collections.abc import Sequence

import numpy as np

from .._discrete import Equation, Solved, Species
from .._model import (
    Named,
    Nonlinear,
    Problem,
    Sampler,
    Share,
    Varying,
    coordinate_names,
    items_of,
    named_coefficients,
)
from .._sampling import data_range, is_never_negative, keeps_sign
from .._util import Array, warn
from .measured import measured_region, points_in

# u is looked at on about so many points,
POINTS = 1e5
# but on no fewer than this for each polynomial.
LEAST_DENSITY = 0.3
# It may err by so many times its estimated error;
ERROR_SAFETY = 10.0
# or with none, by this share of its peak.
UNKNOWN_ERROR = 0.05
# A solution that is this many times larger at the end than at half the span is growing.
GROWING = 2.0
# A source is searched for a pole at these shares of the lowest u.
LADDER = np.geomspace(1e-14, 1, 3000)


def check_solution(equation: Equation, solutions: Sequence[Solved]) -> None:
    """Raise if u leaves the domain of a nonlinear term, and warn if it turns negative unbidden."""
    problems, coupling = [species.problem for species in equation.species], equation.coupling
    if not (coupling or any(_nonlinear(p) or _varying_fractional(p) for p in problems)):
        return
    grid = _grid(equation.first, solutions[0])
    coordinates, moderated = list(np.ix_(*grid)), []
    for species, solved in zip(equation.species, solutions, strict=True):
        problem, values = species.problem, solved.expansion.grid(*grid)
        error = UNKNOWN_ERROR
        if solved.promise is not None:
            error = ERROR_SAFETY * max(solved.promise.tolerance, solved.error_estimate)
        slack = min(error, 1.0) * float(np.abs(values).max())
        if coupling or _nonlinear(problem):
            moderated.append(u := _moderated(values, species, slack))
            for named in _nonlinear(problem):
                named.sample(coordinates, u)
        if solved.promise is not None and values.min() < -slack:
            _warn_if_unbidden(species, grid, values)
            if problem.time is None and _passes_pole(species, grid, values):
                warn(
                    f"{_lowest(problem, grid, values)}, although no data are negative: the search "
                    "found no steady solution but this one, which lies beyond a pole of the "
                    "source. Smooth the source near u = 0, or give a Time and let u settle"
                )
    if coupling is not None:
        coupling(moderated, coordinates)


def _grid(species: Species, solved: Solved) -> list[Array]:
    u, promise = solved.expansion, solved.promise
    intervals = (
        promise or measured_region(species, solved.bases, species.scales.margins)
    ).intervals
    density = max((POINTS / math.prod(map(float, u.shape))) ** (1 / len(u.shape)), LEAST_DENSITY)
    grid = [
        points_in(*pair, min(density, 2.0)) for pair in zip(intervals, u.functions, strict=True)
    ]
    step = math.ceil((math.prod(len(x) for x in grid) / (20 * POINTS)) ** (1 / len(grid)))
    return [x[::step] for x in grid]


def _nonlinear(problem: Problem) -> list[Named]:
    found: dict[int, Named] = {}  # both sides may share one
    for named in named_coefficients(problem):
        if isinstance(named.coefficient, Varying) and named.coefficient.is_nonlinear:
            found.setdefault(id(named.coefficient.given), named)
    others = [
        ("isotherm", problem.isotherm),
        *(("source", own) for own in items_of(problem.source)),
    ]
    return [*found.values()] + [
        Named(name, Varying(item), coordinate_names(problem), None)
        for name, item in others
        if isinstance(item, Nonlinear) and not isinstance(item.function, Share)
    ]


def _moderated(values: Array, species: Species, slack: float) -> Array:
    """The values, each moved by up to `slack` into the range of the data."""
    low, high = data_range(species.sampled)
    low, high = math.nextafter(low, math.inf), math.nextafter(high, -math.inf)
    return np.clip(np.clip(values, low, max(low, high)), values - slack, values + slack)


def _varying_fractional(problem: Problem) -> list[str]:
    names = coordinate_names(problem)[problem.time is not None :]
    terms = [axis.terms.dispersion for axis in problem.space]
    return [name for name, t in zip(names, terms, strict=True) if t.varies and t.is_fractional]


def _passes_pole(species: Species, grid: Sequence[Array], values: Array) -> bool:
    """Whether a source has a pole between 0 and the lowest u, as u / (K + u) has."""
    problem = species.problem
    if not keeps_sign(species.sampled):
        return False
    lowest = np.unravel_index(values.argmin(), values.shape)
    arguments = [values.min() * LADDER, *(x[k] for x, k in zip(grid, lowest, strict=True))]
    for item in items_of(problem.source):
        if isinstance(item, Nonlinear):
            try:
                f = Sampler("source", item.function)(np.broadcast_arrays(*arguments)) + 0 * LADDER
            except (ValueError, ArithmeticError):
                return True
            if np.abs(np.diff(f)).max() > np.abs(f).max():  # only from high to low at once
                return True
    return False


def _lowest(problem: Problem, grid: Sequence[Array], values: Array) -> str:
    lowest = np.unravel_index(values.argmin(), values.shape)
    places = zip(coordinate_names(problem), grid, lowest, strict=True)
    where = ", ".join(f"{name} = {x[k]:.4g}" for name, x, k in places)
    return f"u falls to {values.min():.3g} at {where}"


def _warn_if_unbidden(species: Species, grid: Sequence[Array], values: Array) -> None:
    problem = species.problem
    if (time := species.scales.time) is not None and time.order > 1:  # waves swing either way
        return
    axes = _varying_fractional(problem)
    if not axes or not is_never_negative(species.sampled):
        return
    grows = ""
    if problem.time is not None and len(grid[0]) > 1:
        halfway = np.searchsorted(grid[0], grid[0][-1] / 2)
        early, late = np.abs(values[: max(halfway, 1)]), np.abs(values[halfway:])
        if late.max() > GROWING * early.max():
            grows = ", and its swings grow with time"
    warn(
        f"{_lowest(problem, grid, values)}{grows}, although no data are negative. That is "
        f"the equation's doing, not the solver's: a fractional dispersion that varies, as along "
        f"{axes[0]}, need not keep u positive. A higher order or a smaller contrast lessens it",
        UserWarning,
    )
