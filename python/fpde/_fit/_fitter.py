"""The fitter: it searches, refines the prediction and weighs the readings, until all agree."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy.linalg import orth

from .._util import Array
from ._differences import ROUNDING
from ._observations import Observations
from ._parameters import Named, Parameters
from ._search import CLOSE, DEGENERATE, Search
from ._uncertainty import Uncertainty
from ._weights import FEWEST_RESIDUALS, NoiseLaw, likeliest_law, resolutions

# Residuals under this share of the curve may be the prediction's own error, and show no noise.
EXACT = 3e-5
# That error may move the parameters by this many standard errors, or be this share of the curve.
_HARMLESS = 0.1
_NEGLIGIBLE = 1e-6
_MOST_REFINEMENTS = 5
_MOST_REWEIGHTINGS = 10
# The weights have settled when none changes by this share, or they move the parameters by less
# than this many standard errors.
_SAME_WEIGHTS = 0.1
_SETTLED = 0.3
# New weights are taken back if they lower twice the log-likelihood by this much.
_LESS_LIKELY = 4.0
# A residual that the fit has absorbed is taken to keep at least this share of its noise.
_LEAST_KEPT = 0.05
# A detection limit skews this many readings on each side of one below it,
_BESIDE_LIMIT = 2
# unless the curve clears it by this many standard deviations.
_CLEAR_OF_LIMIT = 2.0
_TINY = float(np.finfo(float).tiny)


@dataclass(frozen=True)
class Allowance:
    """How far a prediction may be off: by `most`, in the components that move the parameters."""

    components: Array
    most: float

    def used(self, error: Array) -> float:
        return float(norm(error @ self.components)) / self.most


class Prediction(ABC):
    """Maps parameters to values like the observations, smoothly between calls of `refine`."""

    rounding = ROUNDING

    @abstractmethod
    def __call__(self, named: Named) -> Array: ...

    @abstractmethod
    def refine(self, named: Named, allowance: Allowance) -> bool:
        """Become more accurate if the error here is beyond `allowance`, and say whether it was."""

    @abstractmethod
    def model(self, named: Named) -> Any:
        """The problem or problems that these parameters state."""

    def background(self, named: Named) -> Array | float:
        """The part of the values with which the noise does not grow."""
        return 0.0


class Fitter:
    """Least squares, with weights that it may choose.

    Attributes:
        sigma: what the residuals are divided by.
        laws: for each part of the observations, how its sigma depends on the curve.
        below: the readings that only bound the curve.
    """

    def __init__(
        self,
        prediction: Prediction,
        parameters: Parameters,
        observations: Observations,
        weights: str,
        penalty: Callable[[Named], Any] | None = None,
    ) -> None:
        self.observations, self.weights = observations, weights
        self.penalty = penalty
        self.sigma, self.below = observations.sigma, observations.below
        self.laws = dict.fromkeys(observations.parts, NoiseLaw())
        self._begin(prediction, parameters)

    def _begin(self, prediction: Prediction, parameters: Parameters) -> None:
        self.prediction, self.parameters = prediction, parameters
        bounds = parameters.lower, parameters.upper
        self.search = Search(self.predict, parameters.start, bounds, self._check)

    def varied(self, prediction: Prediction, parameters: Parameters) -> "Fitter":
        """For another model of the same observations, beginning with the same weights."""
        other = copy.copy(self)
        other._begin(prediction, parameters)
        return other

    @property
    def named(self) -> Named:
        return self.parameters.with_held(self.search.values)

    def predict(self, values: Array) -> Array:
        """What the search compares with the readings, and then the penalty's residuals."""
        named = self.parameters.with_held(values)
        curve = self.prediction(named)
        if self.below.any():
            curve = np.where(self.below, np.maximum(curve, self.observations.values), curve)
        return np.append(curve, self.penalty(named)) if self.penalty else curve

    def _check(self, values: Array) -> None:
        self.prediction.model(self.parameters.with_held(values))

    def run(self, report: Callable[[Named, float], None] | None = None) -> "Fitter":
        """`report` gets the parameters and the rms at each step."""

        def on_step(values: Array, predicted: Array) -> None:
            misses = predicted[: len(self.sigma)] - self.observations.values
            if report:
                report(self.parameters.named(values), math.sqrt(np.mean(misses**2)))

        self.search.on_step = on_step
        self.descend()
        if self.weights in ("sqrt", "relative") and self.sigma is self.observations.sigma:
            # Under equal weights the curve may miss a tail, so the first sizes are the readings'.
            excess = self.observations.values - self.prediction.background(self.named)
            self.sigma, self.laws = self._likeliest_sigma(excess, excess)
            self.descend()
        self._refine()
        for _ in range(_MOST_REFINEMENTS):
            if not (self._reweigh() and self._refine()):
                break
        return self

    def stand(self) -> "Fitter":
        """Take the start for the optimum."""
        self.search.stand(*self._aim())
        self._measure()
        return self

    def _aim(self) -> tuple[Array, Array]:
        extra = np.size(self.penalty(self.named)) if self.penalty else 0
        self.search.differences.rounding = self.prediction.rounding
        target = np.append(self.observations.values, np.zeros(extra))
        return target, np.append(self.sigma, np.ones(extra))

    def descend(self, close: float = CLOSE) -> "Fitter":
        """Search with the weights and the accuracy as they are."""
        self.search.run(*self._aim(), close)
        self._measure()
        return self

    def _measure(self) -> None:
        vars(self).pop("uncertainty", None)
        values, order = self.observations.values, self.observations.order
        self.curve = self.prediction(self.named)
        self.signal = self.curve - self.prediction.background(self.named)
        # A reading below detection that the curve agrees with tells nothing about the noise.
        self.rows = order[(~self.below | (self.curve > values))[order]]
        self.misfit = float(norm(self.search.misses[self.rows]))
        self.height = float(norm(self.signal / self.sigma))
        self.exact = self.misfit <= EXACT * self.height
        spare = max(len(self.rows) - len(self.search.values), 1)
        self.noise = 1.0 if self.observations.has_sigma else self.misfit / math.sqrt(spare)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        scale = 1.0 if self.observations.has_sigma else None
        search = self.search
        return Uncertainty(search.jacobian, search.misses, self.rows, scale, not self.exact)

    def _basis(self) -> Array:
        """The readings' rows of an orthonormal basis for the weighted Jacobian's columns."""
        jacobian = self.search.jacobian
        effects = np.maximum(norm(jacobian, axis=0), _TINY)
        return orth(jacobian / effects, DEGENERATE)[: len(self.sigma)]

    def _refine(self) -> bool:
        for done in range(_MOST_REFINEMENTS):
            most = max(_HARMLESS * self.noise, _NEGLIGIBLE * self.height) or math.inf
            allowance = Allowance(self._basis() / self.sigma[:, None], most)
            if not self.prediction.refine(self.named, allowance):
                return done > 0
            self.descend()
        return True

    def _reweigh(self) -> bool:
        """Fit and weigh in turn, and say whether anything changed."""
        first = self.sigma, self.below
        for done in range(_MOST_REWEIGHTINGS):
            latest = self.sigma, self.laws, self.search.values
            below, curve, before = self._skewed_by_limit(), self.curve, self.deviance()
            sigma, laws = self.sigma, self.laws
            if not (self.observations.has_sigma or self.weights == "equal" or self.exact):
                kept = np.maximum(1 - (self._basis() ** 2).sum(axis=1), _LEAST_KEPT)
                residuals = (self.observations.values - self.curve) / np.sqrt(kept)
                sigma, laws = self._likeliest_sigma(residuals, self.signal)
            is_same = np.ptp(np.log(sigma / self.sigma)) < _SAME_WEIGHTS
            if is_same and (done or laws == self.laws) and np.array_equal(below, self.below):
                break
            self.sigma, self.laws, self.below = sigma, laws, below
            self.descend(_SETTLED / 2)
            if norm((self.curve - curve) / sigma) < _SETTLED * self.noise:
                break
            is_worse = len(self.rows) * (self.deviance() - before) > _LESS_LIKELY
            if is_worse and done and self.weights == "auto":  # as when a wrong model makes it cycle
                self.sigma, self.laws, self.search.values = latest
                break
        if self.sigma is first[0] and self.below is first[1]:
            return False
        self.descend()
        return True

    def deviance(self) -> float:
        return deviance(max(self.misfit, EXACT * self.height, _TINY), self.sigma[self.rows])

    def _likeliest_sigma(
        self, residuals: Array, signal: Array
    ) -> tuple[Array, dict[str, NoiseLaw]]:
        observations = self.observations
        residuals = residuals / observations.sigma
        sigma, laws, levels = observations.sigma.copy(), {}, []
        for name, part, span in observations:
            rows = self.rows[(self.rows >= span.start) & (self.rows < span.stop)]
            rows = rows[(signal[rows] != 0) | (residuals[rows] != 0)]  # as at the start
            steps = resolutions(part.values)[rows - span.start]
            laws[name] = likeliest_law(
                self.weights, residuals[rows], signal[rows], steps, self.laws[name]
            )
            sizes = laws[name].sizes(signal)
            sigma[span] *= sizes[span]
            if len(rows) >= FEWEST_RESIDUALS or laws[name].power:
                levels.append((span, norm(residuals[rows] / sizes[rows]) / math.sqrt(len(rows))))
        if self.weights != "auto":
            return sigma, laws
        if len(levels) < len(laws) or not all(level for _, level in levels):
            return self.sigma, self.laws  # the parts cannot be weighed against each other
        for span, level in levels:
            sigma[span] *= level
        return sigma / np.exp(np.log(sigma / observations.sigma).mean()), laws

    def _skewed_by_limit(self) -> Any:
        """The readings below detection, and those among them where only high noise shows."""
        below, values = self.observations.below, self.observations.values
        if not below.any():
            return below
        limits = np.interp(np.arange(len(below)), np.flatnonzero(below), values[below])
        window = np.ones(2 * _BESIDE_LIMIT + 1)
        beside = np.convolve(below, window)[_BESIDE_LIMIT:-_BESIDE_LIMIT] > 0
        return below | (beside & (self.curve < limits + _CLEAR_OF_LIMIT * self.noise * self.sigma))

    def on_bounds(self) -> Iterator[tuple[int, str, float, bool]]:
        """The parameter's number, the side, the bound, and whether that was given, not met."""
        search, errors = self.search, self.uncertainty.errors
        near = 1e-3 * np.where(
            np.isfinite(errors), np.minimum(errors, search.upper - search.lower), 0
        )
        sides = zip(("lower", "upper"), (search.lower, search.upper), search.given, strict=True)
        for side, met, given in sides:
            for j in np.flatnonzero(np.abs(search.values - met) <= near).tolist():
                yield j, side, met[j], met[j] == given[j]

    def unidentifiable(self) -> list[str]:
        """Those whose error is infinite, or exceeds their range, or ten times their size."""
        parameters, errors = self.parameters, self.uncertainty.errors
        sizes = np.maximum(np.abs(self.search.values), np.abs(parameters.start))
        sizes = parameters.vector({name: np.max(x) for name, x in parameters.named(sizes).items()})
        vague = (errors > 10 * sizes) & (parameters.start != 0)
        vague |= np.isinf(errors) | (errors > parameters.upper - parameters.lower)
        return np.compress(vague, parameters.labels).tolist()


def deviance(misfit: float, sigma: Array) -> float:
    """-2 log L for each reading, less a constant, from the norm of the weighted residuals."""
    return 2 * (math.log(misfit) + float(np.log(sigma).mean()))
