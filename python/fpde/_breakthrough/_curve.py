"""`fit_curve` and `rank_models`: the fitter, on a library of models."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._readings import Readings
from .._util import Progress, serial_blas, warn
from ._events import check_one_event
from ._models import MODELS
from ._options import check_ranges, checked_options, inlet_of, record_of
from ._questions import check_origin, check_origin_early, other_velocity
from ._response import spread_times
from ._result import CurveFit, Ranking, favoured, simplest
from ._study import Outcome, Study

_PLOTTED_TIMES = 400

Curve = Readings | tuple[ArrayLike, ArrayLike]


@serial_blas()
def fit_curve(
    curve: Curve,
    *,
    distance: float,
    injection: str | None = None,
    model: str = "auto",
    duration: float | None = None,
    background: float | str = "auto",
    weights: str = "auto",
    hold: Mapping[str, float] | None = None,
    progress: bool | None = None,
    sampled: str | None = None,
    inlet: Curve | None = None,
) -> CurveFit:
    """Fit a transport model to a breakthrough curve, with no starting values.

    The arguments are the options of ``fpde fit``, and messages call them so. What is left at "auto"
    is chosen from the data, and named in the result's `notes`. An `AccuracyWarning` says if the
    residuals show another background or injection, a missed tail, stray readings or streaks, and if
    a parameter ends on a bound or is not identifiable.

    Parameters
    ----------
    curve : Readings or (array_like, array_like)
        What `read_curve` returns, or the times since the injection and the concentrations.
    distance : float
        From the injection to the station.
    injection : {"pulse", "step", "washout"}
        All at once; continuous at `amplitude` from t = 0; or a column at `amplitude` flushed from
        t = 0.
    model : str
        "classical", "space", "time", "mobile-immobile", "exchange", "tempered" or
        "tempered-space". Each has a `velocity`, a dispersion `coefficient` and an `amplitude`. By
        default, the simplest of those that fit about as well as the best.
    duration : float, optional
        The time after which a step ends.
    background : float or {"auto", "fit", "drift"}
        The level under the curve: given, fitted, or fitted with a slope.
    weights : {"auto", "equal", "sqrt", "relative"}
        As in `fit`, for the curve above its background.
    hold : dict, optional
        Parameters that are not fitted, with their values.
    progress : bool, optional
        By default, long fits show progress if stderr is a terminal.
    sampled : {"inside", "outlet"}, optional
        Within a reach that has no end, or in the effluent of a column or vessel that ends at the
        station. By default inside, if that changes the velocity by less than 10%.
    inlet : Readings or (array_like, array_like), optional
        The curve measured at x = 0, in place of `injection`; by default ``curve.inlet``. Then
        `amplitude` is a gain. Unless `background` is 0, the level on which it begins is taken off.

    Returns
    -------
    Fit
        It also has `model`, `background`, `notes`, `warnings`, the fitted `problem`, and `curve`,
        the times and values of a line to plot. Residuals are in order of time. `solution` leaves
        the background out.

    Raises
    ------
    ValueError
        If the readings contradict the arguments, or leave `sampled` open, or if no curve comes
        near them. The message names the option to give.

    Examples
    --------
    >>> t = np.arange(20.0, 101.0, 4.0)
    >>> c = 1 + 500 * np.exp(-((100 - 2 * t) ** 2) / (16 * t)) / np.sqrt(16 * np.pi * t)
    >>> result = fpde.fit_curve((t, c), distance=100, injection="pulse", model="classical")
    >>> {name: round(value, 2) for name, value in result.parameters.items()}
    {'velocity': 2.0, 'coefficient': 4.0, 'amplitude': 500.0, 'background': 1.0}
    """
    arguments = dict(locals())
    if not isinstance(model, str) or model not in ("auto", *MODELS):
        raise ValueError(
            f"model must be one of {['auto', *MODELS]}, not {model!r}. rank_models fits them all"
        )
    with Progress(progress) as line, np.errstate(all="ignore"):
        contest = _Contest(arguments, line)
        result = contest.result(contest.chosen)
    if model == "auto":
        result.notes.insert(0, f"chose the model: {favoured(contest.scores, contest.chosen)}")
    for doubt in result.warnings:
        warn(doubt)
    return result


@serial_blas()
def rank_models(
    curve: Curve,
    *,
    distance: float,
    injection: str | None = None,
    duration: float | None = None,
    background: float | str = "auto",
    weights: str = "auto",
    hold: Mapping[str, float] | None = None,
    progress: bool | None = None,
    sampled: str | None = None,
    inlet: Curve | None = None,
) -> Ranking:
    """Fit every model of `fit_curve` to a breakthrough curve, and rank them.

    The criterion is BIC = n ln(weighted misfit) + (number of parameters) ln n, with each model's
    weights scaled to a geometric mean of 1. Where the closest fit's residuals run in streaks, n is
    the number of independent readings that would tell as much. The data cannot tell models apart
    that differ by less than 6. Only the best model's warnings are raised; each fit lists its own.

    Parameters
    ----------
    curve, distance, injection, duration, background, weights, progress, sampled, inlet
        As in `fit_curve`.
    hold : dict, optional
        Parameters to hold, in the models that have them.

    Returns
    -------
    mapping
        The fits by name, the best first. It prints as a table, and has `scores`,
        `indistinguishable`, `chosen`, `verdict`, `failures` and `plot`.

    Examples
    --------
    >>> t = np.arange(20.0, 101.0, 4.0)
    >>> c = 500 * np.exp(-((100 - 2 * t) ** 2) / (16 * t)) / np.sqrt(16 * np.pi * t)
    >>> ranking = fpde.rank_models((t, c), distance=100, injection="pulse")
    >>> list(ranking)[0], len(ranking)
    ('classical', 7)
    """
    arguments = {**locals(), "model": "all"}
    with Progress(progress) as line, np.errstate(all="ignore"):
        contest = _Contest(arguments, line)
        fits = {name: contest.result(name) for name in contest.scores}
    ranking = Ranking(fits, contest.scores, contest.independent, contest.failures)
    for doubt in next(iter(ranking.values())).warnings:
        warn(doubt)
    return ranking


class _Contest:
    """The models that the arguments allow, fitted and scored, with the experiment checked."""

    def __init__(self, arguments: dict[str, Any], progress: Progress) -> None:
        curve, self.arguments = arguments["curve"], arguments
        is_file = isinstance(curve, Readings)
        inlet = curve.inlet if is_file and arguments["inlet"] is None else arguments["inlet"]
        self.options = options = checked_options(arguments, inlet is not None)
        readings, self.notes = record_of(curve, options.held), []
        experiment, when = options.experiment, curve.when if is_file else "{:.6g}".format
        if inlet is not None:
            series, level = inlet_of(inlet, readings.times[-1], options.held.get("background") != 0)
            experiment = replace(experiment, inlet=series)
            self.notes += [f"took a background of {level:.5g} off the inlet"] * bool(level)
        check_one_event(readings, experiment, when)
        self.study = Study(
            readings, experiment, options.weights, options.background, options.held, progress
        )
        is_stated = not is_file or curve.has_origin
        asks_origin = inlet is None and not options.held.keys() & {"velocity", "coefficient"}
        if asks_origin and not is_stated:
            check_origin_early(self.study, when)
        self.failures: dict[str, str] = {}
        self.outcomes = self._fitted(options.models, self.failures)
        if not self.outcomes:
            why = next(iter(self.failures.values()))
            raise ValueError(
                f"none of the models fits. For one, {why}" if len(self.failures) > 1 else why
            )
        self._score()
        if arguments["model"] == "auto" and (advice := self.outcomes[self.chosen].injection_advice):
            raise ValueError(advice)
        if arguments["sampled"] is None and (note := other_velocity(self.outcomes[self.chosen])):
            self.notes.append(note)
        if asks_origin:
            rest = [name for name in MODELS if name not in options.models]
            outcomes = list(self.outcomes.values())
            check_origin(outcomes, lambda: list(self._fitted(rest, {}).values()), when, is_stated)

    def _fitted(self, names: Iterable[str], failures: dict[str, str]) -> dict[str, Outcome]:
        outcomes = {}
        for name in names:
            try:
                check_ranges(self.options.held, name)
                outcomes[name] = Outcome(self.study, name)
            except ValueError as error:
                failures[name] = str(error)
        return outcomes

    def _score(self) -> None:
        closest = min(self.outcomes.values(), key=Outcome.deviance)
        self.independent = count = closest.fitter.uncertainty.independent
        counts = {name: len(each.fitter.search.values) for name, each in self.outcomes.items()}
        criteria = {
            name: count * each.deviance() + counts[name] * math.log(count)
            for name, each in self.outcomes.items()
        }
        names = sorted(criteria, key=criteria.__getitem__)
        self.scores = {name: criteria[name] - criteria[names[0]] for name in names}
        self.chosen = simplest(self.scores, counts)

    def result(self, name: str) -> CurveFit:
        outcome, readings, record = self.outcomes[name], self.study.readings, self.study.record
        named, curve = outcome.fitter.named, outcome.curve
        again = {"model": name, "sampled": self.arguments["sampled"] or "inside", "progress": False}
        again["hold"] = {p: x for p, x in (self.arguments["hold"] or {}).items() if p in named}
        result = CurveFit(outcome.fitter, self.arguments | again)
        result.model, result.converged = name, outcome.shaped.search.converged
        result.held = {p: value for p, value in result.held.items() if value or p != "background"}
        result.warnings = list(outcome.doubts())
        result.notes = [*self._choices(result), *self.notes]
        first, last = readings.times[[0, -1]]
        result.problem = curve.kind.problem(curve.experiment, named, last)

        def line(count: int) -> tuple[Any, Any]:
            times = spread_times(first, last, curve.front, count)
            times = np.union1d(times, np.linspace(first, last, count))
            return times, curve.at(times)(named)

        result.curve, fitted = line(_PLOTTED_TIMES), outcome.fitter.curve
        if readings is not record:
            fitted = np.interp(readings.times, *line(len(record.times) + _PLOTTED_TIMES))
            result._band = np.interp(readings.times, record.times, result._band)
        result._show(readings.observations(curve.experiment.distance), readings.weighted(fitted))
        return result

    def _choices(self, result: CurveFit) -> list[str]:
        notes = []
        if self.options.weights == "auto":
            growing = (
                f"grows like the curve to the power {result.power:g}, above {result.floor or 0:.2g}"
            )
            notes.append(f"chose the weights: the noise {growing if result.power else 'is even'}")
        if self.options.background == "auto" and "background" not in self.options.held:
            kind = "a constant level" if "background" in result.parameters else "none"
            notes.append(
                f"chose the background: {'a drift' if 'drift' in result.parameters else kind}"
            )
        return notes
