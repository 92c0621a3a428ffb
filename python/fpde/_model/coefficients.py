"""Coefficients of the equation, which are numbers or vary."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._util import Array
from .data import Function, Nonlinear, Separable, as_data
from .gridded import Gridded
from .sampling import Sampler, Samplers, evaluate


@dataclass(frozen=True)
class Varying:
    """`factor` times what the user gave: a function of all coordinates, and perhaps of u.

    On a `PencilAxis`, it is a function of that axis's coordinate alone.
    """

    given: Function | Separable | Nonlinear
    factor: float = 1.0

    def __mul__(self, number: float) -> "Coefficient":
        return Varying(self.given, self.factor * number) if number else 0.0

    __rmul__ = __mul__

    def __neg__(self) -> "Coefficient":
        return self * -1.0

    @property
    def is_nonlinear(self) -> bool:
        return isinstance(self.given, Nonlinear)

    def sample(
        self,
        name: str,
        coordinates: Sequence[Array],
        u: Array | None = None,
        samplers: Samplers | None = None,
    ) -> Array:
        """Values at arrays of equal rank that broadcast."""
        if isinstance(self.given, Nonlinear):
            assert u is not None
            return self.factor * Sampler(name, self.given.function)([u, *coordinates])
        if isinstance(self.given, Gridded):  # whose values need no check
            return self.factor * np.array(self.given(*coordinates), ndmin=coordinates[0].ndim)
        return self.factor * evaluate(name, self.given, coordinates, samplers)


Coefficient: TypeAlias = float | Varying


class Sign(NamedTuple):
    """What a coefficient that may not be negative must be, and why."""

    allows_zero: bool
    reason: str
    floor: float = 0.0  # to which smaller values are raised


POSITIVE = Sign(False, "it multiplies the time derivative")
# Toward an infinite end, a capacity such as exp(-x) underflows.
POSITIVE_OR_UNDERFLOWING = Sign(True, POSITIVE.reason, 1e-200)
NOT_NEGATIVE = Sign(True, "a negative one is diffusion backward in time")


@dataclass(frozen=True)
class Named:
    """A problem's coefficient, with the names that messages give it and its coordinates."""

    name: str
    coefficient: Coefficient
    coordinates: tuple[str, ...]
    sign: Sign | None

    @property
    def is_sound_grid(self) -> bool:
        """Whether it is a `Gridded` none of whose values needs a check."""
        own = self.coefficient
        if not (isinstance(own, Varying) and isinstance(own.given, Gridded)):
            return False
        if self.sign is None or (least := (own.factor * own.given.values).min()) > self.sign.floor:
            return True
        return bool(least == self.sign.floor == 0 and self.sign.allows_zero)

    def sample(
        self, coordinates: Sequence[Array], u: Array | None = None, samplers: Samplers | None = None
    ) -> Array:
        """Checked values at arrays of equal rank that broadcast."""
        if not isinstance(self.coefficient, Varying):
            return np.full((1,) * coordinates[0].ndim, self.coefficient)
        values = self.coefficient.sample(self.name, coordinates, u, samplers)
        if self.sign is None or (least := values.min()) > self.sign.floor:
            return values
        if least >= 0 and self.sign.allows_zero:
            return np.maximum(values, self.sign.floor)
        values, *arguments = np.broadcast_arrays(values, *coordinates, *([] if u is None else [u]))
        places = zip((*self.coordinates, "u"), arguments, strict=False)
        where = ", ".join(f"{name} = {x.flat[values.argmin()]:.10g}" for name, x in places)
        wanted = "0 or more" if self.sign.allows_zero and not self.sign.floor else "positive"
        raise ValueError(
            f"{self.name} must be {wanted} everywhere inside the domain, but is {least:.6g} at "
            f"{where}: {self.sign.reason}"
        )


def as_coefficient(name: str, given: Any, *others: type) -> Coefficient:
    if isinstance(given, Varying):
        return given
    checked: Any = as_data(name, given, *others)
    return checked if isinstance(checked, float) else Varying(checked)


def along(coefficient: Coefficient, x: Any) -> Any:
    """The values of a coefficient of a `PencilAxis`."""
    if not isinstance(coefficient, Varying):
        return coefficient
    places = np.atleast_1d(x)
    values = np.broadcast_to(coefficient.sample("a coefficient", [places]), places.shape)
    return values.reshape(np.shape(x))
