"""BLAS runs on one thread while fpde works, and on as many as before afterwards."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from threadpoolctl import ThreadpoolController

import fpde
from fpde._util import serial_blas

BLAS = ThreadpoolController().select(user_api="blas")


def counts():
    return {library.get_num_threads() for library in BLAS.lib_controllers}


@pytest.fixture(autouse=True)
def _two_threads():
    with BLAS.limit(limits=2):
        if counts() != {2}:
            pytest.skip("this BLAS cannot be given two threads")
        yield
        assert counts() == {2}


@contextmanager
def another_thread_at_work():
    entered, leave, seen = threading.Event(), threading.Event(), []

    def work():
        with serial_blas():
            seen.append(counts())
            entered.set()
            leave.wait(20)

    def finish():
        leave.set()
        thread.join()

    thread = threading.Thread(target=work)
    thread.start()
    try:
        assert entered.wait(20)
        assert seen == [{1}]
        yield finish
    finally:
        finish()


def test_a_solve_has_the_same_bits_whatever_the_count():
    seen = set()

    def source(t, x):
        seen.update(counts())
        return t * x

    river = fpde.Axis(0, 2, dispersion=fpde.TwoSided(1.6, 0.7, 0.2), advection=0.3)
    problem = fpde.Problem(fpde.Time(1, 0.7), river, source=source)
    on_two = fpde.solve(problem, modes=(8, 200)).coefficients
    with BLAS.limit(limits=1):
        assert fpde.solve(problem, modes=(8, 200)).coefficients.tobytes() == on_two.tobytes()
    assert seen == {1}


def test_a_worker_solves_on_one_thread_after_the_main_thread_has_set_a_limit():
    seen = set()

    def source(x):
        seen.update(counts())
        return x

    problem = fpde.Problem(None, fpde.Axis(0, 2, dispersion=1), source=source)
    with BLAS.limit(limits=2), ThreadPoolExecutor(1) as pool:
        pool.submit(fpde.solve, problem, modes=4).result()
        assert counts() == {2}
    assert seen == {1}


def test_nested_and_failing_calls():
    with serial_blas():
        with pytest.raises(ZeroDivisionError), serial_blas():
            _ = 1 / 0
        assert counts() == {1}


def test_the_first_thread_in_leaves_first():
    with another_thread_at_work() as finish, serial_blas():
        finish()
        assert counts() == {1}


def test_a_limit_that_ends_during_a_solve():
    limit, solve = BLAS.limit(limits=1), serial_blas()
    solve.__enter__()
    limit.restore_original_limits()
    solve.__exit__(None, None, None)
    assert counts() == {2}


def test_a_count_that_is_set_during_a_solve_stays():
    with BLAS.limit(limits=3):
        three = counts()  # MKL gives no more threads than there are cores
    with BLAS.limit(limits=2):
        with serial_blas():
            BLAS.limit(limits=3)
        assert counts() == three


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_forked_during_a_solve():
    with another_thread_at_work():
        child = os.fork()
        if not child:
            try:
                before = counts()
                with serial_blas():
                    during = counts()
                os._exit(int([before, during, counts()] != [{2}, {1}, {2}]))
            finally:
                os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
