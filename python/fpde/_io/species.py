"""Plots and arrays of several species together."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._discrete import Expansion, Solved
from .._util import Array, require, with_unit
from .event import earliest_time
from .panels import Chooser, Curves
from .plot import MOST_COLUMNS, VALUE_NAME, _literal, draw, plotted_window
from .window import windowed
from .xarray import _netcdf_names, to_xarray

PANEL_INCHES = (4.4, 3.3)


def shared_window(
    species: Mapping[str, Solved],
    given: Sequence[Array | None],
    window: Callable[..., Expansion] = windowed,
) -> dict[str, Expansion]:
    """Each expansion, on the smallest box that holds the windows of all."""
    windows = [window(solved, given).functions for solved in species.values()]
    limits = [
        (min(f.lower for f in axis), max(f.upper for f in axis))
        for axis in zip(*windows, strict=True)
    ]

    def on_box(u: Expansion) -> Expansion:
        pairs = zip(u.functions, limits, strict=True)
        return replace(u, functions=tuple(f.on_interval(*own) for f, own in pairs))

    return {name: on_box(solved.expansion) for name, solved in species.items()}


def to_dataset(species: Mapping[str, Solved], given: Sequence[Array | None]) -> Any:
    xarray = require("xarray", "xarray")
    arrays = [
        to_xarray(replace(species[name], expansion=u), given).assign_attrs(long_name=name)
        for name, u in shared_window(species, given).items()
    ]
    taken = [str(name) for name in arrays[0].coords]
    return xarray.Dataset(
        dict(zip(_netcdf_names([*taken, *species])[len(taken) :], arrays, strict=True))
    )


def plot_species(
    solutions: Mapping[str, Solved],
    given: Sequence[Array | None],
    ax: Any,
    kind: str | None,
    log: bool | str,
) -> Any:
    """One curve each in one panel; or else panels for each species."""
    pyplot = require("matplotlib.pyplot", "plot")
    species = shared_window(solutions, given, partial(plotted_window, log=log))
    earliest = min(earliest_time(solved, given) for solved in solutions.values())
    rows = Chooser(next(iter(species.values())), given, False, earliest).rows(kind, single=True)
    panels = [panel for row in rows for panel in row]
    together = len(panels) == 1 and isinstance(panels[0], Curves) and len(panels[0].places) == 1
    count = 1 if together else len(panels) * len(species)
    if ax is None:
        columns = min(len(panels) if len(panels) > 1 else count, MOST_COLUMNS)
        lines = math.ceil(count / columns)
        size = None if count == 1 else (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * lines)
        figure = pyplot.figure(figsize=size, layout="constrained")
        ax = [figure.add_subplot(lines, columns, k + 1) for k in range(count)]
    targets = list(np.ravel(np.array(ax, dtype=object)))
    if len(targets) != count:
        raise ValueError(
            f"this plot has {count} panel(s), but ax holds {len(targets)}: give axes for each, or "
            "leave ax out"
        )
    title, is_alike = "", len({u.unit(-1) for u in species.values()}) == 1
    for k, (name, u) in enumerate(species.items()):
        own = targets if together else targets[k * len(panels) : (k + 1) * len(panels)]
        draw(u, given, own, kind, log, earliest)
        if together:
            title = title or own[0].get_title()
            own[0].lines[-1].set_label(_literal(name if is_alike else with_unit(name, u.unit(-1))))
        for target in [] if together else own:
            text = ": ".join(filter(None, [_literal(name), target.get_title()]))
            target.set_title(text, fontsize="medium")
    if together:
        targets[0].set_title(title, fontsize="medium")
        if not is_alike:
            targets[0].set_ylabel(VALUE_NAME)
        targets[0].legend(fontsize="small")
    return targets[0]
