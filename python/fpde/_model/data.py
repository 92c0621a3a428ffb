"""What drives a problem: the kinds of data for sources, starts and ends."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._util import real_number, real_numbers

Function: TypeAlias = Callable[..., Any]


@dataclass(frozen=True, init=False)
class Separable:
    """A sum of products of 1-D functions, which never needs the full grid.

    `Separable([(f_t, f_x), (g_t, g_x)])` is f_t(t) f_x(x) + g_t(t) g_x(x). Factors may be numbers.
    """

    terms: tuple[tuple[float | Function, ...], ...]

    def __init__(self, terms: Iterable[Iterable[float | Function]]) -> None:
        try:
            products = [tuple(term) for term in terms]
        except TypeError:
            raise TypeError(
                f"Separable takes a list of tuples, such as [(f_t, f_x)], not {terms!r}"
            ) from None
        if len({len(term) for term in products}) != 1:
            raise ValueError(
                "Separable needs one or more terms, each with one factor a coordinate; "
                f"got terms of lengths {[len(term) for term in products]}"
            )
        checked = tuple(tuple(_factor(factor) for factor in term) for term in products)
        object.__setattr__(self, "terms", checked)


def _factor(factor: Any) -> float | Function:
    if not callable(factor):
        return real_number("a factor of Separable that is not a function", factor)
    _check_arity("a factor of Separable", factor, ["x"])
    return factor


@dataclass(frozen=True, init=False)
class PointMass:
    """A start with all of `mass` at the place `at`: one coordinate for each space axis."""

    at: tuple[float, ...]
    mass: float

    def __init__(self, at: float | Sequence[float], mass: float = 1.0) -> None:
        object.__setattr__(self, "at", real_numbers("PointMass at", at))
        object.__setattr__(self, "mass", real_number("PointMass mass", mass))


Data: TypeAlias = float | Function | Separable
Start: TypeAlias = Data | PointMass


def is_zero(data: object) -> bool:
    return isinstance(data, float) and data == 0.0


def as_data(name: str, data: Any) -> Data:
    """`data` as a float, a function or a Separable."""
    if callable(data) or isinstance(data, Separable):
        return data
    try:
        return real_number(name, data)
    except TypeError:
        raise TypeError(
            f"{name} must be a real number, a function or a Separable, not {data!r}"
        ) from None


def check_coordinates(name: str, data: Data, coordinates: Sequence[str]) -> None:
    """Check that `data` takes just these coordinates."""
    if isinstance(data, Separable):
        if len(data.terms[0]) != len(coordinates):
            raise ValueError(
                f"{name} has {len(data.terms[0])} factors in each Separable term, but needs "
                f"{len(coordinates)}: one for each of ({', '.join(coordinates)})"
            )
    elif callable(data):
        _check_arity(name, data, coordinates)


def _check_arity(name: str, function: Function, coordinates: Sequence[str]) -> None:
    if isinstance(function, np.ufunc):  # would take a further argument as its output
        if function.nin == len(coordinates):
            return
        takes = f"{function.nin} argument(s)"
    else:
        try:
            signature = inspect.signature(function)
        except (TypeError, ValueError):  # some built-ins have no signature
            return
        try:
            signature.bind(*coordinates)
            return
        except TypeError:
            takes = str(signature)
    raise TypeError(
        f"{name} must be a function of the {len(coordinates)} argument(s) "
        f"({', '.join(coordinates)}), but it takes {takes}"
    )
