"""Checking that a function's parameters suit the arguments that it will be given, by position."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._util import is_installed

# Names that say that a parameter stands for the time, or for the unknown.
MEANINGS = {
    **dict.fromkeys(("t", "time", "times"), "t"),
    **dict.fromkeys(("u", "c", "conc", "concentration"), "u"),
}
# Beside these, u and c are only letters in a row, as in (u, v) and (a, b, c).
NEIGHBOURS = {"u": "v", "c": "b"}
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def check_arguments(name: str, function: Callable[..., Any], arguments: Sequence[str]) -> None:
    given = parameter_names(name, function, arguments)
    if not (fault := _misplaced(given, arguments)):
        return
    remedy = "Reorder or rename its parameters"
    if MEANINGS.get(fault) == "u" and "u" not in arguments:
        remedy = "For a term that depends on u, give Nonlinear(f); or else rename the parameter"
    raise TypeError(
        f"{name} takes ({', '.join(given)}), but is called with ({', '.join(arguments)}) in that "
        f"order, so {fault} would stand for {arguments[given.index(fault)]}. {remedy}"
    )


def check_factors(name: str, factors: Sequence[Any], coordinates: Sequence[str]) -> None:
    """Refuse a factor of a Separable that is a function of t by its name, but stands in space."""
    given = [parameter_names(name, f, ["x"])[:1] if callable(f) else [] for f in factors]
    in_time = [k for k, names in enumerate(given) if names and MEANINGS.get(names[0]) == "t"]
    if in_time and in_time[0] and coordinates[0] == "t":
        raise TypeError(
            f"{name} has a function of {given[in_time[0]][0]} as its factor for "
            f"{coordinates[in_time[0]]}: give the factors of a Separable in the order "
            f"({', '.join(coordinates)}), or rename the parameter"
        )


def parameter_names(name: str, function: Any, arguments: Sequence[str]) -> list[str]:
    """The names that a user gave to the parameters that take these arguments, if they can.

    A parameter with a default takes none, since it is there for a constant, as in
    `lambda x, k=2: ...`.
    """
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    if isinstance(function, np.ufunc):  # would take a further argument as its output
        if function.nin != len(arguments):
            raise TypeError(_wrong_count(name, arguments, f"{function.nin} argument(s)"))
        return []
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # some built-ins have no signature
        return []
    try:
        signature.bind(*arguments)
    except TypeError:
        raise TypeError(_wrong_count(name, arguments, str(signature))) from None
    taking = [p for p in signature.parameters.values() if p.kind in POSITIONAL][: len(arguments)]
    if optional := [p.name for p in taking if p.default is not p.empty]:
        raise TypeError(
            f"{_wrong_count(name, arguments, str(signature))}, and {optional[0]}, which has a "
            "default, takes no coordinate. Give each coordinate a parameter with no default, even "
            "one that is not used"
        )
    module = getattr(getattr(function, "func", function), "__module__", None) or "__main__"
    return [] if is_installed(module) else [p.name for p in taking]


def _wrong_count(name: str, arguments: Sequence[str], takes: str) -> str:
    return (
        f"{name} must be a function of the {len(arguments)} argument(s) ({', '.join(arguments)}), "
        f"but it takes {takes}"
    )


def _misplaced(given: Sequence[str], arguments: Sequence[str]) -> str | None:
    """The first name that contradicts its place.

    Space may go by other names than the axes', and one function may serve several faces. So a name
    in space is misplaced only if it stands for t or u, or if the axes' own names are swapped.
    """
    is_swapped = sorted(given) == sorted(arguments)
    for own, argument in zip(given, arguments, strict=False):
        if own == argument or MEANINGS.get(own) == MEANINGS.get(argument, "space"):
            continue
        has_meaning = own in MEANINGS and NEIGHBOURS.get(own) not in given
        if has_meaning or is_swapped or (own in arguments and argument in ("t", "u")):
            return own
    return None
