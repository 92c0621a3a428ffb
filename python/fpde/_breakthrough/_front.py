"""The arrival time and the width of a curve, from the classical equation's closed forms."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import erfc, erfcx

from .._util import Array

WIDTHS = (0.002, 3.0)
# Longer records are averaged in this many groups of neighbours.
MOST_READINGS = 400


def classical_curve(injection: str, t: Array, width: Array | float) -> Array:
    """u at x = 1 for velocity 1 and diffusivity width^2 / 2; for a step, Ogata and Banks's."""
    root = width * np.sqrt(2 * t)
    behind, ahead = (1 - t) / root, (1 + t) / root
    if injection == "pulse":
        return np.exp(-(behind**2)) / (np.sqrt(np.pi) * root)
    return (erfc(behind) + np.exp(-(behind**2)) * erfcx(ahead)) / 2


def scaled_to(values: Array, curves: Array) -> tuple[Array, Array]:
    """The amplitudes, not below 0, that bring each curve nearest to `values`; and those curves."""
    amplitudes = np.maximum(curves @ values, 0) / np.maximum((curves**2).sum(axis=-1), 1e-20)
    return amplitudes, amplitudes[..., None] * curves


def front(injection: str, times: Array, values: Array) -> tuple[float, float]:
    """The travel time, and the width relative to it, of the classical curve that fits best.

    A grid covers every arrival and width, so that no local minimum or stray reading misleads.
    """
    groups = np.array_split(np.array([times, values]), min(len(times), MOST_READINGS), axis=1)
    times, values = np.transpose([group.mean(axis=1) for group in groups])
    values = values / np.abs(values).max()

    def misfit(arrivals: Array, width: float) -> Array:
        curves = classical_curve(injection, times / arrivals[:, None], width)
        return ((scaled_to(values, curves)[1] - values) ** 2).sum(axis=1)

    arrivals = np.append(times, [times[0] / 2, 1.5 * times[-1], 3 * times[-1]])
    widths = np.geomspace(*WIDTHS, 20)
    misfits = np.array([misfit(arrivals, width) for width in widths])
    row, column = np.unravel_index(np.argmin(misfits), misfits.shape)
    best = minimize(
        lambda logs: misfit(np.exp(logs[:1]) * arrivals[column], np.exp(logs[1]))[0],
        [0.0, np.log(widths[row])],
        method="Nelder-Mead",
        bounds=[(-1, 1), np.log(WIDTHS)],
    )
    return float(np.exp(best.x[0]) * arrivals[column]), float(np.exp(best.x[1]))
