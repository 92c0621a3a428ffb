"""A problem as plain data, which the reference solver reads."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np

from .signals import Signal

COORDINATES = "xyzabcdefghijklmnopq"
ONE = "1.0"
CONSTANT = Signal()

Term = tuple[float, float, float]  # order, left, right


@dataclass(frozen=True)
class Datum:
    """amplitude * signal(t) * one profile per axis.

    A profile is an expression in x, which stands for that axis's coordinate, or the position of a
    point mass. Boundary data name their ``face`` as (axis, 0 or 1), and have the profile ONE there.
    """

    role: Literal["source", "initial", "initial_rate", "boundary"]
    amplitude: float
    profiles: tuple[str | float, ...]
    signal: Signal = CONSTANT
    face: tuple[int, int] | None = None


@dataclass(frozen=True)
class Medium:
    """Expressions in x that multiply the coefficients. The last two are for one dimension only."""

    dispersion: str = ONE
    advection: str = ONE
    capacity: str = ONE
    reaction: str = ONE


@dataclass(frozen=True)
class Span:
    """An axis. A wide one lists the ``zones`` in which anything happens; the first has the data."""

    lower: float
    upper: float
    dispersion: Term
    advection: Term = (1.0, 0.0, 0.0)
    ends: tuple[str, str] = ("Dirichlet", "Dirichlet")
    breaks: tuple[float, ...] = ()
    medium: Medium = Medium()
    zones: tuple[tuple[float, float], ...] = ()

    @property
    def length(self) -> float:
        return self.upper - self.lower

    @property
    def busy(self) -> tuple[tuple[float, float], ...]:
        return self.zones or ((self.lower, self.upper),)

    @property
    def busy_length(self) -> float:
        return self.busy[0][1] - self.busy[0][0]

    def extremes(self, name: str) -> tuple[float, float]:
        """The least and greatest of one of the medium's factors."""
        return _extremes(getattr(self.medium, name), self.lower, self.upper)


@dataclass(frozen=True)
class Case:
    """A problem; ``end`` is None for a steady one.

    With a ``tide`` (a, w), every term in space is multiplied by 1 + a sin(w t). At time order 1
    that only changes the clock. The last two fields say how fpde is given the problem.
    """

    end: float | None
    order: float
    spans: tuple[Span, ...]
    data: tuple[Datum, ...]
    memory: tuple[tuple[float, float], ...] = ()
    reaction: float = 0.0
    tide: tuple[float, float] = (0.0, 1.0)
    separable: bool = False
    declares_breaks: bool = True

    @property
    def jumps(self) -> list[float]:
        return sorted({time for datum in self.data for time in datum.signal.jumps})

    @property
    def delays(self) -> list[float]:
        """The start, and the times of jumps and kinks."""
        return sorted({time for datum in self.data for time in datum.signal.delays})

    def masses(self, axis: int) -> list[float]:
        """The positions of point masses along an axis."""
        return [p for d in self.data if not isinstance(p := d.profiles[axis], str)]

    def symbol(self, s: Any) -> Any:
        """What the time derivatives become under Laplace's transform."""
        return s**self.order + sum(weight * s**order for weight, order in self.memory)

    def time_of(self, rate: float) -> float:
        """The t at which symbol(1 / t) is this rate, kept within 1e±100."""
        low, high = -230.0, 230.0
        for _ in range(64):
            middle = (low + high) / 2
            low, high = (middle, high) if self.symbol(np.exp(-middle)) > rate else (low, middle)
        return float(np.exp(high))


@cache
def _extremes(expression: str, lower: float, upper: float) -> tuple[float, float]:
    values = evaluate(expression, np.linspace(lower, upper, 200))
    return float(values.min()), float(values.max())


def evaluate(expression: str, points: np.ndarray, name: str = "x") -> np.ndarray:
    """The values of a profile or of a signal's code."""
    return np.broadcast_to(eval(expression, {"np": np, name: points}), points.shape)
