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
  auto             the simplest of those that fit about as well as the best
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
    BACKGROUNDS,
    INJECTIONS,
    MODELS,
    SAMPLED,
    CurveFit,
    Ranking,
    checked_options,
    fit_curve,
    rank_models,
)
from .._fit import POWERS, WEIGHTS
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
        help="all at once; continuous from time 0; or a full column flushed from time 0",
    )
    add("--inlet", metavar="COLUMN|FILE", help="the curve measured at x = 0, in place of that")
    add("--duration", type=float, metavar="D", help="the time after which a step ends")
    add(
        "--injected-at",
        metavar="WHEN",
        help='in the file\'s own terms: 09:30, "2024-06-03 09:30" or 8.4',
    )
    add(
        "--sampled",
        choices=SAMPLED,
        help="within a reach without ends, or in the effluent of a column or vessel",
    )
    add(
        "--background",
        default="auto",
        metavar="B|fit|drift",
        help="the level under the curve: given, fitted, or fitted with a slope (default: chosen "
        "from the data)",
    )

    add = parser.add_argument_group("the file").add_argument
    add(
        "--columns",
        nargs=2,
        metavar=("TIME", "VALUE"),
        help="which columns to read, by name or counted from 1",
    )
    add("--where", action="append", default=[], metavar="COLUMN=TEXT", help="only those rows")
    add("--from", dest="since", metavar="WHEN", help="only the readings from this time")
    add("--until", metavar="WHEN", help="only the readings up to this time")
    add("--sheet", metavar="NAME", help="a workbook's sheet")
    add("--time-unit", choices=list(SECONDS), help="the unit of time for the results")
    add("--date-order", choices=DATE_ORDERS, help="day, month and year, if the file leaves it open")
    add(
        "--decimal", choices=["point", "comma"], help="the decimal mark, if the file leaves it open"
    )

    add = parser.add_argument_group("the fit").add_argument
    add(
        "--model",
        choices=[*MODELS, "auto", "all"],
        default="auto",
        metavar="NAME",
        help="one of those above (default: %(default)s)",
    )
    add(
        "--weights",
        choices=WEIGHTS,
        default="auto",
        help="divide residuals by the likeliest power of the curve, by 1, by its square root, or "
        "by the curve (default: %(default)s)",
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
    checked_options(options | {"model": arguments.model}, arguments.inlet is not None)
    image = _image_path(arguments)
    readings = read_curve(
        arguments.file,
        columns=arguments.columns,
        where=_pairs("--where", "COLUMN=TEXT", arguments.where),
        sheet=arguments.sheet,
        injected_at=arguments.injected_at,
        since=arguments.since,
        until=arguments.until,
        inlet=arguments.inlet,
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
            result = rank_models(readings, **options)
        else:
            result = fit_curve(readings, model=arguments.model, **options)
    fits = list(result.values()) if isinstance(result, Ranking) else [result]
    title = _title(arguments, fits)
    if arguments.json:
        print(json.dumps(_record(arguments, readings, result), indent=2), flush=True)
    else:
        print(title, result, *fits[0].notes * ranked, sep="\n", flush=True)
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
        if arguments.model in MODELS and "skewness" not in MODELS[arguments.model].names:
            raise ValueError(
                f"--skewness belongs to --model space or tempered-space, not to {arguments.model}"
            )
        if not -1 <= arguments.skewness <= 1:
            raise ValueError(f"--skewness must lie in [-1, 1], not {arguments.skewness}")
        if hold.setdefault("skewness", arguments.skewness) != arguments.skewness:
            raise ValueError("--skewness and --hold skewness differ: give one of them")
    if (background := arguments.background) not in BACKGROUNDS:
        background = _number("--background", background, "a number, 'fit' or 'drift'")
    names = "distance", "injection", "duration", "sampled", "weights"
    given = {name: getattr(arguments, name) for name in names}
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


def _title(arguments: argparse.Namespace, fits: list[CurveFit]) -> str:
    lasting = f" lasting {arguments.duration:g}" if arguments.duration else ""
    parts = [
        "all models" if arguments.model == "all" else f"{fits[0].model} model",
        f"{arguments.injection or 'measured inlet'}{lasting} at distance {arguments.distance:g}",
        *["sampled at the outlet"] * (arguments.sampled == "outlet"),
    ]
    held = {name: value for fit in fits for name, value in fit.held.items()}
    parts += [f"{name} held at {value:g}" for name, value in held.items()]
    if fits[0].floor is not None and arguments.weights != "auto":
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
        "sampled": arguments.sampled or "inside",
        "weights": next((name for name in POWERS if POWERS[name] == best.power), "auto"),
        "power": best.power,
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
            "chosen": result.chosen,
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
        "notes": fit.notes,
    }


def _draw(path: Path, title: str, readings: Readings, result: CurveFit | Ranking) -> None:
    """The curve twice, with its residuals: as it is, and on log axes for its tails."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=(10, 5), layout="constrained")
    time, value = ("".join(filter(str.isprintable, label))[:80] for label in readings.labels)
    best = _best(result)
    scales = False, True if readings.times[-1] > LONG_RECORD * readings.times[0] else "u"
    panels = figure.subplots(2, 2, sharex="col", height_ratios=(1, 3)).T
    for (residuals, ax), log in zip(panels, scales, strict=True):
        result.plot((ax, residuals), log=log)
        if log:
            ax.get_legend().remove()
        ax.set_xlabel(time, parse_math=False, usetex=False)
        above = " above the background" * bool(log and best.background)
        ax.set_ylabel(value + above, parse_math=False, usetex=False)
    figure.suptitle(title)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=150)
