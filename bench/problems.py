"""The tests' problems with singular solutions, some closed forms, and their 2-D namesakes.

The tabulated values come from an independent solver (graded elements in space, Laplace inversion
in time) whose two resolutions agree to 4e-9 of the largest value or better.
"""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy.special import erfcx

import fpde
from fpde import Axis, Flux, PointMass, Problem, Time, TwoSided
from tests import tabulated
from tests.tabulated import Reference

from .worker import Trial

_X = np.array([-0.9, 0.0, 0.9])

REFERENCES = tabulated.REFERENCES | {
    "subdiffusion": Reference(
        Problem(Time(0.2, 0.5), Axis(0, 1, dispersion=1), initial=lambda x: np.sin(np.pi * x)),
        [0.01, 0.2],
        [(x,) for x in (_X + 1) / 2],
        np.outer(erfcx(np.pi**2 * np.sqrt([0.01, 0.2])), np.sin(np.pi * (_X + 1) / 2)),
    ),
    "exit time": Reference(
        Problem(None, Axis(-1, 1, dispersion=TwoSided.riesz(1.5)), source=1),
        [],
        [(x,) for x in _X],
        (1 - _X**2) ** 0.75 / math.gamma(2.5),
    ),
    "skewed exit time": Reference(
        Problem(None, Axis(-1, 1, dispersion=TwoSided(1.6, 0.7, 0.3)), source=1),
        [],
        [(x,) for x in _X],
        (1 - _X) ** 0.8900264628 * (1 + _X) ** 0.7099735372 / 1.2044424750,
    ),
}


def _widen(name: str, axis: Axis, values: list[list[float]], **data: Any) -> None:
    """Adds the same problem with a second axis, and its values at y = 0.1, 0.7 and 0.9 in turn."""
    line = REFERENCES[name]
    kept = {key: getattr(line.problem, key) for key in ("reaction", "source", "initial")}
    problem = Problem(line.problem.time, [*line.problem.space, axis], **kept | data)
    places = [(x, y) for (x,), y in zip(line.places, [0.1, 0.7, 0.9], strict=True)]
    REFERENCES[f"{name} 2-D"] = Reference(problem, line.times, places, values)


_across = partial(Axis, 0, 1, dispersion=TwoSided(1.8, 0.1, 0.3), advection=0.5)
_WALLS = (Flux(0), Flux(0))
_widen(
    "slab",
    _across(),
    [[0.0883692979, 0.5484728431, 0.1503069368], [0.0160574352, 0.1120462247, 0.0291751476]],
)
_widen(
    "heated",
    _across(),
    [[0.0292826607, 0.1914200923, 0.0521302498], [0.0307818794, 0.2225536075, 0.0578032516]],
)
_widen(
    "spill",
    _across(),
    [[0.0013390232, 0.3165744305, 0.0032129995], [0.0002886923, 0.0613748675, 0.0017275467]],
    initial=PointMass((1, 0.4)),
)
_widen(
    "column",
    _across(boundary=_WALLS),
    [[0.5974317249, 0.4355489281, 0.0773327462], [0.6944359713, 1.0110041480, 1.0917807746]],
)
_widen(
    "tank",
    _across(boundary=_WALLS),
    [[0.1091528082, 0.6432186735, 1.3170398297], [0.2223061326, 0.5814376248, 0.9974007419]],
    initial=lambda x, y: 2 * x * y,
)
_widen(
    "wave",
    Axis(0, 1, dispersion=TwoSided(1.6, 0.1, 0.1)),
    [[0.0036799042, 0.0754210539, 0.0307734289], [-0.0032820986, -0.0303624857, -0.0075077328]],
    initial=lambda x, y: (1 - x**2) * y * (1 - y),
    initial_rate=lambda x, y: x * (1 - x**2) * y * (1 - y),
)


def tolerance_trial(name: str, tol: float) -> Trial:
    """From the problem to values at the reference points. A warning counts as a failure."""
    reference = REFERENCES[name]

    def run() -> np.ndarray:
        with warnings.catch_warnings():
            warnings.simplefilter("error", fpde.AccuracyWarning)
            solution = fpde.solve(reference.problem, tol=tol, progress=False)
        return reference.sample(solution)

    return Trial(run, reference.error, tol)
