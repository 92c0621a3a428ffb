"""Weights for readings whose scatter grows with their size."""

import numpy as np

from .._util import Array

# Residuals are divided by the reading to this power.
POWERS = {"equal": 0.0, "sqrt": 0.5, "relative": 1.0}
# The floor under that reading lies between these shares of the largest.
LEAST_FLOOR, MOST_FLOOR = 1e-4, 0.1
# Readings below 0 show the noise, and those under this many times as much are mostly noise.
NOISE_FLOOR = 10.0


def check_weights(weights: str) -> None:
    if not isinstance(weights, str) or weights not in POWERS:
        raise ValueError(
            f"weights must be one of {list(POWERS)}, not {weights!r}. Give numbers as sigma"
        )


def divisors(values: Array, weights: str) -> tuple[Array, float | None]:
    """What each residual is divided by, and the floor, which equal weights do not have."""
    check_weights(weights)
    sizes = np.abs(values)
    if weights == "equal" or not sizes.any():
        return np.ones_like(values), None
    floor = sizes[sizes > 0].min() if (values == 0).any() else 0.0  # the resolution
    if (values < 0).any():
        floor = max(floor, NOISE_FLOOR * np.sqrt(np.mean(values[values < 0] ** 2)))
    floor = float(np.clip(floor, LEAST_FLOOR * sizes.max(), MOST_FLOOR * sizes.max()))
    return np.maximum(sizes, floor) ** POWERS[weights], floor
