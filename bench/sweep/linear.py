"""The linear problems on a box, whose true numbers come from the reference solver."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from . import readings, region
from .case import Case
from .draw import draw
from .program import program
from .reference import Reference, affordable_levels, first_level, largest, reference, solve_probes
from .trial import Probe, Reading, Trial, Truth

_REFERENCE_VERSION = 5  # raise it when the reference solver's answers change
_MARGIN_DEPTH = 0.1  # the share of a margin at which it is read
_SEARCHED_POINTS = 30, 80  # in time, and on each axis


def trial(seed: int, index: int, cache: Path | None = None) -> Trial:
    case, tol = draw(seed, index)
    return Trial(program(case), tol, partial(_truths, case, tol, cache))


def _truths(case: Case, tol: float, cache: Path | None, plain: bool) -> list[Truth]:
    known = _values(case, tol, cache)
    known = replace(known, peak=max(known.peak, _largest(case, cache, "value")))
    reading = Reading("values", tuple(map(Probe, known.grid)))
    first = Truth(reading, known.values[None], np.array([known.peak]), known.uncertainty)
    if plain or np.isinf(known.uncertainty):
        return [first]
    return [first, *_other_readings(case, tol, cache, known)]


def _largest(case: Case, cache: Path | None, kind: str) -> float:
    """Above 2-D the grid that is read is coarse, and may miss the peak by a large factor."""
    if len(case.spans) < 3:
        return 0.0

    def compute() -> dict[str, np.ndarray]:
        return {"peak": np.array(largest(case, region.grid(case, _SEARCHED_POINTS), kind))}

    return float(_cached(cache, (case, kind), compute)["peak"])


def _values(case: Case, tol: float, cache: Path | None) -> Reference:
    grid = region.grid(case)

    def compute() -> dict[str, np.ndarray]:
        fresh = reference(case, grid, tol / 5)
        points = {f"arr_{axis}": x for axis, x in enumerate(fresh.grid)}
        return points | {"values": fresh.values, "scales": [fresh.peak, fresh.uncertainty]}

    stored = _cached(cache, (case, tol, [len(points) for points in grid]), compute)
    points = [stored[f"arr_{axis}"] for axis in range(len(grid))]
    return Reference(points, stored["values"], *map(float, stored["scales"]))


def _other_readings(case: Case, tol: float, cache: Path | None, known: Reference) -> list[Truth]:
    """From two levels, or from the next two if those leave most readings in doubt."""
    limits = [(span.lower, span.upper) for span in case.spans]
    has_flux = case.spans[0].advection[0] == 1
    planned = readings.plan(case, limits, depths=[_MARGIN_DEPTH], has_flux=has_flux, exact=False)
    key = [(r.name, [probe.places.tolist() for probe in r.probes]) for r in planned]

    def at_level(level: int) -> list[np.ndarray]:
        def compute() -> dict[str, np.ndarray]:
            solve = partial(solve_probes, case, level=level, margin_share=_MARGIN_DEPTH)
            found = readings.in_one_pass(lambda probes: solve(probes)[None], planned)
            return {r.name: values for r, values in zip(planned, found, strict=True)}

        stored = _cached(cache, (case, level, key), compute)
        return [stored[reading.name] for reading in planned]

    top = affordable_levels(case, known.grid)
    level = first_level(tol / 5, top) + 1
    coarse, fine = at_level(level - 1), at_level(level)
    peaks = known.peak, _largest(case, cache, "flux") if has_flux else 0.0
    found = readings.truths(planned, coarse, fine, *peaks)
    if level + 1 < top and np.median([truth.uncertainty for truth in found]) > tol / 5:
        found = readings.truths(planned, fine, at_level(level + 1), *peaks)
    return found[1:]


def _cached(
    cache: Path | None, key: tuple, compute: Callable[[], dict[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    if cache is None:
        return compute()
    digest = hashlib.sha256(repr((_REFERENCE_VERSION, *key)).encode()).hexdigest()
    path = cache / f"{digest[:20]}.npz"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(unfinished, **compute())
        unfinished.replace(path)
    with np.load(path) as stored:
        return dict(stored)
