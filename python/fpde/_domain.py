"""The axes of a problem, each with the terms of the equation that act along it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ._data import Dirichlet, End, Flux, Outflow
from ._util import real_number, real_numbers

ZERO_ENDS = (Dirichlet(0.0), Dirichlet(0.0))


def set_fields(instance: object, **fields: Any) -> None:
    """Fill in a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


@dataclass(frozen=True)
class TwoSided:
    """The operator left * D_left^order + right * D_right^order along one axis."""

    order: float
    left: float = 0.0
    right: float = 0.0

    def __post_init__(self) -> None:
        set_fields(
            self,
            order=real_number("order", self.order),
            left=real_number("left", self.left),
            right=real_number("right", self.right),
        )
        if not 0 < self.order <= 2:
            raise ValueError(
                f"order must lie in (0, 1] for advection or (1, 2] for dispersion, not {self.order}"
            )

    @classmethod
    def riesz(cls, order: float, coefficient: float = 1.0) -> "TwoSided":
        """`coefficient` times the Riesz derivative, which is minus the 1-D fractional Laplacian."""
        order = real_number("order", order)
        if order == 1:
            raise ValueError("the Riesz derivative has no two-sided form at order 1; try 1.001")
        side = -real_number("coefficient", coefficient) / (2 * math.cos(math.pi * order / 2))
        return cls(order, side, side)

    @classmethod
    def skewed(cls, order: float, coefficient: float, skewness: float) -> "TwoSided":
        """Split `coefficient` as (1 + skewness) / 2 to the left and the rest to the right."""
        coefficient = real_number("coefficient", coefficient)
        skewness = real_number("skewness", skewness)
        if abs(skewness) > 1:
            raise ValueError(f"skewness must lie in [-1, 1], not {skewness}")
        return cls(order, coefficient * (1 + skewness) / 2, coefficient * (1 - skewness) / 2)


def skew_angle(dispersion: TwoSided) -> float:
    """The argument of minus the Fourier symbol at positive wavenumbers."""
    total = dispersion.left + dispersion.right
    if dispersion.order == 2 or total == 0:
        return 0.0
    skewness = (dispersion.left - dispersion.right) / total
    return math.atan(skewness * math.tan(math.pi * dispersion.order / 2))


def end_powers(dispersion: TwoSided) -> tuple[float, float]:
    """The powers of the distance with which u leaves a zero lower end, and a zero upper end."""
    half, shift = dispersion.order / 2, skew_angle(dispersion) / math.pi
    return half + shift, half - shift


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
        advection = _advection(advection)
        set_fields(
            self,
            lower=lower,
            upper=upper,
            dispersion=_dispersion(dispersion),
            advection=advection,
            boundary=_boundary(boundary, advection),
            breaks=_breaks(breaks, lower, upper),
            name=name,
        )


def _dispersion(term: Any) -> TwoSided:
    if not isinstance(term, TwoSided):
        term = TwoSided.skewed(2, real_number("dispersion, if not a TwoSided,", term), 0)
    if term.order <= 1:
        raise ValueError(f"dispersion order must lie in (1, 2], not {term.order}")
    if term.left + term.right < 0:
        raise ValueError(
            f"total dispersion (left + right) must not be negative, but is {term.left + term.right}"
            ": that is diffusion backward in time. The equation already carries the minus sign"
        )
    return term


def _advection(term: Any) -> TwoSided:
    if not isinstance(term, TwoSided):
        term = TwoSided(1, real_number("advection, if not a TwoSided,", term))
    if term.order > 1:
        raise ValueError(f"advection order must lie in (0, 1], not {term.order}")
    return term


def _boundary(boundary: Any, advection: TwoSided) -> tuple[End, End]:
    if not (
        isinstance(boundary, Sequence)
        and len(boundary) == 2
        and all(isinstance(end, Dirichlet | Flux | Outflow) for end in boundary)
    ):
        raise TypeError(
            "boundary must be a pair (lower end, upper end) of Dirichlet(value), Flux(inward) "
            f"or Outflow(), not {boundary!r}"
        )
    if is_fractional(advection) and any(isinstance(end, Flux) for end in boundary):
        raise ValueError(
            f"a Flux end needs advection of order 1, not {advection.order}: fractional advection "
            "is not the derivative of a flux, so no total flux exists. Use Dirichlet or Outflow"
        )
    return boundary[0], boundary[1]


def is_fractional(term: TwoSided) -> bool:
    return term.order not in (1, 2) and (term.left != 0 or term.right != 0)


def velocity(axis: Axis) -> float:
    """The classical velocity: D_right^1 is -d/dx."""
    term = axis.advection
    return term.left - term.right if term.order == 1 else 0.0


def span(domain: Time | Axis) -> tuple[float, float]:
    return (0.0, domain.end) if isinstance(domain, Time) else (domain.lower, domain.upper)
