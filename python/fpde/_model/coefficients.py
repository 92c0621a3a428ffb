"""Coefficients of the equation, which are numbers or vary."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._util import Array
from .data import Function, Nonlinear, Separable, as_data
from .sampling import Sampler, evaluate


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

    def sample(self, name: str, coordinates: Sequence[Array], u: Array | None = None) -> Array:
        """Values at arrays of equal rank that broadcast."""
        if isinstance(self.given, Nonlinear):
            assert u is not None
            return self.factor * Sampler(name, self.given.function)([u, *coordinates])
        return self.factor * evaluate(name, self.given, coordinates)


Coefficient: TypeAlias = float | Varying


@dataclass(frozen=True)
class Named:
    """A problem's coefficient, with the names that messages give it and its coordinates."""

    name: str
    coefficient: Coefficient
    coordinates: tuple[str, ...]

    @property
    def must_be(self) -> str:
        if self.name.startswith("the dispersion"):
            return "0 or more"
        return "positive" if self.name == "capacity" else ""

    def sample(self, coordinates: Sequence[Array], u: Array | None = None) -> Array:
        """Checked values at arrays of equal rank that broadcast."""
        if not isinstance(self.coefficient, Varying):
            return np.full((1,) * coordinates[0].ndim, self.coefficient)
        values = self.coefficient.sample(self.name, coordinates, u)
        least = values.min()
        if self.must_be and (least < 0 or (least == 0 and self.must_be == "positive")):
            raise ValueError(self._wrong_sign(values, coordinates, u))
        return values

    def _wrong_sign(self, values: Array, coordinates: Sequence[Array], u: Array | None) -> str:
        values, *arguments = np.broadcast_arrays(values, *coordinates, *([] if u is None else [u]))
        worst = values.argmin()
        places = zip((*self.coordinates, "u"), arguments, strict=False)
        where = ", ".join(f"{name} = {x.flat[worst]:.6g}" for name, x in places)
        reason = (
            "it multiplies the time derivative"
            if self.must_be == "positive"
            else "a negative one is diffusion backward in time"
        )
        return (
            f"{self.name} must be {self.must_be} everywhere inside the domain, but is "
            f"{values.flat[worst]:.6g} at {where}: {reason}"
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
