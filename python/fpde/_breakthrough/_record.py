"""One curve's readings, and the amplitude and background that bring a unit curve nearest."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._fit import Observations, Part
from .._util import Array, Mask
from ._models import Values

_TINY = 1e-100


@dataclass(frozen=True)
class Record:
    """Values at rising times. Where `below` is set, the value is a detection limit."""

    times: Array
    values: Array
    sigma: Array
    below: Mask

    @property
    def target(self) -> Array:
        return self.values / self.sigma

    def weighted(self, curves: Array) -> Array:
        """To compare with `target`. Anything under a detection limit agrees with it."""
        return np.where(self.below, np.maximum(curves, self.values), curves) / self.sigma

    def misfit(self, curves: Array) -> Any:
        return ((self.weighted(curves) - self.target) ** 2).sum(axis=-1)

    def explained(self, curve: Array) -> float:
        """The share of the readings' weighted variance that a curve accounts for."""
        level = np.average(self.values, weights=self.sigma**-2.0)
        return float(1 - self.misfit(curve) / max(self.misfit(np.array(level)), _TINY))

    def levels(self, curves: Array, held: Values) -> tuple[Any, Any]:
        """The amplitude, not below 0, and the background that bring each unit curve nearest."""
        weights = ~self.below / self.sigma**2
        weights /= weights.sum()
        means = curves @ weights
        if "background" in held:
            shapes, excess = curves, self.values - held["background"]
        else:
            shapes, excess = curves - means[..., None], self.values - self.values @ weights
        amplitudes = np.full_like(means, held.get("amplitude", np.nan))
        if "amplitude" not in held:
            sizes = np.maximum(shapes**2 @ weights, _TINY)
            amplitudes = np.maximum(shapes @ (weights * excess), 0) / sizes
        if "background" in held:
            return amplitudes, np.full_like(means, held["background"])
        return amplitudes, self.values @ weights - amplitudes * means

    def scaled(self, curves: Array, held: Values) -> Array:
        amplitudes, backgrounds = self.levels(curves, held)
        return amplitudes[..., None] * curves + backgrounds[..., None]

    def observations(self, distance: float) -> Observations:
        points = [self.times, np.full_like(self.times, distance)]
        part = Part(("t", "x"), points, self.times.shape, self.values, self.sigma, False, True)
        observations = Observations({"": part})
        observations.below = self.below
        return observations

    def averaged(self, places: Array, most: int) -> "Record":
        """Neighbours as one reading, in `most` equal ranges of `places`, if there are more."""
        if len(self.times) <= most:
            return self
        groups = np.minimum(np.floor(most * (places - places[0]) / np.ptp(places)), most - 1)
        groups = np.append(0, np.cumsum(np.diff(groups) > 0))
        counts, totals = np.bincount(groups), np.bincount(groups, 1 / self.sigma**2)
        times, values, below = (  # plain means, since weights favour low readings
            np.bincount(groups, each) / counts for each in (self.times, self.values, self.below)
        )
        return Record(times, values, 1 / np.sqrt(totals, dtype=float), below > 0.5)
