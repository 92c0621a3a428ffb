"""Finding that species form a linear chain, which can be solved one after another."""

import math
import numbers
from graphlib import CycleError, TopologicalSorter
from typing import Any, NoReturn

from .coupled import Coupled, results_of
from .problem import coordinate_names

# For each species, in an order of solution: the rate at which each species adds to its source.
Chain = dict[str, dict[str, float]]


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


def chain_of(coupled: Coupled) -> Chain | None:
    """None unless the source is surely linear, with constant rates and no cycle.

    It is called with symbols rather than samples, so no threshold can hide between them.
    """
    names = list(coupled.species)
    if coupled.source is None:
        return {name: {} for name in names}
    coordinates = range(len(coordinate_names(coupled.species[names[0]])))
    try:
        symbols = [_Linear({name: 1.0}) for name in (*names, *coordinates)]
        results = results_of(coupled.source, names, symbols)
        sums = [_Linear({}) + (0 if result is None else result) for result in results]
    except Exception:  # a real fault shows again on numbers
        return None
    rates = {
        name: {other: rate for other, rate in total.rates.items() if rate}
        for name, total in zip(names, sums, strict=True)
    }
    if not all(
        other in names and math.isfinite(own[other]) for own in rates.values() for other in own
    ):
        return None
    try:
        parents = {name: [other for other in own if other != name] for name, own in rates.items()}
        return {name: rates[name] for name in TopologicalSorter(parents).static_order()}
    except CycleError:
        return None
