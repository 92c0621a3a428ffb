"""The equations that a breakthrough curve is fitted with, for a tracer put in at x = 0.

Their coefficients are badly correlated, and have units that depend on the orders. So the search
moves a shape, which has a number without units for each parameter. That for the velocity sets the
arrival, and that for the coefficient the width, whatever the others are.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from .._model import (
    Axis,
    Dirichlet,
    Dispersion,
    Exchange,
    Flux,
    Outflow,
    PointMass,
    Problem,
    Release,
    Series,
    Tempered,
    Time,
    TwoSided,
)

Values = dict[str, float]

INJECTIONS = ("pulse", "step", "washout")
SAMPLED = ("inside", "outlet")
# A tracer that is immobile for more of its travel follows the time model.
MOST_IMMOBILE = 0.99

# The range of each number in a shape. The least spread depends on the curve.
SHAPE_BOUNDS = {
    "velocity": (0.0, math.inf),
    "skewness": (-1.0, 1.0),
    "capacity": (-9.0, math.log(MOST_IMMOBILE)),
    "rate": (math.log(1e-4), math.log(1e4)),
    "tempering": (math.log(1e-5), math.log(100.0)),
}


@dataclass(frozen=True)
class Experiment:
    """A step may end after a `duration`, or follow a measured `inlet`."""

    distance: float
    injection: str
    duration: float | None = None
    at_outlet: bool = False
    inlet: Series | None = None


@dataclass(frozen=True)
class Model:
    """The classical equation, which the others extend.

    Attributes:
        names: the parameters, beside the amplitude.
        starts: shapes to search from, with the spread as a share of the classical fit's.
        orders: the range of the order.
    """

    names: tuple[str, ...]
    starts: tuple[Values, ...]
    orders: tuple[float, float] = (0.0, 0.0)

    def parameters(self, shape: Values, held: Values, distance: float, time: float) -> Values:
        """Those of a tracer that takes about `time` to arrive, with `held` ones as given."""
        return {
            "velocity": shape["velocity"] * distance / time,
            "coefficient": (shape["coefficient"] * distance) ** 2 / time,
            **held,
        }

    def shape_bounds(self) -> dict[str, tuple[float, float]]:
        return {**SHAPE_BOUNDS, "order": self.orders}

    def narrowed(self, start: Values, share: float) -> Values:
        """A start whose memory spreads the curve by about this share as much."""
        return start

    def ranges(self) -> dict[str, tuple[float, float]]:
        """Of the parameters themselves. Jumps may reverse the velocity, which is the mean's."""
        own = {"order": self.orders, "skewness": (-1.0, 1.0)}
        if "skewness" in self.names:
            own["velocity"] = -math.inf, math.inf
        return {name: own.get(name, (0.0, math.inf)) for name in (*self.names, "amplitude")}

    def time(self, end: float, values: Values) -> Time:
        return Time(end)

    def dispersion(self, values: Values) -> TwoSided | float:
        return values["coefficient"]

    def problem(self, experiment: Experiment, values: Values, end: float) -> Problem:
        """Inside a reach, a pulse is on a line without ends, and the others on the half line."""
        amplitude, duration, inlet = values["amplitude"], experiment.duration, experiment.inlet
        time, velocity = self.time(end, values), values["velocity"]
        terms: dict[str, Any] = {"dispersion": self.dispersion(values), "advection": velocity}
        is_pulse, is_flushed = (experiment.injection == kind for kind in ("pulse", "washout"))
        height = amplitude * (velocity if experiment.at_outlet else 1.0)
        fed = 0.0 if is_pulse or is_flushed else _box(height, duration or end, end)
        if inlet is not None:
            fed = Series(inlet.times, height * inlet.values)
        if experiment.at_outlet:
            axis = Axis(0.0, experiment.distance, boundary=(Flux(fed), Outflow()), **terms)
        elif is_pulse:
            axis = Axis(-math.inf, math.inf, **terms)
        else:
            axis = Axis(0.0, math.inf, boundary=(Dirichlet(fed), Outflow()), **terms)
        if not is_pulse:
            return Problem(time, axis, initial=amplitude * is_flushed)
        if not time.memory:
            return Problem(time, axis, initial=PointMass(0.0, amplitude))
        # A start would be shared with the immobile zone, but the tracer enters the mobile one.
        return Problem(time, axis, source=Release(0.0, amplitude))


def time_symbol(time: Time, z: Any) -> Any:
    """Phi(z), the Laplace symbol of the time operator."""
    return sum(term.symbol(z) for term in time.terms)


def _box(height: float, duration: float, end: float) -> Series | float:
    return Series([0, duration, end], [height, 0, 0], steps=True) if duration < end else height


class FractionalTime(Model):
    def parameters(self, shape: Values, held: Values, distance: float, time: float) -> Values:
        order = held.get("order", shape["order"])
        return {"order": order, **super().parameters(shape, held, distance, time**order)}

    def narrowed(self, start: Values, share: float) -> Values:
        return start | {"order": 1 - share * (1 - start["order"])}

    def time(self, end: float, values: Values) -> Time:
        return Time(end, values["order"])


class ImmobileZone(Model):
    """The shape has logarithms: of the share of its travel for which the tracer is immobile, of
    1 / (1 - order), and of the rates in travel times.

    Near order 1 only the product of the first two matters much, a valley that this makes straight.
    """

    def parameters(self, shape: Values, held: Values, distance: float, time: float) -> Values:
        own: Values = {
            name: math.exp(shape[name]) / time for name in ("rate", "tempering") if name in shape
        }
        if "order" in shape:
            own["order"] = 1 - math.exp(-shape["order"])
        own.update(held)
        # The immobile time over the mobile, for each unit of capacity.
        delay = time * float(self.time(time, own | {"capacity": 1.0}).terms[1].symbol(1 / time))
        share = math.exp(shape["capacity"])
        capacity = held.get("capacity", share / (1 - share) / delay)
        mobile = time / (1 + capacity * delay)
        return {**own, "capacity": capacity, **super().parameters(shape, held, distance, mobile)}

    def narrowed(self, start: Values, share: float) -> Values:
        """Less is immobile, and for less long."""
        rates = {
            name: start[name] - math.log(share) for name in start.keys() & {"rate", "tempering"}
        }
        return start | rates | {"capacity": start["capacity"] + math.log(share)}

    def shape_bounds(self) -> dict[str, tuple[float, float]]:
        low, high = self.orders
        return {**SHAPE_BOUNDS, "order": (-math.log(1 - low), -math.log(1 - high))}

    def time(self, end: float, values: Values) -> Time:
        capacity = values["capacity"]
        if not capacity:
            return Time(end)
        if "rate" in values:
            return Time(end, memory=[Exchange(capacity, values["rate"])])
        if values.get("tempering"):
            return Time(end, memory=[Tempered(capacity, values["order"], values["tempering"])])
        return Time(end, memory=[(capacity, values["order"])])


class FractionalSpace(Model):
    """The shape gives the place and the width of the plume's bulk, which its mean may lie far from.

    It has the logarithm of the tempering, in widths.
    """

    def parameters(self, shape: Values, held: Values, distance: float, time: float) -> Values:
        k = 1 / (shape["coefficient"] * distance)
        own = {"order": shape["order"], "skewness": shape["skewness"]}
        if "tempering" in shape:
            own["tempering"] = math.exp(shape["tempering"]) * k
        own.update(held)
        unit = complex(self.exponent(k, {**own, "velocity": 0.0, "coefficient": 1.0}))
        coefficient = held.get("coefficient", -1 / (time * unit.real))
        velocity = shape["velocity"] * distance / time - coefficient * unit.imag / k
        return {"velocity": velocity, "coefficient": coefficient, **own}

    def exponent(self, k: Any, values: Values) -> Any:
        """psi(k), for complex k: a unit plume's transform, with exp(ikx), is exp(t psi)."""
        exponent = 1j * k * values["velocity"]
        for part in Dispersion(self.dispersion(values)).parts():
            if part.coefficient:  # each side is the second derivative of a convolution
                z = (1j if part.mirrored else -1j) * k
                kernel: Any = part.kernel
                exponent += part.coefficient * (
                    z**2 * kernel(z) if callable(kernel) else z ** (2 - kernel)
                )
        return exponent

    def dispersion(self, values: Values) -> TwoSided:
        arguments = (values[name] for name in ("order", "coefficient", "skewness"))
        return TwoSided.skewed(*arguments, tempering=values.get("tempering", 0.0))


def _grid(spread: float, **choices: tuple[float, ...]) -> tuple[Values, ...]:
    return tuple(
        {"velocity": 1.0, "coefficient": spread, **dict(zip(choices, each, strict=True))}
        for each in itertools.product(*choices.values())
    )


_COMMON = ("velocity", "coefficient")
_JUMPS = {"order": (1.3, 1.7), "skewness": (-0.8, 0.0, 0.8)}
_STORAGE = {"order": (0.4, 1.5), "capacity": (-2.5, -1.0)}
# Advection alone at order a gives the curve of dispersion alone at order 2a: both need a start.
_TIME_STARTS = ((0.8, 0.95), (0.5, 0.8), (0.15, 0.5), (0.1, 0.25))

MODELS = {
    "classical": Model(_COMMON, _grid(1.0)),
    "space": FractionalSpace(("order", *_COMMON, "skewness"), _grid(0.8, **_JUMPS), (1.05, 2.0)),
    "time": FractionalTime(
        ("order", *_COMMON),
        tuple(_grid(spread, order=(order,))[0] for spread, order in _TIME_STARTS),
        (0.05, 1.0),
    ),
    "mobile-immobile": ImmobileZone(
        ("order", *_COMMON, "capacity"), _grid(0.8, **_STORAGE), (0.01, 0.99)
    ),
    "exchange": ImmobileZone(
        (*_COMMON, "capacity", "rate"), _grid(0.7, capacity=(-2.5, -1.0), rate=(-1.5, 1.0, 3.0))
    ),
    "tempered": ImmobileZone(
        ("order", *_COMMON, "capacity", "tempering"),
        _grid(0.8, **_STORAGE, tempering=(-4.0, -0.5)),
        (0.01, 0.99),
    ),
    "tempered-space": FractionalSpace(
        ("order", *_COMMON, "skewness", "tempering"),
        _grid(0.8, **_JUMPS, tempering=(-4.0, -1.5)),
        (1.05, 2.0),
    ),
}
