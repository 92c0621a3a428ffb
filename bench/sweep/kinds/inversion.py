"""Linear species that share their transport, solved by inverting Laplace's transform.

With L the operator in space, (M(s) + L) U = data, where M holds each species' capacity times its
time symbol, and the reactions. In the eigenvectors of M, each component solves (rate + L) U = data.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...laplace import hyperbola
from .. import readings
from ..case import Datum
from ..contour import window
from ..dice import Dice, short
from ..signals import Signal
from ..trial import Probe, Reading, Trial, Truth
from .parts import HEADER, NAMES, Clock, Frame, Side, coupled_code, draw_end, frame

# (weights, rates, probes in space) -> the sum over n of weights[m, n] (rates[n] + L)^-1 data, as a
# complex tensor with the index m and then each axis's rows.
Resolvent = Callable[[np.ndarray, np.ndarray, list[list[Probe]]], np.ndarray]

_NETWORKS = {  # the pairs (parent, daughter)
    "chain": ((0, 1),),
    "long chain": ((0, 1), (1, 2), (2, 3)),
    "tree": ((0, 1), (0, 2), (1, 3), (2, 3)),
    "reversible": ((0, 1), (1, 0)),
    "cycle": ((0, 1), (1, 2), (2, 0)),
}
_WIDEST_OPENING = 0.7  # the rates of a cycle lie within this angle of the negative axis
_LEVELS = ((0.9, 1e-11), (0.75, 1e-13))  # the share of the opening that is used, and the accuracy


@dataclass(frozen=True)
class Laplacian:
    order: float = 2.0
    strength: float = 0.0

    def symbol(self, k: np.ndarray) -> np.ndarray:
        return self.strength * k**self.order


@dataclass(frozen=True)
class Network:
    """Species, of which the first has the data. Species i loses reactions[i, j] times species j."""

    clocks: list[Clock]
    capacities: list[float]
    reactions: np.ndarray

    @classmethod
    def draw(cls, dice: Dice, reacting: bool) -> Network:
        links = dice.choice(list(_NETWORKS.values())) if reacting else ()
        count = 1 + max(map(max, links), default=0)
        first = Clock.draw(dice, draw_end(dice))
        clocks = [first]
        clocks += [dice.pick((2, first), (1, Clock.draw(dice, first.end))) for _ in range(1, count)]
        capacities = [1.0] + [short(dice.scale(1, 5) * first.rate / c.rate) for c in clocks[1:]]
        decays = [short(dice.scale(0.1, 5) * first.rate) * dice.chance(0.4) for _ in clocks]
        reactions = np.diag(decays)
        for parent, daughter in links:
            rate = short(dice.scale(0.3, 30) * first.rate)
            reactions[parent, parent] = short(reactions[parent, parent] + rate)
            reactions[daughter, parent] -= short(rate * dice.scale(0.01, 0.99))
        return cls(clocks, capacities, reactions)

    def code(self, problem: Callable[..., str], coordinates: str, signal: Signal) -> str:
        """``problem(is_first, time, **keywords)`` writes one species."""
        problems = [
            problem(
                i == 0,
                clock.code(signal.jumps),
                capacity=capacity != 1 and capacity,
                reaction=self.reactions[i, i],
            )
            for i, (clock, capacity) in enumerate(zip(self.clocks, self.capacities, strict=True))
        ]
        gains = []
        for name, row in zip(NAMES, self.reactions, strict=False):
            terms = [f"{-rate} * u[{NAMES[j]!r}]" for j, rate in enumerate(row) if rate < 0]
            gains += [f"{name!r}: {' + '.join(terms)}"] * bool(terms)
        source = f"lambda u, t, {', '.join(coordinates)}: {{{', '.join(gains)}}}"
        return f"{HEADER}\n{coupled_code(problems, source)}"


def draw_signal(dice: Dice, end: float) -> Signal:
    on, off = short(end * dice.uniform(0.1, 0.3)), short(end * dice.uniform(0.35, 0.6))
    return dice.pick(
        (3, Signal()),
        (1, Signal("power", 0.5)),
        (1, Signal("decay", short(dice.scale(0.5, 20) / end))),
        (1, Signal("sine", short(dice.uniform(2, 30) / end))),
        (1, Signal("steps", 0, (0.0, on, end), (1.0, 0.0, 0.0))),
        (1, Signal("steps", 0, (0.0, on, off, end), (0.0, 1.0, 0.0, 0.0))),
    )


def trial(
    program: str,
    tol: float,
    network: Network,
    sides: Sequence[Side],
    datum: Datum,
    resolvents: Sequence[Resolvent],
    laplacian: Laplacian | None = None,
) -> Trial:
    """``resolvents`` are a coarser and a finer one."""
    opening = _opening(sides, laplacian or Laplacian(), network.clocks[0].rate)
    if laplacian:  # it sets the margins as a dispersion would
        sides = [replace(s, order=laplacian.order, left=laplacian.strength, right=0) for s in sides]
    case = frame(network.clocks[0], sides, datum)
    planned = readings.plan(case, [side.limits for side in sides], has_flux=laplacian is None)

    def numbers(wanted: list[Reading], level: int) -> list[np.ndarray]:
        share, accuracy = _LEVELS[level]
        solve = partial(_invert, case, network, resolvents[level], share * opening, accuracy)
        return readings.in_one_pass(solve, wanted)

    def truths(plain: bool) -> list[Truth]:
        wanted = planned[:1] if plain else planned
        return readings.truths(wanted, numbers(wanted, 0), numbers(wanted, 1))

    return Trial(program, tol, truths)


def _opening(sides: Sequence[Side], laplacian: Laplacian, rate: float) -> float:
    """The angle by which the poles clear a vertical line through 1 / end.

    A symbol of order up to 1 never widens an angle there, so those of time order 1 bound them all.
    """
    waves = np.geomspace(1e-2, 1e5, 200)
    spectrum = [s.symbol(waves / s.length) + laplacian.symbol(waves / s.length) for s in sides]
    angles = np.abs(np.angle(np.array(spectrum) + rate / len(sides)))
    return min(math.pi / 2 - float(angles.max()), _WIDEST_OPENING)


def _invert(
    case: Frame,
    network: Network,
    resolvent: Resolvent,
    opening: float,
    accuracy: float,
    probes: list[list[Probe]],
) -> np.ndarray:
    (datum,), (in_time, *in_space) = case.data, probes
    times = np.concatenate([p.places[:, 1] if p.kind == "integral" else p.places for p in in_time])
    integrated = np.concatenate([[p.kind == "integral"] * len(p.places) for p in in_time])
    s, kernel = datum.signal.rule(hyperbola(*window(case, times), opening, accuracy), times)
    kernel[integrated] /= s
    if datum.role == "initial":  # its transform is symbol / s, and its signal's 1 / s
        kernel *= network.clocks[0].symbol(s)

    stored = np.column_stack([clock.symbol(s) for clock in network.clocks]) * network.capacities
    count = len(network.clocks)
    rates, vectors = np.linalg.eig(stored[:, :, None] * np.eye(count) + network.reactions)
    shares = vectors * np.linalg.inv(vectors)[:, None, :, 0]  # [node, species, eigenvalue]
    weights = np.einsum("tn,nij->itnj", kernel, shares).reshape(count * len(times), -1)
    values = datum.amplitude * resolvent(weights, rates.ravel(), in_space).real
    return values.reshape(count, len(times), *values.shape[1:])
