"""Checks built example programs against Python, and the lake against its exact solution:

python channel_check.py PROGRAM...
"""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np

import fpde

EXAMPLES = Path(__file__).parents[2] / "examples" / "linking"


def check(*programs):
    """Exports the plans to the current folder, and runs each program there."""
    for program in programs:
        (check_lake if Path(program).stem == "lake" else check_channel)(program)


def printed_by(program):
    done = subprocess.run([program], capture_output=True, text=True, check=True)
    np.testing.assert_equal(done.stderr, "")
    return np.loadtxt(done.stdout.splitlines())


def coupled_transforms(z):
    """The lake's c, and the flux at both ends of the channel.

    u is a sum of two exponentials in x with no slope at x = 2, and 4 z c = spill - flux(0).
    """
    velocity, dispersion, length = 1.5, 0.3, 2
    root = np.sqrt(velocity**2 + 4 * dispersion * (z + 0.4 * np.sqrt(z) + 0.1))
    falling, rising = (velocity - root) / (2 * dispersion), (velocity + root) / (2 * dispersion)
    echo = -falling / rising * np.exp((falling - rising) * length)
    inflow = velocity - dispersion * (falling + echo * rising) / (1 + echo)
    outflow = velocity * np.exp(falling * length) * (1 - falling / rising) / (1 + echo)
    c = 10 / (z + 2) / (4 * z + inflow)
    return np.array([c, c * inflow, c * outflow])


def inverted(transform, t, count=24):
    """By the trapezoidal rule on a parabola round the negative real axis."""
    step, scale = 3 / count, np.pi * count / (12 * t)
    w = 1 + 1j * step * np.arange(-count, count + 1)
    z = scale * w**2
    return (transform(z) @ (np.exp(z * t) * w)).real * scale * step / np.pi


def check_lake(program):
    runpy.run_path(str(EXAMPLES / "export_lake.py"))
    table = printed_by(program)
    expected = np.array([inverted(coupled_transforms, t) for t in table[:, 0]])
    np.testing.assert_equal(table.shape, (5, 4))
    np.testing.assert_allclose(table[:, 1:], expected, rtol=0, atol=1e-7)
    np.testing.assert_allclose(fpde.load("outlet.fpde")(table[:, 0], 0), expected[:, 0], atol=1e-7)


def check_channel(program):
    solver = runpy.run_path(str(EXAMPLES / "export_plan.py"))["solver"]
    solutions = [
        solver.solve(lambda t, x, k=k: k * t * np.exp(-x * x), lambda x: np.exp(-2 * x))
        for k in (1, 2, 4)
    ]
    expected = np.vstack([u.grid([0.5, 2], [0.25, 1, 2.5]) for u in solutions])
    rows = expected if Path(program).name.endswith("cpp") else expected[:2]
    np.testing.assert_allclose(printed_by(program), rows, rtol=0, atol=1e-13 * np.abs(rows).max())


if __name__ == "__main__":
    check(*sys.argv[1:])
