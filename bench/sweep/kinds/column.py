"""Classical transport along a column, a half line or a line, from an inlet or a point.

Each end is of any kind. In Laplace's domain the solution is a few exponentials.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..case import COORDINATES, ONE, Datum
from ..dice import Dice, short
from ..program import along
from ..signals import Signal
from ..trial import Probe, Trial
from . import inversion
from .parts import Side, draw_length, draw_size, draw_tol, problem_code
from .waves import Waves, periodic, summed

_FAR = 1e12  # lengths, at which every exponential has fallen to 0


def column(dice: Dice, dimensions: int, reacting: bool = False) -> Trial:
    network = inversion.Network.draw(dice, reacting)
    clock, size = network.clocks[0], draw_size(dice)
    from_point = dimensions == 1 and dice.chance(0.4)
    shape = dice.pick((3, "interval"), (2, "half line"), (2 * from_point, "line"))
    side = Side.draw(dice, shape, draw_length(dice), clock.rate, classical=True)
    across = [across_waves(dice, side.length, clock.rate) for _ in range(1, dimensions)]
    speed = side.velocity + side.left / side.length
    inlet = dice.choice(["Dirichlet", "Flux", "Robin"])
    outlet = dice.pick((1, "Dirichlet"), (1, "Flux"), (2, "Outflow"), (2, "Robin"))
    ends = tuple(
        End(kind if np.isfinite(x) else "Outflow", short(speed * dice.scale(0.1, 30)))
        for kind, x in zip((inlet, outlet), side.limits, strict=True)
    )

    signal, place = inversion.draw_signal(dice, clock.end), None
    datum = Datum("boundary", short(size * speed ** (inlet == "Flux")), (ONE,) * dimensions, signal)
    factors = [signal.code(), *(along(w.profile, axis) for axis, w in enumerate(across, 1))]
    fed, data = 0.0, {}
    if from_point:
        place = float(f"{side.lower + side.length * dice.uniform(0.1, 0.6):.6g}")
        datum = Datum("initial", short(size * side.length), (place,), Signal())
        data = {"initial": f"fpde.PointMass({place}, {datum.amplitude})"}
        if dice.chance(0.4):
            datum = Datum("source", short(datum.amplitude * clock.rate), (place,), signal)
            rate = f"lambda t: {datum.amplitude} * {signal.code()}"
            data = {"source": f"fpde.PointSource({place}, {rate})"}
    else:
        arguments = ", ".join("t" + COORDINATES[1:dimensions])
        fed = f"lambda {arguments}: {datum.amplitude} * {' * '.join(factors)}"

    def problem(is_first: bool, time: str, **keywords: Any) -> str:
        first = side.code([ends[0].code(fed if is_first else 0.0), ends[1].code(0.0)])
        axes = [first, *(waves.side.code(waves.ends) for waves in across)]
        return problem_code(time, axes, **(data if is_first else {}), **keywords)

    program = network.code(problem, COORDINATES[:dimensions], datum.signal)
    resolve = Column(side, ends, place, across).resolve
    sides, tol = [side, *(waves.side for waves in across)], draw_tol(dice, dimensions)
    return inversion.trial(program, tol, network, sides, datum, [resolve, resolve])


def across_waves(dice: Dice, length: float, rate: float) -> Waves:
    walled = dice.chance(0.5)
    shape = "interval" if walled else "ring"
    side = Side.draw(dice, shape, length * dice.scale(0.03, 1), rate, classical=walled)
    return periodic(dice, replace(side, velocity=0.0) if walled else side, peaked=False)


@dataclass(frozen=True)
class End:
    kind: str
    transfer: float  # if it is a Robin end

    def code(self, value: str | float) -> str:
        arguments = {"Outflow": "", "Robin": f"{self.transfer}, {value}"}.get(self.kind, value)
        return f"fpde.{self.kind}({arguments})"

    def condition(self, side: Side, inward: int, exponent: np.ndarray) -> np.ndarray:
        """What it sets equal to its data, for the function exp(exponent x) where that is 1."""
        dispersed = -inward * side.left * exponent
        return {
            "Dirichlet": np.ones_like(exponent),
            "Flux": inward * side.velocity + dispersed,
            "Outflow": dispersed,
            "Robin": 1 + dispersed / self.transfer,
        }[self.kind]


@dataclass(frozen=True)
class Column:
    side: Side
    ends: tuple[End, ...]
    place: float | None  # of the unit point load; without one, the inlet's data are 1
    across: list[Waves]

    def resolve(
        self, weights: np.ndarray, rates: np.ndarray, probes: list[list[Probe]]
    ) -> np.ndarray:
        if not self.across:
            return weights @ self._read(rates, probes[0])
        (waves,) = self.across
        parts = [weights @ self._read(rates + r, probes[0]) for r in waves.side.symbol(waves.k)]
        return summed(np.stack(parts, axis=-1), [waves.table(probes[1])])

    def _read(self, rates: np.ndarray, probes: list[Probe]) -> np.ndarray:
        side, pieces = self.side, self._pieces(rates[:, None])
        far = _FAR * side.length
        columns = []
        for probe in probes:
            total = 0.0
            for size, exponent, origin, reach in pieces:
                x = probe.places - origin
                clipped = x.clip(*np.clip(sorted([0.0, reach]), -far, far))
                if probe.kind == "integral":
                    lower, upper = (np.exp(exponent * limit) for limit in clipped.T)
                    total += size * (upper - lower) / exponent
                else:
                    factor = side.velocity - side.left * exponent if probe.kind == "flux" else 1
                    total += size * factor * np.exp(exponent * clipped) * (x == clipped)
            columns.append(total)
        return np.hstack(columns)

    def _pieces(self, rates: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, float, float]]:
        """Each is size * exp(exponent (x - origin)), from its origin over a signed reach."""
        side, place = self.side, self.place
        lower, upper = side.limits
        root = np.sqrt(side.velocity**2 + 4 * side.left * rates)
        falling, rising = (
            -2 * rates / (side.velocity + root),
            (side.velocity + root) / side.left / 2,
        )
        pieces, at_inlet, at_outlet = [], 1.0, 0.0
        if place is not None:
            pieces.append((1 / root, falling, place, upper - place))
            pieces.append((1 / root, rising, place, lower - place))
        if side.shape == "line":
            return pieces

        a, b = (self.ends[0].condition(side, 1, exponent) for exponent in (falling, rising))
        c, d = (self.ends[1].condition(side, -1, exponent) for exponent in (falling, rising))
        if place is not None:  # the ends must cancel what the point brings to them
            at_inlet = -b * np.exp(rising * (lower - place)) / root
            at_outlet = -c * np.exp(falling * (side.upper - place)) / root
        if side.shape == "half line":
            return [*pieces, (at_inlet / a, falling, lower, np.inf)]
        b, c = b * np.exp(-rising * side.length), c * np.exp(falling * side.length)
        determinant = a * d - b * c
        return [
            *pieces,
            ((d * at_inlet - b * at_outlet) / determinant, falling, lower, upper - lower),
            ((a * at_outlet - c * at_inlet) / determinant, rising, upper, lower - upper),
        ]
