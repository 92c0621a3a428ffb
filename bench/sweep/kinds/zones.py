"""A column of zones, each with its own time operator, capacity and dispersion, fed at its inlet.

In Laplace's domain the solution is two exponentials in each zone, with u and the flux continuous.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..case import COORDINATES, ONE, Datum
from ..dice import Dice, short
from ..program import along
from ..trial import Probe, Trial
from . import inversion
from .column import Column, End, across_waves
from .parts import (
    HEADER,
    Clock,
    Side,
    call,
    draw_end,
    draw_length,
    draw_size,
    draw_tol,
    problem_code,
)
from .waves import Waves, summed


@dataclass(frozen=True)
class Zone:
    """Its `side` has its own limits and dispersion. Its clock has every kind of term once."""

    side: Side
    clock: Clock
    capacity: float

    @classmethod
    def draw(cls, dice: Dice, whole: Side, limits: tuple[float, float], end: float) -> Zone:
        order = dice.pick((1, 1.0), (1, dice.between(0.3, 0.98)))
        lower, unit = short(order * dice.uniform(0.2, 0.9)), end ** (1 - order)
        weight = short(dice.scale(0.1, 3) * end ** (lower - order)) * dice.chance(0.3)
        tempering = short(dice.scale(0.3, 30) / end) * dice.chance(0.5)
        stored = short(dice.scale(0.1, 5) * unit) * dice.chance(0.6)
        rate = short(dice.scale(0.1, 100) / end) * dice.chance(0.9)
        clock = Clock(end, ((1.0, order, 0.0), (weight, lower, tempering)), ((stored, rate),))
        spreading = short(whole.left * dice.scale(1, 8))
        side = replace(whole, lower=limits[0], length=limits[1] - limits[0], left=spreading)
        return cls(side, clock, short(dice.scale(0.5, 2) / unit))

    def numbers(self) -> tuple[float, ...]:
        (_, order, _), tempered = self.clock.terms
        return order, *tempered, *self.clock.zones[0], self.capacity, self.side.left


def zones(dice: Dice, dimensions: int) -> Trial:
    clock, size = Clock(draw_end(dice)), draw_size(dice)
    side = Side.draw(dice, "interval", draw_length(dice), clock.rate, classical=True)
    shares = np.cumsum([dice.scale(0.1, 1) for _ in range(dice.randint(2, 6))])
    inner = [float(f"{side.lower + side.length * s / shares[-1]:.7g}") for s in shares[:-1]]
    edges = [side.lower, *inner, side.upper]
    drawn = [Zone.draw(dice, side, limits, clock.end) for limits in pairwise(edges)]
    across = [across_waves(dice, side.length, clock.rate) for _ in range(1, dimensions)]
    speed = side.velocity + side.left / side.length
    kinds = dice.choice(["Dirichlet", "Flux", "Robin"]), dice.choice(["Outflow", "Dirichlet"])
    ends = [End(kind, short(speed * dice.scale(0.1, 30))) for kind in kinds]
    signal = inversion.draw_signal(dice, clock.end)
    amplitude = short(size * speed ** (kinds[0] == "Flux"))
    datum = Datum("boundary", amplitude, (ONE,) * dimensions, signal)

    factors = [signal.code(), *(along(w.profile, axis) for axis, w in enumerate(across, 1))]
    fed = (
        f"lambda {', '.join('t' + COORDINATES[1:dimensions])}: {amplitude} * {' * '.join(factors)}"
    )
    order, *tempered, stored, rate, capacity, spreading = (
        f"zoned{values}" for values in zip(*(zone.numbers() for zone in drawn), strict=True)
    )
    memory = f"[{call('fpde.Tempered', *tempered)}, {call('fpde.Exchange', stored, rate)}]"
    time = call("fpde.Time", clock.end, order, memory=memory, breaks=list(signal.jumps))
    first = side.code([ends[0].code(fed), ends[1].code(0.0)], spreading=spreading)
    axes = [first, *(waves.side.code(waves.ends) for waves in across)]
    field = dice.pick(
        (3, "fpde.Gridded({'x': edges}, values, steps=True)"),
        (1, "lambda t, x, *_: np.array(values)[np.searchsorted(edges[1:-1], x)]"),
    )
    program = f"{HEADER}\nedges = {edges}\nzoned = lambda *values: {field}\n"
    program += f"problem = {problem_code(time, axes, capacity=capacity)}"

    # With the symbol z, the resolvent gets the contour's own nodes.
    network = inversion.Network([clock], [1.0], np.zeros((1, 1)))
    resolve, tol = _Zones(drawn, ends, across).resolve, draw_tol(dice, dimensions, dimensions > 1)
    sides = [side, *(waves.side for waves in across)]
    return inversion.trial(program, tol, network, sides, datum, [resolve, resolve])


@dataclass(frozen=True)
class _InZone(Column):
    pieces: Sequence[tuple[np.ndarray, np.ndarray, float, float]] = ()

    def _pieces(self, rates: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, float, float]]:
        return list(self.pieces)


@dataclass(frozen=True)
class _Zones:
    zones: list[Zone]
    ends: list[End]
    across: list[Waves]

    def resolve(self, weights: np.ndarray, z: np.ndarray, probes: list[list[Probe]]) -> np.ndarray:
        if not self.across:
            return weights @ self._read(z, 0.0, probes[0])
        (waves,) = self.across
        parts = [weights @ self._read(z, rate, probes[0]) for rate in waves.side.symbol(waves.k)]
        return summed(np.stack(parts, axis=-1), [waves.table(probes[1])])

    def _read(self, z: np.ndarray, decay: complex, probes: list[Probe]) -> np.ndarray:
        """A falling exponential is 1 at its zone's lower edge, and a rising one at the upper."""
        count, exponents = len(self.zones), []
        matrix = np.zeros((len(z), 2 * count, 2 * count), complex)
        for k, zone in enumerate(self.zones):
            side, rates = zone.side, zone.capacity * zone.clock.symbol(z) + decay
            fast = side.velocity + np.sqrt(side.velocity**2 + 4 * side.left * rates)
            exponents.append(own := np.column_stack([-2 * rates / fast, fast / side.left / 2]))
            at_lower = np.exp(own * [0, -side.length])
            at_upper = np.exp(own * [side.length, 0])
            slopes, block = side.left * own, matrix[:, :, 2 * k : 2 * k + 2]
            if k == 0:
                block[:, 0] = self.ends[0].condition(side, 1, own) * at_lower
            else:
                block[:, 2 * k - 1], block[:, 2 * k] = -at_lower, -slopes * at_lower
            if k == count - 1:
                block[:, -1] = self.ends[1].condition(side, -1, own) * at_upper
            else:
                block[:, 2 * k + 1], block[:, 2 * k + 2] = at_upper, slopes * at_upper
        norms = np.abs(matrix).max(axis=2, keepdims=True)
        sizes = np.linalg.solve(matrix / norms, np.eye(2 * count, 1) / norms).reshape(-1, count, 2)
        total = 0.0
        for k, (zone, own) in enumerate(zip(self.zones, exponents, strict=True)):
            side = zone.side
            pieces = [
                (sizes[:, k, :1], own[:, :1], side.lower, side.length),
                (sizes[:, k, 1:], own[:, 1:], side.upper, -side.length),
            ]
            total += _InZone(side, (), None, [], pieces)._read(z, probes)
        return total
