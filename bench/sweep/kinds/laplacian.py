"""The integral Laplacian with ends, by manufactured solutions, with or without a cubic sink."""

from __future__ import annotations

from dataclasses import replace

from ..case import COORDINATES
from ..dice import Dice, short
from ..trial import Trial
from . import formulas
from .calculus import History
from .manufactured import PREAMBLE, draw_history
from .parts import Clock, Side, draw_end, draw_length, draw_size, draw_tol, problem_code

# On an interval: Getoor's function, which is singular at the ends as true solutions are.
_DOME = """profile = lambda x: np.maximum(1 - radius_squared(x), 0)**(order / 2)
laplacian = lambda x: math.gamma(1 + order) / width**order"""
# On a plane: a bell, which has fallen below 1e-15 at any end.
_BELL = """profile = lambda x, y: np.exp(-radius_squared(x, y))
laplacian = lambda x, y: (
    (2 / width)**order * math.gamma(1 + order / 2)
    * special.hyp1f1(1 + order / 2, 1, -radius_squared(x, y))
)"""
_BELL_WIDTH = 0.085  # of the shorter side

_PROGRAM = """{preamble}
order, strength, width, size, sink = {constants}
history = {history}
radius_squared = lambda {space}: ({squares}) / width**2
{shape}
exact = lambda {point}: [size * history.value({time}) * profile({space})]


def forcing({point}):
    spread = strength * history.value({time}) * laplacian({space})
    balance = size * (history.stored({time}) * profile({space}) + spread)
    return balance + sink * exact({point})[0]**3


problem = {problem}"""


def integral_laplacian(dice: Dice, dimensions: int) -> Trial:
    clock, steady = Clock.draw(dice, draw_end(dice)), dice.chance(0.3)
    order = dice.pick((1, 1.0), (5, dice.between(0.4, 1.99)))
    length, size = draw_length(dice), draw_size(dice)
    shapes = ["interval", dice.choice(["interval", "line"])][:dimensions]
    lengths = [length, short(length * dice.uniform(1.1, 2.5))][:dimensions]
    width = length * (0.5 if dimensions == 1 else _BELL_WIDTH)
    strength = short(clock.rate * dice.scale(0.1, 5) * width**order)
    sink = short(clock.rate * dice.scale(0.3, 3) / size**2) * dice.chance(0.3)
    sides = [
        Side(shape, short(extent * dice.uniform(-3, 3)), extent, order, strength, 0.0)
        for shape, extent in zip(shapes, lengths, strict=True)
    ]

    history = History(1.0) if steady else draw_history(dice, clock)
    coordinates = COORDINATES[:dimensions]
    space, point = ", ".join(coordinates), ", ".join("t" * (not steady) + coordinates)
    source = f"fpde.Nonlinear(lambda u, {point}: forcing({point}) - sink * u**3)"
    problem = problem_code(
        None if steady else clock.code(),
        [replace(side, left=0.0).code() for side in sides],
        diffusion="fpde.Laplacian(order, strength)",
        initial=not steady and history.start and f"lambda {space}: exact(0.0, {space})[0]",
        source=source if sink else "forcing",
    )
    centres = [side.lower + side.length / 2 for side in sides]
    program = _PROGRAM.format(
        preamble=PREAMBLE,
        constants=(order, strength, width, size, sink),
        history=history,
        squares=" + ".join(f"({x} - {c})**2" for x, c in zip(coordinates, centres, strict=True)),
        shape=_DOME if dimensions == 1 else _BELL,
        space=space,
        point=point,
        time="0.0" if steady else "t",
        problem=problem,
    )
    tol = draw_tol(dice, dimensions, nonlinear=bool(sink))
    return formulas.trial(program, tol, None if steady else clock, sides)
