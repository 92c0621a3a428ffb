"""The picture of a fit: the curves and their bands over the observations, and the residuals."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._util import Array, require, with_unit
from ._observations import Observations, Part, lines_of

LOGARITHMIC = {False: "", True: "tu", "t": "t", "u": "u"}
_MOST_CURVES = 8
# A longer record is drawn as small dots, in one image.
_MOST_CIRCLES = 1000
# A logarithmic scale reaches at most this far below the peak.
_LOG_FLOOR = 1e-9

# Takes a part's name, the number of the coordinate that runs, and the points of one line. Returns
# finer points along it and the curve there, or None.
Line = Callable[[str, int, list[Array]], tuple[Array, Array] | None]


def draw_fit(
    observations: Observations,
    fitted: Array,
    band: Array,
    line: Line,
    ax: Any,
    log: bool | str,
    units: Sequence[str] = (),
) -> Any:
    """`band` is half the width of the confidence band at the observations.

    `units` are those of the coordinates and then of the values, if known.
    """
    if log not in tuple(LOGARITHMIC):
        raise ValueError(f"log must be one of {tuple(LOGARITHMIC)}, not {log!r}")
    ax, panel = _axes(ax)
    parts, values = list(observations), observations.values
    layouts = [lines_of(part.points) for _, part, _ in parts]
    name = parts[0][1].names[layouts[0][0]]
    units = units or [""] * (max(len(part.names) for _, part, _ in parts) + 1)
    if all(which.max() < min(_MOST_CURVES, len(which) / 2) for _, which in layouts):
        for (species, part, rows), (along, which) in zip(parts, layouts, strict=True):
            for k in range(which.max() + 1):
                own = np.flatnonzero(which == k)
                own = own[np.argsort(part.points[along][own], kind="stable")]
                points = [x[own] for x in part.points]
                x, there = points[along], fitted[rows][own]
                alone = len(parts) == 1 and not which.max() and not species
                fine, curve = line(species, along, points) or (x, there)
                (drawn,) = ax.plot(
                    fine, curve, label=_label(part, along, points, alone, species, units)
                )
                width, color = np.interp(fine, x, band[rows][own]), drawn.get_color()
                ax.fill_between(fine, curve - width, curve + width, color=color, alpha=0.25, lw=0)
                style = {"color": "black", "label": "observed"} if alone else {"color": color}
                _draw_observed(ax, panel, part, own, x, there, style)
        ax.set_xlabel(with_unit(name, units[layouts[0][0]]), parse_math=False)
        ax.set_ylabel(with_unit("u", units[-1]), parse_math=False)
        if "t" in LOGARITHMIC[log] and name == "t":
            ax.set_xscale("log", nonpositive="mask")
    else:
        for k, (species, part, rows) in enumerate(parts):
            style = {"color": f"C{k}", "label": species or "observed"}
            _draw_observed(ax, panel, part, slice(None), fitted[rows], fitted[rows], style)
        ends = [fitted.min(), fitted.max()]
        ax.plot(ends, ends, color="black", linewidth=1, label="perfect fit")
        scale = "log" if "u" in LOGARITHMIC[log] else "linear"
        ax.set_xscale(scale)
        ax.set_xlabel(with_unit("fitted", units[-1]), parse_math=False)
        ax.set_ylabel(with_unit("observed", units[-1]), parse_math=False)
    if "u" in LOGARITHMIC[log] and (values > 0).any():
        ax.set_yscale("log", nonpositive="clip")
        ax.set_ylim(max(values[values > 0].min() / 2, _LOG_FLOOR * values.max()), 2 * values.max())
    if panel is not None:
        panel.axhline(0, color="grey", linewidth=0.7)
        panel.set_xscale(ax.get_xscale())
        panel.set_ylabel(with_unit("residual", units[-1]), parse_math=False)
    for text in ax.legend(loc="best" if len(values) <= _MOST_CIRCLES else 1).get_texts():
        text.set_parse_math(False)
    return ax


def _axes(given: Any) -> tuple[Any, Any]:
    """Those for the curves, and those for the residuals, if any."""
    if given is None:
        panel, ax = require("matplotlib.pyplot", "plot").subplots(
            2, sharex=True, height_ratios=(1, 3), layout="constrained"
        )[1]
        return ax, panel
    axes = list(np.ravel(np.array(given, dtype=object)))
    kind = require("matplotlib.axes", "plot").Axes
    if len(axes) not in (1, 2) or not all(isinstance(each, kind) for each in axes):
        raise TypeError(f"ax must be Matplotlib axes, or a pair (curves, residuals), not {given!r}")
    return axes[0], axes[1] if len(axes) > 1 else None


def _label(
    part: Part, along: int, points: list[Array], alone: bool, species: str, units: Sequence[str]
) -> str:
    others = [
        f"{part.names[j]} = {x[0]:g} {units[j]}".rstrip()
        for j, x in enumerate(points)
        if j != along
    ]
    return " at ".join(filter(None, ["fit" if alone else species, ", ".join(others)]))


def _draw_observed(
    ax: Any, panel: Any, part: Part, rows: Any, x: Array, fitted: Array, style: dict[str, Any]
) -> None:
    bars = part.sigma[rows] if part.has_sigma else None
    marks = {"fmt": "o", "markersize": 4, "markerfacecolor": "none", "elinewidth": 0.7}
    if len(x) > _MOST_CIRCLES:
        marks |= {"fmt": ".", "markersize": 1, "rasterized": True}
    ax.errorbar(x, part.values[rows], bars, zorder=1, **marks, **style)
    if panel is not None:
        panel.errorbar(x, part.values[rows] - fitted, bars, color=style["color"], **marks)
