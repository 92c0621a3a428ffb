"""Meshes that are accurate at the sampling station alone, and so far smaller than `tol` needs.

Whatever is finer than the front that arrives has died out on the way. So the elements are a few
front widths long between the injection and the station, and grow quickly beyond.
"""

import numpy as np

from ..bases import Elements
from ._models import Reach

# The most elements between the injection and the station.
MOST_ON_THE_WAY = 48


def meshes(reach: Reach, count: int, tol: float) -> tuple[Elements, Elements]:
    """Bases for time and space with `count` elements on the way, of a degree that suits `tol`."""
    degree = 8 if tol > 1e-3 else 11
    length = reach.length / reach.distance
    # Fractional dispersion is singular at an inlet that is held at a value.
    layers = degree - 2 if reach.injection == "step" and reach.model == "space" else 2
    times = _graded(count, reach.end / reach.arrival, 3, degree, 1.6)
    segments = [_graded(count, length, layers, degree, 2.0)]
    if reach.brief_source:
        segments.insert(0, ([1.0], [2]))
    if reach.injection == "pulse":
        edges, degrees = _graded(count, length, layers, degree, 3.0, travel=0.0)
        segments.insert(0, ([1 - edge for edge in [*edges[-2::-1], 0.0]], degrees[::-1]))
    return _joined([([1.0], [1]), times] if reach.brief_source else [times]), _joined(segments)


def _graded(
    count: int, length: float, layers: int, degree: int, growth: float, travel: float = 1.0
) -> tuple[list[float], list[int]]:
    """Upper edges, as shares of `length`, and degrees: layers toward 0, even steps, then growth."""
    step = 1 / count
    edges = [step / 4**layer for layer in range(layers, -1, -1)]
    degrees = [max(degree - 2 * layer, 3) for layer in range(layers, -1, -1)]
    while edges[-1] < length:
        far = edges[-1] > 4
        step *= (2 * growth if far else growth) if edges[-1] > travel + 0.5 / count else 1
        edges.append(edges[-1] + step)
        degrees.append(degree // (1 + far))
    kept = int(np.searchsorted(edges, 0.97 * length))
    return [*(edge / length for edge in edges[:kept]), 1.0], degrees[: kept + 1]


def _joined(segments: list[tuple[list[float], list[int]]]) -> Elements:
    edges = [k + edge for k, (shares, _) in enumerate(segments) for edge in shares]
    return Elements([0.0, *edges], [degree for _, degrees in segments for degree in degrees])
