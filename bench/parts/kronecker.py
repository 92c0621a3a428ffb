"""KroneckerSum.solve on the package's own pencils, against NumPy and SciPy."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..harness import Contender, Options, Record, race
from ..peers.kronecker import NumpySolver, SylvesterSolver
from ..pencils import graded_pencils, paper_pencils
from ..report import Report, Table, by_case, cell, plot_speedups, speedup, summarise_ratios, timing
from ..tensors import Pencil, backward_error, random_array, shape_name
from ..worker import Trial

IS_LONG = True
PAPER_SHAPES = [(23,) * 4, (48,) * 4, (128,) * 3, (15,) * 6]
GRADED = [(12, ["advective"]), (8, ["advective", "symmetric"]), (8, ["advective", "advective"])]
SERIAL = "numpy, 1 thread"
BACKWARD_ERROR = 1e-13


def solve_trial(contender: str, make_pencils: Callable[[], list[Pencil]]) -> Trial:
    pencils = make_pencils()
    f = random_array([len(mass) for _, mass in pencils])
    details: dict[str, Any] = {"shape": f.shape}
    if contender == "fpde":
        from fpde.linalg import KroneckerSum

        run = partial(KroneckerSum(pencils).solve, f, out=np.empty_like(f))
    elif contender == "numpy":
        solver = NumpySolver(pencils)
        details["triangular_axes"] = solver.triangular_axes
        run = partial(solver.solve, f)
    else:
        run = partial(SylvesterSolver(pencils).solve, f)
    return Trial(run, lambda u: backward_error(pencils, u, f), BACKWARD_ERROR, details)


def cases(quick: bool) -> Iterator[tuple[str, int, Callable[[], list[Pencil]]]]:
    """Each case's name, its number of axes, and what makes its pencils."""
    for shape in [(9, 8, 7, 10)] if quick else PAPER_SHAPES:
        for kind in ["symmetric", "skewed"]:
            yield f"{shape_name(shape)} {kind}", len(shape), partial(paper_pencils, shape, kind)
    for degree, kinds in GRADED:
        make_pencils = partial(graded_pencils, 4 if quick else degree, kinds)
        name = shape_name([len(mass) for _, mass in make_pencils()])
        triangular = 1 + kinds.count("advective")
        yield f"{name} graded, {triangular} triangular", 1 + len(kinds), make_pencils


def measure(options: Options) -> Iterator[Record]:
    for case, axes, make_pencils in cases(options.quick):
        names = ["fpde", "numpy"] + (["solve_sylvester"] if axes == 2 else [])
        contenders = [Contender(name, partial(solve_trial, name, make_pencils)) for name in names]
        if "graded" in case and options.threads > 1:  # many small products: threads can slow BLAS
            contenders.append(Contender(SERIAL, contenders[1].make_trial, threads=1))
        yield from race(case, contenders, options)


def report(records: list[Record]) -> Report:
    names = ["fpde", "numpy", SERIAL, "solve_sylvester"]
    rows, ratios = [], {}
    for case, contenders in by_case(records).items():
        if ratio := speedup(contenders):
            ratios[case] = ratio
        times = [timing(contenders.get(name)) for name in names]
        errors = [cell(contenders.get(name, {}).get("error"), ".0e") for name in names[:2]]
        rows.append([case, *times, cell(ratio, ".2f"), *errors])
    header = ["case", *names, "speed-up", "backward error: fpde", "numpy"]
    return [Table(header, rows), *summarise_ratios("speed-up", ratios)]


def plot(records: list[Record], figure: Any) -> None:
    plot_speedups(by_case(records), figure)
