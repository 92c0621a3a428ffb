"""One record fitted with one model after another: search, errors, doubts and the solver's check."""

import math
import time
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from .._api import Solution
from .._discrete import Equation, Reading
from .._fit import POWERS, Observations, Optimum, Parameters, covariance, on_bounds, unidentifiable
from .._refine import solve_to_tolerance
from .._util import AccuracyWarning, Array, Progress
from ._diagnosis import (
    POOR,
    Injections,
    background_advice,
    noise_advice,
    on_background,
    spike_advice,
    tail_advice,
    wild_advice,
)
from ._front import baseline, outline, sketch, unweighted
from ._models import MODELS, Experiment, Values
from ._noise import Noise, independent_noise, noise_in
from ._record import Record
from ._response import averaged, spread_times, unit_curve
from ._result import CurveFit
from ._shapes import Shapes

# Residuals under this share of the readings may be the curve's own error, and are not examined.
EXACT = 3e-5
# A fit must beat a constant by this much in twice the log-likelihood, for each parameter.
_LEAST_GAIN = 4.0
# With advice on the injection, a fit that explains this share of the variance is still shown.
_SLIGHT = 0.05
# The solver is asked for this tolerance at up to this many of the times, and may differ from the
# fitted curve by this many times as much.
_SOLVER_TOLERANCE, _CHECKED_TIMES, _AGREEMENT = 1e-3, 200, 3.0
# It may take this share of the search's time again.
_SOLVER_SHARE = 0.5
_PLOTTED_TIMES = 400
# A longer record is fitted through this many averages, which hardly blur a curve.
_MOST_READINGS = 4000


class Outcome(NamedTuple):
    fit: CurveFit
    misfit: float
    independent: float


class Study:
    def __init__(
        self,
        record: Record,
        experiment: Experiment,
        weights: str,
        held: Values,
        progress: Progress,
    ) -> None:
        self.experiment = experiment
        self.weights, self.held, self.progress = weights, held, progress
        # The front is found on any background, since a wrong one would widen it.
        plain = outline(record)
        level = {"background": held["background"]} if "background" in held else {}
        free, given = (
            sketch(plain, experiment.injection, each, [experiment.duration]) for each in ({}, level)
        )
        self.front = (free if free.misfit < POOR * given.misfit else given).front
        # With a large background left in, no model comes near enough to show it in its residuals.
        self.overlooked = (
            baseline(record, free) if given.explained < POOR < free.explained else None
        )
        self.plain_share = given.explained if weights != "equal" else 0.0
        self.baseline = held["background"] if level else baseline(record, free)
        points = record.times, experiment.distance
        self.observations = Observations(
            ("t", "x"), points, record.values, None, weights, self.baseline
        )
        self.readings = record = replace(record, sigma=self.observations.sigma)
        self.record = averaged(record, experiment, self.front, _MOST_READINGS)
        self.wild = wild_advice(record)
        self.injections = Injections(self.record, experiment)
        if contradiction := self.injections.contradiction():
            raise ValueError(self.wild or contradiction)

    def fit(self, name: str, seconds: float) -> Outcome:
        """`seconds` of CPU time end the search."""
        model, record = MODELS[name], self.record
        held = {
            p: v for p, v in self.held.items() if p in (*model.names, "amplitude", "background")
        }
        self._check_count(name, len(model.names) + 2 - len(held))
        shapes = Shapes(
            model,
            self.experiment,
            record,
            self.front,
            held,
            time.thread_time() + seconds,
            lambda text: self.progress.update(f"fit {name}: {text}"),
        )
        shape, *rivals = shapes.minima()
        free, optimum = shapes.finish(shape)
        values = held | free.named(optimum.values)
        unit = shapes.curve(record, shapes.fineness)(values)
        curve = values["amplitude"] * unit + values["background"]

        # A reading below detection that the curve agrees with tells nothing about the noise.
        telling = ~record.below | (curve > record.values)
        residuals, jacobian = (
            (record.target - optimum.predicted)[telling],
            optimum.jacobian[telling],
        )
        exact = norm(residuals) < EXACT * norm(record.target)
        scatter = float(norm(residuals)) / math.sqrt(max(len(residuals) - len(free.names), 1))
        skewed = record.skewed_by_limit(curve, scatter)
        noise = independent_noise(jacobian)
        if not exact:
            excess = np.abs(np.array([record.values, curve]) - self.baseline)
            sizes = np.maximum(excess, self.observations.floor or 1.0)
            reweighting = (sizes[0] / sizes[1]) ** POWERS[self.weights]
            fair = ~skewed[telling]
            noise = noise_in(residuals[fair], jacobian[fair], reweighting[telling][fair])
        advice = None if exact else self.wild or self.injections.advice(curve)
        advice = self._check_hope(name, curve, noise, advice)
        matrix = covariance(jacobian, scatter) * np.outer(noise.widening, noise.widening)
        errors = np.sqrt(np.diag(matrix))

        doubts = []
        if not exact:
            advice = advice or spike_advice(record, curve)
            advice = advice or background_advice(shapes, shape, noise.independent)
            tail = replace(record, below=record.below | skewed)
            advice = advice or tail_advice(tail, curve, values["background"], self.weights)
            doubts += [*filter(None, [advice]), *noise_advice(noise, self.weights)]
        doubts += _parameter_doubts(free, optimum, errors)
        for rival in rivals:
            order, j = shapes.parameters(rival)["order"], free.names.index("order")
            worse = (shapes.misfit(rival) - shapes.misfit(shape)) / (
                scatter * noise.widening[j]
            ) ** 2
            if abs(order - values["order"]) > 2 * errors[j] and worse < 2**2:
                doubts.append(
                    f"order {order:.3g} fits about as well, and the standard errors leave that "
                    "out. Record more of the tail, or sample at another distance"
                )
        unlifted = values["amplitude"] * unit
        solution = self._confirmed(name, values, unlifted, doubts, _SOLVER_SHARE * seconds)

        readings = self.readings
        if readings is not record:
            curve = np.interp(readings.times, *self._line(shapes, values, _MOST_READINGS))
        fitted = readings.weighted(curve) * readings.sigma
        result = CurveFit(free.named(optimum.values), matrix, self.observations, fitted, solution)
        result.model, result.warnings, result.converged = name, doubts, optimum.converged
        result.held = {p: v for p, v in held.items() if p != "background" or v}
        result.error_widening = free.named(noise.widening)
        result.curve = self._line(shapes, values, _PLOTTED_TIMES)
        misfit = max(float(norm(residuals)), EXACT * float(norm(record.target))) ** 2
        return Outcome(result, misfit, noise.independent)

    def _check_count(self, name: str, count: int) -> None:
        times = len(np.unique(self.record.times[~self.record.below]))
        if not count:
            raise ValueError(f"every parameter of the {name} model is held: leave one to fit")
        if times <= count:
            raise ValueError(
                f"the {name} model has {count} parameters, so it needs readings at {count + 1} or "
                f"more times after the injection, but there are {times}"
            )

    def _check_hope(self, name: str, curve: Array, noise: Noise, advice: str | None) -> str | None:
        """Refuse a fit that explains little, unless for noise or weights. Returns the advice."""
        explained = max(each.explained(curve) for each in (self.record, unweighted(self.record)))
        if explained >= (_SLIGHT if advice else POOR):
            return advice
        if self.plain_share > POOR and not advice and self.held.keys() <= {"background"}:
            return (
                f"under {self.weights} weights this model misses the peak to reach for the tail: "
                "try a --model with memory, or check --background"
            )
        gain = -noise.independent * math.log(1 - explained)
        if not gain > _LEAST_GAIN * len(MODELS[name].names) + math.log(len(curve)) or advice:
            held = [p for p, value in self.held.items() if value or p != "background"]
            if not advice and self.overlooked is not None:
                advice = on_background(self.overlooked)
            advice = advice or (
                "check that the columns are the time and the concentration, that the times count "
                "from the injection, and --background" + ", and the values held" * bool(held)
            )
            raise ValueError(
                f"no {name} curve fits: the best explains {max(explained, 0):.0%} of the readings' "
                f"variance. {advice[0].upper()}{advice[1:]}"
            )
        return None

    def _confirmed(
        self, name: str, values: Values, curve: Array, doubts: list[str], seconds: float
    ) -> Solution:
        """The solver's solution for these parameters, compared with the curve at the station."""
        self.progress.update(f"fit {name}: checking with the solver")
        times, end = self.record.times, self.readings.times[-1]
        wanted = spread_times(times[0], times[-1], self.front, _CHECKED_TIMES)
        rows = (
            np.unique(np.searchsorted(times, wanted)) if len(times) > len(wanted) else slice(None)
        )
        problem = MODELS[name].problem(self.experiment, values, end, self.front.arrival)
        at = [times[rows], np.full_like(times[rows], self.experiment.distance)]
        equation = Equation.of(problem, None, _SOLVER_TOLERANCE)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # the comparison is what counts
            solved = solve_to_tolerance(
                equation, Progress(False), Reading(tuple(at)), seconds
            ).solutions[0]
            solution = Solution(solved, equation.backend)
            difference = np.abs(solution(*at) - curve[rows]).max() / np.abs(curve).max()
        if not difference <= _AGREEMENT * _SOLVER_TOLERANCE:
            doubts.append(
                f"the solver does not confirm the fitted curve: they differ by {difference:.2g} of "
                f"the peak, and the solver's own error is about {solution.error_estimate:.2g}. "
                "Doubt the parameters if that is much smaller, and otherwise only `solution`"
            )
        return solution

    def _line(self, shapes: Shapes, values: Values, count: int) -> tuple[Array, Array]:
        first, last = self.readings.times[[0, -1]]
        times = np.union1d(
            np.linspace(first, last, count),
            spread_times(first, last, self.front, count),
        )
        unit = unit_curve(shapes.model, self.experiment, times, self.front, shapes.fineness)
        return times, values["amplitude"] * unit(values) + values["background"]


def _parameter_doubts(free: Parameters, optimum: Optimum, errors: Array) -> list[str]:
    doubts = []
    for name, side, bound, _ in on_bounds(free, optimum, errors):
        absent = side == "lower" and name in ("capacity", "tempering")
        doubts.append(
            f"{name} ended on its {side} bound, {bound:.6g}. The standard errors treat it as free "
            f"and are only a guide: give --hold {name}={0 if absent else bound:.6g}, or another "
            "--model"
        )
    if not optimum.converged:
        doubts.append(
            "the fit did not converge: these are the best parameters found. Fix one with --hold, "
            "or try a --model with fewer"
        )
    if names := ", ".join(unidentifiable(free, optimum, errors)):
        doubts.append(
            f"not identifiable from these observations: {names}. Other values fit about as well. "
            "Fix one with --hold, or try a --model with fewer parameters"
        )
    return doubts
