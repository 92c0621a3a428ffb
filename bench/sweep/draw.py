"""Seeded random problems. Every choice that narrows the range is stated where it is made."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from . import subordination
from .case import ONE, Case, Datum, Medium, Span
from .contour import space_symbol
from .dice import Dice, short
from .signals import Signal

# Problem n is of kind n mod 20: its space dimensions, and what sets it apart.
KINDS = (
    (1, "plain"), (1, "long"), (1, "wide"), (1, "measured"), (1, "varying"),
    (1, "growth"), (2, "plain"), (3, "plain"), (1, "long"), (1, "wide"),
    (1, "plain"), (1, "varying"), (1, "measured"), (2, "varying"), (5, "plain"),
    (1, "long"), (1, "wide"), (1, "tidal"), (3, "plain"), (1, "plain"),
)  # fmt: skip
LARGEST_STRETCH = 1e6  # of a span or an axis, over the problem's own scale


def kind_of(index: int) -> tuple[int, str]:
    return KINDS[index % len(KINDS)]


def draw(seed: int, index: int) -> tuple[Case, float]:
    """Problem ``index`` of a sweep, and its tolerance."""
    dice, (dimensions, kind) = Dice(f"{seed}/{index}"), kind_of(index)
    tol = 10.0 ** -dice.randint(3, 8 if dimensions == 1 else 6)
    while True:
        case = _Draft(dice, dimensions, kind).case()
        if dimensions < 3 or subordination.applies(case):  # above 2-D no other reference serves
            return case, tol


class _Draft:
    """Draws a problem in units of its length, end time and size, and writes it in others."""

    def __init__(self, dice: Dice, dimensions: int, kind: str) -> None:
        self.dice, self.dimensions, self.kind = dice, dimensions, kind
        self.steady = kind in ("plain", "varying") and dice.chance(0.15)
        self.order = 1.0 if self.steady or kind == "tidal" else self._time_order()
        self.extreme_units = dice.chance(0.2)
        self.unit = dice.scale(1e-4, 1e8) if self.extreme_units else dice.scale(0.1, 20)
        self.size = dice.scale(1e-12, 1e9) if self.extreme_units else dice.scale(0.2, 10)
        self.rate = self.unit**-self.order
        # Above one dimension, some problems are long or wide as well.
        extra = dice.pick((4, ""), (1, "long"), (1, "wide")) if dimensions > 1 else ""
        extra = extra if self.order <= 1 and kind == "plain" and not self.steady else ""
        stretch = dice.scale(10, LARGEST_STRETCH) if "long" in (kind, extra) else 1.0
        self.wide = "wide" in (kind, extra)
        self.end = short(self.unit * (dice.scale(1, 30) if kind == "measured" else stretch))
        self.needs_decay = False
        self.cores = [self._span() for _ in range(dimensions)]  # where the data lie
        # Data that reach a far end need a zone there too, so such an axis is wide on one side only.
        self.local = self.wide and dice.chance(0.8)
        self.spans = [self._widened(core) if self.wide else core for core in self.cores]
        # A barely damped wave keeps every jump as thousands of ripples, which is rough data by
        # any measure. Most such waves get smooth data; the rest should end in a warning.
        ringing = self.order > 1.001 and min(map(self._damping, self.spans)) < 0.25
        self.smooth = ringing and dice.chance(0.75)
        self.breaks: list[set[float]] = [set() for _ in range(dimensions)]
        if kind == "varying" or (kind == "tidal" and dice.chance(0.5)):
            self.spans = [replace(s, medium=self._medium(j)) for j, s in enumerate(self.spans)]

    def case(self) -> Case:
        dice, tidal = self.dice, self.kind == "tidal"
        data: list[Datum] = []
        while not any(map(self._tells, data)):
            data = self._data()
        memory = []
        if not (self.steady or tidal) and dice.chance(0.22):
            for _ in range(dice.pick((3, 1), (1, 2))):
                order = short(self.order * dice.uniform(0.1, 0.95))
                order = 1.0 if self.order > 1 and dice.chance(0.3) else order
                memory.append((short(dice.scale(0.05, 5) * self.rate * self.unit**order), order))
        tide = dice.between(0.2, 0.9), short(dice.uniform(3, 25) / self.end)
        case = Case(
            end=None if self.steady else self.end,
            order=self.order,
            spans=tuple(
                replace(span, breaks=tuple(sorted(breaks)))
                for span, breaks in zip(self.spans, self.breaks, strict=True)
            ),
            data=tuple(data),
            memory=tuple(memory),
            tide=tide if tidal else Case.tide,
            separable=dice.chance(0.25 if self.dimensions < 3 else 0.8),
            # Unlisted jumps are to be found, where they are not lost in a long span or a wide axis.
            declares_breaks=self.wide or self.end > 30 * self.unit or dice.chance(0.75),
        )
        return replace(case, reaction=self._reaction(case))

    def _tells(self, datum: Datum) -> bool:
        """Whether it is enough for a problem. Against a strong flow, an outlet's data fill only
        its margin, and leave nothing by which to measure a relative error.
        """
        if datum.face:
            core = self.cores[datum.face[0]]
            (b, *spread), (a, left, right) = core.dispersion, core.advection
            outward = (left - right) * (2 * datum.face[1] - 1) * core.length ** (b - a)
            if outward > 20 * sum(spread):
                return False
        return self.kind != "measured" or datum.role in ("source", "boundary")

    def _reaction(self, case: Case) -> float:
        dice = self.dice
        if self.kind == "growth":  # alone, it would multiply u by up to exp(15)
            return -short(case.symbol(dice.uniform(2, 15) / self.end))
        decay = dice.scale(0.1, 30) * dice.choice([self.rate, self.end**-self.order])
        growth = -dice.uniform(0.1, 1.0) * self.end**-self.order
        growth *= not self.steady and self.kind not in ("varying", "tidal")
        needed = self.steady and self.needs_decay
        return short(decay if needed else dice.pick((6, 0.0), (3, decay), (1, growth)))

    def _time_order(self) -> float:
        """Waves are left to plain problems on a line or a plane, whose reference can take them."""
        dice = self.dice
        if self.dimensions > 2 or (self.dimensions == 2 and dice.chance(0.7)):
            return dice.pick((2, 1.0), (3, dice.between(0.2, 0.9)))
        waves = {"plain": 1.5, "measured": 0.5, "wide": 0.3}.get(self.kind, 0)
        return dice.pick(
            (28, 1.0),
            (3, 0.999),
            (2 * waves, 1.001),
            (3, dice.between(0.02, 0.1)),
            (46, dice.between(0.1, 1.0)),
            (21 * waves, dice.between(1.0, 1.95 if self.dimensions == 1 else 1.5)),
            (2 * (self.dimensions == 1 and self.kind == "plain"), 1.999),
        )

    def _span(self) -> Span:
        dice = self.dice
        length = dice.scale(1e-5, 1e5) if self.extreme_units else dice.scale(0.3, 30)
        lower = short(length * dice.pick((2, 0.0), (1, -0.5), (2, dice.uniform(-5, 5))))
        order = dice.pick(
            (15, 2.0), (5, 1.999), (3, 1.001), (4, dice.between(1.01, 1.1)),
            (73, dice.between(1.1, 2.0)),
        )  # fmt: skip
        varying = self.kind in ("varying", "tidal")
        if varying or self.dimensions > 2:  # lower, a varying medium can have growing modes
            order = dice.pick((1, 2.0), (3, dice.between(1.4 if varying else 1.2, 2.0)))
        skewness = dice.pick((2, 0.0), (1.5, 1.0), (1.5, -1.0), (5, dice.uniform(-1, 1)))
        peclet = dice.pick((3, 0.0), (6, dice.scale(0.1, 500)), (1, dice.between(100, 500)))
        if self.dimensions > 1 or varying:
            peclet = peclet**0.65  # to 57, which the reference can afford
        if self.order > 1.001:
            # Modes grow without bound once atan(|skewness tan(pi b / 2)|) > pi (1 - a / 2),
            # and advection makes a wave grow like exp(Peclet).
            limit = math.tan(0.8 * math.pi * (1 - self.order / 2))
            skewness *= min(1.0, limit / abs(math.tan(math.pi * order / 2)))
            peclet = min(peclet, dice.uniform(0.1, 3) * abs(math.cos(math.pi * order / 2)))
        # From a solution that has barely moved by the end to one that has long settled.
        spread = dice.scale(0.05, 1 if self.wide else 5) * self.rate / (3 + peclet)
        dispersion = _two_sided(order, spread * length**order, skewness)

        carry_order = dice.pick((70, 1.0), (4, 0.999), (26, dice.between(0.05, 1.0)))
        carry_order = carry_order if peclet and not varying else 1.0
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
                span, advection=(carry_order, *(short(c / 2) for c in span.advection[1:]))
            )
        return span

    def _widened(self, core: Span) -> Span:
        """The axis grows on one side or both, and keeps zones round the core and a far end."""
        dice, length = self.dice, core.length
        lower, upper = (
            short(x + side * length * dice.scale(10, LARGEST_STRETCH))
            for x, side in ((core.lower, -1), (core.upper, 1))
        )
        kept = dice.pick((2, 0), (1, 1), (3 * self.local, None))
        lower, upper = core.lower if kept == 0 else lower, core.upper if kept == 1 else upper
        _, left, right = core.advection
        behind, ahead = (length * (1.0 if size else 0.3) for size in (right, left))
        zones = [(max(core.lower - behind, lower), min(core.upper + ahead, upper))]
        if not self.local:
            zones.append((upper - behind, upper) if kept == 0 else (lower, lower + ahead))
        return replace(core, lower=lower, upper=upper, zones=tuple(zones))

    def _medium(self, axis: int) -> Medium:
        """Factors between 1 and 1 / 30 for dispersion, or 1 / 4 for the others."""
        dice, s = self.dice, self._share(axis)
        interface = _place(self.cores[axis], 0.437)

        def factor(contrast: float, may_jump: bool) -> str:
            low = dice.scale(1 / contrast, 0.7)
            if may_jump and dice.chance(0.5):
                self.breaks[axis].add(interface)
                return f"np.where(x {dice.choice('<>')} {interface}, 1.0, {low})"
            wave = f"np.sin({dice.between(1, 5)} * {s} + {dice.between(0, 3)})**2"
            return f"{low}**({dice.choice([s, f'1 - {s}', wave])})"

        names = ["dispersion", "advection", *["capacity", "reaction"] * (self.dimensions == 1)]
        chosen = dice.sample(names, dice.randint(1, len(names)))
        chosen += ["dispersion"] * ("capacity" not in chosen and "dispersion" not in chosen)
        return Medium(
            **{n: factor(30 if n == "dispersion" else 4, n != "advection") for n in chosen}
        )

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
        tidal = self.kind == "tidal"  # only a start and constant values survive the change of clock
        if not self.steady and dice.chance(0.2 if self.kind == "measured" else 0.6):
            data.append(self._start())
        if self.order > 1 and dice.chance(0.5):
            data.append(Datum("initial_rate", self._amplitude(1 / self.unit), self._profiles()))
        if not tidal and dice.chance(0.35):
            data.append(self._driven("source", self.rate, None))
        for axis, span in enumerate(self.spans):
            for side, kind in enumerate(span.ends):
                near = not self.wide or _ends(span)[side] == _ends(self.cores[axis])[side]
                allowed = near and not self.smooth and kind != ("Flux" if tidal else "Outflow")
                if allowed and kind != "Outflow" and dice.chance(0.4 / self.dimensions):
                    unit = self.rate * self.cores[axis].length if kind == "Flux" else 1.0
                    data.append(self._driven("boundary", unit, (axis, side)))
        return data

    def _start(self) -> Datum:
        if self.order < 1.6 and self.dice.chance(0.35):
            at = tuple(self._mass_place(axis) for axis in range(self.dimensions))
            volume = math.prod(core.length / 5 for core in self.cores)
            return Datum("initial", self._amplitude(volume), at)
        return Datum("initial", self._amplitude(1.0), self._profiles())

    def _mass_place(self, axis: int) -> float:
        """Inside, or injected at a closed inlet."""
        span, core = self.spans[axis], self.cores[axis]
        inlet = int(span.advection[2] > span.advection[1])
        if span.ends[inlet] == "Flux" and not self.wide and self.dice.chance(0.5):
            return _ends(span)[inlet]
        return _place(core, self.dice.randint(1, 19) / 20)

    def _driven(self, role: Any, unit: float, face: tuple[int, int] | None) -> Datum:
        signal = Signal() if self.steady or self.kind == "tidal" else self._signal()
        unit /= self.end**signal.value if signal.kind == "power" else 1.0
        profiles = self._profiles(skip=face[0] if face else None)
        return Datum(role, self._amplitude(unit), profiles, signal, face)

    def _signal(self) -> Signal:
        dice, end = self.dice, self.end
        if self.kind == "measured" or (self.dimensions > 1 and dice.chance(0.1)):
            return self._record()
        # A dose may be as brief as the problem's own scale, and a sine have up to 50 periods.
        on = short(end * dice.uniform(0.1, 0.6))
        brief = dice.choice([self.unit, end]) * dice.uniform(0.1, 0.35)
        off = float(f"{on + brief:.10g}")
        periods = min(end / self.unit, 50 if self.dimensions == 1 else 2) * dice.uniform(0.2, 1)
        return dice.pick(
            (4, Signal()),
            (1.5, Signal("power", dice.choice([0.25, 0.5, 1.0, 2.0, 3.0]))),
            (1, Signal("decay", short(dice.scale(0.5, 20) / dice.choice([self.unit, end])))),
            (1, Signal("sine", short(2 * math.pi * max(periods, dice.uniform(0.2, 2)) / end))),
            (1.5, Signal("steps", 0, (0.0, short(brief), end), (1.0, 0.0, 0.0))),
            (1.5, Signal("steps", 0, (0.0, on, off, end), (0.0, 1.0, 0.0, 0.0))),
        )

    def _record(self) -> Signal:
        """A bell with noise, read at uneven times."""
        dice = self.dice
        kind = dice.pick((3, "ramps"), (1, "steps"))
        most = 6 if self.dimensions > 1 else 80 if kind == "ramps" else 20
        count = round(dice.scale(4, most))
        shares = [0, *((k + dice.uniform(-0.4, 0.4)) / count for k in range(1, count)), 1]
        centre, width, noise = dice.uniform(0, 1), dice.scale(0.1, 1), dice.scale(0.01, 0.3)
        values = [math.exp(-(((s - centre) / width) ** 2)) + dice.gauss(0, noise) for s in shares]
        knots = tuple(short(s * self.end) for s in shares)
        return Signal(kind, 0, knots, tuple(round(v, 3) for v in values), dice.chance(0.6))

    def _amplitude(self, unit: float) -> float:
        return short(self.size * unit * self.dice.scale(0.3, 3) * self.dice.pick((4, 1), (1, -1)))

    def _profiles(self, skip: int | None = None) -> tuple[str, ...]:
        return tuple(ONE if j == skip else self._profile(j) for j in range(self.dimensions))

    def _share(self, axis: int) -> str:
        core = self.cores[axis]
        return f"(x - {core.lower}) / {core.length:.6g}".replace("- -", "+ ")

    def _profile(self, axis: int) -> str:
        dice, core, s = self.dice, self.cores[axis], self._share(axis)
        if self.smooth and not self.wide:
            return f"np.sin(np.pi * {s})**{dice.choice([6, 8])}"
        if not self.smooth and dice.chance(0.4 if self.wide else 0.2):
            # Fixed places, so that breaks and point masses leave points to measure between them.
            a, b = _place(core, 0.273), _place(core, 0.629)
            low, high = (a, b) if self.local else dice.choice([(a, b), (a, None), (b, None)])
            self.breaks[axis] |= {low, high or low}
            inside = f"(x > {low}) & (x < {high})" if high else f"x < {low}"
            return f"np.where({inside}, 1.0, {0.0 if self.local else dice.choice([0, 0, -0.5])})"
        centre = dice.between(0.15, 0.85)
        bell = f"np.exp(-(({s} - {centre}) / {dice.scale(0.04, 0.3)})**2)"
        if self.wide:
            if not (self.local or self.smooth) and dice.chance(0.7):
                return ONE
            # No search can find a bell in a million lengths, so most are pointed out by a break.
            if self.spans[axis].length > 300 * core.length and dice.chance(0.8):
                self.breaks[axis].add(_place(core, 0.517))
            return bell
        return dice.pick(
            (3, ONE),
            (1, f"({dice.between(-0.5, 1)} + {s})"),
            (1, f"(4 * {s} * (1 - {s}))"),
            (1, f"np.sin({dice.randint(1, 3)} * np.pi * {s})"),
            (1, f"np.cos({dice.between(1, 12)} * {s} + {dice.between(0, 3)})"),
            (2, bell),
        )


def _ends(span: Span) -> tuple[float, float]:
    return span.lower, span.upper


def _place(span: Span, share: float) -> float:
    return float(f"{span.lower + share * span.length:.6g}")


def _two_sided(order: float, total: float, skewness: float) -> tuple[float, float, float]:
    return order, short(total * (1 + skewness) / 2), short(total * (1 - skewness) / 2)
