"""A skewed box with advection and a start of 1, in any dimension. No two axes are alike.

`python -m bench.field.box` prints its true values, from the sweep's reference solver.
"""

import numpy as np

from fpde import Axis, Problem, Time, TwoSided

from ..sweep.case import ONE, Case, Datum, Span
from ..sweep.reference import LEVELS
from ..sweep.subordination import subordinated
from ..sweep.transform import Line
from ..sweep.trial import Probe
from .known import Known

TIMES = np.array([0.02, 0.2, 1.0])
# By the number of dimensions: a row for each time, and a column for each place.
VALUES = {
    3: [
        [0.994671684, 0.992023901, 0.510534999],
        [0.956294141, 0.921622548, 0.131921356],
        [0.677651332, 0.503693733, 0.033704553],
    ],
    6: [
        [0.990285923, 0.986043711, 0.543851592],
        [0.920709178, 0.866331851, 0.172175832],
        [0.507113273, 0.354247715, 0.045245709],
    ],
    10: [
        [0.984673465, 0.978976372, 0.472574853],
        [0.872177481, 0.773703274, 0.112507103],
        [0.344988928, 0.226133678, 0.025552824],
    ],
    14: [
        [0.977890512, 0.969678137, 0.533651104],
        [0.823247331, 0.680791057, 0.147453931],
        [0.270455269, 0.161055607, 0.031577205],
    ],
    20: [
        [0.969243532, 0.956645639, 0.436886011],
        [0.76152496, 0.580936085, 0.092282706],
        [0.2047785, 0.115881747, 0.019480005],
    ],
    100: [
        [0.858546257, 0.801670281, 0.448097515],
        [0.328653334, 0.183392504, 0.071072065],
        [0.057840996, 0.034719931, 0.014857163],
    ],
}
UNCERTAINTY = 2e-9


def _case(dimensions: int) -> Case:
    spans = []
    for j in range(dimensions):
        a, b = (j * 0.618) % 1, (j * 0.414) % 1
        dispersion = round(1.5 + 0.4 * a, 3), round(0.08 + 0.04 * b, 3), round(0.05 - 0.03 * a, 3)
        spans.append(Span(-1.0, 1.0, dispersion, (1.0, round(0.2 + 0.3 * b, 3), 0.0)))
    return Case(1.0, 0.8, tuple(spans), (Datum("initial", 1.0, (ONE,) * dimensions),))


def _places(dimensions: int) -> np.ndarray:
    """A row for each axis: the centre, a point off it, and one near two faces."""
    places = np.outer(np.cos(2.0 * np.arange(dimensions)), [0, 0.5, 0.2]).round(2)
    places[[0, -1], 2] = 0.98, -0.9
    return places


def box(dimensions: int) -> Known:
    points = [TIMES[:, None], *_places(dimensions)]
    space = [
        Axis(-1, 1, dispersion=TwoSided(*span.dispersion), advection=span.advection[1])
        for span in _case(dimensions).spans
    ]
    problem = Problem(Time(1, 0.8), space, initial=1)
    return Known(problem, points, lambda: VALUES[dimensions], 1e-6, UNCERTAINTY)


def true_values(dimensions: int, level: int) -> np.ndarray:
    case, (resolution, *rule) = _case(dimensions), LEVELS[level]
    lines = [Line(case, j, resolution, [Probe(x)]) for j, x in enumerate(_places(dimensions))]
    return subordinated(case, lines, TIMES, *rule, paired=True)


if __name__ == "__main__":
    for dimensions in VALUES:
        coarse, fine = (true_values(dimensions, level) for level in (2, 3))
        print(f"{dimensions}: {fine.round(9).tolist()},  # ± {np.abs(fine - coarse).max():.0e}")
