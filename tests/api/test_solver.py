"""The calls themselves: their arguments, the forms that data take, and reusing a Solver."""

import io
import math
import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import fpde
from fpde import Axis, Dirichlet, Outflow, PointMass, Problem, Separable, Time, TwoSided
from fpde.bases import Elements, GradedSpace, GradedTime, Legendre, WeightedJacobi

X = Axis(0, 2, dispersion=TwoSided(1.6, 0.7, 0.2), advection=0.5)
Y = Axis(-1, 0.5, dispersion=0.4)
LINE = Problem(Time(1.5, 0.7), X, source=lambda t, x: t * np.sin(x))
PLANE = Problem(Time(1.5, 0.7), [X, Y], source=lambda t, x, y: t * np.sin(x) * (1 + y))


@pytest.fixture(scope="module")
def u():
    return fpde.solve(PLANE, modes=(7, 9, 8))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"tol": 1e-3, "modes": 4}, ValueError, "at most one"),
        ({"tol": 0}, ValueError, "tol"),
        ({"tol": "fine"}, TypeError, "tol"),
        ({"modes": 0}, ValueError, "modes"),
        ({"modes": 4.5}, TypeError, "modes"),
        ({"modes": (4, 4, 4)}, ValueError, r"\(t, x\)"),
        ({"modes": 10**7}, MemoryError, "unknowns"),
        ({"modes": 4, "threads": 0}, ValueError, "threads"),
        ({"modes": 4, "progress": "yes"}, TypeError, "progress"),
        ({"bases": (4, 4)}, TypeError, "fpde.bases"),
        ({"bases": (Legendre(4), Legendre(4))}, ValueError, "for space"),
        ({"bases": (GradedTime(), GradedTime())}, ValueError, "for time"),
        ({"bases": (GradedTime(), Elements([0, 1, 2], [3, 3]))}, ValueError, "segment"),
    ],
)
def test_bad_arguments(arguments, error, words):
    with pytest.raises(error, match=words):
        fpde.solve(LINE, **arguments)


def test_bad_bases():
    with pytest.raises(ValueError, match="whole number"):
        Elements([0, 0.5, 2], [3, 3])
    with pytest.raises(ValueError, match="one more edge"):
        Elements([0, 1], [3, 3])
    problem = Problem(None, replace(X, boundary=(Dirichlet(0), Outflow())))
    with pytest.raises(ValueError, match="GradedSpace"):
        fpde.solve(problem, bases=[WeightedJacobi(5)])


@pytest.mark.parametrize("way", [{"modes": 5}, {"tol": 1e-2}])
@pytest.mark.parametrize(
    ("source", "error", "words"),
    [
        (lambda t, x: np.sqrt(x - 1), ValueError, "source returned nan at"),
        (lambda t, x: 1j * x, TypeError, "complex"),
        (lambda t, x: None, TypeError, "None"),
        (lambda t, x: np.ones(3), ValueError, "shape"),
        (lambda t, x: [t, x], ValueError, "source"),
        (lambda t, x: {}["mine"], KeyError, "mine"),
        (Separable([(1, lambda x: x * np.inf)]), ValueError, "factor of source"),
    ],
)
def test_bad_sources(source, error, words, way):
    with pytest.raises(error, match=words):
        fpde.solve(replace(LINE, source=source), **way)


def with_masks(t, x):
    out = np.zeros_like(x)
    out[t > 0] = (t * np.sin(x))[t > 0]
    return out


def in_place(t, x):
    np.sin(x, out=x)
    return t * x


@pytest.mark.parametrize(
    "source",
    [
        lambda t, x: t * math.sin(x),
        lambda t, x: t * np.sin(x) if x > -1 else 0,
        lambda t, x: (t * np.sin(x)).tolist(),
        lambda t, x: np.asfortranarray(t * np.sin(x)),
        lambda *xs: xs[0] * np.sin(xs[1]),
        with_masks,
        in_place,
        Separable([(lambda t: t / 4, math.sin), (lambda t: 0.75 * t, np.sin)]),
    ],
)
def test_sources_however_written(source):
    solver = fpde.Solver(LINE, modes=8)
    got = solver.solve(source=source).coefficients
    np.testing.assert_allclose(got, solver.solve().coefficients, rtol=0, atol=1e-14)


@pytest.mark.parametrize("source", [lambda t, x, y: 2, lambda t, x, y: 2 * (x > -1), 2])
def test_sources_that_ignore_some_arguments(source):
    solver = fpde.Solver(PLANE, modes=6)
    full = solver.solve(source=lambda t, x, y: 2 + 0 * t * x * y).coefficients
    np.testing.assert_allclose(solver.solve(source=source).coefficients, full, rtol=0, atol=1e-13)


def test_a_function_is_sampled_in_slabs():
    problem = Problem(Time(1), [X, Y, Y, Y], source=lambda t, a, b, c, d: np.cos(t + a * b + c * d))
    solver = fpde.Solver(problem, modes=(3, 24, 24, 24, 24))
    tracemalloc.start()
    u = solver.solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4.5 * u.coefficients.nbytes
    small = fpde.solve(problem, modes=(3, 24, 9, 9, 9))
    assert u(1, 1, 0, 0.2, -0.3) == pytest.approx(small(1, 1, 0, 0.2, -0.3), rel=1e-3)


def test_points_broadcast_and_agree_with_the_grid(u):
    ts, xs, ys = np.linspace(0, 1.5, 7), np.linspace(0, 2, 8), np.linspace(-1, 0.5, 9)
    grid = u.grid(ts, xs, ys)
    assert grid.shape == (7, 8, 9)
    close = {"rtol": 0, "atol": 1e-14}
    np.testing.assert_allclose(u(*np.meshgrid(ts, xs, ys, indexing="ij")), grid, **close)
    np.testing.assert_allclose(u(ts[:, None], xs[3], ys), grid[:, 3], **close)
    k = np.arange(7)
    np.testing.assert_allclose(u(ts, xs[:7].tolist(), ys[::-1][:7]), grid[k, k, 8 - k], **close)
    np.testing.assert_allclose(u(ts[2], xs[:7], ys[:7]), grid[2, k, k], **close)
    np.testing.assert_allclose(u.grid(1, np.array([0, 2]), ys), grid[4, [0, 7]], **close)
    assert isinstance(u(1, 1, 0), float)
    assert u([], 1, 0).shape == (0,)
    assert u.grid([], xs, ys).shape == (0, 8, 9)


def test_mass_is_the_integral(u):
    z, w = np.polynomial.legendre.leggauss(12)
    expected = u.grid([0.4, 1.5], 1 + z, 0.75 * z - 0.25) @ (0.75 * w) @ w
    np.testing.assert_allclose(u.mass([0.4, 1.5]), expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda u: u(1, 2.001, 0), ValueError, r"x = 2.001 lies outside.*\[0.0, 2.0\]"),
        (lambda u: u(-1e-9, 1, 0), ValueError, "t = -1e-09"),
        (lambda u: u.grid([1], [1], [math.nan]), ValueError, "y = nan"),
        (lambda u: u.mass(2), ValueError, "outside"),
        (lambda u: u.mass(), TypeError, "needs a t"),
        (lambda u: u(1, 1), TypeError, r"\(t, x, y\)"),
        (lambda u: u(1j, 1, 0), TypeError, "real"),
        (lambda u: u([0, 1], [0, 1, 2], 0), ValueError, "grid"),
        (lambda u: u.grid([[0]], [0], [0]), ValueError, "1-D"),
        (lambda u: u.grid(*[np.zeros(10**5)] * 3), MemoryError, "B"),
    ],
)
def test_bad_evaluations(u, call, error, words):
    with pytest.raises(error, match=words):
        call(u)


def test_a_solver_takes_new_data_and_keeps_its_own():
    bases = GradedTime(5), GradedSpace(5)
    solver = fpde.Solver(LINE, bases=bases)
    before = solver.solve().coefficients
    for data in ({"source": 0, "initial": np.cos}, {"source": 3}):
        direct = fpde.solve(replace(LINE, **data), bases=bases)
        np.testing.assert_array_equal(solver.solve(**data).coefficients, direct.coefficients)
    np.testing.assert_array_equal(solver.solve().coefficients, before)
    assert solver.solve(initial=PointMass(0.7)).error_estimate > 1e-3  # no mesh for it there
    with pytest.raises(TypeError, match="source"):
        solver.solve(source=np.sin)


def test_a_solver_chooses_its_bases_if_given_none():
    problem = Problem(None, X, source=1)
    assert fpde.Solver(problem).solve()(0.7) == pytest.approx(fpde.solve(problem)(0.7), rel=1e-13)


def solve_with(solver, value):
    return solver.solve(source=value)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "pool", ["threads", *sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods()))]
)
def test_one_solver_serves_many_workers(pool):
    axis = replace(X, boundary=(Dirichlet(lambda t, y: t * y), Outflow()))
    problem = replace(PLANE, space=[axis, Y], initial=lambda x, y: x * y)
    solver = fpde.Solver(problem, modes=(40, 60, 50), threads=2)
    jobs = [(solver, value) for value in (None, 1.0, 2.0)]
    expected = [solve_with(*job) for job in jobs]
    if pool == "threads":
        with ThreadPoolExecutor(3) as workers:
            results = list(workers.map(solve_with, *zip(*jobs, strict=True)))
    else:
        with multiprocessing.get_context(pool).Pool(2) as workers:
            results = workers.starmap_async(solve_with, jobs).get(timeout=120)
    for got, wanted in zip(results, expected, strict=True):
        np.testing.assert_array_equal(got.coefficients, wanted.coefficients)


def test_a_solution_pickles_without_its_functions(u):
    twin = pickle.loads(pickle.dumps(fpde.solve(PLANE, modes=(7, 9, 8))))
    assert twin(1, 0.3, 0.1) == u(1, 0.3, 0.1)
    assert twin.error_estimate == u.error_estimate


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "progress", "shown"),
    [
        (Terminal, None, True),
        (Terminal, False, False),
        (io.StringIO, None, False),
        (io.StringIO, True, True),
    ],
)
def test_progress(monkeypatch, stream, progress, shown):
    monkeypatch.setattr("fpde._util.progress.PATIENCE", 0.0)
    monkeypatch.setattr("sys.stderr", output := stream())
    fpde.solve(LINE, tol=1e-2, progress=progress)
    assert ("unknowns" in output.getvalue()) == shown
