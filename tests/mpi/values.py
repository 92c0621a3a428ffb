"""Run on every rank: the distributed solve gives the serial values."""

import os
import tracemalloc
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
import threadpoolctl
from cases import (
    CASES,
    COMM,
    DIFFUSIVE,
    ENDS,
    LAST,
    PLANE,
    SKEWED,
    SYMMETRIC,
    assert_same,
    assert_same_solution,
    grid_for,
    timed,
    wave,
)
from mpi4py import MPI
from saved import PENCILS, REMAINDERS, ROUTED, TIME, axis, fed, logged, points_of, solution

import fpde
from fpde._discrete import projection as _projection
from fpde._discrete import species as _species
from fpde._mpi import layout as _layout
from fpde._mpi import loads as _loads
from fpde._mpi import operator as _operator
from fpde._mpi import team as _team
from fpde._routes.marching import Marching
from fpde._routes.separated import Separated
from fpde.linalg import triangularise


def only_on(*counts):
    return pytest.mark.skipif(COMM.size not in counts, reason="runs on other rank counts")


@pytest.fixture
def small_chunks(monkeypatch):
    """Small tensors then take the many rounds, batches and messages that large ones do."""
    monkeypatch.setattr(_layout, "COLUMN", 1500)
    monkeypatch.setattr(_layout, "SHORTEST_MESSAGE", 1)
    monkeypatch.setattr(_team, "LONGEST_MESSAGE", 5000)
    monkeypatch.setattr(_loads, "MOST_SAMPLES", 1000)
    for module in (_layout, _loads, _operator):
        monkeypatch.setattr(module, "SMALLEST_COLUMN", 30)


@pytest.fixture
def inexact_factors(monkeypatch):
    """Errors of 1e-6, which take two steps of refinement to remove."""

    def spoil(stiffness, mass):
        factor = triangularise(stiffness, mass)
        return replace(factor, form=factor.form * (1 + 1e-6))

    return lambda: monkeypatch.setattr(_species, "triangularise", spoil)


def without_laplace():
    """Ranks do not take that route, so a serial solve must not if it is to give the same bases."""
    return patch("fpde._routes.laplace.route._wedge", lambda equation: None)


def on_the_whole_tensor(name, comm=None):
    """The one route that ranks divide, even where another is cheaper."""
    problem, sizes = CASES[name]
    with without_laplace(), ExitStack() as stack:
        for route in (Marching, Separated):
            stack.enter_context(patch.object(route, "cost", return_value=None))
        return fpde.solve(problem, **sizes, comm=comm)


serial_solution = cache(on_the_whole_tensor)


def check_case(name):
    problem, u = CASES[name][0], on_the_whole_tensor(name, COMM)
    assert_same_solution(problem, u, serial_solution(name))
    assert COMM.allgather(u.backward_error) == [u.backward_error] * COMM.size
    assert u.backward_error < 1e-13


@only_on(1, 2, 4)
@pytest.mark.parametrize("name", CASES)
def test_serial_values(name):
    check_case(name)


@only_on(3)
@pytest.mark.parametrize("name", [name for name in CASES if "tol" not in name])
def test_serial_values_in_small_chunks(name, small_chunks):
    check_case(name)


@only_on(2)
def test_closed_form():
    """u = t^2 x (1 - x) y (1 - y) solves u_t - (u_xx + u_yy) / 2 = f."""

    def source(t, x, y):
        return 2 * t * x * (1 - x) * y * (1 - y) + t**2 * (x * (1 - x) + y * (1 - y))

    problem = timed(DIFFUSIVE, DIFFUSIVE, order=1, source=source)
    u = fpde.solve(problem, tol=1e-9, comm=COMM)
    assert u(1.2, 0.3, 0.6) == pytest.approx(1.44 * 0.21 * 0.24, rel=1e-9)


@only_on(1, 3)
@pytest.mark.parametrize("name", ["separable", "steady line", "tol 1+2"])
def test_error_estimate(name):
    estimate = on_the_whole_tensor(name, COMM).error_estimate
    assert estimate == pytest.approx(serial_solution(name).error_estimate, rel=1e-5)
    assert COMM.allgather(estimate) == [estimate] * COMM.size


@only_on(2)
def test_one_time_on_a_dense_grid(small_chunks):
    problem, sizes = CASES["1+2"]
    grid = [1.0, *grid_for(problem, 300)[1:]]
    u, serial = fpde.solve(problem, **sizes, comm=COMM), serial_solution("1+2")
    assert_same(u.grid(*grid), serial.grid(*grid))
    assert u.grid([], *grid[1:]).shape == (0, 301, 302)


@only_on(3)
@pytest.mark.parametrize("name", ["1+2", "last axis split", "steady line", "huge source"])
def test_refinement(name, small_chunks, inexact_factors):
    problem, sizes = CASES[name]
    serial = serial_solution(name)
    inexact_factors()
    u = fpde.solve(problem, **sizes, comm=COMM)
    assert u.backward_error < 1e-14
    grid = grid_for(problem)
    assert u.grid(*grid) == pytest.approx(serial.grid(*grid), abs=1e-10 * serial.grid(*grid).max())


@only_on(2)
def test_triangular_axes_follow_a_wavefront(small_chunks, monkeypatch):
    schedules = []

    def recorded(*arguments):
        schedules.append(_layout.schedule(*arguments))
        return schedules[-1]

    monkeypatch.setattr(_operator, "schedule", recorded)
    problem, sizes = CASES["all triangular"]
    fpde.solve(problem, **sizes, comm=COMM)
    (schedule,) = schedules
    assert len(schedule.chained) >= 2
    assert np.mean([len(boxes) for boxes in schedule.rounds]) > 0.8 * COMM.size


def test_each_rank_samples_its_part():
    def samples(**options):
        sizes = []

        def counted(*coordinates):
            sizes.append(np.broadcast(*coordinates).size)
            return wave(*coordinates)

        fpde.solve(replace(PLANE, source=counted), modes=12, **options)
        source, sizes[:] = sum(sizes), []
        fpde.solve(replace(PLANE, initial=counted), modes=12, **options)
        return np.array([source, sum(sizes)])

    assert np.all(samples(comm=COMM) < 1.15 * samples() / COMM.size)


def test_factors_are_computed_once(monkeypatch):
    calls = []

    def counted(*pencil):
        calls.append(pencil)
        return triangularise(*pencil)

    monkeypatch.setattr(_species, "triangularise", counted)
    fpde.solve(PLANE, modes=6, comm=COMM)
    assert COMM.allreduce(len(calls)) == 3


@only_on(2)
def test_memory_stays_within_three_shares(inexact_factors, monkeypatch):
    """With lifts and two steps of refinement. NumPy's arrays are traced; bench/ measures all."""
    monkeypatch.setattr(_layout, "COLUMN", 100_000)
    for module in (_loads, _projection):
        monkeypatch.setattr(module, "MOST_SAMPLES", 80_000)
    inexact_factors()
    problem = timed(ENDS[0], SKEWED, SYMMETRIC, source=lambda t, x, y, z: t * x + y * z, initial=1)
    tracemalloc.start()
    u = fpde.solve(problem, modes=(48, 44, 44, 44), comm=COMM)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert u.coefficients.nbytes < peak < 3 * 8 * 48 * 44**3 / COMM.size


@only_on(2)
@pytest.mark.parametrize(
    ("problem", "modes"),
    [(replace(PLANE, initial=wave), (12, 63, 62)), (CASES["all triangular"][0], (12, 21, 19, 17))],
)
def test_no_message_passes_a_lowered_limit(problem, modes, small_chunks, monkeypatch):
    """The limit stands for MPI's 2 GB: slabs, factors and results are all far above it."""
    limit, longest = 32_000, {}

    class Watched(MPI.Intracomm):
        def note(self, operation, *sizes):
            longest[operation] = max(longest.get(operation, 0), *sizes)

        def Idup(self):
            comm, request = MPI.Intracomm(self).Idup()
            request.Wait()
            return Watched(comm), MPI.Request()

        def Ibcast(self, part, root):
            self.note("broadcast", part.nbytes)
            return super().Ibcast(part, root)

        def Ireduce(self, *buffers, root):
            self.note("sum", *(part.nbytes for part in buffers if isinstance(part, np.ndarray)))
            return super().Ireduce(*buffers, root=root)

        def Ialltoallv(self, *buffers):
            self.note("exchange", *(values.nbytes for values, _ in buffers))
            return super().Ialltoallv(*buffers)

    monkeypatch.setattr(_team, "LONGEST_MESSAGE", limit // 8)
    comm = COMM.Dup()
    u = fpde.solve(problem, modes=modes, comm=Watched(comm))
    comm.Free()
    serial = fpde.solve(problem, modes=modes)
    grid = grid_for(problem, 24)
    values = u.grid(*grid)
    assert_same(values, serial.grid(*grid))
    assert min(u.coefficients.nbytes, values.nbytes) > 3 * limit
    assert set(longest) == {"broadcast", "sum", "exchange"}
    assert max(longest.values()) <= limit


def test_ranks_share_the_cores(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores, seen = len(os.sched_getaffinity(0)), []
    share = max(1, cores // COMM.size)

    def source(t, x):
        pools = threadpoolctl.threadpool_info()
        seen.extend(pool["num_threads"] for pool in pools if pool["user_api"] == "blas")
        return t * x

    with threadpoolctl.threadpool_limits(cores):
        u = fpde.solve(timed(SKEWED, source=source), modes=8, comm=COMM)
    assert max(seen) <= u._backend.threads == share
    assert fpde.solve(PLANE, modes=4, threads=3, comm=COMM)._backend.threads == 3


def test_communicators_are_independent():
    half = COMM.Split(COMM.rank % 2)
    problem = replace(PLANE, reaction=float(COMM.rank % 2))
    u, serial = fpde.solve(problem, modes=7, comm=half), fpde.solve(problem, modes=7)
    assert u(1.0, 0.5, 0.2) == pytest.approx(serial(1.0, 0.5, 0.2), rel=1e-12)
    half.Free()


def test_only_rank_0_shows_progress(capsys):
    fpde.solve(PLANE, modes=4, progress=True, comm=COMM)
    assert ("solving" in capsys.readouterr().err) == (COMM.rank == 0)


@only_on(1, 3)
@pytest.mark.parametrize("name", ["starts and ends", "last axis split", "fewer modes than ranks"])
def test_files(name, tmp_path):
    problem, sizes = CASES[name]
    path = COMM.bcast(tmp_path / "u.fpde")
    u = fpde.solve(problem, **sizes, comm=COMM)
    u.save(path)
    serial = fpde.load(path)
    assert_same_solution(problem, u, serial)
    assert (serial.error_estimate, serial.backward_error) == (u.error_estimate, u.backward_error)
    assert_same_solution(problem, fpde.load(path, comm=COMM), serial)

    fewer = COMM.Split(COMM.rank == 0)
    grid = grid_for(problem)
    values = fpde.load(path, comm=fewer).grid(*grid)
    assert values == pytest.approx(serial.grid(*grid), abs=1e-12 * values.max())
    fewer.Free()
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@only_on(1)
@pytest.mark.parametrize(("ranks", "least_busy"), [(16, 0.95), (64, 0.9), (256, 0.45)])
@pytest.mark.parametrize("triangular", [(2,), (0, 1), (0, 1, 2)])
def test_schedule_for_256_modes(ranks, least_busy, triangular):
    """Every entry is in one box, buffers are a small part of a share, and few ranks are idle."""
    forms = [np.triu(np.ones((256, 256))) if j in triangular else np.eye(256) for j in range(3)]
    rounds = _layout.schedule(256, [256] * 3, ranks, forms).rounds
    volumes = [_layout.volume(box) for boxes in rounds for box in boxes]
    assert sum(volumes) == 256**3
    assert max(volumes) <= 256**3 / ranks / 8
    assert len(volumes) >= least_busy * ranks * len(rounds)


@only_on(2)
def test_exports(tmp_path):
    pytest.importorskip("pyevtk")
    pytest.importorskip("xarray")
    problem, sizes = CASES["1+2"]
    u, grid = fpde.solve(problem, **sizes, comm=COMM), grid_for(problem)
    assert_same(u.to_xarray(*grid).values, serial_solution("1+2").grid(*grid))
    u.to_vtk(tmp_path / "u.pvd", *grid)
    assert len(list(tmp_path.iterdir())) == (1 + len(grid[0]) if COMM.rank == 0 else 0)


def assert_same_readings(u, serial, bound):
    points = points_of(serial).T
    grid = [x[: 3 if j < 3 else 1] for j, x in enumerate(points)]
    assert_same(u(*points), serial(*points), bound)
    assert_same(u.grid(*grid), serial.grid(*grid), bound)
    times = [] if serial._solved.expansion.steady else grid[:1]
    assert_same(u.mass(*times), serial.mass(*times), bound)
    assert_same(u.flux(*points), serial.flux(*points), bound)
    assert_same(u.derivative(*points, axis=-1), serial.derivative(*points, axis=-1), bound)


def assert_same_also_in_a_file(u, serial, folder, bound=1e-10):
    path = COMM.bcast(folder / "u.fpde")
    assert_same_readings(u, serial, bound)  # first, so that the file holds what these refine
    u.save(path)
    for v in (fpde.load(path, comm=COMM), fpde.load(path)):
        assert_same_readings(v, serial, bound)


@only_on(2)
@pytest.mark.parametrize("kind", PENCILS | ROUTED)
def test_every_kronecker_sum(kind, tmp_path):
    problem, bases = (PENCILS | ROUTED)[kind]
    u = fpde.solve(problem, bases=bases, comm=COMM)
    assert_same_also_in_a_file(u, solution(kind), tmp_path)


@only_on(2)
@pytest.mark.parametrize(
    ("problem", "sign"),
    [
        (fpde.Problem(TIME, fed(logged(200))), "LocalFunctions"),
        (fpde.Problem(TIME, [axis(advection=0.3)] * 4, initial=1), "Products"),
    ],
    ids=["marched", "separated"],
)
@without_laplace()
def test_other_routes_to_a_tolerance(problem, sign, tmp_path):
    u, serial = (fpde.solve(problem, tol=1e-3, comm=comm) for comm in (COMM, None))
    expansion = u._solved.expansion
    assert sign in {type(part).__name__ for part in (expansion.coefficients, *expansion.functions)}
    assert u.bases == serial.bases
    assert_same_also_in_a_file(u, serial, tmp_path)


@only_on(3)
@without_laplace()
def test_a_tolerance_at_points_and_the_refinement_away_from_them():
    problem = fpde.Problem(TIME, axis(), initial=fpde.PointMass(1))
    u, serial = (fpde.solve(problem, tol=1e-5, at=(1.5, 2), comm=comm) for comm in (COMM, None))
    assert_same(u(1.5, 2), serial(1.5, 2), 1e-10)
    assert_same(u(0.002, 1.01), serial(0.002, 1.01), 1e-8)


@only_on(3)
@pytest.mark.parametrize("kind", ["separated", "marched", "burgers"])
def test_every_kind_of_file_is_read_and_written(kind, tmp_path):
    serial, path = solution(kind), COMM.bcast(tmp_path / "u.fpde")
    if LAST:
        serial.save(path)
    COMM.barrier()
    u = fpde.load(path, comm=COMM)
    assert_same_readings(u, serial, 1e-12)
    u.save(path.with_name("again"))
    assert path.with_name("again").read_bytes() == path.read_bytes()


@only_on(2)
@pytest.mark.parametrize("kind", REMAINDERS)
def test_any_other_operator_is_refused_by_name(kind):
    problem, bases, name = REMAINDERS[kind]
    for sizes in ({"bases": bases}, {"tol": 1e-3}):
        with pytest.raises(ValueError, match=f"({name}).* comm"):
            fpde.solve(problem, **sizes, comm=COMM)


@only_on(2)
def test_species_are_refused():
    with pytest.raises(ValueError, match="comm cannot take a Coupled"):
        fpde.solve(fpde.Coupled({"A": PLANE}), modes=4, comm=COMM)
