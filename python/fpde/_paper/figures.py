"""The studies' results as PNG files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .studies import SIZES, Curve, Study
from .timings import Row


def _two_panels(title: str, sharey: bool) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    figure.suptitle(title)
    figure.subplots(1, 2, sharey=sharey)
    return figure


def _save(figure: Any, sizes: Sequence[int], path: Path) -> Path:
    for axes in figure.axes:
        axes.set(xlabel="modes", yscale="log")
        axes.set_xticks(sizes, map(str, sizes))
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=130)
    return path


def save_study(study: Study, curves: Sequence[Curve], folder: Path) -> Path:
    figure = _two_panels(study.title, sharey=True)
    for axes, panel in zip(figure.axes, study.panels, strict=True):
        pair = [curve for curve in curves if curve.panel is panel]
        for curve, style in zip(pair, ["o-", "x--"], strict=True):  # they often coincide
            errors = [error.absolute for error in curve.errors]
            note = " (ill-posed)" if curve.warnings else ""
            axes.plot(SIZES, errors, style, fillstyle="none", label=f"{curve.order}{note}")
        # Case II converges exponentially and the others algebraically: each is then a line.
        axes.set_xscale("linear" if study.case == "II" else "log")
        axes.set_title(panel.fixed, fontsize="medium")
        axes.legend(title=f"order of {panel.varied}")
    figure.axes[0].set_ylabel(f"{study.norm} error")
    return _save(figure, SIZES, folder / f"figure-{study.figure}.png")


def save_timings(rows: Sequence[Row], folder: Path) -> Path:
    figure = _two_panels("Table 1: case IV", sharey=False)
    errors, times = figure.axes
    for index, dimensions in enumerate(sorted({row.dimensions for row in rows})):
        series = [row for row in rows if row.dimensions == dimensions]
        modes, ours, theirs = [row.modes for row in series], f"C{index}o-", f"C{index}x:"
        name = f"1+{dimensions}"
        errors.plot(modes, [row.error.absolute for row in series], ours, label=f"{name}, fpde")
        errors.plot(modes, [row.published_error for row in series], theirs, label=f"{name}, paper")
        times.plot(modes, [row.seconds for row in series], ours)
        times.plot(modes, [row.published_seconds for row in series], theirs)
    errors.set_ylabel("max error")
    times.set_ylabel("seconds (on different machines)")
    figure.legend(loc="outside right center")
    return _save(figure, sorted({row.modes for row in rows}), folder / "table-1.png")
