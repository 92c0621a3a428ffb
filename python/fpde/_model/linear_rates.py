"""Finding that the source of a `Coupled` is linear, and its rates."""

import numbers
from typing import Any, NoReturn

import numpy as np

from .._util import Array
from .coupled import Coupled, results_of
from .problem import coordinate_names


class _Linear:
    """A sum of numbers times named variables. Whatever would not keep it so raises TypeError."""

    __array_ufunc__ = None

    def __init__(self, rates: dict[Any, float]) -> None:
        self.rates = rates

    def __add__(self, other: object) -> "_Linear":
        if isinstance(other, numbers.Real) and other == 0:
            return self
        if not isinstance(other, _Linear):
            self._refuse()
        names = {**self.rates, **other.rates}
        return _Linear({n: self.rates.get(n, 0.0) + other.rates.get(n, 0.0) for n in names})

    def __mul__(self, number: object) -> "_Linear":
        if not isinstance(number, numbers.Real):
            self._refuse()
        return _Linear({name: rate * float(number) for name, rate in self.rates.items()})

    def __truediv__(self, number: Any) -> "_Linear":
        return self * (1 / number)

    def __neg__(self) -> "_Linear":
        return self * -1

    def __pos__(self) -> "_Linear":
        return self

    def __sub__(self, other: Any) -> "_Linear":
        return self + -other

    def __rsub__(self, other: object) -> "_Linear":
        return -self + other

    def _refuse(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError("not linear")

    __radd__, __rmul__ = __add__, __mul__
    __bool__ = __eq__ = __ne__ = __array__ = __array_function__ = _refuse


def linear_rates(coupled: Coupled) -> Array | None:
    """Species i gains rates[i, j] times species j. None unless the source is surely of that form.

    It is called with symbols rather than samples, so no threshold can hide between them.
    """
    names = list(coupled.species)
    if coupled.source is None:
        return np.zeros((len(names), len(names)))
    coordinates = range(len(coordinate_names(coupled.species[names[0]])))
    try:
        symbols = [_Linear({name: 1.0}) for name in (*names, *coordinates)]
        results = results_of(coupled.source, names, symbols)
        sums = [_Linear({}) + (0 if result is None else result) for result in results]
    except Exception:  # a real fault shows again on numbers
        return None
    if any(total.rates.get(j) for total in sums for j in coordinates):
        return None
    rates = np.array([[total.rates.get(name, 0.0) for name in names] for total in sums])
    return rates if np.isfinite(rates).all() else None
