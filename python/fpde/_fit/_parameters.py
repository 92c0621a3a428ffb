"""Parameters by name, as the one vector that a search moves, and the functions that take them."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util import Array, finite_array

Named = dict[str, Any]


@dataclass(frozen=True)
class Parameters:
    """`shapes` has those that are fitted, in the order of the vectors, and `held` the others."""

    shapes: dict[str, tuple[int, ...]]
    start: Array
    lower: Array
    upper: Array
    held: Named

    @property
    def labels(self) -> list[str]:
        """For each entry of a vector, its name, with the index in an array."""
        return [
            f"{name}{list(index)}" if index else name
            for name, shape in self.shapes.items()
            for index in np.ndindex(shape)
        ]

    def named(self, vector: Array) -> Named:
        named, first = {}, 0
        for name, shape in self.shapes.items():
            last = first + math.prod(shape)
            named[name] = (
                np.array(vector[first:last]).reshape(shape) if shape else float(vector[first])
            )
            first = last
        return named

    def with_held(self, vector: Array) -> Named:
        return self.held | self.named(vector)

    def vector(self, named: Mapping[str, Any]) -> Array:
        arrays = (_spread(name, named[name], shape) for name, shape in self.shapes.items())
        return np.concatenate([[], *arrays])


def checked_parameters(start: Any, bounds: Any = None, hold: Any = None) -> Parameters:
    """A name in both `start` and `hold` is held."""
    bounds, hold = {} if bounds is None else bounds, {} if hold is None else hold
    for argument, given in (("start", start), ("hold", hold)):
        if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
            raise TypeError(
                f"{argument} must be a dict by name, such as {{'order': 1.5}}, not {given!r}"
            )
    if not isinstance(bounds, Mapping):
        raise TypeError(f"bounds must be a dict of (lower, upper) by name, not {bounds!r}")
    if unknown := [name for name in bounds if name not in start and name not in hold]:
        raise ValueError(f"bounds names {unknown}, but the parameters in start are {list(start)}")
    shapes, columns = {}, []
    for name in [name for name in start if name not in hold]:
        value = finite_array(f"start[{name!r}]", start[name], "give a first guess")
        lower, upper = _interval(name, bounds.get(name, (None, None)), value.shape)
        if ((value.ravel() < lower) | (value.ravel() > upper)).any():
            raise ValueError(f"start[{name!r}] = {value} lies outside its bounds {bounds[name]}")
        shapes[name] = value.shape
        columns.append([value.ravel(), lower, upper])
    if not sum(map(math.prod, shapes.values())):
        raise ValueError("start must name at least one parameter that is not held")
    first, lower, upper = np.hstack(columns)
    return Parameters(shapes, first, lower, upper, dict(hold))


def _interval(name: str, pair: Any, shape: tuple[int, ...]) -> tuple[Array, Array]:
    ends = list(pair) if np.iterable(pair) else []
    if len(ends) != 2 or not all(e is None or np.asarray(e).dtype.kind in "iuf" for e in ends):
        raise TypeError(
            f"bounds[{name!r}] must be (lower, upper), with None for no bound, not {pair!r}"
        )
    lower, upper = (
        _spread(f"bounds[{name!r}]", none if end is None else end, shape)
        for end, none in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if not (lower < upper).all():
        raise ValueError(
            f"bounds[{name!r}] needs lower < upper, not {pair!r}. To hold a parameter fixed, "
            "give it in hold"
        )
    return lower, upper


def _spread(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    array = np.asarray(values, float)
    try:
        return array.ravel() if array.shape == shape else np.broadcast_to(array, shape).flatten()
    except ValueError:
        raise ValueError(
            f"{name} has shape {array.shape}, which does not broadcast to the parameter's, {shape}"
        ) from None


class ByName:
    """A user's function, which gets the parameters that it names, after `leading` arguments."""

    def __init__(
        self, role: str, function: Callable[..., Any], known: Collection[str], leading: int = 0
    ) -> None:
        if not callable(function):
            raise TypeError(f"{role} must be a function, not {function!r}")
        signature = inspect.signature(function)
        takes_any = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
        own = list(signature.parameters)
        self.function = function
        self.names = [
            name for name in known if (takes_any or name in own) and name not in own[:leading]
        ]
        try:
            signature.bind(*[None] * leading, **dict.fromkeys(self.names))
        except TypeError as error:
            raise TypeError(
                f"{role} takes {signature}, but the parameters are {list(known)}: {error}"
            ) from None

    def __call__(self, named: Named, *leading: Any) -> Any:
        return self.function(*leading, **{name: named[name] for name in self.names})
