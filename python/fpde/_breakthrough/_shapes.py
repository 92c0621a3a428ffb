"""A model's curve as a prediction, and the shapes from which its fit may start."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._fit import Allowance, Parameters, Prediction, Search, checked_parameters
from .._util import Array
from ._models import Experiment, Model, Values
from ._record import Record
from ._response import averaged, unit_curve
from ._transforms import Front

# The least spread, as a share of the classical fit's. Memory alone can account for all the width.
_LEAST_SPREAD = 0.03
# A curve's work grows by this factor at each refinement, up to this fineness.
_FINER = 1.5
_FINEST = 12.0
# Whatever the noise, a curve is right to this share of its peak.
_TOLERANCE = 1e-3
# The first descents are on at most this many averages, and end this many standard errors short, or
# after this many steps.
_MOST_AVERAGES = 200
_ROUGHLY = 0.3
_ROUGH_STEPS = 12
# They begin at this many of the best starts; at more if the front is wider than this, so that
# memory and dispersion can each explain it.
_DESCENTS = 2
_WIDE_DESCENTS = 4
_WIDE = 0.5
# The models' starts suit a front of this width or more.
_USUAL_WIDTH = 0.1


class Curve(Prediction):
    """amplitude * the model's unit curve + background + drift * t."""

    def __init__(
        self, kind: Model, experiment: Experiment, times: Array, front: Front, fineness: float = 1.0
    ) -> None:
        self.kind, self.experiment, self.times, self.front = kind, experiment, times, front
        self.fineness, self._response = (
            fineness,
            unit_curve(kind, experiment, times, front, fineness),
        )
        self._latest: tuple[list[float], Array] = [], times
        self.error = 0.0  # over the peak, if that is more than the finest curve can mend

    def at(self, times: Array, finer: float = 1.0) -> "Curve":
        return Curve(self.kind, self.experiment, times, self.front, finer * self.fineness)

    def unit(self, named: Values) -> Array:
        if (key := [named[name] for name in self.kind.names]) != self._latest[0]:
            self._latest = key, self._response(named)
        return self._latest[1]

    def __call__(self, named: Values) -> Array:
        return named["amplitude"] * self.unit(named) + self.background(named)

    def background(self, named: Values) -> Array:
        return named.get("background", 0.0) + named.get("drift", 0.0) * self.times

    def model(self, named: Values) -> Any:
        return self.kind.problem(self.experiment, named, self.times[-1])

    def refine(self, named: Values, allowance: Allowance) -> bool:
        before = self.fineness
        while self.fineness * _FINER < _FINEST:
            finer = self.at(self.times, _FINER)
            change = self.unit(named) - finer.unit(named)
            error = float(np.abs(change).max() / np.abs(finer.unit(named)).max())
            self.error = error if error > _TOLERANCE else 0.0
            if not self.error and not allowance.used(named["amplitude"] * change) > 1:
                break
            self.fineness, self._response, self._latest = (
                finer.fineness,
                finer._response,
                finer._latest,
            )
        return self.fineness > before


class Shaped(Prediction):
    """The same curve, of a shape. `held` has the model's own parameters that are not fitted."""

    def __init__(self, curve: Curve, held: Values) -> None:
        self.curve, self.held = curve, held
        self.spread = curve.front.width / math.sqrt(2)

    def own(self, shape: Values) -> Values:
        """With the model's own parameters in place of the shape's."""
        curve, held = self.curve, self.held
        return shape | curve.kind.parameters(
            shape, held, curve.experiment.distance, curve.front.arrival
        )

    def __call__(self, named: Values) -> Array:
        return self.curve(self.own(named))

    def background(self, named: Values) -> Array:
        return self.curve.background(named)

    def model(self, named: Values) -> Any:
        return self.curve.model(self.own(named))

    def refine(self, named: Values, allowance: Allowance) -> bool:
        return self.curve.refine(self.own(named), allowance)

    def parameters(self, start: Values, levels: Values) -> Parameters:
        """To search from `start`, with `levels` held too."""
        least = _LEAST_SPREAD * self.spread
        bounds = self.curve.kind.shape_bounds() | {"coefficient": (least, math.inf)}
        bounds["amplitude"] = 0.0, math.inf
        hold = {name: start[name] for name in self.held} | levels
        return checked_parameters(
            start, {name: bounds[name] for name in bounds.keys() & start}, hold
        )

    def minima(self, record: Record, trials: list[Values]) -> list[Values]:
        """Shapes with their amplitude and background, the best first, under equal weights.

        Each of the `trials` names those of the two that are held.
        """
        curve = self.curve
        record = averaged(record, curve.experiment, curve.front, _MOST_AVERAGES)
        rough, free = curve.at(record.times), [n for n in curve.kind.names if n not in self.held]

        def fitted(levels: Values, shape: Values) -> Array:
            return record.scaled(rough.unit(self.own(shape)), levels)

        def misfit(levels: Values, shape: Values) -> float:
            return float(np.nan_to_num(record.misfit(fitted(levels, shape)), nan=math.inf))

        def descend(levels: Values, start: Values) -> Values:
            if free:
                moving = self.parameters(start, {})
                search = Search(
                    lambda values: record.weighted(fitted(levels, moving.with_held(values))),
                    moving.start,
                    (moving.lower, moving.upper),
                )
                search.run(record.target, np.ones_like(record.target), _ROUGHLY, _ROUGH_STEPS)
                start = moving.with_held(search.values)
            amplitude, background = record.levels(rough.unit(self.own(start)), levels)
            return start | {"amplitude": float(amplitude), "background": float(background)}

        share = min(curve.front.width / _USUAL_WIDTH, 1.0)
        starts = [
            curve.kind.narrowed(each, share) | {"coefficient": self.spread * each["coefficient"]}
            for each in curve.kind.starts
        ]
        distinct = {tuple(start[name] for name in free): start for start in reversed(starts)}
        count = _WIDE_DESCENTS if curve.front.width > _WIDE else _DESCENTS
        ends = [
            descend(levels, start)
            for levels in trials
            for start in sorted(distinct.values(), key=partial(misfit, levels))[:count]
        ]
        return sorted(ends, key=partial(misfit, trials[0]))
