"""A problem as plain data, which the reference solver reads and which prints as fpde code."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

COORDINATES = "xyz"
TIME_MARGIN = 1 / 100
SPACE_MARGIN = 1 / 200

Transform = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Signal:
    """A function of time whose Laplace transform is known.

    ``value`` is the exponent, the decay rate, the angular frequency or the time of the switch.
    """

    kind: Literal["constant", "power", "decay", "sine", "until", "after"] = "constant"
    value: float = 0.0

    def code(self) -> str:
        return {
            "constant": "1.0",
            "power": f"t**{self.value}",
            "decay": f"np.exp(-{self.value} * t)",
            "sine": f"np.sin({self.value} * t)",
            "until": f"np.where(t < {self.value}, 1.0, 0.0)",
            "after": f"np.where(t < {self.value}, 0.0, 1.0)",
        }[self.kind]

    def transforms(self) -> list[tuple[float, Transform]]:
        """Pairs (delay, F): the transform is the sum of exp(-delay s) F(s)."""
        value = self.value
        pieces: dict[str, list[tuple[float, Transform]]] = {
            "constant": [(0.0, lambda s: 1 / s)],
            "power": [(0.0, lambda s: math.gamma(value + 1) / s ** (value + 1))],
            "decay": [(0.0, lambda s: 1 / (s + value))],
            "sine": [(0.0, lambda s: value / (s**2 + value**2))],
            "until": [(0.0, lambda s: 1 / s), (value, lambda s: -1 / s)],
            "after": [(value, lambda s: 1 / s)],
        }
        return pieces[self.kind]


@dataclass(frozen=True)
class Datum:
    """amplitude * signal(t) * one profile per axis.

    A profile is an expression in that axis's coordinate, or the position of a point mass.
    Boundary data name their ``face`` as (axis, 0 or 1), and have the profile "1.0" on that axis.
    """

    role: Literal["source", "initial", "initial_rate", "boundary"]
    amplitude: float
    profiles: tuple[str | float, ...]
    signal: Signal = Signal()
    face: tuple[int, int] | None = None


@dataclass(frozen=True)
class Span:
    """An axis. Each term is (order, left, right)."""

    lower: float
    upper: float
    dispersion: tuple[float, float, float]
    advection: tuple[float, float, float] = (1.0, 0.0, 0.0)
    ends: tuple[str, str] = ("Dirichlet", "Dirichlet")
    breaks: tuple[float, ...] = ()

    @property
    def length(self) -> float:
        return self.upper - self.lower


@dataclass(frozen=True)
class Case:
    """A problem; ``end`` is None for a steady one. ``separable`` picks how a source is passed."""

    end: float | None
    order: float
    spans: tuple[Span, ...]
    data: tuple[Datum, ...]
    memory: tuple[tuple[float, float], ...] = ()
    reaction: float = 0.0
    separable: bool = False

    @property
    def time_breaks(self) -> list[float]:
        return sorted({d.signal.value for d in self.data if d.signal.kind in ("until", "after")})

    def masses(self, axis: int) -> list[float]:
        """The positions of point masses along an axis."""
        return [p for d in self.data if not isinstance(p := d.profiles[axis], str)]

    def grid(self) -> list[np.ndarray]:
        """Points that fill the region in which ``tol`` holds, crowding toward its edges."""
        density = {1: 240, 2: 48, 3: 16}[len(self.spans)]
        grid = []
        if self.end is not None:
            margin = TIME_MARGIN * self.end
            # Stop just short of a break, so that it is plain which side is meant.
            stops = [*(t - 1e-9 * self.end for t in self.time_breaks), self.end]
            pieces = [
                start + _offsets(margin, stop - start, self.end, density // 4)
                for start, stop in zip([0.0, *self.time_breaks], stops, strict=True)
            ]
            grid.append(np.minimum(np.concatenate(pieces), self.end))
        for axis, span in enumerate(self.spans):
            marks = sorted({span.lower, span.upper, *span.breaks, *self.masses(axis)})
            pieces = []
            for a, b in itertools.pairwise(marks):
                offsets = _offsets(SPACE_MARGIN * span.length, (b - a) / 2, span.length, density)
                pieces += [a + offsets, b - offsets[-2::-1]]
            grid.append(np.concatenate(pieces))
        return grid

    def code(self) -> str:
        """Python that binds ``problem``. The sweep solves exactly this text."""
        time = "None"
        if self.end is not None:
            extras = _keywords(memory=list(self.memory), breaks=self.time_breaks)
            time = f"fpde.Time({self.end}, {self.order}{extras})"
        lines = ["problem = fpde.Problem(", f"    time={time},", "    space=["]
        lines += [f"        {self._axis_code(axis)}," for axis in range(len(self.spans))]
        lines += ["    ],", f"    reaction={self.reaction},"]
        lines += [
            f"    {datum.role}={self._datum_code(datum)},"
            for datum in self.data
            if datum.role != "boundary"
        ]
        return "\n".join(["import numpy as np", "import fpde", "", *lines, ")"])

    def problem(self) -> Any:
        namespace: dict[str, Any] = {}
        exec(self.code(), namespace)
        return namespace["problem"]

    def _axis_code(self, axis: int) -> str:
        span = self.spans[axis]
        values = {d.face: self._datum_code(d) for d in self.data if d.face}
        ends = ", ".join(
            f"fpde.{kind}({'' if kind == 'Outflow' else values.get((axis, side), 0.0)})"
            for side, kind in enumerate(span.ends)
        )
        order, left, right = span.advection
        advection = f"fpde.TwoSided{span.advection}" if order < 1 else left - right
        return (
            f"fpde.Axis({span.lower}, {span.upper}, dispersion=fpde.TwoSided{span.dispersion}, "
            f"advection={advection},\n{' ' * 18}boundary=({ends})"
            f"{_keywords(breaks=list(span.breaks))})"
        )

    def _datum_code(self, datum: Datum) -> str:
        if not isinstance(datum.profiles[0], str):
            at = datum.profiles if len(self.spans) > 1 else datum.profiles[0]
            return f"fpde.PointMass({at}, mass={datum.amplitude})"
        factors = dict(zip(COORDINATES, datum.profiles, strict=False))
        if datum.face:
            del factors[COORDINATES[datum.face[0]]]
        if self.end is not None and datum.role in ("source", "boundary"):
            factors = {"t": datum.signal.code(), **factors}
        varying = [str(factor) for factor in factors.values() if factor != "1.0"]
        if not varying:
            return str(datum.amplitude)
        if self.separable and not datum.face:
            scales = [f"{datum.amplitude} * ", *[""] * (len(factors) - 1)]
            functions = "".join(
                f"lambda {name}: {scale}{f'np.ones_like({name})' if text == '1.0' else text}, "
                for scale, (name, text) in zip(scales, factors.items(), strict=True)
            )
            return f"fpde.Separable([({functions.rstrip()})])"
        return f"lambda {', '.join(factors)}: {' * '.join([str(datum.amplitude), *varying])}"


def evaluate(expression: str, name: str, points: np.ndarray) -> np.ndarray:
    """The values of a profile or of a signal's code."""
    return np.broadcast_to(eval(expression, {"np": np, name: points}), points.shape)


def _offsets(first: float, last: float, length: float, density: int) -> np.ndarray:
    """From first to last: ``density`` points per ``length``, and more near the first."""
    even = np.linspace(first, last, 2 + int(density * last / length))
    crowded = np.geomspace(first, last, 4 + density // 10)[1:-1]
    return np.sort(np.concatenate([even, crowded]))


def _keywords(**values: list[Any]) -> str:
    return "".join(f", {name}={value}" for name, value in values.items() if value)
