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
