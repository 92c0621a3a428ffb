"""A problem's operator as a Kronecker sum of one pencil for each axis, and a remainder."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._util import set_fields
from .coefficients import Coefficient, Named, Varying
from .data import Function, Nonlinear, items_of
from .dependence import SEARCHES, Box, Factors, factors_of, ratio_of
from .domain import Axis, Domain, Time
from .open_axes import cut_off
from .pencil_domain import extended
from .problem import Problem, coefficients_of, coordinate_names
from .sampling import Sampler
from .scales import Scales
from .terms import Advection, Dispersion, Reaction, SpaceTerm, TwoSidedTerm


@dataclass(frozen=True)
class Leftover:
    """A term of the k-th space axis, for which the pencil holds a `typical` one."""

    k: int
    name: str
    term: SpaceTerm
    typical: SpaceTerm


@dataclass(frozen=True)
class Split:
    """With a remainder, the pencils have no weights, and only typical capacity and reaction."""

    domains: tuple[Domain, ...]
    shift: float  # the reaction, where it multiplies all the mass matrices
    remainder: tuple[str, ...]  # the names of the terms that the pencils do not hold exactly
    leftovers: tuple[Leftover, ...] = ()
    # The axes on which each function among the coefficients depends, by its id.
    dependence: Mapping[int, list[int]] = field(default_factory=dict)


def split(problem: Problem, scales: Scales) -> Split:
    space = [cut_off(problem, scales, k, axis) for k, axis in enumerate(problem.space)]
    remainder = []
    if (diffusion := problem.diffusion) is not None:
        space = [extended(axis, more_terms=(diffusion.along(axis),)) for axis in space]
        remainder += [] if diffusion.is_kronecker_sum(len(space)) else ["diffusion"]
    if any(isinstance(item, Nonlinear) for item in items_of(problem.source)):
        remainder.append("a Nonlinear source")
    if not any(isinstance(c, Varying) for c in coefficients_of(problem).values()):
        time = problem.time if problem.capacity == 1 else scales.time
        return Split(_domains(time, space), scales.reaction, tuple(remainder))
    pencils = _Pencils(problem, scales)
    capacity = pencils.capacity()
    shift, axes = pencils.with_reaction([pencils.axis(k, axis) for k, axis in enumerate(space)])
    if not (names := (*pencils.remainder, *remainder)):
        return Split(
            _domains(problem.time and extended(problem.time, capacity=capacity), axes), shift, ()
        )
    pencils.weights, pencils.leftovers = {}, []
    domains = _domains(scales.time, [pencils.axis(k, axis) for k, axis in enumerate(space)])
    return Split(domains, scales.reaction, names, tuple(pencils.leftovers), pencils.dependence)


def _domains(time: Time | None, space: Sequence[Axis]) -> tuple[Domain, ...]:
    return tuple(space) if time is None else (time, *space)


def _term_name(problem: Problem, k: int, term: SpaceTerm) -> str:
    """What messages call the coefficients of a term of the k-th space axis."""
    axis = coordinate_names(problem)[k - len(problem.space)]
    return f"the {type(term).__name__.lower()} along {axis}"


class _Pencils:
    """Puts varying coefficients into the pencils.

    A Kronecker sum multiplies each axis's terms by the mass matrices of all the others. So it holds
    a coefficient that is any function of its own coordinate, times the others' weights. For any
    other, the pencil gets the typical value, and `remainder` the name.
    """

    def __init__(self, problem: Problem, scales: Scales) -> None:
        self.problem, self.scales, self.box = problem, scales, Box(problem, scales.lengths)
        self.first = int(problem.time is not None)  # the index of the first space axis
        self.remainder: list[str] = []
        self.leftovers: list[Leftover] = []
        self.dependence: dict[int, list[int]] = {}
        self.weights: dict[int, tuple[Function, float]] = {}  # with their means
        for j, function in self._weight_functions().items():
            values = Sampler("a weight", function)([self.box.points(j, SEARCHES[-1][1])])
            if values.min() > 0:
                self.weights[j] = function, float(values.mean())

    def capacity(self) -> Coefficient | None:
        if self.problem.time is None:
            return None
        if (exact := self._exact("capacity", self.problem.capacity, None)) is None:
            self.remainder.append("the capacity")
        return exact

    def axis(self, k: int, axis: Axis) -> Axis:
        j, changes = k + self.first, dict[str, Any]()
        pair = Advection(axis.advection), Dispersion(axis.dispersion)
        for term, typical in zip(pair, self.scales.terms[k], strict=False):
            name = _term_name(self.problem, k, term)
            if term.varies and isinstance(term, Dispersion):
                _check_fixed_side(name, term)
            sides = [self._exact(name, side, j) for side in (term.sides.left, term.sides.right)]
            if None in sides:
                self.remainder.append(name)
                self.leftovers.append(Leftover(k, name, term, typical))
                sides = [typical.sides.left, typical.sides.right]
            changed = changes[type(term).__name__.lower()] = copy.copy(term.sides)
            set_fields(changed, left=sides[0], right=sides[1], order=self._order(name, term, j))
        if any(end.loss(0.0) for end in axis.boundary) and set(self.weights) - {j}:
            self.remainder.append("a Robin end beside a varying capacity or dispersion")
        if j in self.weights:
            function, mean = self.weights[j]
            changes["weight"] = Varying(function, 1 / mean)
        return extended(axis, **changes)

    def with_reaction(self, space: Sequence[Axis]) -> tuple[float, list[Axis]]:
        """The shift, and the axes, of which one may have taken the reaction as a term."""
        space = list(space)
        if isinstance(shift := self._exact("reaction", self.problem.reaction, None), float):
            return shift, space
        for k, axis in enumerate(space):
            if (rate := self._exact("reaction", self.problem.reaction, k + self.first)) is not None:
                space[k] = extended(
                    axis, more_terms=(*getattr(axis, "more_terms", ()), Reaction(rate))
                )
                return 0.0, space
        self.remainder.append("the reaction")
        return self.scales.reaction, space

    def _factors(self, name: str, coefficient: Coefficient) -> Factors | None:
        named = Named(name, coefficient, coordinate_names(self.problem))
        return factors_of(named, self.box, self.dependence)

    def _order(self, name: str, term: TwoSidedTerm, own: int) -> Coefficient:
        factors = self._factors(f"the order of {name}", term.sides.order)
        if factors is None or set(factors.functions) - {own}:
            raise ValueError(
                f"the order of {name} can vary along that axis alone, not with time or another axis"
            )
        return factors.on(own, 1.0)

    def _weight_functions(self) -> dict[int, Function]:
        """The capacity's factors or, in a steady problem, those of the other axes' dispersion."""
        problem, found = self.problem, dict[int, Function]()
        if problem.diffusion and len(problem.space) > 1:  # which no weight may multiply
            return found
        if problem.time is not None:
            factors = self._factors("capacity", problem.capacity)
            return {j: f for j, f in factors.functions.items() if j} if factors else found
        for k, axis in enumerate(problem.space):
            name = _term_name(problem, k, Dispersion(axis.dispersion))
            if factors := self._factors(name, axis.dispersion.left or axis.dispersion.right):
                found = {j: f for j, f in factors.functions.items() if j != k} | found
        return found

    def _exact(self, name: str, coefficient: Coefficient, own: int | None) -> Coefficient | None:
        """What the pencil of the axis `own` takes for it, or None if no pencil can hold it."""
        if (factors := self._factors(name, coefficient)) is None:
            return None
        scale = 1.0
        for j in {*factors.functions, *self.weights} - {own} if factors.number else ():
            if j not in self.weights or j not in factors.functions:
                return None
            function, mean = self.weights[j]
            ratio = ratio_of(factors.functions[j], function, self.box.points(j, SEARCHES[1][1]))
            if ratio is None:
                return None
            scale *= ratio * mean
        return factors.on(own, scale)


def _check_fixed_side(name: str, term: Dispersion) -> None:
    for side in (term.sides.left, term.sides.right):
        if isinstance(side, float) and side < 0:
            raise ValueError(f"{name} varies, so left and right must be 0 or more, not {side}")
