"""One record, fitted with one model after another, each with the background that it needs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._fit import EXACT, Fitter, checked_parameters
from .._util import Progress
from ._diagnosis import (
    POOR,
    SIGNIFICANT,
    Injections,
    on_background,
    spike_advice,
    stray_advice,
    tail_advice,
    wild_readings,
)
from ._front import outline, sketch
from ._models import MODELS, Experiment, Values
from ._record import Record
from ._response import averaged
from ._result import INDISTINCT
from ._shapes import Curve, Shaped

# A longer record is fitted through this many averages, which hardly blur a curve.
_MOST_READINGS = 4000
# A fit must beat a constant by this much in twice the log-likelihood, for each parameter.
_LEAST_GAIN = 4.0
# With advice on the injection, a fit that explains this share of the variance is still shown.
_SLIGHT = 0.05
# A curve that explains more than this share, without streaks, has the right injection.
_GOOD = 0.95
# No tracer is there while the curve is under this share of its peak.
_ABSENT = 0.01
# A given background that is wrong by less than this share of the peak is not worth a word.
_LEAST_BACKGROUND = 2e-3
# Where no early readings show a background, it must leave less than this share of the misfit.
_FAR_BETTER = 1 / 8
# Minima are different if their orders differ by this much.
_OTHER_ORDER = 0.03
# Errors that uneven scatter widens by less than this factor pass without a word.
_NOTABLE = 1.5


class Study:
    """`held` has the parameters that are given, and `background` is "auto", "fit" or "drift"."""

    def __init__(
        self,
        readings: Record,
        experiment: Experiment,
        weights: str,
        background: str,
        held: Values,
        progress: Progress,
    ) -> None:
        self.readings, self.experiment, self.weights = readings, experiment, weights
        self.background, self.held, self.progress = background, held, progress
        self.levels: Values = {
            name: held[name] for name in ("amplitude", "background") if name in held
        }
        wild = wild_readings(readings.values)
        self.wild = stray_advice(readings, wild, "were left out")
        if self.wild:
            readings = Record(*(np.delete(each, wild) for each in vars(readings).values()))
        # The front is found on any background, since a wrong one would widen it.
        self.outline = outline(readings)
        self.sketch = self.free_sketch = sketch(self.outline, experiment, {})
        self.may_be_zero = abs(self.outline.values.min()) < np.ptp(self.outline.values)
        if "background" in held or self.may_be_zero:
            given = sketch(self.outline, experiment, {"background": held.get("background", 0.0)})
            self.sketch = self.sketch if self.sketch.misfit < POOR * given.misfit else given
        self.record = averaged(readings, experiment, self.sketch.front, _MOST_READINGS)
        self.observations = self.record.observations(experiment.distance)
        is_poor = self.free_sketch.explained < POOR and experiment.inlet is None
        if is_poor and (contradiction := self.injections.contradiction()):
            raise ValueError(contradiction)

    @cached_property
    def injections(self) -> Injections:
        return Injections(self.outline, self.experiment)


class Outcome:
    """One model's fit. `fitter` is in the model's own parameters, and `shaped` in a shape's."""

    def __init__(self, study: Study, name: str) -> None:
        self.study, self.name, kind = study, name, MODELS[name]
        held = {p: value for p, value in study.held.items() if p in kind.names}
        self.curve = Curve(kind, study.experiment, study.record.times, study.sketch.front)
        self.shapes = Shaped(self.curve, held)
        self._levels = self._affordable(len(kind.names) - len(held))
        study.progress.update(f"fit {name}: searching")
        trials = [self._levels]
        if "background" not in self._levels and study.may_be_zero:  # a free one may mimic a tail
            trials.append(self._levels | {"background": 0.0})
        best, *self._others = self.shapes.minima(study.record, trials)
        if study.background == "drift":
            best["drift"] = 0.0
        start = self.shapes.parameters(best, self._levels)
        self.shaped = Fitter(self.shapes, start, study.observations, study.weights).run()
        if "background" not in self._levels and study.background == "auto":
            self._choose_background()
        found = self.shapes.own(self.shaped.named)
        order = [p for p in (*kind.names, "amplitude", "background", "drift") if p in found]
        ranges = kind.ranges()
        values = {p: float(np.clip(found[p], *ranges.get(p, (-math.inf, math.inf)))) for p in order}
        own = checked_parameters(values, ranges, held | self._levels)
        self.fitter = self.shaped.varied(self.curve, own).stand()
        self.injection_advice = self._check_hope()

    def _affordable(self, count: int) -> Values:
        """The levels to hold: a background that may be left out is, if readings are too few."""
        study = self.study
        levels, times = study.levels, len(np.unique(study.record.times[~study.record.below]))
        count += 2 - len(levels) + (study.background == "drift")
        is_open = study.background == "auto" and "background" not in levels
        if is_open and not 1 < count < times - 1:
            levels, count = levels | {"background": 0.0}, count - 1
        if not count:
            raise ValueError(f"every parameter of the {self.name} model is held: leave one to fit")
        if times <= count:
            raise ValueError(
                f"the {self.name} model has {count} parameters, so it needs readings at "
                f"{count + 1} or more times after the injection, but there are {times}"
            )
        return levels

    def _refitted(self, start: Values, levels: Values) -> Fitter:
        parameters = self.shapes.parameters(self.shaped.named | start, levels)
        return self.shaped.varied(self.shapes, parameters).run()

    def _choose_background(self) -> None:
        """A level counts if it is significant; a drift too, if most of the record shows it."""
        fitter, times = self.shaped, self.study.record.times
        size = np.abs(fitter.signal)
        absent = size < np.minimum(fitter.noise * fitter.sigma, _ABSENT * size.max())
        if np.diff(times)[absent[1:] & absent[:-1]].sum() > np.ptp(times) / 2:
            drifting = self._refitted({"drift": 0.0}, self._levels)
            if _significance(drifting, "drift") > SIGNIFICANT:
                self.shaped = drifting
                return
        # Less than nothing under a curve that the model misses is the model's fault.
        is_artefact = (
            fitter.named["background"] < 0 and fitter.uncertainty.streaks and not absent[0]
        )
        if is_artefact or _significance(fitter, "background") < INDISTINCT:
            self._levels = self._levels | {"background": 0.0}
            self.shaped = self._refitted({}, self._levels)

    def deviance(self) -> float:
        return self.fitter.deviance()

    def _check_hope(self) -> str | None:
        """Refuse a fit that explains little, unless for noise. Returns advice on the injection."""
        study, fitter, record = self.study, self.fitter, self.study.record
        if fitter.exact:
            return None
        weighted = replace(record, sigma=fitter.sigma)
        explained = max(each.explained(fitter.curve) for each in (record, weighted))
        advice = None
        if study.experiment.inlet is None and (fitter.uncertainty.streaks or explained < _GOOD):
            advice = study.injections.advice(record.times, fitter.curve)
        gain = -fitter.uncertainty.independent * math.log(1 - min(explained, POOR))
        is_above_noise = gain > _LEAST_GAIN * len(MODELS[self.name].names) + math.log(
            len(record.times)
        )
        if explained >= (_SLIGHT if advice else POOR) or (is_above_noise and not advice):
            return advice
        if not advice and "background" in study.held and study.free_sketch.explained > POOR:
            advice = on_background(float(study.free_sketch.curve.min()))
        held = [p for p, value in study.held.items() if value or p != "background"]
        advice = advice or (
            "check that the columns are the time and the concentration, and that the times count "
            "from the injection" + ", and check the values held" * bool(held)
        )
        raise ValueError(
            f"no {self.name} curve fits: the best explains {max(explained, 0):.0%} of the "
            f"readings' variance. {advice[0].upper()}{advice[1:]}"
        )

    def doubts(self) -> Iterator[str]:
        if self.study.wild:
            yield self.study.wild
        if not self.fitter.exact:
            yield from self._of_residuals()
        own = self.fitter.named
        for j, side, _, _ in self.shaped.on_bounds():
            name = self.shaped.parameters.labels[j]
            is_absent = side == "lower" and name in ("capacity", "tempering")
            yield (
                f"{name} ended on its {side} bound, {own[name]:.6g}. The standard errors treat it "
                f"as free and are only a guide: give --hold {name}="
                f"{0 if is_absent else own[name]:.6g}, or another --model"
            )
        if not self.shaped.search.converged:
            yield (
                "the fit did not converge: these are the best parameters found. Fix one with "
                "--hold, or try a --model with fewer"
            )
        if self.curve.error:
            yield (
                f"the front is so sharp that the model's curve may be wrong by "
                f"{self.curve.error:.2g} of its peak: check --injected-at, or try another --model"
            )
        if (order := self._rival_order()) is not None:
            yield (
                f"order {order:.3g} fits about as well, and the standard errors leave that out. "
                "Record more of the tail, or sample at another distance"
            )
        if names := ", ".join(self.fitter.unidentifiable()):
            yield (
                f"not identifiable from these observations: {names}. Other values fit about as "
                "well. Fix one with --hold, or try a --model with fewer parameters"
            )

    def _of_residuals(self) -> Iterator[str]:
        fitter, noise, weights = self.fitter, self.fitter.uncertainty, self.study.weights
        record = replace(self.study.record, sigma=fitter.sigma, below=fitter.below)
        if advice := (
            self.injection_advice
            or spike_advice(record, fitter.curve)
            or self._background_advice()
            or tail_advice(record, fitter.curve, fitter.curve - fitter.signal, weights)
        ):
            yield advice
        widest = noise.widening.max()
        widened = f"The standard errors have been widened for it, by a factor of up to {widest:.2g}"
        if noise.streaks:
            yield (
                "the residuals run in streaks, so the model misses something or the noise is "
                f"correlated. {widened}"
            )
        elif weights != "auto" and widest > _NOTABLE:
            yield f"the residuals scatter unevenly under {weights} weights. {widened}"

    def _background_advice(self) -> str | None:
        """If the model fits much better on another background than that given."""
        if "background" not in self.study.held:
            return None
        given, record = self.study.held["background"], self.study.record
        freed = self._refitted({}, {p: v for p, v in self._levels.items() if p != "background"})
        level, peak = freed.named["background"], freed.signal.max()
        absent = freed.signal < _ABSENT * peak
        if self.study.experiment.injection != "washout":  # a tail may pass for a background
            absent = np.logical_and.accumulate(absent)
        if (absent := absent & ~record.below).any():
            is_evident = (
                0.5 < np.mean((record.values - freed.signal)[absent] - given) / (level - given) < 2
            )
        else:
            is_evident = record.misfit(freed.curve) < _FAR_BETTER * record.misfit(self.fitter.curve)
        is_notable = abs(level - given) > _LEAST_BACKGROUND * peak
        if is_evident and is_notable and _significance(freed, "background", given) > SIGNIFICANT:
            return on_background(level)
        return None

    def _rival_order(self) -> float | None:
        """That of another minimum that lies beyond two standard errors, and fits within them."""
        fitter, labels = self.fitter, self.fitter.parameters.labels
        if "order" not in labels:
            return None
        j, noise = labels.index("order"), fitter.uncertainty
        far = max(2 * noise.errors[j], _OTHER_ORDER)
        for other in self._others:
            if abs(self.shapes.own(other)["order"] - fitter.named["order"]) > far:
                parameters = self.shapes.parameters(self.shaped.named | other, self._levels)
                rival = self.shaped.varied(self.shapes, parameters).descend()
                order = self.shapes.own(rival.named)["order"]
                worse = (rival.misfit**2 - fitter.misfit**2) / (
                    noise.scale * noise.widening[j]
                ) ** 2
                return order if abs(order - fitter.named["order"]) > far and worse < 2**2 else None
        return None


def _significance(fitter: Fitter, name: str, null: float = 0.0) -> float:
    """The square of a parameter's distance from `null`, in standard errors."""
    error = fitter.uncertainty.errors[fitter.parameters.labels.index(name)]
    # What the curve's own error could explain is not significant.
    error *= max(EXACT * fitter.height / max(fitter.misfit, np.finfo(float).tiny), 1.0)
    return float((fitter.named[name] - null) / error) ** 2
