"""All the terms that act along one space axis."""

import math
from collections.abc import Callable
from typing import Any

from ..coefficients import Coefficient
from .advection import Advection
from .dispersion import Dispersion

# No length lies more decades than this from 1.
MOST_DECADES = 30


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

    @property
    def acting(self) -> list[Any]:
        return [term for term in self if term.magnitude(1.0) > 0]

    @property
    def balance(self) -> float:
        """The distance over which the first two terms that act are equal: D / v, if classical."""
        if len(acting := self.acting) < 2 or acting[0].order == acting[1].order:
            return math.inf
        ratio = acting[1].magnitude(1.0) / acting[0].magnitude(1.0)
        decades = math.log10(ratio) / (acting[1].order - acting[0].order)
        return 10 ** min(max(decades, -MOST_DECADES), MOST_DECADES)

    @property
    def tail_order(self) -> float:
        """The lowest order of a term that is not local, or 2."""
        local = [] if self.advection.is_fractional else [self.advection]
        return min((term.order for term in self.acting if term not in local), default=2.0)

    @property
    def far_orders(self) -> list[float]:
        """The orders with which the terms act over long distances, the strongest first."""
        tempered = [self.dispersion] if self.dispersion.least_tempering else []
        return sorted(2.0 if term in tempered else term.order for term in self.acting)

    def fixed(self, value_of: Callable[[Coefficient], Any]) -> "AxisTerms":
        return AxisTerms(term.fixed(value_of) for term in self)

    def magnitude(self, wavenumber: Any) -> Any:
        return sum(term.magnitude(wavenumber) for term in self)

    def symbol(self, wavenumber: Any) -> Any:
        return sum(term.symbol(wavenumber) for term in self)
