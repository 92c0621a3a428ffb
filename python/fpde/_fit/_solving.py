"""The many solves of a search, on one mesh that follows the problem's singular points."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._api import result_of
from .._discrete import AxisCache, Equation, Solved
from .._model import Coupled, Problem, data_places, domains, span
from .._refine import solve_on_given
from .._sampling import survey
from .._util import Array
from ..bases import Basis
from ._inputs import Model, species_of
from ._search import INVALID

# Jumps and kinks are looked for down to this share of the data.
SURVEY_TOLERANCE = 1e-6
# One moves if this relative change of a parameter shifts it by this share of its coordinate.
NUDGE, SHIFT = 1e-3, 1e-8


class FixedBases:
    """Solves a problem or a `Coupled`, and keeps the axes that have not changed since the last."""

    def __init__(self, bases: Sequence[Basis]) -> None:
        self.bases = bases
        self._caches: list[AxisCache] = []
        self._latest: list[Solved] = []

    def __call__(self, model: Model) -> Any:
        self._caches = self._caches or [AxisCache() for _ in species_of(model)]
        equation = Equation.of(model)
        equation.check_posedness()
        pairs = zip(equation.species, self._caches, strict=True)
        equation = replace(equation, species=tuple(replace(s, cache=cache) for s, cache in pairs))
        self._latest = solve_on_given(equation, self.bases, self._latest)
        return result_of(equation, self._latest)


def segments(model: Model) -> list[int]:
    """How many parts the singular points cut each axis into. One mesh needs them to stay."""
    problems = species_of(model).values()
    counts = []
    for j, places in enumerate(zip(*map(data_places, problems), strict=True)):
        axes = [domains(problem)[j] for problem in problems]
        every = {x for own in (*places, *(axis.breaks for axis in axes)) for x in own}
        lower, upper = span(axes[0])
        counts.append(1 + sum(lower < x < upper for x in every))
    return counts


def with_moving_breaks(model: Callable[[Array], Model], start: Array) -> Callable[[Array], Model]:
    """Declare the jumps and kinks that the parameters move, since a mesh follows only breaks."""
    found = fixed = _rough_points(model(start))
    if not any(map(len, found)):
        return model
    for step in np.diag(NUDGE * np.where(start == 0, 1.0, start)):
        for nudged in (start + step, start - step):
            with contextlib.suppress(*INVALID):
                pairs = zip(fixed, _rough_points(model(nudged)), strict=True)
                fixed = [x[_among(x, others)] for x, others in pairs]
                break
    if sum(map(len, fixed)) == sum(map(len, found)):
        return model

    def declared(values: Array) -> Model:
        plain = model(values)
        moving = [x[~_among(x, own)] for x, own in zip(_rough_points(plain), fixed, strict=True)]
        if isinstance(plain, Problem):
            return _with_breaks(plain, moving)
        species = {name: _with_breaks(problem, moving) for name, problem in plain.species.items()}
        return Coupled(species, source=plain.source)

    return declared


def _rough_points(model: Model) -> list[Array]:
    spaces = Equation.of(model).species
    found = survey([space.sampled for space in spaces], SURVEY_TOLERANCE)
    return [np.union1d(axis.jumps, axis.kinks) for axis in found.panels]


def _among(x: Array, others: Array) -> Any:
    return np.isclose(x[:, None], others, rtol=SHIFT, atol=0).any(axis=1)


def _with_breaks(problem: Problem, points: Sequence[Array]) -> Problem:
    axes: list[Any] = [
        replace(axis, breaks=(*axis.breaks, *x.tolist())) if len(x) else axis
        for axis, x in zip(domains(problem), points, strict=True)
    ]
    return replace(problem, time=problem.time and axes.pop(0), space=tuple(axes))
