"""The axes of a problem, each with the terms of the equation that act along it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from .._util import real_number, real_numbers, set_fields
from .ends import Dirichlet, End
from .terms import Advection, Derivative, Dispersion, TimeTerm, TwoSided

ZERO_ENDS = (Dirichlet(0.0), Dirichlet(0.0))


@dataclass(frozen=True, init=False)
class Time:
    """The span (0, end) and the derivative D^order + sum of weight * D^order over `memory`.

    `breaks` are the times at which the data jump.
    """

    end: float
    order: float
    memory: tuple[tuple[float, float], ...]
    breaks: tuple[float, ...]

    def __init__(
        self,
        end: float,
        order: float = 1.0,
        *,
        memory: Iterable[Sequence[float]] = (),
        breaks: Iterable[float] = (),
    ) -> None:
        end, order = real_number("end", end), real_number("time order", order)
        if end <= 0:
            raise ValueError(f"end must be above 0, where time starts, not {end}")
        if not 0 < order < 2:
            raise ValueError(f"time order must lie in (0, 2), not {order}")
        set_fields(
            self,
            end=end,
            order=order,
            memory=_memory(memory, order),
            breaks=_breaks(breaks, 0, end),
        )

    @property
    def terms(self) -> tuple[TimeTerm, ...]:
        return tuple(Derivative(*pair) for pair in ((1.0, self.order), *self.memory))


def _memory(memory: Any, leading: float) -> tuple[tuple[float, float], ...]:
    try:
        pairs = [(weight, order) for weight, order in memory]
    except (TypeError, ValueError):
        raise TypeError(
            f"memory must be a list of (weight, order) pairs, such as [(0.3, 0.5)], not {memory!r}"
        ) from None
    terms = tuple(
        (real_number("memory weight", weight), real_number("memory order", order))
        for weight, order in pairs
    )
    for _, order in terms:
        if not 0 < order < leading:
            raise ValueError(
                f"a memory order must lie between 0 and the time order, {leading}, not {order}"
            )
    return terms


def _breaks(breaks: Any, lower: float, upper: float) -> tuple[float, ...]:
    places = real_numbers("breaks", breaks)
    for place in places:
        if not lower <= place <= upper:
            raise ValueError(f"breaks must lie in [{lower}, {upper}], but one is {place}")
    return tuple(sorted(set(places) - {lower, upper}))


@dataclass(frozen=True, init=False)
class Axis:
    """The interval (lower, upper), with the dispersion and advection along it and its two ends.

    A plain number is the classical term: a diffusivity, a velocity. `breaks` are the places at
    which the data jump.
    """

    lower: float
    upper: float
    dispersion: TwoSided
    advection: TwoSided
    boundary: tuple[End, End]
    breaks: tuple[float, ...]
    name: str | None

    def __init__(
        self,
        lower: float,
        upper: float,
        *,
        dispersion: float | TwoSided,
        advection: float | TwoSided = 0.0,
        boundary: Sequence[End] = ZERO_ENDS,
        breaks: Iterable[float] = (),
        name: str | None = None,
    ) -> None:
        lower, upper = real_number("lower", lower), real_number("upper", upper)
        if not 0 < upper - lower < math.inf:
            raise ValueError(f"an axis needs lower < upper, but lower={lower} and upper={upper}")
        if name is not None and not isinstance(name, str):
            raise TypeError(f"name must be a string or None, not {name!r}")
        if name == "":
            raise ValueError("name must not be empty; leave it out for the default")
        advection = Advection.checked(advection)
        set_fields(
            self,
            lower=lower,
            upper=upper,
            dispersion=Dispersion.checked(dispersion),
            advection=advection,
            boundary=_boundary(boundary, advection),
            breaks=_breaks(breaks, lower, upper),
            name=name,
        )

    @property
    def terms(self) -> tuple[Advection, Dispersion]:
        return Advection(self.advection), Dispersion(self.dispersion)


def _boundary(boundary: Any, advection: TwoSided) -> tuple[End, End]:
    if not (
        isinstance(boundary, Sequence)
        and len(boundary) == 2
        and all(isinstance(end, End) for end in boundary)
    ):
        raise TypeError(
            "boundary must be a pair (lower end, upper end) of Dirichlet(value), Flux(inward) "
            f"or Outflow(), not {boundary!r}"
        )
    for end in boundary:
        end.check(Advection(advection))
    return boundary[0], boundary[1]


Domain: TypeAlias = Time | Axis


def span(domain: Domain) -> tuple[float, float]:
    return (0.0, domain.end) if isinstance(domain, Time) else (domain.lower, domain.upper)
