"""A kernel as a sum of exponentials, which separates x from y in k(x - y)."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model import Kernel
from .._util import Array

NEGLIGIBLE = 1e-17
# For a power, the trapezoidal rule in log(rate) errs by exp(-pi^2 / STEP).
STEP = 0.26
# Its rates below 1 / length give way to a Gauss rule of so many points.
SLOW_RATES = 7
# The angles by which a hyperbola may lean past the imaginary axis. Those that lean less cost more,
# and pass to the right of singularities nearer that axis.
LEANS = (math.pi / 4, math.pi / 8, math.pi / 16, math.pi / 32)
# Its steps are this share of the angle.
STEP_PER_LEAN = 0.6 / math.pi
# The hyperbola's size, times the length.
CONTOUR_SIZE = 0.25
# The relative error in Cauchy's formula at which to look no further,
CAUCHY_EXACT = 1e-12
# and that at which to refuse.
CAUCHY_WRONG = 1e-9


class Exponentials(NamedTuple):
    """k(r) = Re sum of weights exp(-rates r), for r > 0. The rates rise, and may be complex."""

    rates: NDArray[Any]
    weights: NDArray[Any]
    lean: float = 0.0  # of the hyperbola that complex rates lie on


def exponentials(
    kernel: Kernel, narrowest: float, length: float, accuracy: float = 0.0
) -> Exponentials:
    """The sum that gives a kernel's integrals between any two distinct elements, to rounding or,
    for a power, to a relative `accuracy`.

    The elements are no narrower than `narrowest`, and lie within `length`. A power between 0 and 1
    has real rates. Any other kernel has complex ones, and the real part of the slowest few is
    negative, though above -0.25 / length.
    """
    if callable(kernel):
        return on_contour(kernel, narrowest, length)
    if kernel in (0, 1):
        return Exponentials(np.zeros(int(kernel)), np.ones(int(kernel)))
    if kernel > 1:
        return on_contour(lambda z: z**-kernel, narrowest, length)
    return _of_power(kernel, narrowest, length, accuracy)


def _of_power(s: float, narrowest: float, length: float, accuracy: float) -> Exponentials:
    """r^(s-1) / Gamma(s) = sin(pi s) / pi * integral of rate^-s exp(-rate r) over rate > 0."""
    accuracy = max(accuracy, NEGLIGIBLE)
    step = max(math.pi**2 / math.ceil(-math.log(accuracy)), STEP)
    fastest = (100 / accuracy) ** (1 / (1 + s)) * length / narrowest
    fast = np.exp(step * np.arange(1, math.log(fastest) / step))
    slow, shares = _slow_rule(s, step)
    factor = math.sin(math.pi * min(s, 1 - s)) / math.pi * step * length ** (s - 1)
    return Exponentials(
        np.concatenate([slow, fast]) / length, factor * np.concatenate([shares, fast ** (1 - s)])
    )


@lru_cache(maxsize=64)
def _slow_rule(s: float, step: float) -> tuple[Array, Array]:
    """Gauss's rule for the weights q^(k (1 - s)) at q^k, k >= 0: little q-Jacobi polynomials."""
    n = np.arange(SLOW_RATES)

    def gap(power: Any) -> Any:  # 1 - q^power
        return -np.expm1(-step * power)

    up = np.exp(-step * n) * gap(n + 1 - s) ** 2 / (gap(2 * n + 1 - s) * gap(2 * n + 2 - s))
    down = np.exp(-step * (n - s)) * gap(n) ** 2 / (gap(2 * n - s) * gap(2 * n + 1 - s))
    nodes, vectors = np.linalg.eigh(np.diag(up + down) + np.diag(np.sqrt(up[:-1] * down[1:]), -1))
    return nodes, vectors[0] ** 2 / gap(1 - s)


def hyperbola(lean: float, narrowest: float, length: float) -> tuple[Any, Any]:
    """Nodes z in the upper half plane, and w: the integral of f dz / (2 pi i) is Re sum w f(z)."""
    step, size = STEP_PER_LEAN * lean, CONTOUR_SIZE / length
    reach = -math.log(size * narrowest * NEGLIGIBLE)
    angles = 1j * step * (np.arange(reach / step) + 0.5) - lean
    return size * (1 + np.sin(angles)), size * step / math.pi * np.cos(angles)


def on_contour(symbol: Callable[[Any], Any], narrowest: float, length: float) -> Exponentials:
    """The inverse Laplace transform, by the trapezoidal rule on a hyperbola.

    Cauchy's formula on the same nodes shows whether the symbol is analytic to the right of it.
    """
    # The checks are at the rates of all the widths, and avoid round numbers such as z = 1.
    checks = 0.93 / length * 2.0 ** np.arange(math.log2(length / narrowest) + 7)
    exact = symbol(checks.astype(complex))
    sizes = np.maximum(np.maximum(abs(exact[:-1]), abs(exact[1:])), np.finfo(float).tiny)
    tried = []
    for lean in LEANS:
        z, weights = hyperbola(lean, narrowest, length)
        weights = weights * symbol(z)
        poles = 1 / (checks[:, None] - z)
        kernels = poles[:-1] * poles[1:] * np.diff(checks)[:, None]
        # A symbol that falls steeply leaves rounding errors far above its own values.
        rounding = 0.1 * abs(kernels) @ abs(weights)
        misses = abs((kernels @ weights).real + np.diff(exact)) / np.maximum(sizes, rounding)
        tried.append((misses.max(), checks[misses.argmax()], Exponentials(-z, weights, lean)))
        if misses.max() < CAUCHY_EXACT:
            break
    miss, place, best = min(tried, key=lambda attempt: attempt[0])
    if not miss < CAUCHY_WRONG:
        raise ValueError(
            f"the symbol cannot be inverted: Cauchy's formula misses its value by {miss:.0e} near "
            f"|z| = {place:.2g}. It must be analytic off the negative real axis, real on the "
            "positive one, and computed to rounding. Poles or branch cuts near the imaginary axis "
            "or right of it (oscillation, growth, a delay), abs(z) and z.real cannot be taken. "
            "Write it with powers, logarithms and fractions of z + rate, for rates >= 0"
        )
    return best
