"""The singular points of an axis, and the marks that count the segments between them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._model import Domain, PencilAxis, span
from .._util import Array

# Singular points closer than this share of the axis count as one.
COINCIDENT = 1e-13


def anchors(domain: Domain, places: Sequence[float] = ()) -> Array:
    """The points at which the solution may be singular: ends, breaks and the data's places.

    An infinite end stands where the axis is cut off.
    """
    return ruler(domain, places).points


@dataclass(frozen=True, eq=False)
class Ruler:
    """Mark k + s lies at the share s of the k-th segment.

    Toward an infinite end, shares are of asinh(distance / scale), so that even steps grow
    geometrically. Offsets are coordinates less `origin`.
    """

    points: Array
    origin: float
    core: tuple[float, float]  # the offsets between which marks are even
    scale: float = 0.0

    @cached_property
    def _even(self) -> Array:
        return self._mapped(self.points - self.origin, np.arcsinh)

    @property
    def segments(self) -> int:
        return len(self.points) - 1

    @property
    def shares(self) -> Array:
        """Each segment's part of the axis."""
        return np.diff(self._even) / (self._even[-1] - self._even[0])

    def offsets(self, marks: ArrayLike) -> Array:
        marks = np.asarray(marks, float)
        offsets = self._mapped(np.interp(marks, np.arange(len(self.points)), self._even), np.sinh)
        if not self.scale:
            return offsets
        nearest = np.rint(marks).astype(np.intp)
        return np.where(marks == nearest, self.points[nearest] - self.origin, offsets)

    def coordinates(self, marks: ArrayLike) -> Array:
        return self.origin + self.offsets(marks)

    def marks(self, x: ArrayLike) -> Array:
        return self.marks_at(np.asarray(x, float) - self.origin)

    def marks_at(self, offsets: Array) -> Array:
        even = self._mapped(offsets, np.arcsinh)
        return np.interp(even, self._even, np.arange(len(self.points)))

    def _mapped(self, offsets: Array, function: Callable[[Array], Array]) -> Array:
        if not self.scale:
            return offsets
        inside = np.clip(offsets, *self.core)
        return inside + self.scale * function((offsets - inside) / self.scale)


def ruler(domain: Domain, places: Sequence[float] = ()) -> Ruler:
    lower, upper = span(domain)
    if not (domain.breaks or len(places) or math.isinf(upper - lower)):
        return Ruler(np.array([lower, upper]), lower, (0.0, upper - lower))
    points = np.sort(np.concatenate([domain.breaks, places]))
    core = np.concatenate(
        [
            [x for x in (lower, upper) if math.isfinite(x)],
            points[(points > lower) & (points < upper)],
        ]
    )
    first, last = (float(core.min()), float(core.max())) if len(core) else (0.0, 0.0)
    scale = reach = 0.0
    if math.isinf(upper - lower):
        if not isinstance(domain, PencilAxis) or not domain.scale:
            raise ValueError(
                "an infinite axis takes its scale from a problem: use it through solve"
            )
        scale, reach = domain.scale, domain.reach
    gap = COINCIDENT * (last - first + scale)
    lower, upper = max(lower, first - reach), min(upper, last + reach)
    points = points[(points > lower + gap) & (points < upper - gap)]
    points = points[np.diff(points, prepend=-math.inf) > gap]
    return Ruler(np.concatenate([[lower], points, [upper]]), first, (0.0, last - first), scale)
