"""Slabs, results and broadcasts of over 2 GB. It needs 14 GB of memory, so CI leaves it out.

mpiexec -n 2 python -m mpi4py -m pytest tests/mpi/large.py
"""

import numpy as np
from cases import COMM

import fpde
from fpde._mpi.team import Team

LIMIT = 2**31
# Short waves, which give weight to the modes of every slab.
WAVENUMBERS = np.pi * np.array([15, 14, 13, 12, 11])


def sines():
    """u = the product of sin(k x) solves the Poisson equation with this source."""
    factors = [lambda x, k=k: np.sin(k * x) for k in WAVENUMBERS]
    source = fpde.Separable([factors])
    axis = fpde.Axis(0, 1, dispersion=1 / (WAVENUMBERS @ WAVENUMBERS))
    return fpde.Problem(None, [axis] * 5, source=source)


def largest_error(u, counts):
    grid = [np.linspace(0.01, 0.99, count) for count in counts]
    first, *rest = (np.sin(k * x) for k, x in zip(WAVENUMBERS, grid, strict=True))
    values, across = u.grid(*grid), np.einsum("a,b,c,d->abcd", *rest)
    return max(
        np.abs(row - height * across).max() for row, height in zip(values, first, strict=True)
    )


def test_slabs_are_solved_saved_and_loaded(tmp_path):
    path = COMM.bcast(tmp_path / "u.fpde")
    u = fpde.solve(sines(), modes=56, comm=COMM)
    assert u.coefficients.nbytes > LIMIT
    assert largest_error(u, [7] * 5) < 1e-10
    u.save(path)
    del u
    u = fpde.load(path, comm=COMM)
    assert largest_error(u, [7] * 5) < 1e-10
    if COMM.rank == 0:
        path.unlink()


def test_a_sum_and_a_broadcast():
    team, count = Team(COMM), LIMIT // 8 + 1001
    with team.call():
        total = team.sum(np.arange(float(count)))
        assert np.array_equal(total[::1000], COMM.size * np.arange(0, count, 1000))
        del total
        copy = team.once(lambda: np.arange(count))
        assert np.array_equal(copy[::1000], np.arange(0, count, 1000))
