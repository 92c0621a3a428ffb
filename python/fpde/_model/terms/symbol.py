"""Any time operator, given by its Laplace symbol."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data import Function
from .base import Text, TimeTerm

# Its order is the slope of log |symbol| between these two multiples of 1 / span, to 3 places.
ORDER_AT = (1e8, 1e10)


@dataclass(frozen=True)
class Symbol(TimeTerm):
    function: Function
    order: float

    @classmethod
    def over(cls, function: Function, end: float) -> "Symbol":
        if not callable(function):
            raise TypeError(f"symbol must be a function of complex z, not {function!r}")
        z = np.array(ORDER_AT, complex) / end
        low, high = cls(function, 1.0).symbol(z).real
        order = (
            round(math.log(high / low) / math.log(abs(z[1] / z[0])), 3) if min(low, high) > 0 else 0
        )
        if not 0 < order < 2:
            raise ValueError(
                "symbol must be positive at large real z, and grow like a power between 0 and 2, "
                f"but it is {low:g} at z = {z[0].real:g} and {high:g} at z = {z[1].real:g}"
            )
        return cls(function, order)

    def symbol(self, z: Any) -> Any:
        points = np.array(z, complex, ndmin=1)
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(self.function(points.copy()), complex)
            except (TypeError, ValueError):  # it takes only numbers
                values = np.array([])
            if values.shape != points.shape:
                each = [complex(self.function(point)) for point in points.ravel().tolist()]
                values = np.reshape(each, points.shape)
        if not (finite := np.isfinite(values)).all():
            raise ValueError(
                f"symbol returned {values[~finite][0]} at z = {points[~finite][0]:g}: it must be "
                "finite everywhere off the negative real axis"
            )
        return (values if np.iscomplexobj(z) else values.real).reshape(np.shape(z))[()]

    def text(self) -> Text:
        return [(1.0, "symbol(d/dt) u")]
