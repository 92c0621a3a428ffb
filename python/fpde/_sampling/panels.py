"""Splitting an axis into panels on each of which a polynomial matches a function."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._util import Array
from .axis import OFF_ROUND
from .breaks import find_breaks
from .lines import DATA_ROUNDING, POWER_LAW, Lines, Misfits

# The error that a misfit may cause is this many times the misfit.
MISFIT_SAFETY = 3.0
# The narrowest panel, as a share of the scale: at a rough spot, at a singular point, and at a
# lower end of 0, where floats are densest.
NARROWEST_INSIDE = 2.0**-16
NARROWEST_AT_END = 1e-13
NARROWEST_AT_ZERO = 1e-100
# Near a traced place, it is this share of the distance to it.
NARROWEST_AT_PLACE = 1 / 16
FEWEST_FLOATS = 1000
# At a singular point, a panel under this share of the scale is cut nearer to the point.
SHIFTED_BELOW = 0.05
SPLIT_SHIFT = 0.3


@dataclass(frozen=True)
class Panels:
    edges: Array
    jumps: Array = field(default_factory=lambda: np.empty(0))
    kinks: Array = field(default_factory=lambda: np.empty(0))

    def with_edges(self, more: Array) -> "Panels":
        more = more[(more > self.edges[0]) & (more < self.edges[-1])]
        return replace(self, edges=np.union1d(self.edges, more)) if len(more) else self


class Shortfall(NamedTuple):
    floor: float  # the relative error that the misfit may cause
    lower: float  # the edges of the worst panel
    upper: float


def resolve(
    lines: Lines, panels: Panels, target: float, most: int, longest: int
) -> tuple[Panels, Shortfall]:
    """Split panels at their breaks, or else in two, until all match to `target`.

    More than `most` new panels, up to `longest`, are kept only if they do resolve the function.
    """
    target, first, fallback = max(target, DATA_ROUNDING), len(panels.edges), None
    misfits = lines.misfits(panels.edges[:-1], panels.edges[1:])
    searched = np.zeros(first - 1, bool)
    while True:
        lowers, uppers = panels.edges[:-1], panels.edges[1:]
        errors, local = _errors(lines, misfits, uppers - lowers)
        cuts = _halves(lines, lowers, uppers)
        coarse = local > target
        if errors[np.isfinite(cuts)].sum() > target:
            coarse |= errors > target / len(errors)
        cuts[~coarse] = np.nan
        rough = ~searched & (
            misfits.largest.max(axis=1) > target * (lines.peak + lines.weights.least)
        )
        rough &= (uppers - lowers > POWER_LAW * lines.axis.length) | (
            lines.singular_sides(lowers, uppers) == 0
        )
        found, is_jump = np.full(len(cuts), np.nan), np.zeros(len(cuts), bool)
        if rough.any():
            line = misfits.largest[rough].argmax(axis=1)
            found[rough], is_jump[rough] = find_breaks(lines, lowers[rough], uppers[rough], line)
        broken = np.isfinite(found)
        cuts[broken] = found[broken]
        split = np.isfinite(cuts)
        if not split.any():
            return panels, _shortfall(errors, local, panels.edges)
        if (room := first + most - len(panels.edges)) < split.sum() and fallback is None:
            worst = np.argsort(-np.where(split, errors, -1))[: max(room, 0)]
            fallback = replace(panels, edges=np.union1d(panels.edges, cuts[worst]))
        if len(panels.edges) + split.sum() > first + max(most, longest):
            panels = fallback or panels
            return panels, unresolved(lines, panels.edges)
        panels = Panels(
            np.union1d(panels.edges, cuts[split]),
            np.union1d(panels.jumps, found[broken & is_jump]),
            np.union1d(panels.kinks, found[broken & ~is_jump]),
        )
        new = np.repeat(split, 1 + split)
        parts = lines.misfits(panels.edges[:-1][new], panels.edges[1:][new])
        misfits = Misfits(*(np.repeat(old, 1 + split, axis=0) for old in misfits))
        for whole, part in zip(misfits, parts, strict=True):
            whole[new] = part
        searched = ~new


def unresolved(lines: Lines, edges: Array) -> Shortfall:
    return _shortfall(*_errors(lines, lines.misfits(edges[:-1], edges[1:]), np.diff(edges)), edges)


def _shortfall(errors: Array, local: Array, edges: Array) -> Shortfall:
    worst = int(np.maximum(errors, local).argmax())
    floor = MISFIT_SAFETY * max(float(errors.sum()), float(local.max()))
    return Shortfall(floor, edges[worst], edges[worst + 1])


def _errors(lines: Lines, misfits: Misfits, widths: Array) -> tuple[Array, Array]:
    """Each panel's misfit against the whole integral, and against that over one scale."""
    misfit, length = misfits.misfit.max(axis=1), lines.axis.length
    share = np.minimum(length / widths, 1)
    whole = misfits.size.sum(axis=0).max()
    near = min((share @ misfits.size).max(), length * (misfits.size.max(axis=1) / widths).max())
    if not near > 0:
        return np.zeros(len(widths)), np.zeros(len(widths))
    return misfit / whole, misfit * share / near


def _halves(lines: Lines, lowers: Array, uppers: Array) -> Array:
    """Where to split each panel: at a traced place, or in two; NaN if that is no use."""
    widths, length = uppers - lowers, lines.axis.length
    first, last = (
        np.searchsorted(lines.places, lowers, "right"),
        np.searchsorted(lines.places, uppers),
    )
    sides, middles = lines.singular_sides(lowers, uppers), lowers + widths / 2
    narrowest = np.where(sides, NARROWEST_AT_END, NARROWEST_INSIDE) * length
    if lines.axis.singular[0] == 0:
        near = uppers < NARROWEST_INSIDE * length
        narrowest[near] = np.where(sides, NARROWEST_AT_ZERO * length, lowers / 2)[near]
    if len(lines.places):  # a feature there may be far narrower
        distances = np.abs(
            lines.places[np.clip([first - 1, last], 0, len(lines.places) - 1)] - middles
        )
        narrowest = np.minimum(narrowest, NARROWEST_AT_PLACE * distances.min(axis=0))
    floats = FEWEST_FLOATS * np.spacing(np.maximum(-lowers, uppers))
    shares = OFF_ROUND - SPLIT_SHIFT * sides * (widths < SHIFTED_BELOW * length)
    cuts = np.where(widths > np.maximum(narrowest, floats), lowers + widths * shares, np.nan)
    cuts[first < last] = lines.places[((first + last) // 2)[first < last]]
    return cuts
