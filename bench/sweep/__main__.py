"""Check solve(tol=...) on seeded random problems. Exits with 1 if the promise is not kept."""

from __future__ import annotations

import argparse
import json
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from .. import store
from . import catalogue
from .judge import Verdict, judge
from .report import describe, section, summarise


def main(arguments: list[str] | None = None) -> int:
    options = _parse(arguments)
    indices = [
        index
        for index in options.only or range(options.first, options.first + options.count)
        if any(fnmatchcase(catalogue.kind(options.group, index), glob) for glob in options.kinds)
    ]
    if not indices:
        sys.exit("No problem matches these options. Kinds are named like '1-D long'.")
    if options.references:
        for line in _each(partial(_reference_line, options), indices, options.jobs):
            print(line, flush=True)
        return 0

    verdicts = []
    for verdict in _each(partial(_verdict, options), indices, options.jobs):
        verdicts.append(verdict)
        print(describe(verdict), flush=True)
    summary = summarise(verdicts)
    if not options.only:
        for name, value in summary.items():
            print(f"{name}: {value:.1%}" if isinstance(value, float) else f"{name}: {value}")
    if options.json:
        record = {"seed": options.seed, "summary": summary, "cases": list(map(asdict, verdicts))}
        options.json.parent.mkdir(parents=True, exist_ok=True)
        options.json.write_text(json.dumps(record, indent=1))
    if options.docs:
        _publish(verdicts, options)
    return 1 if summary["missed targets"] else 0


def _each(function: Callable[[int], Any], indices: list[int], jobs: int) -> Iterator[Any]:
    if jobs == 1:
        yield from map(function, indices)
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("fork")) as pool:
        yield from pool.map(function, indices)


def _verdict(options: argparse.Namespace, index: int) -> Verdict:
    trial = catalogue.trial(options.group, options.seed, index, options.cache)
    if options.only:
        solve = f"tol = {trial.tol:g}\nu = fpde.solve(problem, tol=tol)"
        print(f"{trial.program}\n{solve}\n", flush=True)
    return judge(index, catalogue.kind(options.group, index), trial, options.limit, options.plain)


def _reference_line(options: argparse.Namespace, index: int) -> str:
    start = time.process_time()
    trial = catalogue.trial(options.group, options.seed, index, options.cache)
    truths = trial.truths(options.plain)
    found = f"reference {truths[0].uncertainty:.0e} {time.process_time() - start:.1f} s"
    doubtful = [truth.reading.name for truth in truths if truth.uncertainty > trial.tol / 5]
    short = f" short of tol / 5: {', '.join(doubtful)}" if doubtful else ""
    kind = catalogue.kind(options.group, index)
    return f"# {index:4} {kind:17} tol {trial.tol:.0e} {found}{short}"


def _publish(verdicts: list[Verdict], options: argparse.Namespace) -> None:
    command = f"python -m bench.sweep --seed {options.seed} --count {options.count}"
    command += f" --limit {options.limit:g}"
    origin = f"Measured {store.now()} by `{command}` on {store.machine()}."
    table, sentences = section(verdicts).split("\n\n")
    store.fill(store.DOCS / store.PAGE, "sweep", f"With `{command}`:\n\n{sentences}")
    whole = f"{table}\n\n{sentences}\n\n{origin}\n"
    (store.PUBLISHED / "sweep.md").write_text(whole, encoding="utf-8")
    store.write(store.PUBLISHED, "sweep", [{"seed": options.seed} | asdict(v) for v in verdicts])


def _parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.sweep", description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=0)
    add("--count", type=int, default=200, help="problems to draw (default: 200)")
    add("--only", type=int, nargs="+", metavar="INDEX", help="print and run just these problems")
    add("--first", type=int, default=0, help="the index to start from (default: 0)")
    add("--kinds", nargs="+", default=["*"], metavar="GLOB", help="such as '1-D*' or '*varying'")
    add(
        "--group",
        choices=catalogue.GROUPS,
        default="all",
        help="only the reference solver's problems, or the closed forms; each has its own indices",
    )
    add("--plain", action="store_true", help="judge only values, outside the margins")
    add("--jobs", type=int, default=1, help="processes, of one thread each (default: 1)")
    add("--limit", type=float, default=60, help="CPU seconds for a reading (default: 60)")
    add("--json", type=Path, metavar="FILE", help="write every figure here")
    add("--docs", action="store_true", help="write the results into docs/ and bench/published/")
    add(
        "--cache",
        type=Path,
        default=store.RESULTS / "sweep",
        metavar="FOLDER",
        help="where references are kept (default: bench/results/sweep)",
    )
    add("--references", action="store_true", help="only compute the references")
    options = parser.parse_args(arguments)
    if min(options.count, options.jobs) < 1 or options.limit <= 0:
        parser.error("--count and --jobs must be at least 1, and --limit above 0")
    partial_sweep = options.only or options.first or options.kinds != ["*"] or options.plain
    if options.docs and (partial_sweep or options.group != "all"):
        parser.error(
            "--docs publishes a whole sweep: leave out --only, --first, --kinds, --group, --plain"
        )
    return options


if __name__ == "__main__":
    sys.exit(main())
