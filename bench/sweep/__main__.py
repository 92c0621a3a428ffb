"""Check solve(tol=...) on seeded random problems. Exits with 1 when a target is missed."""

from __future__ import annotations

import argparse
import json
import sys
import time
from dataclasses import asdict
from fnmatch import fnmatchcase
from pathlib import Path

from .draw import draw, kind_of
from .judge import cached_reference, judge
from .program import program
from .report import describe, summarise


def main(arguments: list[str] | None = None) -> int:
    options = _parse(arguments)
    verdicts = []
    for index in options.only or range(options.first, options.first + options.count):
        kind = "{}-D {}".format(*kind_of(index))
        if not any(fnmatchcase(kind, pattern) for pattern in options.kinds):
            continue
        case, tol = draw(options.seed, index)
        if options.only:
            print(f"{program(case)}\nu = fpde.solve(problem, tol={tol:g})\n")
        if options.references:
            start = time.process_time()
            uncertainty = cached_reference(case, tol, options.cache).uncertainty
            found = f"reference {uncertainty:.0e} {time.process_time() - start:.1f} s"
            short = " short of tol / 5" if uncertainty > tol / 5 else ""
            print(f"# {index:4} {kind:12} tol {tol:.0e} {found}{short}", flush=True)
            continue
        verdicts.append(judge(index, kind, case, tol, options.cache, options.limit))
        print(describe(verdicts[-1]), flush=True)
    if options.references:
        return 0
    if not verdicts:
        sys.exit(
            "No problem matches these options. Kinds are named like '1-D long' or '3-D plain'."
        )

    summary = summarise(verdicts)
    if not options.only:
        for name, value in summary.items():
            print(f"{name}: {value:.1%}" if isinstance(value, float) else f"{name}: {value}")
    if options.json:
        record = {"seed": options.seed, "summary": summary, "cases": list(map(asdict, verdicts))}
        options.json.parent.mkdir(parents=True, exist_ok=True)
        options.json.write_text(json.dumps(record, indent=1))
    return 1 if summary["missed targets"] else 0


def _parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.sweep", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=200, help="problems to draw (200)")
    parser.add_argument(
        "--only", type=int, nargs="+", metavar="INDEX", help="print and run just these problems"
    )
    parser.add_argument("--first", type=int, default=0, help="the index to start from (0)")
    parser.add_argument(
        "--kinds", nargs="+", default=["*"], metavar="GLOB", help="such as '1-D*' or '*varying'"
    )
    parser.add_argument("--limit", type=float, default=60, help="CPU seconds for a solve (60)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write every figure here")
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path(__file__).parents[1] / "results" / "sweep",
        metavar="FOLDER",
        help="where references are kept (bench/results/sweep)",
    )
    parser.add_argument("--references", action="store_true", help="only compute the references")
    options = parser.parse_args(arguments)
    if options.count < 1:
        parser.error(f"--count is {options.count}, but must be at least 1")
    return options


if __name__ == "__main__":
    sys.exit(main())
