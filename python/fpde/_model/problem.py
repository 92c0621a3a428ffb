"""A problem: the axes and the data, checked against each other."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._util import real_number, set_fields
from .data import Data, PointMass, Separable, Start, as_data, check_coordinates, is_zero
from .domain import Axis, Time
from .ends import End


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """D_t u + sum over axes of (advection u - dispersion u) + reaction * u = source.

    `time=None` is a steady problem, and t drops out of every call. `initial_rate` is du/dt at
    t = 0, for time orders above 1.
    """

    time: Time | None
    space: tuple[Axis, ...]
    reaction: float
    source: Data
    initial: Start
    initial_rate: Data

    def __init__(
        self,
        time: Time | None,
        space: Axis | Iterable[Axis],
        *,
        reaction: float = 0.0,
        source: Data = 0.0,
        initial: Start = 0.0,
        initial_rate: Data = 0.0,
    ) -> None:
        if time is not None and not isinstance(time, Time):
            raise TypeError(f"time must be a Time, or None for a steady problem, not {time!r}")
        set_fields(
            self,
            time=time,
            space=_axes(space),
            reaction=real_number("reaction", reaction),
            source=as_data("source", source),
            initial=initial if isinstance(initial, PointMass) else as_data("initial", initial),
            initial_rate=as_data("initial_rate", initial_rate),
        )
        names = coordinate_names(self)
        if len(set(names)) < len(names):
            raise ValueError(f"each axis needs a name of its own, but the names are {names}")
        _check_start(self, names[-len(self.space) :])
        for datum in data_of(self):
            if not isinstance(datum.data, PointMass):
                check_coordinates(datum.name, datum.data, [names[j] for j in datum.axes])

    def __repr__(self) -> str:
        return _equation(self)


def domains(problem: Problem) -> tuple[Time | Axis, ...]:
    """Every axis in tensor order: time first, if there is one."""
    return problem.space if problem.time is None else (problem.time, *problem.space)


def coordinate_names(problem: Problem) -> tuple[str, ...]:
    count = len(problem.space)
    defaults = "xyz" if count <= 3 else [f"x{k + 1}" for k in range(count)]
    names = tuple(axis.name or defaults[k] for k, axis in enumerate(problem.space))
    return names if problem.time is None else ("t", *names)


class Datum(NamedTuple):
    """The source, or the data on one face. In time, side 0 is the start and side 1 its rate."""

    name: str
    data: Start
    axes: list[int]  # of its arguments
    normal: int | None = None
    side: int = 0
    end: End | None = None


def data_of(problem: Problem) -> list[Datum]:
    """The source, the start and its rate, then the ends."""
    names = coordinate_names(problem)
    every = list(range(len(names)))
    data = [Datum("source", problem.source, every)]
    if problem.time is not None:
        data.append(Datum("initial", problem.initial, every[1:], 0, 0))
        data.append(Datum("initial_rate", problem.initial_rate, every[1:], 0, 1))
    for j, axis in enumerate(problem.space, start=len(names) - len(problem.space)):
        for side, end in enumerate(axis.boundary):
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


def mass_places(problem: Problem) -> tuple[tuple[float, ...], ...]:
    """For every axis in tensor order, the coordinates of the point masses."""
    if isinstance(problem.initial, PointMass):
        return ((), *((place,) for place in problem.initial.at))
    return ((),) * len(domains(problem))


def _axes(space: Any) -> tuple[Axis, ...]:
    axes = tuple(space) if np.iterable(space) else (space,)
    if not all(isinstance(axis, Axis) for axis in axes):
        raise TypeError(f"space must be an Axis or a list of them, not {space!r}")
    if not axes:
        raise ValueError("space must hold at least one Axis, but is empty")
    return axes


def _check_start(problem: Problem, names: tuple[str, ...]) -> None:
    if problem.time is None and not is_zero(problem.initial):
        raise ValueError("initial has no meaning in a steady problem: drop it, or give a Time")
    if not is_zero(problem.initial_rate) and (problem.time is None or problem.time.order <= 1):
        raise ValueError(
            "initial_rate needs a time order above 1: otherwise the equation sets the rate itself"
        )
    if not isinstance(problem.initial, PointMass):
        return
    at = problem.initial.at
    if len(at) != len(names):
        raise ValueError(f"PointMass at={at} needs one coordinate for each of {names}")
    for place, axis, name in zip(at, problem.space, names, strict=True):
        if not axis.lower <= place <= axis.upper:
            raise ValueError(
                f"PointMass at {name}={place} lies outside the axis [{axis.lower}, {axis.upper}]"
            )
        for limit, end in zip((axis.lower, axis.upper), axis.boundary, strict=True):
            if place == limit and end.essential:
                raise ValueError(
                    f"PointMass at {name}={place} lies on a Dirichlet end, which would absorb it "
                    "at once: move it inside, or make that end a Flux"
                )


def _equation(problem: Problem) -> str:
    names = coordinate_names(problem)
    space = names[-len(problem.space) :]
    terms: list[tuple[float, str]] = []
    lines = []
    if (time := problem.time) is not None:
        terms += [part for term in time.terms for part in term.text()]
        start = f"t in (0, {time.end:g}], u(0) = {_describe(problem.initial, space)}"
        rate = f", du/dt(0) = {_describe(problem.initial_rate, space)}"
        lines.append(start + (rate if time.order > 1 else ""))
    for axis, name in zip(problem.space, space, strict=True):
        terms += [part for term in axis.terms for part in term.text(name)]
        others = tuple(other for other in names if other != name)
        ends = [end.text(_describe(end.data, others)) for end in axis.boundary]
        lines.append(f"{name} in ({axis.lower:g}, {axis.upper:g}), ends {' and '.join(ends)}")
    terms.append((problem.reaction, "u"))
    left = " ".join(
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} '}{text}"
        for weight, text in terms
        if weight != 0
    )
    equation = f"{left.removeprefix('+ ') or '0'} = {_describe(problem.source, names)}"
    return "Problem(\n    " + "\n    ".join([equation, *lines]) + "\n)"


def _describe(data: Start, names: tuple[str, ...]) -> str:
    if isinstance(data, PointMass):
        return f"mass {data.mass:g} at ({', '.join(f'{place:g}' for place in data.at)})"
    if isinstance(data, Separable) or callable(data):
        name = getattr(data, "__name__", "")
        return f"{name if name.isidentifier() else 'f'}({', '.join(names)})"
    return f"{data:g}"
