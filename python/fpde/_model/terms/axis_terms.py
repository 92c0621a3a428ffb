"""All the terms that act along one space axis."""

import math
from collections.abc import Callable
from typing import Any

from ..coefficients import Coefficient
from .advection import Advection
from .dispersion import Dispersion


class AxisTerms(tuple[Any, ...]):
    """An advection, a dispersion, and then any others.

    What it says of them together needs coefficients that are numbers or arrays: see `fixed`.
    """

    __slots__ = ()

    @property
    def advection(self) -> Advection:
        return self[0]

    @property
    def dispersion(self) -> Dispersion:
        return self[1]

    @property
    def others(self) -> tuple[Any, ...]:
        return self[2:]

    @property
    def is_fractional(self) -> bool:
        """Whether one of them makes the solution singular at the ends."""
        return any(term.order not in (0, 1, 2) and term.magnitude(1.0) > 0 for term in self)

    @property
    def log_layer(self) -> float:
        """The logarithm of the length below which the dispersion outweighs the advection."""
        advection, dispersion = self.advection, self.dispersion
        if not (advection.size and dispersion.size):
            return math.inf if dispersion.size else -math.inf
        return math.log(dispersion.size / advection.size) / (dispersion.order - advection.order)

    def fixed(self, value_of: Callable[[Coefficient], Any]) -> "AxisTerms":
        return AxisTerms(term.fixed(value_of) for term in self)

    def magnitude(self, wavenumber: Any) -> Any:
        return sum(term.magnitude(wavenumber) for term in self)

    def symbol(self, wavenumber: Any) -> Any:
        return sum(term.symbol(wavenumber) for term in self)
