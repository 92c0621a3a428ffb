"""Run on every rank: what goes wrong on one is raised on all, and they can carry on."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import COMM, LAST, PLANE, SKEWED, assert_same, timed, wave
from mpi4py import MPI

import fpde
from fpde._discrete import species as _species
from fpde._io.storage import files as _files
from fpde._mpi import exchange as _exchange
from fpde._mpi.team import Team
from fpde._util import memory as _memory


@pytest.fixture
def u():
    return fpde.solve(PLANE, modes=6, comm=COMM)


@pytest.fixture(autouse=True)
def ranks_stay_in_step(u, monkeypatch):
    before = u.mass(1.0)
    yield
    monkeypatch.undo()
    assert_same(u.mass(1.0), before)


def raising(error):
    def fail(*arguments):
        raise error

    return fail


def raising_on_last(error):
    return lambda *x: raising(error)() if LAST else wave(*x)


class NeedsTwoArguments(KeyError):
    """Pickles, but does not unpickle."""

    def __init__(self, first, second):
        super().__init__(f"{first} {second}")


@pytest.mark.parametrize("sizes", [{"modes": 8}, {"tol": 1e-3}])
@pytest.mark.parametrize("data", ["source", "initial"])
def test_data_that_raise(data, sizes):
    function = raising_on_last(ZeroDivisionError("no data here"))
    with pytest.raises(ZeroDivisionError, match="no data here") as caught:
        fpde.solve(replace(PLANE, **{data: function}), **sizes, comm=COMM)
    assert LAST or caught.value.__notes__ == [f"Raised on rank {COMM.size - 1}."]


def test_nan_in_the_part_of_one_rank():
    problem = timed(SKEWED, source=lambda t, x: np.where(t > 1.49, np.nan, x))
    with pytest.raises(ValueError, match="source returned nan"):
        fpde.solve(problem, modes=12, comm=COMM)


def test_errors_that_do_not_pickle():
    class Local(OSError):
        pass

    for error, kind in ((Local("odd one"), OSError), (NeedsTwoArguments("odd", "one"), KeyError)):
        with pytest.raises(kind, match="odd one"):
            fpde.solve(replace(PLANE, source=raising_on_last(error)), modes=6, comm=COMM)


def test_exit_in_the_source():
    problem = replace(PLANE, source=raising_on_last(SystemExit(3)))
    with pytest.raises(SystemExit, match="3"):
        fpde.solve(problem, modes=6, comm=COMM)


def test_failure_while_factorising(monkeypatch):
    monkeypatch.setattr(_species, "triangularise", raising(np.linalg.LinAlgError("diverged")))
    with pytest.raises(np.linalg.LinAlgError, match="diverged"):
        fpde.solve(PLANE, modes=6, comm=COMM)


def test_failure_between_two_exchanges(monkeypatch):
    if COMM.rank == 0:
        monkeypatch.setattr(_exchange, "mode_products", raising(MemoryError("ran out")))
    with pytest.raises(MemoryError, match="ran out"):
        fpde.solve(PLANE, modes=6, comm=COMM)


def test_memory_counts_all_ranks_of_the_host(monkeypatch):
    """120^4 takes 5 GB in all, and 4 GB would do for one rank of several."""
    monkeypatch.setattr(_memory, "available_memory", lambda: 4e9 if LAST else 1e12)
    problem = timed(SKEWED, SKEWED, SKEWED, source=raising(AssertionError("sampled")))
    with pytest.raises(MemoryError, match=r"needs 5\.0 GB"):
        fpde.solve(problem, modes=120, comm=COMM)


def test_wrong_arguments_on_one_rank(u):
    with pytest.raises(ValueError, match="modes"):
        fpde.solve(PLANE, modes=(4, 4) if LAST else 4, comm=COMM)
    with pytest.raises(ValueError, match="outside the domain"):
        u(1.0, 7.0 if LAST else 1.0, 0.0)


@pytest.mark.parametrize("comm", ["world", MPI.COMM_NULL])
def test_not_a_communicator(comm):
    with pytest.raises(TypeError, match="comm must be an mpi4py communicator"):
        fpde.solve(PLANE, modes=4, comm=comm)


@pytest.mark.parametrize(
    "call",
    [
        lambda u, path: fpde.solve(PLANE, modes=4 + LAST, comm=COMM),
        lambda u, path: fpde.solve(replace(PLANE, reaction=float(LAST)), modes=4, comm=COMM),
        lambda u, path: u(1.0, 0.5 + LAST, 0.0),
        lambda u, path: u.mass(1.0) if LAST else u.grid(1.0, 0.5, 0.0),
        lambda u, path: u.save(path / f"{COMM.rank}.fpde"),
    ],
)
def test_ranks_that_disagree(call, u, tmp_path):
    with pytest.raises(ValueError, match="the ranks disagree"):
        call(u, tmp_path)


def test_a_solution_outlives_the_communicator(u):
    comm = COMM.Dup()
    twin = fpde.solve(PLANE, modes=6, comm=comm)
    comm.Free()
    assert_same(twin.mass(1.0), u.mass(1.0))
    assert 0 < twin.error_estimate < 1


def test_communicators_are_given_back():
    """MPICH has about 2,000."""
    for _ in range(2500):
        comm = MPI.COMM_SELF.Dup()
        team = Team(comm)
        assert team.gather(7) == [7]
        comm.Free()


def test_a_nearly_singular_system_is_refused_as_in_serial():
    ends = (fpde.Outflow(), fpde.Dirichlet(0))
    axis = fpde.Axis(0, 1, dispersion=1, advection=34, boundary=ends)
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        fpde.solve(fpde.Problem(None, axis, source=1), modes=60, comm=COMM)


def test_distributed_solution_as_data(u):
    with pytest.raises(RuntimeError, match="save it and load it"):
        fpde.solve(replace(PLANE, initial=lambda x, y: u(1.0, x, y)), modes=6, comm=COMM)


def test_a_slab_is_not_pickled_as_the_whole(u):
    with pytest.raises(TypeError, match="use save"):
        pickle.dumps(u)


def test_failed_save_keeps_the_old_file(u, tmp_path, monkeypatch):
    path = COMM.bcast(tmp_path / "u.fpde")
    with pytest.raises(FileNotFoundError, match="missing"):
        u.save(path.parent / "missing" / "u.fpde")
    u.save(path)
    old = path.read_bytes()
    if LAST:
        monkeypatch.setattr(_files, "write_block", raising(OSError("the disk is full")))
    with pytest.raises(OSError, match="the disk is full"):
        fpde.solve(PLANE, modes=5, comm=COMM).save(path)
    COMM.barrier()  # rank 0 removes the temporary file on its way out
    assert [file.read_bytes() for file in path.parent.iterdir()] == [old]


def test_damage_in_the_slab_of_one_rank(u, tmp_path):
    path = COMM.bcast(tmp_path / "u.fpde")
    u.save(path)
    if LAST:
        path.write_bytes(path.read_bytes()[:-8] + bytes(8))
    COMM.barrier()
    with pytest.raises(ValueError, match="damaged"):
        fpde.load(path, comm=COMM)
