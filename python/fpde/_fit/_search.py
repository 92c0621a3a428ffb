"""Least squares for parameters of any size, on a function that is not defined everywhere.

`scipy.optimize.least_squares` takes the steps. This module scales the parameters, turns the edges
of the function's domain into bounds, and says when to stop: on a count, never by the clock.
"""

import contextlib
from collections.abc import Callable

import numpy as np
from numpy.linalg import norm
from scipy.optimize import least_squares, lsq_linear

from .._util import Array
from ._differences import INVALID, ROUNDING, Differences, replaced

# Combinations of parameters with less than this share of their separate effects have none.
DEGENERATE = 1e-4
# The search ends when the step still to go is below this many standard errors,
CLOSE = 0.01
# and counts as converged within this many.
_CONVERGED = 0.3
_MOST_RESTARTS = 12
_MOST_TRIALS_BETWEEN_RESTARTS = 25
_MOST_STEPS = 80
# The search also ends when this many steps have together gained less than this much in chi^2.
_LATEST_STEPS = 6
_STALLED = 0.05
# That is, if it is within this many standard errors of the optimum.
_NEAR = 2.0
# A shorter step than this share of the observations is not worth taking.
_NEGLIGIBLE = 1e-7


class _Interrupt(Exception):
    """Leaves least_squares, which takes a callback only from SciPy 1.16."""


class Search:
    """Minimises |(predict(values) - target) / sigma|, again and again as these change.

    `check(values)` cheaply raises one of INVALID outside the domain; `predict` may too.

    Attributes:
        values: the best so far.
        misses, jacobian: target less prediction there, and the prediction's slopes, over sigma.
        lower, upper: the bounds given, or the edges of the domain that were met.
    """

    def __init__(
        self,
        predict: Callable[[Array], Array],
        start: Array,
        bounds: tuple[Array, Array],
        check: Callable[[Array], object] = len,
    ) -> None:
        self.differences = Differences(predict, start, *bounds)
        self.values, self.given, self.check = start, bounds, check
        self.lower, self.upper = bounds[0].copy(), bounds[1].copy()
        self.converged = False
        self.on_step: Callable[[Array, Array], None] = lambda values, predicted: None

    def stand(self, target: Array, sigma: Array) -> None:
        """Find the misses and the Jacobian at `values`."""
        self.target, self.sigma = target, sigma
        self._misfits: list[float] = []
        self._size = float(norm(target / sigma))
        predicted = self.differences.predict(self.values)
        if len(bad := np.flatnonzero(~np.isfinite(predicted))):
            raise ValueError(
                f"at the start of the search, entry {bad[0]} of the prediction is "
                f"{predicted[bad[0]]}: start from parameters for which all are finite"
            )
        self._move_to(self.values, predicted)

    def run(
        self, target: Array, sigma: Array, close: float = CLOSE, most_steps: int = _MOST_STEPS
    ) -> None:
        self._close, self._most_steps = close, most_steps
        self.stand(target, sigma)
        for _ in range(_MOST_RESTARTS):
            before, bounds = self.values, np.array([self.lower, self.upper])
            self._step_while_linear()
            if not self._done():
                with contextlib.suppress(_Interrupt):
                    self._descend()
            if self._within(close):
                self._finish()
                if not self._forget_false_edges():
                    break
            elif self._is_exhausted() or (
                self.values is before and np.array_equal(bounds, [self.lower, self.upper])
            ):
                break
        self.converged = self._within(max(close, _CONVERGED))

    def _done(self) -> bool:
        return self._is_exhausted() or self._within(self._close)

    def _is_exhausted(self) -> bool:
        misfits = self._misfits
        if len(misfits) <= _LATEST_STEPS:
            return False
        gain = len(self.misses) * (misfits[-1 - _LATEST_STEPS] - misfits[-1])
        is_stalled = gain < _STALLED * misfits[-1] and self._within(_NEAR)
        return is_stalled or len(misfits) >= self._most_steps

    def _place(self, values: Array, predicted: Array) -> None:
        self.values, self.predicted = values, predicted
        self.misses = (self.target - predicted) / self.sigma
        self._gauss_newton: tuple[Array, float] | None = None

    def _move_to(self, values: Array, predicted: Array) -> None:
        self._place(values, predicted)
        self._misfits.append(float(self.misses @ self.misses))
        self.on_step(values, predicted)
        slopes = self.differences.at(values, predicted, self.sigma, self._size or 1.0)
        self.jacobian = slopes / self.sigma[:, None]

    def _step_while_linear(self) -> None:
        """Where the Jacobian has not changed, a whole Gauss-Newton step needs no trust region."""
        while self.differences.kept and not self._done():
            values, length = self._remaining()
            predicted = self.differences.attempt(values)
            expected = self.misses @ self.misses - length**2 / 2
            if predicted is None or norm((self.target - predicted) / self.sigma) ** 2 > expected:
                self.differences.jacobian = None  # it may have changed where it matters most
                values, predicted = self.values, self.predicted
            self._move_to(values, predicted)

    def _descend(self) -> None:
        """One run of least_squares, in variables that start at 1 and matter about equally."""
        origin, known = self.values, self.predicted
        height = norm(known / self.sigma)
        size, effects = self._size or height, norm(self.jacobian, axis=0)
        free = effects > 0
        # A unit is the parameter's own size, or less if that would change the prediction wholly.
        scale, own = size / effects[free], np.abs(origin[free])
        scale = np.where(own > 1e-3 * scale * height / size, own, scale).clip(0, scale)
        latest = [origin, known]

        def residuals(z: Array) -> Array:
            values = origin.copy()
            values[free] += scale * (z - 1)
            values = values.clip(self.lower, self.upper)
            if np.abs(z - 1).max() < 1e-9:  # SciPy nudges a start off its bounds
                latest[:] = origin, known
            elif (predicted := self.differences.attempt(values)) is not None:
                latest[:] = values, predicted
            elif self._learn_edges(values):
                raise _Interrupt
            else:
                return np.full(len(self.target), np.inf)  # least_squares shortens its step
            return (latest[1] - self.target) / self.sigma / size

        def jacobian(z: Array) -> Array:
            if latest[0] is not self.values:
                self._move_to(*latest)
                self._step_while_linear()
                has_new_effect = self.jacobian[:, ~free].any()
                if self._done() or has_new_effect or latest[0] is not self.values:
                    raise _Interrupt
            return self.jacobian[:, free] * scale / size

        least_squares(
            residuals,
            np.ones(free.sum()),
            jacobian,
            bounds=[1 + (end - origin)[free] / scale for end in (self.lower, self.upper)],
            ftol=None,
            gtol=None,
            xtol=1e-9,
            max_nfev=_MOST_TRIALS_BETWEEN_RESTARTS,
        )

    def _remaining(self) -> tuple[Array, float]:
        """Where the bounded Gauss-Newton step leads, and its length in the prediction."""
        if self._gauss_newton is None:
            self._gauss_newton = self._bounded_step()
        return self._gauss_newton

    def _bounded_step(self) -> tuple[Array, float]:
        effects, misfit = norm(self.jacobian, axis=0), float(norm(self.misses))
        free = effects > 0
        if not free.any() or not misfit:
            return self.values, 0.0
        unit = misfit / effects[free]
        system = np.column_stack([self.jacobian[:, free] / effects[free], self.misses / misfit])
        damping = DEGENERATE * np.eye(len(unit), len(unit) + 1)
        triangle = np.asarray(np.linalg.qr(np.vstack([system, damping]), mode="r"))
        step = lsq_linear(
            triangle[:, :-1],
            triangle[:, -1],
            bounds=[(end - self.values)[free] / unit for end in (self.lower, self.upper)],
            method="bvls",
        )
        values = self.values.copy()
        values[free] = np.select(
            [step.active_mask < 0, step.active_mask > 0],
            [self.lower[free], self.upper[free]],
            values[free] + unit * step.x,
        )
        return values.clip(self.lower, self.upper), misfit * float(norm(triangle[:, :-1] @ step.x))

    def _within(self, errors: float) -> bool:
        """Whether the optimum is within this many standard errors."""
        noise = norm(self.misses) / np.sqrt(len(self.misses))
        values, length = self._remaining()
        if length > errors * max(noise, _NEGLIGIBLE * self._size):
            return False
        if length <= 0.1 * norm(self.predicted / self.sigma):
            return True
        # The prediction is tiny beside the target, and may yet grow, as 1 / p does near a bound 0.
        predicted = self.differences.attempt(values)
        return (
            predicted is not None
            and float(norm((predicted - self.predicted) / self.sigma)) <= 2 * length
        )

    def _finish(self) -> None:
        """Take the last small step, which lands exactly on the bounds that bind."""
        values = self._remaining()[0]
        predicted = self.differences.attempt(values)
        allowed = norm(self.misses) + 100 * ROUNDING * self._size
        if predicted is not None and norm((predicted - self.target) / self.sigma) <= allowed:
            self._place(values, predicted)

    def _valid(self, j: int, value: float) -> bool:
        try:
            self.check(replaced(self.values, j, value))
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
            self._gauss_newton = None
        return bool(culprits)

    def _forget_false_edges(self) -> bool:
        """Drop learnt bounds that bind although the edge has moved, or lies much further on."""
        forgot = False
        for sign, ends, given in zip((-1, 1), (self.lower, self.upper), self.given, strict=True):
            for j in np.flatnonzero((self.values == ends) & (ends != given)).tolist():
                beyond = ends[j] + sign * self.differences.steps[j]
                if sign * (given[j] - beyond) >= 0 and self._valid(j, beyond):
                    ends[j], forgot, self._gauss_newton = given[j], True, None
        return forgot
