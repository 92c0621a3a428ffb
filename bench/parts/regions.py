"""solve(tol=...) on regions, and the L-shape by quadratic elements with L1 steps."""

import importlib.util
from collections.abc import Iterator
from functools import partial

from ..harness import Contender, Options, Record, race, time_alone
from ..peers.quadratic import solve_l_shape
from ..regions import L_SHAPE, PROBLEMS, TABLES
from ..report import Report, Table, duration, megabytes
from ..worker import Trial
from .field import known_trial

PAGE = "regions.md"
QUICK = ["disc", "L"]
PEER = "quadratic elements, L1 steps"
# The peer's settings: the triangles' side, and the steps in each quarter of a decade.
SETTINGS = [(0.1, 8), (0.05, 32), (0.05, 64)]


def region_trial(name: str) -> Trial:
    importlib.import_module("ngsolve")  # before the clock starts
    return known_trial(PROBLEMS[name]())


def peer_trial(side: float, steps: int) -> Trial:
    importlib.import_module("ngsolve")
    known, table = PROBLEMS["L"](), TABLES["L"]
    problem = L_SHAPE.vertices, known.problem.time.order, table["times"], table["points"]
    return Trial(partial(solve_l_shape, *problem, side, steps), known.error, 1e-2, {})


def measure(options: Options) -> Iterator[Record]:
    if importlib.util.find_spec("ngsolve") is None:
        return
    for name in QUICK if options.quick else PROBLEMS:
        if options.selects(name, "fpde"):
            yield from time_alone(name, partial(region_trial, name), options)
    for side, steps in SETTINGS[: 1 if options.quick else None]:
        peer = Contender(PEER, partial(peer_trial, side, steps))
        yield from race(f"L, sides of {side}, {4 * steps} steps a decade", [peer], options)


def _figures(run: Record) -> list[str]:
    return [f"{run['error']:.0e}", duration(run["cpu_seconds"]), megabytes(run["peak_bytes"])]


def report(records: list[Record]) -> Report:
    runs = [record for record in records if "failure" not in record]
    own = [
        [run["case"], f"{run['tol']:.0e}", *_figures(run), "yes" if run["warnings"] else ""]
        for run in runs
        if run["contender"] != PEER
    ]
    peers = [[run["case"], *_figures(run)] for run in runs if run["contender"] == PEER]
    headings = ["error", "CPU time", "peak memory"]
    return [Table(["fpde", "tol", *headings, "warning"], own), Table([PEER, *headings], peers)]
