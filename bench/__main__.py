"""Checks and times fpde and its peers. Exits with 1 if an answer is wrong, not if it is slow."""

import argparse
import os
import shlex
import sys
import time
from pathlib import Path

from . import parts, store
from .harness import Options, close_workers
from .report import timing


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
    add("--reuse", action="store_true", help="take the slow time steppers from bench/published")
    add("--output", type=Path, default=store.RESULTS, help="folder (default: bench/results)")
    add("--publish", action="store_true", help="measure nothing: write the results into docs/")
    arguments = parser.parse_args(argv)
    for name in set(arguments.parts) - set(parts.NAMES):
        parser.error(f"no part is called {name!r}: choose from {', '.join(parts.NAMES)}")
    if min(arguments.threads, arguments.samples) < 1:
        parser.error("--threads and --samples must be at least 1")
    return arguments


def run_part(name: str, options: Options, command: str, output: Path) -> list[bool]:
    """Measures, saves and prints one part. Returns whether each answer was right."""
    origin = {
        "measured": time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime()),
        "command": command,
        "machine": store.machine(),
        "quick": options.quick,
    }
    start, records = time.perf_counter(), []
    try:
        for record in parts.load(name).measure(options):
            records.append(origin | record)
            store.write(output, name, records)  # an interrupted run keeps what it measured
            outcome = record.get("failure") or timing(record)
            print(f"{name}: {record['case']}: {record['contender']}: {outcome}", file=sys.stderr)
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
        reuse=arguments.reuse,
        cases=tuple(arguments.cases),
        contenders=tuple(arguments.contenders),
    )
    command = shlex.join(["python", "-m", "bench", *argv])
    right = [ok for name in names for ok in run_part(name, options, command, arguments.output)]
    if not right:
        return "bench: nothing matches --cases and --contenders"
    return 0 if all(right) else f"bench: {right.count(False)} of {len(right)} checks failed"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
