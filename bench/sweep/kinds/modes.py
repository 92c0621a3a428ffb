"""Rings, lines and walls, on which every operator is diagonal in waves: Fourier's method.

Dispersion may be fractional and tempered, or a Laplacian of either kind.
"""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ..case import COORDINATES, ONE, Datum
from ..dice import Dice, short
from ..program import along
from ..signals import Signal
from ..trial import Probe, Trial
from . import inversion
from .parts import Side, draw_length, draw_size, draw_tol, problem_code
from .waves import Waves, bell, periodic, summed

_GAUSS_POINTS = (13, 16)  # in a panel of Fourier's integral, at the two resolutions


def modes(dice: Dice, dimensions: int, reacting: bool = False) -> Trial:
    network = inversion.Network.draw(dice, reacting)
    clock, length, isotropic = network.clocks[0], draw_length(dice), dice.chance(0.4)
    # The waves of all axes multiply, so only the first has many, and none in 3-D has a line.
    shapes = [dice.pick((2 * (dimensions < 3), "line"), (1, "ring"), (isotropic, "interval"))]
    shapes += [dice.choice(["ring", "interval"]) for _ in range(1, dimensions)]
    sides = [_side(dice, shape, length * dice.scale(0.3, 3), clock.rate) for shape in shapes]

    laplacian, diffusion = None, None
    if isotropic:
        order = dice.pick((1, 1.0), (5, dice.between(0.4, 2.0)))
        strength = short(clock.rate * (sides[0].length * dice.scale(0.03, 0.3)) ** order)
        kind = "spectral" if "interval" in shapes else dice.choice(["spectral", "integral"])
        laplacian = inversion.Laplacian(order, strength)
        diffusion = f"fpde.Laplacian({order}, {strength}, {kind!r})"
        sides = [_undispersed(side, laplacian) if dice.chance(0.7) else side for side in sides]

    first, across = sides[0], [periodic(dice, side, peaked=False) for side in sides[1:]]
    if first.shape == "line":
        centre = float(f"{first.lower + first.length * dice.uniform(0.3, 0.5):.6g}")
        width = short(first.length * dice.scale(0.04, 0.12))
        levels = [[bell(first, centre, width, points), *across] for points in _GAUSS_POINTS]
    else:
        levels = 2 * [[periodic(dice, first, peaked=True), *across]]

    size, coordinates = draw_size(dice), COORDINATES[:dimensions]
    datum = Datum("initial", size, (ONE,) * dimensions, Signal())
    factors = [along(waves.profile, axis) for axis, waves in enumerate(levels[0])]
    arguments = list(coordinates)
    if dice.chance(0.4):
        signal = inversion.draw_signal(dice, clock.end)
        datum = replace(datum, role="source", amplitude=short(size * clock.rate), signal=signal)
        factors, arguments = [signal.code(), *factors], ["t", *arguments]
    function = f"lambda {', '.join(arguments)}: {datum.amplitude} * {' * '.join(factors)}"

    def problem(is_first: bool, time: str, **keywords: Any) -> str:
        axes = [waves.side.code(waves.ends) for waves in levels[0]]
        data = {datum.role: is_first and function}
        return problem_code(time, axes, diffusion=diffusion, **data, **keywords)

    program = network.code(problem, coordinates, datum.signal)
    resolvents = [functools.partial(_resolve, axes, laplacian) for axes in levels]
    tol = draw_tol(dice, dimensions)
    return inversion.trial(program, tol, network, sides, datum, resolvents, laplacian)


def _side(dice: Dice, shape: str, length: float, rate: float) -> Side:
    """Between walls, only classical dispersion without a flow keeps sines and cosines."""
    side = Side.draw(dice, shape, length, rate, classical=shape == "interval")
    heading = 0 if shape == "interval" else dice.pick((3, 1), (1, -1))
    return replace(side, velocity=heading * side.velocity)


def _undispersed(side: Side, laplacian: inversion.Laplacian) -> Side:
    """It keeps as much of its flow as leaves the waves well damped."""
    fastest = short(10 * laplacian.strength * side.length ** (1 - laplacian.order))
    fastest *= laplacian.order > 1.2
    return replace(side, left=0.0, right=0.0, velocity=max(-fastest, min(side.velocity, fastest)))


def _resolve(
    axes: list[Waves],
    laplacian: inversion.Laplacian | None,
    weights: np.ndarray,
    rates: np.ndarray,
    probes: list[list[Probe]],
) -> np.ndarray:
    symbol = functools.reduce(np.add.outer, [waves.side.symbol(waves.k) for waves in axes])
    if laplacian:
        squares = functools.reduce(np.add.outer, [waves.k**2 for waves in axes])
        symbol = symbol + laplacian.symbol(np.sqrt(squares))
    amplitudes = weights @ (1 / np.add.outer(rates, symbol.ravel()))
    tables = [waves.table(own) for waves, own in zip(axes, probes, strict=True)]
    return summed(amplitudes.reshape(-1, *symbol.shape), tables)
