"""Functions of time whose Laplace transforms are known."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..laplace import Contour, slope_changes


@dataclass(frozen=True)
class Signal:
    """``value`` is an exponent, a decay rate or an angular frequency.

    "steps" hold each of ``values`` from its knot on, and "ramps" are straight between them. The
    knots run from 0 to the end. A ``measured`` one reaches fpde as a Series.
    """

    kind: Literal["constant", "power", "decay", "sine", "steps", "ramps"] = "constant"
    value: float = 0.0
    knots: tuple[float, ...] = (0.0, math.inf)
    values: tuple[float, ...] = ()
    measured: bool = False

    @property
    def delays(self) -> tuple[float, ...]:
        return self.knots[:-1]

    @property
    def jumps(self) -> tuple[float, ...]:
        return self.knots[1:-1] if self.kind == "steps" else ()

    def code(self) -> str:
        knots, values = list(self.knots), list(self.values)
        return {
            "constant": "1.0",
            "power": f"t**{self.value}",
            "decay": f"np.exp(-{self.value} * t)",
            "sine": f"np.sin({self.value} * t)",
            "steps": f"np.take({values[:-1]}, np.searchsorted({knots[1:-1]}, t))",
            "ramps": f"np.interp(t, {knots}, {values})",
        }[self.kind]

    def rule(self, contour: Contour, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Nodes s and a matrix K: a system with transfer function R responds with Re(K R(s))."""
        s, value = contour.nodes, self.value
        if self.kind == "steps":
            sizes = np.diff(self.values[:-1], prepend=0)
            return s, contour.kernel(times, self.delays, sizes) / s
        kernel = contour.kernel(times)
        if self.kind == "ramps":
            ramps = contour.kernel(times, self.delays, slope_changes(self.knots, self.values))
            return s, self.values[0] * kernel / s + ramps / s**2
        if self.kind == "sine":  # over many periods its poles lie right of the contour
            at_pole = contour.pole_kernel(times, 1j * value) / 2j
            kernel *= value / (s**2 + value**2)
            return np.append(s, 1j * value), np.column_stack([kernel, at_pole])
        if self.kind == "decay":
            return s, kernel / (s + value)
        return s, kernel * (math.gamma(value + 1) / s ** (value + 1))
