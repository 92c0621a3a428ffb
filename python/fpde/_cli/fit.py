"""Fit a breakthrough curve in a file.

FILE has two columns: the time since the injection, and the concentration. The
results are in the units of the file and of --distance.

models:
  classical        velocity, coefficient (the dispersion coefficient), amplitude
  space            the same, with the order and skewness of fractional dispersion
  time             the same, with the order of a fractional time derivative
  mobile-immobile  the same, with the order and capacity of an immobile zone
"""

import argparse
import json
import math
import sys
import warnings
from pathlib import Path

from .._breakthrough import MODELS, fit_breakthrough
from .._fit import Fit
from .._readings import Readings, read_readings
from .._util import AccuracyWarning, replacing, require

MARKS = {"point": ".", "comma": ","}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE")
    add("--distance", type=float, required=True, metavar="X", help="from injection to sampling")
    add(
        "--injection",
        choices=["pulse", "step"],
        required=True,
        help="all at once, or continuous from time 0",
    )
    add("--model", choices=list(MODELS), default="space", help="(default: %(default)s)")
    add(
        "--skewness",
        type=float,
        metavar="S",
        help="hold it at S, from -1 (a late tail) to 1 (early arrivals), rather than fit it",
    )
    add("--json", action="store_true", help="print the result as JSON")
    add(
        "--plot",
        nargs="?",
        type=Path,
        const=True,
        metavar="IMAGE",
        help="draw the curve over the data (default: NAME-fit.png in the current folder)",
    )
    add(
        "--columns",
        nargs=2,
        type=int,
        metavar=("TIME", "VALUE"),
        help="which columns to read, counted from 1",
    )
    add("--decimal", choices=list(MARKS), help="the decimal mark, if the file leaves it open")


def run(arguments: argparse.Namespace) -> None:
    _check(arguments)
    image = _image_path(arguments)
    readings = read_readings(arguments.file, arguments.columns, MARKS.get(arguments.decimal))
    for reason, lines in readings.left_out.items():
        rows, where = ("row", "line") if len(lines) == 1 else ("rows", "lines")
        listed = ", ".join(map(str, lines[:6])) + ", ..." * (len(lines) > 6)
        print(f"fpde: left out {len(lines)} {rows} {reason} ({where} {listed})", file=sys.stderr)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        result = fit_breakthrough(
            readings.times,
            readings.values,
            arguments.distance,
            arguments.injection,
            arguments.model,
            arguments.skewness,
        )
    doubts = [str(warning.message) for warning in caught]
    if arguments.json:
        print(_as_json(arguments, readings, result, doubts), flush=True)
    else:
        print(f"{_title(arguments)}\n{result}", flush=True)
    for doubt in doubts:
        print(f"fpde: warning: {doubt}", file=sys.stderr)
    if image:
        _draw(image, _title(arguments), readings, result)
        print(f"fpde: saved {image}", file=sys.stderr)


def _check(arguments: argparse.Namespace) -> None:
    if not 0 < arguments.distance < math.inf:
        raise ValueError(f"--distance must be a finite number above 0, not {arguments.distance}")
    if arguments.skewness is not None:
        if arguments.model != "space":
            raise ValueError(f"--skewness belongs to --model space, not to {arguments.model}")
        if not -1 <= arguments.skewness <= 1:
            raise ValueError(f"--skewness must lie in [-1, 1], not {arguments.skewness}")
    if (columns := arguments.columns) and (min(columns) < 1 or columns[0] == columns[1]):
        raise ValueError(f"--columns takes two different columns, counted from 1, not {columns}")


def _image_path(arguments: argparse.Namespace) -> Path | None:
    """Where the plot goes, checked before the work."""
    if arguments.plot is None:
        return None
    path = Path(f"{arguments.file.stem}-fit.png") if arguments.plot is True else arguments.plot
    formats = require("matplotlib.figure", "plot").Figure().canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise ValueError(f"--plot takes a name that ends in .png, .pdf, .svg or such, not {path}")
    if not path.parent.is_dir():
        raise ValueError(f"--plot cannot write {path}: there is no folder {path.parent}")
    return path


def _title(arguments: argparse.Namespace) -> str:
    held = "" if arguments.skewness is None else f", skewness held at {arguments.skewness:g}"
    return (
        f"{arguments.model} model, {arguments.injection} at distance {arguments.distance:g}{held}"
    )


def _as_json(
    arguments: argparse.Namespace, readings: Readings, result: Fit, doubts: list[str]
) -> str:
    errors = result.standard_errors
    record = {
        "model": arguments.model,
        "injection": arguments.injection,
        "distance": arguments.distance,
        "parameters": result.parameters,
        "standard_errors": {name: e if math.isfinite(e) else None for name, e in errors.items()},
        "fixed": {} if arguments.skewness is None else {"skewness": arguments.skewness},
        "rms": result.rms,
        "rows_used": len(readings.times),
        "rows_left_out": {reason: len(lines) for reason, lines in readings.left_out.items()},
        "warnings": doubts,
    }
    return json.dumps(record, indent=2)


def _draw(path: Path, title: str, readings: Readings, result: Fit) -> None:
    """The curve twice: as it is, and on a log axis for its tails."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=(10, 4), layout="constrained")
    time, value = readings.labels or ("time", "concentration")
    for ax, log in zip(figure.subplots(1, 2), (False, True), strict=True):
        result.plot(ax, log=log)
        ax.set_xlabel(time, parse_math=False)
        ax.set_ylabel(value, parse_math=False)
    figure.suptitle(f"{title}: rms {result.rms:.3g}")
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=150)
