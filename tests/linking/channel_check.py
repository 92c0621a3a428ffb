"""Checks built example programs against Python: python channel_check.py PROGRAM..."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parents[2] / "examples" / "linking"


def check(*programs):
    """Exports the plan to the current folder, and runs each program there."""
    solver = runpy.run_path(str(EXAMPLES / "export_plan.py"))["solver"]
    solutions = [
        solver.solve(lambda t, x, k=k: k * t * np.exp(-x * x), lambda x: np.exp(-2 * x))
        for k in (1, 2, 4)
    ]
    expected = np.vstack([u.grid([0.5, 2], [0.25, 1, 2.5]) for u in solutions])
    for program in programs:
        done = subprocess.run([program], capture_output=True, text=True, check=True)
        rows = expected if Path(program).name.endswith("cpp") else expected[:2]
        printed = np.loadtxt(done.stdout.splitlines())
        np.testing.assert_allclose(printed, rows, rtol=0, atol=1e-13 * np.abs(rows).max())
        np.testing.assert_equal(done.stderr, "")


if __name__ == "__main__":
    check(*sys.argv[1:])
