"""Fit a breakthrough curve in a file.

FILE is a text table, a logger's export or an Excel workbook, with the time and
the concentration in two of its columns. The results are in the units of the
file and of --distance. Clock times and dates become minutes.

models:
  classical        velocity, coefficient (the dispersion coefficient), amplitude
  space            the same, with the order and skewness of fractional dispersion
  time             the same, with the order of a fractional time derivative
  mobile-immobile  the same, with the order and capacity of an immobile zone
  exchange         the same, with the capacity and rate of a first-order immobile zone
  tempered         mobile-immobile, with a tempering that cuts off its tail
  tempered-space   space, with a tempering that cuts off its long jumps
  all              each of these, ranked
"""

import argparse
import json
import math
import sys
import warnings
from pathlib import Path
from typing import Any

from .._breakthrough import (
    INJECTIONS,
    MODELS,
    CurveFit,
    Ranking,
    check_options,
    fit_curve,
    rank_models,
)
from .._fit import POWERS
from .._readings import DATE_ORDERS, SECONDS, Readings, read_curve
from .._util import AccuracyWarning, replacing, require

# A record that spans more than this factor in time has its tails drawn against log time.
LONG_RECORD = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")

    add = parser.add_argument_group("the experiment").add_argument
    add("--distance", type=float, required=True, metavar="X", help="from injection to sampling")
    add(
        "--injection",
        choices=INJECTIONS,
        required=True,
        help="all at once; continuous from time 0; or a full column flushed from time 0",
    )
    add("--duration", type=float, metavar="D", help="the time after which a step ends")
    add(
        "--injected-at",
        metavar="WHEN",
        help='for clock times and dates: 09:30, or "2024-06-03 09:30"',
    )
    add("--background", metavar="B|fit", help="a constant level under the curve (default: 0)")

    add = parser.add_argument_group("the file").add_argument
    add(
        "--columns",
        nargs=2,
        metavar=("TIME", "VALUE"),
        help="which columns to read, by name or counted from 1",
    )
    add("--where", action="append", default=[], metavar="COLUMN=TEXT", help="only those rows")
    add("--sheet", metavar="NAME", help="a workbook's sheet")
    add("--time-unit", choices=list(SECONDS), help="the unit of time for the results")
    add("--date-order", choices=DATE_ORDERS, help="day, month and year, if the file leaves it open")
    add(
        "--decimal", choices=["point", "comma"], help="the decimal mark, if the file leaves it open"
    )

    add = parser.add_argument_group("the fit").add_argument
    add(
        "--model",
        choices=[*MODELS, "all"],
        default="space",
        metavar="NAME",
        help="one of those above (default: %(default)s)",
    )
    add(
        "--weights",
        choices=list(POWERS),
        default="equal",
        help="divide residuals by 1, by the reading's square root, or by the reading, to make "
        "a tail count (default: %(default)s)",
    )
    add("--hold", action="append", default=[], metavar="NAME=VALUE", help="do not fit this one")
    add(
        "--skewness",
        type=float,
        metavar="S",
        help="hold it at S, from -1 (a late tail) to 1 (early arrivals), rather than fit it",
    )

    add = parser.add_argument_group("the result").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add(
        "--plot",
        nargs="?",
        type=Path,
        const=True,
        metavar="IMAGE",
        help="draw the curve over the data (default: NAME-fit.png in the current folder)",
    )


def run(arguments: argparse.Namespace) -> None:
    options, ranked = _fit_options(arguments), arguments.model == "all"
    check_options(**options, models=list(MODELS) if ranked else [arguments.model])
    image = _image_path(arguments)
    readings = read_curve(
        arguments.file,
        columns=arguments.columns,
        where=_pairs("--where", "COLUMN=TEXT", arguments.where),
        sheet=arguments.sheet,
        injected_at=arguments.injected_at,
        time_unit=arguments.time_unit,
        date_order=arguments.date_order,
        decimal=arguments.decimal,
    )
    for note in (f"read {readings.source}", *readings.notes):
        print(f"fpde: {note}", file=sys.stderr)
    result: CurveFit | Ranking
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the fits list them
        if ranked:
            result = rank_models(readings, weights=arguments.weights, **options)
        else:
            result = fit_curve(
                readings, model=arguments.model, weights=arguments.weights, **options
            )
    fits = list(result.values()) if isinstance(result, Ranking) else [result]
    title = _title(arguments, readings, fits)
    if arguments.json:
        print(json.dumps(_record(arguments, readings, result), indent=2), flush=True)
    else:
        print(f"{title}\n{result}", flush=True)
    for fit in fits[: len(result.indistinguishable) if isinstance(result, Ranking) else 1]:
        for doubt in fit.warnings:
            print(f"fpde: warning: {f'{fit.model}: ' * ranked}{doubt}", file=sys.stderr)
    if image:
        _draw(image, title if ranked else f"{title}: rms {fits[0].rms:.3g}", readings, result)
        print(f"fpde: saved {image}", file=sys.stderr)


def _pairs(option: str, form: str, entries: list[str]) -> dict[Any, str]:
    pairs: dict[Any, str] = {}
    for entry in entries:
        name, sign, text = (part.strip() for part in entry.partition("="))
        if not (name and sign):
            raise ValueError(f"{option} takes {form}, not {entry!r}")
        if name in pairs:
            raise ValueError(f"{option} names {name!r} twice")
        pairs[name] = text
    return pairs


def _number(option: str, text: str, wanted: str = "a number") -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{option} takes {wanted}, not {text!r}") from None


def _fit_options(arguments: argparse.Namespace) -> dict[str, Any]:
    pairs = _pairs("--hold", "NAME=VALUE", arguments.hold)
    hold = {name: _number(f"--hold {name}", text) for name, text in pairs.items()}
    if arguments.skewness is not None:
        if arguments.model != "all" and "skewness" not in MODELS[arguments.model].names:
            raise ValueError(
                f"--skewness belongs to --model space or tempered-space, not to {arguments.model}"
            )
        if not -1 <= arguments.skewness <= 1:
            raise ValueError(f"--skewness must lie in [-1, 1], not {arguments.skewness}")
        if hold.setdefault("skewness", arguments.skewness) != arguments.skewness:
            raise ValueError("--skewness and --hold skewness differ: give one of them")
    background = arguments.background or "0"
    if background != "fit":
        background = _number("--background", background, "a number or 'fit'")
    given = {name: getattr(arguments, name) for name in ("distance", "injection", "duration")}
    return {**given, "background": background, "hold": hold}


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


def _title(arguments: argparse.Namespace, readings: Readings, fits: list[CurveFit]) -> str:
    lasting = f" lasting {arguments.duration:g}" if arguments.duration else ""
    parts = [
        "all models" if arguments.model == "all" else f"{arguments.model} model",
        f"{arguments.injection}{lasting} at distance {arguments.distance:g}",
    ]
    held = {name: value for fit in fits for name, value in fit.held.items()}
    parts += [f"{name} held at {value:g}" for name, value in held.items()]
    if fits[0].floor is not None:
        parts.append(f"{arguments.weights} weights with a floor of {fits[0].floor:.3g}")
    return ", ".join(parts)


def _best(result: CurveFit | Ranking) -> CurveFit:
    return next(iter(result.values())) if isinstance(result, Ranking) else result


def _record(
    arguments: argparse.Namespace, readings: Readings, result: CurveFit | Ranking
) -> dict[str, Any]:
    """For a ranking, that of the best model, with the others after it."""
    best = _best(result)
    record = {
        **_fit_record(best),
        "injection": arguments.injection,
        "duration": arguments.duration,
        "distance": arguments.distance,
        "weights": arguments.weights,
        "floor": best.floor,
        "columns": readings.labels,
        "time_unit": readings.time_unit,
        "rows_used": len(readings.times),
        "rows_below_detection": int(readings.below_detection.sum()),
        "rows_left_out": {reason: len(lines) for reason, lines in readings.left_out.items()},
    }
    if isinstance(result, Ranking):
        record |= {
            "criterion": "BIC",
            "ranking": [
                _fit_record(fit) | {"score": result.scores[m]} for m, fit in result.items()
            ],
            "indistinguishable": result.indistinguishable,
            "verdict": result.verdict,
            "failures": result.failures,
        }
    return record


def _fit_record(fit: CurveFit) -> dict[str, Any]:
    errors = fit.standard_errors
    return {
        "model": fit.model,
        "parameters": fit.parameters,
        "standard_errors": {name: e if math.isfinite(e) else None for name, e in errors.items()},
        "error_widening": fit.error_widening,
        "fixed": fit.held,
        "rms": fit.rms,
        "warnings": fit.warnings,
    }


def _draw(path: Path, title: str, readings: Readings, result: CurveFit | Ranking) -> None:
    """The curve twice: as it is, and on a log axis for its tails."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=(10, 4), layout="constrained")
    time, value = ("".join(filter(str.isprintable, label))[:80] for label in readings.labels)
    best = _best(result)
    for ax, log in zip(figure.subplots(1, 2), (False, True), strict=True):
        result.plot(ax, log=log)
        if log:
            ax.get_legend().remove()
            if readings.times[-1] > LONG_RECORD * readings.times[0]:
                ax.set_xscale("log")
        ax.set_xlabel(time, parse_math=False, usetex=False)
        above = " above the background" * bool(log and best.background)
        ax.set_ylabel(value + above, parse_math=False, usetex=False)
    figure.suptitle(title)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=150)
