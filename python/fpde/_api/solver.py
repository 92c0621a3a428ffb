"""The ways in: `solve` for one problem, `Solver` for many sources and starts."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._adapt import check_settling, estimate_error, solve_to_tolerance
from .._discrete import Serial, Solved, System, Workspace, unknowns_text
from .._io import export
from .._model import Data, Problem, Time, check_posedness, coordinate_names, domains
from .._mpi import Ranks
from .._routes import cheapest, solve_on, system_on
from .._util import Progress, real_number, serial_blas, whole_number
from ..bases import Basis, Legendre, PolyFractonomial
from .pickling import has_stand_ins, portable
from .points import checked_points
from .released import current_solver
from .solution import Solution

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
    at: Sequence[ArrayLike] | None = None,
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
    backend = Serial(_threads(threads)) if comm is None else Ranks(comm, _threads(threads))
    with backend.call(), serial_blas():
        chosen = _checked(problem, tol=tol, modes=modes, bases=bases)
        tol = DEFAULT_TOLERANCE if tol is None else real_number("tol", tol)
        if not 0 < tol < 1:
            raise ValueError(f"tol is a relative error and must lie in (0, 1), not {tol}")
        if at is not None and chosen is not None:
            raise ValueError("at says where tol holds, so it cannot go with modes or bases")
        points = None if at is None else checked_points(problem, at)
        check_posedness(problem)
        workspace = Workspace(problem, backend)
        check_settling(workspace)
        if comm is not None:
            backend.expect_same(
                repr(problem), workspace.scales.margins, workspace.scales.reaction, *(points or ())
            )
        with Progress(progress if comm is None or comm.Get_rank() == 0 else False) as line:
            if chosen is None:
                return Solution(solve_to_tolerance(workspace, tol, line, points), backend)
            sizes, cost = workspace.sizes(chosen), cheapest(workspace, chosen)[1]
            line.update(f"solving for {unknowns_text(sizes)}", cost.seconds)
            return with_estimate(workspace, solve_on(workspace, chosen))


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
        chosen = _checked(problem, modes=modes, bases=bases)
        if chosen is None:
            chosen = solve(problem, threads=threads).bases
        else:
            check_posedness(problem)
        self._system = system_on(Workspace(problem, Serial(_threads(threads))), chosen)

    @property
    def bases(self) -> tuple[Basis, ...]:
        return self._system.bases

    @serial_blas()
    def solve(
        self,
        source: Data | None = None,
        initial: Data | None = None,
        initial_rate: Data | None = None,
    ) -> Solution:
        """Solve with these data in place of the problem's own."""
        given: dict[str, Any] = {"source": source, "initial": initial, "initial_rate": initial_rate}
        system = self._system
        problem = replace(system.problem, **{k: v for k, v in given.items() if v is not None})
        solved = system.solve(problem)
        if has_stand_ins(problem):
            return Solution(solved, system.backend)
        return with_estimate(Workspace(system.problem, system.backend).with_data(problem), solved)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write a plan, with which a C++, C or Fortran program solves for its own data."""
        export(self._system, path)

    def __getstate__(self) -> dict[str, Any]:
        return portable(self._system)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._system = System(**current_solver(state))

    def __repr__(self) -> str:
        return f"<Solver for {unknowns_text([axis.size for axis in self._system.axes])}>"


def with_estimate(workspace: Workspace, solved: Solved) -> Solution:
    """A solution whose error is estimated when it is first asked for."""
    unknown = replace(solved, error_estimate=math.nan)
    return Solution(unknown, workspace.backend, partial(estimate_error, workspace, solved))


def _threads(threads: Any) -> int | None:
    return None if threads is None else whole_number("threads", threads)


def _checked(problem: Problem, **ways: Any) -> tuple[Basis, ...] | None:
    """The bases that the arguments name, if any."""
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
