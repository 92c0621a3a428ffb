"""Problems with singular solutions, and their values at a few points.

The tabulated values come from an independent solver (graded elements in space, Laplace inversion
in time) whose two resolutions agree to 4e-9 of the largest value or better.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import erfcx

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Time, TwoSided

from .worker import Trial


@dataclass(frozen=True)
class Reference:
    problem: Problem
    times: Sequence[float]  # none for a steady problem
    places: Sequence[tuple[float, ...]]
    values: Any  # a row for each time

    def sample(self, solution: Any) -> np.ndarray:
        times = [np.array(self.times)[:, None]] if self.times else []
        return solution(*times, *np.transpose(self.places))

    def error(self, values: np.ndarray) -> float:
        """The largest error over the largest value."""
        return float(np.abs(values - self.values).max() / np.abs(self.values).max())


def _line(*places: float) -> list[tuple[float, ...]]:
    return [(x,) for x in places]


_X = np.array([-0.9, 0.0, 0.9])
_CUBE_TERMS = [TwoSided(1.5, 0.5, 0.5), TwoSided(1.7, 0.7, 0.3), TwoSided(1.8, 0.2, 0.6)]

REFERENCES = {
    "slab": Reference(
        Problem(
            Time(1, 0.7),
            Axis(-1, 1, dispersion=TwoSided(1.5, 0.8, 0.2), advection=1),
            reaction=0.5,
            initial=1,
        ),
        [0.1, 1],
        _line(*_X),
        [[0.2797189917, 0.7978741215, 0.3296617027], [0.0740810602, 0.3012166784, 0.1070231980]],
    ),
    "heated": Reference(
        Problem(
            Time(2, 0.4),
            Axis(-1, 1, dispersion=TwoSided(1.7, 0.3, 0.6), advection=TwoSided(0.5, 1, 0.25)),
            source=1,
        ),
        [0.2, 2],
        _line(*_X),
        [[0.0748721975, 0.2955967371, 0.1140696559], [0.0893681529, 0.3899015082, 0.1444650259]],
    ),
    "spill": Reference(
        Problem(
            Time(2, 0.8),
            Axis(0, 4, dispersion=TwoSided(1.6, 0.15, 0.05), advection=1),
            initial=PointMass(1),
        ),
        [0.5, 2],
        _line(0.5, 1.5, 3),
        [[0.0149101307, 0.8663398790, 0.0332924165], [0.0053212570, 0.2348680523, 0.3185867828]],
    ),
    "column": Reference(
        Problem(
            Time(1.5, 1, memory=[(0.3, 0.5)]),
            Axis(
                0,
                1,
                dispersion=TwoSided(1.7, 0.08, 0.02),
                advection=1,
                boundary=(Dirichlet(1), Outflow()),
            ),
        ),
        [0.5, 1.5],
        _line(0.25, 0.5, 0.9),
        [[0.8033632630, 0.3911052088, 0.0563106738], [0.9526436592, 0.8911587989, 0.7210074289]],
    ),
    "tank": Reference(
        Problem(
            Time(1, 0.9),
            Axis(
                0,
                1,
                dispersion=TwoSided(1.5, 0.75, 0.25),
                advection=0.5,
                boundary=(Flux(0), Flux(0)),
            ),
            initial=lambda x: 2 * x,
        ),
        [0.1, 1],
        _line(0.1, 0.5, 0.9),
        [[0.5062580356, 1.0019117944, 1.4876450231], [0.7481533363, 0.9910848994, 1.2690550613]],
    ),
    "wave": Reference(
        Problem(
            Time(2, 1.4),
            Axis(-1, 1, dispersion=TwoSided(1.8, 0.5, 0.5)),
            initial=lambda x: 1 - x**2,
            initial_rate=lambda x: x * (1 - x**2),
        ),
        [0.5, 2],
        _line(-0.9, 0, 0.5),
        [[0.0645829422, 0.5228415243, 0.4520499349], [-0.0484959688, -0.2113139498, -0.1261850336]],
    ),
    "cube": Reference(
        Problem(Time(1, 1), [Axis(-1, 1, dispersion=term) for term in _CUBE_TERMS], initial=1),
        [0.2, 1],
        [(-0.5, 0.2, 0.8), (0.2, 0.2, 0.2), (0.8, -0.5, -0.5)],
        [[0.2523512279, 0.6493586164, 0.2308592109], [0.0066432518, 0.0208429994, 0.0050980791]],
    ),
    "subdiffusion": Reference(
        Problem(Time(0.2, 0.5), Axis(0, 1, dispersion=1), initial=lambda x: np.sin(np.pi * x)),
        [0.01, 0.2],
        _line(*(_X + 1) / 2),
        np.outer(erfcx(np.pi**2 * np.sqrt([0.01, 0.2])), np.sin(np.pi * (_X + 1) / 2)),
    ),
    "exit time": Reference(
        Problem(None, Axis(-1, 1, dispersion=TwoSided.riesz(1.5)), source=1),
        [],
        _line(*_X),
        (1 - _X**2) ** 0.75 / math.gamma(2.5),
    ),
    "skewed exit time": Reference(
        Problem(None, Axis(-1, 1, dispersion=TwoSided(1.6, 0.7, 0.3)), source=1),
        [],
        _line(*_X),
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
