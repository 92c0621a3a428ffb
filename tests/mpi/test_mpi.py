"""Runs the tests in this folder on local ranks, and checks what needs no second process."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from optional import needs
from scipy.special import erfc

SEARCHED = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
MPIEXEC = shutil.which("mpiexec", path=SEARCHED)
SECONDS = 240

# Open MPI's launcher would refuse more ranks than cores, and root. MPICH's ignores these.
OPEN_MPI = {
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


def needs_mpi(test):
    may_skip = not (MPIEXEC or os.environ.get("FPDE_TEST_ALL"))
    return needs("mpi4py")(pytest.mark.skipif(may_skip, reason="mpiexec is not installed")(test))


def run(*command):
    """MPIEXEC_TIMEOUT has mpiexec end its ranks; the later timeout is for mpiexec itself."""
    environment = os.environ | OPEN_MPI
    environment |= {"MPIEXEC_TIMEOUT": str(SECONDS), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=SECONDS + 10
    )


@needs_mpi
@pytest.mark.parametrize(
    ("name", "ranks"),
    [("failures", 3), *(pytest.param("values", n, marks=pytest.mark.slow) for n in (1, 2, 3, 4))],
)
def test_on_ranks(name, ranks, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DEBUG_TEMPROOT", str(tmp_path))
    file = Path(__file__).parent / f"{name}.py"
    # Under `-m mpi4py`, the first rank that fails a test ends the others.
    tests = ["-m", "mpi4py", "-m", "pytest", "-xq", "-p", "no:cacheprovider", "--tb=short", file]
    tests += ["-o", "tmp_path_retention_count=9"]  # or ranks would delete each other's folders
    result = run(MPIEXEC, "-n", str(ranks), sys.executable, *tests)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count(" passed") == ranks


@needs_mpi
def test_an_uncaught_error_ends_every_rank():
    program = """if True:
        import fpde
        from mpi4py.MPI import COMM_WORLD as comm
        source = lambda t, x: x * (1 / (comm.rank - 1))
        problem = fpde.Problem(fpde.Time(1), fpde.Axis(0, 1, dispersion=1), source=source)
        fpde.solve(problem, modes=8, comm=comm)
    """
    result = run(MPIEXEC, "-n", "3", sys.executable, "-c", program)
    assert result.returncode == 1
    assert result.stderr.count("division by zero") >= 3


@needs_mpi
@pytest.mark.slow
def test_the_ensemble_on_a_pool_of_ranks(tmp_path, monkeypatch):
    """Against the closed form of Ogata and Banks, for the example's draws."""
    random = np.random.default_rng(0)
    velocity = random.lognormal(np.log(0.5), 0.3, 100)
    dispersivity = random.lognormal(np.log(2), 0.5, 100)
    travel, width = 100 * velocity, np.sqrt(4 * dispersivity * velocity * 100)
    values = erfc((50 - travel) / width) + np.exp(50 / dispersivity) * erfc((50 + travel) / width)
    low, high = np.percentile(values / 2, [5, 95])
    monkeypatch.chdir(tmp_path)
    script = Path(__file__).parents[2] / "examples" / "ensemble.py"
    result = run(MPIEXEC, "-n", "3", sys.executable, "-m", "mpi4py.futures", script, "--mpi")
    assert result.stdout == f"day 100: {low:.3f} to {high:.3f}\n", result.stderr


def test_without_mpi4py():
    program = """if True:
        import sys
        sys.modules["mpi4py"] = None
        import fpde
        problem = fpde.Problem(fpde.Time(1), fpde.Axis(0, 1, dispersion=1), source=1)
        fpde.solve(problem, modes=4)
        print("solved")
        fpde.solve(problem, modes=4, comm=object())
    """
    result = run(sys.executable, "-c", program)
    assert result.stdout == "solved\n"
    assert 'pip install ".[mpi]"' in result.stderr.splitlines()[-1]
