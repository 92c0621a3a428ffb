"""A new Python process, from its start to its exit: what a script pays before and for one solve."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from ..harness import Options, Record, race, with_baseline
from ..report import Report, Table, by_case, timing
from ..worker import Trial

PAGE = None
_SLAB = (
    "import fpde\n"
    "axis = fpde.Axis(-1, 1, dispersion=fpde.TwoSided(1.5, 0.8, 0.2), advection=1)\n"
    "u = fpde.solve(fpde.Problem(fpde.Time(1, 0.7), axis, reaction=0.5, initial=1))\n"
)
# name: a program, and the number that it prints
PROGRAMS = {
    "import numpy": ("import numpy; print(numpy.hypot(3, 4))", 5.0),
    "import scipy.linalg": ("import scipy.linalg; print(scipy.linalg.norm([3, 4]))", 5.0),
    "import fpde": ("import fpde; print(fpde.Time(5).end)", 5.0),
    "import fpde, solve slab": (_SLAB + "print(u(1, 0))", 0.3012166784),
}


def startup_trial(name: str) -> Trial:
    program, expected = PROGRAMS[name]
    run = partial(subprocess.check_output, [sys.executable, "-c", program])
    return Trial(run, lambda printed: abs(float(printed) - expected), 1e-6)


def measure(options: Options) -> Iterator[Record]:
    for name in list(PROGRAMS)[-1 if options.quick else None :]:
        yield from race(name, with_baseline(partial(startup_trial, name), options), options)


def report(records: list[Record]) -> Report:
    rows = [
        [case, timing(runs.get("fpde")), timing(runs.get("baseline"))]
        for case, runs in by_case(records).items()
    ]
    return [Table(["program", "time", "baseline"], rows)]
