"""The readings that the sweep makes of a solution, and what their errors are relative to."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from . import region
from .case import Case
from .trial import Probe, Reading, Truth

# By the number of space dimensions: the most times, and the most points on an axis.
_MOST_POINTS = {1: (50, 100), 2: (16, 32), 3: (8, 16), 4: (5, 10), 5: (4, 8)}
_BIN_EDGES = np.array([0.0, 0.17, 0.46, 0.88])  # shares of where an axis's data lie


def plan(
    case: Case,
    limits: Sequence[tuple[float, float]],
    *,
    depths: Sequence[float] = (0.1, 0.01),
    has_flux: bool = True,
    has_mass: bool = True,
    exact: bool = True,
) -> list[Reading]:
    """Every reading of a problem, starting with its values over the measured region.

    ``limits`` are those of the axes; where one is infinite, the case has a window on it. Margins
    are read at ``depths``, which are shares of them. Only an ``exact`` solution is asked for the
    flux at the very ends, or for its integral in time.
    """
    points = region.grid(case, _MOST_POINTS[len(case.spans)])
    time = [] if case.end is None else [Probe(points[0])]
    along, *across = (Probe(x) for x in points[len(time) :])
    span, near = case.spans[0], Probe(_in_margins(case, depths))
    wholes = [Probe(np.array([pair], float), "integral") for pair in limits]
    edges = [s.busy[0][0] + s.busy_length * _BIN_EDGES for s in case.spans]
    bins = Probe(np.column_stack([edges[0][:-1], edges[0][1:]]), "integral")
    strips = [Probe(x[None, [1, -1]], "integral") for x in edges[1:]]
    values = (*time, along, *across)
    # Late, and off the middle, so that the first solve has little reason to resolve the rest.
    at = tuple(float(probe.places[2 * len(probe.places) // 3]) for probe in values)

    readings = [
        Reading("values", values),
        Reading("values in the margins", (*time, near, *across)),
        Reading("integrals over bins", (*time, bins, *strips)),
        Reading("values away from at", values, at),
    ]
    if time:
        lags = region.time_margin(case) * np.array(depths)
        early = np.add.outer([0.0, *case.jumps[:2]], lags).ravel()
        everywhere = Probe(np.union1d(along.places, near.places))
        readings.append(Reading("early values", (Probe(early), everywhere, *across)))
    if has_mass:
        readings.append(Reading("mass", (*time, *wholes)))
    if not has_flux:
        return readings

    inside = Probe(np.setdiff1d(along.places, [span.lower, span.upper]), "flux")
    ends = [x for x in limits[0] if exact and np.isfinite(x) and x not in case.masses(0)]
    beside = Probe(np.union1d(near.places, ends), "flux")
    readings += [
        Reading("flux", (*time, inside, *across)),
        Reading("flux in the margins", (*time, beside, *across)),
        Reading("flux after at", (*time, inside, *across), at),
    ]
    if across:
        readings.append(Reading("discharge", (*time, inside, *wholes[1:])))
    if time and exact:
        spans = Probe(np.outer([0.37, 1.0], [0.0, case.end]), "integral")
        readings.append(Reading("flux over time", (spans, inside, *across)))
    return readings


def _in_margins(case: Case, depths: Sequence[float]) -> np.ndarray:
    """Points on the first axis, close to its ends, breaks and point masses."""
    span = case.spans[0]
    offsets = region.space_margin(case, span) * np.array(depths)
    marks = [span.lower, span.upper, *span.breaks, *case.masses(0)]
    points = np.unique(np.add.outer(marks, [offsets, -offsets]))
    return points[(points > span.lower) & (points < span.upper)]


def in_one_pass(
    solve: Callable[[list[list[Probe]]], np.ndarray], readings: list[Reading]
) -> list[np.ndarray]:
    """The numbers of all readings, from one solve for all their probes.

    ``solve`` gets a list of probes for each coordinate. It returns a tensor with an index for the
    species, and then for each coordinate one that runs through all its probes' rows.
    """
    probes = [list(dict.fromkeys(axis)) for axis in zip(*(r.probes for r in readings), strict=True)]
    rows = []
    for axis in probes:
        stops = np.cumsum([len(probe.places) for probe in axis])
        rows.append({p: slice(n - len(p.places), n) for p, n in zip(axis, stops, strict=True)})
    tensor = solve(probes)
    return [
        tensor[(slice(None), *(own[p] for own, p in zip(rows, reading.probes, strict=True)))]
        for reading in readings
    ]


def truths(
    readings: list[Reading],
    coarse: list[np.ndarray],
    fine: list[np.ndarray],
    peak: float = 0.0,
    flux_peak: float = 0.0,
) -> list[Truth]:
    """From the numbers at two resolutions. A finer grid may have shown the peaks.

    An error is relative to the largest magnitude of its quantity, over the measured region or among
    the values read. For an integral, that is the integral of the absolute value.
    """
    by_name = {r.name: (r, values) for r, values in zip(readings, fine, strict=True)}
    found = []
    for reading, rough, values in zip(readings, coarse, fine, strict=True):
        sampled, field = by_name["flux" if reading.is_flux else "values"]
        sizes = _integrated(np.abs(field), sampled, reading)
        scales = np.maximum(_largest(values), _largest(sizes))
        if not reading.is_integral:
            scales = np.maximum(scales, flux_peak if reading.is_flux else peak)
        errors = Truth(reading, values, scales, 0.0).errors(rough)
        found.append(Truth(reading, values, scales, float(errors.max())))
    return found


def _largest(values: np.ndarray) -> np.ndarray:
    return np.abs(values).reshape(len(values), -1).max(axis=1)


def _integrated(sizes: np.ndarray, sampled: Reading, reading: Reading) -> np.ndarray:
    """Roughly, which is enough for a scale. Geometric means don't inflate a sparse tail."""
    for axis, (grid, probe) in enumerate(zip(sampled.probes, reading.probes, strict=True), 1):
        if probe.kind == "integral":
            widths = np.diff(grid.places.clip(probe.places[:, :1], probe.places[:, 1:]))
            last = np.moveaxis(sizes, axis, -1)
            sizes = np.moveaxis(np.sqrt(last[..., :-1] * last[..., 1:]) @ widths.T, -1, axis)
    return sizes
