"""What a fit may show to be wrong or open in the experiment: its origin, and its station."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._fit import correlation, deviance
from ._diagnosis import SIGNIFICANT
from ._events import Spelling
from ._front import Sketch, from_best_origin
from ._models import MODELS, FractionalSpace
from ._record import Record
from ._result import INDISTINCT
from ._shapes import Curve, Shaped
from ._study import Outcome, Study

# Velocities that differ by more than this share need a decision.
_TOO_DIFFERENT = 0.1
# A record that begins near another origin suggests it, if that leaves less than this share of the
# travel time and may be one of these hours of the day.
_SUSPECT_TRAVEL = 0.4
_HOURS = (5.0, 24.0)
# With less than this share, no model's skew could be the cause.
_IMPOSSIBLE_TRAVEL = 0.1
# A record shows an origin if it began before that by this share of the travel time.
_EARLY = 0.05
# Residuals are taken for noise if neighbours are less correlated than this.
_WHITE = 0.3


def other_velocity(outcome: Outcome) -> str | None:
    """A note of the velocity at an outlet, if it differs; a ValueError if it differs much."""
    named, study = outcome.fitter.named, outcome.study
    if "velocity" in study.held or outcome.injection_advice:
        return None
    error = outcome.fitter.uncertainty.errors[outcome.fitter.parameters.labels.index("velocity")]
    if isinstance(MODELS[outcome.name], FractionalSpace):  # which has no closed form there
        try:
            outcome = Outcome(study, "classical")
        except ValueError:
            return None
    curve, shaped = outcome.curve, outcome.shaped
    experiment = replace(study.experiment, at_outlet=True)
    shapes = Shaped(
        Curve(curve.kind, experiment, curve.times, curve.front, curve.fineness), outcome.shapes.held
    )
    start = replace(shaped.parameters, start=shaped.search.values)
    at_outlet = shapes.own(shaped.varied(shapes, start).descend().named)["velocity"]
    inside = named["velocity"]
    outlet = inside + at_outlet - outcome.fitter.named["velocity"]
    if not abs(outlet - inside) > error:
        return None
    both = (
        f"the velocity is {inside:.4g} if the station lies inside a reach, and {outlet:.4g} if it "
        "is the outlet of a column or vessel"
    )
    if abs(outlet - inside) > _TOO_DIFFERENT * abs(inside):
        raise ValueError(f"{both}: say which, with --sampled inside or --sampled outlet")
    return f"{both}; the first is taken, unless --sampled outlet is given"


def check_origin_early(study: Study, when: Spelling) -> None:
    """Before any model is fitted, for plain numbers that may not count from the injection."""
    plain = study.free_sketch
    moved = from_best_origin(study.outline, plain, {})
    gain = _independent(study.outline, moved)[0] * math.log(plain.misfit / moved.misfit)
    if gain > SIGNIFICANT and _begins_near(study, moved, _IMPOSSIBLE_TRAVEL):
        raise _wrong_origin(moved, when, is_stated=False)


def check_origin(
    outcomes: Sequence[Outcome],
    others: Callable[[], Sequence[Outcome]],
    when: Spelling,
    is_stated: bool,
) -> None:
    """Refuse an origin from which no model fits as well as the classical one does from another.

    Memory skews a curve as a later origin does. So a tie counts against the origin only if that
    was not stated, and the record begins near the other.
    """
    closest = min(outcomes, key=Outcome.deviance)
    study = closest.study
    if closest.fitter.exact:
        return
    # The weights that suit a curve that misses may not suit one that fits.
    records = study.record, replace(study.record, sigma=closest.fitter.sigma)
    fits = [(each, from_best_origin(each, study.free_sketch, {})) for each in records]
    record, moved = min(fits, key=lambda pair: deviance(pair[1].misfit ** 0.5, pair[0].sigma))
    if abs(moved.origin) < _TOO_DIFFERENT * moved.front.arrival:
        return
    count, alike = _independent(record, moved)
    is_hour = _HOURS[0] < moved.origin < _HOURS[1] and study.readings.times[-1] < 2 * _HOURS[1]
    is_suspect = is_hour and not is_stated and _begins_near(study, moved, _SUSPECT_TRAVEL)

    def lead(outcome: Outcome) -> float:
        """Of the moved curve, which has five parameters, in the information criterion."""
        gain = outcome.deviance() - deviance(moved.misfit**0.5, record.sigma)
        return count * gain + (len(outcome.fitter.search.values) - 5) * math.log(count)

    def beats(rivals: Sequence[Outcome]) -> bool:
        # The tempered model has the moved curve as a limit: order 1/2, and no dispersion.
        may_tie = MODELS.keys() - {"classical"} if is_suspect else {"tempered"}
        return all(
            lead(each) > (-INDISTINCT if each.name in may_tie else SIGNIFICANT) for each in rivals
        )

    # A record that awaits a tailed curve often begins just at the moved origin.
    is_shown = study.readings.times[0] < moved.origin - _EARLY * moved.front.arrival
    is_plausible = alike < _WHITE and (moved.origin < 0 or is_shown)
    if (is_suspect or is_plausible) and beats(outcomes) and beats(others()):
        raise _wrong_origin(moved, when, is_stated)


def _independent(record: Record, fit: Sketch) -> tuple[float, float]:
    """As how many independent readings the residuals count, and their neighbours' correlation."""
    misses = record.target - record.weighted(fit.curve)
    alike = max(correlation(misses), 0.0)
    return max((len(misses) - 5) * (1 - alike) / (1 + alike), 1.0), alike


def _begins_near(study: Study, moved: Sketch, share: float) -> bool:
    """Whether the record begins nearer that origin than 0, with at most this share to travel."""
    travel = moved.front.arrival
    return study.readings.times[0] > moved.origin / 2 and travel < share * (moved.origin + travel)


def _wrong_origin(moved: Sketch, when: Spelling, is_stated: bool) -> ValueError:
    neat = np.round(moved.origin, 2 - math.floor(math.log10(moved.front.arrival)))
    return ValueError(
        f"the arrival fits far better if the tracer went in at about {when(float(neat))}, "
        f"{'and not when stated' if is_stated else 'and not at 0'}: give the true time as "
        "--injected-at" + ", even if that is 0" * (not is_stated)
    )
