"""The reference's elements on one axis, graded toward its ends, breaks and point masses."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .case import Case
from .region import SPACE_SHARE, space_margin

_STRONGLY_SINGULAR = 1.4  # below this order, the mesh goes deeper
_NEARLY_FIRST_ORDER = 1.25  # below this, skewed dispersion carries more than it spreads
_SHARP_FRONTS = 0.85  # above this time order, a front stays narrow as it travels
_FRONT_WIDTHS = 15  # that so many cells may cover
_FRONT_BIRTH = 0.25  # of a margin: a front carries out of it the errors that it met from here on
_WAVES, _WAVE_LENGTHS = 1.6, 4  # above this time order, so many cells cover this many distances


@dataclass(frozen=True)
class Resolution:
    degree: int
    depth: float  # the smallest element, as a share of the distance that sets the margins
    cells: int  # where anything happens, no element is wider than that zone over this
    margin_share: float = 1.0  # it resolves points that are only this share of a margin from a mark


class Mesh:
    """A node is an anchor plus an offset, so widths below the rounding of x stay exact."""

    def __init__(self, case: Case, axis: int, resolution: Resolution) -> None:
        span = self.span = case.spans[axis]
        self.resolution = resolution
        self.scale = resolution.margin_share * space_margin(case, span) / SPACE_SHARE
        self.depth = resolution.depth / (100 if span.dispersion[0] < _STRONGLY_SINGULAR else 1)
        self._sharp = case.end is not None and case.order > _SHARP_FRONTS
        self._waves = self._sharp and case.order > _WAVES
        depths = self._depths(case.masses(axis))
        anchors, offsets, widths, reaches, degrees = [span.lower], [0.0], [], [], []
        for a, b in itertools.pairwise(sorted(depths)):
            for anchor, step in ((a, 1), (b, -1)):
                distances = self._distances(anchor, step, (b - a) / 2, depths[anchor])
                anchors += [anchor] * (len(distances) - 1)
                offsets += list(distances[1:] if anchor == a else -distances[-2::-1])
                for near, far in list(itertools.pairwise(distances))[::step]:
                    gap = self._gap(anchor + step * near, anchor + step * far)
                    widths.append(far - near)
                    reaches.append(far / self.scale)
                    degrees.append(self._degree(reaches[-1], depths[anchor], gap))
        self.anchors, self.offsets = np.array(anchors), np.array(offsets)
        self.nodes = self.anchors + self.offsets
        self.widths, self.reaches, self.degrees = map(np.array, (widths, reaches, degrees))

    def drift(self, width: float) -> float:
        """The speed at which features of this width are carried."""
        terms = [self.span.advection]
        if self.span.dispersion[0] < _NEARLY_FIRST_ORDER:
            terms.append(self.span.dispersion)
        return sum(abs(left - right) * width ** (1 - order) for order, left, right in terms)

    def _spread(self, distance: float) -> float:
        """The width of a front that has been carried so far."""
        order, left, right = self.span.dispersion
        damping = -math.cos(math.pi * order / 2) * self.span.extremes("dispersion")[0]
        speed = self.drift(distance)
        return ((left + right) * damping * distance / speed) ** (1 / order) if speed else math.inf

    def _front(self, far: float, step: int, half: float) -> float:
        """The length that a front's cells may cover, so far from an anchor toward `step`."""
        if self._waves:  # they run both ways, and widen in proportion
            return _WAVE_LENGTHS * far
        _, left, right = self.span.advection
        upstream = step * (left - right) < 0 and self.span.dispersion[0] >= _NEARLY_FIRST_ORDER
        travelled = half if upstream else far
        return max(_FRONT_WIDTHS * self._spread(travelled), 1.5 * travelled)

    def _depths(self, masses: list[float]) -> dict[float, float]:
        """For each anchor. A jump in data is mild, and little reaches a far end."""
        span, (low, high) = self.span, self.span.busy[0]
        layered = "where" in repr(span.medium)
        depths = dict.fromkeys(span.breaks, self.depth ** (0.8 if layered else 0.6))
        for x in [span.lower, span.upper, *masses]:
            depths[x] = self.depth * (1 + self._gap(x, x)) ** 2
        if not any(low <= x <= high for x in depths):
            depths[(low + high) / 2] = span.busy_length / self.scale
        return depths

    def _gap(self, a: float, b: float) -> float:
        """From an interval to the nearest zone in which anything happens, in that zone's length."""
        gaps = (max(low - max(a, b), min(a, b) - high, 0) for low, high in self.span.busy)
        return min(gaps) / self.span.busy_length

    def _distances(self, anchor: float, step: int, half: float, depth: float) -> np.ndarray:
        """Nodes from 0 to half: geometric, more gently where errors are measured, then split."""
        graded = [half]
        while graded[0] > depth * self.scale:
            measured = SPACE_SHARE * self.scale < graded[0] < 2 * self.span.busy_length
            remote = self._gap(anchor, anchor + step * graded[0]) > 1
            graded.insert(0, graded[0] / (2 if measured and not remote else 4))

        def split(near: float, far: float) -> list[float]:
            gap = self._gap(anchor + step * near, anchor + step * far)
            widest = self.span.busy_length * max(1 / self.resolution.cells, gap * min(1 + gap, 4))
            if self._sharp and gap == 0 and far > _FRONT_BIRTH * SPACE_SHARE * self.scale:
                widest = min(widest, self._front(far, step, half) / self.resolution.cells)
            count = math.ceil((far - near) / widest)
            if count > 3 and self.span.zones:
                return split(near, (near + far) / 2) + split((near + far) / 2, far)
            return list(np.linspace(near, far, 1 + count)[1:])

        pieces = [split(a, b) for a, b in itertools.pairwise([0.0, *graded])]
        return np.concatenate([[0.0], *pieces])

    def _degree(self, reach: float, depth: float, gap: float) -> int:
        """Full where errors are measured or carried along; falling toward the anchor, and afar."""
        degree = max(self.resolution.degree - int(2 * math.log10(1 + gap)), 2)
        if reach >= SPACE_SHARE or depth >= SPACE_SHARE:
            return degree
        if reach * self.scale > 2 * self._spread(reach * self.scale):
            return degree
        share = math.log(reach / depth) / math.log(SPACE_SHARE / depth)
        return 2 + round(max(share, 0.0) * (degree - 2))
