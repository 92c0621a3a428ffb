"""A chosen solution, and the source and boundary data that make it one.

Sources, velocities, dispersion and couplings may depend on u. Axes are intervals with any ends that
take data, rings or lines, with fractional and tempered dispersion.
"""

from __future__ import annotations

import inspect
from dataclasses import replace

import numpy as np

from ..case import COORDINATES
from ..dice import Dice, short
from ..trial import Trial
from . import calculus, formulas
from .calculus import Bell, Cosine, History, Polynomial, Product, Profile
from .parts import (
    NAMES,
    Clock,
    Side,
    coupled_code,
    draw_end,
    draw_length,
    draw_size,
    draw_tol,
    problem_code,
)

PREAMBLE = f"{inspect.getsource(calculus)}\n\nimport fpde\n"

# The gains of each species, in units of its size and of a rate. A sink that rises with u leaves a
# steady problem one solution.
_SINKS = (["-A**3"], ["-A / (0.3 + A)"], ["-A * np.abs(A)"])
_GROWTHS = (["A * (1 - A)"], ["A - A**3"], ["np.sin(3 * A)"], ["0 * A"])
_COUPLINGS = (
    ["-A * B", "-A * B", "A * B"],
    ["A - A * B", "A * B - B"],
    ["-B * A / (0.3 + A)", "B * A / (0.3 + A) - 0.2 * B"],
    ["B - A * (1.5 - B)", "A * (1.5 - B) - B"],
    ["C - A**2", "A**2 - B", "B - C"],
)
_BELL_WIDTH = 0.085  # of its window, outside which it is below 1e-15

_PROGRAM = """{preamble}
known = {{
{known}
}}
exact = lambda {point}: [u.value({timed}) for u in known.values()]
exact_flux = lambda {point}: [u.flux(0, {timed}) for u in known.values()]


def gains(u):
    {unknowns} = [u[name] / known[name].size for name in known]
    return {{{gains}}}


def forcing(name, {point}):
    u = dict(zip(known, exact({point})))
    return known[name].balance({timed}) + {decay} * u[name] - gains(u)[name]


{problem}"""


def manufactured(dice: Dice, dimensions: int, coupled: bool = False, linear: bool = False) -> Trial:
    steady = not coupled and dice.chance(0.25)
    clock = Clock.draw(dice, draw_end(dice))
    gains = dice.choice(_COUPLINGS if coupled else _SINKS + _GROWTHS * (not steady))
    gains, names = ["0 * A"] if linear else gains, NAMES[: len(gains)]
    decay = short(clock.rate * dice.scale(0.3, 5)) * (steady or dice.chance(0.3))
    length, size, rate = draw_length(dice), draw_size(dice), clock.rate * dice.scale(0.3, 4)
    choices = (3, "interval"), (1, "ring"), (1 / dimensions**2, "line")  # lines are slow in 2-D
    shapes = [dice.pick(*choices) for _ in range(dimensions)]
    box = [Side.draw(dice, shape, length * dice.scale(0.3, 3), clock.rate) for shape in shapes]

    point = ", ".join("t" * (not steady) + COORDINATES[:dimensions])
    timed, space = "0.0, " * steady + point, ", ".join(COORDINATES[:dimensions])
    known, problems = {}, []
    for name in names:
        sides = [_own_terms(dice, side, clock.rate) for side in box]
        u = known[name] = Product(
            size=short(size * dice.scale(1e-3, 1)),
            history=History(1.0) if steady else draw_history(dice, clock),
            profiles=[_profile(dice, side) for side in sides],
            velocities=[side.velocity for side in sides],
            steepening=dice.between(0.3, 2) * (not (linear or steady) and dice.chance(0.4)),
            thickening=dice.between(0.3, 2) * (not linear and dice.chance(0.4)),
        )
        start = f"lambda {space}: known[{name!r}].value(0.0, {space})"
        source = f"lambda {point}: forcing({name!r}, {point})"
        if not (coupled or linear):
            total = f"gains({{'A': u}})['A'] + forcing('A', {point})"
            source = f"fpde.Nonlinear(lambda u, {point}: {total})"
        problems.append(
            problem_code(
                None if steady else clock.code(),
                [_axis(dice, name, u, sides, axis, steady) for axis in range(dimensions)],
                reaction=decay,
                initial=not steady and u.history.start and start,
                source=source,
            )
        )
    program = _PROGRAM.format(
        preamble=PREAMBLE,
        known="\n".join(f"    {name!r}: {u}," for name, u in known.items()),
        point=point,
        timed=timed,
        unknowns=f"[{', '.join(names)}]",
        gains=", ".join(
            f"{name!r}: {short(rate * known[name].size)} * ({gain})"
            for name, gain in zip(names, gains, strict=True)
        ),
        decay=decay,
        problem=coupled_code(problems, f"lambda u, {point}: gains(u)"),
    )
    tol = draw_tol(dice, dimensions, nonlinear=not linear)
    return formulas.trial(program, tol, None if steady else clock, box)


def draw_history(dice: Dice, clock: Clock) -> History:
    """Positive and of size 1. It may start as t^order does, like most true solutions."""
    early, late = dice.choice([clock.terms[0][1], 1.0]), dice.choice([1.5, 2.0, 3.0])
    rise = dice.uniform(0.3, 1)
    sizes = rise / clock.end**early, -rise * dice.uniform(0.2, 0.9) / clock.end**late
    powers = tuple(zip(map(short, sizes), (early, late), strict=True))
    return History(dice.between(0.2, 0.6) * dice.chance(0.7), powers, clock.terms, clock.zones)


def _own_terms(dice: Dice, side: Side, rate: float) -> Side:
    own = replace(Side.draw(dice, side.shape, side.length, rate), lower=side.lower)
    tempering = own.tempering * (side.shape != "line")
    return replace(own, tempering=tempering, velocity=own.velocity * dice.pick((3, 1), (1, -1)))


def _profile(dice: Dice, side: Side) -> Profile:
    common = side.lower, side.length, (side.order, side.left, side.right, side.tempering)
    if side.shape == "line":
        return Bell(*common, (_BELL_WIDTH,))
    if side.shape == "ring":
        height = dice.between(0.2, 0.45)
        return Cosine(*common, (0.55, height, dice.randint(1, 3), dice.between(0, 6)))
    # A slope at an end would need a source that is infinite there, unless dispersion is classical.
    turns = [dice.random() for _ in range(dice.randint(0, 2))]
    flats = [0.0, 1.0] if side.order < 2 else [-0.5, 1.3]
    shape = np.polynomial.Polynomial.fromroots([*flats, *turns]).integ() * dice.choice([1, -1])
    values = shape(np.linspace(0, 1, 50))
    shape = 0.1 + 0.9 * (shape - values.min()) / np.ptp(values)
    return Polynomial(*common, tuple(shape.coef.tolist()))


def _axis(dice: Dice, name: str, u: Product, sides: list[Side], axis: int, steady: bool) -> str:
    side, coordinates = sides[axis], COORDINATES[: len(sides)]
    time = "t" * (not steady)
    along_face = ", ".join(time + coordinates.replace(coordinates[axis], ""))
    ends = []
    for inward, x in zip((1, -1), side.limits, strict=True):
        point = ", ".join([time or "0.0", *coordinates]).replace(coordinates[axis], str(x))
        value = f"known[{name!r}].value({point})"
        spread = (side.left + side.right) * side.length ** (1 - side.order)
        transfer = short((abs(side.velocity) + spread) * dice.scale(0.3, 30))
        dispersed = f"known[{name!r}].dispersed({axis}, {point})"
        opening, data = dice.pick(
            (1, ("Dirichlet(", value)),
            (1, ("Flux(", f"{inward} * known[{name!r}].flux({axis}, {point})")),
            (2, (f"Robin({transfer}, ", f"{value} + {dispersed} / {inward * transfer}")),
        )
        ends.append(f"fpde.{opening}{f'lambda {along_face}: ' * bool(along_face)}{data})")

    def template(strength: float, power: int) -> str:
        factor = f"(1 + {strength} * (u / {u.size})**{power})"
        arguments = ", ".join("u" + time + coordinates)
        return f"fpde.Nonlinear(lambda {arguments}: {{}} * {factor})" if strength else "{}"

    ends = ends if side.shape == "interval" else []
    return side.code(ends, template(u.thickening, 2), template(u.steepening, 1))
