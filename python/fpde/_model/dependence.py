"""Which coordinates a coefficient depends on, and its factors if it is a product."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._util import Array
from .coefficients import Coefficient, Named, Varying
from .data import Function, Nonlinear, Separable
from .domain import span
from .problem import Problem, data_places, domains
from .sampling import Sampler
from .series import Series

# Where a function's shape does not tell, its values are compared on so many lines of so many
# points, or on an eighth as many if it takes only numbers. The long lines find a thin layer across
# them, and the many lines one along them.
SEARCHES = ((8, 8), (8, 8192), (8192, 8), (256, 256))
# Values that differ by this share are the same but for rounding.
ROUNDING = 1e-14
# Toward an infinite end, points reach this multiple of the problem's length.
FARTHEST = 1e6


class Box:
    """Points inside a problem's box, in every segment between its singular points."""

    def __init__(self, problem: Problem, lengths: Sequence[float]) -> None:
        self.problem = problem
        self.lengths = [0.0] * (problem.time is not None) + list(lengths)

    @cached_property
    def _singular(self) -> list[Array]:
        parts = zip(domains(self.problem), data_places(self.problem), strict=True)
        return [np.unique([*span(domain), *domain.breaks, *places]) for domain, places in parts]

    def points(self, axis: int, count: int) -> Array:
        """Rising points: a share of `count` for each segment by its length, and an equal share."""
        edges, length = self._singular[axis], self.lengths[axis]
        finite = edges[np.isfinite(edges)] if len(edges) > 2 or not np.isinf(edges).all() else [0.0]
        far = math.asinh(FARTHEST) * length
        even = np.unique([*np.clip(edges, finite[0] - far, finite[-1] + far), *finite])
        shares = ((even - even[0]) / np.ptp(even) + np.linspace(0, 1, len(even))) / 2
        x = np.interp((np.arange(count) + 0.47) / count, shares, even)
        inside = np.clip(x, finite[0], finite[-1])
        return inside + length * np.sinh((x - inside) / length) if np.isinf(edges).any() else x

    def cloud(self, count: int) -> list[Array]:
        """The coordinates of scattered points."""
        random = np.random.default_rng(0)
        return [random.permutation(self.points(j, count)) for j in range(len(self.lengths))]

    def lines(self, axis: int, lines: int, count: int) -> list[Array]:
        """Coordinates that broadcast to scattered `lines` along `axis`, of `count` points each."""
        random = np.random.default_rng(lines)
        return [
            self.points(j, count)[None]
            if j == axis
            else random.permutation(self.points(j, lines))[:, None]
            for j in range(len(self.lengths))
        ]


@dataclass(frozen=True)
class OnLine:
    """A coefficient that depends on one coordinate, as a function of that alone."""

    named: Named
    axis: int
    through: tuple[float, ...]

    def __call__(self, x: Array) -> Array:
        x = np.asarray(x, float)
        line = [np.full((1,) * max(x.ndim, 1), place) for place in self.through]
        line[self.axis] = np.atleast_1d(x)
        return np.broadcast_to(self.named.sample(line), line[self.axis].shape).reshape(x.shape)


@dataclass(frozen=True)
class Factors:
    """`number` times a function of each of some coordinates."""

    number: float
    functions: dict[int, Function]

    def on(self, axis: int | None, scale: float) -> Coefficient:
        """The factor along `axis` with the number, times `scale`."""
        number = self.number * scale
        if axis is None or axis not in self.functions:
            return number
        return Varying(self.functions[axis]) * number


def factors_of(named: Named, box: Box, known: dict[int, list[int]]) -> Factors | None:
    """None unless it is sure to be a product. `known` keeps the axes of functions already seen."""
    coefficient = named.coefficient
    if not isinstance(coefficient, Varying):
        return Factors(coefficient, {})
    given = coefficient.given
    if isinstance(given, Nonlinear):
        return None
    if id(given) not in known:
        known[id(given)] = _axes_of(named.name, given, box)
    axes = known[id(given)]
    for j in axes or [0]:  # for the errors that sampling raises
        named.sample(box.lines(j, 1 if len(axes) < 2 else SEARCHES[1][0], SEARCHES[-1][1]))
    through = tuple(float(box.points(j, 1)[0]) for j in range(len(box.lengths)))
    if not axes:
        return Factors(float(OnLine(named, 0, through)(np.array(through[0]))), {})
    if len(axes) == 1:
        return Factors(1.0, {axes[0]: OnLine(named, axes[0], through)})
    if isinstance(given, Separable) and len(given.terms) == 1:
        numbers = [factor for factor in given.terms[0] if not callable(factor)]
        functions = {j: f for j, f in enumerate(given.terms[0]) if callable(f)}
        return Factors(coefficient.factor * math.prod(numbers), functions)
    return None


def _axes_of(name: str, given: Function | Separable, box: Box) -> list[int]:
    """A function that broadcasts shows by the shape of its result what it makes no use of."""
    every = range(len(box.lengths))
    if isinstance(given, Series):
        return [0]
    if isinstance(given, Separable):
        return [j for j in every if any(callable(term[j]) for term in given.terms)]
    sampler = Sampler(name, given)
    used = [j for j in every if sampler(box.lines(j, *SEARCHES[0])).shape[1] > 1]
    if len(used) < len(every) or len(used) == 1:
        return used
    return [j for j in every if any(map(_varies, _searches(sampler, box, j)))]


def _searches(sampler: Sampler, box: Box, axis: int) -> Iterator[Array]:
    for lines, count in SEARCHES:
        if sampler.pointwise and lines * count > 64:
            lines, count = max(lines // 3, 4), max(count // 3, 4)
        yield sampler(box.lines(axis, lines, count))


def _varies(values: Array) -> bool:
    return bool((np.abs(values - values[:, :1]) > ROUNDING * np.abs(values)).any())


def ratio_of(one: Function, positive: Function, x: Array) -> float | None:
    """one / positive, if that is the same at all these points."""
    if one == positive:
        return 1.0
    ratios = Sampler("a factor", one)([x]) / Sampler("a factor", positive)([x])
    return None if _varies(ratios[None]) else float(ratios[0])
