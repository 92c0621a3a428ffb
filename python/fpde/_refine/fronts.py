"""A first mesh for the sharp fronts that jumps in the data send down a classical flow.

At the age t, a front has travelled v t and is sqrt(D t) wide. So elements widen like the square
root of their distance from where it set out, in space and in time alike. A mesh that falls short
costs time, not accuracy.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._discrete import Equation, Reading
from .._model import Axis, Series, data_of, expanded, mass_places, open_ends, time_symbol
from .._routes import LONGEST_BANDED, inverts
from ..bases import RATIO, ruler
from .cells import LOWEST_DEGREE

# Below this Péclet number, refinement from a small mesh is as quick.
LEAST_PECLET = 1000.0
# So it is with more stretches than this between jumps in time, or between points in space.
MOST_SEGMENTS = 8
# The degree on a front's path. A high one takes fewer unknowns, and banded steps cost no more.
DEGREE = 30
# An element there is so many front widths wide, times its degree over sqrt(-log(tolerance)).
WIDTHS = 1.9
# The innermost element is this share of D / v in space, and of D / v^2 in time.
FIRST_IN_SPACE = 2.0
FIRST_IN_TIME = 0.02
# Elements that grow geometrically have so many degrees for each e-fold of the tolerance,
LAYER_DEGREES = 0.7
# and so many more.
SPARE_DEGREES = 4


@dataclass(frozen=True)
class Fronts:
    """`layer` is D / v, and `speed` is signed. `origins` are offsets, and `reach` a distance."""

    axis: Axis
    layer: float
    speed: float
    origins: tuple[float, ...]
    reach: float
    exponent: float  # minus the logarithm of the tolerance

    @classmethod
    def of(cls, equation: Equation, at: Reading | None) -> "Fronts | None":
        """None unless it is one linear species on one axis, whose data are all steps and points.

        Fronts are followed until the last time that is read, and past the last place: one that
        is left unresolved there would send waves back upstream.
        """
        species = equation.first
        problem, time, axis = species.problem, species.scales.time, species.domains[-1]
        if equation.chain is None or len(equation.species) > 1 or len(species.domains) != 2:
            return None
        if inverts(equation):
            return None
        if time is None or time.order != 1 or time.memory or time.symbol or time.tempering:
            return None
        assert isinstance(axis, Axis)
        terms, stated = species.scales.terms[0], axis.terms
        if terms.is_fractional or terms.others or stated.advection.varies or axis.boundary[0].joins:
            return None
        velocity, dispersion = terms.advection.velocity, terms.dispersion.size
        if not (velocity and dispersion) or stated.dispersion.varies:
            return None
        scale, inlet = ruler(axis, species.places[1]), int(velocity < 0)
        if max(scale.segments, ruler(time, species.places[0]).segments) > MOST_SEGMENTS:
            return None
        origins = [at - scale.origin for at in mass_places(problem)[1]]
        for datum in data_of(problem):
            products, functions = expanded(datum.data, len(datum.axes))
            if functions or any(_is_gradual(factor) for own in products for factor in own):
                return None
        level = problem.initial if isinstance(problem.initial, float) else 0.0
        if not open_ends(axis)[inlet] and axis.boundary[inlet].data != level:
            origins.append(scale.points[-inlet] - scale.origin)
        exponent, layer = max(-math.log(equation.tolerance), 1), dispersion / abs(velocity)
        capacity = float(abs(time_symbol(time, 1.0)))
        speed = velocity / capacity
        life = time.end if at is None else float(at.targets(0).max())
        if species.scales.reaction > 0:
            life = min(life, exponent * capacity / species.scales.reaction)
        outlet = scale.points[inlet - 1] - scale.origin
        farthest = max((np.sign(speed) * (outlet - x) for x in origins), default=0.0)
        reach = min(abs(speed) * life, float(farthest))
        unknowns = 2 * math.sqrt(exponent * reach / layer) / WIDTHS
        if reach < LEAST_PECLET * layer or unknowns > LONGEST_BANDED:
            return None
        reach += 2 * math.sqrt(exponent * layer * reach)  # its leading edge
        return cls(axis, layer, speed, tuple(origins), reach, exponent)

    def in_time(self, lower: float, upper: float, _: object) -> tuple[list[float], list[int]]:
        """The inner edges and the degrees between two jumps."""
        speed = abs(self.speed)
        gaps, degrees = self._onward(0.0, speed * (upper - lower), FIRST_IN_TIME)
        return [lower + gap / speed for gap in gaps], degrees

    def in_space(
        self, lower: float, upper: float, ends: tuple[bool, bool]
    ) -> tuple[list[float], list[int]]:
        """The same between two singular points, which may be `ends`."""
        way = 1 if self.speed > 0 else -1
        start, length = (lower, upper)[way < 0], upper - lower
        far = [own and is_open for own, is_open in zip(ends, open_ends(self.axis), strict=True)]
        passed = [way * (start - x) for x in self.origins]
        path = min((max(p, 0.0) for p in passed if p > -RATIO * length), default=math.inf)
        gaps: list[float] = []
        degrees = [LOWEST_DEGREE]
        if path < self.reach:
            gaps, degrees = self._onward(path, length, FIRST_IN_SPACE)
        if not far[way > 0]:  # u has a layer upstream of the next point
            room, width = length - max(gaps, default=0.0), FIRST_IN_SPACE * self.layer
            layers = max(math.floor(math.log(width / room, RATIO) - 0.5) + 1, 0)
            for distance in width / RATIO ** np.arange(layers)[::-1]:
                gaps.append(length - distance)
                is_seen = RATIO * distance < self.exponent * self.layer
                degrees.append(self._layer_degree if is_seen else degrees[-1])
        return [start + way * gap for gap in gaps[::way]], degrees[::way]

    @property
    def _layer_degree(self) -> int:
        return min(math.ceil(LAYER_DEGREES * self.exponent) + SPARE_DEGREES, DEGREE)

    def _onward(self, path: float, length: float, first: float) -> tuple[list[float], list[int]]:
        """Over a length that begins when the fronts have come so far."""
        gaps, degrees, gap = [], [], 0.0
        while gap < length:
            width = max((path + gap) * (1 / RATIO - 1), first * self.layer)
            degree = LOWEST_DEGREE
            if path + gap < self.reach:
                front = math.sqrt(self.layer * (path + gap + self.layer))
                widest = WIDTHS * DEGREE / math.sqrt(self.exponent) * front
                width = min(width, widest, self.reach - path - gap + widest / 2)
                degree = max(math.ceil(DEGREE * math.sqrt(width / widest)), self._layer_degree)
            gap += (length - gap) / 2 if width < length - gap < 1.5 * width else width  # no sliver
            gaps.append(gap)
            degrees.append(degree)
        return gaps[:-1], degrees


def _is_gradual(factor: object) -> bool:
    return not factor.steps if isinstance(factor, Series) else callable(factor)
