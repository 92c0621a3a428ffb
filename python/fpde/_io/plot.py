"""Drawing a solution's curves and maps with Matplotlib."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy  # which loads ndimage when it is first used

from .._discrete import Expansion, Solved
from .._util import Array, require, with_unit
from .coordinates import space_axes
from .event import earliest_time, is_curve_in_time
from .panels import MOST_PICKED, Chooser, Curves, Map, Panel, Place
from .window import windowed

KINDS = (None, "profiles", "map")
LOGARITHMIC = {False: "", True: "tu", "t": "t", "u": "u"}
# A log scale reaches this far below the peak, but for the tail of a curve in time.
LOG_FLOOR = 1e-6
# A spike is left off the scale if it is this many times as high as the rest.
SPIKE_IN_MAP = 2.0
SPIKE_IN_CURVES = 10.0
MOST_COLUMNS = 4
# A plot shows the whole of a finite axis unless u varies on less than this share of it.
PLOTTED_WHOLE = 1 / 30
VALUE_NAME = "solution u"


def plot(
    solved: Solved, given: Sequence[Array | None], ax: Any, kind: str | None, log: bool | str
) -> Any:
    u = plotted_window(solved, given, log)
    return draw(u, given, ax, kind, log, earliest_time(solved, given))


def plotted_window(solved: Solved, given: Sequence[Array | None], log: bool | str) -> Expansion:
    """A logarithmic scale is for the tail of a curve, so that gets the whole span."""
    is_whole_span = bool(log) and is_curve_in_time(solved.expansion, given)
    return windowed(solved, given, PLOTTED_WHOLE, is_whole_span)


def draw(
    u: Expansion,
    given: Sequence[Array | None],
    ax: Any,
    kind: str | None,
    log: bool | str,
    earliest: float,
) -> Any:
    """Time is drawn from `earliest`, if that is less than the usual share of the times shown."""
    matplotlib_axes = require("matplotlib.axes", "plot")
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {KINDS}, not {kind!r}")
    if log not in tuple(LOGARITHMIC):
        raise ValueError(f"log must be one of {tuple(LOGARITHMIC)}, not {log!r}")
    targets = [] if ax is None else list(np.ravel(np.array(ax, dtype=object)))
    if not all(isinstance(target, matplotlib_axes.Axes) for target in targets):
        raise TypeError(f"ax must be Matplotlib axes, one or a list of them, not {ax!r}")
    log_time, log_u = "t" in LOGARITHMIC[log] and not u.steady, "u" in LOGARITHMIC[log]
    rows = Chooser(u, given, log_time, earliest, log_u).rows(kind, single=len(targets) == 1)
    panels = [panel for row in rows for panel in row]
    if ax is not None and len(targets) != len(panels):
        raise ValueError(
            f"this plot has {len(panels)} panel(s), but ax holds {len(targets)}: "
            "give axes for each, or leave ax out"
        )
    if log_u and not any((panel.values > 0).any() for panel in panels):
        raise ValueError("u is nowhere positive in this plot, so it cannot have a log scale")
    targets = targets or _new_axes(u, rows)
    for target, panel in zip(targets, panels, strict=True):
        positive = bool((panel.values > 0).any())
        if isinstance(panel, Curves):
            _draw_curves(target, u, panel, log_time, log_u and positive)
        else:
            _draw_map(target, u, panel, log_time, log_u and positive)
    return targets[0]


def _new_axes(u: Expansion, rows: Sequence[Sequence[Panel]]) -> list[Any]:
    count = sum(map(len, rows))
    columns = min(len(rows[0]) if len(rows[0]) > 1 else count, MOST_COLUMNS)
    lines = math.ceil(count / columns)
    width = {1: 6.4, 2: 5.2}.get(count, 4.4)
    shape = max(_true_shape(u, panel) or 0.8 for row in rows for panel in row)
    height = (width - 1.5) * min(shape, 1.2) + 1.0  # inches, with room for the labels
    pyplot = require("matplotlib.pyplot", "plot")
    figure = pyplot.figure(figsize=(width * columns, height * lines), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.1, h_pad=0.08)
    return [figure.add_subplot(lines, columns, k + 1) for k in range(count)]


def _draw_curves(ax: Any, u: Expansion, curves: Curves, log_time: bool, log_u: bool) -> None:
    first = curves.places[0]
    shared = {j: x for j, x in first.items() if all(place[j] == x for place in curves.places)}
    earlier = ax.has_data()
    for place, values in zip(curves.places, curves.values, strict=True):
        own = {j: x for j, x in place.items() if earlier or j not in shared}
        ax.plot(curves.x, values, label=_describe(u, own or place) or "u")
    ax.set(xlabel=_label(u, curves.axis), ylabel=_label(u, -1))
    if not earlier:
        _entitle(ax, _describe(u, shared))
    elif ax.get_title() in (line.get_label() for line in ax.lines):
        ax.set_title("")  # it described a lone curve, which the legend now does
    if len(curves.places) <= 2 * MOST_PICKED and (earlier or len(curves.places) > 1):
        ax.legend(fontsize="small")
    if log_time and curves.axis == 0:
        ax.set_xscale("log", nonpositive="mask")
    if log_u:
        ax.set_yscale("log", nonpositive="mask")
    values, settled = np.nan_to_num(curves.values), np.nan_to_num(curves.settled)
    low, high = _limits(values, settled, (1, 3), SPIKE_IN_CURVES, log_u)
    shown = values[values > 0] if log_u else values
    if log_u and curves.axis not in space_axes(u):
        tails = (row[row.argmax() :] for row in values)
        low = min(float(tail[tail > 0].min(initial=low)) for tail in tails)
    if not earlier and (low, high) != (shown.min(), shown.max()):
        margin = 0.05 * (high - low)
        ax.set_ylim((low, 2 * high) if log_u else (low - margin, high + margin), auto=None)


def _draw_map(ax: Any, u: Expansion, panel: Map, log_time: bool, log_u: bool) -> None:
    colors = require("matplotlib.colors", "plot")
    low, high = _limits(_filled(panel.values), _filled(panel.settled), (3, 3), SPIKE_IN_MAP, log_u)
    signed = min(-low, high) > 0.05 * max(-low, high)
    if signed:
        low, high = -max(-low, high), max(-low, high)
    values = np.maximum(panel.values, low / 2) if log_u else panel.values
    mesh = ax.pcolormesh(
        panel.x,
        panel.y,
        values,
        norm=(colors.LogNorm if log_u else colors.Normalize)(low, high),
        cmap="RdBu_r" if signed else None,
        shading="nearest",
        rasterized=True,
    )
    if u.plane and panel.axes == tuple(space_axes(u)[:2]):
        lines = require("matplotlib.collections", "plot").LineCollection
        outline = u.plane.mesh.origin + u.plane.mesh.outline()
        ax.add_collection(lines(outline, colors="black", linewidths=0.8), autolim=False)
    across, up = (_label(u, axis) for axis in panel.axes)
    ax.set(xlabel=across, ylabel=up, xlim=panel.x[[0, -1]], ylim=panel.y[[0, -1]])
    _entitle(ax, _describe(u, panel.place))
    if log_time and panel.axes[1] == 0:
        ax.set_ylim(panel.y[panel.y > 0][0], panel.y[-1])
        ax.set_yscale("log")
    if _true_shape(u, panel):
        ax.set_aspect("equal")
    least, most = _filled(values).min(), _filled(values).max()
    below, above = bool(mesh.norm(least) < -0.02), bool(mesh.norm(most) > 1.02)
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.04, 0, 0.05, 1)), extend=extend)
    bar.set_label(_label(u, -1))


def _filled(values: Array) -> Array:
    """With a value that changes no limit in the place of each that is outside a region."""
    known = values[~np.isnan(values)]
    return np.where(np.isnan(values), np.median(known) if known.size else 0.0, values)


def _true_shape(u: Expansion, panel: Panel) -> float | None:
    """Height over width, for a slice of space that is not too slender to draw to scale."""
    if isinstance(panel, Curves) or panel.axes[1] not in space_axes(u):
        return None
    shape = float(np.ptp(panel.y) / np.ptp(panel.x))
    return shape if 1 / 3 <= shape <= 2 else None


def _limits(
    values: Array, settled: Array, window: tuple[int, int], spike: float, log: bool
) -> tuple[float, float]:
    """The range of `values`, unless early times or spikes narrower than `window` dominate it."""
    low, high = float(values.min()), float(values.max())
    broad_low = float(scipy.ndimage.maximum_filter(settled, window).min())
    broad_high = float(scipy.ndimage.minimum_filter(settled, window).max())
    if high - low > spike * (broad_high - broad_low) > 0:
        low, high = broad_low, broad_high
    if log:
        high = high if high > 0 else float(values.max())
        low = float(np.clip(values[values > 0].min(), LOG_FLOOR * high, high))
    size = max(abs(low), abs(high))
    if high - low <= 1e-9 * size:  # a constant, whose rounding errors are not a picture
        margin = 0.05 * size or 1.0
        return low - margin, high + margin
    return low, high


def _entitle(ax: Any, title: str) -> None:
    if title:
        ax.set_title(title, fontsize="medium")


def _describe(u: Expansion, place: Place) -> str:
    parts = []
    for axis, value in sorted(place.items()):
        # Enough digits to place it within the axis, however far that lies from 0.
        span = u.functions[axis].upper - u.functions[axis].lower
        digits = 4 + max(0, math.ceil(math.log10(max(abs(value) / span, 1))))
        value = 0.0 if axis in space_axes(u) and abs(value) < 1e-14 * span else value
        number = f"{float(f'{value:.{digits}g}'):.15g}"
        parts.append(f"{u.names[axis]} = {number} {u.unit(axis)}".removesuffix(" "))
    return _literal(", ".join(parts))


def _label(u: Expansion, axis: int) -> str:
    """That of a coordinate, or for the axis -1 that of the values."""
    name = VALUE_NAME if axis < 0 else u.names[axis] if axis in space_axes(u) else "time t"
    return _literal(with_unit(name, u.unit(axis)))


def _literal(text: str) -> str:
    """Matplotlib reads $...$ as a formula, and hides a label that starts with an underscore."""
    return " " * text.startswith("_") + text.replace("$", r"\$")
