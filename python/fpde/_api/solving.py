"""`solve`: one problem, to a tolerance or on given bases."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._discrete import (
    FIXED_BASES_TOLERANCE,
    Backend,
    Equation,
    Reading,
    Serial,
    Solved,
    unknowns_text,
)
from .._model import (
    Coupled,
    Problem,
    Snapshot,
    Time,
    coordinate_names,
    domains,
    region_in,
    snapshot,
)
from .._refine import (
    Refiner,
    check_solution,
    estimate_error,
    goal_on,
    solve_on_given,
    solve_to_tolerance,
)
from .._routes import BreakdownError, cheapest, inverted_on
from .._sampling import check_settling
from .._util import Progress, real_number, serial_blas, whole_number
from ..bases import Basis, Legendre, PolyFractonomial
from .later import mpi
from .points import checked_points
from .regions import solve_on_region
from .species import as_result

DEFAULT_TOLERANCE = 1e-6
# Values at `at` that are below rounding count as this share of the peak.
ROUNDING = 1e-12


def solve(
    problem: Problem | Coupled,
    *,
    tol: float | None = None,
    modes: int | Iterable[int] | None = None,
    bases: Iterable[Basis] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    comm: Any = None,
    at: Sequence[ArrayLike] | None = None,
    rtol: float | None = None,
) -> Any:
    """Solve a problem, given at most one of `tol`, `modes` and `bases`.

    Parameters
    ----------
    problem : Problem or Coupled
        What to solve.
    tol : float
        The relative error of every number that the solution gives, 1e-6 by default. Bases, sizes
        and the way to solve are chosen to meet it, or an `AccuracyWarning` says what was reached.
    modes : int or sequence of int
        The paper's bases, with this many modes on each axis (time first), or on all.
    bases : sequence of fpde.bases.Basis
        One for each axis, time first.
    threads : int
        By default, as many as CPU affinity, a container's quota and OMP_NUM_THREADS allow.
    progress : bool
        By default, long solves show progress if stderr is a terminal.
    comm : mpi4py.MPI.Comm
        The ranks over which the solution is spread. All of them make this call, and every later
        call on the solution, with the same arguments.
    at : tuple of array_like
        Points (t, x, ...), which broadcast. The first solve is made for these alone, relative to
        the largest value among them, and may be much faster. Other readings refine it.
    rtol : float
        Each value at `at` is also right to this share of itself, down to 1e-12 of the peak.

    Returns
    -------
    Solution
        For a `Coupled`, a mapping from the species' names to their solutions.

    Raises
    ------
    numpy.linalg.LinAlgError
        If the system is singular.
    MemoryError
        Before allocating, if the work would not fit.
    BreakdownError
        If a nonlinear solution blows up, or Newton's method fails.

    Examples
    --------
    The mean time for a Lévy flight of order 1.5 to leave (-1, 1) is 1 / Γ(2.5):

    >>> axis = fpde.Axis(-1, 1, dispersion=fpde.TwoSided.riesz(1.5))
    >>> u = fpde.solve(fpde.Problem(None, axis, source=1), tol=1e-10)
    >>> print(f"{u(0):.9f}")
    0.752252778
    """
    threads = checked_threads(threads)
    backend = Serial(threads) if comm is None else mpi.Ranks(comm, threads)
    with backend.call(), serial_blas():
        model = next(iter(problem.species.values())) if isinstance(problem, Coupled) else problem
        chosen = chosen_bases(model, tol=tol, modes=modes, bases=bases)
        tol = DEFAULT_TOLERANCE if tol is None else real_number("tol", tol)
        if not 0 < tol < 1:
            raise ValueError(f"tol is a relative error and must lie in (0, 1), not {tol}")
        if at is not None and chosen is not None:
            raise ValueError("at says where tol holds, so it cannot go with modes or bases")
        if rtol is not None and (at is None or not 0 < real_number("rtol", rtol) < 1):
            raise ValueError(
                f"rtol is the relative error of each value at `at`, so it needs `at` and must lie "
                f"in (0, 1), but is {rtol}"
            )
        points = () if at is None else tuple(checked_points(model, at))
        reading = Reading(points, rtol=rtol or 0.0, peak_share=min(ROUNDING / tol, 1))
        stated = snapshot(problem)  # type: ignore[type-var]
        if region_in(model.space):
            at_points = reading if points else None
            return solve_on_region(stated, backend, tol, chosen, at_points, progress)
        equation = compiled(problem, backend, tol if chosen is None else FIXED_BASES_TOLERANCE)
        if comm is not None:
            scales = equation.first.scales
            backend.expect_same(repr(problem), scales.margins, scales.reaction, *points)
        with Progress(progress if comm is None or comm.Get_rank() == 0 else False) as line:
            try:
                if chosen is None:
                    return to_tolerance(equation, stated, line, reading if points else None)
                cost = cheapest(equation, chosen, goal_on(equation, chosen))[1]
                line.update(f"solving for {unknowns_text(equation.sizes(chosen))}", cost.seconds)
                solved = solve_on_given(equation, chosen)
            except BreakdownError as error:
                error.solution = error.solution and result_of(equation, error.solution)
                raise
        check_solution(equation, solved)
        return with_estimate(equation, solved, Refiner(lambda: stated, backend))


def solve_inverted(problem: Problem | Coupled, bases: Sequence[Basis], tol: float) -> Any:
    """On the bases of a like problem, by inverting Laplace's transform to `tol`; or else None.

    This is for searches. It checks the problem but not the result, which varies smoothly with the
    problem's numbers but for rare steps that are well below `tol`.
    """
    model = next(iter(problem.species.values())) if isinstance(problem, Coupled) else problem
    if model.time is None or len(model.space) != 1:
        return None
    backend = Serial(None)
    with backend.call(), serial_blas():
        stated = snapshot(problem)  # type: ignore[type-var]
        equation = compiled(problem, backend, tol)
        solved = inverted_on(equation, bases, goal_on(equation, bases))
        return solved and with_estimate(equation, solved, Refiner(lambda: stated, backend))


def to_tolerance(
    equation: Equation, stated: Snapshot, progress: Progress, at: Reading | None = None
) -> Any:
    refined = solve_to_tolerance(equation, progress, at)
    check_solution(equation, refined.solutions)
    refiner = Refiner(lambda: stated, equation.backend, refined.data, refined.solutions[0].bases)
    return result_of(equation, refined.solutions, refiner, at=at)


def compiled(problem: Problem | Coupled, backend: Backend, tolerance: float) -> Equation:
    """Refuses a problem that has no sound solution."""
    equation = Equation.of(problem, backend, tolerance)
    equation.check_posedness()
    for species in equation.species:
        check_settling(species.sampled)
    return equation


def result_of(
    equation: Equation,
    solved: Sequence[Solved],
    refiner: Refiner | None = None,
    estimator: Callable[[], float] | None = None,
    at: Reading | None = None,
) -> Any:
    """A `Solution`, or one for each named species."""
    problems = [species.problem for species in equation.species]
    return as_result(equation.names, problems, solved, equation.backend, refiner, estimator, at)


def with_estimate(equation: Equation, solved: Sequence[Solved], refiner: Refiner) -> Any:
    """A result whose error is estimated when it is first asked for."""
    unknown = [replace(one, error_estimate=math.nan) for one in solved]
    return result_of(equation, unknown, refiner, cache(partial(estimate_error, equation, solved)))


def checked_threads(threads: Any) -> int | None:
    return None if threads is None else whole_number("threads", threads)


def chosen_bases(problem: Problem, **ways: Any) -> tuple[Basis, ...] | None:
    """The bases that the arguments name, if any."""
    if isinstance(problem, Coupled):
        raise TypeError("Solver and export take one Problem, not a Coupled: use solve(coupled)")
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {problem!r}")
    given = [name for name, value in ways.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"give at most one of {', '.join(ways)}, not {' and '.join(given)}")
    axes = domains(problem)
    if given == ["modes"]:
        modes = ways["modes"]
        counts = list(modes) if np.iterable(modes) else [modes] * len(axes)
        _check_one_each("modes", counts, problem)
        return tuple(
            (PolyFractonomial if isinstance(axis, Time) else Legendre)(count)
            for axis, count in zip(axes, counts, strict=True)
        )
    if given == ["bases"]:
        bases = tuple(ways["bases"]) if np.iterable(ways["bases"]) else (ways["bases"],)
        if not all(isinstance(basis, Basis) for basis in bases):
            raise TypeError(
                f"bases must come from fpde.bases, such as Legendre(20), not {ways['bases']!r}"
            )
        _check_one_each("bases", list(bases), problem)
        return bases
    return None


def _check_one_each(name: str, values: list[Any], problem: Problem) -> None:
    names = coordinate_names(problem)
    if len(values) != len(names):
        raise ValueError(
            f"{name} needs one entry for each of ({', '.join(names)}), "
            f"but has {len(values)}: {values}"
        )
