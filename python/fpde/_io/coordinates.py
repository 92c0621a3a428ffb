"""The coordinates that a caller gives for a plot or an export, and those that it leaves out."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._discrete import Expansion
from .._util import Array

# The default points on each space axis of an export, by the number of axes that it spans.
EXPORTED_POINTS = {1: 201, 2: 101, 3: 41, 4: 17, 5: 9}


def given_coordinates(
    u: Expansion, ordered: Sequence[ArrayLike | None], named: Mapping[str, ArrayLike | None]
) -> list[Array | None]:
    """For each axis a number, a list or None, checked against the domain."""
    names = u.names
    if len(ordered) > len(names):
        raise TypeError(f"this solution has the coordinates {names}, but got {len(ordered)}")
    given = dict(zip(names, ordered, strict=False))
    for name, values in named.items():
        if name not in names:
            raise TypeError(f"{name!r} is neither an option nor one of the coordinates {names}")
        if given.get(name) is not None:
            raise TypeError(f"{name} is given twice, by position and by name")
        given[name] = values
    return [_checked(u, axis, given.get(name)) for axis, name in enumerate(names)]


def export_grid(u: Expansion, given: Sequence[Array | None]) -> list[Array]:
    """`given`, with even steps for what is left out. They skip t = 0, where a mass is a spike."""
    spanned = sum(x is None or x.ndim == 1 for x in given[space_axes(u).start :])
    grid = []
    for axis, values in enumerate(given):
        if values is not None:
            grid.append(values)
        elif axis in space_axes(u):
            grid.append(np.linspace(*ends(u, axis), EXPORTED_POINTS.get(spanned, 5)))
        else:
            grid.append(np.linspace(*ends(u, axis), 101 if spanned <= 1 else 21)[1:])
    return grid


def space_axes(u: Expansion) -> range:
    return range(0 if u.steady else 1, len(u.names))


def ends(u: Expansion, axis: int) -> tuple[float, float]:
    return u.functions[axis].lower, u.functions[axis].upper


def _checked(u: Expansion, axis: int, values: ArrayLike | None) -> Array | None:
    if values is None:
        return None
    x = u.coordinate(axis, values)
    if x.ndim > 1 or not x.size:
        raise ValueError(
            f"{u.names[axis]} must be a number or a 1-D list of some, but has the shape {x.shape}"
        )
    return x.copy()
