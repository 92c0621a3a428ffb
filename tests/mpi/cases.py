"""Problems for the tests that run on every rank, and a comparison with the serial solution."""

import numpy as np
from mpi4py import MPI

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, Problem, Time, TwoSided
from fpde.bases import GradedSpace, GradedTime, Legendre, WeightedJacobi

COMM = MPI.COMM_WORLD
LAST = COMM.rank == COMM.size - 1

SKEWED = Axis(0, 2, dispersion=TwoSided(1.6, 0.8, 0.2), advection=TwoSided(0.5, left=0.3))
SYMMETRIC = Axis(-1, 0.5, dispersion=TwoSided.riesz(1.4, 0.7))
DIFFUSIVE = Axis(0, 1, dispersion=0.5)
# So much advection that the eigenvectors are useless, and the axis stays triangular.
WINDY = Axis(0, 1, dispersion=0.02, advection=1.0)


def wave(*coordinates):
    return np.sin(sum((j + 1) * x for j, x in enumerate(coordinates))) + coordinates[0]


def timed(*space, order=0.6, **data):
    return Problem(Time(1.5, order), space, **{"source": wave} | data)


def with_ends(lower, upper):
    return Axis(0, 1, dispersion=TwoSided(1.7, 0.3, 0.6), advection=0.4, boundary=(lower, upper))


ENDS = [with_ends(Dirichlet(wave), Dirichlet(2.0)), with_ends(Flux(wave), Dirichlet(wave))]
PLANE = timed(SKEWED, SYMMETRIC, reaction=0.5)

CASES = {
    "1+1": (timed(SKEWED), {"modes": (13, 23)}),
    "1+2": (PLANE, {"modes": (12, 17, 10)}),
    "1+3": (timed(SKEWED, DIFFUSIVE, SYMMETRIC), {"modes": (11, 7, 9, 5)}),
    "1+4": (timed(SKEWED, DIFFUSIVE, SYMMETRIC, SKEWED, source=2.0), {"modes": 5}),
    "all triangular": (timed(WINDY, WINDY, WINDY), {"modes": (12, 21, 19, 17)}),
    "some triangular": (timed(WINDY, DIFFUSIVE, WINDY), {"modes": (12, 20, 2, 19)}),
    "one time mode": (PLANE, {"modes": (1, 12, 11)}),
    "last axis split": (timed(*ENDS, initial=wave), {"modes": (5, 5, 12)}),
    "fewer modes than ranks": (timed(*ENDS, initial=wave), {"modes": (2, 1, 2)}),
    "one unknown": (PLANE, {"modes": 1}),
    "steady line": (Problem(None, with_ends(Dirichlet(1), Flux(2)), source=wave), {"modes": 14}),
    "steady box": (Problem(None, [*ENDS, SKEWED], source=wave), {"modes": (12, 7, 6)}),
    "starts and ends": (
        timed(*ENDS, order=1.2, initial=wave, initial_rate=0.5),
        {"modes": (12, 9, 8)},
    ),
    "separable": (
        timed(SKEWED, SYMMETRIC, source=fpde.Separable([(np.sin, 2.0, np.exp), (1, np.cos, 3)])),
        {"modes": (9, 8, 7)},
    ),
    "pointwise source": (timed(SKEWED, source=lambda t, x: max(t, 2) * x), {"modes": (7, 6)}),
    "source without t": (timed(SKEWED, source=lambda t, x: x), {"modes": (12, 6)}),
    "no data": (timed(SKEWED, source=0.0), {"modes": 6}),
    "huge source": (timed(SKEWED, source=1e200), {"modes": 6}),
    "tiny source": (timed(SKEWED, source=1e-200), {"modes": 6}),
    "point mass": (
        timed(with_ends(Flux(0), Outflow()), source=0.0, initial=fpde.PointMass(0.4)),
        {"bases": [GradedTime(4, 5), GradedSpace(5, 4)]},
    ),
    "release": (
        timed(with_ends(Flux(0), Outflow()), source=fpde.Release(0.4, time=0.5)),
        {"bases": [GradedTime(4, 3), GradedSpace(5, 4)]},
    ),
    "mixed bases": (
        timed(SYMMETRIC, SKEWED, initial=wave),
        {"bases": [GradedTime(4, 4), WeightedJacobi(11), Legendre(10)]},
    ),
    "tol 1+1": (timed(SKEWED, initial=wave), {"tol": 1e-3}),
    "tol 1+2": (timed(SYMMETRIC, DIFFUSIVE), {"tol": 1e-3}),
}


def grid_for(problem, count=5):
    spans = [(0, problem.time.end)] if problem.time else []
    spans += [(axis.lower, axis.upper) for axis in problem.space]
    return [np.linspace(*span, count + j) for j, span in enumerate(spans)]


def assert_same(values, serial, bound=1e-12):
    """Equal to the serial values to rounding, and bit for bit on all ranks."""
    assert np.shape(values) == np.shape(serial)
    assert np.abs(values - serial).max() <= bound * np.abs(serial).max()
    assert len(set(COMM.allgather(np.asarray(values).tobytes()))) == 1


def assert_same_solution(problem, u, serial):
    grid = grid_for(problem)
    assert u.bases == serial.bases
    assert_same(u.grid(*grid), serial.grid(*grid))
    random = np.random.default_rng(0)
    points = [random.uniform(x[0], x[-1], 40) for x in grid]
    assert_same(u(*points), serial(*points))
    assert_same(u(grid[0][-2], *points[1:]), serial(grid[0][-2], *points[1:]))
    times = grid[:1] if problem.time else []
    assert_same(u.mass(*times), serial.mass(*times))
    assert COMM.allreduce(u.coefficients.size) == serial.coefficients.size
