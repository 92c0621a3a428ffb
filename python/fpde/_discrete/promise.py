"""Where a solution was checked against its tolerance."""

import math
from dataclasses import dataclass

import numpy as np

from .._util import Array, Mask


@dataclass(frozen=True, eq=False)
class Promise:
    """`tolerance` holds where every coordinate lies in one of its axis's `intervals`."""

    tolerance: float
    peak: float  # the largest |u| that was measured
    intervals: tuple[Array, ...]  # for each axis, rising rows (lower, upper), which may be points
    singular: tuple[Array, ...]  # for each axis, the rising points at which u may have no value
    # The intervals of the measured region, if `intervals` hold only the coordinates of some points.
    measured: tuple[Array, ...] | None = None

    @property
    def region(self) -> tuple[Array, ...]:
        return self.measured or self.intervals


def relative(difference: float, size: float) -> float:
    if difference == 0:
        return 0.0
    return difference / size if size > 0 and math.isfinite(difference) else math.inf


def within(intervals: Array, x: Array) -> Mask:
    row = np.searchsorted(intervals[:, 0], x, side="right") - 1
    return (row >= 0) & (x <= intervals[row, 1])
