"""`fpde fit` in a new process, start-up included, on synthetic curves like measured ones.

The curves come from mpmath's Laplace inversion. A fit passes if its residuals are near the noise.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import mpmath
import numpy as np
from scipy.interpolate import CubicSpline

from ..harness import Options, Record, time_alone
from ..report import Report, Table, by_case, timing
from ..worker import Trial

PAGE = "fitting.md"
MODELS = ["classical", "space", "time", "mobile-immobile", "exchange", "tempered", "tempered-space"]
NOISE = 0.002  # of the peak
# The true model's rms may be this many times the noise, and another's this share of the peak.
TRUE_MISFIT, OTHER_MISFIT = 1.2, 0.05


class Curve(NamedTuple):
    """Of the mobile-immobile model, at distance 1 and velocity 1."""

    injection: str
    rows: int
    end: float


CURVES = {
    "pulse, 7,000 rows": Curve("pulse", 7000, 12.0),
    "step, 120 rows": Curve("step", 120, 5.0),
    "pulse, 700,000 rows": Curve("pulse", 700_000, 4.0),
}
CASES = [(curve, model) for curve in list(CURVES)[:2] for model in [*MODELS, "auto"]]
CASES += [("pulse, 700,000 rows", "classical")]


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


@cache
def _file(name: str) -> Path:
    curve = CURVES[name]

    def transform(s):
        root = mpmath.sqrt(1 + 4 * 0.02 * (s + 0.2 * s**0.4))
        return mpmath.exp((1 - root) / (2 * 0.02)) / (root if curve.injection == "pulse" else s)

    nodes = np.geomspace(0.3, curve.end, 100)
    known = [float(mpmath.invertlaplace(transform, t)) for t in nodes]
    times = np.linspace(0.3, curve.end, curve.rows)
    values = np.random.default_rng(0).normal(CubicSpline(nodes, known)(times) / max(known), NOISE)
    path = Path(_folder().name, f"{curve.rows}.csv")
    np.savetxt(path, np.column_stack([times, values]), "%.7f", ",", header="time,c", comments="")
    return path


def curve_trial(file: Path, curve: Curve, model: str) -> Trial:
    command = [sys.executable, "-m", "fpde", "fit", str(file), "--json", "--distance", "1"]
    command += ["--injection", curve.injection, "--sampled", "inside"]
    command += ["--model", model]
    run = partial(subprocess.check_output, command, stderr=subprocess.DEVNULL)
    true = model in ("mobile-immobile", "tempered", "auto")
    allowed = TRUE_MISFIT * NOISE if true else OTHER_MISFIT
    return Trial(run, lambda printed: json.loads(printed)["rms"], allowed)


def measure(options: Options) -> Iterator[Record]:
    for name, model in CASES[8:9] if options.quick else CASES:
        if options.selects(case := f"{name}: {model}", "fpde"):
            trial = partial(curve_trial, _file(name), CURVES[name], model)
            yield from time_alone(case, trial, replace(options, once=True))


def report(records: list[Record]) -> Report:
    cases = by_case(records)
    rows = [
        [model, *(timing(cases.get(f"{name}: {model}", {}).get("fpde")) for name in CURVES)]
        for model in [*MODELS, "auto"]
    ]
    return [Table(["model", *CURVES], [row for row in rows if any(row[1:])])]
