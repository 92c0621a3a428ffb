"""The equations that a breakthrough curve is fitted with, for a tracer put in at x = 0.

Their coefficients are badly correlated, and have units that depend on the orders. So the search
moves a shape, which has a number without units for each parameter. That for the velocity sets the
arrival, and that for the coefficient the width, whatever the others are.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from scipy.special import expm1, log1p

from .._model import (
    Axis,
    Dirichlet,
    Exchange,
    Outflow,
    PointMass,
    PointSource,
    Problem,
    Series,
    Tempered,
    Time,
    TwoSided,
)

Values = dict[str, float]

INJECTIONS = ("pulse", "step", "washout")
# A release that stands in for an instant takes this share of the travel time.
BRIEF = 1e-6
# A tracer that is immobile for more of its travel follows the time model.
MOST_IMMOBILE = 0.99

# The range of each number in a shape. The least spread depends on the curve.
SHAPE_BOUNDS = {
    "velocity": (0.0, math.inf),
    "skewness": (-1.0, 1.0),
    "capacity": (-9.0, math.log(MOST_IMMOBILE)),
    "rate": (math.log(1e-4), math.log(1e4)),
    "tempering": (math.log(1e-5), math.log(30.0)),
}


@dataclass(frozen=True)
class Experiment:
    distance: float
    injection: str
    duration: float | None = None  # of a step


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

    def time_symbol(self, z: Any, values: Values) -> Any:
        """Phi(z), the Laplace symbol of the time operator."""
        return z

    def pulse_load(self, z: Any, values: Values) -> Any:
        """The Laplace transform of what a unit pulse puts on the right side."""
        return 1.0

    def time(self, end: float, values: Values) -> Time:
        return Time(end)

    def dispersion(self, values: Values) -> TwoSided | float:
        return values["coefficient"]

    def problem(self, experiment: Experiment, values: Values, end: float, travel: float) -> Problem:
        """On a line without ends for a pulse, and otherwise on the half line."""
        amplitude, duration = values["amplitude"], experiment.duration
        time = self.time(end, values)
        terms: dict[str, Any] = {
            "dispersion": self.dispersion(values),
            "advection": values["velocity"],
        }
        if experiment.injection == "pulse":
            line = Axis(-math.inf, math.inf, **terms)
            if not time.memory:
                return Problem(time, line, initial=PointMass(0.0, amplitude))
            # A start would be shared with the immobile zone, but the tracer enters the mobile one.
            brief = BRIEF * min(travel, end)
            return Problem(time, line, source=PointSource(0.0, _box(amplitude / brief, brief, end)))
        flushed = experiment.injection == "washout"
        inlet = _box(amplitude, duration, end) if duration else 0.0 if flushed else amplitude
        half_line = Axis(0.0, math.inf, boundary=(Dirichlet(inlet), Outflow()), **terms)
        return Problem(time, half_line, initial=amplitude * flushed)


def _box(height: float, duration: float, end: float) -> Series | float:
    return Series([0, duration, end], [height, 0, 0], steps=True) if duration < end else height


class FractionalTime(Model):
    def parameters(self, shape: Values, held: Values, distance: float, time: float) -> Values:
        order = held.get("order", shape["order"])
        return {"order": order, **super().parameters(shape, held, distance, time**order)}

    def time_symbol(self, z: Any, values: Values) -> Any:
        return z ** values["order"]

    def pulse_load(self, z: Any, values: Values) -> Any:
        return z ** (values["order"] - 1)

    def time(self, end: float, values: Values) -> Time:
        return Time(end, values["order"])


class ImmobileZone(Model):
    """The shape has logarithms: of the share of its travel for which the tracer is immobile, of
    1 - order, and of the rates in travel times.

    Near order 1 only the product of the first two matters much, a valley that this makes straight.
    """

    def parameters(self, shape: Values, held: Values, distance: float, time: float) -> Values:
        own: Values = {
            name: math.exp(shape[name]) / time for name in ("rate", "tempering") if name in shape
        }
        if "order" in shape:
            own["order"] = 1 - math.exp(shape["order"])
        own.update(held)
        # The immobile time over the mobile, for each unit of capacity.
        delay = time * self._memory(1 / time, own)
        share = math.exp(shape["capacity"])
        capacity = held.get("capacity", share / (1 - share) / delay)
        mobile = time / (1 + capacity * delay)
        return {**own, "capacity": capacity, **super().parameters(shape, held, distance, mobile)}

    def shape_bounds(self) -> dict[str, tuple[float, float]]:
        low, high = self.orders
        return {**SHAPE_BOUNDS, "order": (math.log(1 - high), math.log(1 - low))}

    def time_symbol(self, z: Any, values: Values) -> Any:
        return z + values["capacity"] * self._memory(z, values)

    @staticmethod
    def _memory(z: Any, values: Values) -> Any:
        if "rate" in values:
            return values["rate"] * z / (z + values["rate"])
        tempering = values.get("tempering", 0.0)
        return (z + tempering) ** values["order"] - tempering ** values["order"]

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

    @staticmethod
    def exponent(k: Any, values: Values) -> Any:
        """psi(k): a unit plume's Fourier transform, with exp(ikx), is exp(t psi)."""
        order, tempering = values["order"], values.get("tempering", 0.0)

        def power(z: Any) -> Any:
            if not tempering:
                return z**order
            return tempering**order * (expm1(order * log1p(z / tempering)) - order * z / tempering)

        left = (1 + values["skewness"]) / 2
        jumps = left * power(-1j * k) + (1 - left) * power(1j * k)
        return 1j * k * values["velocity"] + values["coefficient"] * jumps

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
_STORAGE = {"order": (-0.4, -1.5), "capacity": (-2.5, -1.0)}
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
