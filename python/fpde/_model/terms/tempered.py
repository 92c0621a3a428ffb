"""A tempered derivative in time, whose power-law memory fades after 1 / tempering."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .base import Kernel, Number, Summand, Text, TimeTerm

# The binomial series is used within this radius,
SERIES_RADIUS = 0.25
# where so many terms reach rounding.
SERIES_TERMS = 28


@dataclass(frozen=True)
class Tempered(TimeTerm):
    r"""A tempered derivative, for the `memory` of a `Time`.

    It adds :math:`w\,((z + \lambda)^a - \lambda^a)` to the Laplace symbol of the time operator:
    retention with a power-law tail that ends after about :math:`1 / \lambda`. Each number may vary
    in space.

    Parameters
    ----------
    weight : coefficient
        :math:`w`.
    order : coefficient
        :math:`a`, above 0 and below the order of the `Time`.
    tempering : coefficient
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

    weight: Number
    order: Number
    tempering: Number

    never_negative = ("tempering",)

    def __post_init__(self) -> None:
        self._check_numbers()
        if isinstance(self.order, float) and not 0 < self.order <= 2:
            raise ValueError(f"Tempered order must lie in (0, 2], not {self.order}")

    def symbol(self, z: Any) -> Any:
        if not np.any(self.tempering):
            return self.weight * z**self.order
        rate = self.tempering + (is_plain := self.tempering == 0)
        tempered = rate**self.order * binomial_rest(self.order, z / rate, 1)
        return self.weight * (np.where(is_plain, z**self.order, tempered)[()])

    def integrated(self, order: float) -> tuple[float, Kernel]:
        if self.tempering and self.order != 1:
            return super().integrated(order)
        return self.weight, order - self.order

    def text(self) -> Text:
        plain = "${weight}D_t^($order, tempered $rate) u"
        latex = r"${weight}\partial_t^{$order, \text{ tempered } $rate} u"
        return [Summand(self.weight, plain, latex, self.order, self.tempering)]


def binomial_rest(power: Any, w: Any, first: int) -> Any:
    """(1 + w)^power less the terms of its series below w^first, which for small w would cancel."""
    ratios = ((power - k) / (k + 1) for k in range(SERIES_TERMS))
    weights = np.cumprod([np.ones_like(power), *ratios], axis=0)
    small = np.abs(w) < SERIES_RADIUS
    near = np.where(small, w, 0)
    series = near**first * np.polyval(weights[: first - 1 : -1], near)
    return np.where(small, series, (1 + w) ** power - np.polyval(weights[first - 1 :: -1], w))[()]
