"""The arguments of `fit_curve` and `rank_models`, checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._fit import check_weights
from .._model import Series
from .._readings import Readings
from .._util import Array, finite_array, real_number
from ._models import INJECTIONS, MODELS, SAMPLED, Experiment, Values
from ._record import Record

BACKGROUNDS = ("auto", "fit", "drift")
# An inlet is at its background while it is within this share of its range of the least reading.
_AT_REST = 0.05
# It has one only if that range is this many times its usual step.
_ABOVE_NOISE = 8.0
# A record at rest is extended to this many times its length.
_FOR_EVER = 1e6


@dataclass(frozen=True)
class Options:
    """`held` has all that is not fitted, a given background included."""

    experiment: Experiment
    models: list[str]
    weights: str
    background: str
    held: Values


def checked_options(given: Mapping[str, Any], has_inlet: bool) -> Options:
    """`model` may be "all". Otherwise "auto" stands for those that have all the held parameters."""
    distance, injection, duration = given["distance"], given["injection"], given["duration"]
    model, sampled, background, hold = (
        given[k] for k in ("model", "sampled", "background", "hold")
    )
    if not real_number("--distance", distance) > 0:
        raise ValueError(f"--distance must be a finite number above 0, not {distance}")
    if has_inlet == (injection is not None):
        raise ValueError(
            "give either --injection, or the curve measured at x = 0 as --inlet"
            + ", not both" * has_inlet
        )
    if not has_inlet and injection not in INJECTIONS:
        raise ValueError(f"injection must be one of {list(INJECTIONS)}, not {injection!r}")
    if duration is not None:
        if not real_number("--duration", duration) > 0:
            raise ValueError(f"--duration must be a finite number above 0, not {duration}")
        if injection != "step":
            other = injection or "measured inlet"
            raise ValueError(f"--duration is the length of --injection step, not of a {other}")
    if sampled is not None and sampled not in SAMPLED:
        raise ValueError(f"sampled must be one of {list(SAMPLED)}, not {sampled!r}")
    check_weights(given["weights"])
    if not isinstance(hold, Mapping | None):
        raise TypeError(f"hold must be a dict by name, such as {{'order': 1.5}}, not {hold!r}")
    held = {name: real_number(f"--hold {name}", value) for name, value in (hold or {}).items()}
    models = [model] if model in MODELS else list(MODELS)
    own = held.keys() - {"amplitude", "background"}
    known = [*dict.fromkeys(p for m in models for p in MODELS[m].names), "amplitude", "background"]
    if unknown := [name for name in own if name not in known]:
        raise ValueError(f"--hold names {unknown[0]!r}, but the parameters are {', '.join(known)}")
    if model == "auto" and not (models := [m for m in models if own <= {*MODELS[m].names}]):
        raise ValueError(f"--hold names {', '.join(sorted(own))}, but no one model has them all")
    if isinstance(background, str) and background not in BACKGROUNDS:
        raise ValueError(f"--background takes a number, 'fit' or 'drift', not {background!r}")
    if background not in ("auto", "drift", 0) and "background" in held:
        raise ValueError("give --background or --hold background, not both")
    if not isinstance(background, str):
        held.setdefault("background", real_number("--background", background))
        background = "fit"
    if len(models) == 1:
        check_ranges(held, models[0])
    experiment = Experiment(
        float(distance), injection or "step", duration and float(duration), sampled == "outlet"
    )
    return Options(experiment, models, given["weights"], background, held)


def check_ranges(held: Values, model: str) -> None:
    for name, (lower, upper) in MODELS[model].ranges().items():
        value = held.get(name, math.nan)
        if name in ("coefficient", "rate", "amplitude") and value <= 0:
            raise ValueError(f"--hold {name} must be above 0, not {value:g}")
        if value < lower or value > upper:
            raise ValueError(
                f"--hold {name} must lie in [{lower:g}, {upper:g}] in the {model} model, not "
                f"{value:g}"
            )


def _sorted(name: str, curve: Any) -> tuple[Array, Array, Any]:
    """The times, the values, and which are below detection."""
    if isinstance(curve, Readings | Series):
        times, values = curve.times, curve.values
    elif isinstance(curve, tuple | list | np.ndarray) and len(curve) == 2:
        times, values = finite_array("times", curve[0]), finite_array("concentrations", curve[1])
    else:
        raise TypeError(
            f"{name} must be what read_curve returns, or (times, concentrations), not this "
            + type(curve).__name__
        )
    if times.ndim != 1 or times.shape != values.shape:
        raise ValueError(
            f"{name} needs two lists of one length, but has shapes {times.shape} and {values.shape}"
        )
    below = getattr(curve, "below_detection", np.zeros(values.shape, dtype=bool))
    order = np.argsort(times, kind="stable")
    return times[order], values[order], below[order]


def record_of(curve: Any, held: Values) -> Record:
    times, values, below = _sorted("curve", curve)
    if (times <= 0).any():
        raise ValueError(
            f"times count from the injection, but {(times <= 0).sum()} are 0 or less: leave those "
            "readings out"
        )
    detected, level = values[~below], held.get("background", -math.inf)
    if len(np.unique(times[~below])) < 2:
        raise ValueError(f"a curve needs readings at several times, but has {len(detected)}")
    if detected.max() <= max(detected.min(), level):
        raise ValueError(
            f"the readings show no breakthrough: they run from {detected.min():g} to "
            f"{detected.max():g}, but must vary and rise above the background"
        )
    return Record(times, values, np.ones_like(values), below)


def _level_before_rise(values: Array, rest: Any) -> float:
    """0 for an inlet that is up from the start, whose range may be mere noise."""
    early = values[np.logical_and.accumulate(rest)]
    if not len(early) or np.ptp(values) <= _ABOVE_NOISE * np.median(np.abs(np.diff(values))):
        return 0.0
    rising = np.logical_and.accumulate(np.diff(early)[::-1] > 0).sum()
    return float(np.median(early[: len(early) - rising]))


def inlet_of(inlet: Any, end: float, on_background: bool) -> tuple[Series, float]:
    """The inlet from t = 0 to at least `end`, less the background on which it begins; and that."""
    if isinstance(inlet, Series) and inlet.steps:
        raise ValueError("inlet is straight between its readings: give a Series without steps")
    times, values, below = _sorted("inlet", inlet)
    times, which = np.unique(times, return_inverse=True)
    if len(times) < 2:
        raise ValueError(f"the inlet needs readings at several times, but has {len(times)}")
    values = np.bincount(which, np.where(below, 0.0, values)) / np.bincount(which)
    rest = values < values.min() + _AT_REST * np.ptp(values)
    level = _level_before_rise(values, rest) if on_background else 0.0
    if times[0] < 0 and not rest[times < 0].all():
        raise ValueError("the inlet rises before time 0: count the times from before that")
    if times[-1] < end and not rest[-1]:
        raise ValueError(
            f"the inlet's record ends at time {times[-1]:g}, while the tracer still passes, and "
            f"the curve goes on to {end:g}: give --until, or a longer inlet"
        )
    excess = values - level
    if not excess.any():
        raise ValueError("the inlet shows no tracer: all its readings are 0")
    knots = np.append(0.0, times[times > 0])
    excess = np.interp(knots, times, excess)
    if rest[-1]:  # it is back on its background, where it stays for any prediction
        knots = np.append(knots, [2 * knots[-1] - knots[-2], _FOR_EVER * max(end, knots[-1])])
        excess = np.append(excess, [0.0, 0.0])
    return Series(knots, excess), level
