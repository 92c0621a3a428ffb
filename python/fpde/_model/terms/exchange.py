"""First-order exchange with an immobile zone."""

from dataclasses import dataclass
from typing import Any

from .base import Number, Summand, Text, TimeTerm


@dataclass(frozen=True)
class Exchange(TimeTerm):
    r"""An immobile zone with first-order exchange, for the `memory` of a `Time`.

    It adds :math:`\beta\,\partial_t w` to the equation, where :math:`\partial_t w = r (u - w)`. The
    Laplace symbol is :math:`\beta r z / (z + r)`. The zone starts in balance with u, at
    :math:`w = u`. Several zones make a multirate model. Both numbers may vary in space, and be 0
    in places.

    Parameters
    ----------
    capacity : coefficient
        :math:`\beta \ge 0`: what the zone holds in balance, for each unit that is mobile.
    rate : coefficient
        :math:`r \ge 0`, in 1 / time.

    Examples
    --------
    Of a unit that is injected, :math:`1 / (1 + \beta)` stays mobile:

    >>> time = fpde.Time(20, memory=[fpde.Exchange(capacity=3, rate=0.5)], breaks=[1])
    >>> tank = fpde.Axis(0, 1, dispersion=1, boundary=(fpde.Flux(0), fpde.Flux(0)))
    >>> u = fpde.solve(fpde.Problem(time, tank, source=lambda t, x: t < 1))
    >>> print(f"{u.mass(20):.4f}")
    0.2500
    """

    capacity: Number
    rate: Number

    order = 0.0
    never_negative = ("capacity", "rate")

    def __post_init__(self) -> None:
        self._check_numbers()

    def symbol(self, z: Any) -> Any:
        return self.capacity * self.rate * z / (z + self.rate)

    def exponential(self, order: float) -> tuple[float, float] | None:
        return (self.capacity * self.rate, self.rate) if order == 1 else None

    def text(self) -> Text:
        latex = r"${weight}\frac{$order \, \partial_t}{\partial_t + $order} u"
        return [Summand(self.capacity, "${weight}Exchange(rate $order) u", latex, self.rate)]
