"""Reproduce the numerical tests of the paper behind the method.

Runs the refinement studies and Table 1 of Samiee, Zayernouri and Meerschaert,
"A Unified Spectral Method for FPDEs with Two-sided Derivatives; A Fast Solver"
(arXiv:1710.08338).
"""

import argparse
import importlib.util
from pathlib import Path

from .._paper import figures, studies, tables, timings

CASES = ["I", "II", "III", "IV"]


def _case(name: str) -> str:
    if name.upper() not in CASES:
        raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(CASES)}")
    return name.upper()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cases", nargs="*", type=_case, metavar="CASE", help="I, II, III or IV (default: all)"
    )
    parser.add_argument(
        "--plot",
        nargs="?",
        type=Path,
        const=Path("fpde-paper"),
        metavar="FOLDER",
        help="also save the figures, as PNG files in FOLDER (default: %(const)s)",
    )


def run(arguments: argparse.Namespace) -> None:
    cases, folder = arguments.cases or CASES, arguments.plot
    if folder:
        if importlib.util.find_spec("matplotlib") is None:
            raise ImportError("--plot needs matplotlib: run `pip install matplotlib`")
        folder.mkdir(parents=True, exist_ok=True)
    print(tables.PREAMBLE)
    for study in studies.STUDIES:
        if study.case in cases:
            curves = study.run()
            print(f"\n{tables.study_table(study, curves)}", flush=True)
            if folder:
                print(f"Saved {figures.save_study(study, curves, folder)}")
    if "IV" in cases:
        rows = timings.measure_table()
        print(f"\n{tables.timing_table(rows)}")
        if folder:
            print(f"Saved {figures.save_timings(rows, folder)}")
