"""Check solve(tol=...) on seeded random problems. Exits with 1 when a target is missed."""

from __future__ import annotations

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

from .draw import draw
from .judge import cached_reference, judge
from .report import describe, summarise


def main(arguments: list[str] | None = None) -> int:
    options = _parse(arguments)
    verdicts = []
    for index in options.only or range(options.count):
        case, tol = draw(options.seed, index)
        if options.dimensions not in (None, len(case.spans)):
            continue
        if options.only:
            print(f"{case.code()}\nu = fpde.solve(problem, tol={tol:g})\n")
        if options.references:
            uncertainty = cached_reference(case, tol, options.cache).uncertainty
            short = " short of tol / 10" if uncertainty > tol / 10 else ""
            print(f"# {index:4} tol {tol:.0e} reference {uncertainty:.0e}{short}", flush=True)
            continue
        verdicts.append(verdict := judge(index, case, tol, options.cache))
        print(f"# {describe(verdict)}", flush=True)
        if options.only and verdict.warning:
            print(f"# {' '.join(verdict.warning.split())}")
    if options.references:
        return 0
    if not verdicts:
        sys.exit("No problem matches these options: every eighth one, from 7 on, is 2-D.")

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
    parser.add_argument("--dimensions", type=int, choices=(1, 2), help="skip the other problems")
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
