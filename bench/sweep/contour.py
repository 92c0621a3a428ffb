"""Laplace inversion by the trapezoid rule on a hyperbola that passes right of every singularity."""

from __future__ import annotations

import numpy as np

from .case import TIME_MARGIN, Case, Span

_SHIFTS = (1.0, 2.5, 5.0)  # times 1 / end; rounding grows like exp(shift)
_BULGE = 3.0  # times 1 / end: how far right of the shift the strip of hyperbolas reaches


def time_symbol(case: Case, s: np.ndarray) -> np.ndarray:
    """What the time derivatives become under the transform."""
    return s**case.order + sum(weight * s**order for weight, order in case.memory)


def space_symbol(span: Span) -> np.ndarray:
    """The operator of an axis on waves exp(ikx): the edge of its numerical range."""
    ik = 1j * np.geomspace(1e-2, 1e7, 150) / span.length
    carried, spread = (
        left * ik**order + right * (-ik) ** order
        for order, left, right in (span.advection, span.dispersion)
    )
    return carried - spread


def contour(
    case: Case, end: float, spectrum: np.ndarray, accuracy: float, narrowest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights with f(t) = Re sum(weights exp(nodes t) F(nodes)), end / 100 <= t <= end.

    The work goes as 1 / opening, the angle by which singularities clear the imaginary axis.
    Below ``narrowest`` the rule cuts off high frequencies, and resolutions then disagree.
    """
    openings = [_opening(case, end, spectrum, shift) for shift in _SHIFTS]
    shift, opening = next(
        pair for pair in zip(_SHIFTS, openings, strict=True) if pair[1] >= 0.6 * max(openings)
    )
    opening = max(0.9 * opening, narrowest)
    decades = -np.log(accuracy)
    step = np.pi * opening / (decades + shift + _BULGE)
    radius = _BULGE / np.sin(opening)
    last = np.arccosh((decades / TIME_MARGIN + shift + _BULGE) / (radius * np.sin(opening / 2)))
    angle = 1j * np.arange(step / 2, last + step, step) - opening / 2
    nodes = shift + _BULGE + radius * np.sin(angle)
    return nodes / end, step / np.pi * radius * np.cos(angle) / end


def _opening(case: Case, end: float, spectrum: np.ndarray, shift: float) -> float:
    """The widest hyperbola through the shift on which time symbol + spectrum is never zero."""
    spectrum = spectrum[np.argsort(np.abs(spectrum))]
    widest_beyond = np.maximum.accumulate(np.abs(np.angle(spectrum))[::-1])[::-1]
    frequencies = [d.signal.value * end for d in case.data if d.signal.kind == "sine"]
    for opening in np.geomspace(1.5, 0.005, 60):
        s = shift + _BULGE * (1 + np.sin(1j * np.linspace(0, 9, 200) - opening) / np.sin(opening))
        symbol = time_symbol(case, s / end)
        beyond = np.searchsorted(np.abs(spectrum), np.abs(symbol)).clip(max=len(spectrum) - 1)
        clear = np.unwrap(np.angle(symbol)) + widest_beyond[beyond] < np.pi
        if clear.all() and all(np.interp(w, s.imag, s.real) > 0.5 for w in frequencies):
            return float(opening)
    return 0.0
