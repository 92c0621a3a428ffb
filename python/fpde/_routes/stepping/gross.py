"""The first instants of a point mass whose height sets its dispersion.

It is as hard to follow at any scale, and Newton's method cannot start from it. But so early, even a
gross error has faded by the end of the margin. A step there may therefore be linear.
"""

from collections.abc import Callable

import numpy as np

from ..._core import peaks
from ..._util import Array
from .control import Control
from .equations import Equations
from .functions import TINY

# Those instants are so many steps,
GROSS_STEPS = 10
# which leave room for later ones to be this much shorter.
ROOM = 100.0
# The height that the coefficients see is found by so many bisections.
BISECTIONS = 8


def gross_width(control: Control, shortest: float) -> float:
    """An error at time t shifts u by a share of its width, which is at most about sqrt(t)."""
    return max(control.margin * control.tolerance**2 / GROSS_STEPS, ROOM * shortest)


def at_own_height(equations: Equations, solve: Callable[[], Array]) -> Array:
    """A step's unknowns, if the coefficients see everywhere the height that u then ends with."""
    levels = np.array([own.level for own in equations.bounds])
    try:
        equations.levels = levels.tolist()
        ends = solve()[:, -1].reshape(len(levels), -1)
        low, high = np.sort([levels, np.maximum(peaks(ends), TINY)], axis=0)
        signs = np.where(ends.max(axis=1) < peaks(ends), -1.0, 1.0)
        for _ in range(BISECTIONS):
            equations.levels = (signs * (middle := np.sqrt(low * high))).tolist()
            is_low = peaks((x := solve())[:, -1]) > middle
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    finally:
        equations.levels = None
    return x
