"""A first mesh in space that usually meets the tolerance, from the terms' orders and scales.

Degrees are shares of the `full` one, at which a power of the distance meets the tolerance in a
layer. The constants are fitted to the sweep. A mesh that falls short costs time, not accuracy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from .._discrete import Equation
from .._model import Axis, Dispersion, Outflow, is_zero, open_ends, time_symbol
from ..bases import NARROWEST, RATIO

# In a layer, the terms of a power of the distance fall by e to this power.
DECAY = math.log((1 + math.sqrt(RATIO)) / (1 - math.sqrt(RATIO)))
LOWEST_DEGREE = 2
HIGHEST_DEGREE = 22
# From so many spreading lengths on, u is a tail and needs lower degrees.
TAIL_FROM = 5.0
# A steady solution is about as smooth as one of this order in time.
STEADY_ORDER = 0.5

# With classical terms alone, elements shrink to so many times the narrowest feature,
CLASSICAL_WIDTH = 5.0
# and have this share of the full degree,
CLASSICAL_SHARE = 0.87
# and so many more.
CLASSICAL_SPARE = 3.9
# Inside the margin, their degree falls like this power of the distance.
INNER_FALL = 0.15

# With fractional terms, an element at the margin has this share of the full degree,
MARGIN_SHARE = 0.72
# each layer outward this much more,
SHARE_A_LAYER = 0.09
# up to this.
MOST_SHARE = 1.15
# Where a front passes, the share is higher by this times its `steepness`.
FRONT_SHARE = 0.13
# Inside the margin, errors count times this power of margin / the narrowest feature, if above 1.
LEAK_POWER = 2.0
# An element at a held end changes u elsewhere like this power of its width,
HELD_POWER = 0.88
# one at an outflow like this,
OUTFLOW_POWER = 1.5
# and one at any other end like this times (order - 1),
FLUX_POWER = 1.6
# or else that end is not measured.
LEAST_POWER = 0.35

# An element in a front's path is at most so many times as wide as the front,
FRONT_WIDTHS = 4.0
# but is cut into no more parts than this.
MOST_PARTS = 40


@dataclass(frozen=True)
class Grading:
    """Lengths: the `margin`; the narrowest feature where data enter, `fed`; how far u has spread by
    the end of time's margin, `early`, and by the end of the span, `late`; and the thickness of the
    `layer` in which a flow meets an end.
    """

    axis: Axis
    exponent: float  # minus the logarithm of the tolerance
    order: float
    is_fractional: bool
    margin: float
    fed: float
    early: float
    late: float
    layer: float
    velocity: float
    smearing: float  # the share of its path that memory spreads a front over
    steepness: float  # about 1 for diffusion, more for skewed jumps or waves, less for memory
    quiet_sides: tuple[int, ...] = ()  # the ends at which classical terms need no layers

    @classmethod
    def of(
        cls,
        equation: Equation,
        index: int,
        margins: Sequence[float],
        tolerance: float,
        sharpest: float,
    ) -> "Grading":
        species = equation.first
        axis, scales, time = species.domains[index], species.scales, species.scales.time
        assert isinstance(axis, Axis)
        k, margin = index - len(species.domains), margins[index]
        (advection, *others), length = scales.terms[k], scales.lengths[k]
        spreading = max(others, key=lambda term: term.magnitude(1 / length))
        order, layer, early, time_order = spreading.order, math.inf, margin, STEADY_ORDER
        size = spreading.magnitude(1 / length) * length**order
        if time is not None:
            rate = abs(time_symbol(time, 1 / margins[0])) + max(scales.reaction, 0)
            early, time_order = max((size / rate) ** (1 / order), margin), time.order
        if size and advection.size and order > advection.order:
            layer = math.exp(min(math.log(size / advection.size) / (order - advection.order), 700))
        return cls(
            axis,
            max(-math.log(tolerance), 1),
            order,
            order != 2 or advection.is_fractional,
            margin,
            min(early, sharpest * margin),
            early,
            max(one.scales.lengths[k] for one in equation.species),
            layer,
            advection.velocity,
            max(1 - time_order, 0),
            time_order**2 * (1 + abs(math.tan(getattr(spreading, "skew_angle", 0.0)))),
        )

    @property
    def degree(self) -> int:
        """For elements that resolve the data."""
        return self._degree(self.late)

    def stretch(
        self, lower: float, upper: float, ends: tuple[bool, bool]
    ) -> tuple[list[float], list[int]]:
        """The inner edges and the degrees between two singular points, which may be `ends`."""
        far = [own and is_open for own, is_open in zip(ends, open_ends(self.axis), strict=True)]
        centre = (lower + upper) / 2 if far[0] == far[1] else lower if far[0] else upper
        if all(far):  # the whole line, with no singular point
            gaps, degrees = self._side(upper - centre, None, 0.0)
            edges = [*(centre - gap for gap in gaps[::-1]), centre, *(centre + gap for gap in gaps)]
            return edges, degrees[::-1] + degrees
        edges, degrees = [lower], []
        if not far[0]:
            gaps, degrees = self._side(centre - lower, 0 if ends[0] else None, abs(lower))
            edges += [*(lower + gap for gap in gaps), centre]
        if not far[1]:
            gaps, own = self._side(upper - centre, 1 if ends[1] else None, abs(upper))
            edges += [*(upper - gap for gap in gaps[::-1]), upper]
            degrees += own[::-1]
        if self.velocity and not far[self.velocity < 0]:
            edges, degrees = self._along_front(edges, degrees)
        return edges[1:-1], degrees

    def _degree(self, distance: float) -> int:
        """Of a measured element so far from its singular point."""
        beyond = max(distance / (TAIL_FROM * self.late) - 1, 0)
        if self.is_fractional:
            share = MARGIN_SHARE - SHARE_A_LAYER * math.log(distance / self.margin, RATIO)
            share = min(share, MOST_SHARE)
            share += FRONT_SHARE * self.steepness * (distance > self.fed / 2)
            degree = share * (self.exponent - max(self.order - 0.5, 0.5) * math.log1p(beyond))
            degree = degree / DECAY + 1
        else:
            degree = CLASSICAL_SHARE * (self.exponent - beyond) / DECAY + CLASSICAL_SPARE
            degree *= min((distance / self.margin) ** INNER_FALL, 1)
        return min(max(math.ceil(degree), LOWEST_DEGREE), HIGHEST_DEGREE)

    def _side(self, reach: float, side: int | None, offset: float) -> tuple[list[float], list[int]]:
        """The rising distances of edges from an end, or else a point inside; and the degrees."""
        narrowest, scale = NARROWEST * max(offset, reach) / RATIO, min(self.early, reach)
        if not (
            self.is_fractional or (side is not None and is_zero(self.axis.boundary[side].data))
        ):
            scale = min(scale, self.fed)
        if side is not None and self.velocity * (2 * side - 1) > 0:
            scale = min(scale, self.layer)
        scale = reach if side in self.quiet_sides else max(scale, narrowest)
        gaps, degrees, width = [], [], reach
        while width > max(
            self.margin if self.is_fractional else CLASSICAL_WIDTH * scale, narrowest
        ):
            width *= RATIO
            gaps.append(width)
            degrees.append(self._degree(width))
        if not self.is_fractional:
            return gaps[::-1], [self._degree(width), *degrees[::-1]]
        power = self._power(side)
        while width > narrowest and (degree := self._inner_degree(width, scale, power)):
            width *= RATIO
            gaps.append(width)
            degrees.append(degree)
        return gaps[::-1], [LOWEST_DEGREE, *degrees[::-1]]

    def _power(self, side: int | None) -> float | None:
        """How the width of an element at an end, or else inside, counts far from it."""
        if side is None or (end := self.axis.boundary[side]).joins:
            return HELD_POWER if Dispersion(self.axis.dispersion).varies else None
        if end.essential or isinstance(end, Outflow):
            return HELD_POWER if end.essential else OUTFLOW_POWER
        return max(FLUX_POWER * (self.order - 1), LEAST_POWER)

    def _inner_degree(self, width: float, scale: float, power: float | None) -> int:
        """Of the layer that reaches to `width` inside the margin; 0 if none is needed.

        Its error counts times that of the Green's function on it. That is smooth as far as the
        margin, but at an end is as singular as u.
        """
        depth = math.log(min(width / scale, 1))
        smoothness = math.acosh(max((2 * self.margin / width - 1 - RATIO) / (1 - RATIO), 1))
        near = self.exponent - LEAK_POWER * math.log(min(self.fed / self.margin, 1))
        near += (self.order - 1) / 2 * depth
        far = 0.0 if power is None else self.exponent + power * depth - 2
        if near < LOWEST_DEGREE * smoothness and far <= 0:
            return 0
        degree = math.ceil(max(near / (DECAY + smoothness), far / (2 * DECAY)) + 0.8)
        return min(max(degree, LOWEST_DEGREE), HIGHEST_DEGREE)

    def _along_front(self, edges: list[float], degrees: list[int]) -> tuple[list[float], list[int]]:
        """With no element much wider than a front is when it passes."""
        origin, parted, own = edges[-(self.velocity < 0)], edges[:1], []
        for (lower, upper), degree in zip(pairwise(edges), degrees, strict=True):
            parts = 1
            if upper - lower > FRONT_WIDTHS * self.early:
                near, far = sorted((abs(lower - origin), abs(upper - origin)))
                path = (near + far) / 2
                front = path * (self.layer / path) ** (1 - 1 / self.order)
                front = max(front + self.smearing * path + max(near - 2 * self.late, 0), self.early)
                parts = min(max(math.ceil((upper - lower) / (FRONT_WIDTHS * front)), 1), MOST_PARTS)
            parted += [lower + (upper - lower) * k / parts for k in range(1, parts)] + [upper]
            own += [degree] * parts
        return parted, own
