"""The LAPACK calls that release the GIL, and their interruption."""

import os
import signal
import threading

import numpy as np
import pytest
import scipy.linalg

from fpde.linalg._lapack import SLOW_SIZE, _await_abandoned, eigh, hessenberg, interruptible, schur


@pytest.mark.parametrize("size", [1, 2, 7, 90])
def test_factorisations_reproduce_their_matrices(size):
    a, b = np.random.default_rng(size).standard_normal((2, size, size))
    form, vectors = schur(a)
    np.testing.assert_allclose(vectors @ form @ vectors.T, a, atol=1e-12)
    assert not np.tril(form, -2).any()
    form, vectors = hessenberg(a)
    np.testing.assert_allclose(vectors @ np.triu(form, -1) @ vectors.T, a, atol=1e-12)
    a, b = a + a.T, b @ b.T + np.eye(size)
    for graded in (False, True):
        values, vectors = eigh(a, b, graded)
        np.testing.assert_allclose(values, scipy.linalg.eigvalsh(a, b), atol=1e-12)
        np.testing.assert_allclose(a @ vectors, b @ vectors * values, atol=1e-11)


def test_a_failure_on_the_other_thread_is_raised():
    with pytest.raises(np.linalg.LinAlgError, match="dsygv"):
        interruptible(SLOW_SIZE, eigh, np.eye(2), -np.eye(2), True)


def test_ctrl_c_does_not_wait_for_a_factorisation():
    release, finished = threading.Event(), threading.Event()

    def work():
        try:
            os.kill(os.getpid(), signal.SIGINT)
            release.wait(20)
        finally:
            finished.set()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            interruptible(SLOW_SIZE, work)
        assert not finished.is_set()
    finally:
        release.set()
        _await_abandoned()
        signal.signal(signal.SIGINT, before)
