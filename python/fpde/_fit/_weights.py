"""The size of the noise, as a power of the fitted curve f: (floor^2 + f^2)^(power / 2).

The power and the floor maximise the likelihood of the residuals. Since the size comes from the
curve and not from the readings, it does not favour those that happen to be low.
"""

from typing import NamedTuple

import numpy as np

from .._util import Array

POWERS = {"equal": 0.0, "sqrt": 0.5, "relative": 1.0}
WEIGHTS = ("auto", *POWERS)
_TRIED_POWERS = np.linspace(0.1, 1, 10)
# Floors are tried from the curve's peak down to where no prediction is accurate.
_TRIED_FLOORS = np.logspace(0, -9, 28)
# A power counts if it raises twice the log-likelihood by this much, as chance does once in 500.
_SIGNIFICANT = 10.0
# Of the floors within this much of the best, the highest is taken.
_AS_LIKELY = 1.0
# Residuals are smooth if neighbours are more correlated than this.
_SMOOTH = 0.5
# Fewer residuals than this show neither a power nor a size of their own.
FEWEST_RESIDUALS = 10


class NoiseLaw(NamedTuple):
    power: float = 0.0
    floor: float | None = None

    def sizes(self, curve: Array) -> Array:
        return np.hypot(curve, self.floor or 1.0) ** self.power


def check_weights(weights: str) -> None:
    if not isinstance(weights, str) or weights not in WEIGHTS:
        raise ValueError(
            f"weights must be one of {list(WEIGHTS)}, not {weights!r}. Give numbers as sigma"
        )


def resolutions(values: Array) -> Array:
    """What readings that repeat were rounded to. A 0 may stand for anything below the least."""
    distinct = np.unique(values)
    if not 1 < len(distinct) < len(values):
        return np.zeros_like(values)
    least = np.abs(distinct[distinct != 0]).min()
    return np.where(values == 0, 2 * least, np.diff(distinct).min())


def likeliest_law(
    weights: str, residuals: Array, curve: Array, resolution: Array, latest: NoiseLaw
) -> NoiseLaw:
    """From residuals in their order. Rounding to their `resolution` is noise too."""
    peak, count = np.abs(curve).max(initial=0.0), len(residuals)
    if not peak or not residuals.any() or (weights == "auto" and count < FEWEST_RESIDUALS):
        return NoiseLaw()
    squares = residuals**2
    if weights != "auto":  # these are asked for to make a tail count, so a smooth miss is no noise
        if latest.floor and correlation(residuals / latest.sizes(curve)) > _SMOOTH:
            return latest
        squares[1:-1] = np.minimum(squares[1:-1], np.diff(residuals, 2) ** 2 / 6)
    squares = (squares + resolution**2 / 12) / peak**2
    powers = _TRIED_POWERS if weights == "auto" else np.array([POWERS[weights]])
    logs = np.log(_TRIED_FLOORS[:, None] ** 2 + (curve / peak) ** 2)
    logs -= logs.mean(axis=1, keepdims=True)
    deviances = count * np.log([np.exp(-power * logs) @ squares for power in powers])
    column = np.flatnonzero(deviances.min(axis=0) <= deviances.min() + _AS_LIKELY)[0]
    row = deviances[:, column].argmin()
    law = NoiseLaw(round(float(powers[row]), 1), float(peak * _TRIED_FLOORS[column]))
    if weights != "auto":
        return law
    # With the correlation r between neighbours, squares tell (1 - r^2) / (1 + r^2) as much.
    alike = correlation(residuals / law.sizes(curve)) ** 2
    gain = (count * np.log(squares.sum()) - deviances.min()) * (1 - alike) / (1 + alike)
    return law if gain > _SIGNIFICANT else NoiseLaw()


def correlation(values: Array) -> float:
    """Between neighbours."""
    return float(values[1:] @ values[:-1] / (values @ values))
