"""Splitting a problem's operator into one pencil for each axis, and a remainder."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._model import (
    Axis,
    Coefficient,
    Datum,
    Domain,
    Function,
    Named,
    Nonlinear,
    Reaction,
    Sampler,
    Scales,
    Split,
    Time,
    TwoSided,
    Varying,
    coordinate_names,
    extended,
    inputs_of,
    items_of,
    named_coefficients,
    named_in,
    varying_transfers,
)
from .._util import Array, set_fields
from .dependence import Factors, factors_of, ratio_of
from .inputs import Inputs
from .open_axes import cut_off

# Weights and their ratios are checked at this many points, and at the coefficients' features.
WEIGHT_SAMPLES = 4096


def split(inputs: Inputs, scales: Scales) -> Split:
    problem = inputs.problem
    space = [cut_off(inputs, scales, k) for k in range(len(problem.space))]
    if (diffusion := problem.diffusion) is not None:
        space = [extended(axis, more_terms=(diffusion.along(axis),)) for axis in space]
    couples_axes = diffusion is not None and not diffusion.is_kronecker_sum(len(space))
    names = ["diffusion"] if couples_axes else []
    if any(isinstance(item, Nonlinear) for item in items_of(problem.source)):
        names.append("a Nonlinear source")
    names += [datum.name for datum in varying_transfers(problem)]
    names += ["an isotherm"] if problem.isotherm else []
    names += [] if space else ["a problem with no space"]
    if not (varying := named_coefficients(problem)):
        time = problem.time if problem.capacity == 1 and not problem.isotherm else scales.time
        remainder, is_alone = " and ".join(names), couples_axes and len(names) == 1
        return Split(_domains(time, space), scales.reaction, remainder, is_diffusion_alone=is_alone)
    for named in varying:
        _check_sign(inputs, named)
    pencils = _Pencils(inputs, scales)
    capacity = pencils.capacity()
    shift, axes = pencils.with_reaction([pencils.axis(k, axis) for k, axis in enumerate(space)])
    memory = ["memory that varies in space"] if problem.time and problem.time.varies else []
    remainder = " and ".join(pencils.remainder + names + memory)
    if not (pencils.remainder or names):
        time = scales.time and extended(scales.time, capacity=capacity)
        return Split(_domains(time, axes), shift, remainder, is_memory_alone=bool(memory))
    pencils.weights = {}
    domains = _domains(scales.time, [pencils.axis(k, axis) for k, axis in enumerate(space)])
    return Split(domains, scales.reaction, remainder)


def _check_sign(inputs: Inputs, named: Named) -> None:
    """Sampling refuses a wrong sign. Where the capacity underflows, a dispersion must remain."""
    coefficient, problem = named.coefficient, inputs.problem
    if named.sign is None or not isinstance(coefficient, Varying) or coefficient.is_nonlinear:
        return
    if named.is_sound_grid:
        return
    points = inputs.points_for(Datum(named.name, coefficient.given, list(range(len(inputs.box)))))
    is_void = np.broadcast_to(named.sample(list(points)) <= named.sign.floor, points.shape[1:])
    if coefficient is not problem.capacity or not is_void.any() or problem.diffusion:
        return
    for axis in problem.space:
        for side in (axis.dispersion.left, axis.dispersion.right):
            if not (isinstance(side, Varying) and side.is_nonlinear):
                is_void = is_void & (
                    named_in(problem, side).sample(list(points)) <= named.sign.floor
                )
    if is_void.any():
        where = zip(named.coordinates, points[:, is_void.argmax()], strict=True)
        raise ValueError(
            "capacity must be positive where there is no dispersion, but both are 0 at "
            f"{', '.join(f'{name} = {x:.6g}' for name, x in where)}, which leaves u undetermined: "
            "give the axis a finite end before that"
        )


def _domains(time: Time | None, space: Sequence[Axis]) -> tuple[Domain, ...]:
    return tuple(space) if time is None else (time, *space)


class _Pencils:
    """Puts varying coefficients into the pencils.

    A Kronecker sum multiplies each axis's terms by the mass matrices of all the others. So it holds
    a coefficient that is any function of its own coordinate, times the others' weights. For any
    other, the pencil gets the typical value, and `remainder` the name.
    """

    def __init__(self, inputs: Inputs, scales: Scales) -> None:
        self.inputs, self.problem, self.scales = inputs, inputs.problem, scales
        self.first = int(self.problem.time is not None)  # the index of the first space axis
        self.remainder: list[str] = []
        self.weights: dict[int, tuple[Function, float]] = {}  # with their means
        for j, function in self._weight_functions().items():
            sampler = Sampler("a weight", function)
            if sampler([self._points(j)]).min() > 0:
                near = inputs.box.part([j]).near(WEIGHT_SAMPLES)
                self.weights[j] = function, float(sampler(list(near)).mean())

    def capacity(self) -> Coefficient | None:
        if self.problem.time is None:
            return None
        if (exact := self._exact(self.problem.capacity, None)) is None:
            self.remainder.append("the capacity")
        return exact

    def axis(self, k: int, axis: Axis) -> Axis:
        j, own, typical = k + self.first, axis.terms, self.scales.terms[k]
        along = f"along {coordinate_names(self.problem)[j]}"
        for side in (own.dispersion.sides.left, own.dispersion.sides.right):
            if own.dispersion.varies and isinstance(side, float) and side < 0:
                raise ValueError(
                    f"the dispersion {along} varies, so left and right must be 0 or more, "
                    f"not {side}"
                )
        changes: dict[str, Any] = {
            "advection": self._held(k, f"the advection {along}", own.advection, typical.advection),
            "dispersion": self._held(
                k, f"the dispersion {along}", own.dispersion, typical.dispersion
            ),
        }
        if any(end.loss(0.0) for end in axis.boundary) and set(self.weights) - {j}:
            self.remainder.append("a Robin end beside a varying capacity or dispersion")
        if j in self.weights:
            function, mean = self.weights[j]
            changes["weight"] = Varying(function, 1 / mean)
        return extended(axis, **changes)

    def _held(self, k: int, name: str, term: Any, typical: Any) -> TwoSided:
        """What the k-th pencil holds of a term."""
        sides = [self._exact(side, k + self.first) for side in (term.sides.left, term.sides.right)]
        if None in sides:
            self.remainder.append(name)
            sides = [typical.sides.left, typical.sides.right]
        order, held = self._factors(term.sides.order), copy.copy(term.sides)
        if order is None or set(order.functions) - {k + self.first}:
            raise ValueError(
                f"the order of {name} can vary along that axis alone, not with time or another axis"
            )
        set_fields(held, left=sides[0], right=sides[1], order=order.on(k + self.first, 1.0))
        return held

    def with_reaction(self, space: Sequence[Axis]) -> tuple[float, list[Axis]]:
        """The shift, and the axes, of which one may have taken the reaction as a term."""
        space = list(space)
        if isinstance(shift := self._exact(self.problem.reaction, None), float):
            return shift, space
        for k, axis in enumerate(space):
            if (rate := self._exact(self.problem.reaction, k + self.first)) is not None:
                more = (*getattr(axis, "more_terms", ()), Reaction(rate))
                space[k] = extended(axis, more_terms=more)
                return 0.0, space
        self.remainder.append("the reaction")
        return self.scales.reaction, space

    def _factors(self, coefficient: Coefficient) -> Factors | None:
        return factors_of(self.inputs, named_in(self.problem, coefficient))

    def _points(self, j: int) -> Array:
        functions = [
            f for datum in inputs_of(self.problem) for f in self.inputs.functions_in(datum)
        ]
        features = [f.features[f.indices.index(j)] for f in functions if j in f.indices]
        return np.concatenate([self.inputs.box[j].points(WEIGHT_SAMPLES), *features])

    def _weight_functions(self) -> dict[int, Function]:
        """The capacity's factors or, in a steady problem, those of the other axes' dispersion."""
        problem, found = self.problem, dict[int, Function]()
        if problem.diffusion and len(problem.space) > 1:  # which no weight may multiply
            return found
        if problem.time is not None:
            factors = self._factors(problem.capacity)
            return {j: f for j, f in factors.functions.items() if j} if factors else found
        for k, axis in enumerate(problem.space):
            if factors := self._factors(axis.dispersion.left or axis.dispersion.right):
                found = {j: f for j, f in factors.functions.items() if j != k} | found
        return found

    def _exact(self, coefficient: Coefficient, own: int | None) -> Coefficient | None:
        """What the pencil of the axis `own` takes for it, or None if no pencil can hold it."""
        if (factors := self._factors(coefficient)) is None:
            return None
        scale = 1.0
        for j in {*factors.functions, *self.weights} - {own} if factors.number else ():
            if j not in self.weights or j not in factors.functions:
                return None
            function, mean = self.weights[j]
            if (ratio := ratio_of(factors.functions[j], function, self._points(j))) is None:
                return None
            scale *= ratio * mean
        return factors.on(own, scale)
