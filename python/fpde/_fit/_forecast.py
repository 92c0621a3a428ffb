"""Any function of a fitted model's solution, with its confidence band."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._api import Over
from .._util import Array
from ._differences import Differences
from ._fitter import Fitter
from ._observations import observations_of
from ._parameters import ByName, Named
from ._problems import like, listed, species_of, with_end
from ._readers import ByFunction
from ._solving import SolverPrediction, solution_at, unwarned

_MOST_REFINEMENTS = 4
_ROUGH_TOLERANCE = 1e-2


def forecast(fitter: Fitter, function: Callable[..., Any], level: float) -> tuple[Any, Any, Any]:
    """The value and the limits, to first order in the parameters' errors."""
    named, values = fitter.named, fitter.search.values
    parameters = replace(fitter.parameters, start=values)
    observe = ByName("function", function, named, leading=1)
    end, template = _span_and_result(fitter.prediction.model(named), lambda u: observe(named, u))

    def longer(named: Named) -> Any:
        return with_end(fitter.prediction.model(named), end)

    outputs = observations_of(None, None, template)
    prediction = SolverPrediction(longer, list(parameters.shapes), ByFunction(outputs, observe))
    prediction.begin(parameters)
    for _ in range(_MOST_REFINEMENTS):
        if not prediction.refine(named, None):
            break

    def predict(values: Array) -> Array:
        return prediction(parameters.with_held(values))

    differences = Differences(predict, values, parameters.lower, parameters.upper)
    differences.rounding = prediction.rounding
    predicted = predict(values)
    gradients = differences.at(values, predicted, prediction.reader.peaks(predicted))
    widths, value = fitter.uncertainty.half_widths(gradients, level), prediction.checked
    prediction.warn()
    return outputs.shaped(value), outputs.shaped(value - widths), outputs.shaped(value + widths)


class _PastTheEnd(Exception):
    """Its argument is the time that was asked for."""


def _span_and_result(model: Any, function: Callable[[Any], Any]) -> tuple[float, Any]:
    """How far the problems must run for `function`, and its result from rough solutions."""
    end = 0.0
    while True:
        longer = with_end(model, end)
        try:
            with unwarned():
                return end, function(like(longer, [_watched(each) for each in listed(longer)]))
        except _PastTheEnd as past:
            (end,) = past.args


def _watched(problem: Any) -> Any:
    solution = solution_at(problem, _ROUGH_TOLERANCE)
    watched = {
        name: _Watched(solution[name] if name else solution, each.time.end if each.time else np.inf)
        for name, each in species_of(problem).items()
    }
    return watched.get("", watched)


class _Watched:
    """A solution that says when it is read after its `end`. Every reading takes the time first."""

    def __init__(self, solution: Any, end: float) -> None:
        self._solution, self._end = solution, end

    def __call__(self, *arguments: Any) -> Any:
        return self._read(self._solution, *arguments)

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._solution, name)
        return partial(self._read, member) if callable(member) else member

    def _read(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        time = arguments[0] if arguments else keywords.get("t")
        limits = (time.lower, time.upper) if isinstance(time, Over) else (time,)
        latest = max((float(np.max(t, initial=0)) for t in limits if t is not None), default=0.0)
        if latest > self._end:
            raise _PastTheEnd(latest)
        return method(*arguments, **keywords)
