"""Instruction levels, threads, fork and Ctrl-C. test_solver.py has the same for a whole Solver."""

import ctypes.util
import math
import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest
import scipy
from pencils import graded_pencils, paper_pencils
from threadpoolctl import threadpool_limits

from fpde import _core
from fpde.linalg import KroneckerSum, mode_products

ROOT = Path(__file__).parents[2]
X86, ARM = ["baseline", "avx2", "avx512"], ["baseline", "neon"]
LEVELS = {"x86_64": X86, "AMD64": X86, "aarch64": ARM, "arm64": ARM}.get(
    platform.machine(), ["baseline"]
)
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

PRELUDE = """
import os, signal, threading
import numpy as np
from fpde import _core
from fpde.linalg import KroneckerSum, mode_products

def threads():
    return len(os.listdir("/proc/self/task"))

def triangular_sum(*shape):
    return KroneckerSum([(np.eye(n) + np.triu(np.ones((n, n))) / n, np.eye(n)) for n in shape])
"""


def python(*arguments, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    done = subprocess.run(
        [sys.executable, *arguments],
        env=inherited | environment,
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.split()


def printed(code, **environment):
    return python("-c", PRELUDE + dedent(code), **environment)


@pytest.mark.slow
@pytest.mark.parametrize("level", LEVELS[:-1])
def test_each_level_below_the_best(level):
    best = _core.info()["instruction_level"]
    if best not in LEVELS[LEVELS.index(level) + 1 :]:
        pytest.skip(f"the other tests run at {best}")
    assert printed("print(_core.info()['instruction_level'])", FPDE_ISA=level) == [level]
    files = [str(path) for path in Path(__file__).parent.glob("test_*.py")]
    chosen = "random_shapes or many_tiles or zeros_are_skipped or dense_solve or same_bits"
    python("-m", "pytest", "-q", "-p", "no:cacheprovider", *files, "-k", chosen, FPDE_ISA=level)


def test_scipys_blas_serves_large_axes_at_the_baseline_level():
    """Its sums come in another order than the kernels', so some last bits differ."""
    if "scipy-openblas" not in str(getattr(scipy.__config__, "CONFIG", "")):
        pytest.skip("this SciPy is not from a wheel with OpenBLAS")
    code = """
        from fpde.linalg import describe_blas
        a, x = np.random.default_rng(0).standard_normal((2, 64, 1000))
        y = mode_products(x.T, [a, None])
        by_kernels = np.vstack([mode_products(x.T, [rows, None]) for rows in np.split(a, 4)])
        print(np.allclose(y, by_kernels), np.array_equal(y, by_kernels), describe_blas())
    """
    assert printed(code, FPDE_ISA="baseline")[:3] == ["True", "False", "OpenBLAS"]


def test_an_unknown_level_is_refused():
    code = """
        try:
            mode_products([1.0], [[[1.0]]])
        except ValueError as error:
            print(error)
    """
    assert " ".join(printed(code, FPDE_ISA="sse9")).startswith("FPDE_ISA is 'sse9'; set it to")


def assert_same_bits(run):
    with threadpool_limits(1):
        expected = run(threads=1)
    for threads in (1, 2, 3, 7):
        np.testing.assert_array_equal(run(threads=threads), expected)


@pytest.mark.parametrize("unit", [1, 1 + 1j])
@pytest.mark.parametrize("shape", [(23, 25, 21, 27), (613, 521), (7, 530, 90)], ids=str)
def test_products_give_the_same_bits_on_any_thread_count(shape, unit):
    rng = np.random.default_rng(0)
    x = unit * rng.standard_normal(shape)
    matrices = [unit * rng.standard_normal((n + 1, n)) for n in shape]
    assert_same_bits(lambda threads: mode_products(x, matrices, threads=threads))


PENCILS = {
    "symmetric": lambda: paper_pencils((21, 23, 24, 25), "symmetric"),
    "skewed": lambda: paper_pencils((21, 23, 24, 25), "skewed"),
    "two triangular axes": lambda: graded_pencils(12, ["advective"]),
    "three triangular axes": lambda: graded_pencils(6, ["advective"] * 2),
}


@pytest.mark.parametrize("name", PENCILS)
def test_solves_give_the_same_bits_on_any_thread_count_and_from_many_threads(name):
    operator = KroneckerSum(PENCILS[name]())
    loads = np.random.default_rng(0).standard_normal((6, *operator.shape))
    assert_same_bits(lambda threads: operator.solve(loads[0], threads=threads))
    with ThreadPoolExecutor(3) as workers:
        together = list(workers.map(lambda f: operator.solve(f, threads=2), loads))
    np.testing.assert_array_equal(together, [operator.solve(f) for f in loads])


def test_factors_are_the_same_bits_on_any_blas_thread_count():
    pencils = graded_pencils(12, ["advective"])
    f = np.ones([len(mass) for _, mass in pencils])
    with threadpool_limits(1):
        expected = KroneckerSum(pencils).solve(f)
    with threadpool_limits(2):
        np.testing.assert_array_equal(KroneckerSum(pencils).solve(f), expected)


@linux_only
def test_threads_start_only_for_large_problems_and_again_after_fork():
    code = """
        tiny, large = triangular_sum(23, 23), triangular_sum(50, 60, 70)
        f, before = np.ones(large.shape), threads()
        tiny.solve(np.ones(tiny.shape), threads=4)
        mode_products(np.ones((15, 15, 15)), [np.eye(15)] * 3, threads=4)
        large.solve(f, threads=1)
        print(threads() - before)
        u = large.solve(f, threads=3)
        print(threads() - before, flush=True)
        if (child := os.fork()) == 0:
            signal.alarm(100)
            print(np.array_equal(large.solve(f, threads=3), u), threads(), flush=True)
            os._exit(0)
        os.waitpid(child, 0)
    """
    assert printed(code, OPENBLAS_NUM_THREADS="1") == ["0", "2", "True", "3"]


def usable_cpus():
    return str(math.ceil(min(len(os.sched_getaffinity(0)), _core.cpu_quota())))


@linux_only
def test_default_threads_follow_affinity_and_the_environment():
    code = """
        print(_core.default_threads())
        for setting in ("1", "1,4", "100000", "", "many"):
            os.environ["OMP_NUM_THREADS"] = setting
            print(_core.default_threads())
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        before = threads()
        triangular_sum(50, 60, 70).solve(np.ones((50, 60, 70)))
        print(_core.default_threads(), threads() - before)
    """
    cpus = usable_cpus()
    assert printed(code) == [cpus, "1", "1", cpus, cpus, cpus, "1", "0"]


@linux_only
@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="needs GCC's OpenMP runtime")
@pytest.mark.parametrize("binding", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "threads"}], ids=str)
def test_an_openmp_host_that_binds_its_main_thread_leaves_the_core_every_cpu(binding):
    code = """
        import ctypes
        given, before = os.sched_getaffinity(0), set(os.listdir("/proc/self/task"))
        ctypes.CDLL("libgomp.so.1")
        mode_products(np.ones((300, 300)), [np.ones((300, 300))] * 2, threads=2)
        (worker,) = set(os.listdir("/proc/self/task")) - before
        print(_core.default_threads(), os.sched_getaffinity(int(worker)) == given)
        print(len(os.sched_getaffinity(0)))
    """
    assert printed(code, **binding) == [usable_cpus(), "True", "1"]


@linux_only
def test_workers_have_the_cpus_of_the_process_and_not_of_the_thread_that_started_them():
    code = """
        given, before = os.sched_getaffinity(0), set(os.listdir("/proc/self/task"))
        def multiply():
            mode_products(np.ones((300, 300)), [np.ones((300, 300))] * 2, threads=2)
        def pinned():
            os.sched_setaffinity(0, [min(given)])
            multiply()
            print(_core.default_threads())
        caller = threading.Thread(target=pinned)
        caller.start()
        caller.join()
        (worker,) = set(os.listdir("/proc/self/task")) - before - {str(caller.native_id)}
        print(os.sched_getaffinity(int(worker)) == given)
        os.sched_setaffinity(0, [max(given)])
        multiply()
        print(os.sched_getaffinity(int(worker)) == {max(given)})
    """
    assert printed(code) == [usable_cpus(), "True", "True"]


def test_python_exits_cleanly_while_daemon_threads_are_in_the_core():
    """An object that is slow to be freed keeps the interpreter exiting until they all return."""
    code = """
        import sys, time
        form, f = np.triu(np.ones((900, 900))), np.ones((900, 900))
        plan = _core.Plan([(None, form, None, None)] * 2, 0.5)
        calls = [
            lambda: plan.solve(f, np.empty_like(f), 2),
            lambda: _core.Plan([(None, form, None, None)], 0.5),
            lambda: _core.Plan([(None, form, None, None)], -1.0),
            lambda: _core.mode_products(f, [form, None], np.empty_like(f), 1),
            lambda: _core.contract_points(f, [form, form], 1),
        ]
        def repeat(call, started):
            while True:
                try:
                    call()
                except np.linalg.LinAlgError:
                    pass
                started.set()
        for call in calls:
            started = threading.Event()
            threading.Thread(target=repeat, args=(call, started), daemon=True).start()
            started.wait()
        class SlowToFree:
            def __del__(self, sleep=time.sleep, write=os.write):
                sleep(0.3)
                write(1, b"freed")
        sys.slow_to_free = SlowToFree()
    """
    assert printed(code) == ["freed"]


@linux_only
def test_ctrl_c_stops_a_long_solve_part_way():
    """The last box to be solved is at the origin, so a solve that ran to its end has changed it."""
    code = """
        f, small = np.ones((3000, 3000)), triangular_sum(50, 60, 70)
        expected = small.solve(np.ones(small.shape), threads=2)
        plan = _core.Plan([(None, np.triu(f), None, None)] * 2, 0.5)
        def press_once_started():
            while f[-1, -1] == 1:
                pass
            os.kill(os.getpid(), signal.SIGINT)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=press_once_started, daemon=True).start()
        try:
            plan.solve(f, f, 2)
        except KeyboardInterrupt:
            print(f[0, 0])
        print(np.array_equal(small.solve(np.ones(small.shape), threads=2), expected))
    """
    assert printed(code) == ["1.0", "True"]
