"""The choice of a hyperbola that passes right of every singularity of a case's transform."""

from __future__ import annotations

import numpy as np

from ..laplace import BULGE, Contour, hyperbola
from .case import Case, Span

_SHIFTS = (1.0, 2.5, 5.0)  # past the growth rate, times 1 / end; rounding grows like exp(shift)
_FLUSHING = 2.0  # the flow empties an axis, so waves may grow by exp(this) as they cross it


def space_symbol(span: Span, k: np.ndarray | None = None) -> np.ndarray:
    """The operator of an axis on waves exp(ikx), where advection counts for most."""
    ik = 1j * (np.geomspace(1e-2 / span.length, 1e7 / span.busy_length, 150) if k is None else k)
    carried, spread = (
        left * ik**order + right * (-ik) ** order
        for order, left, right in (span.advection, span.dispersion)
    )
    symbol = carried * span.extremes("advection")[1] - spread * span.extremes("dispersion")[0]
    return symbol / span.extremes("capacity")[0]


def numerical_range(case: Case, span: Span) -> np.ndarray:
    """The edge of the set of rates near which the axis's resolvent is large."""
    if case.order > 1.001:
        return space_symbol(span)
    slowest = np.prod([np.divide(*span.extremes(name)) for name in ("advection", "capacity")])
    crossing_rate = abs(space_symbol(span, np.array(1 / span.length)).imag)
    return space_symbol(span) + _FLUSHING * slowest * crossing_rate


def window(case: Case, times: np.ndarray) -> tuple[float, float]:
    """The least and greatest time that has passed since the start, a jump or a kink."""
    lags = np.subtract.outer(times, case.delays)
    return float(lags[lags > 0].min()), float(lags.max())


def contour(
    case: Case, times: np.ndarray, spectrum: np.ndarray, accuracy: float, narrowest: float
) -> Contour:
    """The work goes as 1 / opening, the angle by which singularities clear the imaginary axis.

    Below ``narrowest`` the rule cuts off high frequencies, and resolutions then disagree.
    """
    first, last = window(case, times)
    lowest = float(spectrum.real.min())
    growth = last / case.time_of(-lowest) if lowest < 0 else 0.0
    shifts = [growth + shift for shift in _SHIFTS]
    openings = [_opening(case, first, last, spectrum, shift) for shift in shifts]
    shift, opening = next(
        pair for pair in zip(shifts, openings, strict=True) if pair[1] >= 0.6 * max(openings)
    )
    return hyperbola(first, last, max(0.9 * opening, narrowest), accuracy, shift)


def _opening(case: Case, first: float, last: float, spectrum: np.ndarray, shift: float) -> float:
    """The widest hyperbola through the shift on which time symbol + spectrum is never zero."""
    spectrum = spectrum[np.argsort(np.abs(spectrum))]
    sizes = np.abs(spectrum)
    widest_beyond = np.maximum.accumulate(np.abs(np.angle(spectrum))[::-1])[::-1]
    along = np.arange(0, 4.5 + np.log(last / first), 0.05)
    for opening in np.geomspace(1.5, 0.005, 60):
        s = shift + BULGE * (1 + np.sin(1j * along - opening) / np.sin(opening))
        symbol = case.symbol(s / last)
        beyond = np.searchsorted(sizes, np.abs(symbol)).clip(max=len(spectrum) - 1)
        phase = np.unwrap(np.angle(symbol))  # it falls below 0 if the symbol's own zeros are missed
        if (phase >= 0).all() and (phase + widest_beyond[beyond] < np.pi).all():
            return float(opening)
    return 0.0
