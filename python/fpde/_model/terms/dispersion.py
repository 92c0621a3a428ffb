"""Dispersion of order b: dq/dx, for the flux q = -(left I_left^(2-b) + right I_right^(2-b)) u'."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..coefficients import Coefficient, Varying, as_coefficient
from ..data import Nonlinear
from .base import Kernel, Part, Summand, Text
from .tempered import binomial_rest
from .two_sided import TwoSided, TwoSidedTerm
from .variable_order import VariableOrder


@dataclass(frozen=True)
class TemperedKernel:
    """((rate + z)^b - rate^b - b rate^(b-1) z) / z^2, after Baeumer and Meerschaert."""

    order: float
    rate: float

    def __call__(self, z: Any) -> Any:
        return self.rate**self.order * binomial_rest(self.order, z / self.rate, 2) / z**2


def _kernel(order: Any, rate: float) -> Kernel:
    """The convolution that takes u' to one side's flux."""
    return TemperedKernel(order, rate) if rate and np.any(order < 2) else 2 - order


@dataclass(frozen=True)
class Dispersion(TwoSidedTerm):
    @staticmethod
    def checked(given: Any) -> TwoSided:
        if not isinstance(given, TwoSided):
            given = TwoSided.skewed(
                2, as_coefficient("dispersion, if not a TwoSided,", given, Nonlinear), 0
            )
        if not isinstance(given.order, Varying) and given.order <= 1:
            raise ValueError(
                f"dispersion order must lie in (1, 2], not {given.order}. For a symmetric one of "
                "lower order, give the Problem diffusion=Laplacian(order, coefficient)"
            )
        if not Dispersion(given).varies and (total := given.left + given.right) < 0:
            raise ValueError(
                f"total dispersion (left + right) must not be negative, but is {total}: that is "
                "diffusion backward in time. The equation already carries the minus sign"
            )
        return given

    @property
    def skew_angle(self) -> float:
        """The argument of the symbol at positive wavenumbers."""
        left, right = self.sides.left, self.sides.right
        if self.order == 2 or left + right == 0:
            return 0.0
        return math.atan((left - right) / (left + right) * math.tan(math.pi * self.order / 2))

    @property
    def end_powers(self) -> tuple[float, float]:
        """The powers of the distance with which u leaves a zero lower end, and a zero upper one."""
        half, shift = self.order / 2, self.skew_angle / math.pi
        return half + shift, half - shift

    @property
    def _acting_rates(self) -> list[float]:
        """The tempering of each side that is not zero."""
        rates = [rate for side, rate in self._with_rates() if np.any(side)]
        return [] if np.all(self.order == 2) else rates

    @property
    def is_tempered(self) -> bool:
        return any(self.temperings) and any(self._acting_rates)

    @property
    def least_tempering(self) -> float:
        """Beyond its inverse, the dispersion acts like a classical one."""
        return min(self._acting_rates, default=0.0)

    def _with_rates(self) -> list[tuple[Any, float]]:
        return list(zip((self.sides.left, self.sides.right), self.temperings, strict=True))

    def parts(self) -> list[Part]:
        parts, order = [], self.sides.order
        for (side, rate), mirrored in zip(self._with_rates(), (False, True), strict=True):
            kernel_of = partial(_kernel, rate=rate)
            kernel = (
                VariableOrder(order, kernel_of) if isinstance(order, Varying) else kernel_of(order)
            )
            parts.append(
                Part(side, "slope", "slope", kernel, mirrored, outside=self.is_outside(side))
            )
        return parts

    def _one_sided(self, z: Any, rate: float) -> Any:
        """The Laplace symbol of one side's derivative."""
        return z**2 * TemperedKernel(self.order, rate)(z) if rate else z**self.order

    def magnitude(self, wavenumber: Any) -> Any:
        if not self.is_tempered:
            return super().magnitude(wavenumber)
        return sum(abs(side) * self._one_sided(wavenumber, r) for side, r in self._with_rates())

    def symbol(self, wavenumber: Any) -> Any:
        if not self.is_tempered:
            return -super().symbol(wavenumber)
        left, right = (self._one_sided(1j * wavenumber, rate) for rate in self.temperings)
        return -(self.sides.left * left + self.sides.right * np.conj(right))

    def text(self) -> Text:
        if self.order != 2:
            return [summand._replace(weight=-summand.weight) for summand in super().text()]
        inside = "d/d$x (${weight}du/d$x)", r"\partial_{$x} (${weight}\partial_{$x} u)"
        outside = "${weight}d2u/d${x}2", r"${weight}\partial_{$x}^2 u"
        return [
            Summand(-weight, *(inside if self.is_inside(weight) else outside))
            for weight in _added(self.sides.left, self.sides.right)
        ]


def _added(left: Coefficient, right: Coefficient) -> list[Coefficient]:
    """The two as one coefficient, if they are of a kind."""
    if not (isinstance(left, Varying) or isinstance(right, Varying)):
        return [left + right]
    if isinstance(left, Varying) and isinstance(right, Varying) and left.given is right.given:
        return [Varying(left.given, left.factor + right.factor)]
    return [left, right]
