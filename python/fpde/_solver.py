"""The ways in: `solve` for one problem, `Solver` for many sources and starts."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ._data import Data, Start
from ._domain import Time
from ._estimate import estimate_error
from ._export import export
from ._pickling import has_stand_ins, portable
from ._posedness import check_posedness
from ._problem import Problem, coordinate_names, domains
from ._refine import seconds_for, solve_to_tolerance
from ._solution import Solution
from ._system import Workspace, describe
from ._util import Progress, real_number, serial_blas, whole_number
from .bases import Basis, Legendre, PolyFractonomial

DEFAULT_TOLERANCE = 1e-6


def solve(
    problem: Problem,
    *,
    tol: float | None = None,
    modes: int | Iterable[int] | None = None,
    bases: Iterable[Basis] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    comm: Any = None,
) -> Solution:
    """Solve `problem`, given at most one of `tol`, `modes` and `bases`.

    Args:
        tol: the bound on max |error| / max |u|, away from the start, the ends, breaks and point
            masses. Bases and sizes are chosen to meet it, or an `AccuracyWarning` says what was
            reached. The default is 1e-6.
        modes: the paper's bases, with this many modes on each axis (time first), or on all.
        bases: one choice from `fpde.bases` for each axis.
        threads: by default, as many as CPU affinity and OMP_NUM_THREADS allow.
        progress: by default, long solves show progress if stderr is a terminal.
        comm: an mpi4py communicator, over whose ranks the solution is spread. All of them make
            this call, and every later call on the solution, with the same arguments.
    """
    if comm is None:
        return _solve(Workspace, problem, tol, modes, bases, threads, progress)
    from ._mpi import SlabWorkspace, Team

    team = Team(comm)
    with team.call():
        progress = progress if team.rank == 0 else False
        return _solve(partial(SlabWorkspace, team), problem, tol, modes, bases, threads, progress)


@serial_blas()
def _solve(
    make_workspace: Callable[[Problem, int | None], Workspace],
    problem: Problem,
    tol: float | None,
    modes: int | Iterable[int] | None,
    bases: Iterable[Basis] | None,
    threads: int | None,
    progress: bool | None,
) -> Solution:
    chosen, threads = _checked(problem, threads, tol=tol, modes=modes, bases=bases)
    tol = DEFAULT_TOLERANCE if tol is None else real_number("tol", tol)
    if not 0 < tol < 1:
        raise ValueError(f"tol is a relative error and must lie in (0, 1), not {tol}")
    check_posedness(problem)
    workspace = make_workspace(problem, threads)
    with Progress(progress) as line:
        if chosen is None:
            return solve_to_tolerance(workspace, tol, line)
        sizes = workspace.sizes(chosen)
        line.update(f"solving for {describe(sizes)}", seconds_for(problem, sizes))
        return _with_estimate(workspace, workspace.solve(chosen))


class Solver:
    """A problem factorised once, to be solved for many sources and starts.

    With neither `modes` nor `bases`, it takes the bases that solve `problem` to the default
    tolerance. It may be shared among threads, and pickled even if the problem holds lambdas.
    """

    @serial_blas()
    def __init__(
        self,
        problem: Problem,
        *,
        modes: int | Iterable[int] | None = None,
        bases: Iterable[Basis] | None = None,
        threads: int | None = None,
    ) -> None:
        chosen, threads = _checked(problem, threads, modes=modes, bases=bases)
        if chosen is None:
            chosen = solve(problem, threads=threads).bases
        else:
            check_posedness(problem)
        self._system = Workspace(problem, threads).system(chosen)

    @property
    def bases(self) -> tuple[Basis, ...]:
        return self._system.bases

    @serial_blas()
    def solve(
        self,
        source: Data | None = None,
        initial: Start | None = None,
        initial_rate: Data | None = None,
    ) -> Solution:
        """Solve with these data in place of the problem's own."""
        given: dict[str, Any] = {"source": source, "initial": initial, "initial_rate": initial_rate}
        system = self._system
        problem = replace(system.problem, **{k: v for k, v in given.items() if v is not None})
        solution = system.solve(problem)
        if has_stand_ins(problem):
            return solution
        return _with_estimate(
            Workspace(system.problem, system.threads).with_data(problem), solution
        )

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write a plan, with which a C++, C or Fortran program solves for its own data."""
        export(self._system, path)

    def __getstate__(self) -> dict[str, Any]:
        return {"_system": portable(self._system)}

    def __repr__(self) -> str:
        return f"<Solver for {describe([axis.size for axis in self._system.axes])}>"


def _with_estimate(workspace: Workspace, solution: Solution) -> Solution:
    solution._error_estimate = partial(estimate_error, workspace)
    return solution


def _checked(
    problem: Problem, threads: Any, **ways: Any
) -> tuple[tuple[Basis, ...] | None, int | None]:
    """The bases that the arguments name, if any, and the thread count."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {problem!r}")
    given = [name for name, value in ways.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"give at most one of {', '.join(ways)}, not {' and '.join(given)}")
    threads = None if threads is None else whole_number("threads", threads)
    axes = domains(problem)
    if given == ["modes"]:
        modes = ways["modes"]
        counts = list(modes) if np.iterable(modes) else [modes] * len(axes)
        _check_one_each("modes", counts, problem)
        return tuple(
            (PolyFractonomial if isinstance(axis, Time) else Legendre)(count)
            for axis, count in zip(axes, counts, strict=True)
        ), threads
    if given == ["bases"]:
        bases = tuple(ways["bases"]) if np.iterable(ways["bases"]) else (ways["bases"],)
        if not all(isinstance(basis, Basis) for basis in bases):
            raise TypeError(
                f"bases must come from fpde.bases, such as Legendre(20), not {ways['bases']!r}"
            )
        _check_one_each("bases", list(bases), problem)
        return bases, threads
    return None, threads


def _check_one_each(name: str, values: list[Any], problem: Problem) -> None:
    names = coordinate_names(problem)
    if len(values) != len(names):
        raise ValueError(
            f"{name} needs one entry for each of ({', '.join(names)}), "
            f"but has {len(values)}: {values}"
        )
