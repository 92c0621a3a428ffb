"""What `solve` does with a problem on a region."""

from collections.abc import Sequence
from functools import cache

from .._discrete import Backend, Reading, Serial, Solved
from .._model import Coupled, Problem, Snapshot
from .._refine import Refiner, solve_on_triangulation, solve_region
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
    estimator = None
    if chosen is None:
        with Progress(progress) as line:
            solved: Sequence[Solved] = solve_region(model, tol, line, at)
    elif isinstance(basis := chosen[0], Triangulation) and all(own is basis for own in chosen):
        solved = solve_on_triangulation(model, basis, False)
        estimator = cache(
            lambda: solve_on_triangulation(stated.problem(), basis, True)[0].error_estimate
        )
    else:
        raise ValueError(
            "modes cannot take a Region, nor can any bases but those of an earlier solution on "
            "one: give tol"
        )
    refiner = Refiner(lambda: stated, backend, bases=solved[0].bases)
    named = model.species if isinstance(model, Coupled) else {}
    problems = [model] if isinstance(model, Problem) else list(named.values())
    return as_result(list(named), problems, solved, backend, refiner, estimator, at)
