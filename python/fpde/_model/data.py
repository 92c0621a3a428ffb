"""What drives a problem: the kinds of data for sources, starts and ends."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._util import check_plain, not_negative, real_number, real_numbers, set_fields
from .arguments import check_arguments, check_factors, parameter_names
from .gridded import Gridded, from_data_array, is_data_array
from .series import Series

Function: TypeAlias = Callable[..., Any]


@dataclass(frozen=True, init=False)
class Separable:
    r"""A sum of products of functions of one coordinate, which never needs the full grid.

    .. math:: f(t, x, \dots) = \sum_k a_k(t) \, b_k(x) \cdots

    Parameters
    ----------
    terms : list of tuple
        Each has a factor for each coordinate: a function or a number, and in time a `Series` too.

    Examples
    --------
    >>> square = [fpde.Axis(0, np.pi, dispersion=1)] * 2
    >>> u = fpde.solve(fpde.Problem(None, square, source=fpde.Separable([(np.sin, np.sin)])))
    >>> print(f"{u(np.pi / 2, np.pi / 2):.5f}")
    0.50000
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
    parameter_names("a factor of Separable", factor, ["x"])
    return factor


@dataclass(frozen=True, init=False)
class PointMass:
    r"""An initial condition with all its mass at one place. For a spill, see `Release`.

    .. math:: u(0, x) = m \, \delta(x - x_0)

    Parameters
    ----------
    at : float or sequence of float
        The place :math:`x_0`, with a coordinate for each space axis.
    mass : float
        The integral :math:`m` of u over space.

    Examples
    --------
    >>> river = fpde.Axis(-np.inf, np.inf, dispersion=0.25, advection=2)
    >>> u = fpde.solve(fpde.Problem(fpde.Time(1), river, initial=fpde.PointMass(0, mass=3)))
    >>> print(f"{u(1, 2):.4f}")  # 3 / sqrt(pi)
    1.6926
    """

    at: tuple[float, ...]
    mass: float

    def __init__(self, at: float | Sequence[float], mass: float = 1.0) -> None:
        object.__setattr__(self, "at", real_numbers("PointMass at", at))
        object.__setattr__(self, "mass", real_number("PointMass mass", mass))


@dataclass(frozen=True, init=False)
class PointSource:
    r"""A source at one place.

    .. math:: f(t, x) = q(t) \, \delta(x - x_0)

    Parameters
    ----------
    at : float or sequence of float
        The place :math:`x_0`, with a coordinate for each space axis.
    rate : float, function of t, or Series
        The mass :math:`q` that it adds in unit time.

    Examples
    --------
    >>> tank = fpde.Axis(0, 5, dispersion=1, boundary=(fpde.Flux(0), fpde.Flux(0)))
    >>> leak = fpde.PointSource(at=1, rate=lambda t: 2 * t)
    >>> print(f"{fpde.solve(fpde.Problem(fpde.Time(3), tank, source=leak)).mass(3):.5f}")
    9.00000
    """

    at: tuple[float, ...]
    rate: float | Function

    def __init__(self, at: float | Sequence[float], rate: float | Function = 1.0) -> None:
        if callable(rate):
            check_arguments("PointSource rate", rate, ["t"])
        else:
            rate = real_number("PointSource rate, if not a function of t,", rate)
        set_fields(self, at=real_numbers("PointSource at", at), rate=rate)


@dataclass(frozen=True, init=False)
class Release:
    r"""A source that adds a mass at one place and instant: a spill, or a slug of tracer.

    .. math:: f(t, x) = m \, \delta(t - t_0) \, \delta(x - x_0)

    All of the mass enters the mobile phase, whatever the capacity and the memory. A `PointMass`
    differs: it is an initial value of u, with which the memory starts in balance.

    Parameters
    ----------
    at : float or sequence of float
        The place :math:`x_0`, with a coordinate for each space axis.
    mass : float
        :math:`m`, the integral of capacity times u that it adds.
    time : float
        :math:`t_0`, which becomes a break of the problem's `Time`. At :math:`t_0` itself, the
        solution is still that of before.

    Examples
    --------
    Of 6 units, a storage zone takes 4, and with a capacity of 2 the integral of u is 1:

    >>> time = fpde.Time(30, memory=[fpde.Exchange(capacity=2, rate=1)])
    >>> tank = fpde.Axis(0, 1, dispersion=1, boundary=(fpde.Flux(0), fpde.Flux(0)))
    >>> spill = fpde.Release(0.3, mass=6, time=5)
    >>> print(f"{fpde.solve(fpde.Problem(time, tank, capacity=2, source=spill)).mass(30):.4f}")
    1.0000
    """

    at: tuple[float, ...]
    mass: float
    time: float

    def __init__(
        self, at: float | Sequence[float], mass: float = 1.0, *, time: float = 0.0
    ) -> None:
        set_fields(
            self,
            at=real_numbers("Release at", at),
            mass=real_number("Release mass", mass),
            time=not_negative("Release time", time),
        )


@dataclass(frozen=True)
class Nonlinear:
    r"""A source, velocity or dispersion coefficient that depends on u.

    It stands where a coefficient does: a velocity v(u) gives :math:`\partial_x (v(u)\, u)`, so
    Burgers's equation has v = u / 2. No derivative, first guess or step size is needed. If u blows
    up, `solve` raises a `BreakdownError`.

    Parameters
    ----------
    function : callable
        f(u, t, x, ...), or f(u, x, ...) in a steady problem, element by element on arrays.

    Examples
    --------
    Logistic growth in a closed tank reaches 1 / (1 + 9 / e^2) at t = 2.

    >>> tank = fpde.Axis(0, 1, dispersion=0.1, boundary=(fpde.Flux(0), fpde.Flux(0)))
    >>> growth = fpde.Nonlinear(lambda u, t, x: u * (1 - u))
    >>> u = fpde.solve(fpde.Problem(fpde.Time(2), tank, source=growth, initial=0.1))
    >>> print(f"{u(2, 0.5):.5f}")
    0.45085
    """

    function: Function

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"Nonlinear takes a function f(u, t, x, ...), not {self.function!r}")


@dataclass(frozen=True)
class Point:
    """A delta function along one axis. In time, it acts just after `at`."""

    at: float
    mass: float = 1.0


# The data that lie at one place, `at`.
PointData: TypeAlias = PointMass | PointSource | Release
Item: TypeAlias = float | Function | Separable | PointData | Nonlinear
Data: TypeAlias = Item | tuple[Item, ...]
Product: TypeAlias = tuple[float | Function | Point, ...]


def items_of(data: Data) -> tuple[Item, ...]:
    return data if isinstance(data, tuple) else (data,)


def expanded(data: Data, count: int) -> tuple[list[Product], list[Function]]:
    """Data of `count` > 0 coordinates as a sum of products of 1-D factors, and other functions.

    What is nonlinear is left out.
    """
    products: list[Product] = []
    functions: list[Function] = []
    for item in items_of(data):
        if isinstance(item, Separable):
            products += item.terms
        elif isinstance(item, Release):
            products.append((Point(item.time, item.mass), *map(Point, item.at)))
        elif isinstance(item, PointSource) and len(item.at) < count:
            products.append((item.rate, *map(Point, item.at)))
        elif isinstance(item, PointMass | PointSource):
            mass = item.mass if isinstance(item, PointMass) else item.rate
            assert not callable(mass)
            products.append((Point(item.at[0], mass), *map(Point, item.at[1:])))
        elif isinstance(item, float | Series):
            products += [] if is_zero(item) else [(item, *[1.0] * (count - 1))]
        elif callable(item):
            functions.append(item)
    return products, functions


def is_zero(data: object) -> bool:
    return isinstance(data, float) and data == 0.0


def as_data(name: str, data: Any, *others: type) -> Data:
    """`data` as a float, a function, a Separable, or one of the `others`; `list` admits sums."""
    if list in others and isinstance(data, list | tuple):
        items = tuple(item for part in data for item in items_of(as_data(name, part, *others)))
        if len(items) > 1 and all(isinstance(item, float) for item in items):
            raise TypeError(
                f"{name} is a list of {len(items)} numbers, which says neither where nor when they "
                "hold: give Gridded(coordinates, values) for a profile, Series(times, values) for "
                "a record, or one number for their sum"
            )
        return items if len(items) > 1 else (*items, 0.0)[0]
    if is_data_array(data):
        return from_data_array(name, data) if data.ndim else real_number(name, data.data)
    if callable(data) or isinstance(data, (Separable, *others)):
        return data
    check_plain(name, data)
    try:
        return real_number(name, data)
    except TypeError:
        kinds = ["a real number", "a function", *(f"a {k.__name__}" for k in (Separable, *others))]
        hint = ". For values on a grid, give Gridded(coordinates, values)" * np.iterable(data)
        raise TypeError(
            f"{name} must be {', '.join(kinds[:-1])} or {kinds[-1]}, not {data!r}{hint}"
        ) from None


def check_coordinates(name: str, item: Item, coordinates: Sequence[str]) -> None:
    """Check that `item` takes just these coordinates."""
    if isinstance(item, Separable):
        if len(item.terms[0]) != len(coordinates):
            raise ValueError(
                f"{name} has {len(item.terms[0])} factors in each Separable term, but needs "
                f"{len(coordinates)}: one for each of ({', '.join(coordinates)})"
            )
        for term in item.terms:
            check_factors(name, term, coordinates)
    elif isinstance(item, Nonlinear):
        check_arguments(name, item.function, ["u", *coordinates])
    elif callable(item) and not isinstance(item, Series | Gridded):
        check_arguments(name, item, coordinates)
