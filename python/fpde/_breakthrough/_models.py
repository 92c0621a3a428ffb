"""The equations that a breakthrough curve is fitted with, for a tracer put in at x = 0.

Their coefficients are badly correlated, and have units that depend on the orders. So each model
also has a shape: numbers without units, of which `speed` sets the arrival and `spread` the width
whatever the others are. The search moves the shape.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._model import Axis, Dirichlet, PointMass, Problem, Separable, Time, TwoSided

Values = dict[str, float]

# A release that stands in for an instant at a point takes this share of the time and the distance.
BRIEF = 1e-7
# A tracer that is immobile for more of its travel follows the time model.
MOST_HELD = 0.99


@dataclass(frozen=True)
class Model:
    """Attributes:
    parameters: takes a distance, a time to travel it and the shape to the equation's parameters.
    starts: shapes to search from, at speed 1 and with `spread` as a share of the classical fit's.
    shape_bounds, bounds: for the shape beyond `speed` and `spread`, and for the parameters.
    descents: how many of the best starts to follow for a wide curve.
    """

    parameters: Callable[..., Values]
    starts: tuple[Values, ...]
    shape_bounds: dict[str, tuple[float, float]]
    bounds: dict[str, tuple[float, float]]
    descents: int = 2


def _classical(distance: float, time: float, speed: float, spread: float) -> Values:
    return {"velocity": speed * distance / time, "coefficient": (spread * distance) ** 2 / time}


def _space(
    distance: float, time: float, speed: float, spread: float, order: float, skewness: float
) -> Values:
    """The plume is a stable density of scale spread * distance. `speed` follows its bulk."""
    angle = math.pi * order / 2
    return {
        "order": order,
        "velocity": (speed - skewness * spread * math.tan(angle)) * distance / time,
        "coefficient": (spread * distance) ** order / (time * -math.cos(angle)),
        "skewness": skewness,
    }


def _time(distance: float, time: float, speed: float, spread: float, order: float) -> Values:
    return {"order": order, **_classical(distance, time**order, speed, spread)}


def _mobile_immobile(
    distance: float, time: float, speed: float, spread: float, log_gap: float, log_held: float
) -> Values:
    """The order is 1 - gap, and the tracer is immobile for about the share `held` of its travel.

    Near order 1 only their product matters much, a valley that logarithms make straight.
    """
    order, held = 1 - math.exp(log_gap), math.exp(log_held)
    return {
        "order": order,
        **_classical(distance, time * (1 - held), speed, spread),
        "capacity": held / (1 - held) * time ** (order - 1),
    }


_SPACE = {"order": (1.05, 2.0), "skewness": (-1.0, 1.0)}
_TIME = {"order": (0.05, 1.0)}
# Advection alone at order a gives the curve of dispersion alone at order 2a: both need a start.
_TIME_STARTS = ((0.8, 0.95), (0.5, 0.8), (0.15, 0.5), (0.1, 0.25))

MODELS = {
    "classical": Model(_classical, ({"spread": 1.0},), {}, {}),
    "space": Model(
        _space,
        tuple(
            {"spread": 0.8, "order": b, "skewness": s} for b in (1.3, 1.7) for s in (-0.8, 0.0, 0.8)
        ),
        _SPACE,
        _SPACE,
    ),
    "time": Model(
        _time, tuple({"spread": s, "order": a} for s, a in _TIME_STARTS), _TIME, _TIME, descents=4
    ),
    "mobile-immobile": Model(
        _mobile_immobile,
        tuple(
            {"spread": 0.8, "log_gap": g, "log_held": h} for g in (-0.5, -1.5) for h in (-2.5, -1.0)
        ),
        {"log_gap": (math.log(0.01), math.log(0.99)), "log_held": (-9.0, math.log(MOST_HELD))},
        {"order": (0.01, 0.99)},
    ),
}


@dataclass(frozen=True)
class Reach:
    """An experiment, on a domain whose ends are too far away to be felt at `distance`."""

    model: str
    injection: str
    distance: float
    arrival: float  # a typical travel time
    end: float
    length: float  # downstream, and for a pulse also upstream

    @property
    def brief_source(self) -> bool:
        """Whether a pulse must enter as a source.

        With memory, a start would be shared with the immobile zone and u would be the total
        concentration. A sampler sees the mobile one.
        """
        return self.injection == "pulse" and self.model == "mobile-immobile"

    def problem(
        self,
        velocity: float,
        coefficient: float,
        amplitude: float = 1.0,
        order: float = 1.0,
        skewness: float = 0.0,
        capacity: float = 0.0,
    ) -> Problem:
        duration, radius = BRIEF * min(self.arrival, self.end), BRIEF * self.distance
        time = Time(
            self.end,
            order if self.model == "time" else 1.0,
            memory=[(capacity, order)] if self.model == "mobile-immobile" else [],
            breaks=[duration] if self.brief_source else [],
        )
        step = self.injection == "step"
        axis = Axis(
            0.0 if step else -self.length,
            self.length,
            dispersion=TwoSided.skewed(
                order if self.model == "space" else 2, coefficient, skewness
            ),
            advection=velocity,
            boundary=(Dirichlet(amplitude if step else 0.0), Dirichlet(0.0)),
            breaks=[-radius, radius] if self.brief_source else [],
        )
        if self.brief_source:
            rate = amplitude / (2 * radius * duration)
            box = Separable([(lambda t: rate * (t < duration), lambda x: 1.0 * (abs(x) < radius))])
            return Problem(time, axis, source=box)
        return Problem(time, axis, initial=0.0 if step else PointMass(0.0, amplitude))
