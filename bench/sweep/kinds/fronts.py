"""The travelling fronts of Burgers, Fisher and Nagumo, which need no source to keep their shape."""

from __future__ import annotations

import math

from ..dice import Dice, short
from ..trial import Trial
from . import formulas
from .parts import Clock, Side, draw_end, draw_length, draw_size, draw_tol, problem_code

_PROGRAM = """import numpy as np
from scipy.special import expit
import fpde

size, width, speed, power, D = {constants}
share = lambda t, x: expit(-(x - {start} - speed * t) / width)
front = lambda t, x: size * share(t, x)**power
slope = lambda t, x: -power * front(t, x) * (1 - share(t, x)) / width
velocity = lambda u, t, x: {velocity}
exact = lambda t, x: [front(t, x)]
exact_flux = lambda t, x: [velocity(front(t, x), t, x) * front(t, x) - D * slope(t, x)]
problem = {problem}"""


def front(dice: Dice) -> Trial:
    end, width, size = draw_end(dice), draw_length(dice), draw_size(dice)
    travel = dice.scale(1, 25)  # in widths
    speed, name = travel * width / end, dice.choice(["Burgers", "Fisher", "Nagumo"])
    power, velocity, source = 1, "0.0", None
    if name == "Burgers":
        spread, velocity = speed * width, "speed * u / size"
    elif name == "Fisher":  # Ablowitz and Zeppetella's
        power, spread = 2, speed * width / 5
        source = f"{6 * spread / width**2} * u * (1 - u / size)"
    else:
        threshold = dice.between(0.05, 0.4)
        spread = speed * width / (1 - 2 * threshold)
        source = f"{2 * spread / width**2} * u * (1 - u / size) * (u / size - {threshold})"

    shape, length = dice.choice(["interval", "half line", "line"]), short((travel + 16) * width)
    lower = short(length * dice.pick((1, 0.0), (1, dice.uniform(-5, 5))))
    side = Side(shape, lower, length, 2.0, spread, 0.0, velocity=speed * (name == "Burgers"))
    ends = [
        f"fpde.Dirichlet(lambda t: front(t, {x}))" if math.isfinite(x) else "fpde.Outflow()"
        for x in side.limits
    ]
    clock = Clock(end)
    problem = problem_code(
        clock.code(),
        [side.code(ends, carrying="fpde.Nonlinear(velocity)")],
        initial="lambda x: front(0, x)",
        source=source and f"fpde.Nonlinear(lambda u, t, x: {source})",
    )
    program = _PROGRAM.format(
        constants=(size, width, speed, power, spread),
        start=lower + width * dice.between(2, 8),
        velocity=velocity,
        problem=problem,
    )
    tol = draw_tol(dice, 1, nonlinear=True)
    return formulas.trial(program, tol, clock, [side], has_mass=shape == "interval")
