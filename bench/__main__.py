"""Checks and times fpde and its peers. Exits with 1 if an answer is wrong, not if it is slow."""

import argparse
import os
import re
import shlex
import shutil
import sys
import time
import traceback
from pathlib import Path

from . import parts, store
from .harness import Options, Record, close_workers
from .report import duration, megabytes, timing


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts.NAMES)}; default: all")
    add("--quick", action="store_true", help="small cases, run once, to check the answers")
    add("--cases", nargs="+", default=["*"], metavar="GLOB", help="such as '32^4 real' '15^6*'")
    add("--contenders", nargs="+", default=["*"], metavar="GLOB", help="such as fpde numpy")
    add("--threads", type=int, default=cores, help="for every contender (default: %(default)s)")
    add("--samples", type=int, default=7, help="at most, for each contender (default: 7)")
    add("--once", action="store_true", help="time only the run whose answer is checked")
    add("--timeout", type=float, default=60, help="seconds for one call (default: 60)")
    add("--baseline", metavar="PYTHON", help="of an environment with another fpde, to compare with")
    add("--output", type=Path, default=store.RESULTS, help="folder (default: bench/results)")
    add("--docs", action="store_true", help="write each part into docs/ as it ends")
    add("--resume", action="store_true", help="skip the parts that the last run finished")
    add("--publish", action="store_true", help="measure nothing: write the last results into docs/")
    arguments = parser.parse_args(argv)
    for name in set(arguments.parts) - set(parts.NAMES):
        parser.error(f"no part is called {name!r}: choose from {', '.join(parts.NAMES)}")
    if min(arguments.threads, arguments.samples) < 1:
        parser.error("--threads and --samples must be at least 1")
    if arguments.docs and arguments.quick:
        parser.error("--quick measures too little for --docs")
    if arguments.baseline and not shutil.which(arguments.baseline):
        parser.error(f"--baseline must name a Python program, and {arguments.baseline} is none")
    return arguments


def outcome(record: Record) -> str:
    """One record on one line."""
    words = [f"FAILED, {record['failure']}" if "failure" in record else timing(record)]
    if "cpu_seconds" in record:
        words += [
            f"error {record['error']:.1e}",
            f"first call {duration(record['first_seconds'])}",
            f"CPU {duration(record['cpu_seconds'])}",
            megabytes(record["peak_bytes"]),
        ]
    return "; ".join([*words, *record.get("warnings", [])])


def run_part(name: str, options: Options, command: str, output: Path) -> list[bool]:
    """Measures, saves and prints one part. Returns whether each answer was right."""
    origin = {
        "measured": store.now(),
        "command": command,
        "machine": store.machine(),
        "quick": options.quick,
        "whole": options.cases == options.contenders == ("*",),
    }
    start, records = time.perf_counter(), []
    try:
        for record in parts.load(name).measure(options):
            records.append(origin | record)
            store.write(output, name, records)  # an interrupted run keeps what it measured
            line = [name, record["case"], record["contender"], outcome(record)]
            print(": ".join(line), file=sys.stderr)
    finally:
        close_workers()
    if records:
        text = store.describe(name, records)
        (output / f"{name}.md").write_text(text + "\n", encoding="utf-8")
        store.draw(name, records, output / f"{name}.png")
        print(f"\n## {name} ({time.perf_counter() - start:.0f} s)\n\n{text}\n", flush=True)
    return ["failure" not in record for record in records]


def main(argv: list[str]) -> int | str:
    arguments = parse_arguments(argv)
    names = arguments.parts or parts.NAMES
    if arguments.publish:
        try:
            store.publish(names, arguments.output, store.PUBLISHED, store.DOCS)
        except (ValueError, OSError) as error:
            return f"bench: {error}"
        return 0
    options = Options(
        threads=arguments.threads,
        samples=arguments.samples,
        quick=arguments.quick,
        once=arguments.once or arguments.quick,
        timeout=arguments.timeout,
        baseline=arguments.baseline,
        cases=tuple(arguments.cases),
        contenders=tuple(arguments.contenders),
    )
    # The published command holds no path of this machine's.
    baseline = re.escape(arguments.baseline or "\0") + "$"
    shown = [re.sub(baseline, "PYTHON", word) for word in argv if word != "--resume"]
    command, right = shlex.join(["python", "-m", "bench", *shown]), []
    if arguments.resume:
        names = [name for name in names if not store.finished(arguments.output, name)]
        if not names:
            return 0
    for name in names:
        (arguments.output / f"{name}.md").unlink(missing_ok=True)
    for name in names:
        try:
            checks = run_part(name, options, command, arguments.output)
            if checks and arguments.docs:
                store.publish([name], arguments.output, store.PUBLISHED, store.DOCS)
        except Exception:  # a broken part must not cost the later ones their turn
            traceback.print_exc()
            checks = [False]
        right += checks
    if not right:
        return "bench: nothing matches --cases and --contenders"
    return 0 if all(right) else f"bench: {right.count(False)} of {len(right)} checks failed"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
