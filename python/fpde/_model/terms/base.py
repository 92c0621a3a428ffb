"""What a term tells the rest of the package: its weak form, its symbol and its text."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

# A convolution: the number s stands for the fractional integral of order s, whose symbol is z^-s.
Kernel: TypeAlias = float
# What a term adds to the equation as it is printed: weights, each with what it multiplies.
Text: TypeAlias = list[tuple[float, str]]


@dataclass(frozen=True)
class Part:
    """The integral of sign * coefficient * (kernel * trial) * test along one axis.

    `trial` and `test` say whether the function or its slope is taken. The kernel gathers from
    smaller coordinates, or from larger ones if `mirrored`. The parts that are tested with a slope
    add up to minus the flux.
    """

    coefficient: float
    trial: Literal["value", "slope"]
    test: Literal["value", "slope"]
    kernel: Kernel = 0.0
    mirrored: bool = False
    sign: int = 1


class SpaceTerm(ABC):
    """A term that acts along one space axis."""

    @property
    @abstractmethod
    def order(self) -> float:
        """The power of the wavenumber with which its symbol grows."""

    @property
    @abstractmethod
    def size(self) -> float:
        """The size of its coefficients, which with `order` sets the scales of a solution."""

    @abstractmethod
    def parts(self) -> list[Part]:
        """Its weak form, without what the ends add."""

    @abstractmethod
    def symbol(self, wavenumber: Any) -> Any:
        """What it multiplies exp(i k x) by, on the left of the equation."""

    @abstractmethod
    def text(self, coordinate: str) -> Text:
        """Its part of the printed equation."""


class TimeTerm(ABC):
    """A term of the time operator, which acts on u less its start."""

    # The power of z with which its symbol grows.
    order: float

    @abstractmethod
    def symbol(self, z: Any) -> Any:
        """Its Laplace symbol."""

    @abstractmethod
    def integrated(self, order: float) -> tuple[float, Kernel]:
        """A weight and a kernel: the term after a fractional integral of this order."""

    @abstractmethod
    def text(self) -> Text:
        """Its part of the printed equation."""
