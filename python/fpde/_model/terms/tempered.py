"""A tempered derivative in time, whose power-law memory fades after 1 / tempering."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util import not_negative, real_number, set_fields
from .base import Kernel, Summand, Text, TimeTerm

# Within this radius, so many terms of the binomial series reach rounding.
SERIES_RADIUS, SERIES_TERMS = 0.25, 28


@dataclass(frozen=True)
class Tempered(TimeTerm):
    r"""A tempered derivative, for the `memory` of a `Time`.

    It adds :math:`w\,((z + \lambda)^a - \lambda^a)` to the Laplace symbol of the time operator:
    retention with a power-law tail that ends after about :math:`1 / \lambda`.

    Parameters
    ----------
    weight : float
        :math:`w`.
    order : float
        :math:`a`, above 0 and below the order of the `Time`.
    tempering : float
        :math:`\lambda \ge 0`, a rate.

    Examples
    --------
    Long after :math:`1 / \lambda`, it is a retardation by :math:`1 + w a \lambda^{a-1}`, here 1.25:

    >>> time = fpde.Time(10, memory=[fpde.Tempered(1, 0.5, tempering=4)])
    >>> tank = fpde.Axis(0, 1, dispersion=1, boundary=(fpde.Flux(0), fpde.Flux(0)))
    >>> u = fpde.solve(fpde.Problem(time, tank, source=1))
    >>> print(f"{u.mass(10) - u.mass(9):.4f}")
    0.8000
    """

    weight: float
    order: float
    tempering: float

    def __post_init__(self) -> None:
        set_fields(
            self,
            weight=real_number("Tempered weight", self.weight),
            order=real_number("Tempered order", self.order),
            tempering=not_negative("Tempered tempering", self.tempering),
        )
        if not 0 < self.order <= 2:
            raise ValueError(f"Tempered order must lie in (0, 2], not {self.order}")

    def symbol(self, z: Any) -> Any:
        if not self.tempering:
            return self.weight * z**self.order
        return (
            self.weight
            * self.tempering**self.order
            * binomial_rest(self.order, z / self.tempering, 1)
        )

    def integrated(self, order: float) -> tuple[float, Kernel]:
        if self.tempering and self.order != 1:
            return super().integrated(order)
        return self.weight, order - self.order

    def text(self) -> Text:
        rate = f"{self.tempering:g}"
        plain = "${weight}D_t^($order, tempered " + rate + ") u"
        latex = r"${weight}\partial_t^{$order, \text{ tempered " + rate + "}} u"
        return [Summand(self.weight, plain, latex, self.order)]


def binomial_rest(power: Any, w: Any, first: int) -> Any:
    """(1 + w)^power less the terms of its series below w^first, which for small w would cancel."""
    ratios = ((power - k) / (k + 1) for k in range(SERIES_TERMS))
    weights = np.cumprod([np.ones_like(power), *ratios], axis=0)
    small = np.abs(w) < SERIES_RADIUS
    near = np.where(small, w, 0)
    series = near**first * np.polyval(weights[: first - 1 : -1], near)
    return np.where(small, series, (1 + w) ** power - np.polyval(weights[first - 1 :: -1], w))[()]
