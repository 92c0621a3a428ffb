"""What `solve` does with a problem on a region."""

from collections.abc import Callable, Sequence
from functools import cache, partial

from .._discrete import Backend, Reading, Serial, Solved
from .._model import Coupled, Problem, Snapshot
from .._refine import Refiner, solve_on_triangulation, solve_region
from .._routes import BreakdownError
from .._util import Progress
from ..bases import Basis, Triangulation
from .solution import Solution
from .species import Solutions, as_result


def solve_on_region(
    stated: Snapshot,
    backend: Backend,
    tol: float,
    chosen: Sequence[Basis] | None,
    at: Reading | None,
    progress: bool | None,
) -> Solution | Solutions:
    model: Problem | Coupled = stated.stated
    if not isinstance(backend, Serial):
        raise ValueError("comm cannot take a Region, which is solved on one process")
    named = model.species if isinstance(model, Coupled) else {}
    problems = [model] if isinstance(model, Problem) else list(named.values())
    result = partial(as_result, list(named), problems)
    try:
        solved, estimator = _solved(stated, tol, chosen, at, progress)
    except BreakdownError as error:
        error.solution = error.solution and result(error.solution, backend, None, None, None)
        raise
    refiner = Refiner(lambda: stated, backend, bases=solved[0].bases)
    return result(solved, backend, refiner, estimator, at)


def _solved(
    stated: Snapshot,
    tol: float,
    chosen: Sequence[Basis] | None,
    at: Reading | None,
    progress: bool | None,
) -> tuple[Sequence[Solved], Callable[[], float] | None]:
    """And on given bases, what estimates the error."""
    if chosen is None:
        with Progress(progress) as line:
            return solve_region(stated.stated, tol, line, at), None
    if not (isinstance(basis := chosen[0], Triangulation) and all(own is basis for own in chosen)):
        raise ValueError(
            "modes cannot take a Region, nor can any bases but those of an earlier solution on "
            "one: give tol"
        )
    return solve_on_triangulation(stated.stated, basis, False), cache(
        lambda: solve_on_triangulation(stated.problem(), basis, True)[0].error_estimate
    )
