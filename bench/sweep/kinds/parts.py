"""The parts that the closed forms share: a time operator, an axis, and their program text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..case import Case, Datum, Span
from ..dice import Dice, short

HEADER = "import numpy as np\nimport fpde\n"
NAMES = "ABCD"  # of species


def draw_tol(dice: Dice, dimensions: int, nonlinear: bool = False) -> float:
    return 10.0 ** -dice.randint(3, (8 if dimensions == 1 else 6) - nonlinear)


def draw_end(dice: Dice) -> float:
    """Of a span: near 1, or from a millisecond to thirty years in seconds."""
    return dice.pick((1, dice.scale(0.3, 30)), (1, dice.scale(1e-3, 1e9)))


def draw_length(dice: Dice) -> float:
    return dice.pick((1, dice.scale(0.3, 30)), (1, dice.scale(1e-5, 1e5)))


def draw_size(dice: Dice) -> float:
    return dice.pick((1, dice.scale(0.2, 10)), (1, dice.scale(1e-9, 1e6)))


@dataclass(frozen=True)
class Clock:
    """A time operator. ``terms`` are (weight, order, tempering), the leading one first."""

    end: float
    terms: tuple[tuple[float, float, float], ...] = ((1.0, 1.0, 0.0),)
    zones: tuple[tuple[float, float], ...] = ()  # each Exchange's capacity and rate

    @classmethod
    def draw(cls, dice: Dice, end: float) -> Clock:
        order = dice.pick((1, 1.0), (1, dice.between(0.2, 0.98)))

        def tempering() -> float:
            return short(dice.scale(0.3, 30) / end) * dice.chance(0.6)

        terms = [(1.0, order, tempering() * (order < 1))]
        if dice.chance(0.3):
            lower = short(order * dice.uniform(0.2, 0.9))
            terms.append((short(dice.scale(0.1, 3) * end ** (lower - order)), lower, tempering()))
        zones = [
            (short(dice.scale(0.1, 5) * end ** (1 - order)), short(dice.scale(0.1, 100) / end))
            for _ in range(dice.pick((5, 0), (3, 1), (1, 3)))
        ]
        return cls(end, tuple(terms), tuple(zones))

    def symbol(self, s: Any) -> Any:
        powers = sum(weight * ((s + rate) ** a - rate**a) for weight, a, rate in self.terms)
        return powers + sum(capacity * rate * s / (s + rate) for capacity, rate in self.zones)

    @property
    def rate(self) -> float:
        """A reaction this fast matters once in the span."""
        return float(self.symbol(1 / self.end))

    def code(self, breaks: Sequence[float] = ()) -> str:
        (_, order, tempering), *lower = self.terms
        memory = [f"fpde.Tempered{term}" if term[2] else str(term[:2]) for term in lower]
        memory += [f"fpde.Exchange{zone}" for zone in self.zones]
        listed = f"[{', '.join(memory)}]" * bool(memory)
        extras = {"tempering": tempering, "memory": listed, "breaks": list(breaks)}
        return call("fpde.Time", self.end, order, **extras)


@dataclass(frozen=True)
class Side:
    """An axis. It is read from ``lower`` over ``length``, which on an infinite one is a window.

    ``shape`` is "interval", "ring", "half line" or "line".
    """

    shape: str
    lower: float
    length: float
    order: float
    left: float
    right: float
    tempering: float = 0.0
    velocity: float = 0.0

    @classmethod
    def draw(
        cls, dice: Dice, shape: str, length: float, rate: float, classical: bool = False
    ) -> Side:
        """By the time 1 / rate, u has moved or spread over some of it, and is still in a window."""
        length = short(length)
        lower = short(length * dice.pick((2, 0.0), (1, -0.5), (2, dice.uniform(-5, 5))))
        order = 2.0 if classical else dice.pick((1, 2.0), (3, dice.between(1.3, 2.0)))
        reach = dice.scale(0.1, 0.3 if "line" in shape else 3)
        peclet = dice.pick((1, 0.0), (4, dice.scale(0.3, 200 if classical else 30)))
        spread = rate * reach**order / (1 + peclet) * length**order
        share = dice.pick((1, 0.5), (1, 1.0), (1, 0.0), (2, dice.random())) if order < 2 else 1.0
        tempering = short(dice.scale(0.5, 20) / length) * (order < 2 and dice.chance(0.5))
        velocity = short(rate * reach * length * peclet / (1 + peclet))
        left, right = short(spread * share), short(spread * (1 - share))
        return cls(shape, lower, length, order, left, right, tempering, velocity)

    @property
    def upper(self) -> float:
        return self.lower + self.length

    @property
    def limits(self) -> tuple[float, float]:
        lower = -math.inf if self.shape == "line" else self.lower
        return lower, math.inf if "line" in self.shape else self.upper

    def symbol(self, k: np.ndarray) -> np.ndarray:
        """What advection and dispersion do to exp(ikx)."""
        b, rate = self.order, self.tempering
        ahead, behind = (
            (rate + z) ** b - rate**b - b * rate ** (b - 1) * z for z in (1j * k, -1j * k)
        )
        return 1j * k * self.velocity - self.left * ahead - self.right * behind

    def code(self, ends: Sequence[str] = (), spreading: str = "{}", carrying: str = "{}") -> str:
        """The last two are templates for the coefficients of dispersion and for the velocity."""
        left, right = (spreading.format(c) if c else 0.0 for c in (self.left, self.right))
        dispersion = left
        if self.order < 2:
            dispersion = call("fpde.TwoSided", self.order, left, right, tempering=self.tempering)
        return call(
            "fpde.Axis",
            *(str(x).replace("inf", "np.inf") for x in self.limits),
            dispersion=(self.left or self.right) and dispersion,
            advection=self.velocity and carrying.format(self.velocity),
            boundary="fpde.Periodic()" if self.shape == "ring" else ends and f"({', '.join(ends)})",
        )


@dataclass(frozen=True)
class Frame(Case):
    """As much of a case as says where its measured region lies."""

    clock: Clock = Clock(1.0)

    def symbol(self, s: Any) -> Any:
        return self.clock.symbol(s)


def frame(clock: Clock | None, sides: Sequence[Side], *data: Datum) -> Frame:
    spans = tuple(
        Span(s.lower, s.upper, (s.order, s.left, s.right), (1.0, abs(s.velocity), 0.0))
        for s in sides
    )
    return Frame(clock and clock.end, 1.0, spans, data, clock=clock or Frame.clock)


def call(function: str, *arguments: Any, **keywords: Any) -> str:
    """The text of a call, without the keywords that are empty or 0."""
    named = [f"{name}={value}" for name, value in keywords.items() if value]
    return f"{function}({', '.join([*map(str, arguments), *named])})"


def problem_code(time: str | None, axes: Sequence[str], **keywords: Any) -> str:
    lines = ["fpde.Problem(", f"    {time},", "    [", *(f"        {a}," for a in axes), "    ],"]
    lines += [f"    {name}={value}," for name, value in keywords.items() if value]
    return "\n".join([*lines, ")"])


def coupled_code(problems: Sequence[str], source: str) -> str:
    """The lines that bind ``problem`` to these species, or to the only one."""
    if len(problems) == 1:
        return f"problem = {problems[0]}"
    names = NAMES[: len(problems)]
    lines = [f"{name} = {text}" for name, text in zip(names, problems, strict=True)]
    species = ", ".join(f"{name!r}: {name}" for name in names)
    return "\n".join([*lines, f"problem = fpde.Coupled({{{species}}}, source={source})"])
