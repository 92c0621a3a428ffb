"""`fit`: search on a fixed discretisation, check it at the optimum, and search again if need be."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from .._api import solve
from .._model import Coupled, Problem
from .._util import AccuracyWarning, Array, Progress, real_number, serial_blas, warn
from ..bases import Basis
from ._accuracy import Allowance, thinned
from ._inputs import Model, Observed, Parameters, checked_parameters, observations_of, species_of
from ._result import Fit
from ._search import Optimum, Search
from ._solving import FixedBases, segments, with_moving_breaks
from ._uncertainty import covariance, doubts, noise_level

DEFAULT_TOLERANCE = 1e-4
# The start is a guess, so its mesh need be no better than this.
FIRST_TOLERANCE = 1e-3
# The solution that is returned is no finer than this, unless tol asks for it.
FINEST_EVERYWHERE = 1e-5
MOST_ROUNDS = 4
# The solver's error may move a parameter by this many standard errors, or be this share of the
# observations.
HARMLESS, NEGLIGIBLE = 0.1, 1e-6


@serial_blas()
def fit(
    model: Callable[..., Problem | Coupled],
    points: Sequence[ArrayLike] | Mapping[str, Sequence[ArrayLike]],
    observed: ArrayLike | Mapping[str, ArrayLike],
    start: Mapping[str, float],
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    sigma: ArrayLike | Mapping[str, ArrayLike] | None = None,
    weights: str = "equal",
    tol: float | None = None,
    bases: Iterable[Basis] | None = None,
    progress: bool | None = None,
) -> Fit:
    r"""Fit the parameters of any problem to observations :math:`c_i` at any points.

    .. math:: \min \sum_i \left( \frac{c_i - u(t_i, x_i, \ldots)}{\sigma_i} \right)^2

    An `AccuracyWarning` says if a parameter ends on a bound or is not identifiable, if the search
    does not converge, or if the tolerance is not reached.

    Parameters
    ----------
    model : callable
        Takes the parameters by name, and returns a `Problem` or a `Coupled`.
    points : tuple of array_like
        (t, x, ...), each of which broadcasts to the shape of `observed`.
    observed : array_like
        For a `Coupled`, a dict of them for the species that were observed. `points` and `sigma`
        then serve all of these, or are such dicts too.
    start : dict
        The first value of each parameter. The search is local.
    bounds : dict, optional
        (lower, upper) for any of them, with None for no bound.
    sigma : array_like, optional
        The standard deviation of each observation, or of all. Without it, their common factor is
        estimated from the residuals.
    weights : {"equal", "sqrt", "relative"}
        In place of `sigma`: it is proportional to 1, :math:`\sqrt{c}` or :math:`c`. There, c is at
        least `Fit.floor`, which lies between 1e-4 and 0.1 of the largest observation.
    tol : float, optional
        The bound on the solver's error at the observations, over their largest value. By default
        1e-4, or less where that could move a parameter by 0.1 of its standard error.
    bases : list, optional
        The discretisation to begin with, which is replaced if it misses `tol`.
    progress : bool, optional
        By default, long fits show progress if stderr is a terminal.

    Returns
    -------
    Fit

    Examples
    --------
    >>> def rod(diffusivity):
    ...     axis = fpde.Axis(0, np.pi, dispersion=diffusivity)
    ...     return fpde.Problem(fpde.Time(2), axis, initial=np.sin)
    >>> t, readings = [0.5, 1.0, 1.5, 2.0], [0.70, 0.50, 0.35, 0.25]
    >>> result = fpde.fit(rod, (t, np.pi / 2), readings, {"diffusivity": 1.0})
    >>> round(result.parameters["diffusivity"], 2)
    0.7
    """
    parameters = checked_parameters(start, bounds)
    _check_signature(model, parameters)
    if tol is not None and not 0 < real_number("tol", tol) < 1:
        raise ValueError(f"tol is a relative error and must lie in (0, 1), not {tol}")
    first = _call(model, parameters.named(parameters.start))
    observations = observations_of(first, points, observed, sigma, weights)
    count, needed = len(observations.values), len(parameters.names) + (not observations.has_sigma)
    if count < needed:
        raise ValueError(
            f"fitting {len(parameters.names)} parameter(s) and their errors takes at least "
            f"{needed} observations, but there are {count}"
        )
    with Progress(progress) as line, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", AccuracyWarning)  # only the optimum's accuracy matters
        fitting = _Fitting(model, parameters, observations, tol, line)
        optimum, solution, fitted = fitting.run(bases)
    noise = 1.0 if observations.has_sigma else noise_level(observations, optimum)
    matrix = covariance(optimum.jacobian, noise)
    result = Fit(parameters.named(optimum.values), matrix, observations, fitted, solution)
    for message, category in fitting.warnings:
        warn(message, category)
    for doubt in doubts(parameters, observations, optimum, np.sqrt(np.diag(matrix))):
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


def _call(model: Callable[..., Model], values: dict[str, float]) -> Model:
    problem = model(**values)
    if not isinstance(problem, Problem | Coupled):
        raise TypeError(f"model must return a Problem or a Coupled, not {problem!r}")
    return problem


class _Fitting:
    """`warnings` are the solver's, at the optimum."""

    def __init__(
        self,
        model: Callable[..., Model],
        parameters: Parameters,
        observations: Observed,
        tol: float | None,
        progress: Progress,
    ) -> None:
        self.parameters, self.observations = parameters, observations
        self.tol, self.mind_noise, self.progress = tol or DEFAULT_TOLERANCE, tol is None, progress
        self.warnings: list[tuple[str, type[Warning]]] = []

        def problem(values: Array) -> Model:
            if (values < parameters.lower).any() or (values > parameters.upper).any():
                raise ValueError("a parameter is outside its bounds")
            problem = _call(model, parameters.named(values))
            observations.check_inside(problem)
            return problem

        self.problem: Callable[[Array], Model] = problem

    def run(self, given: Iterable[Basis] | None) -> tuple[Optimum, Any, Array]:
        """The optimum, its solution, and that at the observations."""
        values, observations = self.parameters.start, self.observations
        self.progress.update("fit: choosing the discretisation")
        bases: Sequence[Basis]
        if given is None:
            self.problem = with_moving_breaks(self.problem, values)
            problem = self.problem(values)
            solution = self._at_observations(problem, max(self.tol, FIRST_TOLERANCE))
            bases = thinned(problem, solution, Allowance(observations, self.tol / 3))
        else:
            bases = given = solve(self.problem(values), bases=given, progress=False).bases
        for _ in range(MOST_ROUNDS):
            optimum = self._search(values, bases)
            values, allowance = optimum.values, self._allowance(optimum)
            problem, searched = self.problem(values), optimum.predicted * observations.sigma
            self.progress.update("fit: checking the tolerance")
            tolerance = allowance.tolerance(searched)
            solution = self._at_observations(problem, tolerance)
            fitted, own = observations.predicted(problem, solution), solution.error_estimate
            used = allowance.used(searched, fitted)
            if used <= max(own / tolerance, 1):
                break
            bases = thinned(problem, solution, allowance)
            if own > tolerance:  # nothing finer is in reach, so make the best of this
                optimum = self._search(values, bases)
                solution = solve(self.problem(optimum.values), bases=bases, progress=False)
                return optimum, solution, optimum.predicted * observations.sigma
        else:
            message = (
                f"the tolerance was not reached: at the observations the solver's error is about "
                f"{used:.2g} times what is allowed, since the mesh that suits the parameters keeps "
                "changing. Start from these parameters again, or give a looser tol"
            )
            self.warnings.append((message, AccuracyWarning))
        # Users read the solution elsewhere too, so one that holds everywhere is preferred.
        self.progress.update("fit: solving at the optimum")
        tolerance = max(tolerance, min(self.tol, FINEST_EVERYWHERE))
        way: dict[str, Any] = {"bases": bases} if bases is given else {"tol": tolerance}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the check has given them
            whole = solve(problem, progress=False, **way)
        predicted = observations.predicted(problem, whole)
        if Allowance(observations, tolerance).used(predicted, fitted) <= 1:
            return optimum, whole, predicted
        return optimum, solution, fitted

    def _at_observations(self, problem: Model, tol: float) -> Any:
        at = self.observations.points
        if next(iter(species_of(problem).values())).time is not None and (at[0] > 0).any():
            at = [x[at[0] > 0] for x in at]  # the start is known
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            solution = solve(problem, tol=tol, at=tuple(at), progress=False)
        self.warnings = []
        for each in caught:
            message = str(each.message)
            if message.startswith("tol="):
                message = f"the tolerance was not reached at the observations. There, {message}"
            self.warnings.append((message, each.category))
        return solution

    def _allowance(self, optimum: Optimum) -> Allowance:
        observations = self.observations
        if not self.mind_noise:
            return Allowance(observations, self.tol)
        # An error e in the weighted predictions moves no parameter by over |e| / noise of its own.
        noise = 1.0 if observations.has_sigma else noise_level(observations, optimum)
        floor = NEGLIGIBLE * float(norm(observations.weighted))
        return Allowance(observations, self.tol, max(HARMLESS * noise, floor) or np.inf)

    def _search(self, start: Array, bases: Sequence[Basis]) -> Optimum:
        observations, parameters = self.observations, self.parameters
        solver, counts = FixedBases(bases), segments(self.problem(start))

        def check(values: Array) -> Model:
            problem = self.problem(values)
            if segments(problem) != counts:
                raise ValueError("a break or a point mass has met another, or an end")
            return problem

        def predict(values: Array) -> Array:
            problem = check(values)
            return observations.predicted(problem, solver(problem)) / observations.sigma

        def report(values: Array, predicted: Array) -> None:
            rms = np.sqrt(np.mean((predicted * observations.sigma - observations.values) ** 2))
            at = ", ".join(
                f"{name} {value:.4g}" for name, value in parameters.named(values).items()
            )
            self.progress.update(f"fit: rms {rms:.4g} at {at}")

        bounds = parameters.lower, parameters.upper
        return Search(predict, check, observations.weighted, bounds, report).run(start)
