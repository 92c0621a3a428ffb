"""Corners where jumps of the dispersion cross, whose error spreads and falls slowly.

There u goes like r^p, with p as low as (4 / pi) atan(contrast^-1/2) on a checkerboard. If elements
resolve the corner down to the distance e, u errs by about e^2p everywhere. The modes along one axis
do not show that, and one step of refinement changes u by a small part of its error.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._discrete import Equation, Species
from .._model import Varying, named_in
from .._sampling import typical_level
from .._util import Array
from ..bases import RATIO, Basis, Elements, layer_edges, ruler
from .grading import DECAY

# The four quarters round a corner are sampled this share of the way to the next mark,
BESIDE = 1e-3
# at so many places along any other axes.
PLACES = 5
# A power above this is as good as smooth.
WEAKEST_POWER = 0.95
# A corner is left out if it should err by less than this share of the tolerance.
NEGLIGIBLE = 0.1
# The error is taken as so many times the changes that are still to come,
SAFETY = 2.0
# and those as no more than so many times the last.
MOST_TO_COME = 19.0
# A first mesh takes the error as this times (1 - p)^2 / p, times those powers of the distances.
AMPLITUDE = 1.0
# A layer has at least this degree.
LAYER_DEGREE = 3
# No layer is narrower than this share of its stretch: rounding would outweigh what it gains.
NARROWEST = 1e-11

CORNER_ADVICE = (
    "u is so singular where jumps of the dispersion cross that rounding stops refinement. Loosen "
    "tol, or smooth the jumps"
)


@dataclass(frozen=True)
class Corner:
    """A mark on an axis, with the least power of the corners on its line."""

    axis: int
    mark: float
    power: float

    def elements(self, basis: Basis) -> list[int]:
        assert isinstance(basis, Elements)
        above = int(np.abs(np.subtract(basis.edges, self.mark)).argmin())
        return [above - 1, above]

    def is_at_rounding(self, basis: Basis) -> bool:
        assert isinstance(basis, Elements)
        shares = np.diff(basis.edges) / basis.stretch_lengths()
        return bool(shares[self.elements(basis)].min() < NARROWEST / RATIO**2)

    def resolution(self, basis: Basis) -> float:
        """Polynomials resolve about their width over the square of their degree from an edge."""
        assert isinstance(basis, Elements)
        widths = np.diff(basis.edges)
        return math.sqrt(math.prod(widths[e] / basis.degrees[e] ** 2 for e in self.elements(basis)))


def corners_of(equation: Equation, bases: Sequence[Basis]) -> list[Corner]:
    """Those that may leave a part of the tolerance on these bases."""
    powers: dict[tuple[int, float], float] = {}
    for species in equation.species:
        varies = any(axis.terms.dispersion.varies for axis in species.problem.space)
        for axes in combinations(
            species.space_axes if species.split.remainder and varies else (), 2
        ):
            for key, power in _powers(species, bases, axes):
                powers[key] = min(power, powers.get(key, 1.0))
    corners = [Corner(*key, power) for key, power in powers.items() if power < WEAKEST_POWER]

    def matters(corner: Corner) -> bool:
        sides = (_Side(equation, corner, side, bases[corner.axis]) for side in (-1, 1))
        return any(own.error(own.width, own.degree) > NEGLIGIBLE for own in sides)

    return list(filter(matters, corners))


def _powers(
    species: Species, bases: Sequence[Basis], axes: tuple[int, int]
) -> Iterator[tuple[tuple[int, float], float]]:
    """By Kellogg's condition, on the geometric mean of the two axes' dispersions."""
    points: list[Array] = list(species.sampled.box.near(PLACES)[:, :, None, None])
    marks = []
    for j, shape in zip(axes, [(1, -1, 1), (1, 1, -1)], strict=True):
        basis = bases[j]
        assert isinstance(basis, Elements)
        if len(own := basis.singular_marks()) == 2:
            return
        steps = BESIDE * np.minimum(np.diff(own)[:-1], np.diff(own)[1:])
        beside = np.column_stack([own[1:-1] - steps, own[1:-1] + steps])
        points[j] = ruler(species.domains[j], species.places[j]).coordinates(beside).reshape(shape)
        marks.append(own[1:-1].tolist())
    values = np.sqrt(math.prod(_dispersion(species, j, points) for j in axes))
    values = values + np.finfo(float).eps * values.max() + 0 * sum(points[j] for j in axes) + 1e-300
    quarters = [values[:, i::2, j::2] for i, j in [(0, 0), (0, 1), (1, 1), (1, 0)]]
    pairs = sum(a / b + b / a for a, b in combinations(quarters, 2))
    cross = quarters[0] / quarters[1] * quarters[2] / quarters[3]
    squares = np.maximum(cross + 1 / cross - 2, 0) / (pairs + cross + 1 / cross + 2)
    powers = 2 / math.pi * np.arccos(np.sqrt(squares)).min(axis=0)
    for j, own, least in zip(axes, marks, (powers.min(axis=1), powers.min(axis=0)), strict=True):
        yield from zip(((j, mark) for mark in own), least.tolist(), strict=True)


def _dispersion(species: Species, index: int, points: Sequence[Array]) -> Array:
    sides, total = species.problem.space[index - len(species.domains)].dispersion, np.zeros(())
    for side in (sides.left, sides.right):
        is_nonlinear = isinstance(side, Varying) and side.is_nonlinear
        u = np.full((1, 1, 1), typical_level(species.sampled)) if is_nonlinear else None
        total = total + np.abs(named_in(species.problem, side).sample(points, u))
    return total


def changes_to_come(
    corners: Sequence[Corner], coarse: Sequence[Basis], fine: Sequence[Basis]
) -> float:
    """The finer solution's error over its change from the coarser, but no less than 1."""
    gain = min(
        (own.resolution(coarse[own.axis]) / own.resolution(fine[own.axis])) ** (2 * own.power)
        for own in corners
    )
    return max(SAFETY / max(gain - 1, SAFETY / MOST_TO_COME), 1.0)


def graded_into_corners(equation: Equation, bases: Sequence[Basis]) -> list[Basis]:
    """So far that their error should be within the tolerance."""
    graded = list(bases)
    for corner in corners_of(equation, bases):
        for side in (-1, 1):
            graded[corner.axis] = _graded(equation, corner, side, graded[corner.axis])
    return graded


class _Side:
    """The element beside a corner. Distances are in units of its stretch, and errors of `tol`."""

    def __init__(self, equation: Equation, corner: Corner, side: int, basis: Basis) -> None:
        assert isinstance(basis, Elements)
        first, self._power = equation.first, corner.power
        self.scale = ruler(first.domains[corner.axis], first.places[corner.axis])
        self.element = e = corner.elements(basis)[side > 0]
        self.edges, self.degree = basis.edges[e : e + 2], basis.degrees[e]
        width, share = np.ptp(self.scale.offsets(self.edges)), np.ptp(self.edges)
        self.share = share / basis.stretch_lengths()[e]
        length = first.scales.lengths[corner.axis - len(first.domains)]
        stretch = min(width / self.share, max(length, width))
        self.width, self._margin = width / stretch, first.scales.margins[corner.axis] / stretch
        amplitude = AMPLITUDE * (1 - corner.power) ** 2 / corner.power
        self._size = amplitude * min(stretch / length, 1) / equation.tolerance

    def error(self, width: float, degree: int) -> float:
        """Near the margin, with such an innermost element, and one degree less for the check."""
        return self._size * ((width / max(degree - 1, 1) ** 2) ** 2 / self._margin) ** self._power

    def layer_degree(self, distance: float) -> int:
        """Of the layer that reaches so far, with one more for the check."""
        outside = math.log(self._size * distance**self._power) / DECAY
        inside = math.log(self.error(distance, 2)) / (2 * DECAY)
        return max(math.ceil(min(outside, inside)) + 1, LAYER_DEGREE)


def _graded(equation: Equation, corner: Corner, side: int, basis: Basis) -> Elements:
    assert isinstance(basis, Elements)
    own = _Side(equation, corner, side, basis)
    width, degrees, known = own.width, [own.degree], np.array(basis.degrees)
    while own.error(width, degrees[-1]) > 1 and (width := width * RATIO) > NARROWEST:
        degrees.append(min(own.layer_degree(width), max(degrees[-1], LAYER_DEGREE)))
    if len(degrees) > 1 and own.share >= 1:  # both edges are singular
        halves = {own.element: ([sum(own.edges) / 2], [own.degree] * 2)}
        return _graded(equation, corner, side, basis.replaced(known, halves))
    lower, upper = own.edges
    inner = layer_edges(lower, upper, side, len(degrees) - 1, own.scale.shares[int(lower)])
    return basis.replaced(known, {own.element: (inner, degrees[: len(inner) + 1][::-side])})
