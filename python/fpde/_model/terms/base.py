"""What a term tells the rest of the package: its weak form, its symbol and its text."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, TypeAlias

from ..._util import not_negative, set_fields
from ..coefficients import Coefficient, Varying, as_coefficient

if TYPE_CHECKING:
    from .variable_order import VariableOrder

# A convolution, by its Laplace symbol K(z). The number s stands for z^-s, the fractional integral.
Kernel: TypeAlias = float | Callable[[Any], Any]
# A number of a time term: a float, a `Varying`, or an array of that one's values at some places.
Number: TypeAlias = Any


class Summand(NamedTuple):
    """A part of the printed equation. Its templates take $weight, $order, $rate and $x."""

    weight: Coefficient
    plain: str
    latex: str
    order: Coefficient = 0.0
    rate: Coefficient = 0.0


Text: TypeAlias = list[Summand]


@dataclass(frozen=True)
class Reflected:
    """A kernel that also gathers from the mirror images in the two ends, which have these signs."""

    kernel: Kernel
    signs: tuple[int, int]


@dataclass(frozen=True)
class Part:
    """The integral of sign * coefficient * (kernel * trial) * test along one axis.

    `trial` and `test` say whether the function or its slope is taken. The kernel gathers from
    smaller coordinates, or from larger ones if `mirrored`. The parts that are tested with a slope
    add up to minus the flux. If the coefficient of one stands `outside` the derivative of that
    flux, the slope is that of coefficient * test.
    """

    coefficient: Coefficient
    trial: Literal["value", "slope"]
    test: Literal["value", "slope"]
    kernel: "Kernel | Reflected | VariableOrder" = 0.0
    mirrored: bool = False
    sign: int = 1
    outside: bool = False


class SpaceTerm(ABC):
    """A term that acts along one space axis.

    `size`, `magnitude` and `symbol` need coefficients that are numbers or arrays: see `fixed`.
    """

    @abstractmethod
    def fixed(self, value_of: Callable[[Coefficient], Any]) -> "SpaceTerm":
        """The same term with each coefficient replaced by its `value_of`."""

    def magnitude(self, wavenumber: Any) -> Any:
        """The rate at which it acts on features of this wavenumber."""
        return self.size * wavenumber**self.order

    @property
    @abstractmethod
    def order(self) -> float:
        """The power of the wavenumber with which its symbol grows."""

    @property
    @abstractmethod
    def size(self) -> float:
        """The sum of the sizes of its coefficients."""

    @abstractmethod
    def parts(self) -> list[Part]:
        """Its weak form, without what the ends add."""

    @abstractmethod
    def symbol(self, wavenumber: Any) -> Any:
        """What it multiplies exp(i k x) by, on the left of the equation."""

    @abstractmethod
    def text(self) -> Text:
        """Its part of the printed equation."""

    def notes(self) -> list[tuple[str, str]]:
        """What the printed problem says of it in words, before and after the axis's name."""
        return []


class TimeTerm(ABC):
    """A term of the time operator, which acts on u less its start.

    If its fields may vary in space, the first is a weight, to which the symbol is proportional.
    """

    # The power of z with which its symbol grows.
    order: Number
    # The fields that must be 0 or more.
    never_negative: ClassVar[tuple[str, ...]] = ()

    @property
    def numbers(self) -> list[Number]:
        return list(vars(self).values())

    def with_numbers(self, *numbers: Number) -> "TimeTerm":
        """The same kind of term, not checked."""
        twin = object.__new__(type(self))
        set_fields(twin, **dict(zip(vars(self), numbers, strict=True)))
        return twin

    def _check_numbers(self) -> None:
        for field, given in list(vars(self).items()):
            name, is_signed = f"{type(self).__name__} {field}", field not in self.never_negative
            set_fields(self, **{field: as_number(name, given, is_signed)})

    @abstractmethod
    def symbol(self, z: Any) -> Any:
        """Its Laplace symbol."""

    def integrated(self, order: float) -> tuple[float, Kernel]:
        """A weight and a kernel: the term after a fractional integral of this order."""
        return 1.0, Integrated(self, order)

    def exponential(self, order: float) -> tuple[float, float] | None:
        """The weight and the rate of that kernel, if it is weight * exp(-rate t)."""
        return None

    @abstractmethod
    def text(self) -> Text:
        """Its part of the printed equation."""


def as_number(name: str, given: Any, is_signed: bool = True) -> Number:
    """A float, or a `Varying`, whose values are checked where they are taken."""
    number = as_coefficient(name, given)
    return number if is_signed or isinstance(number, Varying) else not_negative(name, number)


@dataclass(frozen=True)
class Integrated:
    term: TimeTerm
    order: float

    def __call__(self, z: Any) -> Any:
        return self.term.symbol(z) * z**-self.order
