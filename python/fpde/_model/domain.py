"""The axes of a problem, each with the terms of the equation that act along it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np

from .._util import real_number, real_numbers, set_fields
from .coefficients import Varying
from .data import Function
from .ends import Dirichlet, End, Outflow, Periodic
from .terms import (
    Advection,
    AxisTerms,
    Derivative,
    Dispersion,
    Number,
    Symbol,
    Tempered,
    TimeTerm,
    TwoSided,
    as_number,
)

ZERO_ENDS = (Dirichlet(0.0), Dirichlet(0.0))
# An order given beside a symbol, as by dataclasses.replace, may differ this much from its own.
SAME_ORDER = 0.02


@dataclass(frozen=True, init=False)
class Time:
    r"""The span :math:`0 < t \le` `end`, and the time operator.

    The operator acts on u less its initial condition, and has the Laplace symbol

    .. math:: \Phi(z) = (z + \lambda)^a - \lambda^a + \text{the memory terms}.

    Without tempering, the first term is Caputo's derivative of order :math:`a`. The order, the
    tempering and every number in `memory` may vary in space, but not in time: each place then has
    its own :math:`\Phi`.

    Parameters
    ----------
    end : float
        The last time.
    order : coefficient
        :math:`a`, in (0, 2]; 2 is a wave. Above 1, the `initial_rate` of the `Problem` is a
        second initial condition.
    memory : list
        Terms of lower order: `Tempered`, `Exchange`, or a pair (weight, order) for a Caputo
        derivative, with the symbol weight * z^order.
    breaks : list of float
        The times at which data or coefficients jump, if `solve` cannot find them itself.
    tempering : coefficient
        :math:`\lambda \ge 0`, a rate. The power-law memory fades after :math:`1 / \lambda`.
    symbol : callable
        Any :math:`\Phi`, as a function of complex z, in place of `order`, `memory` and `tempering`.
        It must be analytic off the negative real axis, real on the positive one, and grow like a
        power in (0, 2], which becomes `order`. Solving refuses one that is not.
        `TruncatedPowerLaw` is one.
    unit : str
        Such as "days". It labels plots and exports; nothing is converted.

    Examples
    --------
    At order 1/2, the mode sin x decays like exp(t) erfc(sqrt(t)):

    >>> rod = fpde.Axis(0, np.pi, dispersion=1)
    >>> for time in (fpde.Time(1, 0.5), fpde.Time(1, symbol=np.sqrt)):
    ...     print(f"{fpde.solve(fpde.Problem(time, rod, initial=np.sin))(1, np.pi / 2):.5f}")
    0.42758
    0.42758
    """

    end: float
    order: Number
    memory: tuple[tuple[Number, Number] | TimeTerm, ...]
    breaks: tuple[float, ...]
    tempering: Number = 0.0
    symbol: Function | None = None
    unit: str | None = field(default=None, repr=False)
    # Whether a number varies in space. A copy that has typical numbers instead still says so.
    varies: ClassVar[bool] = False

    def __init__(
        self,
        end: float,
        order: Any = 1.0,
        *,
        memory: Iterable[Sequence[Any] | TimeTerm] = (),
        breaks: Iterable[float] = (),
        tempering: Any = 0.0,
        symbol: Function | None = None,
        unit: str | None = None,
    ) -> None:
        end, order = real_number("end", end), as_number("time order", order)
        if end <= 0:
            raise ValueError(f"end must be above 0, where time starts, not {end}")
        if isinstance(order, float) and not 0 < order <= 2:
            raise ValueError(f"time order must lie in (0, 2], not {order}")
        terms, tempering = (
            _memory(memory, order),
            as_number("tempering", tempering, is_signed=False),
        )
        if symbol is not None:
            own = Symbol.over(symbol, end).order
            is_other = isinstance(order, Varying) or (order != 1 and abs(order - own) > SAME_ORDER)
            if terms or tempering or is_other:
                raise ValueError(
                    "symbol stands in place of order, memory and tempering: add their terms to the "
                    "function, and leave them out"
                )
            order = own
        set_fields(self, end=end, order=order, memory=terms, breaks=_breaks(breaks, 0, end))
        set_fields(self, tempering=tempering, symbol=symbol, unit=checked_unit(unit))
        if any(isinstance(number, Varying) for term in self.terms for number in term.numbers):
            set_fields(self, varies=True)

    @property
    def terms(self) -> tuple[TimeTerm, ...]:
        if self.symbol is not None:
            return (Symbol(self.symbol, self.order),)
        memory = [term if isinstance(term, TimeTerm) else Derivative(*term) for term in self.memory]
        if self.tempering:
            return (Tempered(1.0, self.order, self.tempering), *memory)
        return (Derivative(1.0, self.order), *memory)


def check_memory_is_stored(time: Time | None) -> Time:
    """Refuse a time operator that is not d/dt plus a memory, which alone has an immobile part."""
    if time is None or time.order != 1 or time.symbol is not None:
        raise ValueError(
            "immobile needs a Time of order 1, with any `memory` but no `symbol`: in no other does "
            "the mass divide into u and what the memory holds"
        )
    return time


def _memory(memory: Any, leading: Number) -> tuple[tuple[Number, Number] | TimeTerm, ...]:
    terms: list[tuple[Number, Number] | TimeTerm] = []
    highest = leading if isinstance(leading, float) else 2.0
    for term in memory if np.iterable(memory) else [None]:
        if not isinstance(term, TimeTerm):
            if not np.iterable(term) or len(pair := tuple(term)) != 2:
                raise TypeError(
                    "memory must be a list of (weight, order) pairs, such as [(0.3, 0.5)], and of "
                    f"Tempered and Exchange terms, not {memory!r}"
                )
            term = as_number("memory weight", pair[0]), as_number("memory order", pair[1])
        order = term.order if isinstance(term, TimeTerm) else term[1]
        if isinstance(order, float) and (
            order >= highest or (order <= 0 and isinstance(term, tuple))
        ):
            raise ValueError(
                f"a memory order must lie between 0 and the time order, {highest}, not {order}"
            )
        terms.append(term)
    return tuple(terms)


def checked_unit(unit: Any) -> str | None:
    if unit is not None and not isinstance(unit, str):
        raise TypeError(f"unit must be a string such as 'm', or None, not {unit!r}")
    return unit or None


def _breaks(breaks: Any, lower: float, upper: float) -> tuple[float, ...]:
    places = real_numbers("breaks", breaks)
    for place in places:
        if not lower <= place <= upper:
            raise ValueError(f"breaks must lie in [{lower}, {upper}], but one is {place}")
    return tuple(sorted(set(places) - {lower, upper}))


@dataclass(frozen=True, init=False)
class Axis:
    r"""An interval in space, with the terms that act along it and its boundary conditions.

    It adds :math:`\partial_x (v u + q)` to the left of the equation, with the velocity :math:`v`
    and the dispersive flux :math:`q`.

    Parameters
    ----------
    lower, upper : float
        The limits. Either may be infinite.
    dispersion : float, TwoSided, callable, Separable or Nonlinear
        A diffusivity :math:`D`, for :math:`q = -D \partial_x u`, or a `TwoSided` of order in
        (1, 2]. Only a `Problem` with a `diffusion` may leave it out.
    advection : float, TwoSided, callable, Separable or Nonlinear
        A velocity, or a `TwoSided` of order in (0, 1].
    boundary : pair of boundary conditions, or Periodic
        `Dirichlet`, `Flux`, `Outflow` or `Robin` for the lower end and the upper; by default,
        ``Dirichlet(0)`` twice. At an infinite end, ``Dirichlet(0)`` and ``Outflow()`` both mean
        that there is none.
    breaks : list of float
        The places at which data or coefficients jump, if `solve` cannot find them itself.
    name : str
        For messages, plots and exports. By default x, y, z, or x1, x2, ... for more than three.
    unit : str
        Such as "m". It labels plots and exports; nothing is converted.

    Examples
    --------
    A release on the whole line peaks at :math:`1 / \sqrt{4 \pi D t}`:

    >>> river = fpde.Axis(-np.inf, np.inf, dispersion=0.25, advection=2)
    >>> u = fpde.solve(fpde.Problem(fpde.Time(1), river, source=fpde.Release(0)))
    >>> print(f"{u(1, 2):.4f}")
    0.5642
    """

    lower: float
    upper: float
    dispersion: TwoSided
    advection: TwoSided
    boundary: tuple[End, End]
    breaks: tuple[float, ...]
    name: str | None
    unit: str | None = field(default=None, repr=False)
    # Only a Problem with a `diffusion` may leave it out.
    _lacks_dispersion: ClassVar[bool] = False

    def __init__(
        self,
        lower: float,
        upper: float,
        *,
        dispersion: Any = None,
        advection: Any = 0.0,
        boundary: Sequence[End] | Periodic = ZERO_ENDS,
        breaks: Iterable[float] = (),
        name: str | None = None,
        unit: str | None = None,
    ) -> None:
        lower, upper = _limit("lower", lower), _limit("upper", upper)
        if not lower < upper or math.isinf(upper - lower) > (math.inf in (-lower, upper)):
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
            dispersion=Dispersion.checked(0.0 if dispersion is None else dispersion),
            advection=advection,
            boundary=_boundary(boundary, advection, (lower, upper)),
            breaks=_breaks(breaks, lower, upper),
            name=name,
            unit=checked_unit(unit),
        )
        if dispersion is None:
            set_fields(self, _lacks_dispersion=True)

    @property
    def terms(self) -> AxisTerms:
        return AxisTerms((Advection(self.advection), Dispersion(self.dispersion)))


def _limit(name: str, value: Any) -> float:
    infinite = isinstance(value, float | np.floating) and math.isinf(value)
    return float(value) if infinite else real_number(name, value)


def _boundary(boundary: Any, advection: TwoSided, limits: Sequence[float]) -> tuple[End, End]:
    if isinstance(boundary, End) and boundary.joins:
        boundary = boundary, boundary
    if not (
        isinstance(boundary, Sequence)
        and len(boundary) == 2
        and all(isinstance(end, End) for end in boundary)
    ):
        raise TypeError(
            "boundary must be Periodic(), or a pair (lower end, upper end) of Dirichlet(value), "
            f"Flux(inward), Robin(transfer, outside) or Outflow(), not {boundary!r}"
        )
    if boundary[0].joins != boundary[1].joins:
        raise ValueError(f"Periodic joins both ends: give boundary=Periodic(), not {boundary!r}")
    for end, limit in zip(boundary, limits, strict=True):
        end.check(Advection(advection))
        if math.isinf(limit) and end not in (Dirichlet(0.0), Outflow()):
            raise ValueError(
                f"an axis has no end at {limit}, so its boundary cannot have {end!r} there: give "
                "Dirichlet(0) or Outflow(), which both mean that there is none, or a finite limit"
            )
    return boundary[0], boundary[1]


Domain: TypeAlias = Time | Axis


def span(domain: Domain) -> tuple[float, float]:
    return (0.0, domain.end) if isinstance(domain, Time) else (domain.lower, domain.upper)


def open_ends(domain: Domain) -> tuple[bool, bool]:
    lower, upper = span(domain)
    return math.isinf(lower), math.isinf(upper)


def outward_signs(domain: Domain) -> list[int]:
    """The direction of each infinite end."""
    return [sign for sign, is_open in zip((-1, 1), open_ends(domain), strict=True) if is_open]
