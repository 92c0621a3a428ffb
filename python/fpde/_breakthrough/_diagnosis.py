"""What the residuals say about the options: each finding names the one to change."""

import math

import numpy as np
from numpy.typing import NDArray

from .._util import Array
from ._events import windows
from ._front import Sketch, sketch
from ._models import INJECTIONS, Experiment
from ._record import Record

# Another injection is named if its classical curve leaves this share of the misfit, or less.
_FAR_BETTER = 1 / 3
# A change is significant if it raises twice the log-likelihood by this much.
SIGNIFICANT = 12.0
# A curve that explains less than this share of the variance has missed the readings.
POOR = 0.5
_DURATION_COUNT = 5
# A curve's tail is under this share of its peak.
_TAIL = 0.1
# A tail is missed if it is off by this factor, and by this many standard errors.
_TAIL_FACTOR = 1.5
_TAIL_ERRORS = 5.0
_SHORTEST_TAIL = 4
# This share of its readings then lie on one side of the curve.
_ONE_SIDED = 0.9
# A stray reading jumps this many times as far as all but so many in a window round it, and makes
# this share of the misfit.
_SPIKE = 8.0
_MOST_SPIKES = 3
_SPIKE_WINDOW = 15
_SPIKE_SHARE = 0.15
# It is also at least this share of the weighted curve's height.
_LEAST_SPIKE = 0.05
# A wild reading lies outside the others by this many times their range. They trace a curve if that
# range is this many of their usual steps, and so many of them lie in its upper half.
_WILD = 2.0
_CURVE_STEPS = 15.0
_LEAST_HIGH = 5


class Injections:
    """Classical fits for each kind of injection, with any background."""

    def __init__(self, outline: Record, experiment: Experiment) -> None:
        self.outline, self.experiment = outline, experiment
        kinds = {kind: Experiment(experiment.distance, kind) for kind in INJECTIONS}
        self.sketches = {kind: sketch(outline, each, {}) for kind, each in kinds.items()}
        # A step that ends is as long as the curve is high, or shorter.
        values, times = self.outline.values, self.outline.times
        high = np.flatnonzero(values >= (values.max() + values.min()) / 2)
        longest = times[min(high[-1] + 1, len(times) - 1)] - times[max(high[0] - 1, 0)]
        durations = np.linspace(1, 0, _DURATION_COUNT, endpoint=False) * longest
        self.ending = sketch(outline, kinds["step"], {}, durations.tolist())

    def best(self) -> Sketch:
        plain, ending = min(self.sketches.values(), key=lambda each: each.misfit), self.ending
        long = (ending.duration or 0) > ending.front.arrival * ending.front.width
        return ending if long and self._far_better(ending.misfit, plain.misfit) else plain

    def contradiction(self) -> str | None:
        """A curve that runs the wrong way for its injection, which no model can fit."""
        best, experiment = self.best(), self.experiment
        opposite = {best.injection, experiment.injection} == {"step", "washout"}
        opposite = opposite and not (best.duration or experiment.duration)
        own = self.sketches[experiment.injection]
        return self._advice(best) if opposite and own.explained < POOR < best.explained else None

    def advice(self, times: Array, curve: Array) -> str | None:
        """If a classical curve for another injection fits far better than this one."""
        best, given = self.best(), self.experiment
        if best.injection == given.injection and not best.duration and not given.duration:
            return None
        if (
            best.duration
            and given.duration
            and math.isclose(best.duration, given.duration, rel_tol=0.05)
        ):
            return None
        misfit = self.outline.misfit(np.interp(self.outline.times, times, curve))
        if not given.duration:  # a background is another matter
            misfit = min(misfit, self.sketches[given.injection].misfit)
        better = self._far_better(best.misfit, misfit) and best.explained > POOR
        return self._advice(best) if better else None

    def _far_better(self, misfit: float, other: float) -> bool:
        spare = len(self.outline.times) - 5
        return misfit < other * min(_FAR_BETTER, math.exp(-SIGNIFICANT / max(spare, 1e-3)))

    @staticmethod
    def _advice(best: Sketch) -> str:
        if best.duration:
            return (
                f"the curve looks like that of an injection that lasted about {best.duration:.3g}: "
                "give --injection step with its true --duration"
            )
        return {
            "pulse": "the curve rises and falls again: give --injection pulse, or the step's "
            "true --duration",
            "step": "the curve rises and stays up, as after a step: give --injection step",
            "washout": "the curve falls from the start: give --injection washout if a full "
            "column was flushed",
        }[best.injection]


def on_background(level: float) -> str:
    return (
        f"the readings seem to lie on a background of about {level:.3g}, which distorts the other "
        "parameters: give --background with its value, or leave that option out"
    )


def tail_advice(record: Record, curve: Array, background: Array, weights: str) -> str | None:
    """If the later half of the low readings after the peak lies far from the curve."""
    observed, fitted = record.values - background, curve - background
    after = np.arange(len(curve)) > np.argmax(fitted)
    tail = np.flatnonzero(after & (fitted < _TAIL * fitted.max()) & ~record.below)
    for rows in (tail[len(tail) // 2 :], tail[: len(tail) // 2]):
        if len(rows) < _SHORTEST_TAIL:
            break
        misses, seen, expected = (
            (observed - fitted)[rows],
            observed[rows].mean(),
            fitted[rows].mean(),
        )
        error = np.sqrt(np.mean(np.diff(misses) ** 2) / (2 * len(rows)))
        if abs(misses.mean()) < _TAIL_ERRORS * error or seen < _TAIL_ERRORS * error:
            continue
        if np.mean(misses * misses.mean() > 0) < _ONE_SIDED:  # as where noise wanders
            continue
        if not seen / _TAIL_FACTOR < expected < seen * _TAIL_FACTOR:
            sees_tail = weights in ("auto", "relative")
            remedy = "Check --background" if sees_tail else "Leave --weights out, to let it count"
            return (
                f"the fit misses the tail: from time {record.times[rows[0]]:.4g} to "
                f"{record.times[rows[-1]]:.4g} the readings average {seen:.3g}, and the curve "
                f"{max(expected, 0):.3g}. {remedy}, or try another --model"
            )
    return None


def spike_advice(record: Record, curve: Array) -> str | None:
    """If a few readings, unlike their neighbours, make much of the misfit."""
    misses = record.target - record.weighted(curve)
    if len(misses) < _SPIKE_WINDOW:
        return None
    jumps = np.abs(misses - np.median(windows(misses, 5), axis=1))
    usual = np.sort(windows(jumps, _SPIKE_WINDOW), axis=1)[:, -_MOST_SPIKES - 1]
    # Noise that grows with the reading gives jumps on a peak that its flanks do not show.
    sizes = np.abs(curve) / record.sigma
    high = np.abs(curve) > _TAIL * np.abs(curve).max()
    share = np.median(np.abs(misses[high]) / sizes[high]) if high.sum() > 2 * _MOST_SPIKES else 1.0
    stands_out = (jumps > _SPIKE * usual) & (jumps > _SPIKE / 2 * share * sizes)
    stands_out &= jumps > _LEAST_SPIKE * ((curve - curve.min()) / record.sigma).max()
    stands_out &= misses**2 > _SPIKE_SHARE * (misses**2).sum()
    return stray_advice(record, np.flatnonzero(stands_out), "pull the fit")


def wild_readings(values: Array) -> NDArray[np.intp]:
    """A few that dwarf the curve that the others trace, so that a fit might pass through them."""
    none = np.zeros(0, np.intp)
    if len(values) < _SPIKE_WINDOW:
        return none
    extremes = np.argpartition(-np.abs(values - np.median(values)), _MOST_SPIKES)[:_MOST_SPIKES]
    others = np.delete(values, extremes)
    middle, size = (others.max() + others.min()) / 2, np.ptp(others)
    if size < _CURVE_STEPS * np.median(np.abs(np.diff(others))):
        return none
    wild = np.sort(extremes[np.abs(values[extremes] - middle) > (_WILD + 0.5) * size])
    # Beside the highest of the others, such a reading may be a narrow peak before its tail.
    peak = np.delete(np.arange(len(values)), extremes)[np.argmax(others)]
    wild = wild[(np.abs(wild - peak) > _MOST_SPIKES) | (values[wild] < middle)]
    return wild if size and (others > middle).sum() >= _LEAST_HIGH else none


def stray_advice(record: Record, spikes: NDArray[np.intp], effect: str) -> str | None:
    if not len(spikes):
        return None
    listed = ", ".join(f"{record.values[k]:.4g} at time {record.times[k]:.4g}" for k in spikes)
    return (
        f"stray readings lie far from the curve and from their neighbours, and {effect}: "
        f"{listed}. If they are faults, put # and a space at the start of their lines"
    )
