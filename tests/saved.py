"""A small problem of each kind, for the tests of files, of exported plans and of MPI."""

from functools import cache

import numpy as np

import fpde
from fpde import (
    Axis,
    Dirichlet,
    Exchange,
    Flux,
    Laplacian,
    Nonlinear,
    Outflow,
    Periodic,
    PointMass,
    PointSource,
    Problem,
    Robin,
    Series,
    Tempered,
    Time,
    TwoSided,
)
from fpde.bases import Elements, GradedSpace, GradedTime, Legendre, PolyFractonomial, WeightedJacobi

SKEWED = TwoSided(1.6, left=0.7, right=0.2)
TIME = Time(2, 0.7)
LINE = [GradedTime(3, 3), GradedSpace(3, 3)]
PLANE = [GradedTime(2, 2), GradedSpace(3, 1), GradedSpace(2, 2)]


def axis(lower=0.5, upper=3, **more):
    return Axis(lower, upper, **{"dispersion": SKEWED} | more)


def fed(inlet):
    return axis(boundary=(Dirichlet(inlet), Outflow()))


def logged(knots):
    t = np.linspace(0, 2, knots)
    return Series(t, 1 + np.sin(7 * t) + 0.1 * np.cos(np.arange(knots) ** 2))


def record(knots):
    """Long enough to be marched through."""
    return Problem(TIME, fed(logged(knots)), initial=2), [GradedTime(3, 2), GradedSpace(2, 2)]


def box(dimensions):
    """Large enough to be separated."""
    problem = Problem(TIME, [axis(advection=0.3)] * dimensions, initial=1)
    return problem, [GradedTime(2, 3), *[GradedSpace(3, 3)] * dimensions]


RIVER = fed(1)

# Problems whose operator is a Kronecker sum, with their bases.
PENCILS = {
    "steady": (
        Problem(None, RIVER, source=1),
        [Elements([0, 0.3, 0.5, 1], [2, 4, 3], jumps=[0.3], kinks=[0.5])],
    ),
    "global bases": (
        Problem(TIME, [axis(), axis(0, 2, name='"y\\')], source=1, initial=1),
        [PolyFractonomial(5), Legendre(4), WeightedJacobi(6)],
    ),
    "tempered": (
        Problem(
            Time(2, 0.7, tempering=1),
            axis(dispersion=TwoSided(1.6, 0.7, 0.2, tempering=2)),
            initial=1,
        ),
        LINE,
    ),
    "exchange": (Problem(Time(2, memory=[Exchange(2, 3), Tempered(0.3, 0.5, 1)]), RIVER), LINE),
    "symbol": (Problem(Time(2, symbol=lambda z: z**0.4 + z**0.8), axis(), initial=1), LINE),
    "ring": (Problem(TIME, axis(boundary=Periodic(), advection=1), initial=PointMass(1)), LINE),
    "robin": (Problem(TIME, axis(boundary=(Robin(0.7, np.cos), Robin(2)))), LINE),
    "whole line": (Problem(TIME, axis(-np.inf, np.inf, advection=0.5), initial=PointMass(1)), LINE),
    "half line": (Problem(TIME, axis(-np.inf, boundary=(Outflow(), Flux(1)))), LINE),
    "laplacian": (Problem(TIME, Axis(0.5, 3), diffusion=Laplacian(0.8), source=1), LINE),
    "spectral laplacian": (
        Problem(None, Axis(0.5, 3), diffusion=Laplacian(1.3, kind="spectral"), source=1),
        LINE[1:],
    ),
    "own coefficients": (
        Problem(
            TIME,
            [RIVER, Axis(0, 2, dispersion=lambda t, x, y: 1 + y, advection=lambda t, x, y: y)],
            reaction=lambda t, x, y: x,
        ),
        PLANE,
    ),
    # A weight on one axis enters the flux along the other.
    "radial": (
        Problem(
            TIME,
            [axis(*ends, dispersion=lambda t, r, z: r) for ends in ((0.5, 3), (0, 2))],
            capacity=lambda t, r, z: r,
            initial=1,
        ),
        PLANE,
    ),
    "series and lists": (
        Problem(
            TIME,
            fed(logged(4)),
            source=[1, PointSource(1.2, logged(3))],
            initial=[np.cos, PointMass(2)],
        ),
        [GradedTime(2, 2), GradedSpace(2, 2)],
    ),
}
# So are these, which other routes solve.
ROUTED = {"marched": record(60), "separated": box(4), "20 dimensions": box(20)}
# These are not. A refusal names their last entry.
REMAINDERS = {
    "tidal": (Problem(TIME, axis(advection=lambda t, x: np.sin(t)), initial=1), LINE, "advection"),
    "ageing": (Problem(TIME, RIVER, reaction=lambda t, x: t * x), LINE, "reaction"),
    "burgers": (  # its flux has coefficients of its own
        Problem(TIME, axis(advection=Nonlinear(lambda u, t, x: u / 2)), initial=1),
        PLANE[:2],
        "Nonlinear|advection",
    ),
    "isotropic": (
        Problem(None, [Axis(0.5, 3), Axis(0, 2)], diffusion=Laplacian(1.3), source=1),
        PLANE[1:],
        "diffusion",
    ),
}
PROBLEMS = PENCILS | ROUTED | REMAINDERS
KINDS_OF_SOLUTION = ["to a tolerance", "a long record", *PROBLEMS]


@cache
def solution(kind):
    if kind == "a long record":
        times = np.linspace(0, TIME.end, 300)
        leak = fpde.PointSource(RIVER.upper - 0.3, fpde.Series(times, np.sin(times**3)))
        return fpde.solve(Problem(TIME, RIVER, source=leak), tol=1e-3)
    if kind not in PROBLEMS:
        return fpde.solve(Problem(TIME, RIVER), tol=1e-3)
    return fpde.solve(PROBLEMS[kind][0], bases=PROBLEMS[kind][1])


def points_of(u):
    """A row for each point."""
    return np.random.default_rng(0).uniform(0.6, 1.9, (12, len(u.bases)))


def space_axes(kind):
    """The numbers, among all axes and among those of space, of the first and last in space."""
    problem = PROBLEMS[kind][0] if kind in PROBLEMS else Problem(TIME, RIVER)
    return [(j + (problem.time is not None), j) for j in {0, len(problem.space) - 1}]
