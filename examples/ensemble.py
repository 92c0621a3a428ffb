"""An ensemble, on one machine or many.

A solute enters an aquifer whose velocity and dispersivity are uncertain. Each of 100 draws is one
solve, and together they bound the breakthrough curve 50 m downstream. The numbers are illustrative.
"""

import importlib.util
import sys

import numpy as np

import fpde

TIMES = np.linspace(5, 300, 60)  # days


def breakthrough(velocity, dispersivity):
    aquifer = fpde.Axis(
        0,
        np.inf,  # m
        dispersion=dispersivity * velocity,
        advection=velocity,  # m/day
        boundary=(fpde.Dirichlet(1), fpde.Outflow()),
    )
    u = fpde.solve(fpde.Problem(fpde.Time(300), aquifer), tol=1e-5, threads=1)
    return u(TIMES, 50)


if __name__ == "__main__":  # the workers import this file too
    if "--mpi" in sys.argv:
        from mpi4py.futures import MPIPoolExecutor as Executor
    else:
        from concurrent.futures import ProcessPoolExecutor as Executor

    random = np.random.default_rng(0)
    velocities = random.lognormal(np.log(0.5), 0.3, 100)
    dispersivities = random.lognormal(np.log(2), 0.5, 100)
    with Executor() as pool:
        curves = list(pool.map(breakthrough, velocities, dispersivities, chunksize=10))

    low, median, high = np.percentile(curves, [5, 50, 95], axis=0)
    day = TIMES.searchsorted(100)
    print(f"day 100: {low[day]:.3f} to {high[day]:.3f}")  # prints day 100: 0.089 to 0.988

    if importlib.util.find_spec("matplotlib"):
        import matplotlib.pyplot as plt

        figure, ax = plt.subplots()
        ax.fill_between(TIMES, low, high, alpha=0.3, label="5% to 95%")
        ax.plot(TIMES, median, label="median")
        ax.set(xlabel="time (days)", ylabel="concentration over the inlet's")
        ax.legend()
        figure.savefig("ensemble.png")
