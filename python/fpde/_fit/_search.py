"""Least squares for parameters of any size, on a function that is not defined everywhere.

`scipy.optimize.least_squares` takes the steps. This module scales the parameters, differences the
function, turns the edges of its domain into bounds, and says when to stop.
"""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError, norm
from scipy.optimize import least_squares, lsq_linear

from .._util import Array

# What a model or a solve raises for parameters that make no sense.
INVALID = (ValueError, TypeError, ArithmeticError, LinAlgError)
# A difference should change the prediction by about this share: far above rounding, yet linear.
CHANGE = 1e-6
# A change of less than this share is taken for rounding.
ROUNDING = 1e-10
# Combinations of parameters with less than this share of their separate effects have none.
DEGENERATE = 1e-4
# The search ends when the step still to go is below this many standard errors.
CLOSE = 0.01
MOST_RESTARTS = 12
MOST_TRIALS = 25  # between restarts
MOST_STEPS = 80


@dataclass(frozen=True)
class Optimum:
    values: Array
    predicted: Array
    jacobian: Array
    lower: Array  # the bounds given, or the edges of the domain that were met
    upper: Array
    converged: bool


class _Interrupt(Exception):
    """Leaves least_squares, which takes a callback only from SciPy 1.16."""


class Search:
    """Minimises |predict(values) - target|.

    `check(values)` cheaply raises one of INVALID outside the domain; `predict` may too. No step is
    begun after `deadline`, which is a `time.thread_time`.
    """

    def __init__(
        self,
        predict: Callable[[Array], Array],
        check: Callable[[Array], object],
        target: Array,
        bounds: tuple[Array, Array],
        report: Callable[[Array, Array], None],
        deadline: float = math.inf,
    ) -> None:
        self.predict, self.check, self.target, self.report = predict, check, target, report
        self.given, self.deadline = bounds, deadline
        self.lower, self.upper = bounds[0].copy(), bounds[1].copy()

    def run(self, start: Array, close: float = CLOSE) -> Optimum:
        self.close, self.typical = close, np.where(start == 0, 1.0, np.abs(start))
        self.steps, self.moves = CHANGE * self.typical, 0
        self._move_to(start, self.predict(start))
        for _ in range(MOST_RESTARTS):
            before, bounds = self.values, np.array([self.lower, self.upper])
            if not self._within(close) and not self._exhausted():
                with contextlib.suppress(_Interrupt):
                    self._descend()
            if self._within(close):
                self._finish()
                if not self._forget_false_edges():
                    break
            elif self._exhausted() or (
                self.values is before and np.array_equal(bounds, [self.lower, self.upper])
            ):
                break
        converged = self._within(max(close, 0.3))
        return Optimum(
            self.values, self.predicted, self.jacobian, self.lower, self.upper, converged
        )

    def _exhausted(self) -> bool:
        return self.moves >= MOST_STEPS or time.thread_time() > self.deadline

    def _descend(self) -> None:
        """One run of least_squares, in variables that start at 1 and matter about equally."""
        origin, size = self.values, norm(self.target) or norm(self.predicted)
        effects = norm(self.jacobian, axis=0)
        free = effects > 0
        # A unit is the parameter's own size, or less if that would change the prediction wholly.
        scale = size / effects[free]
        own = np.abs(origin[free])
        scale = np.where(own > 1e-3 * scale * norm(self.predicted) / size, own, scale).clip(
            0, scale
        )
        latest = [origin, self.predicted]

        def residuals(z: Array) -> Array:
            values = origin.copy()
            values[free] += scale * (z - 1)
            values = values.clip(self.lower, self.upper)
            if np.abs(z - 1).max() < 1e-9:  # SciPy nudges a start off its bounds
                latest[:] = origin, known
            elif (predicted := self._attempt(values)) is not None:
                latest[:] = values, predicted
            elif self._learn_edges(values):
                raise _Interrupt
            else:
                return np.full(len(self.target), np.inf)  # least_squares shortens its step
            return (latest[1] - self.target) / size

        def jacobian(z: Array) -> Array:
            if latest[0] is not self.values:
                self._move_to(*latest)
                if self._within(self.close) or self._exhausted():
                    raise _Interrupt
            return self.jacobian[:, free] * scale / size

        known = self.predicted
        least_squares(
            residuals,
            np.ones(free.sum()),
            jacobian,
            bounds=[1 + (end - origin)[free] / scale for end in (self.lower, self.upper)],
            ftol=None,
            gtol=None,
            xtol=1e-9,
            max_nfev=MOST_TRIALS,
        )

    def _attempt(self, values: Array) -> Array | None:
        try:
            predicted = self.predict(values)
        except INVALID:
            return None
        return predicted if np.isfinite(predicted).all() else None

    def _move_to(self, values: Array, predicted: Array) -> None:
        self.values, self.predicted = values, predicted
        self.moves += 1
        self.report(values, predicted)
        self.jacobian = np.column_stack([self._slope(j) for j in range(len(values))])

    def _slope(self, j: int) -> Array:
        """A one-sided difference, with a step adjusted until it changes the prediction suitably."""
        value = self.values[j]
        largest = 0.01 * max(abs(value), self.typical[j])
        for _ in range(6):
            step, change = self._difference(j)
            share = norm(change) / (norm(self.predicted) or norm(self.target) or 1.0)
            wanted = self.steps[j] * CHANGE / max(share, 1e-4 * CHANGE)
            wanted = min(max(wanted, 1e-12 * abs(value)), largest)
            suitable = 0.03 < wanted / self.steps[j] < 30
            self.steps[j] = wanted
            if suitable:
                break
        return change / step * (norm(change) > ROUNDING * norm(self.predicted))

    def _difference(self, j: int) -> tuple[float, Array]:
        for step in self.steps[j] * np.array([1, -1, 1e-2, -1e-2, 1e-4, -1e-4]):
            values = self._with(j, self.values[j] + step)
            inside = self.given[0][j] <= values[j] <= self.given[1][j]
            if inside and (predicted := self._attempt(values)) is not None:
                return values[j] - self.values[j], predicted - self.predicted
        raise ValueError(
            f"the model fails on both sides of parameter {j + 1} in start, at {self.values[j]}, so "
            "that cannot be fitted: start it elsewhere, or hold it fixed"
        )

    def _with(self, j: int, value: float) -> Array:
        values = self.values.copy()
        values[j] = value
        return values

    def _remaining(self) -> tuple[Array, float]:
        """Where the bounded Gauss-Newton step leads, and its length in the prediction."""
        effects = norm(self.jacobian, axis=0)
        free, misfit = effects > 0, self.target - self.predicted
        if not free.any() or not misfit.any():
            return self.values, 0.0
        unit = norm(misfit) / effects[free]
        matrix = np.vstack([self.jacobian[:, free] / effects[free], DEGENERATE * np.eye(len(unit))])
        step = lsq_linear(
            matrix,
            np.append(misfit / norm(misfit), np.zeros(len(unit))),
            bounds=[(end - self.values)[free] / unit for end in (self.lower, self.upper)],
            method="bvls",
        )
        values = self.values.copy()
        values[free] = np.select(
            [step.active_mask < 0, step.active_mask > 0],
            [self.lower[free], self.upper[free]],
            values[free] + unit * step.x,
        )
        return values.clip(self.lower, self.upper), float(norm(matrix @ step.x) * norm(misfit))

    def _within(self, errors: float) -> bool:
        """Whether the optimum is within this many standard errors."""
        noise = norm(self.target - self.predicted) / np.sqrt(len(self.target))
        values, length = self._remaining()
        if length > errors * max(noise, 1e-7 * norm(self.target)):
            return False
        if length <= 0.1 * norm(self.predicted):
            return True
        # The prediction is tiny beside the target, and may yet grow, as 1 / p does near a bound 0.
        predicted = self._attempt(values)
        return predicted is not None and bool(norm(predicted - self.predicted) <= 2 * length)

    def _finish(self) -> None:
        """Take the last small step, which lands exactly on the bounds that bind."""
        values = self._remaining()[0]
        predicted = self._attempt(values)
        allowed = norm(self.predicted - self.target) + ROUNDING * norm(self.target)
        if predicted is not None and norm(predicted - self.target) <= allowed:
            self.values, self.predicted = values, predicted

    def _valid(self, j: int, value: float) -> bool:
        try:
            self.check(self._with(j, value))
        except INVALID:
            return False
        return True

    def _learn_edges(self, trial: Array) -> bool:
        """Bound each parameter that alone makes `trial` invalid. Returns whether any does."""
        culprits = [j for j, value in enumerate(trial) if not self._valid(j, value)]
        for j in culprits:
            good, bad = self.values[j], trial[j]
            for _ in range(20):
                middle = (good + bad) / 2
                good, bad = (middle, bad) if self._valid(j, middle) else (good, middle)
            neat = float(f"{bad:.4g}")  # such as order 2
            if min(good, bad) <= neat <= max(good, bad) and self._valid(j, neat):
                good = neat
            (self.upper if trial[j] > self.values[j] else self.lower)[j] = good
        return bool(culprits)

    def _forget_false_edges(self) -> bool:
        """Drop learnt bounds that bind although the edge has moved, or lies much further on."""
        forgot = False
        for sign, ends, given in zip((-1, 1), (self.lower, self.upper), self.given, strict=True):
            for j in np.flatnonzero((self.values == ends) & (ends != given)).tolist():
                if self._valid(j, ends[j] + sign * self.steps[j]):
                    ends[j], forgot = given[j], True
        return forgot
