"""`Solver`: one operator, factorised once, for many data."""

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from .._discrete import (
    FIXED_BASES_TOLERANCE,
    Equation,
    Serial,
    System,
    has_stand_ins,
    unknowns_text,
)
from .._model import (
    Datum,
    Nonlinear,
    Problem,
    Snapshot,
    coordinate_names,
    data_of,
    snapshot,
    with_data,
)
from .._refine import Recheck, Refiner, check_solution, goal_on, solve_on_given, solve_to_tolerance
from .._routes import WholeTensor, cheapest, check_kronecker_sum, system_on
from .._stored import by_value
from .._util import Progress, serial_blas
from ..bases import Basis, WeightedJacobi
from .later import io
from .pickling import mesh_arguments, species_from, with_projections
from .solution import Solution
from .solving import (
    DEFAULT_TOLERANCE,
    checked_threads,
    chosen_bases,
    compiled,
    result_of,
    to_tolerance,
    with_estimate,
)

# The whole tensor's system is kept if making it takes no longer than this by the cost model,
QUICK_SECONDS = 1.0
# or than this many solves by the quickest route. Otherwise only the axes are kept.
WORTH_SOLVES = 5.0
# A plan with more time unknowns than this is refused
LONGEST_PLAN = 3200
# if it would take longer than so many seconds.
LONGEST_EXPORT = 60.0


class Solver:
    """A problem factorised once, to be solved for many sources, initial and boundary values.

    With neither `modes` nor `bases`, it takes the bases that solve `problem` to 1e-6, and every
    later solve keeps that, on other bases if its data need them. The problem's functions stay as
    they were when it was made. It may be shared among threads, and pickled even if the data are
    lambdas.

    Parameters
    ----------
    problem : Problem
        Its operator must be a Kronecker sum: linear, with each coefficient a number or a function
        of its own axis alone.
    modes, bases, threads
        As for `solve`.

    Examples
    --------
    >>> rod = fpde.Axis(0, np.pi, dispersion=1)
    >>> solver = fpde.Solver(fpde.Problem(fpde.Time(1), rod, initial=np.sin))
    >>> u = solver.solve(initial=lambda x: 2 * np.sin(x))
    >>> print(f"{u(1, np.pi / 2):.5f}")  # 2 / e
    0.73576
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
        chosen = chosen_bases(problem, modes=modes, bases=bases)
        self._tolerance = DEFAULT_TOLERANCE if chosen is None else None
        backend = Serial(checked_threads(threads))
        self._stated = snapshot(problem)
        problem = self._stated.problem()
        self._equation = compiled(problem, backend, self._tolerance or FIXED_BASES_TOLERANCE)
        check_kronecker_sum(self._equation.first)
        if chosen is None:
            with Progress(None) as line:
                chosen = solve_to_tolerance(self._equation, line).solutions[0].bases
        self._bases = chosen
        self._is_whole = _repays_whole(self._equation, chosen)
        if self._is_whole:
            _ = self._system

    @property
    def bases(self) -> tuple[Basis, ...]:
        """The choice on each axis."""
        return self._bases

    @cached_property
    def _system(self) -> System:
        return system_on(self._equation, self._bases, goal_on(self._equation, self._bases))

    @cached_property
    def _recheck(self) -> Recheck:
        return Recheck(self._equation.first, self._bases, self._tolerance)

    @serial_blas()
    def solve(
        self,
        source: Any = None,
        initial: Any = None,
        initial_rate: Any = None,
        *,
        boundary: Mapping[tuple[int | str, int], Any] | None = None,
    ) -> Solution:
        """Solve with these data in place of the problem's own.

        On bases from `modes` or `bases`, an `AccuracyWarning` says if they grossly miss the data.

        Parameters
        ----------
        source, initial, initial_rate
            As for `Problem`. What is left out stays the problem's own.
        boundary : dict
            Boundary values, by (axis, side): the space axis's number or name, and 0 for its lower
            end or 1 for its upper. Each end keeps its kind.
        """
        own = self._stated.problem()
        given = {"source": source, "initial": initial, "initial_rate": initial_rate}
        given = {name: data for name, data in given.items() if data is not None}
        if any(
            isinstance(item, Nonlinear)
            for item in (source if isinstance(source, list | tuple) else [source])
        ):
            raise ValueError("Solver cannot take a Nonlinear source: use solve(problem)")
        ends = self._ends(boundary) if boundary is not None else []
        problem = replace(own, **given) if given else own
        problem = with_data(problem, ends) if ends else problem
        faces = {(datum.normal, datum.side) for datum, _ in ends}
        changed = [d for d in data_of(problem) if d.name in given or (d.normal, d.side) in faces]
        equation = Equation.alone(self._equation.first.with_data(problem))
        can_remesh = self._tolerance is not None and not has_stand_ins(problem)
        if can_remesh and problem.time != own.time:  # a Release has brought a break
            return self._afresh(problem)
        if not self._is_whole:
            solved = solve_on_given(equation, self._bases)[0]
        elif ends:
            system = copy.copy(self._system)
            kept = {face: data for face, data in system.boundary.items() if face not in faces}
            system.boundary = kept | system.loads.faces(d for d in changed if d.end is not None)
            solved = system.solve(problem)
        else:
            solved = self._system.solve(problem)
        checked = self._recheck(problem, changed, solved)
        if has_stand_ins(problem):
            return result_of(equation, [checked or solved])
        if checked is None:
            return self._afresh(problem)
        check_solution(equation, [checked])
        stated = snapshot(problem)
        refiner = Refiner(lambda: stated, equation.backend)
        if checked.error_estimate is not solved.error_estimate:
            return result_of(equation, [checked], refiner)
        return with_estimate(equation, [checked], refiner)

    def _afresh(self, problem: Problem) -> Solution:
        equation = compiled(problem, self._equation.backend, self._equation.tolerance)
        with Progress(None) as line:
            return to_tolerance(equation, snapshot(problem), line)

    def _ends(self, boundary: Any) -> list[tuple[Datum, Any]]:
        problem = self._equation.first.problem
        names = coordinate_names(problem)[-len(problem.space) :]
        ends = [datum for datum in data_of(problem) if datum.end is not None]
        known = {
            (axis, k % 2): end for k, end in enumerate(ends) for axis in (k // 2, names[k // 2])
        }
        if not isinstance(boundary, Mapping):
            raise TypeError(f"boundary must be a dict such as {{(0, 0): 1.5}}, not {boundary!r}")
        for key in boundary:
            if (datum := known.get(key)) is None:
                raise ValueError(
                    f"boundary takes keys (axis, side), with an axis from 0 to {len(names) - 1} or "
                    f"among {names}, and side 0 or 1, not {key!r}"
                )
            if datum.end is None or datum.normal is None or not datum.end.data_field:
                raise ValueError(f"{datum.name} is {datum.end!r}, which takes no data")
            if isinstance(self._bases[datum.normal], WeightedJacobi):
                raise ValueError(
                    f"{datum.name} can take no data, because its basis is WeightedJacobi, which "
                    "needs zero ends: make the Solver from a problem whose data there are not 0"
                )
        return [(known[key], data) for key, data in boundary.items()]

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write a plan, with which a C++, C or Fortran program solves for its own data."""
        equation, length = self._equation, self._equation.sizes(self._bases)[0]
        whole = cheapest(equation, self._bases, goal_on(equation, self._bases), [WholeTensor()])[1]
        affordable = whole.seconds < LONGEST_EXPORT and equation.backend.fits(whole.bytes_each)
        if (
            equation.first.problem.time
            and length > LONGEST_PLAN
            and not (self._is_whole or affordable)
        ):
            raise ValueError(
                f"export cannot take {length} time unknowns: a plan holds dense matrices in time, "
                "and cannot march. Export a shorter span or a thinned record, or use Solver.solve"
            )
        with serial_blas():
            io.export(self._system, path, self._recheck if self._tolerance else None)

    def __reduce__(self) -> tuple[Any, ...]:
        problem = self._stated.picklable()
        if self._is_whole:
            with serial_blas():
                problem = with_projections(self._system, problem)
        return by_value("Solver", **self._arguments(problem))

    def __copy__(self) -> "Solver":
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> "Solver":
        """Unlike a pickle, it keeps lambdas."""
        return solver_from(**copy.deepcopy(self._arguments(self._equation.first.problem), memo))

    def _arguments(self, problem: Problem) -> dict[str, Any]:
        meshes = mesh_arguments(self._equation.first) if has_stand_ins(problem) else {}
        settings = {"threads": self._equation.first.backend.threads, "tolerance": self._tolerance}
        return {"problem": problem, "bases": self._bases, **settings, **meshes}

    def __repr__(self) -> str:
        return f"<Solver for {unknowns_text(self._equation.first.sizes(self._bases))}>"


def solver_from(
    problem: Problem,
    bases: Iterable[Basis],
    threads: int | None,
    tolerance: float | None,
    **meshes: Any,
) -> Solver:
    """A Solver that was pickled or copied. It factorises when it first solves."""
    solver = object.__new__(Solver)
    species = species_from(problem, threads, tolerance or FIXED_BASES_TOLERANCE, **meshes)
    solver._stated = Snapshot(problem, problem, {}) if has_stand_ins(problem) else snapshot(problem)
    species = species.with_data(solver._stated.problem())
    solver._equation = equation = Equation.alone(species)
    solver._bases, solver._tolerance = tuple(bases), tolerance
    solver._is_whole = has_stand_ins(problem) or _repays_whole(equation, solver._bases)
    return solver


def _repays_whole(equation: Equation, bases: tuple[Basis, ...]) -> bool:
    goal = goal_on(equation, bases)
    whole = cheapest(equation, bases, goal, [WholeTensor()])[1]
    route, quickest = cheapest(equation, bases, goal)
    return isinstance(route, WholeTensor) or (
        whole.seconds < max(QUICK_SECONDS, WORTH_SOLVES * quickest.seconds)
        and equation.backend.fits(whole.bytes_each)
    )
