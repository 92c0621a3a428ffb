"""A sum of waves on a random polygon or disc with a hole, and the data that it solves."""

from __future__ import annotations

import math

import numpy as np

from ..dice import Dice, short
from ..trial import Probe, Reading, Trial, Truth, run
from .parts import draw_end, draw_length, draw_size

# The shapes lie in the unit disc, scaled. This square is clear of the edges, but for the hole,
HALF_SIDE = 0.3
# which lies between these values of x.
HOLE = (0.08, 0.24)

_PROGRAM = """import numpy as np
from scipy.special import gamma
import fpde

x0, y0, length, end, order, reaction = {constants}
v, D = np.array({velocity}), np.array({dispersion})
waves = {waves}  # size, power of t, and the complex wavenumber
def total(factor, x, y):
    phase = lambda k: np.exp(k[0] * (x - x0) + k[1] * (y - y0))
    return sum((size * factor(p, np.array(k)) * phase(k)).real for size, p, k in waves)
exact = lambda t, x, y: total(lambda p, k: (t / end)**p, x, y)
flux = lambda t, x, y, j: total(lambda p, k: (t / end)**p * (v - D @ k)[j], x, y)
rate = lambda t, p: p and gamma(p + 1) / gamma(p + 1 - order) * t**(p - order) / end**p
source = lambda t, x, y: total(
    lambda p, k: rate(t, p) + (t / end)**p * (v @ k - k @ D @ k + reaction), x, y)
def end_of(kind, normal):
    out = lambda t, x, y: sum(n * flux(t, x, y, j) for j, n in enumerate(normal(x, y)))
    carried = lambda t, x, y: exact(t, x, y) * sum(n * w for n, w in zip(normal(x, y), v))
    h = 4 * np.abs(v).sum() + D[0, 0] / length
    outside = lambda t, x, y: exact(t, x, y) + (carried(t, x, y) - out(t, x, y)) / h
    return {{
        "Dirichlet": fpde.Dirichlet(exact),
        "Flux": fpde.Flux(lambda t, x, y: -out(t, x, y)),
        "Robin": fpde.Robin(h, outside),
    }}[kind]
radial = lambda c, r: lambda x, y: ((x - c[0]) / r, (y - c[1]) / r)
region = fpde.Region(
    {outline},
    holes=[{hole}],
    dispersion=D, advection=v,
    boundary={{{ends}}},
)
problem = fpde.Problem(fpde.Time(end, order), region, reaction=reaction, source=source,
                       initial=lambda x, y: exact(0, x, y))"""


def region(dice: Dice) -> Trial:
    length, end = draw_length(dice), draw_end(dice)
    order = dice.pick((1, 1.0), (2, dice.between(0.3, 1)))
    centre = np.array(
        [short(length * dice.pick((2, 0.0), (1, dice.uniform(-1e3, 1e3)))) for _ in "xy"]
    )
    spread = short(length**2 / end**order * dice.scale(0.05, 3))
    ratio, skew = dice.scale(0.2, 1), dice.between(-0.7, 0.7)
    dispersion = spread * np.array([[1, skew * ratio**0.5], [skew * ratio**0.5, ratio]])
    velocity = [short(spread * ratio / length * dice.uniform(-2, 2)) for _ in "xy"]
    size, powers = draw_size(dice), [0.0, dice.between(order, 2)]

    def wavenumber() -> complex:
        return complex(short(dice.uniform(-1, 1) / length), short(dice.uniform(-5, 5) / length))

    outline, hole, ends = _shapes(dice, centre, length)
    program = _PROGRAM.format(
        constants=(*centre.tolist(), length, end, order, short(dice.uniform(0, 2) / end**order)),
        velocity=velocity,
        dispersion=dispersion.tolist(),
        waves=[(size, power, (wavenumber(), wavenumber())) for power in powers],
        outline=outline,
        hole=hole,
        ends=", ".join(ends),
    )
    tol = 10.0 ** -dice.choice([3, 4, 5, 6])
    return Trial(program, tol, lambda plain: _truths(program, centre, length, end)[: plain or None])


def _shapes(dice: Dice, centre: np.ndarray, length: float) -> tuple[str, str, list[str]]:
    ends: list[str] = []

    def named(normal: str) -> str:
        kind = dice.choice(["Dirichlet", "Flux", "Robin"])
        ends.append(f"'{len(ends)}': end_of({kind!r}, {normal})")
        return str(len(ends) - 1)

    def circle(middle: np.ndarray, radius: float, sign: int) -> str:
        name = named(f"radial({middle.tolist()}, {sign * radius})")
        return f"fpde.Circle({middle.tolist()}, {radius}, name={name!r})"

    def polygon(middle: np.ndarray, radius: float, count: int, sign: int) -> str:
        angles = [2 * math.pi * (k + dice.uniform(-0.2, 0.2)) / count for k in range(count)]
        points = [radius * dice.uniform(0.6, 1) * np.exp(1j * angle) for angle in angles]
        sides = np.roll(points, -1) - points
        normals = (-1j * sign * sides / np.abs(sides)).tolist()
        names = [named(f"lambda x, y: {n.real, n.imag}") for n in normals]
        vertices = (middle + np.column_stack([np.real(points), np.imag(points)])).tolist()
        return f"fpde.Polygon({vertices}, names={names})"

    is_round = dice.chance(0.3)
    outline = (
        circle(centre, length, 1) if is_round else polygon(centre, length, dice.randint(6, 11), 1)
    )
    middle, radius = (
        centre + length * np.array([np.mean(HOLE), 0.05]),
        length * (HOLE[1] - HOLE[0]) / 2,
    )
    hole = circle(middle, radius, -1) if dice.chance(0.5) else polygon(middle, radius, 4, -1)
    return outline, hole, ends


def _truths(program: str, centre: np.ndarray, length: float, end: float) -> list[Truth]:
    names, shares = run(program), np.linspace(-HALF_SIDE, HALF_SIDE, 13)
    x = centre[0] + length * shares[(shares < HOLE[0]) | (shares > HOLE[1])]
    y, t = centre[1] + length * shares, end * np.array([0.04, 0.3, 1])
    around = np.ix_(t, *(c + length * np.linspace(-0.35, 0.35, 30) for c in centre))

    def truth(name: str, probes: tuple[Probe, ...], formula, at=None) -> Truth:
        grid = [probe.places for probe in probes]
        scale = np.abs(formula(*around)).max()
        if probes[-1].kind == "integral":
            (z, weights), (lower, upper) = np.polynomial.legendre.leggauss(30), grid[-1][0]
            samples = formula(*np.ix_(*grid[:-1], lower + (upper - lower) * (1 + z) / 2))
            values, scale = (
                samples @ weights[:, None] * (upper - lower) / 2,
                scale * (upper - lower),
            )
        else:
            values = formula(*np.ix_(*grid))
        return Truth(Reading(name, probes, at), values[None], np.array([scale]), 1e-12)

    def flux(*points: np.ndarray) -> np.ndarray:
        return names["flux"](*points, 0)

    places, line = (Probe(x), Probe(y)), Probe(y[None, [0, -1]], "integral")
    return [
        truth("values", (Probe(t), *places), names["exact"]),
        truth("early values", (Probe(t[:1] * [1e-3, 0.05]), *places), names["exact"]),
        truth("values away from at", (Probe(t), *places), names["exact"], (t[1], x[1], y[2])),
        truth("flux", (Probe(t), Probe(x, "flux"), Probe(y)), flux),
        truth("discharge", (Probe(t), Probe(x, "flux"), line), flux),
    ]
