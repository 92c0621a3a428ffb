"""`fit`: any model, any observations."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from .._model import Coupled, Problem, coordinate_names
from .._util import Progress, detached, real_number, serial_blas, warn
from ..bases import Basis
from ._fitter import Fitter
from ._observations import observations_of
from ._parameters import ByName, Named, checked_parameters
from ._problems import listed, species_of
from ._readers import AtPoints, ByFunction, Reader
from ._result import Fit
from ._solving import SolverPrediction
from ._weights import check_weights

# Residuals contradict sigma if they are this many times as large, and as rare as this by chance.
_TIMES_SIGMA = 2.0
_BY_CHANCE = 1e-6


@serial_blas()
def fit(
    model: Callable[..., Any],
    points: Sequence[ArrayLike] | Mapping[str, Sequence[ArrayLike]] | Callable[..., Any],
    observed: ArrayLike | Mapping[str, ArrayLike],
    start: Mapping[str, ArrayLike],
    *,
    bounds: Mapping[str, tuple[ArrayLike | None, ArrayLike | None]] | None = None,
    sigma: ArrayLike | Mapping[str, ArrayLike] | None = None,
    weights: str = "auto",
    tol: float | None = None,
    bases: Iterable[Basis] | None = None,
    progress: bool | None = None,
    hold: Mapping[str, Any] | None = None,
    penalty: Callable[..., ArrayLike] | None = None,
) -> Fit:
    r"""Fit the parameters of any problem to whatever was measured of its solution.

    .. math:: \min \sum_i \left( \frac{c_i - f_i}{\sigma_i} \right)^2 + |\text{penalty}|^2

    Here c is observed, and f is predicted. An `AccuracyWarning` says if a parameter ends on a bound
    or is not identifiable, if the search does not converge, or if the tolerance is not reached.

    Parameters
    ----------
    model : callable
        Gets the parameters that it names. Returns a `Problem` or a `Coupled`, or a list or dict of
        them.
    points : tuple of array_like, or callable
        (t, x, ...), each of which broadcasts to the shape of `observed`. Or a function
        ``observe(u, ...)`` that returns an array like `observed`. It gets the solution, or the
        list or dict of them, and the parameters that it names.
    observed : array_like or dict
        With points in a `Coupled`, a dict for the species that were observed. `points` and `sigma`
        then serve all of these, or are such dicts too. `observe` may return any dict.
    start : dict
        The first value of each parameter: a number or an array. The search is local.
    bounds : dict, optional
        (lower, upper) for any of them, with None for no bound. They broadcast.
    sigma : array_like, optional
        The standard deviation of each observation, or of all. Without it, the noise is estimated
        from the residuals.
    weights : {"auto", "equal", "sqrt", "relative"}
        In place of `sigma`: it is proportional to a power of f, which is the likeliest one, or 0,
        1/2 or 1. It levels off below `Fit.floor`, which the residuals determine.
    tol : float, optional
        The bound on the solver's error in f, over the largest value. By default 1e-4, or less
        where that could move a parameter by 0.1 of its standard error.
    bases : list, optional
        The discretisation to begin with, which is replaced if it misses `tol`.
    progress : bool, optional
        By default, long fits show progress if stderr is a terminal.
    hold : dict, optional
        Parameters that are not fitted, with their values.
    penalty : callable, optional
        Gets the parameters that it names, and returns further residuals, such as the differences
        of a history that should be smooth.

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
    >>> weighed = lambda u, gain: gain * u.mass(t)
    >>> result = fpde.fit(rod, weighed, [7.0, 5.0, 3.5, 2.5], {"diffusivity": 1.0, "gain": 1.0})
    >>> round(result.parameters["gain"])
    5
    """
    parameters = checked_parameters(start, bounds, hold)
    named = parameters.with_held(parameters.start)
    state = ByName("model", model, named)
    observe = ByName("observe", points, named, leading=1) if callable(points) else None
    extra = None if penalty is None else ByName("penalty", penalty, named)
    functions = [each for each in (state, observe, extra) if each]
    if idle := [name for name in named if not any(name in each.names for each in functions)]:
        raise TypeError(f"start or hold names {idle}, which neither model nor observe takes")
    if tol is not None and not 0 < real_number("tol", tol) < 1:
        raise ValueError(f"tol is a relative error and must lie in (0, 1), not {tol}")
    check_weights(weights)
    if sigma is not None and weights not in ("auto", "equal"):
        raise ValueError(f"give sigma or weights={weights!r}, not both: each sets weights")
    reader = _reader(state(named), observe or points, observed, sigma)
    observations, count = reader.observations, len(parameters.start)
    penalties = np.size(extra(named)) if extra else 0
    if len(observations.values) < (needed := count + (sigma is None) - penalties):
        raise ValueError(
            f"fitting {count} parameter(s) and their errors takes at least {needed} observations, "
            f"but there are {len(observations.values)}"
        )
    bases = list(bases) if np.iterable(bases) else bases
    prediction = SolverPrediction(state, state.names, reader, tol)
    with Progress(progress) as line, np.errstate(all="ignore"):

        def report(named: Named, rms: float) -> None:
            numbers = (f"{name} {x:.4g}" for name, x in named.items() if isinstance(x, float))
            line.update(f"fit: rms {rms:.4g} at {', '.join(numbers)}")

        line.update("fit: choosing the discretisation")
        prediction.begin(parameters, bases)
        fitter = Fitter(prediction, parameters, observations, weights, extra).run(report)
    for each in functions:  # later calls must not see what becomes of the variables it captured
        each.function = detached(each.function)
    arguments: Named = {"model": model, "points": points, "observed": observed, "start": start}
    arguments |= {"bounds": bounds, "sigma": sigma, "weights": weights, "tol": tol}
    result = Fit(fitter, arguments | {"bases": bases, "hold": hold, "penalty": penalty})
    result.solution = prediction.solution
    result._show(observations, prediction.checked)
    prediction.warn()
    for doubt in _doubts(fitter):
        warn(doubt)
    return result


def _reader(model: Any, points: Any, observed: Any, sigma: Any) -> Reader:
    problems = listed(model)
    if isinstance(points, ByName):
        return ByFunction(observations_of(None, None, observed, sigma), points)
    if problems[0] is not model:
        raise TypeError("model returns several problems, so points must be a function observe(u)")
    if isinstance(model, Coupled) and not isinstance(observed, Mapping):
        raise TypeError(
            f"for a Coupled, observed must be a dict with any of {tuple(model.species)} as keys"
        )
    if isinstance(model, Problem) and isinstance(observed, Mapping):
        raise TypeError("observed is a dict of species, but model returns a Problem, not a Coupled")
    names = coordinate_names(next(iter(species_of(model).values())))
    return AtPoints(observations_of(names, points, observed, sigma))


def _doubts(fitter: Fitter) -> Iterator[str]:
    if not fitter.search.converged:
        yield (
            "the fit did not converge: these are the best parameters found. Start from them again, "
            "give bounds, or check that the model varies smoothly with its parameters"
        )
    labels = fitter.parameters.labels
    for j, side, bound, given in fitter.on_bounds():
        if given and labels[j] not in fitter.parameters.shapes:
            continue  # an array's entries often lie on a bound, as where a source is off
        why = "" if given else ", past which the model gives no valid problem"
        yield (
            f"{labels[j]} ended on its {side} bound, {bound:.6g}{why}. The standard errors treat "
            "it as free and are only a guide: hold it fixed there, or change the model"
        )
    if names := ", ".join(fitter.unidentifiable()):
        yield (
            f"not identifiable from these observations: {names}. Other values fit about as well. "
            "Hold one fixed, observe at more places or times, or, if the solution misses the "
            "observations altogether, start closer"
        )
    spare = max(len(fitter.rows) - len(labels), 1)
    ratio = fitter.misfit / spare**0.5
    is_unlikely = ratio > _TIMES_SIGMA and chdtrc(spare, fitter.misfit**2) < _BY_CHANCE
    if fitter.observations.has_sigma and is_unlikely:
        yield (
            f"the residuals are {ratio:.3g} times sigma, so the model misses the observations or "
            f"sigma is too small. If sigma gives only relative weights, multiply it by {ratio:.3g}"
        )
