"""A coefficient as a product of functions of one coordinate, if it is one."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from .._model import Coefficient, Function, Named, Nonlinear, Sampler, Separable, Varying
from .._util import Array
from .function import varies
from .inputs import Inputs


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


def axes_of(inputs: Inputs, name: str, given: Function | Separable) -> list[int]:
    """Those on which a coefficient depends."""
    every = range(len(inputs.box))
    if isinstance(given, Separable):
        return [j for j in every if any(callable(term[j]) for term in given.terms)]
    return inputs.function(name, given, every).varying_axes


def factors_of(inputs: Inputs, named: Named) -> Factors | None:
    """None unless it is sure to be a product."""
    coefficient = named.coefficient
    if not isinstance(coefficient, Varying):
        return Factors(coefficient, {})
    if isinstance(given := coefficient.given, Nonlinear):
        return None
    if named.is_sound_grid and len(inputs.problem.space) == 1:
        return Factors(coefficient.factor, {len(inputs.box) - 1: cast(Function, given)})
    axes, through = axes_of(inputs, named.name, given), tuple(inputs.box.near(1)[:, 0].tolist())
    if not axes:
        return Factors(float(OnLine(named, 0, through)(np.array(through[0]))), {})
    if len(axes) == 1:
        return Factors(1.0, {axes[0]: OnLine(named, axes[0], through)})
    if isinstance(given, Separable) and len(given.terms) == 1:
        numbers = [factor for factor in given.terms[0] if not callable(factor)]
        functions = {j: f for j, f in enumerate(given.terms[0]) if callable(f)}
        return Factors(coefficient.factor * math.prod(numbers), functions)
    return None


def ratio_of(one: Function, positive: Function, x: Array) -> float | None:
    """one / positive, if that is the same at all these points."""
    if one == positive:
        return 1.0
    ratios = Sampler("a factor", one)([x]) / Sampler("a factor", positive)([x])
    return None if varies(ratios[None]) else float(ratios[0])
