"""A problem as its equation: in plain text for `repr`, and in LaTeX for a notebook."""

from collections.abc import Sequence
from itertools import groupby
from string import Template
from typing import Any

from .coefficients import Coefficient, Varying
from .data import Data, Nonlinear, PointData, PointMass, Release, Separable, is_zero
from .domain import open_ends
from .gridded import Gridded
from .region import Dispersivity, Region, RegionAxis, region_in
from .series import Series
from .terms import Summand, Text

# These characters mean nothing to LaTeX inside \text, nor to HTML. Others are written as symbols.
HARMLESS = " !'()*+,-./:;=?@[]|"
SYMBOLS = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "<": r"\lt ",
    ">": r"\gt ",
    "\\": r"\backslash ",
    "^": r"\wedge ",
    "~": r"\sim ",
}


class Plain:
    """Writes the lines of a problem whose coordinates have these names."""

    space = " "
    member = "in"
    initial_rate = "du/dt(0)"
    transport = "div(v u - D grad u)"

    def __init__(self, problem: Any, names: Sequence[str]) -> None:
        self.problem, self.names = problem, [self.name(name) for name in names]
        self.axes = list(zip(problem.space, self.names[problem.time is not None :], strict=True))
        self.axes = [(axis, name) for axis, name in self.axes if not isinstance(axis, RegionAxis)]
        self.region = region_in(problem.space)

    def name(self, name: str) -> str:
        return name

    def words(self, text: str) -> str:
        return text

    def number(self, value: float) -> str:
        return f"{value:g}"

    def template(self, summand: Summand) -> str:
        return summand.plain

    def lines(self) -> list[str]:
        starts = [] if self.problem.time is None else [self._time()]
        ends = self._region(self.region) if self.region else []
        ends += [self._ends(axis, name) for axis, name in self.axes]
        notes = [
            self.words(f"the {note} along ") + name + self.words(f" {verdict}")
            for axis, name in self.axes
            for term in axis.terms
            for note, verdict in term.notes()
        ]
        return [self._equation(), *starts, *ends, *notes]

    def _equation(self) -> str:
        problem = self.problem
        terms = [] if problem.time is None else [s for t in problem.time.terms for s in t.text()]
        parts = self._signed(terms)
        if problem.isotherm is not None:
            sorbed = self._data(problem.isotherm, self.names)
            stored = f"{self._weight(problem.capacity)}u + {sorbed}"
            parts = [f"+ ({_sum(parts)}){self.words(' of ')}({stored})"]
        elif parts and problem.capacity != 1:
            parts = [f"+ {self._weight(problem.capacity)}({_sum(parts)})"]
        if self.region and any(own for _, own, _ in self.region.coefficients()):
            parts.append(f"+ {self.transport}")
        for axis, name in self.axes:
            parts += self._signed([part for term in axis.terms for part in term.text()], name)
        parts += self._signed([] if problem.diffusion is None else problem.diffusion.text())
        parts += self._signed([Summand(problem.reaction, "${weight}u", "${weight}u")])
        return f"{_sum(parts)} = {self._data(problem.source, self.names)}"

    def _time(self) -> str:
        problem, space = self.problem, self.names[1:]
        parts = [
            f"t {self.member} (0, {self.number(problem.time.end)}]",
            f"u(0) = {self._data(problem.initial, space)}",
        ]
        order = problem.time.order
        if not is_zero(problem.initial_rate) or (isinstance(order, float) and order > 1):
            parts.append(f"{self.initial_rate} = {self._data(problem.initial_rate, space)}")
        return f",{self.space}".join(parts)

    def _ends(self, axis: Any, name: str) -> str:
        others = [other for other in self.names if other != name]
        lower, upper = (
            self.words("none")
            if far
            else self.space.join([self.words(type(end).__name__), *end.text(self._data, others)])
            for end, far in zip(axis.boundary, open_ends(axis), strict=True)
        )
        limits = f"({self.number(axis.lower)}, {self.number(axis.upper)})"
        ends = f"{self.words(', ends ')}{lower}{self.words(' and ')}{upper}"
        return f"{name} {self.member} {limits}{ends}"

    def _region(self, region: Region) -> list[str]:
        vx, vy, *parts = (self._coefficient(own) for _, own, _ in region.coefficients())
        dispersion = parts[0] if len(parts) == 1 else f"({', '.join(parts)})"
        if isinstance(region.dispersion, Dispersivity):
            dispersion = self.words("Dispersivity") + dispersion
        ends = [
            self.space.join(
                [
                    self.words(f"on {name or 'its edges'}: {type(end).__name__}"),
                    *end.text(self._data, self.names),
                ]
            )
            for name, end in region.ends
        ]
        terms = f"v = ({vx}, {vy}),{self.space}D = {dispersion}"
        return [f"(x, y){self.words(' in a region, ')}{terms}", *ends]

    def _signed(self, terms: Text, coordinate: str = "") -> list[str]:
        parts = []
        for summand in terms:
            if weight := summand.weight:
                is_negative = (weight.factor if isinstance(weight, Varying) else weight) < 0
                order, rate = map(self._coefficient, (summand.order, summand.rate))
                text = Template(self.template(summand)).substitute(
                    weight=self._weight(weight), x=coordinate, order=order, rate=rate
                )
                parts.append(f"{'-' if is_negative else '+'} {text}")
        return parts

    def _weight(self, weight: Coefficient) -> str:
        """Its size, to stand before what it multiplies."""
        if isinstance(weight, Varying):
            return self._weight(weight.factor) + self._coefficient(weight) + self.space
        return "" if abs(weight) == 1 else self.number(abs(weight)) + self.space

    def _coefficient(self, value: Coefficient) -> str:
        return self._data(value.given if isinstance(value, Varying) else value, self.names)

    def _data(self, data: Data, names: Sequence[str]) -> str:
        if isinstance(data, tuple):
            return " + ".join(self._data(item, names) for item in data)
        if isinstance(data, PointData):
            return self._point(data, names)
        if isinstance(data, Nonlinear):
            return self._data(data.function, ["u", *names])
        if isinstance(data, Series):
            return f"{self.name('series')}(t)"
        if isinstance(data, Gridded):
            return f"{self.name('gridded')}({', '.join(names[-len(data.coordinates) :])})"
        if isinstance(data, Separable) or callable(data):
            name = getattr(data, "__name__", "")
            return f"{self.name(name if name.isidentifier() else 'f')}({', '.join(names)})"
        return self.number(data)

    def _point(self, data: PointData, names: Sequence[str]) -> str:
        place = f"{self.words(' at ')}({', '.join(map(self.number, data.at))})"
        if isinstance(data, PointMass):
            return self.words("mass ") + self.number(data.mass) + place
        if isinstance(data, Release):
            instant = self.words(" at time ") + self.number(data.time)
            return self.words("release of ") + self.number(data.mass) + instant + place
        return self.words("rate ") + self._data(data.rate, names[:1]) + place


class Latex(Plain):
    space = r"\;"
    member = r"\in"
    initial_rate = r"\partial_t u(0)"
    transport = r"\nabla \cdot (v u - D \nabla u)"

    def name(self, name: str) -> str:
        return name if len(name) == 1 and name.isalpha() else f"{{{latex_words(name)}}}"

    def words(self, text: str) -> str:
        return latex_words(text)

    def number(self, value: float) -> str:
        digits, _, exponent = f"{value:g}".partition("e")
        if exponent:
            return rf"{digits} \times 10^{{{int(exponent)}}}"
        return digits.replace("inf", r"\infty")

    def template(self, summand: Summand) -> str:
        return summand.latex


def _sum(parts: Sequence[str]) -> str:
    return " ".join(parts).removeprefix("+ ") or "0"


def latex_words(text: str) -> str:
    """Any text, to be shown as it is within a formula."""
    runs = groupby(text, lambda character: character.isalnum() or character in HARMLESS)
    return "".join(
        rf"\text{{{''.join(run)}}}"
        if is_harmless
        else "".join(SYMBOLS.get(character, r"\square ") for character in run)
        for is_harmless, run in runs
    )


def plain_text(problem: Any, names: Sequence[str]) -> str:
    return "Problem(\n    " + "\n    ".join(Plain(problem, names).lines()) + "\n)"


def latex_display(lines: Sequence[str]) -> str:
    rows = r" \\ ".join(f"& {line}" for line in lines)
    return rf"$$\begin{{aligned}} {rows} \end{{aligned}}$$"
