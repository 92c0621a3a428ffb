"""`fit`: search on a fixed discretisation, check it at the optimum, and search again if need be."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from .._adapt import solve_to_tolerance
from .._api import solve, with_estimate
from .._discrete import AxisCache, Solved, Workspace
from .._model import Problem, check_posedness, coordinate_names, domains, mass_places
from .._routes import solve_on
from .._util import AccuracyWarning, Array, Progress, real_number, serial_blas, warn
from ..bases import Basis, anchors
from ._accuracy import Allowance, settled, thinned
from ._inputs import Observations, Parameters, checked_parameters
from ._result import Fit
from ._search import Optimum, Search
from ._uncertainty import covariance, doubts, noise_level

DEFAULT_TOLERANCE = 1e-4
MOST_ROUNDS = 4


@serial_blas()
def fit(
    model: Callable[..., Problem],
    points: Sequence[ArrayLike],
    observed: ArrayLike,
    start: Mapping[str, float],
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    sigma: ArrayLike | None = None,
    weights: str = "equal",
    tol: float | None = None,
    bases: Iterable[Basis] | None = None,
    progress: bool | None = None,
) -> Fit:
    """Find the parameters that minimise the sum of ((observed - u(points)) / sigma)^2.

    An `AccuracyWarning` says if a parameter ends on a bound or is not identifiable, if the search
    does not converge, or if the tolerance is not reached.

    Args:
        model: called with the parameters by name, and returns a `Problem`.
        points: (t, x, ...), each of which broadcasts to the shape of `observed`.
        start: the first value of each parameter.
        bounds: (lower, upper) for any of them, with None for no bound.
        sigma: the standard deviation of each observation, or of all. Without it they are taken to
            be equal, and are estimated from the residuals.
        tol: the bound on the solver's error at the observations, over their largest value. By
            default 1e-4, or less where that could move a parameter by 0.1 of its standard error.
        bases: the discretisation to begin with, which is refined if it misses `tol`.
        progress: by default, long fits show progress if stderr is a terminal.
    """
    parameters = checked_parameters(start, bounds)
    _check_signature(model, parameters)
    if tol is not None and not 0 < real_number("tol", tol) < 1:
        raise ValueError(f"tol is a relative error and must lie in (0, 1), not {tol}")
    first = _call(model, parameters.named(parameters.start))
    observations = Observations(coordinate_names(first), points, observed, sigma, weights)
    count, needed = len(observations.values), len(parameters.names) + (sigma is None)
    if count < needed:
        raise ValueError(
            f"fitting {len(parameters.names)} parameter(s) and their errors takes at least "
            f"{needed} observations, but there are {count}"
        )
    with Progress(progress) as line, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", AccuracyWarning)  # only the optimum's accuracy matters
        fitting = _Fitting(model, parameters, observations, tol, line)
        optimum, solution, used = fitting.run(bases)
    problem = fitting.problem(optimum.values)
    check_posedness(problem)
    result = Fit(
        parameters.named(optimum.values),
        covariance(
            optimum.jacobian, 1.0 if sigma is not None else noise_level(observations, optimum)
        ),
        observations,
        observations.predicted(problem, solution),
        with_estimate(Workspace(problem), replace(solution, error_estimate=math.nan)),
    )
    if not used <= 1:
        warn(
            f"the tolerance was not reached: at the observations the solver's error is about "
            f"{used:.2g} times what is allowed. Leave out any very near the start, an end, "
            "a break or a point mass, declare any jumps in breaks, or give a looser tol"
        )
    errors = np.array(list(result.standard_errors.values()))
    for doubt in doubts(parameters, observations, optimum, errors):
        warn(doubt)
    return result


def _check_signature(model: Any, parameters: Parameters) -> None:
    if not callable(model):
        raise TypeError(f"model must be a function that returns a Problem, not {model!r}")
    signature = inspect.signature(model)
    try:
        signature.bind(**dict.fromkeys(parameters.names))
    except TypeError as error:
        raise TypeError(
            f"model takes {signature}, but start names {list(parameters.names)}: {error}"
        ) from None


def _call(model: Callable[..., Problem], values: dict[str, float]) -> Problem:
    problem = model(**values)
    if not isinstance(problem, Problem):
        raise TypeError(f"model must return a Problem, not {problem!r}")
    return problem


class _Fitting:
    def __init__(
        self,
        model: Callable[..., Problem],
        parameters: Parameters,
        observations: Observations,
        tol: float | None,
        progress: Progress,
    ) -> None:
        self.model, self.parameters, self.observations = model, parameters, observations
        self.tol, self.mind_noise, self.progress = tol or DEFAULT_TOLERANCE, tol is None, progress

    def problem(self, values: Array) -> Problem:
        problem = _call(self.model, self.parameters.named(values))
        self.observations.check_inside(problem)
        return problem

    def run(self, given: Iterable[Basis] | None) -> tuple[Optimum, Solved, float]:
        """The optimum, its solution, and the share of the allowed error that the search used."""
        values = self.parameters.start
        workspace = Workspace(self.problem(values))
        self.progress.update("fit: choosing the discretisation")
        bases: Sequence[Basis]
        if given is None:
            solution = solve_to_tolerance(workspace, max(self.tol, 1e-3), Progress(False))
            bases = thinned(workspace, solution, Allowance(self.observations, self.tol / 3))
        else:
            bases = solve(workspace.problem, bases=given, progress=False).bases
        for _ in range(MOST_ROUNDS):
            optimum = self._search(values, bases)
            values, allowance = optimum.values, self._allowance(optimum)
            workspace = Workspace(self.problem(values))
            self.progress.update("fit: checking the tolerance")
            if given is None:
                solution = solve_to_tolerance(workspace, self.tol, Progress(False))
            else:
                solution = solve_on(workspace, bases)
            solution, own = settled(workspace, solution, allowance)
            searched = optimum.predicted * self.observations.sigma
            used = allowance.used(
                searched, self.observations.predicted(workspace.problem, solution)
            )
            if used <= max(own, 1):
                break
            bases = thinned(workspace, solution, allowance)
            if own > 1:  # nothing finer is in reach, so make the best of this
                optimum = self._search(values, bases)
                return optimum, solve_on(Workspace(self.problem(optimum.values)), bases), own
        return optimum, solution, max(used, own)

    def _allowance(self, optimum: Optimum) -> Allowance:
        observations = self.observations
        if not self.mind_noise:
            return Allowance(observations, self.tol)
        # An error e in the weighted predictions moves no parameter by over |e| / noise of its own.
        noise = 1.0 if observations.has_sigma else noise_level(observations, optimum)
        floor = 1e-6 * float(norm(observations.weighted))
        return Allowance(observations, self.tol, max(0.1 * noise, floor) or np.inf)

    def _search(self, start: Array, bases: Sequence[Basis]) -> Optimum:
        observations, parameters = self.observations, self.parameters
        cache, segments = AxisCache(), _segments(self.problem(start))

        def check(values: Array) -> Problem:
            problem = self.problem(values)
            if _segments(problem) != segments:
                raise ValueError("a break or a point mass has met another, or an end")
            return problem

        def predict(values: Array) -> Array:
            problem = check(values)
            solved = solve_on(Workspace(problem, cache=cache), bases)
            return observations.predicted(problem, solved) / observations.sigma

        def report(values: Array, predicted: Array) -> None:
            rms = np.sqrt(np.mean((predicted * observations.sigma - observations.values) ** 2))
            at = ", ".join(
                f"{name} {value:.4g}" for name, value in parameters.named(values).items()
            )
            self.progress.update(f"fit: rms {rms:.4g} at {at}")

        bounds = parameters.lower, parameters.upper
        return Search(predict, check, observations.weighted, bounds, report).run(start)


def _segments(problem: Problem) -> list[int]:
    parts = zip(domains(problem), mass_places(problem), strict=True)
    return [len(anchors(*part)) - 1 for part in parts]
