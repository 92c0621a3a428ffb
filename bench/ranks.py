"""One contender of the MPI part: solves a case, alone or under mpiexec, and prints JSON."""

import json
import sys
import time

import numpy as np

import fpde
from fpde import Axis, Dirichlet, Problem, Separable, Time, TwoSided

from .worker import memory

SAMPLING_SECONDS = 1.5  # no new sample starts after this long

TIME = Time(2.0, 0.6)
SKEWED = [Axis(0, 1 + j, dispersion=TwoSided(1.4 + 0.2 * j, 0.6, 0.4)) for j in (1, 2)]
SYMMETRIC = [Axis(0, 1 + j, dispersion=TwoSided.riesz(1.4 + 0.2 * j)) for j in range(3)]
INLET = Axis(0, 1, dispersion=TwoSided.riesz(1.6), boundary=(Dirichlet(1), Dirichlet(0)))
WINDY = Axis(0, 1, dispersion=0.02, advection=1.0)  # its eigenvectors are too ill conditioned
PRODUCT = Separable([(np.sin, np.exp, np.cos, np.exp)])

PROBLEMS = {
    "symmetric": Problem(TIME, SYMMETRIC, source=PRODUCT),
    "function, start and inlet": Problem(
        TIME,
        [INLET, *SKEWED],
        source=lambda t, x, y, z: t / (1 + x + y + z),
        initial=lambda x, y, z: (1 - x) * np.sin(y * z),
    ),
    "all axes triangular": Problem(TIME, [WINDY] * 3, source=PRODUCT),
}


def run(name: str, modes: int, samples: int, distributed: bool) -> None:
    problem, comm, gather = PROBLEMS[name], None, lambda value: [value]
    if distributed:
        from mpi4py import MPI

        comm, gather = MPI.COMM_WORLD, MPI.COMM_WORLD.allgather
    fpde.solve(problem, modes=4, comm=comm)  # loads every library
    before, seconds = memory("VmRSS"), []
    grid = [np.linspace(0, TIME.end, 7), *(np.linspace(0, a.upper, 7) for a in problem.space)]
    while len(seconds) < samples and sum(seconds) < SAMPLING_SECONDS:
        gather(None)
        start = time.perf_counter()
        u = fpde.solve(problem, modes=modes, progress=False, comm=comm)
        seconds.append(max(gather(time.perf_counter() - start)))
        record = {"values": u.grid(*grid).tolist(), "backward_error": u.backward_error}
        del u
    peak, before = max(gather((memory("VmHWM"), before)))
    if comm is None or comm.rank == 0:
        print(json.dumps(record | {"samples": seconds, "peak_bytes": peak, "bytes_before": before}))


if __name__ == "__main__":
    run(*json.loads(sys.argv[1]))
