"""A problem: the axes and the data, checked against each other."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from .._util import Array, replaced, set_fields
from .coefficients import (
    NOT_NEGATIVE,
    POSITIVE,
    POSITIVE_OR_UNDERFLOWING,
    Coefficient,
    Named,
    Varying,
    as_coefficient,
)
from .data import (
    Data,
    Item,
    Nonlinear,
    PointData,
    PointMass,
    PointSource,
    Release,
    Separable,
    as_data,
    check_coordinates,
    is_zero,
    items_of,
)
from .domain import ZERO_ENDS, Axis, Time, checked_unit, open_ends, outward_signs, span
from .ends import End, Flux, Robin
from .gridded import Gridded, grid_knots, over_axes
from .memory import named_numbers
from .region import Region, RegionAxis, region_in, with_region_axes
from .series import Series, check_span, knots
from .terms import Laplacian
from .text import Latex, latex_display, plain_text

# A Gridded with more knots than this on an axis makes singular points of only the first and the
# last, unless it is a coefficient in steps: u is smooth enough between them for larger elements.
MOST_GRID_KNOTS = 24


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    r"""An equation on a box, with its initial condition and its source. It prints as that equation.

    .. math::

        R \, \Phi(\partial_t) u + \sum_{\text{axes}} \partial_x (v u + q)
        + \text{diffusion}(u) + k u = f

    `Time` gives the time operator :math:`\Phi`, and each `Axis` its velocity :math:`v`, its
    dispersive flux :math:`q` and its boundary conditions. Data and coefficients are numbers,
    functions of the coordinates (t, x, y, ...) or `Separable`; or measured, as a `Series` or a
    `Gridded`. A list of data, not all of them numbers, is their sum.

    Parameters
    ----------
    time : Time or None
        None for a steady problem, from whose functions and calls t drops out.
    space : Axis, Region, or list of them
        The sides of the box. A `Region` stands for x and y. With none, it is an ordinary
        fractional differential equation.
    reaction : coefficient
        The coefficient :math:`k`: a rate of decay, or of growth if negative.
    source : data
        The data :math:`f`, or a `Release`, `PointSource` or `Nonlinear`.
    initial : data
        The initial condition: data in space alone, or a `PointMass`.
    initial_rate : data
        du/dt at t = 0, for time orders above 1.
    capacity : coefficient
        The positive coefficient :math:`R`: retardation, porosity or a radial weight.
    diffusion : Laplacian
        A term that acts along all axes at once.
    isotherm : Nonlinear
        What is sorbed in equilibrium with u: the time operator acts on :math:`R u` plus this.
    unit : str
        The unit of u, such as "mg/L". It labels plots and exports; nothing is converted.

    Examples
    --------
    >>> column = fpde.Axis(0, 1, dispersion=0.02, advection=1)
    >>> fpde.Problem(fpde.Time(3, 0.8), column, reaction=0.5, initial=1)
    Problem(
        D_t^0.8 u + du/dx - 0.02 d2u/dx2 + 0.5 u = 0
        t in (0, 3], u(0) = 1
        x in (0, 1), ends Dirichlet 0 and Dirichlet 0
    )
    """

    time: Time | None
    space: tuple[Axis, ...]
    reaction: Coefficient
    source: Data
    initial: Data
    initial_rate: Data
    capacity: Coefficient = 1.0
    diffusion: Laplacian | None = None
    isotherm: Nonlinear | None = None
    unit: str | None = None

    def __init__(
        self,
        time: Time | None,
        space: Axis | Region | Iterable[Axis | Region],
        *,
        reaction: Any = 0.0,
        source: Any = 0.0,
        initial: Any = 0.0,
        initial_rate: Any = 0.0,
        capacity: Any = 1.0,
        diffusion: Laplacian | None = None,
        isotherm: Nonlinear | None = None,
        unit: str | None = None,
    ) -> None:
        if diffusion is not None and not isinstance(diffusion, Laplacian):
            raise TypeError(f"diffusion must be a Laplacian or None, not {diffusion!r}")
        if time is not None and not isinstance(time, Time):
            raise TypeError(f"time must be a Time, or None for a steady problem, not {time!r}")
        set_fields(
            self,
            time=time,
            space=_axes(space) if diffusion else tuple(map(_freed, _axes(space))),
            reaction=as_coefficient("reaction", reaction),
            source=as_data("source", source, Release, PointSource, Nonlinear, list),
            initial=as_data("initial", initial, PointMass, list),
            initial_rate=as_data("initial_rate", initial_rate, list),
            capacity=as_coefficient("capacity", capacity),
            diffusion=diffusion,
            isotherm=isotherm,
            unit=checked_unit(unit),
        )
        if isinstance(self.capacity, float) and self.capacity <= 0:
            raise ValueError(f"capacity must be positive, not {self.capacity}")
        names = coordinate_names(self)
        if len(set(names)) < len(names):
            raise ValueError(f"each axis needs a name of its own, but the names are {names}")
        named = list(zip(names[time is not None :], self.space, strict=True))
        if diffusion is not None:
            region = region_in(self.space)
            diffusion.check(named[2 * bool(region) :], region.ends if region else ())
        elif lacking := [name for name, axis in named if axis._lacks_dispersion]:
            raise TypeError(
                f"the axis {lacking[0]} needs a dispersion, which may be 0, unless the Problem has "
                "a diffusion"
            )
        _check_start(self)
        _check_isotherm(self)
        _check_without_space(self)
        for datum in (inputs := inputs_of(self)):
            for item in items_of(datum.data):
                check_coordinates(datum.name, item, [names[j] for j in datum.axes])
                _check_series(self, datum, item)
                if isinstance(item, PointData):
                    _check_point(self, item, named)
        set_fields(self, time=_with_release_times(time, self.source))
        if turned := _turned_grids(self, inputs):
            set_fields(self, **vars(replaced(self, turned)))

    def __repr__(self) -> str:
        return plain_text(self, coordinate_names(self))

    def _repr_latex_(self) -> str:
        return latex_display(Latex(self, coordinate_names(self)).lines())


def domains(problem: Problem) -> tuple[Time | Axis, ...]:
    """Every axis in tensor order: time first, if there is one."""
    return problem.space if problem.time is None else (problem.time, *problem.space)


def coordinate_names(problem: Problem) -> tuple[str, ...]:
    count = len(problem.space)
    defaults = "xyz" if count <= 3 else [f"x{k + 1}" for k in range(count)]
    names = tuple(axis.name or defaults[k] for k, axis in enumerate(problem.space))
    return names if problem.time is None else ("t", *names)


def units_of(problem: Problem) -> tuple[str, ...]:
    """Those of the axes in tensor order and then that of u; or nothing, if none is given."""
    units = tuple(part.unit or "" for part in (*domains(problem), problem))
    return units if any(units) else ()


class Datum(NamedTuple):
    """The source, or the data on one face. In time, side 0 is the start and side 1 its rate.

    The sides of a region are its ends, and their `normal` is x.
    """

    name: str
    data: Data
    axes: list[int]  # of its arguments
    normal: int | None = None
    side: int = 0
    end: End | None = None

    @property
    def gives_values(self) -> bool:
        """Whether it prescribes u: the start, or an essential end."""
        return self.end.essential if self.end else (self.normal, self.side) == (0, 0)


def data_of(problem: Problem) -> list[Datum]:
    """The source, the start and its rate, then the ends."""
    names = coordinate_names(problem)
    every = list(range(len(names)))
    data = [Datum("source", problem.source, every)]
    if problem.time is not None:
        data.append(Datum("initial", problem.initial, every[1:], 0, 0))
        data.append(Datum("initial_rate", problem.initial_rate, every[1:], 0, 1))
    first = len(names) - len(problem.space)
    if region := region_in(problem.space):
        for side, (edge, end) in enumerate(region.ends):
            name = f"the boundary {edge!r}" if edge else "the boundary"
            data.append(Datum(name, end.data, every, first, side, end))
    for j, axis in enumerate(problem.space, start=first):
        for side, end in enumerate(() if isinstance(axis, RegionAxis) else axis.boundary):
            name = f"the {('lower', 'upper')[side]} boundary of {names[j]}"
            data.append(Datum(name, end.data, every[:j] + every[j + 1 :], j, side, end))
    return data


def with_data(problem: Problem, changes: Iterable[tuple[Datum, Any]]) -> Problem:
    """`problem` with other data in the places of these."""
    space, named = list(problem.space), {}
    for datum, data in changes:
        if datum.end is None or datum.normal is None:
            named[datum.name] = data
            continue
        k = datum.normal - (problem.time is not None)
        ends = list(space[k].boundary)
        ends[datum.side] = datum.end.with_data(data)
        space[k] = replace(space[k], boundary=(ends[0], ends[1]))
    return replace(problem, space=tuple(space), **named)


def named_coefficients(problem: Problem) -> list[Named]:
    """Every coefficient that varies."""
    names = coordinate_names(problem)
    is_open = any(map(outward_signs, problem.space))
    positive = POSITIVE_OR_UNDERFLOWING if is_open else POSITIVE
    found = [("capacity", problem.capacity, positive), ("reaction", problem.reaction, None)]
    if region := region_in(problem.space):
        found += region.coefficients()
    for axis, name in zip(problem.space, names[problem.time is not None :], strict=True):
        left = " (left)" if axis.dispersion.order != 2 else ""
        found += [
            (f"the advection along {name}", axis.advection.left, None),
            (f"the dispersion{left} along {name}", axis.dispersion.left, NOT_NEGATIVE),
            (f"the dispersion (right) along {name}", axis.dispersion.right, NOT_NEGATIVE),
            (f"the order of the dispersion along {name}", axis.dispersion.order, None),
        ]
    varying = [
        Named(name, own, names, sign) for name, own, sign in found if isinstance(own, Varying)
    ]
    return varying + named_numbers(problem.time, names)


def named_in(problem: Problem, coefficient: Coefficient) -> Named:
    """One of the problem's own coefficients, with its name and the sign that it must have."""
    every = named_coefficients(problem) if isinstance(coefficient, Varying) else []
    own = (named for named in every if named.coefficient is coefficient)
    return next(own, None) or Named("a coefficient", coefficient, coordinate_names(problem), None)


def inputs_of(problem: Problem) -> list[Datum]:
    """The data, then what was given for each coefficient that varies."""
    data = data_of(problem)
    coefficients: dict[int, Datum] = {}
    for named in named_coefficients(problem):
        given = cast(Varying, named.coefficient).given
        coefficients.setdefault(id(given), Datum(named.name, given, data[0].axes))
    isotherms = [Datum("isotherm", problem.isotherm, data[0].axes)] if problem.isotherm else []
    return [*data, *coefficients.values(), *varying_transfers(problem), *isotherms]


def transfer_at(datum: Datum) -> Datum | None:
    """That of the end with these data, if it has one."""
    if not isinstance(datum.end, Robin):
        return None
    return Datum(f"the transfer at {datum.name}", datum.end.transfer, datum.axes)


def varying_transfers(problem: Problem) -> list[Datum]:
    transfers = map(transfer_at, data_of(problem))
    return [own for own in transfers if own and not isinstance(own.data, float)]


def series_of(problem: Problem) -> list[Series]:
    items = [item for datum in inputs_of(problem) for item in items_of(datum.data)]
    return [factor for item in items for factor in _factors(item) if isinstance(factor, Series)]


def mass_places(problem: Problem) -> tuple[tuple[float, ...], ...]:
    """For every axis in tensor order, the coordinates of the point masses and sources."""
    items = *items_of(problem.initial), *items_of(problem.source)
    points = [item.at for item in items if isinstance(item, PointData)]
    space = tuple(tuple(at[k] for at in points) for k in range(len(problem.space)))
    return space if problem.time is None else ((), *space)


def grids_of(datum: Datum) -> Iterator[tuple[Gridded, list[int]]]:
    """Each Gridded in a datum, with the axis of each of its dimensions."""
    for item in items_of(datum.data):
        if isinstance(item, Gridded):
            yield item, datum.axes[-len(item.coordinates) :]
        for term in item.terms if isinstance(item, Separable) else ():
            pairs = zip(term, datum.axes, strict=True)
            yield from ((factor, [j]) for factor, j in pairs if isinstance(factor, Gridded))


def data_places(problem: Problem, with_coefficients: bool = True) -> tuple[tuple[float, ...], ...]:
    """Where the data make the solution singular: `mass_places`, and the knots of measured data."""
    places, every = list(mass_places(problem)), domains(problem)
    inputs = inputs_of(problem) if with_coefficients else data_of(problem)
    if records := series_of(problem):
        places[0] = tuple(np.concatenate([knots(series) for series in records]).tolist())
    for position, datum in enumerate(inputs):
        for field, axes in grids_of(datum):
            for k, j in enumerate(axes):
                x = _inside(every[j], grid_knots(field, k))
                is_layered = field.steps and position >= len(data_of(problem))
                kept = x if len(x) <= MOST_GRID_KNOTS or is_layered else x[[0, -1]]
                places[j] += tuple(kept.tolist())
    return tuple(places)


def _inside(domain: Time | Axis, x: Array) -> Array:
    lower, upper = span(domain)
    return x[(x > lower) & (x < upper)]


def _turned_grids(problem: Problem, inputs: Sequence[Datum]) -> dict[int, Gridded]:
    """By its id, each Gridded whose named dimensions are not the axes in their order, made so."""
    names, wanted, turned = coordinate_names(problem), dict[int, Gridded](), {}
    for datum in inputs:
        for field, axes in grids_of(datum):
            space = [names[j] for j in datum.axes if j or problem.time is None]
            if any(field is item for item in items_of(datum.data)):
                new = over_axes(datum.name, field, space)
                if wanted.setdefault(id(field), new) != new:
                    raise ValueError(f"{datum.name} lies on other axes: give it its own Gridded")
                if new is not field:
                    turned[id(field)] = new
            elif field.values.ndim > 1 or names[axes[0]] not in space:
                raise ValueError(
                    f"a Gridded that is a factor of {datum.name} must have one dimension, and "
                    "stand for a space axis. A record in time is a Series"
                )
    return turned


def _factors(item: Item) -> list[Any]:
    if isinstance(item, Separable):
        return [factor for term in item.terms for factor in term]
    return [item.rate if isinstance(item, PointSource) else item]


def _check_series(problem: Problem, datum: Datum, item: Item) -> None:
    step = len(item.terms[0]) if isinstance(item, Separable) else 1
    for k, factor in enumerate(_factors(item)):
        if isinstance(factor, Series):
            if problem.time is None or datum.axes[0] != 0 or k % step:
                raise ValueError(
                    f"a Series is a function of t, but stands for one of space in {datum.name}: "
                    "for a measured profile, give a Gridded"
                )
            check_span(datum.name, factor, problem.time.end)


def _axes(space: Any) -> tuple[Axis, ...]:
    axes = with_region_axes(tuple(space) if np.iterable(space) else (space,))
    if not all(isinstance(axis, Axis) for axis in axes):
        raise TypeError(f"space must be an Axis, a Region or a list of them, not {space!r}")
    return axes


def _freed(axis: Axis) -> Axis:
    """With no term along an axis, its default ends hold nothing."""
    moves = any(part.coefficient for term in axis.terms for part in term.parts())
    if moves or axis.boundary != ZERO_ENDS or axis._lacks_dispersion:
        return axis
    lower, upper = (ZERO_ENDS[0] if far else Flux(0.0) for far in open_ends(axis))
    return replace(axis, boundary=(lower, upper))


def _check_isotherm(problem: Problem) -> None:
    if problem.isotherm is None:
        return
    if not isinstance(problem.isotherm, Nonlinear):
        raise TypeError(
            f"isotherm must be Nonlinear(f), with f(u, t, x, ...), not {problem.isotherm!r}. A "
            "linear one belongs in capacity"
        )
    if problem.time is None:
        raise ValueError("isotherm has no meaning in a steady problem: drop it, or give a Time")
    if not is_zero(problem.initial_rate):
        raise ValueError("initial_rate cannot go with an isotherm: start from rest")


def _check_without_space(problem: Problem) -> None:
    if problem.space:
        return
    if problem.time is None or problem.diffusion is not None:
        raise ValueError(
            "space must hold at least one Axis, unless the problem has a Time and no diffusion"
        )
    for name in ("initial", "initial_rate"):
        if not isinstance(start := getattr(problem, name), float):
            raise TypeError(f"with no space, {name} must be a number, not {start!r}")


def _check_start(problem: Problem) -> None:
    if problem.time is None and not is_zero(problem.initial):
        raise ValueError("initial has no meaning in a steady problem: drop it, or give a Time")
    if problem.time is None or isinstance(problem.time.order, float):
        check_initial_rate(problem, problem.time.order if problem.time else 0.0)


def check_initial_rate(problem: Problem, highest_order: float) -> None:
    if not is_zero(problem.initial_rate) and highest_order <= 1:
        raise ValueError(
            "initial_rate needs a time order above 1: otherwise the equation sets the rate itself"
        )


def _with_release_times(time: Time | None, source: Data) -> Time | None:
    """`time`, with a break at each Release."""
    instants = {item.time for item in items_of(source) if isinstance(item, Release)}
    if not instants:
        return time
    if time is None:
        raise ValueError(
            "a Release has no meaning in a steady problem: give a Time, or a PointSource for a "
            "constant rate"
        )
    if max(instants) >= time.end:
        raise ValueError(
            f"Release time={max(instants):g} must lie before the end of the Time, {time.end:g}"
        )
    broken = copy.copy(time)
    set_fields(broken, breaks=tuple(sorted({*time.breaks, *instants} - {0.0})))
    return broken


def _check_point(problem: Problem, point: PointData, axes: Sequence[tuple[str, Axis]]) -> None:
    kind = type(point).__name__
    if len(point.at) != len(axes):
        names = tuple(name for name, _ in axes)
        raise ValueError(f"{kind} at={point.at} needs one coordinate for each of {names}")
    if problem.time is None and isinstance(point, PointSource) and callable(point.rate):
        raise ValueError("PointSource rate must be a number in a steady problem, not a function")
    if region := region_in(problem.space):
        region.check_point(kind, point.at)
    for place, (name, axis) in zip(point.at, axes, strict=True):
        if not axis.lower <= place <= axis.upper:
            raise ValueError(
                f"{kind} at {name}={place} lies outside the axis [{axis.lower}, {axis.upper}]"
            )
        for limit, end in zip((axis.lower, axis.upper), axis.boundary, strict=True):
            if place == limit and end.essential:
                raise ValueError(
                    f"{kind} at {name}={place} lies on a Dirichlet end, which would absorb it "
                    "at once: move it inside, or make that end a Flux"
                )
