"""Any time operator, given by its Laplace symbol."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data import Function
from .base import Summand, Text, TimeTerm
from .truncated_power_law import TruncatedPowerLaw

# Its order is the slope of log |symbol| between these two multiples of 1 / span, to 3 places.
ORDER_AT = (1e8, 1e10)
# One that grows like z^2 in the end may still be this much steeper there.
ORDER_SLACK = 0.02
# Where it gives no number, it is tried this share to each side.
BESIDE = 1e-5j
# Then z is divided by this factor,
STEP = 10.0
# at most so many times,
MOST_STEPS = 24
# and the first three numbers must lie this near a power.
PLAIN_POWER = 1e-6


@dataclass(frozen=True)
class Symbol(TimeTerm):
    function: Function
    order: float

    @classmethod
    def over(cls, function: Function, end: float) -> "Symbol":
        if not callable(function):
            raise TypeError(f"symbol must be a function of complex z, not {function!r}")
        if isinstance(function, TruncatedPowerLaw):
            return cls(function, function.growth)
        z = np.array(ORDER_AT, complex) / end
        low, high = cls(function, 1.0).symbol(z).real
        order = (
            round(math.log(high / low) / math.log(abs(z[1] / z[0])), 3) if min(low, high) > 0 else 0
        )
        if not 0 < order <= 2 + ORDER_SLACK:
            raise ValueError(
                "symbol must be positive at large real z, and grow like a power in (0, 2], "
                f"but it is {low:g} at z = {z[0].real:g} and {high:g} at z = {z[1].real:g}"
            )
        return cls(function, min(order, 2.0))

    def symbol(self, z: Any) -> Any:
        points = np.array(z, complex, ndmin=1)
        with np.errstate(all="ignore"):
            values = self._given(points)
            for mend in (self._from_beside, self._from_below):
                if (lacking := ~np.isfinite(values)).any():
                    values[lacking] = mend(points[lacking])
        if (lacking := ~np.isfinite(values)).any():
            raise ValueError(
                f"symbol returned no finite number at z = {points[lacking][0]:g}: it must be "
                "finite everywhere off the negative real axis, so it can hold no delay. Where it "
                "only overflows, write it with tanh and scaled Bessel functions"
            )
        return (values if np.iscomplexobj(z) else values.real).reshape(np.shape(z))[()]

    def _given(self, points: Any) -> Any:
        try:
            values = np.array(self.function(points.copy()), complex)
        except (TypeError, ValueError, ArithmeticError):  # it takes only numbers
            values = np.array([])
        if values.shape == points.shape:
            return values
        return np.reshape([self._at(point) for point in points.ravel().tolist()], points.shape)

    def _at(self, point: complex) -> complex:
        try:
            return complex(self.function(point))
        except ArithmeticError:
            return complex(math.nan)

    def _from_beside(self, points: Any) -> Any:
        """For 0 / 0, as in (z - 1) / log(z) at 1."""
        return (self._given(points * (1 + BESIDE)) + self._given(points * (1 - BESIDE))) / 2

    def _from_below(self, points: Any) -> Any:
        """Special functions give up at huge z. A symbol that is a power by then goes on so."""
        steps = np.arange(MOST_STEPS)
        values = self._given(points[:, None] / STEP**steps)
        first = np.isfinite(values[:, :-2]).argmax(axis=1)
        top, middle, bottom = np.take_along_axis(values, first[:, None] + steps[:3], 1).T
        is_power = abs(top * bottom / middle**2 - 1) < PLAIN_POWER
        return np.where(is_power, top * abs(top / middle) ** first, math.nan)

    def text(self) -> Text:
        name = repr(self.function) if isinstance(self.function, TruncatedPowerLaw) else "symbol"
        return [Summand(1.0, name + "(d/dt) u", r"\Phi_\text{" + name + r"}(\partial_t) \, u")]
