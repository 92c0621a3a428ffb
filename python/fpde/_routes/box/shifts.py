"""The real z at which the operator is solved, and the band of complex ones that each serves."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..laplace import Signal, Timing
from .operator import Operator, Solve

# Factors serve a band in which the symbol changes by about this factor,
FACTORED_RANGE = 200.0
# or by this one, if there are several time operators.
MIXED_RANGE = 20.0
# An iteration has no factors to share, so its bands are this narrow,
ITERATED_RANGE = 5.0
# and begin at this share of the slowest rate that matters.
ITERATED_FROM = 0.2
# It may leave this share of the accuracy. Any more costs more vectors than it saves iterations.
ITERATION_SHARE = 0.2
# The bands start this far right of the fastest growth, in units of 1 / span.
CLEARANCE = 2.0


class Band(NamedTuple):
    """The solve at a `shift`, for z = `origin` + r `direction` with r between the `limits`."""

    solve: Solve
    shift: float
    origin: float
    direction: complex
    limits: tuple[float, float]
    accuracy: float  # that an iteration needs, as a share of u


def bands_of(
    operator: Operator, timing: Timing, signals: Sequence[Signal], share: float = 1.0
) -> list[Band]:
    """They lie along the contour. The shifts are multiplied by `share`."""
    slow, fast = timing.rates(signals)
    storages = [own for each in operator.storages for own in each]
    if not operator.is_direct:
        slow, ratio = ITERATED_FROM * slow, ITERATED_RANGE
    elif any(own.terms != storages[0].terms for own in storages):
        ratio = MIXED_RANGE
    else:
        ratio = FACTORED_RANGE
    change = max(abs(own.symbol(fast) / own.symbol(slow)) for own in storages)
    edges = np.geomspace(slow, fast, max(round(math.log(change, ratio)), 1) + 1)
    span, direction = timing.time.end, 1j * np.exp(0.5j * timing.opening)
    growth, accuracy = (timing.wedge.apex - 1) / span, ITERATION_SHARE * timing.accuracy
    shifts = growth + share * np.sqrt(edges[:-1] * edges[1:])
    edges[0] = 1 / span
    return [
        Band(operator.inverse(shift), shift, growth + CLEARANCE / span, direction, limits, accuracy)
        for shift, limits in zip(shifts.tolist(), pairwise(edges.tolist()), strict=True)
    ]
