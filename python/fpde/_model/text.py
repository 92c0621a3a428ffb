"""A problem as its equation, for `repr`."""

from collections.abc import Sequence
from typing import Any

from .coefficients import Varying
from .data import Data, Nonlinear, PointData, PointMass, Release, Separable
from .domain import open_ends
from .gridded import Gridded
from .series import Series
from .terms import Text


def equation_text(problem: Any, names: Sequence[str]) -> str:
    space = names[-len(problem.space) :]
    terms: Text = []
    lines = []
    if (time := problem.time) is not None:
        terms += [part for term in time.terms for part in term.text()]
        if problem.capacity != 1:
            terms = [(problem.capacity, f"({_sum(terms, names)})")]
        start = f"t in (0, {time.end:g}], u(0) = {_describe(problem.initial, space)}"
        rate = f", du/dt(0) = {_describe(problem.initial_rate, space)}"
        lines.append(start + (rate if time.order > 1 else ""))
    for axis, name in zip(problem.space, space, strict=True):
        terms += [part for term in axis.terms for part in term.text(name)]
        others = tuple(other for other in names if other != name)
        ends = [end.text(_describe(end.data, others)) for end in axis.boundary]
        ends = ["none" if far else end for end, far in zip(ends, open_ends(axis), strict=True)]
        lines.append(f"{name} in ({axis.lower:g}, {axis.upper:g}), ends {' and '.join(ends)}")
    terms += [] if problem.diffusion is None else problem.diffusion.text()
    terms.append((problem.reaction, "u"))
    equation = f"{_sum(terms, names)} = {_describe(problem.source, names)}"
    return "Problem(\n    " + "\n    ".join([equation, *lines]) + "\n)"


def _sum(terms: Text, names: Sequence[str]) -> str:
    parts = []
    for weight, text in terms:
        if isinstance(weight, Varying):
            sign, size = weight.factor, f"{_describe(weight.given, names)} "
        else:
            sign, size = weight, "" if abs(weight) == 1 else f"{abs(weight):g} "
        parts += [f"{'-' if sign < 0 else '+'} {size}{text}"] if sign else []
    return " ".join(parts).removeprefix("+ ") or "0"


def _describe(data: Data, names: Sequence[str]) -> str:
    if isinstance(data, tuple):
        return " + ".join(_describe(item, names) for item in data)
    if isinstance(data, PointData):
        place = ", ".join(f"{x:g}" for x in data.at)
        if isinstance(data, PointMass):
            return f"mass {data.mass:g} at ({place})"
        if isinstance(data, Release):
            return f"release of {data.mass:g} at ({place}) and t = {data.time:g}"
        return f"rate {_describe(data.rate, names[:1])} at ({place})"
    if isinstance(data, Nonlinear):
        return _describe(data.function, ["u", *names])
    if isinstance(data, Series):
        return "series(t)"
    if isinstance(data, Gridded):
        return f"gridded({', '.join(names[-len(data.coordinates) :])})"
    if isinstance(data, Separable) or callable(data):
        name = getattr(data, "__name__", "")
        return f"{name if name.isidentifier() else 'f'}({', '.join(names)})"
    return f"{data:g}"
