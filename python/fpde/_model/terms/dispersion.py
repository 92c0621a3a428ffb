"""Dispersion of order b: dq/dx, for the flux q = -(left I_left^(2-b) + right I_right^(2-b)) u'."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..coefficients import as_coefficient
from ..data import Nonlinear
from .base import Kernel, Part, Text
from .tempered import binomial_rest
from .two_sided import TwoSided, TwoSidedTerm


@dataclass(frozen=True)
class TemperedKernel:
    """((rate + z)^b - rate^b - b rate^(b-1) z) / z^2, after Baeumer and Meerschaert."""

    order: float
    rate: float

    def __call__(self, z: Any) -> Any:
        return self.rate**self.order * binomial_rest(self.order, z / self.rate, 2) / z**2


@dataclass(frozen=True)
class Dispersion(TwoSidedTerm):
    @staticmethod
    def checked(given: Any) -> TwoSided:
        if not isinstance(given, TwoSided):
            given = TwoSided.skewed(
                2, as_coefficient("dispersion, if not a TwoSided,", given, Nonlinear), 0
            )
        if given.order <= 1:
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
    def is_tempered(self) -> bool:
        return self.sides.tempering > 0 and self.order < 2

    @property
    def kernel(self) -> Kernel:
        """The convolution that takes u' to the flux."""
        return (
            TemperedKernel(self.order, self.sides.tempering) if self.is_tempered else 2 - self.order
        )

    def parts(self) -> list[Part]:
        return [
            Part(self.sides.left, "slope", "slope", self.kernel),
            Part(self.sides.right, "slope", "slope", self.kernel, mirrored=True),
        ]

    def magnitude(self, wavenumber: Any) -> Any:
        if callable(kernel := self.kernel):
            return self.size * wavenumber**2 * kernel(wavenumber)
        return super().magnitude(wavenumber)

    def symbol(self, wavenumber: Any) -> Any:
        if callable(kernel := self.kernel):
            left = kernel(1j * wavenumber)
            return wavenumber**2 * (self.sides.left * left + self.sides.right * np.conj(left))
        return -super().symbol(wavenumber)

    def text(self, coordinate: str) -> Text:
        if self.order == 2:
            total = (
                self.sides.left or self.sides.right
                if self.varies
                else self.sides.left + self.sides.right
            )
            return [(-total, f"d2u/d{coordinate}2")]
        return [(-weight, text) for weight, text in super().text(coordinate)]
