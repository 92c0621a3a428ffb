"""The problems on which fpde meets an expert's solvers, and the search that tunes those solvers.

`python -m bench.peers.tuning` writes tuned.json. The search knows the true solution: for each
error it shrinks the mesh, then the contour or the stepper's tolerance, as far as that error allows.
"""

import json
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..sweep.case import ONE, Case, Datum, Span
from ..sweep.program import problem
from ..sweep.reference import distance, solve_at
from .elements import Grading, assemble, lay_mesh
from .evolution import by_steps, on_contour

ERRORS = (1e-4, 1e-6, 1e-8)
TUNED = Path(__file__).with_name("tuned.json")

_FLOW = (1.0, 1.0, 0.0)
_SLAB = (Span(-1.0, 1.0, (1.5, 0.8, 0.2), _FLOW),), (Datum("initial", 1.0, (ONE,)),)
_SPILL = (Span(0.0, 4.0, (1.6, 0.15, 0.05), _FLOW),), (Datum("initial", 1.0, (1.0,)),)
CASES = {
    "slab": Case(1.0, 0.7, *_SLAB, reaction=0.5),
    "spill": Case(2.0, 0.8, *_SPILL),
    "slab at order 1": Case(1.0, 1.0, *_SLAB, reaction=0.5),
}


def grid(name: str) -> list[np.ndarray]:
    """50 even times, and the middles of 100 even cells."""
    case = CASES[name]
    (span,), shares = case.spans, (np.arange(100) + 0.5) / 100
    return [np.linspace(0, case.end or 0, 51)[1:], span.lower + span.length * shares]


@cache
def truth(name: str) -> np.ndarray:
    return solve_at(CASES[name], grid(name), 3)


def peer(name: str, error: float, grading: Grading, **way: Any) -> Callable[[], np.ndarray]:
    """From the problem to its values, on a contour or by a SciPy `method`."""
    stated, (t, x) = problem(CASES[name]), grid(name)
    evolve = by_steps if "method" in way else partial(on_contour, order=CASES[name].order)
    return lambda: evolve(assemble(stated, Grading(*grading), error, x), times=t, **way)


def _smallest(reaches: Callable[[Grading], bool], ratio: float, digits: int) -> Grading | None:
    """From a generous mesh, one step at a time in each of its sizes in turn."""
    layers = round(-1.4 * digits / np.log10(ratio))
    grading = Grading(ratio, layers, 2 * digits + 2, min(4, layers - 1), 3)
    while reaches(before := grading):
        for size in ("full_layers", "splits", "layers", "degree"):
            smaller = grading._replace(**{size: getattr(grading, size) - 1})
            if smaller.splits and 0 <= smaller.full_layers < smaller.layers and reaches(smaller):
                grading = smaller
        if grading == before:
            return grading
    return None


def _tune(name: str, error: float) -> dict[str, dict[str, Any]]:
    def reaches(share: float, **settings: Any) -> bool:
        return distance(peer(name, error, **settings)(), truth(name)) < share * error

    def seconds(settings: dict[str, Any]) -> float:
        start = time.process_time()
        peer(name, error, **settings)()
        return time.process_time() - start

    digits = round(-np.log10(error))
    way: dict[str, Any] = {"count": 7 * digits, "sector": 0.6, "steps": 8 * digits}
    found = [
        _smallest(lambda grading: reaches(0.7, grading=grading, **way), ratio, digits)
        for ratio in (0.1, 0.15, 0.2, 0.27)
    ]
    grading = min(filter(None, found), key=lambda grading: lay_mesh([0, 1], grading)[1].sum())
    way["grading"] = grading
    way["steps"] = next(k for k in range(4, 99, 2) if reaches(0.8, **way | {"steps": k}))
    contours = [
        way | {"count": count, "sector": sector}
        for count in range(4, 99, 2)
        for sector in (0, 0.2, 0.4, 0.6)
    ]
    tuned = {"contour": next(way for way in contours if reaches(0.9, **way))}
    if CASES[name].order == 1:
        ladders = [
            [
                {"grading": grading, "method": method, "tolerance": error / 2**k}
                for k in range(-6, 9)
            ]
            for method in ("Radau", "BDF", "LSODA")
        ]
        loosest = [next((way for way in ways if reaches(0.9, **way)), None) for ways in ladders]
        tuned["scipy"] = min(filter(None, loosest), key=seconds)
    return tuned


if __name__ == "__main__":
    lines = [
        f'"{name}, {error:.0e}": {json.dumps(_tune(name, error))}'
        for name in CASES
        for error in ERRORS
    ]
    TUNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
