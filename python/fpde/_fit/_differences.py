"""The Jacobian of a prediction, by differences whose steps suit each parameter's effect."""

from collections.abc import Callable

import numpy as np
from numpy.linalg import LinAlgError, norm

from .._util import Array

# What a model or a solve raises for parameters that make no sense.
INVALID = (ValueError, TypeError, ArithmeticError, LinAlgError)
# The relative error of a prediction that is smooth but for rounding.
ROUNDING = 1e-12
# A difference changes the weighted prediction by this many times its rounding error,
_ABOVE_ROUNDING = 1e3
# but by a share between these, over which it is still linear.
_LEAST_CHANGE = 1e-6
_MOST_CHANGE = 1e-3
# A step may be this many times longer or shorter than wanted.
_STEP_SLACK = 30.0
_MOST_ADJUSTMENTS = 6
# A Jacobian of more columns than this is kept while it predicts a trial difference to a share that
# grows with their number squared, up to a limit. An old one can move the optimum a little.
_FEW_COLUMNS = 3
_VALID_SHARE = 1e-5
_MOST_VALID_SHARE = 3e-3


class Differences:
    """`jacobian` is the latest, unweighted. `kept` tells whether it served twice."""

    def __init__(
        self, predict: Callable[[Array], Array], start: Array, lower: Array, upper: Array
    ) -> None:
        self.predict, self.lower, self.upper = predict, lower, upper
        self.typical = np.where(start == 0, 1.0, np.abs(start))
        self.steps = _LEAST_CHANGE * self.typical
        self._has_stepped = False
        self.rounding = ROUNDING
        self.jacobian: Array | None = None
        self.kept = False

    def attempt(self, values: Array) -> Array | None:
        """The prediction, or None where there is none."""
        if (values < self.lower).any() or (values > self.upper).any():
            return None
        try:
            predicted = self.predict(values)
        except INVALID:
            return None
        return predicted if np.isfinite(predicted).all() else None

    def at(
        self, values: Array, predicted: Array, sigma: Array, fallback_size: float = 1.0
    ) -> Array:
        """The Jacobian where `values` give `predicted`. `sigma` says which entries matter."""
        self.kept = len(values) > _FEW_COLUMNS and self._still_valid(values, predicted, sigma)
        if self.jacobian is None or not self.kept:
            error = self.rounding * np.abs(predicted).max() * norm(1 / sigma)
            size = float(norm(predicted / sigma)) or fallback_size
            change = np.clip(_ABOVE_ROUNDING * error, _LEAST_CHANGE * size, _MOST_CHANGE * size)
            if not self._has_stepped:  # as if the prediction were proportional to each parameter
                self.steps, self._has_stepped = change / size * self.typical, True
            columns = [self._slope(j, values, predicted, sigma, change) for j in range(len(values))]
            self.jacobian = np.column_stack(columns)
        return self.jacobian

    def _still_valid(self, values: Array, predicted: Array, sigma: Array) -> bool:
        """One difference in all parameters at once, in place of one for each."""
        if self.jacobian is None or not self.jacobian.any(axis=0).all():
            return False
        step = self.steps * np.random.default_rng(0).choice([-1.0, 1.0], len(values))
        step[(values + step < self.lower) | (values + step > self.upper)] *= -1
        if (moved := self.attempt(values + step)) is None:
            return False
        expected = self.jacobian @ step / sigma
        share = min(_VALID_SHARE * len(values) ** 2, _MOST_VALID_SHARE)
        return bool(norm((moved - predicted) / sigma - expected) < share * norm(expected))

    def _slope(self, j: int, values: Array, predicted: Array, sigma: Array, change: float) -> Array:
        longest = 0.01 * max(abs(values[j]), self.typical[j])
        for _ in range(_MOST_ADJUSTMENTS):
            step, difference = self._difference(j, values, predicted)
            effect = float(norm(difference / sigma))
            wanted = self.steps[j] * change / max(effect, 1e-4 * change)
            wanted = min(max(wanted, 1e-12 * abs(values[j])), longest)
            suitable = 1 / _STEP_SLACK < wanted / self.steps[j] < _STEP_SLACK
            self.steps[j] = wanted
            if suitable:
                break
        return difference / step * (norm(difference) > 100 * ROUNDING * norm(predicted))

    def _difference(self, j: int, values: Array, predicted: Array) -> tuple[float, Array]:
        for step in self.steps[j] * np.array([1, -1, 1e-2, -1e-2, 1e-4, -1e-4]):
            moved = replaced(values, j, values[j] + step)
            if (nearby := self.attempt(moved)) is not None:
                return moved[j] - values[j], nearby - predicted
        raise ValueError(
            f"the model fails on both sides of parameter {j + 1} in start, at {values[j]}, so "
            "that cannot be fitted: start it elsewhere, or hold it fixed"
        )


def replaced(values: Array, j: int, value: float) -> Array:
    values = values.copy()
    values[j] = value
    return values
