"""Seeded random problems. Every choice that narrows the range is stated where it is made."""

from __future__ import annotations

import math
import random
from dataclasses import replace
from typing import Any

from .case import COORDINATES, Case, Datum, Signal, Span
from .contour import space_symbol


def draw(seed: int, index: int) -> tuple[Case, float]:
    """Problem ``index`` of a sweep, and its tolerance. Every eighth one is 2-D."""
    dice = _Dice(f"{seed}/{index}")
    dimensions = 2 if index % 8 == 7 else 1
    tol = 10.0 ** -dice.randint(3, 9 if dimensions == 1 else 6)
    return _Draft(dice, dimensions).case(), tol


class _Dice(random.Random):
    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def pick(self, *options: tuple[float, Any]) -> Any:
        """One value, from pairs (weight, value)."""
        weights, values = zip(*options, strict=True)
        return self.choices(values, weights)[0]

    def between(self, low: float, high: float) -> float:
        return _short(self.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        return _short(math.exp(self.uniform(math.log(low), math.log(high))))


def _short(value: float) -> float:
    """Four digits, so that a printed problem is easy to read."""
    return float(f"{value:.4g}")


class _Draft:
    """Draws a problem in units of its length, end time and size, and writes it in others."""

    def __init__(self, dice: _Dice, dimensions: int) -> None:
        self.dice, self.dimensions = dice, dimensions
        self.product = dimensions > 1 and dice.chance(0.3)  # a start alone, at time order 1
        self.steady = not self.product and dice.chance(0.12)
        self.order = 1.0 if self.steady or self.product else self._time_order()
        self.extreme_units = dice.chance(0.2)
        self.end = dice.scale(1e-4, 1e8) if self.extreme_units else dice.scale(0.1, 20)
        self.size = dice.scale(1e-12, 1e9) if self.extreme_units else dice.scale(0.2, 10)
        self.rate = self.end**-self.order
        self.needs_decay = False
        self.spans = [self._span() for _ in range(dimensions)]
        # A barely damped wave keeps every jump as thousands of ripples, which is rough data by
        # any measure. Most such waves get smooth data; the rest should end in a warning.
        ringing = self.order > 1.001 and min(map(self._damping, self.spans)) < 0.25
        self.smooth = ringing and dice.chance(0.75)
        self.breaks: list[set[float]] = [set() for _ in range(dimensions)]
        self.switches = [_short(self.end * dice.uniform(*r)) for r in ((0.1, 0.4), (0.5, 0.8))]

    def case(self) -> Case:
        dice = self.dice
        data: list[Datum] = []
        while not data:
            data = self._data()
        memory = []
        if not (self.steady or self.product) and dice.chance(0.22):
            for _ in range(dice.pick((3, 1), (1, 2))):
                order = _short(self.order * dice.uniform(0.1, 0.95))
                order = 1.0 if self.order > 1 and dice.chance(0.3) else order
                memory.append((_short(dice.scale(0.05, 5) * self.rate * self.end**order), order))
        growth = 0.0 if self.steady else -dice.uniform(0.1, 1.0)
        reaction = dice.pick((6, 0.0), (3, dice.scale(0.1, 30)), (1, growth))
        if self.steady and self.needs_decay and reaction == 0:
            reaction = dice.scale(0.1, 30)
        return Case(
            end=None if self.steady else self.end,
            order=self.order,
            spans=tuple(
                replace(span, breaks=tuple(sorted(breaks)))
                for span, breaks in zip(self.spans, self.breaks, strict=True)
            ),
            data=tuple(data),
            memory=tuple(memory),
            reaction=_short(reaction * self.rate),
            separable=dice.chance(0.25),
        )

    def _time_order(self) -> float:
        dice = self.dice
        return dice.pick(
            (22, 1.0),
            (3, 0.999),
            (3, 1.001),
            (3, dice.between(0.02, 0.1)),
            (46, dice.between(0.1, 1.0)),
            (21, dice.between(1.0, 1.95 if self.dimensions == 1 else 1.5)),
            (2 if self.dimensions == 1 else 0, 1.999),
        )

    def _span(self) -> Span:
        dice = self.dice
        length = dice.scale(1e-5, 1e5) if self.extreme_units else dice.scale(0.3, 30)
        lower = _short(length * dice.pick((2, 0.0), (1, -0.5), (2, dice.uniform(-5, 5))))
        order = dice.pick(
            (15, 2.0), (5, 1.999), (3, 1.001), (4, dice.between(1.01, 1.1)),
            (73, dice.between(1.1, 2.0)),
        )  # fmt: skip
        skewness = dice.pick((2, 0.0), (1.5, 1.0), (1.5, -1.0), (5, dice.uniform(-1, 1)))
        peclet = dice.pick((3, 0.0), (6, dice.scale(0.1, 500)), (1, dice.between(100, 500)))
        if self.dimensions > 1 and not self.product:
            peclet = peclet**0.6  # to 40, which the reference's Sylvester solves can afford
        if self.order > 1.001:
            # Modes grow without bound once atan(|skewness tan(pi b / 2)|) > pi (1 - a / 2),
            # and advection makes a wave grow like exp(Peclet).
            limit = math.tan(0.8 * math.pi * (1 - self.order / 2))
            skewness *= min(1.0, limit / abs(math.tan(math.pi * order / 2)))
            peclet = min(peclet, dice.uniform(0.1, 3) * abs(math.cos(math.pi * order / 2)))
        # From a solution that has barely moved by the end to one that has long settled.
        spread = dice.scale(0.05, 5) * self.rate / (3 + peclet)
        dispersion = _two_sided(order, spread * length**order, skewness)

        carry_order = dice.pick((70, 1.0), (4, 0.999), (26, dice.between(0.05, 1.0)))
        carry_order = carry_order if peclet else 1.0
        heading = dice.pick((2, 1.0), (1, -1.0), (2 * (carry_order < 1), dice.uniform(-1, 1)))
        advection = _two_sided(carry_order, peclet * spread * length**carry_order, heading)

        flux = float(carry_order == 1)  # fractional advection has no flux to prescribe
        # Outflow at an inlet leaves the inflow undetermined, unless dispersion dominates.
        inlet = dice.pick((6, "Dirichlet"), (3 * flux, "Flux"), (peclet < 2, "Outflow"))
        outlet = dice.pick((5, "Dirichlet"), (2 * flux, "Flux"), (3, "Outflow"))
        # With no way out, a steady problem is singular, or exponentially close to it.
        open_inlet = inlet == "Dirichlet" and (outlet != "Flux" or peclet < 5)
        self.needs_decay |= not (outlet == "Dirichlet" or open_inlet)
        ends = (inlet, outlet) if heading > 0 else (outlet, inlet)
        span = Span(lower, float(f"{lower + length:.6g}"), dispersion, advection, ends)
        # Advection can make a barely damped wave ill posed.
        while self.order > 1.001 and self._growth(span) > 2:
            span = replace(
                span, advection=(carry_order, *(_short(c / 2) for c in span.advection[1:]))
            )
        return span

    def _growth(self, span: Span) -> float:
        """The logarithm of the factor by which the least stable wave grows."""
        exponents = (-space_symbol(span)) ** (1 / self.order)
        return float(exponents.real.max()) * self.end

    def _damping(self, span: Span) -> float:
        """The angle by which the exponents of short waves clear the imaginary axis."""
        order, left, right = span.dispersion
        tilt = math.atan(abs((left - right) / (left + right) * math.tan(math.pi * order / 2)))
        return (math.pi - tilt) / self.order - math.pi / 2

    def _data(self) -> list[Datum]:
        dice, data = self.dice, []
        if self.product or (not self.steady and dice.chance(0.6)):
            data.append(self._start())
        if self.product:
            return data
        if self.order > 1 and dice.chance(0.5):
            data.append(Datum("initial_rate", self._amplitude(1 / self.end), self._profiles()))
        if dice.chance(0.4):
            data.append(self._driven("source", self.rate, None))
        for axis, span in enumerate(self.spans):
            for side, kind in enumerate(span.ends):
                if kind != "Outflow" and not self.smooth and dice.chance(0.35 / self.dimensions):
                    unit = self.rate * span.length if kind == "Flux" else 1.0
                    data.append(self._driven("boundary", unit, (axis, side)))
        return data

    def _start(self) -> Datum:
        if self.order < 1.6 and self.dice.chance(0.25):
            at = tuple(_place(span, self.dice.randint(1, 19) / 20) for span in self.spans)
            volume = math.prod(span.length / 5 for span in self.spans)
            return Datum("initial", self._amplitude(volume), at)
        return Datum("initial", self._amplitude(1.0), self._profiles())

    def _driven(self, role: Any, unit: float, face: tuple[int, int] | None) -> Datum:
        dice = self.dice
        signal = dice.pick(
            (4, Signal()),
            (1.5, Signal("power", dice.choice([0.25, 0.5, 1.0, 2.0, 3.0]))),
            (1, Signal("decay", _short(dice.scale(0.5, 20) / self.end))),
            (1, Signal("sine", _short(dice.uniform(1, 15) / self.end))),
            (2, Signal("until", dice.choice(self.switches))),
            (0.5, Signal("after", dice.choice(self.switches))),
        )
        signal = Signal() if self.steady else signal
        unit /= self.end**signal.value if signal.kind == "power" else 1.0
        profiles = self._profiles(skip=face[0] if face else None)
        return Datum(role, self._amplitude(unit), profiles, signal, face)

    def _amplitude(self, unit: float) -> float:
        return _short(self.size * unit * self.dice.scale(0.3, 3) * self.dice.pick((4, 1), (1, -1)))

    def _profiles(self, skip: int | None = None) -> tuple[str, ...]:
        return tuple("1.0" if j == skip else self._profile(j) for j in range(self.dimensions))

    def _profile(self, axis: int) -> str:
        dice, span, x = self.dice, self.spans[axis], COORDINATES[axis]
        s = f"({x} - {span.lower}) / {span.length:.6g}".replace("- -", "+ ")
        if self.smooth:
            return f"np.sin(np.pi * {s})**{dice.choice([6, 8])}"
        if dice.chance(0.2):
            # Fixed places, so that breaks and point masses leave points to measure between them.
            a, b = _place(span, 0.273), _place(span, 0.629)
            low, high = dice.choice([(a, b), (a, None), (b, None)])
            self.breaks[axis] |= {low, high or low}
            inside = f"({x} > {low}) & ({x} < {high})" if high else f"{x} < {low}"
            return f"np.where({inside}, 1.0, {dice.choice([0.0, 0.0, -0.5])})"
        return dice.pick(
            (3, "1.0"),
            (1, f"({dice.between(-0.5, 1)} + {s})"),
            (1, f"(4 * {s} * (1 - {s}))"),
            (1, f"np.sin({dice.randint(1, 3)} * np.pi * {s})"),
            (1, f"np.cos({dice.between(1, 12)} * {s} + {dice.between(0, 3)})"),
            (2, f"np.exp(-(({s} - {dice.between(0.15, 0.85)}) / {dice.scale(0.04, 0.3)})**2)"),
        )


def _place(span: Span, share: float) -> float:
    return float(f"{span.lower + share * span.length:.6g}")


def _two_sided(order: float, total: float, skewness: float) -> tuple[float, float, float]:
    return order, _short(total * (1 + skewness) / 2), _short(total * (1 - skewness) / 2)
