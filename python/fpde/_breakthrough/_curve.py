"""`fit_curve` and `rank_models`, with their arguments checked."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._fit import finite_array
from .._readings import Readings
from .._util import Progress, real_number, serial_blas, warn
from ._models import INJECTIONS, MODELS, Experiment, Values
from ._record import Record
from ._result import CurveFit, Ranking
from ._study import Study

# CPU seconds after which a search ends with what it has: of one model, and of all together.
SEARCH_SECONDS, RANKING_SECONDS = 6.0, 10.0


@serial_blas()
def fit_curve(
    curve: Readings | tuple[ArrayLike, ArrayLike],
    *,
    distance: float,
    injection: str,
    model: str = "space",
    duration: float | None = None,
    background: float | str = 0.0,
    weights: str = "equal",
    hold: Mapping[str, float] | None = None,
    progress: bool | None = None,
) -> CurveFit:
    r"""Fit a transport model to a breakthrough curve, with no starting values.

    .. math:: \min \sum_i \left( \frac{c_i - u(t_i, \text{distance})}{c_i^p} \right)^2

    Here c is a reading less the background. The arguments are the options of ``fpde fit``, and
    messages call them so. An `AccuracyWarning` says if the residuals show a background, a missed
    tail, another injection, stray readings or streaks, and if a parameter ends on a bound or is not
    identifiable.

    Parameters
    ----------
    curve : Readings or (array_like, array_like)
        What `read_curve` returns, or the times since the injection and the concentrations.
    distance : float
        From the injection to the station.
    injection : {"pulse", "step", "washout"}
        All at once on a line without ends; the inlet held at `amplitude` from t = 0; or a column
        at `amplitude` flushed from t = 0.
    model : str
        "classical", "space", "time", "mobile-immobile", "exchange", "tempered" or
        "tempered-space". Each has a `velocity`, a dispersion `coefficient` and an `amplitude`.
    duration : float, optional
        The time after which a step ends.
    background : float or "fit"
        A constant level under the curve.
    weights : {"equal", "sqrt", "relative"}
        p = 0, 1/2 or 1, with a floor under c as in `fit`.
    hold : dict, optional
        Parameters that are not fitted, with their values.
    progress : bool, optional
        By default, long fits show progress if stderr is a terminal.

    Returns
    -------
    Fit
        It also has `model`, `held`, `background`, `warnings`, `error_widening` and `curve`, the
        times and values of a line to plot. Residuals are in order of time. `solution` holds to
        1e-3 at the station, and leaves the background out.

    Raises
    ------
    ValueError
        If no curve of the model comes near the readings. The message gives the likely cause.

    Examples
    --------
    >>> t = np.arange(20.0, 101.0, 4.0)
    >>> c = 1 + 500 * np.exp(-((100 - 2 * t) ** 2) / (16 * t)) / np.sqrt(16 * np.pi * t)
    >>> result = fpde.fit_curve(
    ...     (t, c), distance=100, injection="pulse", model="classical", background="fit"
    ... )
    >>> {name: round(value, 2) for name, value in result.parameters.items()}
    {'velocity': 2.0, 'coefficient': 4.0, 'amplitude': 500.0, 'background': 1.0}
    """
    if not isinstance(model, str) or model not in MODELS:
        raise ValueError(
            f"model must be one of {list(MODELS)}, not {model!r}. rank_models fits them all"
        )
    experiment, held = check_options(distance, injection, duration, background, hold, [model])
    with Progress(progress) as line, np.errstate(all="ignore"):
        result = _study(curve, experiment, weights, held, line).fit(model, SEARCH_SECONDS).fit
    for doubt in result.warnings:
        warn(doubt)
    return result


@serial_blas()
def rank_models(
    curve: Readings | tuple[ArrayLike, ArrayLike],
    *,
    distance: float,
    injection: str,
    duration: float | None = None,
    background: float | str = 0.0,
    weights: str = "equal",
    hold: Mapping[str, float] | None = None,
    progress: bool | None = None,
) -> Ranking:
    """Fit every model of `fit_curve` to a breakthrough curve, and rank them.

    The criterion is BIC = n ln(weighted misfit) + (number of parameters) ln n. Where the closest
    fit's residuals run in streaks, n is the number of independent readings that would tell as much.
    The data cannot tell models apart that differ by less than 6. Only the best model's warnings
    are raised; each fit lists its own.

    Parameters
    ----------
    curve, distance, injection, duration, background, weights, progress
        As in `fit_curve`.
    hold : dict, optional
        Parameters to hold, in the models that have them.

    Returns
    -------
    mapping
        The fits by name, the best first. It prints as a table, and has `scores`,
        `indistinguishable`, `verdict`, `failures` and `plot`.

    Examples
    --------
    >>> t = np.arange(20.0, 101.0, 4.0)
    >>> c = 500 * np.exp(-((100 - 2 * t) ** 2) / (16 * t)) / np.sqrt(16 * np.pi * t)
    >>> ranking = fpde.rank_models((t, c), distance=100, injection="pulse")
    >>> list(ranking)[0], len(ranking)
    ('classical', 7)
    """
    experiment, held = check_options(distance, injection, duration, background, hold, list(MODELS))
    outcomes, failures = {}, {}
    deadline = time.thread_time() + RANKING_SECONDS
    with Progress(progress) as line, np.errstate(all="ignore"):
        study = _study(curve, experiment, weights, held, line)
        for done, name in enumerate(MODELS):
            # A model may take twice its share of the time that is left.
            seconds = 2 * (deadline - time.thread_time()) / (len(MODELS) - done + 1)
            try:
                _check_ranges(held, name)
                outcomes[name] = study.fit(name, seconds)
            except ValueError as error:
                failures[name] = str(error)
    if not outcomes:
        raise ValueError(f"none of the models fits. For one, {next(iter(failures.values()))}")
    ranking = Ranking(
        {name: outcome.fit for name, outcome in outcomes.items()},
        {name: outcome.misfit for name, outcome in outcomes.items()},
        min(outcomes.values(), key=lambda outcome: outcome.misfit).independent,
        failures,
    )
    for doubt in next(iter(ranking.values())).warnings:
        warn(doubt)
    return ranking


def check_options(
    distance: float,
    injection: str,
    duration: float | None,
    background: float | str,
    hold: Mapping[str, float] | None,
    models: list[str],
) -> tuple[Experiment, Values]:
    """The experiment, and all that is held, the background included."""
    if not real_number("--distance", distance) > 0:
        raise ValueError(f"--distance must be a finite number above 0, not {distance}")
    if injection not in INJECTIONS:
        raise ValueError(f"injection must be one of {list(INJECTIONS)}, not {injection!r}")
    if duration is not None:
        if not real_number("--duration", duration) > 0:
            raise ValueError(f"--duration must be a finite number above 0, not {duration}")
        if injection != "step":
            raise ValueError(f"--duration is the length of --injection step, not of a {injection}")
    if not isinstance(hold, Mapping | None):
        raise TypeError(f"hold must be a dict by name, such as {{'order': 1.5}}, not {hold!r}")
    held = {name: real_number(f"--hold {name}", value) for name, value in (hold or {}).items()}
    known = [*dict.fromkeys(p for m in models for p in MODELS[m].names), "amplitude", "background"]
    if unknown := [name for name in held if name not in known]:
        raise ValueError(f"--hold names {unknown[0]!r}, but the parameters are {', '.join(known)}")
    if isinstance(background, str) and background != "fit":
        raise ValueError(f"--background takes a number or 'fit', not {background!r}")
    if background and "background" in held:
        raise ValueError("give --background or --hold background, not both")
    if background != "fit":
        held.setdefault("background", real_number("--background", background))
    if len(models) == 1:
        _check_ranges(held, models[0])
    return Experiment(float(distance), injection, duration and float(duration)), held


def _check_ranges(held: Values, name: str) -> None:
    model = MODELS[name]
    closed = {"order": model.orders, "skewness": (-1, 1), "capacity": (0, math.inf)}
    closed["tempering"] = (0, math.inf)
    closed["velocity"] = (-math.inf if "skewness" in model.names else 0, math.inf)
    for parameter in held.keys() & {*model.names, "amplitude"}:
        value = held[parameter]
        if parameter not in closed and not value > 0:
            raise ValueError(f"--hold {parameter} must be above 0, not {value:g}")
        lower, upper = closed.get(parameter, (0, math.inf))
        if not lower <= value <= upper:
            raise ValueError(
                f"--hold {parameter} must lie in [{lower:g}, {upper:g}] in the {name} model, not "
                f"{value:g}"
            )


def _study(curve: Any, experiment: Experiment, weights: str, held: Values, line: Progress) -> Study:
    if isinstance(curve, Readings):
        times, values, below = curve.times, curve.values, curve.below_detection
    elif isinstance(curve, tuple | list | np.ndarray) and len(curve) == 2:
        times, values = finite_array("times", curve[0]), finite_array("concentrations", curve[1])
        below = np.zeros(values.shape, dtype=bool)
    else:
        raise TypeError(
            "curve must be what read_curve returns, or (times, concentrations), not this "
            + type(curve).__name__
        )
    if times.ndim != 1 or times.shape != values.shape:
        raise ValueError(
            f"curve needs two lists of one length, but has shapes {times.shape} and {values.shape}"
        )
    if (times <= 0).any():
        raise ValueError(
            f"times count from the injection, but {(times <= 0).sum()} are 0 or less: leave those "
            "readings out"
        )
    order = np.argsort(times, kind="stable")
    times, values, below = times[order], values[order], below[order]
    detected, level = values[~below], held.get("background", -math.inf)
    if len(np.unique(times[~below])) < 2:
        raise ValueError(f"a curve needs readings at several times, but has {len(detected)}")
    if detected.max() <= max(detected.min(), level):
        raise ValueError(
            f"the readings show no breakthrough: they run from {detected.min():g} to "
            f"{detected.max():g}, but must vary and rise above the background"
        )
    return Study(
        Record(times, values, np.ones_like(values), below), experiment, weights, held, line
    )
