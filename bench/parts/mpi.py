"""Whole solves on single-thread MPI ranks against one process: the time, and a rank's memory."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..harness import Options, Record
from ..report import Report, Table, added_bytes, by_case, cell, megabytes, timing
from ..worker import THREAD_VARIABLES

PAGE = "mpi.md"
SERIAL, PAIR = "1 process, 2 threads", "2 ranks"
RANKS = {PAIR: 2, "4 ranks": 4}
# The problem that needs the most memory also runs on four ranks, at a size where a share still
# outweighs Python itself.
CASES = [
    ("all axes triangular", 80, [PAIR]),
    ("symmetric", 80, [PAIR]),
    ("function, start and inlet", 96, list(RANKS)),
]
TIMEOUT = 300


def _launch(launcher: list[str], threads: int, *arguments: object) -> Record:
    limits = {f"{library}_NUM_THREADS": str(threads) for library in THREAD_VARIABLES}
    result = subprocess.run(
        [*launcher, "-m", "bench.ranks", json.dumps(arguments)],
        cwd=Path(__file__).parents[2],
        env=os.environ | limits | {"MPIEXEC_TIMEOUT": str(TIMEOUT)},
        capture_output=True,
        text=True,
        timeout=TIMEOUT + 10,
    )
    if result.returncode:
        print(result.stdout, result.stderr, file=sys.stderr)
        return {"threads": threads, "failure": f"it ended with code {result.returncode}"}
    record = json.loads(result.stdout.splitlines()[-1])
    lower, median, upper = np.percentile(record["samples"], [25, 50, 75])
    return record | {"threads": threads, "seconds": median, "spread": (upper - lower) / median}


def _judged(record: Record, serial_values: np.ndarray) -> Record:
    if "failure" in record:
        return record
    difference = np.abs(record.pop("values") - serial_values).max()
    record["error"] = difference / np.abs(serial_values).max()
    for figure, bound in (("error", 1e-12), ("backward_error", 1e-13)):
        if not record[figure] <= bound:
            record["failure"] = f"{figure} {record[figure]:.1e} above {bound:.0e}"
    return record


def measure(options: Options) -> Iterator[Record]:
    searched = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    mpiexec = shutil.which("mpiexec", path=searched)
    if not (mpiexec and find_spec("mpi4py")):
        print("mpi: left out: it needs mpi4py and mpiexec", file=sys.stderr)
        return
    samples = 1 if options.once else options.samples
    for name, modes, contenders in [(CASES[0][0], 16, [PAIR])] if options.quick else CASES:
        case = f"{modes}^4, {name}"
        chosen = [contender for contender in contenders if options.selects(case, contender)]
        if not (chosen or options.selects(case, SERIAL)):
            continue
        serial = _launch([sys.executable], 2, name, modes, samples, False)
        values = np.array(serial.get("values", np.nan))
        yield _judged(serial, values) | {"case": case, "contender": SERIAL, "share": 8 * modes**4}
        for contender in chosen:
            ranks = RANKS[contender]
            launcher = [mpiexec, "-n", str(ranks), sys.executable, "-m", "mpi4py"]
            record = _launch(launcher, 1, name, modes, samples, True)
            labels = {"case": case, "contender": contender, "share": 8 * modes**4 // ranks}
            yield _judged(record, values) | labels


def report(records: list[Record]) -> Report:
    rows = []
    for case, contenders in by_case(records).items():
        for name, record in contenders.items():
            share, peak = record["share"], record["peak_bytes"]
            ratios = [count and count / share for count in (peak, added_bytes(record))]
            memory = [megabytes(share), megabytes(peak), *(cell(r, ".2f") for r in ratios)]
            difference = "" if name == SERIAL else f"{record['error']:.0e}"
            rows.append([case, name, timing(record), *memory, difference])
    header = ["case", "run", "time", "share", "peak", "peak / share", "added / share", "difference"]
    return [Table(header, rows)]
